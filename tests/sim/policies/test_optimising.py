"""Planning less often than hourly, and what a planner without the dependences is given."""

import numpy as np
import pytest
from pytest import approx

from petriwatt import InputError, run
from sim.calendar.prepare import prepare
from sim.ledger import Totals
from sim.policies.optimising import Ddccg, NoDdu
from tests.plants import simulate, small_case

SITE = {"battery": {"capacity_kwh": 30, "power_kw": 10}, "pv": {"peak_kw": 20}}
SHAKING = {"shaking": {"equipment": ["saw", "drill"], "affects": "drill", "yield_loss": 0.2}}


def test_plans_are_made_so_many_hours_apart():
    case = small_case(planner={"replan_hours": 3, "horizon_hours": 6})
    assert [now for now, hour in enumerate(simulate(case, "ddccg", 8)) if hour.planning] == [
        0,
        3,
        6,
    ]


def test_a_day_ahead_plan_is_followed_in_whole_parts_and_does_not_drift():
    settings = {"equipment.drill.yield_floor": 0.87, "equipment.saw.yield_floor": 0.93}
    hours = simulate(small_case(settings, planner={"replan_hours": 24}), "ddccg")
    planned = hours[0].planning.plan.solution.schedule.commitments
    assert any(quota % 1 for hour in planned for quota in hour.quotas.values())
    for option in ("saw", "drill"):
        told = np.array([hour.commitment.quotas.get(option, 0) for hour in hours])
        meant = np.array([hour.quotas.get(option, 0) for hour in planned])
        assert not (told % 1).any()
        assert abs((told - meant).cumsum()).max() <= 0.501


def test_between_plans_the_battery_answers_the_weather_and_the_equipment_does_not():
    case = small_case(planner={"replan_hours": 24}, world={"pv_error_sd": 0.6}, **SITE)
    one, other = (simulate(case, "ddccg", seed=seed) for seed in (0, 1))
    assert [hour.commitment for hour in one] == [hour.commitment for hour in other]
    assert [hour.energy.battery_kwh for hour in one] != approx(
        [h.energy.battery_kwh for h in other]
    )


def test_a_run_that_plans_seldom_has_a_report(tmp_path):
    site = {"grid": {"demand_charge_per_kw": 1}, "start": "2025-06-30T20:00", **SITE}
    result = run(small_case(planner={"replan_hours": 7, "horizon_hours": 8}, **site), hours=10)
    result.save(tmp_path)
    assert result.summary["plans"]["count"] == len(result.plans) == 2


def test_a_plan_cannot_be_followed_past_its_horizon():
    with pytest.raises(InputError, match=r"replan_hours = 25.*horizon_hours, which is 24"):
        small_case(planner={"replan_hours": 25})
    assert simulate(small_case(planner={"replan_hours": 30, "horizon_hours": 30}), "nominal", 1)


def test_no_ddu_aims_at_the_draw_that_has_no_mismatch():
    """(26 − 2)/(1 + 0.5) is 16, where the figure at no draw is 26."""
    regulation = {"cost_per_kwh": 5, "mean_kw": 26, "offset_kw": 2, "draw_coefficient": 0.5}
    case = small_case(regulation=regulation | {"sd_kw": 3})
    outlook, _ = NoDdu(case).expects(prepare(case, 1).known_at(0, far=True))
    for seen in (outlook, outlook.later):
        assert (seen.expectation_kwh, seen.expectation_sd_kwh) == (approx(16), approx(2))
    calm = small_case({"products.part.max_per_day": 500}, regulation=regulation)
    hours = simulate(calm, "no-ddu", 4)
    # Loads come in steps of 2 kWh a part. Aiming at 26 would leave 15 an hour.
    assert Totals.of(hours[1:]).mismatch_kwh <= 3 * 1.5


def test_no_ddu_is_given_the_yield_that_its_own_history_shows():
    """The order keeps both machines on in every hour, so the whole loss is in the average."""
    busy = {"products.part.order_per_day": 500, "buffers.cut.stock": 6, "buffers.cut.capacity": 6}
    case = small_case(busy, combinations=SHAKING)
    outlook = prepare(case, 1).known_at(0, far=True)
    assert NoDdu(case).expects(outlook)[1][:, 0] == approx([1.0, 0.8], abs=0.02)
    assert Ddccg(case).expects(outlook)[1] is None


def test_that_history_goes_on_with_the_run():
    """It starts on a closed Sunday, so its first day shows nothing."""
    case = small_case(
        {"products.part.order_per_day": 500, "planner.horizon_hours": 4},
        start="2025-06-01T20:00",
        shifts={"week": {"days": "mon-fri"}},
        combinations=SHAKING,
    )
    policy, outlook = NoDdu(case), prepare(case, 1).known_at(0)
    assert policy.expects(outlook)[1][1, 0] == 1
    quotas = [hour.commitment.quotas for hour in simulate(case, policy, 9)]
    shaken = sum(hour.get("drill", 0) for hour in quotas if "saw" in hour)
    assert shaken
    share = shaken / sum(hour.get("drill", 0) for hour in quotas)
    assert policy.expects(outlook)[1][1, 0] == approx(1 - 0.2 * share)
