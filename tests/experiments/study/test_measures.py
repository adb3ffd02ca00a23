from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from experiments.statistics import wilson_interval
from experiments.study.measures import measure
from experiments.study.samples import Samples
from petriwatt import study
from sim.calendar.prepare import prepare
from sim.ledger import Planning
from tests.experiments.study.own_policies import DrillOnly, Idle, Steady
from tests.plants import simulate, small_case

CALM = {"world.random": False}
FLAT = {"tariff": {"always": {"price": 0.2}}}
STOCKED = {"buffers.cut.stock": 10}


def one_row(case, policy, **options):
    return study(case, policies=[policy], replications=1, workers=0, **options).results.iloc[0]


def test_a_steady_day_matches_a_hand_calculation():
    row = one_row(small_case(CALM), Steady)
    # 10 kWh an hour: 8 hours at 0.1 and 16 at 0.3. Of 48 parts, 40 are ordered.
    assert row["power_cost"] == approx(56)
    assert row["power_cost_per_unit"] == approx(56 / 40)
    assert (row["shipped_part"], row["stock_change_parts"], row["service_level"]) == (40, 8, 1)
    assert (row["grid_sd_kw"], row["grid_ramp_kw"]) == approx((0, 0), abs=1e-5)


def test_smoothness_follows_the_hourly_draw():
    row = one_row(small_case({"load.base_kw": [0, 4] * 12}), Idle)
    assert (row["grid_sd_kw"], row["grid_ramp_kw"], row["peak_kw"]) == approx((2, 4, 4))


def test_emptying_a_buffer_shows_beside_the_power_that_it_saves():
    row = one_row(small_case(CALM | STOCKED, prices=FLAT), DrillOnly, hours=5)
    assert row["power_cost_per_unit"] == approx(0.2 * 5 * 5 / 10)
    assert row["stock_change_parts"] == -10
    sawing_kwh = 2 + 1 / 6
    assert row["power_cost_net_of_stock"] == approx(0.2 * (5 * 5 + 10 * sawing_kwh))


def test_shipping_nothing_has_no_cost_per_unit_and_says_so():
    summary = study(small_case(), policies=[Idle], replications=2, workers=0).summary
    assert summary["results"][0]["power_cost_per_unit"] is None
    assert summary["results"][0]["service_level"]["mean"] == 0
    assert "shipped none" in summary["notices"][0]


def test_a_warm_up_is_run_but_not_counted():
    case = small_case({"equipment.saw.yield_floor": 0.7})
    result = study(case, policies=["rule"], replications=1, hours=30, warmup_hours=24, workers=0)
    profits = [hour.profit for hour in simulate(case, "rule", 54)]
    assert result.results["profit"][0] == approx(sum(profits[24:]))
    assert list(result.days["profit"]) == approx([sum(profits[24:48])])


def test_the_day_on_which_clocks_go_forward_has_23_hours():
    case = small_case(
        {"load.base_kw": 1}, prices=FLAT, timezone="Europe/Berlin", start="2025-03-30T00:00"
    )
    days = study(case, policies=[Idle], replications=1, hours=47, workers=0).days
    assert list(days["power_cost"]) == approx([0.2 * 23, 0.2 * 24])


def test_the_worst_days_are_days_and_not_replications():
    samples = Samples(2)
    for number, profits in enumerate([range(10), range(100, 110)]):
        samples.add(number, {"measures": {}, "days": [{"profit": p} for p in profits]})
    assert samples.worst_days()["cvar05"] == 0
    assert samples.worst_days()["count"] == 20


def test_orders_that_fail_together_count_as_one_trial_a_replication():
    samples = Samples(20)
    for number in range(20):
        samples.add(number, {"measures": {"met": 7 * (number < 15), "due": 7}, "days": []})
    assert samples.share("met", "due")["ci95"] == approx(wilson_interval(15, 20))


def with_promises(case, hours, promised):
    """The measures of a steady run in which each hour's plan promised `promised(hour)`."""
    booked = simulate(case, Steady, hours)
    plans = (
        SimpleNamespace(upper_bound=-promised(h), gap=0, timed_out=False, solution=None)
        for h in range(hours)
    )
    planned = [
        replace(hour, planning=Planning(plan, is_promised=not h % 24))
        for h, (hour, plan) in enumerate(zip(booked, plans, strict=True))
    ]
    return measure(prepare(case, hours), planned)["measures"], [hour.profit for hour in booked]


def test_only_promises_that_end_inside_the_run_are_checked():
    found, profits = with_promises(small_case(CALM), 71, lambda hour: 1000 * (hour == 24))
    assert (found["bounds_checked"], found["bounds_held"]) == (2, 1)
    assert found["bound_margin"] == approx((sum(profits[:48]) - 1000) / 2)


def test_parts_shipped_to_a_later_order_do_not_flatter_the_bound():
    case = small_case(CALM | {"buffers.done.value": 3}, start="2025-06-02T12:00")
    found, profits = with_promises(case, 24, lambda hour: 0)
    # Half a day's order of 20 falls due; the other 28 parts go to tomorrow's, at 10 less 3.
    assert found["bound_margin"] == approx(sum(profits) - 28 * 7)


def test_a_promise_is_held_against_the_whole_charge_of_a_new_peak():
    charge = {"grid.demand_charge_per_kw": 29}
    free, _ = with_promises(small_case(CALM), 24, lambda hour: 0)
    charged, _ = with_promises(small_case(CALM | charge), 24, lambda hour: 0)
    assert free["bound_margin"] - charged["bound_margin"] == approx(10 * 29, abs=1e-3)


@pytest.mark.parametrize(("shift", "held"), [(0.2, 1), (-0.6, 0)])
def test_a_real_plan_holds_in_a_kinder_world_and_breaks_in_a_far_worse_one(shift, held):
    yields = {"equipment.drill.yield_floor": 0.8, "equipment.drill.yield_best": 0.8}
    settings = CALM | yields | {"world.yield_shift": shift, "planner.horizon_hours": 6}
    case = small_case(settings | {"products.part.order_per_day": 80})
    row = one_row(case, "ddccg", hours=6)
    assert (row["plans"], row["bounds_checked"], row["bounds_held"]) == (6, 1, held)
    assert np.isfinite(row["median_gap"])


def test_each_varied_key_is_set_against_its_first_value():
    vary = {"load.base_kw": [1, 3], "prices.tariff.always.price": [0.2, 0.5]}
    case = small_case({"carbon.kg_per_kwh": 0.5}, prices=FLAT)
    summary = study(case, policies=[Idle], replications=2, hours=10, workers=0, vary=vary).summary
    found = [
        (e["baseline"], e["profit"]["mean"], e["carbon_kg"]["mean"]) for e in summary["effects"]
    ]
    assert np.array(found) == approx(
        np.array([(0.2, -3, 0), (1, -4, 10), (1, -10, 10), (0.2, -9, 0)])
    )
