"""The weekdays of a typical year, which has no calendar but may show its weekends."""

import numpy as np

from petri.case.zones import parse_zone
from sim.inputs.series.series import Series
from sim.inputs.series.zones import DAY, standard_offset

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DIP = 0.03  # of a usual day
_SHARE_OF_WEEKS = 0.75


def first_day(series: Series) -> int:
    """The day of a series' first value on its own standard time, counted from 1970."""
    return (series.first_minute + standard_offset(parse_zone(series.timezone))) // DAY


def first_weekday_shown(series: Series) -> int | None:
    """The first day's weekday, if one or two days are low week after week: its weekends."""
    offset = standard_offset(parse_zone(series.timezone))
    minutes = series.first_minute + offset + series.step_minutes * np.arange(len(series.values))
    known = ~np.isnan(series.values)
    day = minutes[known] // DAY - first_day(series)
    with np.errstate(invalid="ignore"):
        means = np.bincount(day, series.values[known]) / np.bincount(day)
    weeks = means[: len(means) // 7 * 7].reshape(-1, 7)
    weeks = weeks[~np.isnan(weeks).any(axis=1)]
    if len(weeks) < 2:
        return None
    usual = np.median(weeks, axis=1, keepdims=True)
    dips = usual - weeks
    is_low = (dips > _DIP * np.abs(usual)).mean(axis=0) >= _SHARE_OF_WEEKS
    depth = np.where(is_low, np.median(dips, axis=0), 0)
    if not is_low.any():
        return None
    lowest = int(depth.argmax())
    before, after = depth[lowest - 1], depth[(lowest + 1) % 7]
    sunday = lowest + 1 if after > max(before, depth[lowest] / 2) else lowest
    return (6 - sunday) % 7


def to_same_weekday(series: Series, days: np.ndarray, own_days: np.ndarray) -> np.ndarray:
    """For each of a run's `days`, the day of its weekday that is nearest in the typical year."""
    if series.first_weekday is None:
        return own_days
    first = first_day(series)
    last = first + (series.end_minute - series.first_minute) // DAY - 1
    ahead = (days + 3) - (own_days - first + series.first_weekday)  # 1970 began on a Thursday
    moved = own_days + (ahead + 3) % 7 - 3
    moved += 7 * ((moved < first) & (own_days >= first)) - 7 * ((moved > last) & (own_days <= last))
    return moved
