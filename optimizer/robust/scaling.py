"""A change of units that brings a problem's numbers near 1, whatever units it was written in.

A solver's tolerances are absolute, so without this a demand of 1e-8 would count as met by nothing.
Every factor is a power of two, which loses no digits.
"""

from dataclasses import replace
from statistics import median_high, median_low

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from optimizer.robust.problem import Columns, Problem, Vector

# Exponents of two, as all sizes in this module are.
ROUNDING_NOISE = -33
SMALLEST_SCALED = -7

REWEIGHTINGS = 4


def rescale(problem: Problem, xi_size: Vector) -> Problem:
    """The same problem in better units. `xi_size` is the largest magnitude of each ξ."""
    rows = problem.rows
    sizes = rows.matrix(np.abs(rows.value) * np.r_[1.0, xi_size][rows.factor])
    row_scale, unit = balance(sizes, problem.columns)
    cost = problem.cost * unit
    priced = 1 + np.flatnonzero(cost[1:])
    cost_unit = 2.0 ** round(_typical(*np.log2(np.abs([cost[priced], problem.cost[priced]]))))
    # A steep penalty would turn the tolerance on its variable's bound into money.
    steepness = np.where(problem.columns.integer, 1.0, np.maximum(1.0, np.abs(cost / cost_unit)))
    unit /= 2.0 ** (np.log2(steepness) // 2)
    return replace(
        problem,
        columns=problem.columns.in_units(unit),
        rows=rows.scaled(row_scale, unit),
        cost=problem.cost * unit / cost_unit,
        cost_unit=problem.cost_unit * cost_unit,
    )


def balance(matrix: sparse.csr_array, columns: Columns) -> tuple[Vector, Vector]:
    """A factor for each row and a unit for each column.

    The coefficients of the continuous columns settle these up to one factor for each connected
    part of the matrix. That part's constants, integer terms and bounds settle the factor.
    """
    height, width = matrix.shape
    entries = matrix.tocoo()
    entries.eliminate_zeros()
    row, column, size = entries.row, entries.col, np.log2(np.abs(entries.data))
    free = ~columns.integer[column]
    ends = np.column_stack([row[free], height + column[free]]).ravel()
    incidence = sparse.csr_array(
        (np.ones(len(ends)), (np.arange(len(ends)) // 2, ends)), (len(ends) // 2, height + width)
    )
    power = _fit_ignoring_outliers(incidence, -size[free])

    bound = np.abs(np.r_[columns.lower, columns.upper])
    telling = np.isfinite(bound) & (bound > 0) & ~np.tile(columns.integer, 2)
    bounded = height + np.flatnonzero(telling) % width
    written = np.r_[size[~free], np.log2(bound[telling])]
    amounts = written + np.r_[power[row[~free]], -power[bounded]]
    _, part = connected_components(incidence.T @ incidence, directed=False)
    owner = part[np.r_[row[~free], bounded]]
    shift = np.zeros(height + width)
    for index in np.unique(owner):
        shift[index] = _typical(amounts[owner == index], written[owner == index])
    row_power, column_power = (power - shift[part])[:height], (power + shift[part])[height:]
    return 2.0 ** np.round(row_power), 2.0 ** np.round(column_power)


def _fit_ignoring_outliers(matrix: sparse.csr_array, target: Vector) -> Vector:
    """Least squares, reweighted towards least absolute error."""
    weight, fit = np.ones(len(target)), np.zeros(matrix.shape[1])
    for _ in range(REWEIGHTINGS if len(target) else 0):
        fit = lsqr(sparse.diags_array(weight) @ matrix, weight * target, x0=fit)[0]
        weight = np.maximum(1.0, np.abs(matrix @ fit - target)) ** -0.5
    return fit


def _typical(sizes: Vector, as_written: Vector) -> float:
    """The median, held down so that a crowd of big-Ms cannot push real data under a tolerance."""
    if not len(sizes):
        return 0.0
    is_noise = (sizes < median_high(sizes) + ROUNDING_NOISE) & (as_written < ROUNDING_NOISE)
    real = sizes[~is_noise]
    return float(min(median_low(real), real.min() - SMALLEST_SCALED))
