"""What can be known at each hour: the calendar far ahead, and prices as they are published."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from optimizer.plant.needs import NEEDED_HOURS
from optimizer.plant.records import Floats, Outlook
from optimizer.plant.timing import lead_hours, restart_hours
from petri.case.case import Case
from sim.calendar.forecast import HISTORY_HOURS, forecast_prices, kind_of_hour

_FARTHEST_DAYS = 40
"""A week, and the whole of the month that it ends in."""


def hourly_means(values: Floats, steps: int) -> Floats:
    return values.reshape(-1, steps).mean(axis=1)


def _days_for_the_plant(case: Case) -> int:
    """The whole days that it takes to restart a workshop, and to get a part through the line."""
    restart_h = max(map(restart_hours, case.workshops.values()), default=0)
    return (restart_h + lead_hours(case)) // 24


def sight_hours(case: Case) -> int:
    """The most hours after a horizon that a plan or the books look at."""
    days = case.planner.look_ahead_days
    if days and (case.orders or case.grid.all_demand_charges or case.maintenance or case.holidays):
        days += _FARTHEST_DAYS - 7
    elif days and case.shifts:
        days += 7
    days += bool(days) * _days_for_the_plant(case)
    return max(24 * days, NEEDED_HOURS) + 26


@dataclass(frozen=True)
class Market:
    """A price that comes from a file, and so is published day by day."""

    name: str
    """Its array in the tariff."""
    earlier: Floats
    """The hours before the start, as far as the file has them."""
    priced_hours: int
    """From the start to the end of the file."""


@dataclass(frozen=True)
class Sight:
    case: Case
    calendar: Outlook
    """From the start to beyond all sight, with the true prices. No policy is handed it."""
    markets: tuple[Market, ...]
    expected: Outlook | None = None
    """The case's own calendar, where a world has changed its prices or orders."""
    _forecasts: dict[str, tuple[int, Floats]] = field(
        default_factory=dict, init=False, compare=False
    )

    def published_by(self, hour: int) -> int:
        """The hours whose prices are known in this one: today's, and from some hour tomorrow's."""
        has_tomorrow = self.calendar.times[hour].hour >= self.case.prices.published_hour
        return int(np.searchsorted(self._days, self._days[hour] + has_tomorrow, "right"))

    def window(self, first: int, hours: int, published_hours: int, now: int = 0) -> Outlook:
        """Some hours, with a forecast for each price that is not yet published, and for each order
        that has not yet opened."""
        window, steps = self.calendar.window(first, hours), self.case.grid.intervals_per_hour
        if self.expected:
            window = self._as_expected(window, first, published_hours, now)
        assert window.tariff
        for market in self.markets:
            known = min(published_hours, market.priced_hours)
            if (unknown := first + len(window) - known) > 0:
                forecast = self._forecast(market, known)[max(first - known, 0) : unknown]
                getattr(window.tariff, market.name)[-steps * len(forecast) :] = forecast.repeat(
                    steps
                )
                window.price[:] = hourly_means(window.tariff.import_price, steps)
        return window

    def after(self, first: int, published_hours: int, now: int = 0) -> Outlook | None:
        """The days after a horizon that ends before this hour. They run to a midnight: after the
        look-ahead and the plant's own lead, the next hour in which each workshop is open, the last
        dated order, and the month that those end in if peaks are billed."""
        case, times = self.case, self.calendar.times
        if not case.planner.look_ahead_days:
            return None
        farthest = min(first + self._most_hours, len(times) - 1)
        ahead = min(first + self._least_hours, farthest)
        waits = (int(is_open[ahead : farthest + 1].argmax()) for is_open in self._shops_open)
        last = times[ahead + max(waits, default=0)]
        if case.grid.all_demand_charges:
            last = (last.replace(day=28) + timedelta(days=4)).replace(day=1) - timedelta(days=1)
        day = max(
            [last.toordinal(), *(self._days[due - 1] for due in self._dues if due <= farthest)]
        )
        end = np.searchsorted(self._days, min(day, self._days[farthest]), "right")
        return self.window(first, int(end) - first, published_hours, now)

    def _as_expected(self, true: Outlook, first: int, published_hours: int, now: int) -> Outlook:
        assert self.expected and true.tariff
        seen, known = self.expected.window(first, len(true)), max(published_hours - first, 0)
        assert seen.tariff
        intervals = slice(known * self.case.grid.intervals_per_hour)
        seen.tariff.energy_price[intervals] = true.tariff.energy_price[intervals]
        seen.price[:known] = true.price[:known]
        both = zip(true.orders, seen.orders, strict=True)
        return replace(seen, orders=tuple(a if first + a.opens <= now else b for a, b in both))

    def _forecast(self, market: Market, known_hours: int) -> Floats:
        """It is made once for each publication, and only the last is kept."""
        if self._forecasts.get(market.name, (None,))[0] != known_hours:
            steps, first = self.case.grid.intervals_per_hour, max(known_hours - HISTORY_HOURS, 0)
            published = getattr(self.calendar.tariff, market.name)[
                steps * first : steps * known_hours
            ]
            known = np.concatenate([market.earlier, hourly_means(published, steps)])[
                -HISTORY_HOURS:
            ]
            now = HISTORY_HOURS + known_hours
            end = now + self.case.planner.horizon_hours + sight_hours(self.case) + 48
            forecast = forecast_prices(known, self._kinds[now - len(known) : end])
            self._forecasts[market.name] = known_hours, forecast
        return self._forecasts[market.name][1]

    @cached_property
    def _least_hours(self) -> int:
        return 24 * (self.case.planner.look_ahead_days + _days_for_the_plant(self.case))

    @cached_property
    def _most_hours(self) -> int:
        return sight_hours(self.case) - 26

    @cached_property
    def _shops_open(self) -> list[np.ndarray]:
        options, available = self.case.options, self.calendar.available
        return [
            np.any([available[options[row]] for row in rows], 0) for rows in self.case.option_rows
        ]

    @cached_property
    def _days(self) -> np.ndarray:
        return np.array([moment.toordinal() for moment in self.calendar.times])

    @cached_property
    def _dues(self) -> list[int]:
        dated = (order for order in self.calendar.orders if order.name in self.case.orders)
        return [order.due for order in dated if order.due > 0]

    @cached_property
    def _kinds(self) -> np.ndarray:
        start_s, zone = self.calendar.times[0].timestamp(), self.calendar.times[0].tzinfo
        hours = range(-HISTORY_HOURS, 0)
        earlier = [datetime.fromtimestamp(start_s + 3600 * hour, zone) for hour in hours]
        return kind_of_hour([*earlier, *self.calendar.times])

    @cached_property
    def wanted(self) -> Floats:
        """By hour and buffer: the most that the coming orders take, before anything is shipped."""
        case, hours = self.case, len(self.calendar)
        column = {name: i for i, name in enumerate(case.buffers)}
        changes = np.zeros((hours + 1, len(column)))
        for order in self.calendar.orders:
            soon = order.opens - NEEDED_HOURS - case.planner.horizon_hours
            first = 0 if order.name in case.orders else max(soon, 0)
            buffer = column[case.products[order.product].buffer]
            changes[first, buffer] += order.limit
            changes[min(order.closes, hours), buffer] -= order.limit
        return changes.cumsum(axis=0)
