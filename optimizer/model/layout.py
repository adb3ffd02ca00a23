"""Both stages compiled, for one plant and shape."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from optimizer.model.first_stage import build_first_stage
from optimizer.model.matrix import Matrix
from optimizer.model.recourse import SHARED, build_recourse
from optimizer.model.steps import Shape
from optimizer.plant.records import Floats
from petri.case.case import Plant

_LARGE_ROWS = 20_000
_OF_THE_SITE = ("drawn", "served", "owed", "sold_by_state", "state_if_all_on", "state_only_if_on")
"""The constraints that join lines which share no part and no workshop."""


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
            model = build_first_stage(plant, shape)
            self.first, self.shares = Matrix(model), model.time.compiled()
            self.second = Matrix(build_recourse(plant, shape.hours, shape.charges))
        self.shared = np.concatenate([self.first.columns[name].ravel() for name in SHARED])
        """The first stage's columns that stand for the leading columns of the second."""

    @property
    def is_large(self) -> bool:
        """The simplex method's time grows with the square of a model's size."""
        return len(self.first.row_keys) > _LARGE_ROWS

    @cached_property
    def lines(self) -> np.ndarray:
        """By column of a large model: the number of its line, or −1 if it is the site's."""
        from scipy.sparse import coo_array, csgraph  # slow to import

        rows, columns = self.first.pattern
        site_rows = np.concatenate([self.first.rows.get(name, []) for name in _OF_THE_SITE])
        is_own, count = ~np.isin(rows, site_rows), len(self.first.integer)
        size = count + len(self.first.row_keys)
        links = coo_array((is_own[is_own], (count + rows[is_own], columns[is_own])), (size, size))
        group = csgraph.connected_components(links, directed=False)[1][:count]
        return np.where(np.isin(group, group[self.first.columns["quota"]]), group, -1)

    def duals_at(self, part_values: Mapping[str, float]) -> Floats:
        """The first stage's duals, if a part in each buffer were worth this and no row else."""
        keys, duals = self.first.row_keys, np.zeros(len(self.first.row_keys))
        for row in self.first.rows["balance"]:
            duals[row] = -part_values[keys[row][0]]
        return duals
