import numpy as np
import pytest
from pytest import approx
from scipy import stats

from experiments.statistics import cvar, estimate, mean_interval, paired_difference, wilson_interval


def test_the_interval_of_five_values_uses_the_tabulated_t():
    half = 2.776 * np.sqrt(2.5 / 5)
    assert mean_interval([1, 2, 3, 4, 5]) == approx((3 - half, 3 + half), abs=1e-3)


def test_one_value_has_no_interval_and_no_significance():
    assert estimate([7]).as_json()["ci95"] is None
    assert not paired_difference([7], [1]).significant


def test_the_tails_of_one_to_a_hundred():
    found = estimate(range(1, 101))
    assert (found.p05, found.p95, found.cvar05, found.cvar95) == approx((5.95, 95.05, 3, 98))


def test_the_value_on_the_boundary_of_the_tail_counts_in_part():
    assert cvar(range(1, 31)) == approx((1 + 0.5 * 2) / 1.5)
    assert cvar([4, 9, 2]) == approx(2)


def test_pairing_finds_a_small_gain_among_very_different_days():
    rng = np.random.default_rng(0)
    days = rng.normal(1000, 300, 20)
    better = days + rng.normal(5, 1, 20)
    found = paired_difference(better, days)
    assert found.significant
    assert found.ci95 == approx(tuple(stats.ttest_rel(better, days).confidence_interval()))
    assert found.relative == approx(better.mean() / days.mean() - 1)


def test_rounding_noise_is_no_difference():
    assert not paired_difference([0.1 + 0.2] * 9, [0.3] * 9).significant


@pytest.mark.parametrize(("successes", "trials"), [(0, 20), (1, 29), (81, 263), (50, 50)])
def test_wilson_interval_matches_scipy(successes, trials):
    expected = stats.binomtest(successes, trials).proportion_ci(method="wilson")
    assert wilson_interval(successes, trials) == approx(tuple(expected))
