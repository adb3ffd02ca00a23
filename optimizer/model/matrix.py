"""A Pyomo model compiled once into arrays, to be refilled with each hour's data in microseconds.

Whatever changes between plans is declared as a variable of the block `model.given`, and stands
in the model as a parameter would. Fix those variables and any Pyomo solver reads the same model.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyomo.core import Constraint, Var
from pyomo.core.expr import (
    DivisionExpression,
    EqualityExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    native_numeric_types,
)

from optimizer.plant.records import Floats

Indices = NDArray[np.int32]
Given = Mapping[str, ArrayLike]
Affine = list[tuple[int, float]]
"""Σ coefficient · datum, where datum 0 is the constant 1."""

Sides = tuple[float, float]
Label = tuple[object, int]
"""What an element is, and its step."""

Products = defaultdict[tuple[int, int], float]
"""The factor of each column times each datum."""

ONE, _NO_COLUMN = 0, -1
_TIME = ("hours", "blocks", "steps")


@dataclass(frozen=True)
class Program:
    """min cost·x + offset, with lower ≤ x ≤ upper and row_lower ≤ Ax ≤ row_upper. A is by rows."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: Indices
    indices: Indices
    values: Floats

    @property
    def entry_rows(self) -> Indices:
        return np.repeat(np.arange(len(self.row_lower), dtype=np.int32), np.diff(self.starts))

    def joined(self, other: "Program", shared: Indices) -> "Program":
        """With the other's rows, at no cost. Its leading columns are the `shared` ones here."""
        own = len(other.cost) - len(shared)
        numbers = np.concatenate([shared, len(self.cost) + np.arange(own, dtype=np.int32)])
        return Program(
            np.append(self.cost, np.zeros(own)),
            self.offset,
            np.append(self.lower, other.lower[len(shared) :]),
            np.append(self.upper, other.upper[len(shared) :]),
            np.append(self.row_lower, other.row_lower),
            np.append(self.row_upper, other.row_upper),
            np.append(self.starts, other.starts[1:] + self.starts[-1]),
            np.append(self.indices, numbers[other.indices]),
            np.append(self.values, other.values),
        )

    def priced_in(self, prices: Floats) -> "Program":
        """With the leading rows dropped from the objective at these prices: where they hold with
        no slack, it has the same value. A price above 0 is on a row's lower side."""
        prices = np.pad(prices, (0, len(self.row_lower) - len(prices)))
        paid = np.bincount(self.indices, self.values * prices[self.entry_rows], len(self.cost))
        sides = np.select([prices > 0, prices < 0], [self.row_lower, self.row_upper], 0)
        return replace(self, cost=self.cost - paid, offset=self.offset + float(prices @ sides))

    def part(self, rows: NDArray[np.bool_], columns: NDArray[np.bool_]) -> "Program":
        """These rows and columns alone."""
        row = self.entry_rows
        kept = rows[row] & columns[self.indices]
        sizes = np.bincount(row[kept], minlength=len(rows))[rows]
        return Program(
            self.cost[columns],
            self.offset,
            *(self.lower[columns], self.upper[columns], self.row_lower[rows], self.row_upper[rows]),
            np.append(0, sizes.cumsum()).astype(np.int32),
            (columns.cumsum() - 1)[self.indices[kept]].astype(np.int32),
            self.values[kept],
        )


class Times:
    """Where a model's columns, or its rows, stand in time."""

    def __init__(self, labels: list[Label]) -> None:
        kinds: dict[object, int] = {}
        self.kind = np.array([kinds.setdefault(what, len(kinds)) for what, _ in labels], int)
        self.step = np.array([step for _, step in labels], int)
        """−1 for one that has none."""
        self._table = np.full((len(kinds), self.step.max(initial=0) + 2), -1, np.int32)
        self._table[self.kind, self.step] = np.arange(len(labels))

    def twins(self, steps: NDArray[np.intp]) -> Indices:
        """For each in step t, the like one in `steps[t]`; itself if there is none."""
        found = self._table[self.kind, np.append(steps, -1)[self.step]]
        return np.where(found < 0, np.arange(len(found)), found).astype(np.int32)


