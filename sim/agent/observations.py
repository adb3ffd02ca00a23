"""What a policy is told, as numbers between −1 and 1.

A share stands as it is. An amount x with no limit becomes x / (|x| + s), where s is a usual size
that follows from the case. Nothing is cut off, and no scale comes from hours not yet known.
"""

import math
from collections.abc import Iterator
from itertools import chain
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from optimizer.plant.records import COLD, Outlook, State
from petri.case.case import Case

_PHASES = ("warming", "warm", "stopping", "resting")
_DAY_HOURS = 24

Entries = Iterator[tuple[str, float]]


class Observations:
    def __init__(self, case: Case) -> None:
        self._case, units = case, case.equipment.values()
        line_kw = sum(unit.idle_kw + unit.kwh_per_part * unit.parts_per_hour for unit in units)
        self._usual_kw = line_kw + max(case.load.base_kw) or 1.0
        self._usual_parts = {name: _usual_parts(case, name) for name in case.buffers}
        # Equipment that works the same hours shares one row of the calendar.
        first = {_calendar_key(case, name): name for name in list(case.equipment)[::-1]}
        self._calendars = [name for key, name in first.items() if any(key)]

    def names(self, state: State, outlook: Outlook) -> tuple[str, ...]:
        """They are the same in every hour."""
        hours = range(self._case.planner.horizon_hours)
        ahead = (f"{name} +{hour}" for name in self._ahead(outlook) for hour in hours)
        return (*(name for name, _ in self._now(state, outlook)), *ahead)

    def of(self, state: State, outlook: Outlook) -> NDArray[np.float32]:
        now = [value for _, value in self._now(state, outlook)]
        return np.concatenate([now, *self._ahead(outlook).values()], dtype=np.float32).clip(-1, 1)

    def _now(self, state: State, outlook: Outlook) -> Entries:
        line = self._buffers(state), self._equipment(state), self._workshops(state)
        return chain(self._site(state, outlook), *line, self._orders(state, outlook))

    def _site(self, state: State, outlook: Outlook) -> Entries:
        case, time = self._case, outlook.times[0]
        day = time.hour / _DAY_HOURS
        for name, share in (("day", day), ("week", (time.weekday() + day) / 7)):
            yield f"{name} sine", math.sin(math.tau * share)
            yield f"{name} cosine", math.cos(math.tau * share)
        yield "price level", _squash(_price_level(outlook), 1.0)
        if case.battery.capacity_kwh:
            yield "charge", state.soc_kwh / case.battery.capacity_kwh
        if case.grid.all_demand_charges:
            yield "month", (time.day - 1 + day) / 31
            yield "peak", _squash(state.peak_kw, self._usual_kw)

    def _buffers(self, state: State) -> Entries:
        for name, buffer in self._case.buffers.items():
            parts, usual = state.stock.get(name, 0), self._usual_parts[name]
            yield f"stock {name}", parts / usual if buffer.capacity else _squash(parts, usual)
            if buffer.transfer_minutes:
                lots = state.in_transfer.get(name, ())
                yield f"in transfer {name}", _squash(sum(count for _, count in lots), usual)
                next_h = lots[0][0] if lots else 0
                yield f"next arrival {name}", 60 * next_h / buffer.transfer_minutes
            if buffer.max_wait_minutes:
                lots = state.waited.get(name, ())
                yield f"waited {name}", 60 * lots[0][0] / buffer.max_wait_minutes if lots else 0

    def _equipment(self, state: State) -> Entries:
        for name, unit in self._case.equipment.items():
            yield f"in process {name}", state.in_process.get(name, 0.0)
            yield f"down {name}", _squash(state.down_hours.get(name, 0.0), 1.0)
            if not unit.auxiliary:
                yield f"run {name}", min(state.run_hours.get(name, 0) / unit.min_run_hours, 1.0)
            if unit.max_hours_per_day:
                yield f"used {name}", state.hours_today.get(name, 0) / unit.max_hours_per_day

    def _workshops(self, state: State) -> Entries:
        for name in self._case.batch_shops:
            shop = self._case.workshops[name]
            if shop.has_states:
                heat = state.heat.get(name, COLD)
                yield from ((f"{phase} {name}", heat.phase == phase) for phase in _PHASES)
                yield f"phase left {name}", _squash(heat.hours_left, 1.0)
            if shop.changeover_minutes:
                for option in self._case.options_of(name):
                    yield f"set up {option}", state.set_up_for.get(name) == option
                yield f"changeover {name}", _squash(state.changeover_hours.get(name, 0.0), 1.0)

    def _orders(self, state: State, outlook: Outlook) -> Entries:
        for name, product in self._case.products.items():
            usual = (
                product.max_per_day or product.order_per_day or self._usual_parts[product.buffer]
            )
            owed, optional = [], 0
            for order in (order for order in outlook.orders if order.product == name):
                shipped = state.shipped.get(order.name, 0)
                if shipped < order.required:
                    owed.append((order.due, order.required - shipped))
                if order.opens <= 0:
                    optional += max(order.limit - max(shipped, order.required), 0)
            due, parts = min(owed, default=(0, 0))
            yield f"next owed {name}", _squash(parts, usual)
            yield f"next due {name}", _squash(due, _DAY_HOURS)
            yield f"all owed {name}", _squash(sum(parts for _, parts in owed), usual)
            yield f"optional {name}", _squash(optional, usual)

    def _ahead(self, outlook: Outlook) -> dict[str, NDArray]:
        """A value for each hour of the horizon."""
        case, price = self._case, outlook.price
        rows = {"price": (price - fmean(price.tolist()), _price_level(outlook) or 1.0)}
        if case.pv.peak_kw:
            rows["pv"] = outlook.pv_kwh, self._usual_kw
        if case.load.file or len(case.load.base_kw) > 1:
            rows["base load"] = outlook.base_load_kwh, self._usual_kw
        if case.regulation.cost_per_kwh or case.regulation.band_kw is not None:
            rows["expectation"] = outlook.expectation_kwh, self._usual_kw
        scaled = {name: values / (abs(values) + usual) for name, (values, usual) in rows.items()}
        return scaled | {f"open {name}": outlook.open_share(name) for name in self._calendars}


def _price_level(outlook: Outlook) -> float:
    return fmean(abs(outlook.price).tolist())


def _squash(amount: float, usual: float) -> float:
    return amount / (abs(amount) + usual)


def _usual_parts(case: Case, buffer: str) -> float:
    """Its capacity, and else a shift's flow through its fastest machine."""
    flows = [
        unit.parts_per_hour * parts.get(buffer, 0)
        for unit in case.equipment.values()
        for parts in (unit.takes, unit.gives)
    ]
    return case.buffers[buffer].capacity or max(1.0, 8 * max(flows))


def _calendar_key(case: Case, name: str) -> tuple[tuple[object, ...], ...]:
    """What can close this equipment: its shifts, holidays, and its maintenance."""
    shop = case.equipment[name].workshop
    shifts = shop and case.workshops[shop].shifts
    stops = tuple(key for key, stop in case.maintenance.items() if name in stop.equipment)
    return tuple(shifts or case.shifts), case.holidays, stops
