"""The worst case of a battery that cannot see ahead, against one LP over the tree of scenarios."""

from itertools import product

import numpy as np
import pytest

from optimizer.recourse.causal import WorstCostToGo
from optimizer.recourse.stage import SecondStage
from tests.optimizer.brute_force import Lp, second_stage
from tests.optimizer.tiny import finely_metered, random_site


def on_the_tree(plant, state, outlook, load_kwh, peak_kw):
    """Scenarios that have been alike so far leave the same charge."""
    hours, steps, lp = len(outlook), plant.grid.intervals_per_hour, Lp()
    load, peak = [lp.var(kwh, kwh) for kwh in load_kwh], [lp.var(kw, kw) for kw in peak_kw[:, 0]]
    worst, by_past = lp.var(None), {}
    for low, swing in product(product((0, 1), repeat=hours), product((0, 1, -1), repeat=hours)):
        if (
            sum(low) <= plant.pv.budget_hours
            and sum(map(abs, swing)) <= plant.regulation.budget_hours
        ):
            charges = []
            cost = second_stage(
                lp, plant, state, outlook, load, peak, (low, swing), charges=charges
            )
            lp.at_most.append(([*cost, (worst, -1)], 0))
            for hour in range(1, hours + 1):
                charge = charges[hour * steps - 1]
                first = by_past.setdefault((low[:hour], swing[:hour]), charge)
                lp.equal.append(([(charge, 1), (first, -1)], 0))
    return lp.minimise([(worst, 1)]).fun


@pytest.mark.parametrize("seed", range(40))
def test_the_backward_recursion_equals_the_tree(seed):
    site = random_site(seed, 3)
    if seed >= 32:
        peak_kw = np.random.default_rng(seed).uniform(0, 25, (2, 2))
        site = (*finely_metered(seed, *site[:3]), site[3], peak_kw)
    found = WorstCostToGo(SecondStage.of(*site[:3]), *site[3:]).opening_cost
    assert found == pytest.approx(on_the_tree(*site), abs=1e-5)
