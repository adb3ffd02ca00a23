"""A two-stage robust problem as matrices: min over x, max over ξ, min over y, of cost·(x, y).

The first column is the constant 1, so every row reads "≥ 0" or "= 0", and a decision whose first
entry is 0 is a direction. The first-stage columns x follow it, then the recourse columns y.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Rows:
    """Sums of terms value · (1, ξ)[factor] · (1, x, y)[column]. No ξ multiplies a y."""

    row: Indices
    factor: Indices
    column: Indices
    value: Vector
    equal: Mask
    """For each row, whether it is "= 0" rather than "≥ 0"."""
    width: int

    @property
    def ceiling(self) -> Vector:
        return np.where(self.equal, 0.0, np.inf)

    def matrix(self, values: Vector | None = None) -> sparse.csr_array:
        """The terms, or other values in their place, summed by row and column."""
        entries = self.value if values is None else values, (self.row, self.column)
        return sparse.csr_array(entries, shape=(len(self.equal), self.width))

    def in_scenario(self, xi: Vector) -> sparse.csr_array:
        """The rows as linear in (1, x, y): the coupling to x stays symbolic (Definition 3)."""
        return self.matrix(self.value * np.r_[1.0, xi][self.factor])

    def at_decision(self, decision: Vector, uncertain: int) -> sparse.csr_array:
        """The rows without their recourse terms, as linear in (1, ξ)."""
        known = np.r_[decision, np.zeros(self.width - len(decision))]
        entries = self.value * known[self.column], (self.row, self.factor)
        return sparse.csr_array(entries, shape=(len(self.equal), 1 + uncertain))

    def scaled(self, row_scale: Vector, column_unit: Vector) -> "Rows":
        return replace(self, value=self.value * row_scale[self.row] * column_unit[self.column])


@dataclass(frozen=True)
class Columns:
    names: tuple[str, ...]
    """Empty for a column that is not one of the user's variables."""
    lower: Vector
    upper: Vector
    integer: Mask
    """True for the constant too, since neither can change its unit."""
    unit: Vector
    """The user's value of a variable is its column's value times this."""

    def in_units(self, unit: Vector) -> "Columns":
        return replace(
            self, lower=self.lower / unit, upper=self.upper / unit, unit=self.unit * unit
        )

    def bounds(self, constant: float) -> tuple[Vector, Vector]:
        """The bounds on a point (constant 1) or on a direction (constant 0)."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[np.isfinite(lower)] *= constant
        upper[np.isfinite(upper)] *= constant
        return lower, upper


@dataclass(frozen=True)
class Problem:
    columns: Columns
    first_stage: int
    """How many columns are settled before ξ is known, the constant among them."""
    rows: Rows
    second_stage: Mask
    """For each row, whether it is repeated in every scenario."""
    cost: Vector
    cost_unit: float
    """The user's objective is the cost times this: negative for a maximisation."""
