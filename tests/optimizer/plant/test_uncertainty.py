"""The three decision-dependent uncertainties: their numbers, and their effect on a plan."""

import numpy as np
import pytest
from scipy.special import betaincinv

from optimizer.planner import Planner
from optimizer.plant.beta import beta_quantile
from optimizer.plant.uncertainty import by_product_weights, cantelli_margin, dirichlet_interval
from petri.case.dependence import ProductStructure
from sim.calendar.prepare import prepare
from tests.optimizer.brute_force import least_mean_ratio
from tests.plants import small_case


@pytest.mark.parametrize(
    ("gamma1", "gamma2", "epsilon", "kappa"),
    [
        (0, 1, 0.05, 4.358899),
        (0.02, 1.5, 0.05, 5.444251),
        (0.1, 2, 0.05, 6.324555),
        (0.1, 1.2, 0.2, 2.413845),
        (0.5, 1, 0.04, 5),
    ],
)
def test_cantellis_margin_matches_its_table(gamma1, gamma2, epsilon, kappa):
    assert cantelli_margin(gamma1, gamma2, epsilon) == pytest.approx(kappa, abs=1e-6)


@pytest.mark.parametrize(
    ("count", "strength", "interval"),
    [
        (1, 1, (0.004211, 0.641235)),
        (1, 2, (0.003610, 0.709579)),
        (0, 1, (0, 1 - 0.025 ** (1 / 6))),
        (6, 1, (0.025 ** (1 / 6), 1)),
    ],
)
def test_the_dirichlet_interval_matches_its_table(count, strength, interval):
    assert dirichlet_interval(count, 6, strength, 0.95) == pytest.approx(interval, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_zeta_is_the_optimum_of_its_lp(seed):
    rng = np.random.default_rng(seed)
    size = 1 + seed % 4
    ratios, history = rng.random(size), rng.integers(0, 5, (size, 24))
    strength, confidence = rng.choice([1, 2]), rng.choice([0.05, 0.5, 0.95])
    structure = ProductStructure(
        confidence=confidence,
        prior_strength=strength,
        reference_ratio=0.4,
        states={f"s{i}": {"ratio": ratios[i], "count": history[i].tolist()} for i in range(size)},
    )
    counts = history[:, 7] + 2 * np.eye(size)[0]
    least = [least_mean_ratio(ratios, n, strength, confidence) for n in counts + np.eye(size)]
    zetas = by_product_weights(structure, 7, {("s0", 7): 2, ("s0", 8): 5})
    assert zetas == pytest.approx(np.array(least) / 0.4)


def first_hour(uncertainty, switched_on, **tables):
    """The best plan for one hour at 0.1 a kWh, with at most one uncertainty on."""
    off = dict.fromkeys(("yield_ddu", "regulation_ddu", "structure_ddu"), False)
    case = small_case(
        planner=off | {uncertainty: switched_on, "gap": 0, "horizon_hours": 1},
        start="2025-06-02T23:00",
        **tables,
    )
    inputs = prepare(case, 1)
    solution = Planner(case).plan(inputs.opening, inputs.outlook).solution
    return solution.schedule.commitments[0].quotas


def two_saws(**product):
    """The new saw needs a kWh more for each part. Up to 10 parts sell."""
    saw = {"workshop": "sawing", "takes": "bars", "gives": "cut", "parts_per_hour": 10}
    return {
        "buffers": {"bars": {}, "cut": {"value": 0}},
        "workshops": {"sawing": {}},
        "equipment": {"old": {**saw, "kwh_per_part": 1}, "new": {**saw, "kwh_per_part": 2}},
        "products": {"part": {"buffer": "cut", "price": 10, "max_per_day": 10, **product}},
        "state": {"shipped_today": {"part": 0}},
    }


def test_the_yield_of_a_combination_alone_changes_the_plan():
    """Beside the press, the old saw spoils 2 parts worth 20. The new one costs 1 more."""
    tables = two_saws()
    press = {"workshop": "pressing", "takes": "bars", "gives": "lids", "parts_per_hour": 5}
    tables["buffers"]["lids"], tables["workshops"]["pressing"] = {"value": 0}, {}
    tables["equipment"]["press"] = press
    tables["products"]["lid"] = {"buffer": "lids", "price": 10, "max_per_day": 5}
    tables["state"]["shipped_today"]["lid"] = 0
    tables["combinations"] = {
        "shaking": {"equipment": ["old", "press"], "affects": "old", "yield_loss": 0.2}
    }
    assert first_hour("yield_ddu", False, **tables) == pytest.approx({"old": 10, "press": 5})
    assert first_hour("yield_ddu", True, **tables) == pytest.approx({"new": 10, "press": 5})


def test_the_expectation_that_follows_the_draw_alone_changes_the_plan():
    """Mismatch is so dear that the draw meets the expectation: 18 kWh, or 18 − 1.25 · draw."""
    tables = two_saws()
    tables["regulation"] = {"cost_per_kwh": 50, "draw_coefficient": 1.25, "mean_kw": 18}
    assert first_hour("regulation_ddu", False, **tables) == pytest.approx({"new": 9})
    assert first_hour("regulation_ddu", True, **tables) == pytest.approx({"old": 8})


def test_the_product_structure_alone_changes_the_plan():
    """Counting the new saw's state once more lifts ζ by far more than the 1% that it costs."""
    tables = two_saws(by_product=True)
    tables["product_structure"] = {
        "states": {
            "rich": {"equipment": "new", "ratio": 0.3, "count": 2},
            "poor": {"ratio": 0.1, "count": 2},
        }
    }
    assert first_hour("structure_ddu", False, **tables) == pytest.approx({"old": 10})
    assert first_hour("structure_ddu", True, **tables) == pytest.approx({"new": 10})


@pytest.mark.parametrize("a", [0.3, 1, 9.5, 4000])
@pytest.mark.parametrize("b", [0.5, 2, 30, 20_000])
def test_the_beta_quantile_is_scipys(a, b):
    for probability in (0.001, 0.475, 0.975):
        expected = betaincinv(a, b, probability)
        assert beta_quantile(a, b, probability) == pytest.approx(expected, abs=1e-9)
