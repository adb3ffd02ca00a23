"""Real minutes as the clock on the wall shows them, for whole arrays at once."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo

import numpy as np

from petri.case.clock import HOLIDAY, QUARTERS, When
from sim.inputs.series.zones import DAY, utc_time


@dataclass(frozen=True)
class Wall:
    """The local day, counted from 1970, and the quarter-hour of that day, of some moments."""

    day: np.ndarray
    quarter: np.ndarray

    @classmethod
    def at(cls, minutes: np.ndarray, zone: tzinfo) -> "Wall":
        day, minute = np.divmod(minutes + utc_offsets(minutes, zone), DAY)
        return cls(day, minute // 15)

    @property
    def month(self) -> np.ndarray:
        """12 × year + month − 1."""
        days = np.arange(self.day.min(), self.day.max() + 1)
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        return months[self.day - days[0]] + 12 * 1970

    @property
    def weekday(self) -> np.ndarray:
        return (self.day + 3) % 7

    def is_among(self, days: Collection[date]) -> np.ndarray:
        return np.isin(self.day, np.array(list(days), "datetime64[D]").astype(np.int64))

    def slots(self, holidays: Collection[date]) -> np.ndarray:
        """Each moment's place in a flattened table of `When.slots`."""
        kind = np.where(self.is_among(holidays), HOLIDAY, self.weekday)
        return (self.month % 12 * (HOLIDAY + 1) + kind) * QUARTERS + self.quarter

    def within(self, when: When, holidays: Collection[date], idle_on_holidays: bool) -> np.ndarray:
        """As a shift counts: a span belongs to the day on which it begins."""
        first = self.day.min() - 1
        days = Wall(np.arange(first, self.day.max() + 1), np.zeros(0))
        by_weekday, holiday = when.on_days[days.weekday], days.is_among(holidays)
        by_holiday = when.on_days[HOLIDAY] | (by_weekday & (not idle_on_holidays))
        on = np.where(holiday, by_holiday, by_weekday) & np.isin(days.month % 12 + 1, when.months)
        today, tomorrow = when.quarters
        day = self.day - first
        return (on[day] & today[self.quarter]) | (on[day - 1] & tomorrow[self.quarter])


def utc_offsets(minutes: np.ndarray, zone: tzinfo) -> np.ndarray:
    """The zone is asked once a day, and for each moment only on a day when its clocks change."""

    def offset(minute: int) -> int:
        moment = utc_time(minute).astimezone(zone)
        return round((moment.utcoffset() or timedelta()).total_seconds() / 60)

    days = minutes // DAY
    first = int(days.min())
    daily = np.array([offset(day * DAY) for day in range(first, int(days.max()) + 2)])
    offsets = daily[days - first]
    changing = offsets != daily[days - first + 1]
    offsets[changing] = [offset(minute) for minute in minutes[changing].tolist()]
    return offsets
