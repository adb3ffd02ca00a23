"""`price-rule` on plants small enough to work out by hand."""

import pytest

from sim.calendar.prepare import prepare
from sim.ledger import Totals
from sim.policies.load_budget import LoadBudget
from tests.plants import simulate, small_case
from tests.sim.runs import random_line

FLAT = {"tariff": {"flat": {"price": 0.2}}}


def cheap(hours, price=0.1):
    return {"tariff": {"cheap": {"price": price, "hours": hours}, "other": {"price": 0.3}}}


def press(order=60, price=10, done=None, machine=None, **tables):
    """One machine that makes 10 parts an hour, at 1 kWh each."""
    unit = {"workshop": "shop", "takes": "bars", "gives": "done", "parts_per_hour": 10}
    return small_case(
        buffers={"bars": {}, "done": done or {}},
        workshops={"shop": {}},
        equipment={"press": unit | {"kwh_per_part": 1} | (machine or {})},
        products={"part": {"buffer": "done", "price": price, "order_per_day": order}},
        world={"random": False},
        **{"prices": cheap("00-08")} | tables,
    )


def budget(case, parts_per_hour=5.0):
    inputs = prepare(case, 24)
    return LoadBudget(case, inputs.opening, inputs.known_at(0), {"press": parts_per_hour})


def totals(case, policy="price-rule", hours=72):
    return Totals.of(simulate(case, policy, hours))


@pytest.mark.parametrize(
    ("tables", "shares"),
    [
        ({"prices": FLAT}, [1] * 24),
        ({"prices": cheap("00-08")}, [2] * 8 + [0.5] * 16),
        ({"prices": cheap("00-08", -0.5)}, [2] * 8 + [0.5] * 16),
        ({"prices": cheap("00-18")}, [1.3] * 18 + [0.1] * 6),
        ({"shifts": {"day": {"hours": "04-16"}}}, [0] * 4 + [2] * 4 + [0.5] * 8 + [0] * 8),
        ({"grid": {"import_limit_kw": 7.5}}, [1.5] * 8 + [0.75] * 16),
        (
            {"prices": FLAT, "pv": {"peak_kw": 10, "profile": [0] * 8 + [1] * 8 + [0] * 8}},
            [0.5] * 8 + [2] * 8 + [0.5] * 8,
        ),
    ],
)
def test_the_usual_energy_goes_to_the_cheapest_open_hours(tables, shares):
    assert budget(press(**tables)).shares.tolist() == pytest.approx(shares)


@pytest.mark.parametrize(("day", "ceiling_kw"), [("02", float("inf")), ("28", 5)])
def test_a_peak_is_allowed_only_if_the_rest_of_the_month_earns_it_back(day, ceiling_kw):
    """A kW more saves 8 h × 0.2 on each working day: 33 in 29 days, and 3.4 in three."""
    case = press(grid={"demand_charge_per_kw": 12}, start=f"2025-06-{day}T00:00")
    assert budget(case).ceiling_kw == ceiling_kw


def test_one_hour_at_a_negative_price_buys_no_peak():
    case = press(
        prices=cheap("13-14", -0.5),
        battery={"capacity_kwh": 200, "power_kw": 100},
        load={"base_kw": 10},
        grid={"demand_charge_per_kw": 12},
        state={"peak_kw": 20},
    )
    assert totals(case, hours=24).peak_kw <= 20 + 1e-6


@pytest.mark.parametrize("changes", [{}, {"price": 0}, {"machine": {"min_load": 1}}])
def test_six_hours_of_work_are_done_in_the_eight_cheap_ones(changes):
    run = totals(press(**changes))
    assert run.orders_met == 3
    assert run.cost["power"] == pytest.approx(0.1 * run.load_kwh)


def test_a_bottleneck_rests_only_in_the_hours_that_it_can_spare():
    hours = simulate(press(order=220, prices=cheap("00-22")), "price-rule", 72)
    assert Totals.of(hours).orders_met == 3
    assert sum(hour.energy.load_kwh for hour in hours if hour.time.hour >= 22) < 1e-3


def test_a_flat_price_earns_what_the_rule_does():
    case = small_case(prices=FLAT)
    assert totals(case).profit == pytest.approx(totals(case, "rule").profit)


def test_a_last_order_leaves_at_most_an_hour_of_work_over():
    run = totals(
        press(order=0, orders={"a": {"product": "part", "quantity": 60, "due": "2025-06-02T12:00"}})
    )
    assert run.orders_met == 1
    assert run.load_kwh <= 70 + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_it_meets_the_orders_that_the_rule_meets_on_a_random_line(seed):
    case = random_line(seed)
    assert totals(case, hours=34).orders_met >= totals(case, "rule", 34).orders_met
