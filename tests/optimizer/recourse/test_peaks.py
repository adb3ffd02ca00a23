from dataclasses import replace

import numpy as np
import pytest

from optimizer.recourse.oracle import worst_case
from optimizer.recourse.peaks import forecast_peaks_kw
from optimizer.recourse.stage import SecondStage
from tests.optimizer.tiny import finely_metered, random_site


@pytest.mark.parametrize("seed", range(12))
def test_no_other_peaks_are_cheaper_than_the_lps(seed):
    *site, load_kwh, _ = random_site(seed, 2)
    stage = replace(SecondStage.of(*finely_metered(seed, *site)), pv_budget=0, swing_budget=0)

    def cost_under(peak_kw):
        return worst_case(stage, load_kwh, peak_kw).cost

    best_kw = forecast_peaks_kw(stage, load_kwh)
    steps_kw = np.random.default_rng(seed).normal(0, [[[0.3]], [[3]]] * 6, (12, 2, 1))
    rivals = best_kw + steps_kw * [1, 0]
    best, *others = (
        stage.peaks.cost(kw) + cost_under(kw)
        for kw in np.maximum([best_kw, *rivals], stage.peaks.paid_kw)
    )
    assert best <= min(others) + 1e-6
