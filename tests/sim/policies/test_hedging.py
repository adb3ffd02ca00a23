"""Decisions under risk, against the best policy and against closed forms."""

from itertools import pairwise
from pathlib import Path
from statistics import NormalDist

import pytest
from pytest import approx

import petriwatt
from experiments.bench.best_policy import BestPolicy, solve
from experiments.bench.risk import profits
from experiments.cases import load_case
from optimizer.plant.stages import stages
from sim.ledger import Totals
from tests.plants import simulate, small_case
from tests.sim.policies.test_looking_ahead import PRESS, press_shop

HERE = Path(__file__).parent / "risk_cases"
MACHINE = HERE / "unreliable-machine.toml"


def test_the_dynamic_programme_gives_the_reference_profit():
    """The reference's recursion cuts the hour in its own way."""
    assert solve(load_case(MACHINE)).daily_profit == approx(1004.4, rel=1e-3)


def test_with_no_failures_it_fills_the_cheap_hours():
    best = solve(load_case(MACHINE, {"equipment.machine.mtbf_hours": None}))
    assert best.daily_profit == approx(300 * (5 - 1) - 4 * (280 * 0.12 + 20 * 0.35))


def test_on_an_unreliable_machine_ddccg_is_within_a_percent_of_the_best_policy():
    best, ours = (
        profits(load_case(MACHINE), p, seed=0, runs=1, days=8) for p in (BestPolicy, "ddccg")
    )
    assert ours > 0.99 * best


def by_five(policy, settings):
    """The parts that are made by 17:00, when seven cheap hours are left for 140 of the 300."""
    case = load_case(MACHINE, {"world.random": False, "buffers.done.capacity": 1} | settings)
    return Totals.of(simulate(case, policy, 17)).shipped["part"]


def test_slack_is_bought_only_by_a_hedged_policy_and_for_a_machine_that_fails():
    assert by_five("nominal", {}) == by_five("ddccg", {"planner.hedge": False}) == 160
    assert by_five("ddccg", {"equipment.machine.mtbf_hours": None}) == 160
    assert by_five("ddccg", {}) > 170


def test_a_repair_that_always_takes_two_hours_needs_no_more_slack_than_that():
    fixed = {"equipment.machine.repair": "fixed", "products.part.shortfall_cost": 500}
    assert by_five("ddccg", fixed) == 160 + 2 * 20


def test_a_broken_machine_is_told_its_full_rate_in_case_it_is_soon_repaired():
    hours = simulate(load_case(MACHINE, {"equipment.machine.mtbf_hours": 2}), "ddccg", 6)
    broken = [hour for before, hour in pairwise(hours) if before.closing.down_hours]
    assert broken and all(hour.commitment.quotas == {"machine": 20} for hour in broken)


def test_an_assemblys_stock_holds_the_work_of_its_parts():
    case = load_case("furniture-works")
    names = list(case.buffers)
    (legs,) = next(s for s in stages(case) if "laser" in s.outputs[0].rates).outputs
    assert legs.content[names.index("tables")] == approx(4 / 0.95 / 0.995)
    assert legs.content[names.index("stools")] == approx(3 / 0.95 / 0.995)
    assert legs.content[names.index("tops")] == 0
    assert [len(stage.outputs) for stage in stages(case)] == [1, 1, 2, 2]


def test_two_routes_are_one_stage_where_they_meet():
    givers = [set(stage.outputs[0].rates) for stage in stages(load_case("engine-line"))]
    assert {"cylinder_2", "piston_3"} in givers
    assert not any("crank_3" in names for names in givers)


def test_the_newsvendor_makes_about_the_best_lot():
    """Monday's shift makes parts at 4 for Tuesday's order, which is normal about 100, at 10."""
    settings = {
        "products.part": {"buffer": "done", "price": 10, "order_per_day": 100, "days": "tue"},
        "supplies.steel.price": 4,
        "prices.tariff.flat.price": 0,
        "shifts.day": {"hours": "08-20", "days": "mon"},
        "equipment.press.min_load": 0,
        "planner": {"demand_cv": 0.2, "look_ahead_days": 1},
    }
    lot = simulate(press_shop(settings), "ddccg")[-1].closing.stock["done"]
    z, normal = (lot - 100) / 20, NormalDist()
    profit = 10 * (100 - 20 * (normal.pdf(z) - z * (1 - normal.cdf(z)))) - 4 * lot
    assert profit == approx(522.731, abs=0.6)
    assert profit > 520.212 + 1.5


@pytest.mark.parametrize(("told", "most_kw"), [(0, 80), (0.1, 80 - 2.054 * 5)])
def test_room_is_kept_under_the_import_limit_for_an_error_of_the_load(told, most_kw):
    """A kWh costs 0.2 on the mean, and 10 above the limit: the error's 98% quantile is 2.054 sd."""
    tariff = {"night": {"price": 0.1, "hours": "00-12"}, "day": {"price": 0.3}}
    settings = {"load.base_kw": 50, "grid.import_limit_kw": 80, "planner.load_error_sd": told}
    press = PRESS | {"parts_per_hour": 40, "kwh_per_part": 1, "min_load": 0}
    tables = {"prices": {"tariff": tariff}, "equipment": {"press": press}}
    case = press_shop(settings | {"products.part.order_per_day": 400}, **tables)
    assert Totals.of(simulate(case, "ddccg", 12)).peak_kw == approx(most_kw, abs=1)


def test_defects_earn_slack_where_a_missing_part_is_dear():
    """The cheap hours give 42 starts at a yield of 0.8, and those miss 30 parts one day in 16."""
    settings = {"equipment.drill.yield_floor": 0.8, "products.part.order_per_day": 30}
    tariff = {"late": {"price": 0.05, "hours": "16-24"}, "other": {"price": 0.5}}

    def dear_starts(shortfall_cost):
        costs = {"products.part.shortfall_cost": shortfall_cost, "world.random": False}
        case = small_case(settings | costs, prices={"tariff": tariff})
        return sum(hour.output.started.get("saw", 0) for hour in simulate(case, "ddccg", 16))

    assert dear_starts(0) == 0 < dear_starts(300)


@pytest.mark.parametrize("quantity", [80, 81])
def test_an_order_with_no_room_for_a_margin_leaves_the_others_theirs(quantity):
    """90 good parts at a yield of 0.9 come from 105 starts on 94% of days, and from 100 on 58%."""
    settings = {"orders.order_a.quantity": quantity}
    plan = petriwatt.plan(HERE / "one-full-machine.toml", hours=8, settings=settings)
    assert 105 <= sum(cell for cell in plan.schedule["roomy"] if cell != "off") <= 112
    assert plan.summary["service"]["margin_parts_by_order"].get("order_a", 0) == 0
