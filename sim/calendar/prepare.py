"""A case laid out in time: its calendar, orders and series for the hours of one run.

No later step reads files. The result travels by value, to other processes too.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from optimizer.plant.needs import StockValue, stock_prices
from optimizer.plant.opening import opening_line
from optimizer.plant.records import Floats, Order, Outlook, State
from optimizer.plant.tariff import Tariff
from petri.case.case import Case
from petri.case.clock import consecutive_hours, minute_of
from petri.case.record import at_hour
from petri.case.series import SeriesFile
from petri.errors import InputError
from petri.marking import CompiledNet, compile_net
from petri.net import Net
from sim.calendar.forecast import HISTORY_HOURS
from sim.calendar.notices import notices_about
from sim.calendar.open_hours import lay_quarters
from sim.calendar.orders import due_by, orders_in
from sim.calendar.sight import Market, Sight, hourly_means, sight_hours
from sim.calendar.tariff import lay_tariff, opening_peaks
from sim.inputs.case.series_files import series_of
from sim.inputs.series.intervals import Intervals, interval_power, interval_pv

MAX_HOURS = 200_000


@dataclass(frozen=True)
class Inputs:
    case: Case
    hours: int
    """The length of the run. `outlook` goes one horizon further."""
    outlook: Outlook
    opening: State
    measured: dict[str, Floats]
    """Series that stand in for sampled ones, by hour and interval: "pv", "expectation", "load"."""
    notices: tuple[str, ...]
    sight: Sight
    is_closed: bool = False

    @cached_property
    def prices(self) -> Floats:
        """Of the run's hours. The books value stock and charge by them."""
        return stock_prices(self.outlook.window(0, self.hours))

    @cached_property
    def stock_value(self) -> StockValue:
        return StockValue(self.case, self.prices)

    @cached_property
    def opening_net(self) -> Net:
        """The case's net, marked with the opening stock and the parts in process."""
        ids = self.case.line_net
        tokens = {ids.buffers[name]: count for name, count in self.opening.stock.items()}
        for nodes in (ids.equipment[name] for name in self.opening.in_process):
            tokens |= {nodes.working: 1, **dict.fromkeys(nodes.resources, 0)}
        places = (replace(p, tokens=tokens.get(p.id, p.tokens)) for p in ids.net.places)
        return replace(ids.net, places=tuple(places))

    @cached_property
    def compiled_net(self) -> CompiledNet:
        return compile_net(self.opening_net, self.case.line_net.colouring)

    def known_at(self, hour: int, *, far: bool = False) -> Outlook:
        """A policy's view of its horizon, and if it looks `far`, of the days after."""
        horizon = self.case.planner.horizon_hours
        if self.is_closed:
            return self.outlook.window(hour, horizon)
        known = self.sight.published_by(hour)
        window = self.sight.window(hour, horizon, known, hour)
        return (
            replace(window, later=self.sight.after(hour + horizon, known, hour)) if far else window
        )

    def closed(self) -> "Inputs":
        """The same hours as one sheet's. Their prices are known, and an order that is still open
        falls due pro rata. The rest of it is left to the days after."""
        if self.is_closed:
            return self
        window, later = self.outlook.window(0, self.hours), self.sight.after(self.hours, self.hours)
        shares = {order.name: due_by(self.case, order, self.hours) for order in window.orders}
        if later:
            rest = (_less(order, shares.get(order.name)) for order in later.orders)
            later = replace(later, orders=tuple(rest))
        outlook = replace(window, orders=tuple(shares.values()), later=later)
        return replace(self, outlook=outlook, is_closed=True)

    @cached_property
    def true_due(self) -> dict[str, int]:
        """By order, its due hour before `closed` brought that forward."""
        return {order.name: order.due for order in self.sight.calendar.orders}

    def wanted_at(self, hour: int, state: State) -> Floats:
        """By buffer, what the coming orders can still take."""
        wanted = self.sight.wanted[hour].copy()
        for name, parts in state.shipped.items():
            wanted[self._buffer_of.get(name, slice(0))] -= parts
        return np.maximum(wanted, 0)

    @cached_property
    def _buffer_of(self) -> dict[str, int]:
        buffers, products = list(self.case.buffers), self.case.products
        return {o.name: buffers.index(products[o.product].buffer) for o in self.outlook.orders}


def _less(order: Order, share: Order | None) -> Order:
    """One that may be late stays whole, and goes on from what the sheet has shipped."""
    if share is None or order.late_hours:
        return order
    required, limit = order.required - share.required, order.limit - share.limit
    return replace(order, opens=0, required=required, limit=max(limit, required))


