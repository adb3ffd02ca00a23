"""HiGHS in process, on one thread. Every solve goes through here, and every status is read."""

import math
from enum import Enum, auto

import highspy
import numpy as np
from numpy.typing import NDArray

from optimizer.model.matrix import Program
from optimizer.plant.records import Floats


class Outcome(Enum):
    SOLVED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    STOPPED = auto()
    """By a limit on time or work. There may be a solution."""
    FAILED = auto()
    """Numerical trouble, which starting again did not mend."""


_OUTCOMES = {
    highspy.HighsModelStatus.kOptimal: Outcome.SOLVED,
    highspy.HighsModelStatus.kModelEmpty: Outcome.SOLVED,
    highspy.HighsModelStatus.kInfeasible: Outcome.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: Outcome.UNBOUNDED,
    highspy.HighsModelStatus.kTimeLimit: Outcome.STOPPED,
    highspy.HighsModelStatus.kIterationLimit: Outcome.STOPPED,
    highspy.HighsModelStatus.kSolutionLimit: Outcome.STOPPED,
}
_SAFEGUARDS = {"simplex_scale_strategy": 2, "dual_simplex_cost_perturbation_multiplier": 1.0}
WARM_LP: dict[str, float | str] = {
    # Devex pricing, no scaling and no perturbation: together twice as fast on a plan's LPs.
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


class SolverFailure(RuntimeError):
    """HiGHS refused a model or an option, or could not solve what always has a solution."""


class Solver:
    """A minimisation. Each solve starts from the basis of the last."""

    def __init__(self, **options: float | str) -> None:
        self._highs = highspy.Highs()
        self._has_integers = False
        self._outcome = Outcome.FAILED
        self.configure(output_flag=False, threads=1, **options)

    def configure(self, **options: float | str) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"the option {name} = {value}")

    def load(self, program: Program, integer: NDArray[np.bool_] | None = None) -> None:
        columns = len(program.cost)
        kinds = np.zeros(columns, np.int32) if integer is None else integer.astype(np.int32)
        self._has_integers = bool(kinds.any())
        status = self._highs.passModel(
            columns,
            len(program.row_lower),
            len(program.values),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            program.offset,
            program.cost,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            program.starts,
            program.indices,
            program.values,
            kinds,
        )
        _check(status, "the model")

    def append(self, program: Program, shared: NDArray[np.int32]) -> None:
        """Add a programme's rows, at no cost. Its leading columns are the `shared` ones here."""
        highs, own = self._highs, len(program.cost) - len(shared)
        numbers = np.concatenate([shared, highs.getNumCol() + np.arange(own)]).astype(np.int32)
        _check(highs.addVars(own, program.lower[-own:], program.upper[-own:]), "some columns")
        entries = (len(program.values), program.starts[:-1], numbers[program.indices])
        sides = (len(program.row_lower), program.row_lower, program.row_upper)
        _check(highs.addRows(*sides, *entries, program.values), "some rows")

    def add_column(
        self, cost: float = 0.0, least: float = 0.0, most: float = math.inf, integer: bool = False
    ) -> int:
        column, empty = self._highs.getNumCol(), np.empty(0, np.int32)
        _check(self._highs.addCol(cost, least, most, 0, empty, np.empty(0)), "a column")
        if integer:
            self._has_integers = True
            status = self._highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
            _check(status, "an integer")
        return column

    def add_row(self, terms: dict[int, float], most: float) -> None:
        columns, factors = np.array(list(terms), np.int32), np.array(list(terms.values()), float)
        _check(self._highs.addRow(-np.inf, most, len(terms), columns, factors), "a row")

    def set_cost(self, cost: Floats) -> None:
        columns = np.arange(len(cost), dtype=np.int32)
        _check(self._highs.changeColsCost(len(cost), columns, cost), "the costs")

    def set_bounds(self, columns: NDArray[np.int32], lower: Floats, upper: Floats) -> None:
        flat = (columns.ravel(), lower.ravel(), upper.ravel())
        _check(self._highs.changeColsBounds(columns.size, *flat), "the bounds")

    def suggest(self, columns: NDArray[np.int32], values: Floats) -> None:
        """A start for the integers. HiGHS passes over one that is not feasible."""
        _check(self._highs.setSolution(len(columns), columns, values), "a start")

    def solve(self, seconds: float = math.inf) -> Outcome:
        """After numerical trouble it starts again, with no basis and with HiGHS's safeguards."""
        # HiGHS counts an LP's limit over the life of the solver, and a MILP's over one run.
        spent_s = 0.0 if self._has_integers else self._highs.getRunTime()
        self.configure(time_limit=spent_s + float(seconds))
        self._run()
        for presolve in ("on", "off"):
            if self._outcome == Outcome.FAILED:
                self._highs.clearSolver()
                self.configure(presolve=presolve, **_SAFEGUARDS)
                self._run()
        return self._outcome

    def solve_or_fail(self, what: str) -> None:
        """For a programme that always has an optimum."""
        if (outcome := self.solve()) != Outcome.SOLVED:
            raise SolverFailure(f"HiGHS found no optimum of {what}: {outcome.name.lower()}")

    def _run(self) -> None:
        # HiGHS keeps one pool of threads, and fails any solve that asks for another number.
        # So we clear the caller's before, and our own after.
        highspy.Highs.resetGlobalScheduler(True)
        try:
            self._highs.run()
        finally:
            highspy.Highs.resetGlobalScheduler(True)
        self._outcome = _OUTCOMES.get(self._highs.getModelStatus(), Outcome.FAILED)

    @property
    def has_solution(self) -> bool:
        if self._outcome != Outcome.STOPPED:
            return self._outcome == Outcome.SOLVED
        feasible = highspy.SolutionStatus.kSolutionStatusFeasible
        return self._highs.getInfo().primal_solution_status == int(feasible)

    @property
    def values(self) -> Floats:
        return np.array(self._solution().col_value)

    @property
    def row_duals(self) -> Floats:
        return np.array(self._solution().row_dual)

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    @property
    def dual_bound(self) -> float:
        """Valid wherever the solve stopped."""
        if self._has_integers and self._outcome in (Outcome.SOLVED, Outcome.STOPPED):
            return self._highs.getInfo().mip_dual_bound
        return self.objective if self._outcome == Outcome.SOLVED else -math.inf

    def _solution(self) -> highspy.HighsSolution:
        if not self.has_solution:
            raise SolverFailure(f"HiGHS has no solution: {self._outcome.name.lower()}")
        return self._highs.getSolution()


def _check(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverFailure(f"HiGHS refused {what}")
