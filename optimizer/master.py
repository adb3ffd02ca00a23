"""The master problem: the first stage, and a copy of the second for each scenario found."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import highspy
import numpy as np

from optimizer.ccg import Proposal
from optimizer.highs import Solver, check
from optimizer.matrix import Given, Matrix, Program
from optimizer.model.first_stage import build_first_stage
from optimizer.model.recourse import SHARED, build_recourse
from optimizer.plant import Plant
from optimizer.records import Floats
from optimizer.site import Scenario, SecondStage

_BASIS_STATUSES = np.array(sorted(highspy.HighsBasisStatus.__members__.values(), key=int), object)


class Layout:
    """Both stages compiled, for one plant, horizon and number of orders."""

    def __init__(self, plant: Plant, hours: int, order_slots: Mapping[str, int]) -> None:
        self.first = Matrix(build_first_stage(plant, hours, order_slots))
        self.second = Matrix(build_recourse(plant, hours))
        self.shared = np.concatenate([self.first.columns[name].ravel() for name in SHARED])
        """The first stage's columns that stand for the leading columns of the second."""


@dataclass(frozen=True)
class Basis:
    """HiGHS's status of each column and row, of one stage."""

    columns: np.ndarray
    rows: np.ndarray

    def an_hour_on(self, matrix: Matrix) -> "Basis":
        skipped = len(matrix.integer) - len(self.columns)
        return Basis(
            self.columns[matrix.next_hour_column[skipped:] - skipped],
            self.rows[matrix.next_hour_row],
        )


@dataclass(frozen=True)
class WarmStart:
    """Where the last relaxation ended: its basis, and the scenarios that bound there."""

    first: Basis
    scenarios: dict[Scenario, Basis]

    def an_hour_on(self, layout: Layout) -> "WarmStart":
        scenarios = {s.an_hour_on(): b.an_hour_on(layout.second) for s, b in self.scenarios.items()}
        return WarmStart(self.first.an_hour_on(layout.first), scenarios)


class Master:
    def __init__(self, layout: Layout, given: Given, stage: SecondStage) -> None:
        self.layout, self.stage = layout, stage
        self.columns = layout.first.columns
        self.program = layout.first.fill(given)
        self.scenarios: list[Scenario] = []
        self._recourses: list[Program] = []
        # The LP may run an option below its minimum load, at a steep price, so that no dive
        # ends in an infeasible one. That only relaxes it further.
        elastic = self.program.upper.copy()
        elastic[self.columns["underload"]] = np.inf
        self.lp = Solver(simplex_dual_edge_weight_strategy=1)
        self.lp.load(replace(self.program, upper=elastic))

    def add(self, scenario: Scenario) -> None:
        """An optimality cut. The load stays a variable, so the cut holds for every decision."""
        self.scenarios.append(scenario)
        self._recourses.append(self.layout.second.fill(self.stage.given(scenario)))
        self._append(self.lp, self._recourses[-1])

    def start_from(self, warm: WarmStart) -> None:
        parts = [warm.first]
        for scenario, basis in warm.scenarios.items():
            if self.stage.allows(scenario):
                self.add(scenario)
                parts.append(basis)
        start = highspy.HighsBasis()
        start.col_status = _BASIS_STATUSES[np.concatenate([p.columns for p in parts])].tolist()
        start.row_status = _BASIS_STATUSES[np.concatenate([p.rows for p in parts])].tolist()
        start.alien = True  # HiGHS mends a basis that the shift has left singular
        self.lp.setBasis(start)

    def warm_start(self, most_scenarios: int) -> WarmStart:
        basis, second = self.lp.getBasis(), self.layout.second
        sizes = (len(self.program.cost), len(self.program.row_lower))
        columns, rows = (
            np.array([s.value for s in side]) for side in (basis.col_status, basis.row_status)
        )
        count = len(self.scenarios)
        weights = np.abs(self.lp.getSolution().row_dual)[sizes[1] :].reshape(count, -1)
        weights = weights[:, second.rows["worst_cost"][0]]
        own_columns, own_rows = (
            columns[sizes[0] :].reshape(count, -1),
            rows[sizes[1] :].reshape(count, -1),
        )
        kept = [
            k for k in np.argsort(-weights, kind="stable")[:most_scenarios] if weights[k] > 1e-9
        ]
        return WarmStart(
            Basis(columns[: sizes[0]], rows[: sizes[1]]),
            {self.scenarios[k]: Basis(own_columns[k], own_rows[k]) for k in kept},
        )

    def relax(self, seconds: float) -> Proposal[Floats]:
        """The LP relaxation: a lower bound, and a load for the oracle to attack."""
        if not self.lp.solve_within(seconds):
            return Proposal(None)
        proposal = self.proposal(self.lp.values())
        return replace(proposal, lower_bound=self.lp.getObjectiveValue(), admissible=False)

    def branch(
        self, gap: float, seconds: float, nodes: int | None = None, start: Floats | None = None
    ) -> Proposal[Floats]:
        """The MILP itself. Its dual bound is valid wherever it stops."""
        solver = Solver(mip_rel_gap=gap, mip_abs_gap=1e-7)
        if nodes is not None:
            solver.configure(mip_max_nodes=nodes)
        solver.load(self.program, self.layout.first.integer)
        for recourse in self._recourses:
            self._append(solver, recourse)
        if start is not None:
            integers = np.flatnonzero(self.layout.first.integer).astype(np.int32)
            solver.setSolution(len(integers), integers, start[integers].round())
        solved = solver.solve_within(seconds)
        bound = solver.getInfo().mip_dual_bound
        if not self.layout.first.integer.any():
            bound = solver.getObjectiveValue() if solved else -math.inf
        proposal = self.proposal(solver.values()) if solver.has_solution() else Proposal(None)
        return replace(proposal, lower_bound=bound if math.isfinite(bound) else -math.inf)

    def proposal(self, values: Floats) -> Proposal[Floats]:
        decision = values[: len(self.program.cost)]
        psi = float(decision[self.columns["psi"]])
        return Proposal(
            decision, float(self.program.cost @ decision + self.program.offset - psi), psi
        )

    def _append(self, solver: Solver, recourse: Program) -> None:
        shared = self.layout.shared
        own = len(recourse.cost) - len(shared)
        numbers = np.concatenate([shared, solver.getNumCol() + np.arange(own)]).astype(np.int32)
        check(solver.addVars(own, recourse.lower[-own:], recourse.upper[-own:]), "a scenario")
        status = solver.addRows(
            *(len(recourse.row_lower), recourse.row_lower, recourse.row_upper),
            *(
                len(recourse.values),
                recourse.starts[:-1],
                numbers[recourse.indices],
                recourse.values,
            ),
        )
        check(status, "a scenario")
