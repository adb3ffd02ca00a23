"""The service level, and the trials by which `plan` and a repair find the margin that reaches it.

A margin is a number of spare parts, to be at hand when an order falls due.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from experiments.statistics import wilson_interval
from experiments.validate.days import TUNING, required_orders, shortfalls
from optimizer.plant.records import Order, Schedule
from petri.errors import InputError
from sim.calendar.prepare import Inputs

DEFAULT_LEVEL = 0.9
MOST_ROUNDS = 7
_BATCH = 25
_MOST_DAYS = 4000

Margins = Mapping[str, int]
"""By the name of an order."""


def service_share(level: float | str) -> float:
    """0.9, 90 and "90%" all mean the same."""
    text = str(level).strip()
    try:
        number = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        number = -1.0
    if not 0 <= number <= 100:
        raise InputError(f"The service level is {text!r}. Write it like 0.9 or 90%.")
    return number / 100 if number > 1 or text.endswith("%") else number


@dataclass(frozen=True)
class Trial:
    """How a schedule did on the days that are kept for tuning."""

    days: int
    probability: Mapping[Order, float]
    lacking: Margins
    """For each order in doubt, the spare parts that would have saved nearly all days."""

    @property
    def safe(self) -> bool:
        """Whether a validation on other days is all but sure to agree."""
        return not self.lacking

    @property
    def lowest(self) -> float:
        return min(self.probability.values(), default=1.0)

    @property
    def weakest(self) -> Order:
        return min(self.probability, key=self.probability.__getitem__)

    def widened(self, margins: Margins) -> Margins:
        """Each margin in doubt grows by half at least, so that few rounds are needed."""
        now = {order: margins.get(order, 0) for order in self.lacking}
        return {**margins, **{o: now[o] + max(n, now[o] // 2) for o, n in self.lacking.items()}}


def try_out(
    inputs: Inputs,
    schedule: Schedule,
    level: float,
    seed: int,
    in_time: Callable[[], bool] = lambda: True,
) -> Trial:
    """Sample in batches, until no order's interval includes the aim."""
    orders, aim = required_orders(inputs), _aim(level)
    most = min(_MOST_DAYS, math.ceil(30 / max(1 - level, 1e-9)))
    short = []
    for number in range(TUNING, TUNING + most) if orders else ():
        short.append(shortfalls(inputs, schedule, seed, number))
        if len(short) % _BATCH == 0:
            met_days = (np.array(short) == 0).sum(axis=0).tolist()
            intervals = (wilson_interval(met, len(short)) for met in met_days)
            if not any(low < aim <= high for low, high in intervals) or not in_time():
                break
    probability, lacking = {}, dict[str, int]()
    for order, parts in zip(orders, np.transpose(short), strict=True):
        met = int((parts == 0).sum())
        probability[order] = met / len(parts)
        if met < most and wilson_interval(met, len(parts))[0] < aim:
            lacking[order.name] = max(math.ceil(np.quantile(parts, (1 + aim) / 2)), 1)
    return Trial(len(short), probability, lacking)


def _aim(level: float) -> float:
    """Three standard errors of a validation's 1,000 days above the level."""
    return level + min(3 * math.sqrt(level * (1 - level) / 1000), (1 - level) / 3)
