"""An LP of which HiGHS sees only what its bounds leave open.

With most switches held, most rows are bounds or can never bind. HiGHS would find that too, but
only on a cold solve, and in more time than solving what is left takes.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from optimizer.model.matrix import Indices, Program
from optimizer.plant.records import Floats
from optimizer.search.highs import WARM_LP, Outcome, Solver

_ROUNDS = 5
_SLACK = 1e-6


class NarrowLp:
    """Bounds may change as on a `Solver`. Only one that widens makes it start again."""

    def __init__(self, program: Program, guess: Floats | None = None) -> None:
        """`guess` is at the leading columns' values."""
        self.program, self.guess = program, guess
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        self._solver: Solver | None = None
        self._left: Program
        self._is_open: NDArray[np.bool_]
        self._widest: tuple[Floats, Floats]
        """The bounds that it was narrowed for."""
        self._passed: tuple[Floats, Floats]
        """Those that HiGHS has."""

    def append(self, other: Program, shared: Indices) -> None:
        program, count = self.program.joined(other, shared), len(self._lower)
        self._lower = np.append(self._lower, program.lower[count:])
        self._upper = np.append(self._upper, program.upper[count:])
        self.program, self._solver = program, None

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats | float) -> None:
        self._lower[columns], self._upper[columns] = lower, upper

    def without(self, is_held: NDArray[np.bool_], values: Floats) -> "NarrowLp":
        """With some leading columns held, and the rows that have no others left out."""
        held = np.flatnonzero(is_held)
        lower, upper, program = self._lower.copy(), self._upper.copy(), self.program
        lower[held] = upper[held] = values[held]
        is_free = ~np.pad(is_held, (0, len(lower) - len(is_held)))
        rows = np.bincount(program.entry_rows, is_free[program.indices], len(program.row_lower)) > 0
        program = replace(program, lower=lower, upper=upper)
        return NarrowLp(program.part(rows, np.full(len(lower), True)))

    def solve(self, seconds: float = math.inf) -> Outcome:
        if not (self._solver and self._still_serves()) and not self._narrow():
            return Outcome.INFEASIBLE
        assert self._solver
        lower = np.maximum(self._lower, self._left.lower)[self._is_open]
        upper = np.minimum(self._upper, self._left.upper)[self._is_open]
        if (lower > upper + _SLACK).any():
            return Outcome.INFEASIBLE
        lower = np.minimum(lower, upper)
        changed = np.flatnonzero((lower != self._passed[0]) | (upper != self._passed[1]))
        self._solver.set_bounds(changed.astype(np.int32), lower[changed], upper[changed])
        self._passed = lower, upper
        return self._solver.solve(seconds)

    @property
    def objective(self) -> float:
        assert self._solver
        return self._solver.objective

    @property
    def values(self) -> Floats:
        assert self._solver
        values = self._left.lower.copy()
        values[self._is_open] = self._solver.values
        return values

    def _still_serves(self) -> bool:
        """Whether no bound is wider than it was, and every column taken out keeps its value."""
        is_wider = (self._lower < self._widest[0] - _SLACK) | (
            self._upper > self._widest[1] + _SLACK
        )
        taken_out = self._left.lower
        is_moved = (self._lower > taken_out + _SLACK) | (self._upper < taken_out - _SLACK)
        return not (is_wider | (is_moved & ~self._is_open)).any()

    def _narrow(self) -> bool:
        """False if that shows it to be infeasible."""
        widest = self._lower.copy(), self._upper.copy()
        if self._solver:  # a dive that has stepped back will step forward again
            widest = np.minimum(widest[0], self._widest[0]), np.maximum(widest[1], self._widest[1])
            was_out = ~self._is_open
            widest[0][was_out], widest[1][was_out] = self._lower[was_out], self._upper[was_out]
        left = tightened(replace(self.program, lower=widest[0], upper=widest[1]))
        if left is None:
            return False
        self._widest, self._left, self._is_open = widest, left, left.lower < left.upper
        offset = left.offset + float(left.cost @ np.where(self._is_open, 0, left.lower))
        binds = np.isfinite(left.row_lower) | np.isfinite(left.row_upper)
        part = replace(left, offset=offset).part(binds, self._is_open)
        self._solver, self._passed = Solver(**WARM_LP, presolve="off"), (part.lower, part.upper)
        self._solver.load(part)
        return True


def tightened(program: Program) -> Program | None:
    """The LP with the same optimum, once its fixed columns and its free rows are left out. Their
    values are already in the rows' sides. None if it is infeasible."""
    lower, upper = program.lower.copy(), program.upper.copy()
    low, high = program.row_lower, program.row_upper
    row, column, value = program.entry_rows, program.indices, program.values
    for rounds_left in reversed(range(_ROUNDS)):
        is_open = (lower < upper)[column] & (value != 0)
        fixed = np.where(lower < upper, 0, lower)
        shift = np.bincount(row, value * fixed[column], len(low))
        low, high = low - shift, high - shift
        row, column, value = row[is_open], column[is_open], value[is_open]

        ends = value * lower[column], value * upper[column]
        least = np.bincount(row, np.minimum(*ends), len(low))
        most = np.bincount(row, np.maximum(*ends), len(low))
        if (least > high + _SLACK).any() or (most < low - _SLACK).any():
            return None
        size = np.bincount(row, minlength=len(low))
        low[(least >= low) | (size == 0)], high[(most <= high) | (size == 0)] = -np.inf, np.inf
        if not rounds_left:
            break

        # A row of one column is its bound.
        alone = size[row] == 1
        at, sides = column[alone], (low[row[alone]] / value[alone], high[row[alone]] / value[alone])
        np.maximum.at(lower, at, np.minimum(*sides))
        np.minimum.at(upper, at, np.maximum(*sides))
        if (lower > upper + _SLACK).any():
            return None
        upper = np.maximum(lower, upper)
        low[size == 1], high[size == 1] = -np.inf, np.inf
        binds = (np.isfinite(low) | np.isfinite(high))[row]
        row, column, value = row[binds], column[binds], value[binds]

        # A column that no row and no cost asks to be higher stays at its lower bound.
        is_asked: NDArray[np.bool_] = (program.cost < 0) | np.isinf(lower)
        is_asked[column[np.isfinite(np.where(value > 0, low[row], high[row]))]] = True
        upper = np.where(is_asked, upper, lower)
    return replace(program, lower=lower, upper=upper, row_lower=low, row_upper=high)
