"""The schedule nearest to a given one that keeps the rules and meets the orders.

It is the planner's own first stage, with a distance for its objective: each changed cell counts
1, and the size of the change up to a half more. What the planner demands beyond the rules is
loosened, so that a cell which is merely unwise stays as it was typed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Binary, ConstraintList, Integers, NonNegativeReals, Reals, Var, VarList

from experiments.validate.delays import delayed
from experiments.validate.rules import yield_range
from experiments.validate.service import Margins
from optimizer.model.data import first_stage_data
from optimizer.model.first_stage import build_first_stage
from optimizer.model.matrix import Matrix, Program
from optimizer.model.situation import Situation
from optimizer.plant.records import Commitment, Floats, Order, Schedule
from optimizer.search.highs import Solver
from sim.calendar.prepare import Inputs

_NODES = 50
_GAP = 0.1
_SIZE, _UNDERLOAD = 0.5, 0.2
_PER_SPARE_PART, _PER_SHORT_PART, _PER_KWH_OVER = 30.0, 300.0, 3e4


@dataclass(frozen=True)
class Aim:
    """What the nearest schedule must achieve."""

    orders: bool = True
    margins: Margins | None = None
    """At mean yields. If None, the orders need only be met on a lucky day."""
    import_limits_kw: Mapping[int, float] = field(default_factory=dict)
    """A lower limit for some hours, in which `on` counts at its full rate."""


@dataclass(frozen=True)
class Nearest:
    schedule: Schedule
    short: Mapping[Order, float]
    """Parts that even this schedule leaves missing."""
    has_margins: bool


def nearest(inputs: Inputs, schedule: Schedule, aim: Aim) -> Nearest | None:
    """The work is limited by nodes, so that it repeats. None if that finds no schedule.

    A plant with jobs, states, changeovers or waits gets only the simple repairs of `delayed`.
    """
    if inputs.case.has_batches:
        return Nearest(delayed(inputs, schedule), {}, has_margins=False)
    problem = _Problem(inputs, schedule, aim)
    matrix = Matrix(problem.model)
    program, switches = matrix.fill(problem.data), matrix.integer.copy()
    switches[matrix.columns["quota"]] = False
    # Which cells to change is decided far sooner in fractions of a part; the numbers come after.
    if (rough := _solve(program, switches)) is None:
        return None
    on, edited = matrix.columns["on"], matrix.columns["edited"]
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[on] = upper[on] = rough[on].round()
    lower[edited] = rough[edited].round()
    whole = _solve(replace(program, lower=lower, upper=upper), matrix.integer)
    if whole is None or program.cost @ (whole - rough) > _PER_SPARE_PART:
        free = _solve(program, matrix.integer)
        solved = [values for values in (whole, free) if values is not None]
        whole = min(solved, key=lambda values: program.cost @ values, default=None)
    return None if whole is None else problem.read(matrix, whole)


def unavoidable_shortfall(inputs: Inputs, schedule: Schedule) -> Mapping[Order, float]:
    """What is missing on a lucky day even if machines could be on for parts of an hour."""
    if inputs.case.has_batches:
        return {}
    problem = _Problem(inputs, schedule, Aim())
    matrix = Matrix(problem.model)
    values = _solve(matrix.fill(problem.data), None)
    return {} if values is None else problem.read(matrix, values).short


def _firm(order: Order, hours: int) -> Order:
    """It is to be on time. If it is overdue already, it has until it closes."""
    due = order.due if order.due > 0 else order.closes
    return replace(order, due=min(due, hours), late_cost=0.0, late_hours=0)


def _solve(program: Program, integer: NDArray[np.bool_] | None) -> Floats | None:
    solver = Solver(mip_rel_gap=_GAP, mip_max_nodes=_NODES)
    solver.load(program, integer)
    solver.solve()
    return solver.values if solver.has_solution else None


class _Problem:
    def __init__(self, inputs: Inputs, schedule: Schedule, aim: Aim) -> None:
        self._inputs, self._sheet, self._aim = inputs, schedule, aim
        self._case = case = inputs.case
        orders = tuple(o for p in case.products for o in self._orders_of(p))
        plain = {"yield_ddu": False, "structure_ddu": False, "whole_parts": False}
        plant = case.model_copy(update={"planner": case.planner.model_copy(update=plain)})
        yields = np.array([[unit.yield_mean] * len(schedule) for unit in case.equipment.values()])
        outlook = replace(inputs.outlook, orders=orders, later=None)
        situation = Situation(plant, inputs.opening, outlook, yields, stands_alone=True)
        self.model = model = build_first_stage(plant, situation.shape)
        self.data = first_stage_data(situation, model.time.compiled())
        self._orders = situation.placed
        model.near, model.edited, model.size = ConstraintList(), VarList(within=Binary), VarList()
        self._costs: list[Any] = []
        self._loosen_limits()
        self._loosen_yields()
        self._stay_near_quotas()
        self._stay_near_sales()
        self._meet_orders()
        self._keep_energy_limits()
        model.cost.expr = sum(self._costs)

    def read(self, matrix: Matrix, values: Floats) -> Nearest:
        value = {name: values[columns] for name, columns in matrix.columns.items()}
        case, sheet = self._case, self._sheet
        quota = dict(zip(case.equipment, value["quota"].round(5).clip(0).tolist(), strict=True))
        on = dict(zip(case.options, value["on"] > 0.5, strict=True))
        more = dict(zip(case.products, value["more_sold"].round().tolist(), strict=True))
        commitments = tuple(
            Commitment(
                {o: self._cell(o, h, quota[o][h]) for o in case.options if on[o][h]},
                {product: parts + more[product][h] for product, parts in hour.sales.items()},
            )
            for h, hour in enumerate(sheet.commitments)
        )
        battery_kw = sheet.battery_kw and tuple(
            typed if abs(typed - found) < 1e-4 else round(float(found), 4) + 0.0
            for typed, found in zip(
                sheet.battery_kw, value["discharge"] - value["charge"], strict=True
            )
        )
        missing = {
            o: value["untaken"][k, o.due - 1] - o.limit + o.required for o, k in self._orders
        }
        short = {order: parts for order, parts in missing.items() if parts > 1e-4}
        mended = Schedule(sheet.times, commitments, battery_kw)
        return Nearest(mended, short, bool((value["lacking"] < 1e-4).all()))

    def _orders_of(self, product: str) -> list[Order]:
        """With no column of its own, a product whose parts have other uses sells no extras."""
        own = (order for order in self._inputs.outlook.orders if order.product == product)
        orders = [_firm(order, len(self._sheet)) for order in own]
        if product in self._sheet.commitments[0].sales or self._case.is_end_product(product):
            return orders
        return [replace(order, limit=order.required) for order in orders]

    def _target(self, option: str, h: int) -> float | None:
        """The typed quota; infinite for an `on` that may make whatever suits."""
        quota = self._sheet.commitments[h].quotas.get(option)
        if quota == math.inf and h in self._aim.import_limits_kw:
            return self._case.equipment[option].parts_per_hour
        return quota

    def _cell(self, option: str, h: int, quota: float) -> float:
        target = self._target(option, h)
        if target is not None and (target == math.inf or abs(quota - target) < 1e-4):
            return self._sheet.commitments[h].quotas[option]
        return round(quota, 3) + 0.0

    def _loosen_limits(self) -> None:
        """A quota may be low, and where the sheet uses parts as they are made it may go on so."""
        model, case = self.model, self._case
        model.del_component(model.excused)
        self.data["room"] = [[self._room(buffer)] for buffer in case.buffers]
        capacity = np.array(self.data["capacity"])
        for row, name in enumerate(case.equipment):
            typed = [self._target(name, h) or 0 for h in model.hours]
            capacity[row] = np.clip(typed, capacity[row], np.ceil(capacity[row]))
        self.data["capacity"] = capacity
        for (buffer, h), row in model.at_hand.items():
            fresh = sum(
                unit.gives.get(buffer, 0) * min(quota, unit.parts_per_hour)
                for name, quota in self._sheet.commitments[h].quotas.items()
                for unit in [case.equipment[name]]
            )
            row.set_value(row.body >= -fresh)

    def _room(self, buffer: str) -> float:
        """Its capacity, and the parts that blocked machines have started and hold."""
        case, opening = self._case, self._inputs.opening.stock.get(buffer, 0)
        held = sum(case.equipment[name].gives.get(buffer, 1) for name in case.givers_to(buffer))
        return max(case.buffers[buffer].capacity or math.inf, opening) + held

    def _loosen_yields(self) -> None:
        """Yields may fall to spare an overflow. They may rise only if no margin is asked for."""
        model, case = self.model, self._case
        model.luck = Var(model.buffers, model.hours)
        ranges = {name: yield_range(case, name, self._sheet) for name in case.equipment}
        for (buffer, h), row in model.balance.items():
            fewer = more = 0
            for name in case.givers_to(buffer):
                unit, (low, high) = case.equipment[name], ranges[name]
                kept = 0.8 * (1 - case.buffers[buffer].scrap_share) * model.quota[name, h]
                parts = kept * unit.gives.get(buffer, 1)
                fewer += parts * (unit.yield_mean - low)
                more += parts * (high - unit.yield_mean) * int(self._aim.margins is None)
            stock, flows = row.expr.args
            row.set_value(stock == flows + model.luck[buffer, h])
            model.near.add(model.luck[buffer, h] >= -fewer)
            model.near.add(model.luck[buffer, h] <= more)

    def _count_change(self, found: Any, typed: float, most: float) -> Any:
        """The binary that says whether a cell has changed, by at most `most`."""
        model = self.model
        changed, size = model.edited.add(), model.size.add()
        for bound in (size >= found - typed, size >= typed - found, size <= most * changed):
            model.near.add(bound)
        self._costs.append(changed + _SIZE * size / most)
        return changed

    def _stay_near_quotas(self) -> None:
        model = self.model
        for option, h in model.on:
            on, quota, typed = model.on[option, h], model.quota[option, h], self._target(option, h)
            rate = self._case.equipment[option].parts_per_hour
            if typed == math.inf:
                self._costs.append((1 + _SIZE) * (1 - on))
                continue
            if not (typed or 0) % 1 and rate >= 1:
                quota.domain = Integers
                quota.setlb(0)
            if typed is None:
                self._costs.append(on + _SIZE * quota / rate)
            else:
                typed = min(typed, 2 * math.ceil(rate))
                changed = self._count_change(quota, typed, max(typed, rate - typed, 1))
                model.near.add(changed >= 1 - on)
            if typed is None or typed >= self._case.equipment[option].min_load * rate:
                self._costs.append(_UNDERLOAD * model.underload[option, h] / rate)

    def _stay_near_sales(self) -> None:
        """A sales cell is a ceiling, so it need only ever rise."""
        model = self.model
        model.more_sold = Var(
            list(self._case.products), model.hours, within=Integers, bounds=(0, 0)
        )
        for h, hour in enumerate(self._sheet.commitments):
            for product, typed in hour.sales.items():
                limits = [order.limit for order in self._orders_of(product)]
                if typed < sum(limits):
                    more = model.more_sold[product, h]
                    more.setub(sum(limits))
                    self._count_change(more, 0, sum(limits))
                    shipped = sum(model.shipped[p, k, h] for p, k in model.lanes if p == product)
                    model.near.add(shipped <= typed + more)

    def _meet_orders(self) -> None:
        model, margins = self.model, self._aim.margins or {}
        model.lacking = Var(range(len(self._orders)), within=NonNegativeReals)
        for slot, (order, lane) in enumerate(self._orders):
            if not (order.required and self._aim.orders):
                continue
            spare = model.stock[self._case.products[order.product].buffer, order.due - 1]
            model.near.add(spare + model.lacking[slot] >= margins.get(order.name, 0))
            self._costs += [_PER_SHORT_PART * model.short[model.lanes.at(lane + 1), order.due - 1]]
            self._costs += [_PER_SPARE_PART * model.lacking[slot]]

    def _keep_energy_limits(self) -> None:
        """At forecast PV, as the rules are checked."""
        model, battery, typed_kw = self.model, self._case.battery, self._sheet.battery_kw
        soc_kwh, limit_kw = self._inputs.opening.soc_kwh, self._case.grid.import_limit_kw
        model.charge = Var(model.hours, bounds=(0, battery.power_kw))
        model.discharge = Var(model.hours, bounds=(0, battery.power_kw))
        model.soc = Var(model.hours, bounds=battery.soc_range_kwh(soc_kwh))
        model.charging = Var(model.hours, within=Binary if typed_kw else Reals)
        model.over = Var(model.hours, within=NonNegativeReals)
        for h, pv_kwh in enumerate(self._inputs.outlook.pv_kwh.tolist()):
            charge, discharge = model.charge[h], model.discharge[h]
            stored = battery.charge_efficiency * charge - discharge / battery.discharge_efficiency
            model.near.add(model.soc[h] == (model.soc[h - 1] if h else soc_kwh) + stored)
            if not battery.grid_charging:
                charge.setub(min(battery.power_kw, pv_kwh))
            if typed_kw:
                model.near.add(charge <= battery.power_kw * model.charging[h])
                model.near.add(discharge <= battery.power_kw * (1 - model.charging[h]))
                typed = float(np.clip(typed_kw[h], -2 * battery.power_kw, 2 * battery.power_kw))
                self._count_change(discharge - charge, typed, abs(typed) + battery.power_kw + 1)
            if limit_kw is not None:
                draw = model.load_kwh[h] + charge - discharge - pv_kwh
                model.near.add(draw - model.over[h] <= self._aim.import_limits_kw.get(h, limit_kw))
                self._costs.append(_PER_KWH_OVER * model.over[h])
