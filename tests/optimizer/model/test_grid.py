"""The steps after the horizon, against a count hour by hour."""

import numpy as np
import pytest

from optimizer.model.grid import Grid
from optimizer.model.steps import Part, Shares


@pytest.mark.parametrize("seed", range(5))
def test_a_share_is_the_mean_over_the_hours_in_which_work_may_begin(seed):
    rng = np.random.default_rng(seed)
    grid = Grid(np.cumsum([0, 1, 1, *rng.integers(1, 9, 5)]))

    def hours(step, part):
        every = range(*grid.edges[step : step + 2])
        return {Part.ALL: every, Part.FIRST_HOUR: every[:1], Part.LAST_HOUR: every[-1:]}[part]

    for _ in range(50):
        step, other, source, target = *rng.integers(0, 7, 2), *rng.integers(0, 3, 2)
        lags = range(first := rng.integers(-4, 9), first + rng.integers(1, 6))
        counts = [sum(h + n in hours(other, target) for n in lags) for h in hours(step, source)]
        table = np.array([[step, other, lags.start, lags.stop, source, target, -1]]).T
        assert Shares(table).on(grid, np.ones((1, 7))) == pytest.approx(np.mean(counts))
