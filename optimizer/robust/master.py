"""The master problem: the best decision against the scenarios found so far (Algorithm 1, step 2).

Each scenario brings its own copy of the recourse. Its rows are the feasibility cut (step 5b), and
ψ ≥ its cost is the optimality cut (step 5a). Both hold for any scenario, so each gets both.
"""

import math
import time

import numpy as np
from scipy import sparse

from optimizer.ccg import Proposal
from optimizer.robust.highs import Bounds, Outcome, Program, numerical_trouble
from optimizer.robust.problem import Problem, Vector

DESCENT = 1e-7


class Master:
    """Its columns are (1, x), then ψ, then a y for each scenario."""

    def __init__(self, problem: Problem, xi: Vector) -> None:
        self._problem = problem
        self._split = problem.first_stage
        self._scenarios: list[Vector] = []
        self._cuts: list[sparse.csr_array] = []
        self.add_cut(xi)

    def add_cut(self, xi: Vector) -> bool:
        """False if the scenario is held already."""
        if any(np.allclose(xi, held, rtol=1e-13, atol=0) for held in self._scenarios):
            return False
        self._scenarios.append(xi)
        self._cuts.append(self._problem.rows.in_scenario(xi)[self._problem.second_stage])
        return True

    def descent_direction(self) -> Vector | None:
        """A direction of x in which the master's cost falls without end, if there is one."""
        columns = self._columns(constant=0.0)
        bounded = slice(self._split + 1)
        columns.lower[bounded] = np.maximum(columns.lower[bounded], -1.0)
        columns.upper[bounded] = np.minimum(columns.upper[bounded], 1.0)
        program = Program(self._cost(), *self._rows(), columns)
        program.solve()
        return program.values[: self._split] if program.objective < -DESCENT else None

    def propose(self, gap: float, seconds: float) -> Proposal[Vector]:
        """Call it only once there is no descent direction."""
        return self._branch(self._columns(constant=1.0), gap, time.perf_counter() + seconds)

    def _branch(self, columns: Bounds, gap: float, deadline: float) -> Proposal[Vector]:
        """The best decision within the bounds whose integers are exactly whole.

        The solver takes 1e-9 for 0, which a big-M turns into real capacity. Where rounding changes
        the cost, the search is split on that variable.
        """
        cost, rows = self._cost(), self._rows()
        integer = np.zeros(len(cost), dtype=bool)
        integer[1 : self._split] = self._problem.columns.integer[1 : self._split]
        program = Program(cost, *rows, columns, integer, mip_rel_gap=gap)
        outcome = program.solve(max(0.0, deadline - time.perf_counter()))
        if outcome == Outcome.UNBOUNDED:
            raise numerical_trouble("the objective is nearly unbounded")
        if outcome == Outcome.INFEASIBLE:
            return Proposal(None, lower_bound=math.inf)
        if not program.has_solution:
            return Proposal(None, lower_bound=program.dual_bound)
        values = program.values
        whole = np.where(integer, np.round(values), values)
        if (whole == values).all():
            return self._proposal(values, program.dual_bound)
        fixed = Bounds(*(np.where(integer, whole, end) for end in (columns.lower, columns.upper)))
        rounded = Program(cost, *rows, fixed)
        allowed = program.objective + 1e-8 * max(1.0, abs(program.objective))
        if rounded.solve() == Outcome.SOLVED and rounded.objective <= allowed:
            return self._proposal(rounded.values, program.dual_bound)
        leak = np.abs(whole - values) * abs(rows[0]).max(axis=0).toarray().ravel()
        parts = _split_at(columns, int(leak.argmax()), whole[leak.argmax()])
        return _best_of([self._branch(part, gap, deadline) for part in parts])

    def _proposal(self, values: Vector, lower_bound: float) -> Proposal[Vector]:
        split, columns = self._split, self._problem.columns
        decision = np.clip(values[:split], columns.lower[:split], columns.upper[:split])
        cost = float(self._problem.cost[:split] @ decision)
        return Proposal(decision, cost, values[split], lower_bound)

    def _cost(self) -> Vector:
        return self._lay_out(self._problem.cost, psi=1.0, copies=0.0)

    def _columns(self, constant: float) -> Bounds:
        lower, upper = self._problem.columns.bounds(constant)
        return Bounds(self._lay_out(lower, psi=-np.inf), self._lay_out(upper, psi=np.inf))

    def _lay_out(self, values: Vector, psi: float, copies: float = 1.0) -> Vector:
        first, second = np.split(values, [self._split])
        return np.r_[first, psi, np.tile(copies * second, len(self._cuts))]

    def _rows(self) -> tuple[sparse.csr_array, Bounds]:
        problem, split, count = self._problem, self._split, len(self._cuts)
        own, copies = ~problem.second_stage, sparse.eye_array(count)
        couplings = sparse.vstack([cut[:, :split] for cut in self._cuts])
        psi = sparse.csr_array(np.ones((count, 1)))
        recourse_cost = sparse.csr_array(problem.cost[None, split:])
        matrix = sparse.block_array(
            [
                [problem.rows.matrix()[own][:, :split], None, None],
                [couplings, None, sparse.kron(copies, self._cuts[0][:, split:], "csr")],
                [None, psi, -sparse.kron(copies, recourse_cost, "csr")],
            ],
            format="csr",
        )
        ceiling = problem.rows.ceiling
        upper = np.r_[ceiling[own], np.tile(ceiling[~own], count), np.full(count, np.inf)]
        return matrix, Bounds(np.zeros(len(upper)), upper)


def _split_at(columns: Bounds, column: int, value: float) -> list[Bounds]:
    """The bounds with an integer column below, at and above a value, where each is possible."""
    if columns.lower[column] == columns.upper[column]:
        raise numerical_trouble("the integer variables do not come out whole")
    parts = []
    for low, high in ((-np.inf, value - 1), (value, value), (value + 1, np.inf)):
        lower, upper = columns.lower.copy(), columns.upper.copy()
        lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
        if lower[column] <= upper[column]:
            parts.append(Bounds(lower, upper))
    return parts


def _best_of(parts: list[Proposal[Vector]]) -> Proposal[Vector]:
    found = [part for part in parts if part.decision is not None] or parts
    best = min(found, key=lambda part: part.first_stage_cost + part.recourse_estimate)
    lower_bound = min(part.lower_bound for part in parts)
    return Proposal(best.decision, best.first_stage_cost, best.recourse_estimate, lower_bound)
