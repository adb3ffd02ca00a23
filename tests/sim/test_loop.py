"""The closed loop: it follows its plans, sees no future, repeats, and always finds a decision."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.cases import load_case
from optimizer.planner import Planner
from optimizer.plant.records import Commitment, Schedule
from optimizer.search.highs import Outcome, Solver, SolverFailure
from petri.errors import InputError
from petriwatt import run
from sim.calendar.prepare import prepare
from sim.ledger import Totals
from sim.loop import closed_loop
from sim.policies.base import Policy
from sim.policies.catalogue import make_policy
from sim.policies.fixed import Fixed
from sim.world import World
from tests.plants import simulate, small_case
from tests.sim.runs import random_line, traced_run

SITE = {
    "battery": {"capacity_kwh": 30, "power_kw": 10, "wear_cost_per_kwh": 0.02},
    "pv": {"peak_kw": 20},
    "load": {"base_kw": 3},
    "regulation": {"cost_per_kwh": 0.1, "mean_kw": 12, "sd_kw": 2, "draw_coefficient": 0.05},
}


def line_in_whole_numbers(seed):
    rng = np.random.default_rng(seed)
    settings = {"buffers.cut.capacity": int(rng.integers(8, 16)), "state.stock.cut": seed}
    for name in ("saw", "drill"):
        unit = {
            "parts_per_hour": int(rng.integers(4, 9)),
            "min_load": 1 if seed == 3 else 0.5,
            "min_run_hours": int(rng.integers(1, 4)),
            "startup_kwh": 2,
            "startup_cost": 0.5,
            "cost_per_hour": 1.5,
        }
        settings |= {f"equipment.{name}.{key}": value for key, value in unit.items()}
    return small_case(
        settings,
        start="2025-06-02T14:00",
        world={"random": False},
        planner={"robust": False, "whole_parts": True, "gap": 0, "horizon_hours": 10},
        **SITE,
    )


@pytest.mark.parametrize("seed", range(4))
def test_without_randomness_the_floor_carries_out_a_plan_exactly(seed):
    case = line_in_whole_numbers(seed)
    inputs = prepare(case, 10).closed()
    plan = Planner(case).plan(inputs.opening, inputs.outlook)
    planned = plan.solution
    hours = list(closed_loop(inputs, Fixed(case, planned.schedule), World(inputs)))

    for h, (hour, commitment) in enumerate(zip(hours, planned.schedule.commitments, strict=True)):
        assert hour.output.started == hour.output.good == pytest.approx(commitment.quotas)
        assert hour.energy.load_kwh == pytest.approx(planned.load_kwh[h])
        assert not any(stoppage.cause == "starved" for stoppage in hour.output.stoppages)
        # The dock ships as soon as it can, where the plan is indifferent.
        made = planned.stock["done"][h] + planned.shipped["part"][: h + 1].sum()
        shipped = Totals.of(hours[: h + 1]).shipped["part"]
        assert hour.closing.stock["done"] + shipped == pytest.approx(made)
        assert hour.closing.stock["cut"] == pytest.approx(planned.stock["cut"][h])
    totals = Totals.of(hours)
    assert totals.shipped["part"] == planned.shipped["part"].sum() > 0
    bills = sum(totals.cost[name] for name in ("power", "regulation", "battery"))
    drained_kwh = inputs.opening.soc_kwh - hours[-1].energy.soc_kwh
    worth = 0.95 * inputs.outlook.price.mean()
    assert bills + worth * drained_kwh == pytest.approx(planned.worst_energy_cost, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_without_randomness_each_hour_costs_what_its_plan_says(seed):
    """With a battery, equally cheap dispatches could move cost between hours, so there is none."""
    case = load_case(line_in_whole_numbers(seed), {"battery": "none"})
    inputs = prepare(case, 10).closed()
    planned, outlook = Planner(case).plan(inputs.opening, inputs.outlook).solution, inputs.outlook
    was_on = set()
    for h, hour in enumerate(closed_loop(inputs, Fixed(case, planned.schedule), World(inputs))):
        quotas, load_kwh = planned.schedule.commitments[h].quotas, planned.load_kwh[h]
        draws = np.clip([0, 12 / 1.05], max(load_kwh - outlook.pv_kwh[h], 0), load_kwh)
        energy = min(outlook.price[h] * draws + 0.1 * abs(1.05 * draws - 12))
        working = sum(1.5 * n / case.equipment[name].parts_per_hour for name, n in quotas.items())
        starts, steel = 0.5 * len(quotas.keys() - was_on), quotas.get("saw", 0)
        assert sum(hour.cost.values()) == pytest.approx(energy + working + starts + steel)
        was_on = set(quotas)


@pytest.mark.parametrize("seed", range(3))
def test_without_randomness_the_profit_is_the_plans_objective(seed):
    """Stock has a stated value here, so that the plan and the books price it alike."""
    values = {"buffers.bars.value": 1, "buffers.cut.value": 1.5, "buffers.done.value": 2}
    case = load_case(line_in_whole_numbers(seed), values)
    inputs = prepare(case, 10).closed()
    plan = Planner(case).plan(inputs.opening, inputs.outlook)
    hours = closed_loop(inputs, Fixed(case, plan.solution.schedule), World(inputs))
    assert Totals.of(hours).profit == pytest.approx(-plan.upper_bound, abs=1e-5)


def test_an_hour_is_booked_as_worked_out_by_hand():
    """Six parts are sawn, and three that were waiting are drilled and shipped."""
    values = {"buffers.cut.value": 2, "state.stock.cut": 3, "equipment.saw.cost_per_hour": 5}
    case = small_case(values, battery=SITE["battery"], start="2025-06-02T00:00")
    schedule = Schedule(
        prepare(case, 1).outlook.times[:1], (Commitment({"saw": 6, "drill": 3}),), (9.5,)
    )
    [hour] = simulate(case, Fixed(case, schedule), 1)
    assert hour.energy.grid_kwh == pytest.approx(2 * 1 + 9 * 2 - 9.5)
    assert hour.energy.soc_kwh == pytest.approx(15 - 10)
    assert hour.stock_change == pytest.approx(3 * 2 - 10 * 0.95 * 0.1)
    assert hour.profit == pytest.approx(30 - 6 - 5 - 1.05 - 0.19 + 5.05)


def decisions(policy, changed_from):
    """Three hours' decisions, in a world that is altered from some hour on."""
    settings = {"equipment.drill.yield_floor": 0.8, "planner.horizon_hours": 8}
    case = small_case(settings, start="2025-06-02T16:00", **SITE)
    inputs = prepare(case, 3)
    world = World(inputs, seed=1)
    world.pv_kwh[changed_from:] = 20
    world.expectation_kwh[changed_from:] += 25
    world.base_load_kwh[changed_from:] *= 2
    world.yields[:, changed_from:] = 0.3
    hours = closed_loop(inputs, make_policy(policy, case, world), world)
    return [(hour.commitment, hour.energy.battery_kwh) for hour in hours]


