"""The master problem: the first stage, and a copy of the second for each scenario found."""

import math
from dataclasses import dataclass, replace

import numpy as np

from optimizer.model.layout import Layout
from optimizer.model.matrix import Given, Indices, Program
from optimizer.plant.records import Floats
from optimizer.recourse.stage import Scenario, SecondStage
from optimizer.search.carried_bound import carried_bound
from optimizer.search.ccg import Proposal
from optimizer.search.highs import WARM_LP, Outcome, Solver
from optimizer.search.narrow import NarrowLp

_NEAR_BLOCKS = 6
"""About a day of blocks, which can make up for what the horizon does otherwise."""
NEW_HOURS = 3
"""At the horizon's end, the hours for which the last hour's plan and duals are a poor guess."""
_QUICK_MILP: dict[str, float | str] = {
    # It looks for a plan and proves nothing, so what serves only the bound is left out.
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


@dataclass(frozen=True)
class Duals:
    first: Floats
    scenarios: dict[Scenario, Floats]
    """Of those that bind, the weightiest first."""


class Master:
    def __init__(self, layout: Layout, given: Given, stage: SecondStage, guess: Floats) -> None:
        """`guess` is at the first stage's duals."""
        self.layout, self.stage = layout, stage
        self.columns = layout.first.columns
        self.program = layout.first.fill(given)
        step, hours = layout.first.column_times.step, layout.shape.hours
        self._steps_in_use = hours + np.count_nonzero(given["block_hours"])
        self._is_far = (step >= hours + _NEAR_BLOCKS) & (step < self._steps_in_use)
        self.relaxation: Floats | None = None
        """The last solution of the LP relaxation."""
        self.duals = Duals(guess, {})
        """Behind the last lower bound."""
        self._recourses: dict[Scenario, Program] = {}
        self._wide: Solver | None = None
        self._wide_prices = np.empty(0)
        self._narrow: NarrowLp | None = None

    @property
    def scenarios(self) -> list[Scenario]:
        return list(self._recourses)

    def add(self, scenario: Scenario) -> None:
        """An optimality cut. The load stays a variable, so the cut holds for every decision."""
        if scenario in self._recourses:
            return
        self._recourses[scenario] = recourse = self.layout.second.fill(self.stage.given(scenario))
        for lp in (self._wide, self._narrow):
            if lp:
                lp.append(recourse, self.layout.shared)

    def drop_idle_cuts(self) -> None:
        """They only slow the LP. The oracle finds any that matter again."""
        if len(self.duals.scenarios) < len(self._recourses):
            self._recourses = {s: self._recourses[s] for s in self.duals.scenarios}
            self._wide = self._narrow = None

    def narrow_lp(self, *near: Floats) -> NarrowLp:
        """The LP for a dive. If it is `near` some decisions, its far blocks are held as in the
        first, and a machine that none of them ever uses stays off."""
        program = self._priced()[0]
        if near:
            is_option = [not unit.auxiliary for unit in self.stage.plant.equipment.values()]
            own = np.hstack([self.columns["on"], self.columns["quota"][is_option]])
            uses = sum(each[own].sum(axis=1) for each in (program.lower, *near))
            program = self._near(program, near[0])
            program.upper[own[uses < 1e-6]] = 0
        self._narrow = NarrowLp(program, near[0] if near else self.relaxation)
        return self._narrow

    def relax(self, seconds: float) -> Proposal[Floats]:
        """The LP relaxation: a lower bound, and a load for the oracle to attack."""
        if (lp := self._wide) is None:
            program, self._wide_prices = self._priced()
            lp = self._wide = Solver(**WARM_LP, presolve="off")
            lp.load(program)
            lp.configure(solver="ipx" if self.layout.is_large else "simplex")
        outcome = lp.solve(seconds)
        lp.configure(solver="simplex")
        if outcome != Outcome.SOLVED:
            return Proposal(None)
        duals = lp.row_duals
        duals[: len(self._wide_prices)] += self._wide_prices
        proposal = self.proposal(lp.values)
        self.relaxation, self.duals = proposal.decision, self._by_scenario(duals)
        return replace(proposal, lower_bound=lp.objective, admissible=False)

    def carry_bound(self, seconds: float) -> Proposal[Floats]:
        """A lower bound from the last hour's duals. It prices anew the rows of the horizon's two
        ends, of the first block, of the spare steps, and of the load."""
        first, duals = self.layout.first, self._in_a_row(self.duals)
        step, hours = first.row_times.step, self.stage.hours
        is_old = (step > 0) & ((step < hours - NEW_HOURS) | (step > hours))
        is_old[first.rows["drawn"]] = is_old[step >= self._steps_in_use] = False
        kept = ~np.pad(is_old, (0, len(duals) - len(is_old)))
        bound, duals = carried_bound(self._whole(), duals, kept, seconds)
        if math.isfinite(bound):
            self.duals = self._by_scenario(duals)
        return Proposal(None, lower_bound=bound)

    def branch(
        self,
        whole: Indices,
        tolerance: float,
        seconds: float,
        nodes: int | None = None,
        start: Floats | None = None,
        near_start: bool = False,
    ) -> Proposal[Floats]:
        """The MILP in which these columns are `whole`. Its dual bound is valid wherever it stops.
        One that keeps `near_start` is quicker, and gives no bound."""
        solver, program = Solver(mip_rel_gap=0.0, mip_abs_gap=max(tolerance, 1e-7)), self.program
        if nodes is not None:
            solver.configure(mip_max_nodes=nodes)
        if near_start and start is not None:
            solver.configure(**_QUICK_MILP)
            program = self._near(program, start)
        solver.load(program, np.isin(np.arange(len(program.cost)), whole))
        for recourse in self._recourses.values():
            solver.append(recourse, self.layout.shared)
        if start is not None:
            solver.suggest(whole, start[whole].round())
        if solver.solve(seconds) not in (Outcome.SOLVED, Outcome.STOPPED):
            return Proposal(None)
        bound = solver.dual_bound if program is self.program else -math.inf
        proposal = self.proposal(solver.values) if solver.has_solution else Proposal(None)
        return replace(proposal, lower_bound=bound if math.isfinite(bound) else -math.inf)

    def proposal(self, values: Floats) -> Proposal[Floats]:
        decision = values[: len(self.program.cost)]
        psi = float(decision[self.columns["psi"]])
        return Proposal(
            decision, float(self.program.cost @ decision + self.program.offset - psi), psi
        )

    def _near(self, program: Program, decision: Floats) -> Program:
        """With the far blocks held as in this decision."""
        lower, upper, far = program.lower.copy(), program.upper.copy(), np.flatnonzero(self._is_far)
        lower[far] = upper[far] = decision[far].clip(lower[far], upper[far])
        return replace(program, lower=lower, upper=upper)

    def _whole(self) -> Program:
        """The LP may run an option below its minimum load, at a steep price, which shows a dive
        what starves. That only relaxes it further."""
        elastic = self.program.upper.copy()
        elastic[self.columns["underload"]] = np.inf
        whole = replace(self.program, upper=elastic)
        for recourse in self._recourses.values():
            whole = whole.joined(recourse, self.layout.shared)
        return whole

    def _priced(self) -> tuple[Program, Floats]:
        """The same LP with its equations' likely duals in its costs, and those duals. The simplex
        method starts from duals of 0, which are then nearly right: it is three times as fast."""
        whole = self._whole()
        prices = np.where(whole.row_lower == whole.row_upper, self._in_a_row(self.duals), 0)
        return whole.priced_in(prices), prices

    def _in_a_row(self, duals: Duals) -> Floats:
        own = (
            duals.scenarios.get(scenario, np.zeros(len(recourse.row_lower)))
            for scenario, recourse in self._recourses.items()
        )
        return np.concatenate([duals.first, *own])

    def _by_scenario(self, duals: Floats) -> Duals:
        first, rest = np.split(duals, [len(self.program.row_lower)])
        own = rest.reshape(len(self._recourses), -1)
        weights = abs(own[:, self.layout.second.rows["worst_cost"][0]])
        binding = np.argsort(-weights, kind="stable")[: max(1, (weights > 1e-6).sum())]
        return Duals(first, {self.scenarios[k]: own[k] for k in binding})
