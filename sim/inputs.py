"""A case laid out in time: its calendar, orders and series for the hours of one run.

This is the only step that reads files. The result travels by value, to other processes too.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from math import ceil, floor
from pathlib import Path

import numpy as np

from optimizer.plant import at_hour
from optimizer.records import Floats, Order, Outlook, State
from petri.errors import InputError
from sim.case.clock import DAYS, consecutive_hours, hours_between
from sim.case.schema import Case, Maintenance, SeriesFile
from sim.series import Series, SeriesSpec, hourly_energy, hourly_prices, hourly_pv, read_series

MAX_HOURS = 200_000
PRICES_KNOWN_HOURS = 24


@dataclass(frozen=True)
class Inputs:
    case: Case
    hours: int
    """The length of the run. `outlook` goes one horizon further."""
    outlook: Outlook
    opening: State
    measured: dict[str, Floats]
    """Series that stand in for sampled ones: "pv", "expectation" and "load"."""
    notices: tuple[str, ...]

    def known_at(self, hour: int) -> Outlook:
        """A policy's view. Market prices are known a day ahead; past that, the day repeats."""
        window = self.outlook.window(hour, self.case.planner.horizon_hours)
        if self.case.prices.file is None:
            return window
        return replace(window, price=np.resize(window.price[:PRICES_KNOWN_HOURS], len(window)))

    def closed(self) -> "Inputs":
        """The same hours with nothing after them: an order that is still open falls due pro rata."""
        orders = tuple(
            _cut(order, _open_share(self.case, order, 0, self.hours), due=self.hours)
            if order.due > self.hours
            else order
            for order in self.outlook.orders
        )
        return replace(self, outlook=replace(self.outlook, orders=orders).window(0, self.hours))


def prepare(case: Case, hours: int) -> Inputs:
    if not 1 <= hours <= MAX_HOURS:
        raise InputError(f"hours is {hours}, but a run takes from 1 to {MAX_HOURS:,} hours.")
    times = consecutive_hours(case.local(case.start), hours + case.planner.horizon_hours - 1)
    notices = list(case.remarks)

    def read(key: str, source: SeriesFile, convert: Callable, *more: object) -> Floats | None:
        if source.file is None:
            return None
        span = (times[0], hours if key.startswith("world.") else len(times), hours)
        values, remarks = convert(series_of(source, key), *span, *more)
        notices.extend(remarks)
        return values

    def daily(values: tuple[float, ...], instead: Floats | None = None) -> Floats:
        return (
            np.array([at_hour(values, t.hour) for t in times], float)
            if instead is None
            else instead
        )

    pv, world = case.pv, case.world
    price = read("prices", case.prices, hourly_prices, case.currency, case.prices.exchange_rate)
    pv_profile = tuple(pv.peak_kw * share for share in pv.profile)
    outlook = Outlook(
        times,
        _tariff(case, times) if price is None else price,
        daily(pv_profile, read("pv", pv, hourly_pv, pv.peak_kw, pv.file_peak_kw)),
        daily(case.load.base_kw, read("load", case.load, hourly_energy)),
        daily(case.regulation.mean_kw),
        daily(case.regulation.sd_kw),
        _availability(case, times),
        (*_daily_orders(case, times), *_dated_orders(case, len(times))),
    )
    measured = {
        "pv": read("world.pv", world.pv, hourly_pv, pv.peak_kw, world.pv.file_peak_kw),
        "expectation": read("world.expectation", world.expectation, hourly_energy),
        "load": read("world.load", world.load, hourly_energy),
    }
    found = {name: values for name, values in measured.items() if values is not None}
    return Inputs(case, hours, outlook, _opening_state(case), found, tuple(notices))


def series_of(source: SeriesFile, key: str) -> Series:
    spec = SeriesSpec(**{name: getattr(source, name) for name in SeriesFile.model_fields})
    path = Path(spec.file)
    return _read_once(spec, key, path.stat().st_mtime_ns if path.is_file() else None)


@lru_cache(maxsize=8)
def _read_once(spec: SeriesSpec, key: str, modified_ns: int | None) -> Series:
    return read_series(spec, key)


def _tariff(case: Case, times: tuple[datetime, ...]) -> Floats:
    prices = []
    for moment in times:
        period = next((p for p in case.prices.tariff.values() if p.covers(moment)), None)
        if period is None:
            raise InputError(
                f"{case.name}: prices.tariff has no price for {moment:%A %d %B at %H:%M}. "
                "Add a last period with a price alone, for all other hours."
            )
        prices.append(period.price)
    return np.array(prices, float)