@pytest.mark.parametrize("policy", ["ddccg", "no-ddu", "nominal", "rule"])
def test_changing_the_sampled_future_does_not_change_todays_decision(policy):
    """An hour's commitment comes before even that hour is revealed."""
    (*before, (commitment, _)), altered = decisions(policy, 99), decisions(policy, 2)
    assert altered[:2] == before
    assert altered[2][0] == commitment


def test_foresight_does_answer_to_the_sampled_future():
    assert decisions("foresight", 99)[:2] != decisions("foresight", 2)[:2]


def test_a_policy_is_told_of_an_outage_only_when_it_starts():
    outage = {"equipment": "saw", "after_hours": 2, "hours": 3}
    calm, broken = (
        simulate(small_case(world={"outages": outages}), "ddccg", 3)
        for outages in ({}, {"a": outage})
    )
    plans = [[hour.planning.plan.solution.schedule for hour in run] for run in (calm, broken)]
    assert plans[0][:2] == plans[1][:2]
    assert [hour.closing.down_hours for hour in broken] == [{}, {"saw": 3}, {"saw": 2}]


def test_a_seed_repeats_exactly():
    inputs, first = traced_run(1, "ddccg")
    again, other = (simulate(random_line(1), "ddccg", inputs.hours, s, traced=True) for s in (0, 1))

    def untimed(hours):
        return [(replace(h, planning=None), h.planning.plan.upper_bound) for h in hours]

    assert untimed(again) == untimed(first) != untimed(other)


