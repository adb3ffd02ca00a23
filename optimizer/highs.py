"""HiGHS in process, on one thread, with every option checked."""

import highspy
import numpy as np
from numpy.typing import NDArray

from optimizer.matrix import Program
from optimizer.records import Floats

_NUMERICAL_TROUBLE = (
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kUnknown,
    highspy.HighsModelStatus.kNotset,
)
"""After these, a solve starts again with no basis and with HiGHS's own safeguards."""


class SolverFailure(RuntimeError):
    """HiGHS refused a model or an option."""


class Solver(highspy.Highs):
    def __init__(self, **options: float | str) -> None:
        super().__init__()
        self.configure(output_flag=False, threads=1, **options)

    def configure(self, **options: float | str) -> None:
        for name, value in options.items():
            check(self.setOptionValue(name, value), f"the option {name} = {value}")

    def load(self, program: Program, integer: NDArray[np.bool_] | None = None) -> None:
        columns = len(program.cost)
        kinds = np.zeros(columns, np.int32) if integer is None else integer.astype(np.int32)
        status = self.passModel(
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
        check(status, "the model")

    def add_row(self, terms: dict[int, float], most: float) -> None:
        columns, factors = np.array(list(terms), np.int32), np.array(list(terms.values()), float)
        check(self.addRow(-np.inf, most, len(terms), columns, factors), "a row")

    def solve_within(self, seconds: float) -> bool:
        """Whether it reached the optimum. The time limit counts from the solver's creation."""
        self.configure(time_limit=self.getRunTime() + float(seconds))
        self.run()
        if self.getModelStatus() in _NUMERICAL_TROUBLE:
            self.clearSolver()
            self.configure(simplex_scale_strategy=2, dual_simplex_cost_perturbation_multiplier=1.0)
            self.run()
        return self.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def values(self) -> Floats:
        return np.array(self.getSolution().col_value)

    def has_solution(self) -> bool:
        feasible = highspy.SolutionStatus.kSolutionStatusFeasible
        return self.getInfo().primal_solution_status == int(feasible)


def check(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverFailure(f"HiGHS refused {what}")