def prepare(case: Case, hours: int) -> Inputs:
    if isinstance(hours, bool) or hours not in range(1, MAX_HOURS + 1):
        raise InputError(f"hours is {hours!r}, but a run takes from 1 to {MAX_HOURS:,} hours.")
    hours = int(hours)
    in_horizon = hours + case.planner.horizon_hours - 1
    times = consecutive_hours(case.local(case.start), in_horizon + sight_hours(case))
    files = _Files(case, times, hours)
    calendar, measured = _outlook(files), _measured(files)
    opening = replace(opening_line(case), peaks=opening_peaks(case))
    notices = (
        *case.remarks,
        *files.notices,
        *notices_about(case, opening, calendar.window(0, hours)),
    )
    sight = Sight(case, calendar, tuple(_markets(case, times)))
    outlook = calendar.window(0, in_horizon)
    return Inputs(case, hours, outlook, opening, measured, tuple(dict.fromkeys(notices)), sight)


def _markets(case: Case, times: tuple[datetime, ...]) -> Iterator[Market]:
    sources = {
        "energy_price": ("prices", case.prices),
        "export_price": ("grid.export", case.grid.export),
    }
    for name, (key, source) in sources.items():
        if source.file is not None:
            series, start_h = series_of(source, key, case.timezone), times[0].timestamp() / 3600
            priced = len(times) if series.typical_year else int(series.end_minute / 60 - start_h)
            hours = min(HISTORY_HOURS, int(start_h - series.first_minute / 60))
            yield Market(name, _earlier_prices(case, name, times[0], hours), priced)


def _earlier_prices(case: Case, name: str, start: datetime, most_hours: int) -> Floats:
    """As many days as have no gap."""
    for hours in range(most_hours, 0, -24):
        first = case.local(start.astimezone(UTC) - timedelta(hours=hours))
        with suppress(InputError):
            return np.asarray(getattr(lay_tariff(case, first, hours, minutes=60)[0], name))
    return np.empty(0)


class _Files:
    """Reads the case's series for one run, and gathers what the reader has to say.

    Forecasts reach to the end of sight, and what was measured only to the run's. A file that ends
    past the last horizon is extended with no notice.
    """

    def __init__(self, case: Case, times: tuple[datetime, ...], hours: int) -> None:
        self.case, self.times, self.hours = case, times, hours
        self._steps = case.grid.intervals_per_hour
        self._told = hours + case.planner.horizon_hours - 1
        self.notices: list[str] = []

    def tariff(self) -> Tariff:
        total, needed, told = (self._steps * n for n in (len(self.times), self.hours, self._told))
        tariff, notices = lay_tariff(self.case, self.times[0], total, needed, told=told)
        self.notices += notices
        return tariff

    def read(
        self, key: str, source: SeriesFile, convert: Callable, *more: object, steps: int = 1
    ) -> Floats | None:
        """kWh, by hour and by `steps` intervals in it."""
        if source.file is None:
            return None
        series = series_of(source, key, self.case.timezone)
        hours = self.hours if key.startswith("world.") else len(self.times)
        counts = (steps * n for n in (hours, self.hours, self._told))
        intervals = Intervals(minute_of(self.times[0]), 60 // steps, *counts)
        power_kw, remarks = convert(series, intervals, *more)
        self.notices += [*series.notices, *remarks]
        return np.reshape(power_kw, (hours, steps)) / steps


def _outlook(files: _Files) -> Outlook:
    case, times = files.case, files.times
    pv, steps = case.pv, case.grid.intervals_per_hour

    def daily(values: tuple[float, ...]) -> Floats:
        return np.array([at_hour(values, moment.hour) for moment in times], float)

    tariff, quarters = files.tariff(), lay_quarters(case, times)
    pv_kwh = files.read("pv", pv, interval_pv, pv.peak_kw, pv.file_peak_kw)
    load_kwh = files.read("load", case.load, interval_power, steps=steps)
    return Outlook(
        times,
        hourly_means(tariff.import_price, steps),
        pv.peak_kw * daily(pv.profile) if pv_kwh is None else pv_kwh[:, 0],
        daily(case.load.base_kw) if load_kwh is None else load_kwh.sum(axis=1),
        daily(case.regulation.mean_kw),
        daily(case.regulation.sd_kw),
        {name: np.any(flags, axis=1) for name, flags in quarters.open.items()},
        orders_in(case, times),
        tariff=tariff,
        base_load_shape_kwh=None if load_kwh is None else load_kwh - load_kwh.mean(axis=1)[:, None],
        open_quarters={e: q for e, q in quarters.open.items() if (q != q[:, :1]).any()},
        maintenance=quarters.maintenance,
        clear_hours=quarters.clear_hours,
    )


def _measured(files: _Files) -> dict[str, Floats]:
    case, world = files.case, files.case.world
    steps, size = case.grid.intervals_per_hour, (case.pv.peak_kw, world.pv.file_peak_kw)
    measured = {
        "pv": files.read("world.pv", world.pv, interval_pv, *size),
        "expectation": files.read("world.expectation", world.expectation, interval_power),
        "load": files.read("world.load", world.load, interval_power, steps=steps),
    }
    return {name: values for name, values in measured.items() if values is not None}
