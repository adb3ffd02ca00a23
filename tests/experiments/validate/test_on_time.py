"""An order is met only if it ships by its due time."""

import pytest
from pytest import approx

import petriwatt
from tests.batches import order, oven_case, typed


def checked(orders, settings=None, replications=2, **columns):
    case = oven_case(settings, 60, orders=orders)
    return petriwatt.validate(typed(**columns), case, replications=replications, workers=0)


def test_an_order_that_is_completed_late_is_not_met_and_is_told_apart():
    result = checked({"o": order(2, 1, late_cost_per_hour=5)}, a="1 1 -")
    (found,) = result.summary["orders"]
    assert (result.passed, found["probability"], found["late"]) == (False, 0, 1)


def test_the_chance_of_all_orders_is_the_product_of_independent_ones():
    settings = {
        "world.random": True,
        "buffers.buns": {},
        "products.bun": {"buffer": "buns", "price": 1},
        "equipment.b.gives": "buns",
        "equipment.a.yield_floor": 0.8,
        "equipment.b.yield_floor": 0.5,
    }
    orders = {"loaves": order(1, 2), "buns": order(1, 2, product="bun")}
    summary = checked(orders, settings, 600, a="1 -", b="- 1").summary
    assert summary["order_probability"] == approx({"loaf": 0.8, "bun": 0.5}, abs=0.06)
    assert summary["all_orders_probability"] == approx(0.8 * 0.5, abs=0.06)


def test_an_order_that_falls_due_after_the_sheet_is_named_and_not_judged():
    result = checked({"today": order(1, 2), "later": order(40, 30)}, a="1 -")
    assert result.passed
    assert result.summary["orders_not_judged"] == ["later"]
    assert any("later" in notice and "not judged" in notice for notice in result.summary["notices"])


def test_a_plan_does_not_claim_an_order_that_it_ships_late():
    case = oven_case(None, 60, orders={"o": order(3, 2, late_cost_per_hour=5)})
    summary = petriwatt.plan(case, hours=4).summary
    assert summary["late"] == {"o": 1}
    assert summary["service"]["order_probability"] == {"loaf": 0}
    assert not summary["service"]["reached"]


@pytest.mark.usefixtures("no_plots")
def test_a_plans_sheet_is_judged_on_the_case_that_was_saved_beside_it(tmp_path):
    petriwatt.plan(oven_case({"name": "Bakery"}, 60), hours=2).save(tmp_path / "plan")
    sheet = tmp_path / "plan" / "schedule.csv"
    assert petriwatt.validate(sheet, replications=2).summary["case"] == "Bakery"
    other = oven_case({"name": "Other"}, 60)
    assert petriwatt.validate(sheet, other, replications=2).summary["case"] == "Other"