def _is_open(case: Case, moment: datetime, shifts: tuple[str, ...] | None = None) -> bool:
    if not case.shifts:
        return moment.date() not in case.holidays
    days = (
        case.shifts[name].began_on(moment) for name in (case.shifts if shifts is None else shifts)
    )
    return any(day and day not in case.holidays for day in days)


def _availability(case: Case, times: tuple[datetime, ...]) -> dict[str, np.ndarray]:
    worked = {None, *(workshop.shifts for workshop in case.workshops.values())}
    in_shift = {shifts: np.array([_is_open(case, t, shifts) for t in times]) for shifts in worked}
    available = {
        name: in_shift[case.workshops[unit.workshop].shifts if unit.workshop else None]
        for name, unit in case.equipment.items()
    }
    for job in case.maintenance.values():
        closed = np.array([_in_maintenance(case, job, moment) for moment in times])
        for name in job.equipment:
            available[name] = available[name] & ~closed
    return available


def _in_maintenance(case: Case, job: Maintenance, moment: datetime) -> bool:
    """An hour that the job takes any part of is lost."""
    started = job.start is None or hours_between(case.local(job.start), moment) > -1
    ended = job.end is not None and hours_between(case.local(job.end), moment) >= 0
    return started and not ended and job.began_on(moment) is not None


def _hour_of(case: Case, moment: datetime) -> float:
    return hours_between(case.local(case.start), case.local(moment))


def daily_order_name(product: str, day: date) -> str:
    return f"{product} {day}"


def _daily_orders(case: Case, times: tuple[datetime, ...]) -> list[Order]:
    orders = []
    for day in dict.fromkeys(moment.date() for moment in times):
        midnight = datetime.combine(day, time())
        opens, due = (ceil(_hour_of(case, midnight + timedelta(days=n))) for n in (0, 1))
        for name, product in case.products.items():
            limit = product.order_per_day if product.max_per_day is None else product.max_per_day
            if not limit or DAYS[day.weekday()] not in product.days or day in case.holidays:
                continue
            terms = (product.order_per_day, limit, product.price, product.shortfall_cost)
            order = Order(daily_order_name(name, day), name, opens, due, *terms)
            if opens < 0 and name not in case.state.shipped_today:
                order = _cut(order, _open_share(case, order, 0, due, whole_from=opens), opens=0)
            orders.append(order)
    return orders


def _dated_orders(case: Case, hours: int) -> list[Order]:
    orders = []
    for name, order in case.orders.items():
        product = case.products[order.product]
        opens = ceil(_hour_of(case, order.earliest)) if order.earliest else 0
        due = floor(_hour_of(case, order.due))
        price = product.price if order.price is None else order.price
        if due > max(opens, 0) and opens < hours:
            terms = (order.quantity, order.quantity, price, product.shortfall_cost)
            orders.append(Order(name, order.product, opens, due, *terms))
    return orders


def _open_share(
    case: Case, order: Order, first: int, end: int, whole_from: int | None = None
) -> float:
    """The share of an order's working hours that lies from `first` to `end`."""
    opens = max(order.opens, 0) if whole_from is None else whole_from
    hours = np.arange(opens, min(order.due, opens + MAX_HOURS))
    start = case.local(case.start)
    begin = datetime.fromtimestamp(start.timestamp() + 3600 * opens, start.tzinfo)
    worked = [_is_open(case, moment) for moment in consecutive_hours(begin, len(hours))]
    inside = (first <= hours) & (hours < end)
    return float(np.average(inside, weights=worked if any(worked) else None))


def _cut(order: Order, share: float, **window: int) -> Order:
    required, limit = round(share * order.required), round(share * order.limit)
    return replace(order, required=required, limit=limit, **window)  # type: ignore[arg-type]


def _opening_state(case: Case) -> State:
    given, battery, start = case.state, case.battery, case.local(case.start)
    normal = {name: 0 if given.empty else buffer.stock for name, buffer in case.buffers.items()}
    midway_kwh = battery.capacity_kwh * (battery.min_soc + battery.max_soc) / 2
    run_today = {name: min(hours, start.hour) for name, hours in given.running.items()}
    return State(
        stock={**normal, **given.stock},
        soc_kwh=midway_kwh if given.soc_kwh is None else given.soc_kwh,
        peak_kw=given.peak_kw,
        run_hours=dict(given.running),
        hours_today={**run_today, **given.hours_today},
        shipped={daily_order_name(p, start.date()): n for p, n in given.shipped_today.items()},
        line_states_seen=Counter(),
    )
