"""Time in the model. What is begun in one step may take effect in later ones.

A job of three hours that starts in the hour from 22:00 is done in the hour from 00:00. Of those
that start evenly in a block from 00:00 to 08:00, three quarters are done in it, and the rest in
the next. Between hours such a share is a constant. Where a block is involved, it is a datum.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from itertools import groupby
from typing import Any

import numpy as np
from pyomo.core import Set, VarList

from optimizer.model.grid import Grid
from optimizer.plant.records import Floats

Model = Any


@dataclass(frozen=True)
class Shape:
    """The sizes of one compiled model."""

    hours: int
    lanes: tuple[int, ...]
    """For each product, the orders that can be open at once."""
    charges: int = 0
    blocks: int = 0
    reach: int = 0
    """The most blocks by which anything takes effect later."""
    is_hedged: bool = False


class Part(IntEnum):
    """Of a step."""

    ALL = 0
    FIRST_HOUR = 1
    LAST_HOUR = 2


class Steps:
    def __init__(self, model: Model, shape: Shape) -> None:
        self._shape, self._given, self.end = shape, model.given, shape.hours + shape.blocks
        model.hours = Set(initialize=range(shape.hours))
        model.blocks = Set(initialize=range(shape.hours, self.end))
        model.steps = Set(initialize=range(self.end))
        model.given.share = VarList()
        self._symbols: dict[tuple[int, ...], Any] = {}

    def after(
        self,
        step: int,
        by_lag: Mapping[int, float],
        source: Part = Part.ALL,
        target: Part = Part.ALL,
        yield_row: int = -1,
    ) -> Iterator[tuple[int, Any]]:
        """(step, amount) for a unit that is begun evenly in the `source` part of this step, and
        has an effect of `by_lag[n]` in the hour that is n later. Only effects in a step's `target`
        part count. With no blocks, the step `end` takes what comes after the horizon.

        With a `yield_row`, only that machine's good parts count.
        """
        hours, amounts = self._shape.hours, defaultdict[int, Any](int)
        scale = 1 if yield_row < 0 else self._given.yield_rate[yield_row, step]
        for (weight, _), run in groupby(enumerate(by_lag), lambda n: (by_lag[n[1]], n[1] - n[0])):
            lags = [lag for _, lag in run]
            for lag in lags if step < hours else ():
                if step + lag >= 0 and (step + lag < hours or not self._shape.blocks):
                    amounts[min(step + lag, hours)] += weight * scale
            if step >= hours and lags == [0] and source == target == Part.ALL:
                amounts[step] += weight * scale
                continue
            for other in self._in_doubt(step, lags[0], lags[-1]):
                key = (step, other, lags[0], lags[-1] + 1, source, target, yield_row)
                if key not in self._symbols:
                    self._symbols[key] = self._given.share.add()
                amounts[other] += weight * self._symbols[key]
        return iter(amounts.items())

    def _in_doubt(self, step: int, first: int, last: int) -> range:
        """The steps that these lags may reach, depending on the blocks' lengths."""
        hours, reach = self._shape.hours, self._shape.reach
        if step < hours:
            return range(hours, min(step + last + 1, hours + reach + 1, self.end))
        back = step + first if step - reach < hours else step + max(first, -reach)
        return range(max(min(back, step), 0), min(step + min(max(last, 0), reach) + 1, self.end))

    def compiled(self) -> "Shares":
        return Shares(np.array(list(self._symbols), int).reshape(-1, 7).T)


@dataclass(frozen=True)
class Shares:
    """How to work out the data of `Steps.after`."""

    table: np.ndarray

    def on(self, grid: Grid, yields: Floats) -> Floats:
        """`yields` are by machine and step."""
        step, other, first, end, source, target, row = self.table
        begins, ends = _span(grid, step, source)

        def pairs_before(hour: np.ndarray) -> np.ndarray:
            """Of an hour of the source and a lag, those that take effect before this hour."""
            ramp = np.maximum(hour - [begins + first, ends + end, begins + end, ends + first], 0)
            return np.array([1, 1, -1, -1]) @ (ramp * (ramp + 1) / 2)

        pairs = np.subtract(*map(pairs_before, reversed(_span(grid, other, target))))
        return pairs / np.maximum(ends - begins, 1) * np.where(row < 0, 1, yields[row, step])


def _span(grid: Grid, step: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    begins, ends = grid.edges[step], grid.edges[step + 1]
    return (
        np.where(part == Part.LAST_HOUR, np.maximum(ends - 1, begins), begins),
        np.where(part == Part.FIRST_HOUR, np.minimum(begins + 1, ends), ends),
    )
