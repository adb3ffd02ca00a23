"""DDCCG for the factory, in two forms that share one model.

`textbook` is Algorithm 1: a MILP master and a MILP sub-problem in each iteration. `fast` drives
the same loop with cheaper masters and a dynamic programme (`optimizer.search.fast`). The loop and
its bounds are in `optimizer.search.ccg`, and the model in `optimizer.model.first_stage`.
"""

import math
import time
from dataclasses import replace
from functools import lru_cache

import numpy as np

from optimizer.model.data import first_stage_data
from optimizer.model.layout import Layout
from optimizer.model.situation import Situation
from optimizer.model.steps import Shape
from optimizer.plan import Plan, Probe, read_plan
from optimizer.plant.records import Floats, Outlook, State
from optimizer.plant.timing import lead_hours
from optimizer.plant.values import part_values
from optimizer.promise import Promise
from optimizer.recourse.oracle import worst_case
from optimizer.recourse.stage import Scenario, SecondStage
from optimizer.recourse.worst_case import WorstCase
from optimizer.search.ccg import Search
from optimizer.search.dive import in_whole_parts
from optimizer.search.fast import FastSolve, solve_by_milp
from optimizer.search.highs import SolverFailure
from optimizer.search.master import Master
from optimizer.search.memory import Memory
from optimizer.search.sub_problem import worst_case_by_milp
from optimizer.search.wholes import Wholes
from petri.case.case import Plant

_NOT_IN_THE_MODEL = {
    *("horizon_hours", "look_ahead_days", "method", "gap", "time_limit_s", "node_limit", "robust")
}


class Planner:
    """Plans again and again for one plant. A plan an hour after the last starts from that one."""

    def __init__(
        self, plant: Plant, node_limit: int | None = None, *, stands_alone: bool = False
    ) -> None:
        """`node_limit` bounds the work on a gap that the dive leaves open; None is no bound.
        A plan that `stands_alone` is carried out whole, and not made again each hour."""
        self._plant, self._node_limit, self._stands_alone = plant, node_limit, stands_alone
        self._plant_json = plant.model_dump_json(
            include=set(Plant.model_fields), exclude={"planner": _NOT_IN_THE_MODEL}
        )
        self._memory: Memory | None = None
        self._planned_at_s = 0.0

    def plan(self, state: State, outlook: Outlook, yields: Floats | None = None) -> Plan:
        """`yields`, by equipment and hour, replaces what the planner would assume."""
        plant, started, now = self._plant, time.perf_counter(), outlook.times[0]
        last = self._memory if now.timestamp() == self._planned_at_s + 3600 else None
        self._memory, self._planned_at_s = None, now.timestamp()
        yields = assumed_yields(plant, len(outlook)) if yields is None else yields
        shape = last.layout.shape if last else None
        situation = Situation(plant, state, outlook, yields, self._stands_alone, last=shape)
        layout, wholes = _compiled(self._plant_json, situation.shape)
        # Only a plan that is whole throughout promises what a schedule can earn.
        is_promise = last is None or not now.hour or self._stands_alone
        wholes = wholes.within(situation.hours if is_promise else _window_hours(situation))
        fits = last is not None and last.layout is layout
        last = last.an_hour_on(situation) if last and fits else None
        solve = _Solve(situation, layout, wholes, last, started)
        if not solve.follow_on(self._node_limit):
            solve.relax()
            if solve.firm_levels_cost_parts(solve.master.relaxation):
                solve = solve.with_soft_levels()
            solve.finish(self._node_limit)
        if solve.search.seconds_left and solve.firm_levels_cost_parts(solve.search.best):
            other = solve.with_soft_levels()
            other.finish(self._node_limit)
            solve = other if other.short_parts < solve.short_parts - 1e-3 else solve
        self._memory = solve.memory()
        return solve.plan(is_promise)


