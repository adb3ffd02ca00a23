"""Which of a plan's decisions are whole, and in what order a dive rounds them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.model.matrix import Indices, Matrix
from petri.case.case import Plant

_KINDS = ("job", "quota", "on", "warm", "shipped")
"""Within a step. A job switches its option on, and an option warms its workshop."""
_BATCH_LOAD = 0.8


class Wholes(NamedTuple):
    """Each array has a value for each of some integer columns."""

    columns: Indices
    step: NDArray[np.int64]
    kind: NDArray[np.int64]
    workshop: NDArray[np.int64]
    option: NDArray[np.int64]
    """−1 for a column that is no option's."""
    is_lumpy: NDArray[np.bool_]
    """Whether a fraction of it cannot be made up for by running at a lower rate."""
    in_window: NDArray[np.bool_]
    """The others may stay fractions."""

    @classmethod
    def of(cls, plant: Plant, first: Matrix) -> "Wholes":
        shops, rows = list(plant.workshops), []
        for rank, name in enumerate(_KINDS):
            for key, columns in zip(first.keys[name], first.columns[name], strict=True):
                owner = key if isinstance(key, str) else key[0]
                of_whom = (shops.index(owner) if name == "warm" else -1, -1, False)
                if name in ("job", "quota", "on") and owner in plant.options:
                    unit = plant.equipment[owner]
                    is_lumpy = name != "on" or unit.min_load > _BATCH_LOAD
                    of_whom = shops.index(str(unit.workshop)), plant.options.index(owner), is_lumpy
                rows += [(column, rank, *of_whom) for column in columns[first.integer[columns]]]
        columns, kind, workshop, option, lumpy = np.reshape(rows, (-1, 5)).T.astype(np.int64)
        step, every = first.column_times.step[columns], np.full(len(columns), True)
        return cls(columns.astype(np.int32), step, kind, workshop, option, lumpy > 0, every)

    @classmethod
    def each_alone(cls, columns: Indices, steps: NDArray[np.int64]) -> "Wholes":
        """Any columns, which exclude no other."""
        zero, own = np.zeros(len(columns), np.int64), np.arange(len(columns))
        return cls(columns, steps, zero, own, zero - 1, zero > 0, zero == 0)

    def only(self, is_kept: NDArray[np.bool_]) -> "Wholes":
        return self._replace(**{name: array[is_kept] for name, array in self._asdict().items()})

    def within(self, window_hours: int) -> "Wholes":
        """A workshop's state is whole on every step: one shut-down can cost days."""
        return self._replace(
            in_window=(self.step < window_hours) | (self.kind == _KINDS.index("warm"))
        )
