"""The steps of a plan: the horizon's hours, and then blocks of like hours.

A night of eight cheap hours is one block. The cuts of a day depend on that day alone, so they
stay put as the horizon moves on.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.plant.records import Floats, Outlook

_FINE_DAYS, _FINE_BLOCKS, _COARSE_BLOCKS = 2, 5, 3


@dataclass(frozen=True, eq=False)
class Grid:
    edges: NDArray[np.int64]
    """The hour at which each step begins, and the end of the last. A model may have more steps
    than a plan needs. Those come last, and take no time."""

    @cached_property
    def hours(self) -> NDArray[np.int64]:
        """The length of each step."""
        return np.diff(self.edges)

    @cached_property
    def _begins(self) -> NDArray[np.int64]:
        return self.edges[:-1][self.hours > 0]

    def padded(self, steps: int) -> "Grid":
        return Grid(np.pad(self.edges, (0, steps - len(self.hours)), "edge"))

    def step_of(self, hour: ArrayLike) -> NDArray[np.intp]:
        """The last step stands for all later hours."""
        return np.searchsorted(self.edges[1:-1], hour, "right")

    def summed(self, hourly: ArrayLike) -> Floats:
        """The last axis, by step."""
        sums = np.add.reduceat(np.asarray(hourly, float), self._begins, axis=-1)
        padded = np.zeros((*sums.shape[:-1], len(self.hours)))
        padded[..., : len(self._begins)] = sums
        return padded

    def mean(self, hourly: ArrayLike) -> Floats:
        return self.summed(hourly) / self.hours.clip(1)

    def first(self, hourly: ArrayLike) -> Floats:
        """The value of each step's first hour."""
        return np.take(hourly, self.edges[:-1], -1, mode="clip") * (self.hours > 0)

    def last(self, hourly: ArrayLike) -> Floats:
        return np.take(hourly, self.edges[1:] - 1, -1) * (self.hours > 0)


def lay_grid(
    sight: Outlook, days: np.ndarray, horizon: int, regime: np.ndarray, cuts: Iterable[int]
) -> Grid:
    """A block never spans a midnight, one of the `cuts`, or a change in a row of `regime`, such as
    what is open or billed. The hours of work are then split by price."""
    midnights = [0, *(np.flatnonzero(np.diff(days)) + 1).tolist(), len(sight)]
    edges = {*midnights, *cuts, *(np.flatnonzero(np.diff(regime).any(axis=0)) + 1).tolist()}
    price, worked = sight.price.round(9).tolist(), np.any(list(sight.available.values()), axis=0)
    later_days = [(first, end) for first, end in pairwise(midnights) if end > horizon]
    for day, (first, end) in enumerate(later_days):
        own = sorted(edge - first for edge in edges if first <= edge <= end)
        spans = tuple((a, b) for a, b in pairwise(own) if worked[first + a])
        count = _FINE_BLOCKS if day < _FINE_DAYS else _COARSE_BLOCKS
        edges |= {first + cut for cut in _price_cuts(tuple(price[first:end]), spans, count)}
    later = sorted(edge for edge in edges if horizon < edge <= len(sight))
    return Grid(np.array([*range(horizon + 1), *later]))


@lru_cache(maxsize=512)
def _price_cuts(
    price: tuple[float, ...], spans: tuple[tuple[int, int], ...], count: int
) -> list[int]:
    """Split again and again where that explains most of the prices' variance."""
    total, pieces, cuts = np.cumsum([0, *price]).tolist(), list(spans), []

    def explained(a: int, b: int) -> float:
        return (total[b] - total[a]) ** 2 / (b - a)

    while len(pieces) < count:
        gains = (
            (explained(a, cut) + explained(cut, b) - explained(a, b), a, cut, b)
            for a, b in pieces
            for cut in range(a + 1, b)
        )
        gain, a, cut, b = max(gains, default=(0.0, 0, 0, 0))
        if gain < 1e-12:
            break
        pieces = [*(piece for piece in pieces if piece != (a, b)), (a, cut), (cut, b)]
        cuts.append(cut)
    return cuts