def test_an_order_that_cannot_be_met_is_a_priced_shortfall():
    """The drill waits for the first hour's parts, and then makes 6 in each of 5 hours."""
    rush = {"product": "part", "quantity": 500, "due": "2025-06-02T06:00"}
    product = {"buffer": "done", "price": 10, "shortfall_cost": 4}
    case = small_case(products={"part": product}, orders={"rush": rush}, planner={"gap": 0})
    summary = run(case, hours=6).summary
    assert (summary["shipped"], summary["shortfall"]) == ({"part": 30}, {"part": 470})
    assert summary["cost"]["shortfall"] == 470 * 4
    assert summary["plans"]["fallbacks"] == 0


@pytest.mark.parametrize(("rate", "slots"), [(6, 1), (100, 20)])
def test_a_buffer_smaller_than_an_hours_work_does_not_stop_the_line(rate, slots):
    settings = {f"equipment.{name}.parts_per_hour": rate for name in ("saw", "drill")}
    rush = {"product": "part", "quantity": 4 * rate, "due": "2025-06-02T06:00"}
    case = small_case(
        settings | {"buffers.cut.capacity": slots, "products.part.order_per_day": 0},
        orders={"rush": rush},
        planner={"horizon_hours": 6},
    )
    assert Totals.of(simulate(case, "ddccg", 6)).shipped == {"part": 4 * rate}


@pytest.mark.parametrize("fault", ["raises", "gives up"])
@pytest.mark.parametrize(("from_hour", "used"), [(0, "the rule"), (2, "the last plan")])
def test_a_solver_that_fails_gives_a_counted_fallback(monkeypatch, fault, from_hour, used):
    plan, calls = Planner.plan, iter(range(99))

    def broken(solver, seconds=None):
        if fault == "raises":
            raise SolverFailure("HiGHS refused the model")
        return Outcome.FAILED

    def plan_with_a_broken_solver(*arguments):
        with monkeypatch.context() as patch:
            if next(calls) >= from_hour:
                patch.setattr(Solver, "solve", broken)
            return plan(*arguments)

    monkeypatch.setattr(Planner, "plan", plan_with_a_broken_solver)
    summary = run(small_case(), hours=24).summary
    assert (summary["plans"]["count"], summary["plans"]["fallbacks"]) == (24, 24 - from_hour)
    assert any(f"the solver failed, and {used} was used" in text for text in summary["notices"])
    assert summary["shipped"] == {"part": 40}


@pytest.mark.parametrize("method", ["fast", "textbook"])
def test_a_solver_that_runs_out_of_time_gives_a_counted_fallback(method):
    summary = run(small_case(planner={"time_limit_s": 1e-6, "method": method}), hours=3).summary
    assert summary["plans"]["fallbacks"] == 3
    assert any("ran out of time" in notice for notice in summary["notices"])


def test_a_users_policy_needs_only_one_method():
    class Nights(Policy):
        def commit(self, state, outlook):
            return Commitment({"saw": 6, "drill": 6} if outlook.price[0] < 0.2 else {})

    result = run(small_case({"state.stock.cut": 6}, **SITE), policy=Nights, hours=12)
    assert result.summary["shipped"] == {"part": 6 * 6}
    assert result.hourly["battery_kwh"].abs().max() > 0


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "must return a Commitment"),
        (Commitment({"sew": 1}), "saw"),
        (Commitment({"saw": -1}), "the least is 0"),
        (Commitment({"saw": float("nan")}), "nan"),
    ],
)
def test_a_wrong_answer_from_a_users_policy_is_named(answer, cause):
    class Wrong(Policy):
        def commit(self, state, outlook):
            return answer

    with pytest.raises(InputError, match=f"Wrong.commit.*{cause}"):
        simulate(small_case(), Wrong, 1)


def test_the_default_day_meets_its_order_and_beats_the_rule():
    hours, by_rule = (traced_run("engine-line", policy)[1] for policy in ("ddccg", "rule"))
    assert Totals.of(hours).orders_met == 1
    assert not any(hour.planning.fallback for hour in hours)
    assert Totals.of(hours).profit > Totals.of(by_rule).profit
