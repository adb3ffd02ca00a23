"""A forecast of market prices, from those that are known."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from optimizer.plant.records import Floats

HISTORY_HOURS = 14 * 24
_ENOUGH_DAYS = 3
_PERSISTENCE = 0.6
"""The share of the last day's difference from the usual that is left after each day."""


def kind_of_hour(times: Sequence[datetime]) -> np.ndarray:
    """The hour of the day, and 24 more at the weekend."""
    return np.array([moment.hour + 24 * (moment.weekday() > 4) for moment in times])


def forecast_prices(known: Floats, kinds: np.ndarray) -> Floats:
    """The prices after the `known` ones. `kinds` is for both, one after the other.

    The usual price of an hour is the median of its like among them, so that one spike
    is not taken for a habit. Where there are too few, the overall median stands in for the rest.
    """
    past, past_kinds, coming = known, kinds[: len(known)], kinds[len(known) :]
    level, usual = float(np.median(past)), np.empty(48)
    for kind in range(48):
        alike = past[past_kinds == kind]
        if len(alike) < _ENOUGH_DAYS:
            alike = past[past_kinds % 24 == kind % 24]
        usual[kind] = np.median([*alike, *[level] * (_ENOUGH_DAYS - len(alike))])
    unusual = np.zeros(24)
    unusual[past_kinds[-24:] % 24] = past[-24:] - usual[past_kinds[-24:]]
    days_ahead = np.arange(len(coming)) // 24 + 1
    return usual[coming] + _PERSISTENCE**days_ahead * unusual[coming % 24]
