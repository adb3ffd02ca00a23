"""Both stages compiled, for one plant and shape."""

import gc
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce

import numpy as np

from optimizer.model.first_stage import Shape, build_first_stage
from optimizer.model.matrix import Indices, Matrix
from optimizer.model.recourse import SHARED, build_recourse
from optimizer.plant.records import Floats
from petri.case.case import Plant


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pyomo makes many small objects, and scanning them takes a third of the time to build."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Layout:
    def __init__(self, plant: Plant, shape: Shape) -> None:
        self.shape = shape
        with _collector_paused():
            self.first = Matrix(build_first_stage(plant, shape))
            self.second = Matrix(build_recourse(plant, shape.hours, shape.charges))
        self.shared = np.concatenate([self.first.columns[name].ravel() for name in SHARED])
        """The first stage's columns that stand for the leading columns of the second."""

    def next_columns_and_rows(self, axes: Collection[str]) -> tuple[Indices, Indices]:
        """The first stage's twins, a step later on each of these axes of time."""
        columns, rows = (
            reduce(np.take, (steps[axis] for axis in axes))
            for steps in (self.first.next_column, self.first.next_row)
        )
        return columns, rows

    def duals_at(self, part_values: Mapping[str, float]) -> Floats:
        """The first stage's duals, if a part in each buffer were worth this and no row else."""
        keys, duals = self.first.row_keys, np.zeros(len(self.first.row_keys))
        for name in ("balance", "handing", "block_balance"):
            for row in self.first.rows.get(name, ()):
                duals[row] = -part_values[keys[row] if name == "handing" else keys[row][0]]
        return duals
