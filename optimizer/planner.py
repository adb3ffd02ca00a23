"""DDCCG for the factory, in two forms that share one model.

`textbook` is Algorithm 1: a MILP master and a MILP sub-problem in each iteration. `fast` drives
the same loop with cheaper masters and a dynamic programme (`optimizer.search.fast`).
"""

import math
import time
from dataclasses import replace
from functools import lru_cache

import numpy as np

from optimizer.model.data import first_stage_data
from optimizer.model.first_stage import Shape
from optimizer.model.layout import Layout
from optimizer.model.situation import Situation
from optimizer.plan import Plan, Probe, read_plan
from optimizer.plant.records import Floats, Outlook, State
from optimizer.plant.values import part_values
from optimizer.promise import Promise
from optimizer.recourse.oracle import worst_case
from optimizer.recourse.stage import Scenario, SecondStage
from optimizer.recourse.worst_case import WorstCase
from optimizer.search.ccg import Search
from optimizer.search.fast import FastSolve, solve_by_milp
from optimizer.search.first_hour import whole_first_hour
from optimizer.search.highs import SolverFailure
from optimizer.search.master import Master
from optimizer.search.memory import Memory
from optimizer.search.sub_problem import worst_case_by_milp
from petri.case.case import Plant

_NOT_IN_THE_MODEL = {
    *("horizon_hours", "look_ahead_days", "method", "gap", "time_limit_s", "node_limit", "robust")
}
_ROUNDING = 1e-3
"""The share of the stake that the first hour's whole parts may cost without a second look."""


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
        plant, started = self._plant, time.perf_counter()
        shifted = self._shifted(outlook.times[0].timestamp())
        situation = Situation(
            plant,
            state,
            outlook,
            assumed_yields(plant, len(outlook)) if yields is None else yields,
            self._stands_alone,
        )
        shape = situation.shape(shifted.layout.shape if shifted else None)
        if shifted and shifted.layout.shape.hours == shape.hours:
            situation = replace(
                situation, last_on=shifted.decision[shifted.layout.first.columns["on"]]
            )
        solve = _Solve(situation, _layout(self._plant_json, shape), shifted, started)
        if not solve.follow_on(self._node_limit):
            solve.relax()
            if solve.firm_levels_cost_parts(solve.master.relaxation):
                solve = solve.with_soft_levels()
        plan, self._memory = solve.finish(self._node_limit)
        if solve.search.seconds_left and solve.firm_levels_cost_parts(solve.search.best):
            other, memory = solve.with_soft_levels().finish(self._node_limit)
            if _short_parts(other) < _short_parts(plan) - 1e-3:
                plan, self._memory = other, memory
        return plan

    def _shifted(self, now_s: float) -> Memory | None:
        memory, self._memory = self._memory, None
        follows = now_s == self._planned_at_s + 3600
        self._planned_at_s = now_s
        return memory.an_hour_on() if memory and follows else None