class _Solve:
    """One search. It follows on from the last or else relaxes, and `finish` does the rest."""

    def __init__(
        self,
        situation: Situation,
        layout: Layout,
        wholes: Wholes,
        last: Memory | None,
        started: float,
    ) -> None:
        plant, settings = situation.plant, situation.plant.planner
        self._situation, self._wholes, self._last = situation, wholes, last
        self._probes: list[Probe] = []
        stage = SecondStage.of(plant, situation.state, situation.outlook)
        guess = last.duals if last else _usual_duals(layout, situation)
        self.master = master = Master(
            layout, first_stage_data(situation, layout.shares), stage, guess
        )
        self._promise = Promise(situation, master)
        self.search: Search[Floats, Scenario] = Search(
            self._oracle,
            lambda worst: master.add(worst.scenario),
            settings.gap,
            settings.time_limit_s,
            self._promise.weigh,
            started=started,
        )
        hours, columns = situation.hours, master.columns
        ends = ((k, h) for o, k in situation.placed for h in situation.deadlines(o) if h <= hours)
        self._short = np.array([columns["short"][lane, hour - 1] for lane, hour in ends], int)
        self._closing = columns["below_level"][: None if situation.stands_alone else 0, hours - 1]
        firm = [*self._closing, *columns["below_least"][:, :hours].ravel()] * situation.firm_levels
        missing = np.array([*self._short, *firm], np.int32)
        self._fast = None
        if settings.method == "fast":
            self._fast = FastSolve(self.search, master, wholes, missing, last)

    def follow_on(self, node_limit: int | None) -> bool:
        """Whether the last plan, with its ends solved again, is good enough."""
        is_exact = self._situation.plant.planner.whole_parts
        return bool(self._fast and not is_exact and self._fast.follow_on(node_limit))

    def relax(self) -> None:
        situation, master = self._situation, self.master
        if self._fast:
            self._fast.relax()
            return
        master.add(Scenario.calm(situation.hours))
        relaxed = master.relax(self.search.seconds_left)
        if relaxed.decision is not None:
            self.search.weight = self.search.weigh(relaxed.decision)
            self.search.lower_bound = relaxed.lower_bound

    def finish(self, node_limit: int | None) -> None:
        if self._fast:
            self._fast.finish(node_limit)
        else:
            solve_by_milp(self.search, self.master, self._wholes, node_limit=None)

    @property
    def short_parts(self) -> float:
        return math.inf if self.search.best is None else self.search.best[self._short].sum()

    def firm_levels_cost_parts(self, decision: Floats | None) -> bool:
        """Whether an order is short while levels are firm, or a lone plan cannot return to them."""
        situation = self._situation
        if decision is None or not situation.firm_levels:
            return False
        buffers, is_short = situation.plant.buffers.values(), decision[self._short].sum() > 1e-3
        if not situation.stands_alone:
            return is_short and any(buffer.min_stock for buffer in buffers)
        is_below = decision[self._closing].sum() > 1e-3
        return (is_short or is_below) and any(buffer.normal for buffer in buffers)

    def with_soft_levels(self) -> "_Solve":
        situation = replace(self._situation, firm_levels=False)
        solve = _Solve(situation, self.master.layout, self._wholes, self._last, self.search.started)
        solve.relax()
        return solve

    def memory(self) -> Memory | None:
        search, master, last = self.search, self.master, self._last
        if search.best is None or not self._fast:
            return None
        if master.relaxation is not None:
            is_open = search.distance > search.target_gap
            relaxed = master.relaxation, (search.upper_bound - search.lower_bound) * is_open
        elif last:
            relaxed = last.relaxation, last.gap_left
        duals = master.duals.first, tuple(master.duals.scenarios)
        return Memory(master.layout, self._situation, search.best, *duals, *relaxed)

    def plan(self, is_promise: bool) -> Plan:
        search, master, situation = self.search, self.master, self._situation
        if search.lower_bound - search.upper_bound > 1e-4 * max(1.0, abs(search.upper_bound)):
            raise SolverFailure("the bounds have crossed, so neither can be trusted")
        carried_out = search.best
        if not situation.stands_alone:
            lp = self._fast.best_lp if self._fast else None
            # With no defects, a promise can be kept to the part.
            is_exact = is_promise and bool((situation.yields == 1).all())
            carried_out = in_whole_parts(master, self._wholes, search, lp, throughout=is_exact)
        promised = None
        if is_promise and carried_out is not None:
            promised = self._promise.keepable(carried_out)
        return read_plan(search, master, situation, self._probes, carried_out, promised)

    def _oracle(self, decision: Floats) -> WorstCase[Scenario]:
        """The dynamic programme also prices a plan for which the MILP has no time left."""
        master, worst = self.master, None
        load = decision[master.columns["load_kwh"]], decision[master.columns["peak_kw"]]
        if not self._fast and (seconds := self.search.seconds_left):
            worst = worst_case_by_milp(master.layout.second, master.stage, *load, seconds)
        worst = worst or worst_case(master.stage, *load)
        self._probes.append(Probe(*load, worst.scenario, worst.cost))
        return worst


def _window_hours(situation: Situation) -> int:
    """Whole decisions matter for as long as a part is on its way, and until the orders are due."""
    dues = (o.due for o in situation.orders if o.required and o.due <= situation.hours)
    return max([lead_hours(situation.plant), *dues])


def _usual_duals(layout: Layout, situation: Situation) -> Floats:
    return layout.duals_at(part_values(situation.plant, float(situation.outlook.price.mean())))


def assumed_yields(plant: Plant, hours: int) -> Floats:
    """The floor for a robust plan, and else the mean."""
    robust = plant.planner.robust
    rates = [unit.yield_floor if robust else unit.yield_mean for unit in plant.equipment.values()]
    return np.repeat(np.array(rates)[:, None], hours, axis=1)


@lru_cache(maxsize=8)
def _compiled(plant_json: str, shape: Shape) -> tuple[Layout, Wholes]:
    # A case has more keys than a plant, and none of them shapes the model.
    plant = Plant.model_validate_json(plant_json, extra="ignore")
    layout = Layout(plant, shape)
    return layout, Wholes.of(plant, layout.first)


def forget_models() -> None:
    """Make the next plan a cold one, which builds its model anew."""
    _compiled.cache_clear()