class Matrix:
    def __init__(self, model: Any) -> None:
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._keys: dict[int, tuple[int, int]] = {}
        """Of each variable and datum, by its `id`."""
        for symbol in model.given.component_objects(Var):
            self._shapes[symbol.local_name] = _shape(symbol)
            for element in symbol.values():
                self._keys[id(element)] = _NO_COLUMN, len(self._keys) + 1

        self.columns: dict[str, Indices] = {}
        """The columns of each variable, in the shape of its index sets."""
        self.keys: dict[str, list[Any]] = {}
        """The members of each variable's first index set."""
        variables: list[Any] = []
        labels = []
        for symbol in model.component_objects(Var, descend_into=False):
            numbers = np.arange(len(symbol), dtype=np.int32) + len(variables)
            self.columns[symbol.local_name] = numbers.reshape(_shape(symbol))
            if symbol.is_indexed():
                self.keys[symbol.local_name] = list(next(symbol.index_set().subsets()))
            variables += symbol.values()
            labels += _labels(symbol)
        self._keys |= {id(variable): (i, ONE) for i, variable in enumerate(variables)}
        self.integer = np.array([v.is_integer() for v in variables], dtype=bool)
        lower, upper = np.array([v.bounds for v in variables], float).T  # None becomes NaN
        self._lower, self._upper = np.fmax(lower, -np.inf), np.fmin(upper, np.inf)
        self.column_times = Times(labels)

        terms, offset = self._split((model.cost.expr, 1.0))
        self._cost = _Numbers([terms.get(i, []) for i in range(len(variables))] + [offset])
        self._compile_rows(model)

    @property
    def pattern(self) -> tuple[Indices, Indices]:
        """The row and the column of each entry."""
        return np.repeat(np.arange(len(self.row_keys)), np.diff(self._starts)), self._indices

    def fill(self, given: Given) -> Program:
        arrays = [
            np.broadcast_to(given[name], shape).ravel() for name, shape in self._shapes.items()
        ]
        data = np.concatenate([[1.0], *arrays])
        lower, upper = self._lower.copy(), self._upper.copy()
        least, most = _shifted(self._bound_sides, self._bound_shifts.at(data))
        np.maximum.at(lower, self._bounded, least)
        np.minimum.at(upper, self._bounded, most)
        row_lower, row_upper = _shifted(self._row_sides, self._row_shifts.at(data))
        cost = self._cost.at(data)
        values = self._entries.at(data)
        return Program(
            cost[:-1],
            cost[-1],
            lower,
            upper,
            row_lower,
            row_upper,
            self._starts,
            self._indices,
            values,
        )

    def _compile_rows(self, model: Any) -> None:
        """A constraint on one variable alone becomes its bound."""
        rows: list[tuple[dict[int, Affine], Sides, Affine]] = []
        bounds: list[tuple[int, Sides, Affine]] = []
        labels = []
        self.rows: dict[str, Indices] = {}
        self.row_keys: list[Any] = []
        """Each row's index in its constraint."""
        for symbol in model.component_objects(Constraint):
            first = len(rows)
            for label, (key, row) in zip(_labels(symbol), symbol.items(), strict=True):
                less, more = row.expr.args
                sides = (0.0 if type(row.expr) is EqualityExpression else -np.inf, 0.0)
                terms, shift = self._split((less, 1.0), (more, -1.0))
                if len(terms) == 1 and [datum for datum, _ in terms[min(terms)]] == [ONE]:
                    factor = terms[min(terms)][0][1]
                    least, most = sorted(side / factor for side in sides)
                    bounds.append((min(terms), (least, most), [(d, c / factor) for d, c in shift]))
                else:
                    rows.append((terms, sides, shift))
                    labels.append(label)
                    self.row_keys.append(key)
            self.rows[symbol.local_name] = np.arange(first, len(rows), dtype=np.int32)
        self._bounded = np.array([column for column, _, _ in bounds], dtype=int)
        self._bound_sides = np.array([sides for _, sides, _ in bounds], float).reshape(-1, 2)
        self._bound_shifts = _Numbers([shift for _, _, shift in bounds])
        self._row_sides = np.array([sides for _, sides, _ in rows], float).reshape(-1, 2)
        self._row_shifts = _Numbers([shift for _, _, shift in rows])
        self._starts = np.cumsum([0] + [len(terms) for terms, _, _ in rows], dtype=np.int32)
        self._indices = np.array([column for terms, _, _ in rows for column in terms], np.int32)
        self._entries = _Numbers([entry for terms, _, _ in rows for entry in terms.values()])
        self.row_times = Times(labels)

    def _split(self, *signed: tuple[Any, float]) -> tuple[dict[int, Affine], Affine]:
        """Of a sum of expressions with their factors: each column's coefficient, and the rest."""
        products: Products = defaultdict(float)
        for expression, factor in signed:
            self._expand(expression, factor, products)
        terms: dict[int, Affine] = defaultdict(list)
        for (column, datum), factor in products.items():
            if factor:
                terms[column].append((datum, factor))
        return terms, terms.pop(_NO_COLUMN, [])

    def _expand(self, node: Any, factor: float, into: Products) -> None:
        """Pyomo's own expansion allows for any expression, and takes five times as long."""
        kind = type(node)
        if (key := self._keys.get(id(node))) is not None:
            into[key] += factor
        elif kind in native_numeric_types:
            into[_NO_COLUMN, ONE] += factor * node
        elif kind is MonomialTermExpression:
            into[self._keys[id(node.args[1])]] += factor * node.args[0]
        elif isinstance(node, SumExpression):
            for term in node.args:
                self._expand(term, factor, into)
        elif kind is NegationExpression:
            self._expand(node.args[0], -factor, into)
        elif kind is DivisionExpression:
            self._expand(node.args[0], factor / node.args[1], into)
        elif kind is ProductExpression:
            self._multiply(node, factor, into)
        else:
            raise ValueError(f"not a sum of products: {node}")

    def _multiply(self, node: Any, factor: float, into: Products) -> None:
        left: Products = defaultdict(float)
        right: Products = defaultdict(float)
        self._expand(node.args[0], factor, left)
        self._expand(node.args[1], 1.0, right)
        for ((column, datum), a), ((other, second), b) in product(left.items(), right.items()):
            if _NO_COLUMN not in (column, other) or ONE not in (datum, second):
                raise ValueError(f"not linear in the decisions and in the data: {node}")
            into[max(column, other), max(datum, second)] += a * b