class _Solve:
    """One search. It follows on from the last or else relaxes, and `finish` does the rest."""

    def __init__(
        self, situation: Situation, layout: Layout, shifted: Memory | None, started: float
    ) -> None:
        plant, settings = situation.plant, situation.plant.planner
        self._situation, self._probes = situation, list[Probe]()
        self._shifted = shifted if shifted and shifted.layout is layout else None
        stage = SecondStage.of(plant, situation.state, situation.outlook)
        given = first_stage_data(situation, layout.shape)
        guess = self._shifted.duals if self._shifted else _usual_duals(layout, situation)
        self.master = master = Master(layout, given, stage, guess)
        self.search: Search[Floats, Scenario] = Search(
            self._oracle,
            lambda worst: master.add(worst.scenario),
            settings.gap,
            settings.time_limit_s,
            Promise(situation, master).weigh,
            started=started,
        )
        self._closing = master.columns["below_level"][: None if situation.stands_alone else 0, -1]
        firm = [*self._closing, *master.columns["below_least"].ravel()] * situation.firm_levels
        missing = np.array([*master.columns["short"], *firm], np.int32)
        self._fast = None
        if settings.method == "fast":
            self._fast = FastSolve(self.search, master, missing, self._shifted)
        self._followed: Memory | None = None

    def follow_on(self, node_limit: int | None) -> bool:
        """Whether the last plan, mended, is good enough. A new day in the tail needs a new one."""
        situation, shifted = self._situation, self._shifted
        if not (self._fast and shifted) or situation.plant.planner.whole_parts:
            return False
        if shifted.edges == tuple(situation.edges):
            self._followed = self._fast.follow_on(node_limit)
        return self._followed is not None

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

    def firm_levels_cost_parts(self, decision: Floats | None) -> bool:
        """Whether an order is short while levels are firm, or a lone plan cannot return to them."""
        situation, master = self._situation, self.master
        if decision is None or not situation.firm_levels:
            return False
        buffers, is_short = (
            situation.plant.buffers.values(),
            decision[master.columns["short"]].sum() > 1e-3,
        )
        if not situation.stands_alone:
            return is_short and any(buffer.min_stock for buffer in buffers)
        is_below = decision[self._closing].sum() > 1e-3
        return (is_short or is_below) and any(buffer.normal for buffer in buffers)

    def with_soft_levels(self) -> "_Solve":
        situation = replace(self._situation, firm_levels=False)
        solve = _Solve(situation, self.master.layout, self._shifted, self.search.started)
        solve.relax()
        return solve

    def finish(self, node_limit: int | None) -> tuple[Plan, Memory | None]:
        search, master, situation, memory = self.search, self.master, self._situation, None
        if self._fast:
            memory = self._followed or self._fast.finish(node_limit)
        else:
            solve_by_milp(search, master, node_limit=None)
        if search.lower_bound - search.upper_bound > 1e-4 * max(1.0, abs(search.upper_bound)):
            raise SolverFailure("the bounds have crossed, so neither can be trusted")
        carried_out = search.best
        if carried_out is not None and not situation.stands_alone:
            lp = self._fast.best_lp if self._fast else None
            carried_out = whole_first_hour(master, carried_out, lp, _ROUNDING * search.scale)
        memory = memory and replace(memory, edges=tuple(situation.edges))
        return read_plan(search, master, situation, self._probes, carried_out), memory

    def _oracle(self, decision: Floats) -> WorstCase[Scenario]:
        """The dynamic programme also prices a plan for which the MILP has no time left."""
        master, worst = self.master, None
        load = decision[master.columns["load_kwh"]], decision[master.columns["peak_kw"]]
        if not self._fast and (seconds := self.search.seconds_left):
            worst = worst_case_by_milp(master.layout.second, master.stage, *load, seconds)
        worst = worst or worst_case(master.stage, *load)
        self._probes.append(Probe(*load, worst.scenario, worst.cost))
        return worst


def _usual_duals(layout: Layout, situation: Situation) -> Floats:
    return layout.duals_at(part_values(situation.plant, float(situation.outlook.price.mean())))


def _short_parts(plan: Plan) -> float:
    return sum(plan.solution.shortfall.values()) if plan.solution else math.inf


def assumed_yields(plant: Plant, hours: int) -> Floats:
    """The floor for a robust plan, and else the mean."""
    robust = plant.planner.robust
    rates = [unit.yield_floor if robust else unit.yield_mean for unit in plant.equipment.values()]
    return np.repeat(np.array(rates)[:, None], hours, axis=1)


@lru_cache(maxsize=8)
def _layout(plant_json: str, shape: Shape) -> Layout:
    # A case has more keys than a plant, and none of them shapes the model.
    return Layout(Plant.model_validate_json(plant_json, extra="ignore"), shape)


def forget_models() -> None:
    """Make the next plan a cold one, which builds its model anew."""
    _layout.cache_clear()
