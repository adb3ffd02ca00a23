"""The sampled world has the stated distributions, answers to decisions, and repeats."""

from functools import cache
from itertools import islice

import numpy as np
import pytest
from scipy import stats

from optimizer.plant.records import Commitment
from sim.calendar.prepare import prepare
from sim.policies.base import Policy
from sim.world import World
from tests.plants import simulate, small_case

UNCERTAIN = {
    "pv.peak_kw": 100,
    "pv.profile": 0.4,
    "regulation.mean_kw": 30,
    "regulation.sd_kw": 2,
    "equipment.saw.yield_floor": 0.7,
    "equipment.saw.yield_best": 0.9,
    "equipment.saw.cycle": "lognormal",
    "equipment.saw.mtbf_hours": 3,
    "equipment.saw.mttr_hours": 0.2,
}


def steady(**quotas):
    class Steady(Policy):
        def commit(self, state, outlook):
            return Commitment(quotas)

        def dispatch(self, state, outlook, commitment, conditions):
            return 0.0

    return Steady


@cache
def long_world(noise="normal"):
    case = small_case(UNCERTAIN | {"world.expectation_noise": noise})
    return World(prepare(case, 12_000), seed=0)


@pytest.mark.parametrize(
    ("noise", "shape"),
    [
        ("normal", stats.norm()),
        ("heavy-tailed", stats.t(3, scale=3**-0.5)),
        ("skewed", stats.expon(-1)),
    ],
)
def test_each_noise_on_the_expectation_has_mean_zero_and_the_stated_variance(noise, shape):
    """A heavy tail makes a sample's variance useless, so the whole distribution is compared."""
    assert shape.stats() == pytest.approx((0, 1))
    assert stats.kstest((long_world(noise).expectation_kwh - 30) / 2, shape.cdf).pvalue > 0.001


def test_the_error_of_pv_has_the_stated_size_and_memory():
    error = long_world().pv_kwh / 40 - 1
    assert error.mean() == pytest.approx(0, abs=0.012)
    assert error.std() == pytest.approx(0.15, abs=0.006)
    assert np.corrcoef(error[1:], error[:-1])[0, 1] == pytest.approx(0.7, abs=0.025)


def test_yields_are_uniform_from_floor_to_best_and_the_sources_are_independent():
    world = long_world()
    assert stats.kstest(world.yields[0], stats.uniform(0.7, 0.2).cdf).pvalue > 0.001
    correlations = np.corrcoef([world.yields[0], world.pv_kwh, world.expectation_kwh])
    assert correlations == pytest.approx(np.eye(3), abs=0.035)


@pytest.mark.parametrize(("cycle", "cv"), [("exponential", 1), ("lognormal", 0.4), ("gamma", 0.4)])
def test_cycle_times_have_the_stated_mean_and_spread(cycle, cv):
    case = small_case({"equipment.saw.cycle": cycle, "equipment.saw.cycle_cv": 0.4})
    hours = np.array(list(islice(World(prepare(case, 1)).cycle_hours("saw"), 40_000)))
    assert hours.mean() == pytest.approx(1 / 6, rel=0.017 * cv)
    assert stats.variation(hours) == pytest.approx(cv, rel=0.025)


@pytest.mark.parametrize(("quotas", "rate"), [({}, 0.9), ({"drill": 0}, 0.7)])
def test_the_yield_falls_while_its_combination_is_on(quotas, rate):
    case = small_case(
        {"equipment.saw.yield_floor": 0.9, "equipment.saw.parts_per_hour": 5000},
        buffers={"bars": {}, "cut": {}, "done": {}},
        combinations={"hum": {"equipment": ["saw", "drill"], "affects": "saw", "yield_loss": 0.2}},
    )
    [hour] = simulate(case, steady(saw=5000, **quotas), 1)
    assert stats.binomtest(hour.output.good["saw"], 5000, rate).pvalue > 0.001


def test_the_expectation_falls_with_the_draw():
    """The saw draws 1 + 6 · 2 kWh."""
    rules = {"mean_kw": 30, "draw_coefficient": 0.5, "offset_kw": 4}
    for policy, expectation in [(steady(), 26), (steady(saw=6), 26 - 0.5 * 13)]:
        [hour] = simulate(small_case(regulation=rules), policy, 1)
        assert hour.energy.expectation_kwh == pytest.approx(expectation)


def test_two_policies_meet_the_same_weather_and_the_same_parts():
    case = small_case(UNCERTAIN, buffers={"bars": {}, "cut": {}, "done": {}})
    runs = [
        simulate(case, policy, traced=True) for policy in (steady(saw=2), steady(saw=3, drill=3))
    ]
    weather = [[(h.energy.pv_available_kwh, h.energy.expectation_kwh) for h in run] for run in runs]
    assert weather[0] == weather[1]

    def hours_a_part(run):
        times = [f.time_h for h in run for f in h.output.trace if f.transition.startswith("saw.")]
        return np.diff(times)[::2][:40]

    assert hours_a_part(runs[0]) == pytest.approx(hours_a_part(runs[1]))
    assert any(stop.cause == "broken" for hour in runs[0] for stop in hour.output.stoppages)


def test_a_longer_run_begins_with_the_same_hours_and_another_seed_does_not():
    def drawn(hours, *key):
        world = World(prepare(small_case(UNCERTAIN), hours), *key)
        parts = (world.cycle_hours("saw"), world.failures("saw"), world.chances("quality saw"))
        hourly = (world.pv_kwh, world.expectation_kwh, world.yields[0])
        return np.array([list(islice(source, 24)) for source in (*hourly, *parts)])

    assert (drawn(24, 1, 0) == drawn(500, 1, 0)).all()
    assert (drawn(24, 1, 0) != drawn(24, 2, 0)).all()
    assert (drawn(24, 1, 0) != drawn(24, 1, 1)).all()