class _Numbers:
    """A vector whose every element is affine in the data."""

    def __init__(self, elements: list[Affine]) -> None:
        self._size = len(elements)
        self._element = np.repeat(np.arange(self._size), [len(terms) for terms in elements])
        self._datum = np.array([datum for terms in elements for datum, _ in terms], dtype=int)
        self._factor = np.array([factor for terms in elements for _, factor in terms], dtype=float)

    def at(self, data: Floats) -> Floats:
        products = self._factor * data[self._datum]
        return np.bincount(self._element, products, self._size).astype(float)


def _shifted(sides: Floats, shift: Floats) -> Floats:
    """The lower and the upper sides. An open side stays open, even where a datum is infinite."""
    return np.subtract(sides.T, shift, out=sides.T.copy(), where=np.isfinite(sides.T))


def _shape(symbol: Any) -> tuple[int, ...]:
    return tuple(len(axis) for axis in symbol.index_set().subsets()) if symbol.is_indexed() else ()


def _labels(symbol: Any) -> list[Label]:
    """Time is always the last index."""
    name = symbol.local_name
    if not symbol.is_indexed() or list(symbol.index_set().subsets())[-1].local_name not in _TIME:
        return [((name, key), -1) for key in symbol]
    return [((name, key[:-1]), key[-1]) if type(key) is tuple else (name, key) for key in symbol]
