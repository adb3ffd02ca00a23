"""Failures, repairs, loads, prices and orders that are not as expected."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import petriwatt
from optimizer.plant.durations import Duration
from optimizer.plant.records import Commitment
from petri.errors import InputError
from sim.calendar.prepare import prepare
from sim.policies.base import Policy
from sim.world import World
from tests.plants import simulate, small_case


def saw(**keys):
    return small_case({f"equipment.saw.{key}": value for key, value in keys.items()})


def draws(case, count, seed=0):
    """(lives, repairs)"""
    hours = islice(World(prepare(case, 1), seed).failures("saw"), 2 * count)
    return np.fromiter(hours, float).reshape(-1, 2).T


@pytest.mark.parametrize(
    ("shape", "cv", "expected"),
    [
        ("weibull", 0.522723, stats.weibull_min(2, scale=22.5676)),
        ("lognormal", 2, stats.lognorm(1.2686, scale=10 * np.exp(-0.1116))),
        ("gamma", 0.5, stats.gamma(4, scale=5)),
    ],
)
def test_times_have_the_shape_that_the_case_states(shape, cv, expected):
    case = saw(
        mtbf_hours=20, failure=shape, failure_cv=cv, mttr_hours=20, repair=shape, repair_cv=cv
    )
    for times in draws(case, 2000):
        assert stats.kstest(times[1:], expected.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("shapes", "variance"),
    [
        ({}, 0.301),
        (
            {"failure": "weibull", "failure_cv": 0.522723, "repair": "lognormal", "repair_cv": 2},
            0.642,
        ),
    ],
)
def test_the_shapes_leave_availability_and_change_its_spread(shapes, variance):
    lives, repairs = draws(saw(mtbf_hours=20, mttr_hours=2, **shapes), 60_000)
    ends_h, span_h = np.cumsum(lives + repairs), 1000
    edges_h = np.arange(0, ends_h[-1], span_h)
    corners = np.ravel([ends_h - repairs, ends_h], "F")
    up_h = np.diff(np.interp(edges_h, [0, *corners], [0, *lives.cumsum().repeat(2)]))
    assert up_h.mean() / span_h == approx(20 / 22, abs=0.003)
    assert up_h.var() / span_h == approx(variance, rel=0.2)


def test_a_machine_is_of_any_age_when_a_run_begins():
    """The mean time to its first failure is (1 + cv²) / 2 of a life."""
    inputs = prepare(saw(mtbf_hours=20, failure="weibull", failure_cv=0.3), 1)
    firsts = [next(World(inputs, seed).failures("saw")) for seed in range(400)]
    assert np.mean(firsts) == approx(20 * (1 + 0.3**2) / 2, rel=0.1)


def test_the_shape_of_failures_changes_no_repair():
    plain, worn = (draws(saw(mtbf_hours=5, failure=shape), 9) for shape in ("exponential", "fixed"))
    assert (plain[1] == worn[1]).all() and (worn[0] == 5).all()


def test_a_spread_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match=r'repair_cv is 2, but repair is "exponential"'):
        saw(mtbf_hours=5, repair_cv=2)


def test_a_policy_is_told_what_is_left_of_a_repair_by_how_long_it_has_taken():
    case = saw(mtbf_hours=0.5, failure="fixed", mttr_hours=3, repair="fixed")
    hours = simulate(case, type("On", (Policy,), {"commit": lambda *_: Commitment({"saw": 6})}), 3)
    assert [hour.closing.down_hours["saw"] for hour in hours] == approx([2.5, 1.5, 0.5])
    long_tailed = stats.gamma(0.25, scale=8)
    expected_h = long_tailed.expect(lambda h: h - 5, lb=5, conditional=True)
    assert Duration("gamma", 2, 2).mean_left_h(5) == approx(expected_h, rel=0.01)


ERRORS = {"world.load_error_sd": 0.1, "world.price_error_sd": 0.2, "world.demand_cv": 0.3}


def relative_errors(settings, days):
    inputs = prepare(small_case({"load.base_kw": 10} | settings), 24 * days)
    world = World(inputs)
    orders = np.array([order.required for order in world.outlook.orders])
    prices = world.outlook.price / inputs.outlook.price
    return dict(
        zip(ERRORS, (world.base_load_kwh / 10 - 1, prices - 1, orders / 40 - 1), strict=True)
    )


@pytest.mark.parametrize("key", ERRORS)
def test_each_error_has_its_size_and_its_own_stream(key):
    alone, together = relative_errors({key: ERRORS[key]}, 300), relative_errors(ERRORS, 300)
    assert alone[key].std() == approx(ERRORS[key], rel=0.1)
    assert abs(alone[key].mean()) < 3 * ERRORS[key] / len(alone[key]) ** 0.5
    assert (alone.pop(key) == together[key]).all()
    assert not any(errors.any() for errors in alone.values())


def test_a_policy_learns_a_price_when_it_is_published_and_an_order_when_it_opens():
    seen = []

    class Watcher(Policy):
        looks_far = True

        def commit(self, state, outlook):
            seen.append(outlook)
            return Commitment({})

    hours = simulate(small_case(ERRORS), Watcher, 48)
    (order,), billed = hours[47].output.short, [hour.energy.price for hour in hours]
    assert order.required != 40 and billed[24] != 0.1
    assert [seen[h].price[24 - h] for h in (12, 13)] == approx([0.1, billed[24]])
    assert [seen[h].orders[-1].required for h in (23, 24)] == [40, order.required]
    assert {later.required for later in seen[24].later.orders} == {40}


def test_validate_meets_the_orders_as_they_turn_out():
    """The sheet makes 40, and the order is at most that on about half the days."""
    sheet = petriwatt.plan(small_case(), service_level=0).schedule
    checked = petriwatt.validate(sheet, small_case({"world.demand_cv": 0.3}), replications=200)
    (order,) = checked.summary["orders"]
    assert order["probability"] == approx(stats.norm.cdf(0.5 / 12), abs=0.11)


def test_a_dated_order_is_as_stated_whatever_its_name():
    rush = {"part rush": {"product": "part", "quantity": 50, "due": "2025-06-02T12:00"}}
    world = World(prepare(small_case(ERRORS, orders=rush), 24))
    assert [o.required for o in world.outlook.orders if o.name == "part rush"] == [50]
