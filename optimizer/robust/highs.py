"""A linear or mixed-integer minimisation, solved by HiGHS in this process on one thread."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optimizer.robust.problem import Mask, Vector
from petri.errors import InputError

ROUNDING_ERROR = 1e-12
"""No tolerance can be met that is less than this share of the values in a row."""

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-10,
    # It costs milliseconds even on the smallest program, and the loop solves many.
    "mip_heuristic_run_feasibility_jump": False,
}


class Outcome(Enum):
    SOLVED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    STOPPED = auto()


_OUTCOMES = {
    highspy.HighsModelStatus.kOptimal: Outcome.SOLVED,
    highspy.HighsModelStatus.kInfeasible: Outcome.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: Outcome.UNBOUNDED,
    highspy.HighsModelStatus.kTimeLimit: Outcome.STOPPED,
}


def numerical_trouble(symptom: str) -> InputError:
    return InputError(
        f"The model cannot be solved reliably in floating point: {symptom}. "
        "Shrink its big-M constants and penalties, and drop coefficients that are nearly zero."
    )


@dataclass(frozen=True)
class Bounds:
    lower: Vector
    upper: Vector


class Program:
    """Minimises cost·v, with v and matrix·v within bounds. Each solve starts from the last."""

    def __init__(
        self,
        cost: Vector,
        matrix: sparse.sparray,
        rows: Bounds,
        columns: Bounds,
        integer: Mask | None = None,
        **options: float | str,
    ) -> None:
        self._highs = highspy.Highs()
        self._is_mixed_integer = integer is not None and bool(integer.any())
        defaults = {} if self._is_mixed_integer else {"presolve": "off"}
        for name, value in (_OPTIONS | defaults | options).items():
            self._set(name, value)
        by_column = sparse.csc_array(matrix)
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = by_column.shape
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = cost, columns.lower, columns.upper
        lp.row_lower_, lp.row_upper_ = rows.lower, rows.upper
        lp.a_matrix_.start_, lp.a_matrix_.index_ = by_column.indptr, by_column.indices
        lp.a_matrix_.value_ = by_column.data
        if integer is not None and self._is_mixed_integer:
            lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in integer]
        if self._highs.passModel(lp) == highspy.HighsStatus.kError:
            raise numerical_trouble("its coefficients span too many orders of magnitude")

    def set_cost(self, cost: Vector) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def fix_leading_columns(self, values: Vector) -> None:
        columns = np.arange(len(values), dtype=np.int32)
        self._highs.changeColsBounds(len(values), columns, values, values)

    def solve(self, seconds: float = math.inf) -> Outcome:
        # HiGHS counts its limit over the life of the solver.
        self._set("time_limit", self._highs.getRunTime() + seconds)
        for presolve in (None, "on", "off"):
            if presolve:
                self._highs.clearSolver()
                self._set("presolve", presolve)
            self._highs.run()
            if (status := self._highs.getModelStatus()) in _OUTCOMES:
                return _OUTCOMES[status]
            if status == highspy.HighsModelStatus.kNotset:
                # The caller has run HiGHS on more threads, and a process has only one such pool.
                self._set("threads", 0)
        raise numerical_trouble(f"HiGHS ended with '{self._highs.modelStatusToString(status)}'")

    @property
    def has_solution(self) -> bool:
        feasible = highspy.SolutionStatus.kSolutionStatusFeasible
        return self._is_solved or self._highs.getInfo().primal_solution_status == feasible

    @property
    def values(self) -> Vector:
        return np.array(self._highs.getSolution().col_value)

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    @property
    def dual_bound(self) -> float:
        if self._is_mixed_integer:
            return self._highs.getInfo().mip_dual_bound
        return self.objective if self._is_solved else -math.inf

    @property
    def _is_solved(self) -> bool:
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _set(self, name: str, value: Any) -> None:
        if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS does not take the option {name} = {value}.")


class Blocks:
    """Builds a program from named groups of columns, and groups of rows over them."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._columns: list[Vector] = []
        self._terms: list[dict[str, sparse.csr_array]] = []
        self._row_bounds: list[Vector] = []

    def add_columns(
        self, name: str, cost: Vector, lower: ArrayLike, upper: ArrayLike, integer: bool = False
    ) -> None:
        self._names.append(name)
        self._columns.append(np.array(np.broadcast_arrays(cost, lower, upper, integer)))

    def add_rows(self, terms: dict[str, ArrayLike], lower: ArrayLike, upper: ArrayLike) -> None:
        blocks = {name: sparse.csr_array(block) for name, block in terms.items()}
        height = next(iter(blocks.values())).shape[0]
        self._terms.append(blocks)
        self._row_bounds.append(np.array([np.full(height, lower), np.full(height, upper)]))

    def program(self) -> Program:
        cost, lower, upper, integer = np.hstack(self._columns)
        matrix = sparse.block_array([list(map(row.get, self._names)) for row in self._terms])
        rows = Bounds(*np.hstack(self._row_bounds))
        return Program(cost, matrix, rows, Bounds(lower, upper), integer.astype(bool))
