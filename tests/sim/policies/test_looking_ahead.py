"""The closed loop beyond one horizon: orders, peaks, stock and prices, against hand figures."""

import pytest

import petriwatt
from experiments.cases import load_case
from optimizer.plant.records import Commitment
from sim.calendar.prepare import prepare
from sim.inputs.case.load import make_case
from sim.ledger import Totals
from sim.policies.base import Policy
from tests.plants import simulate, small_case
from tests.sim.inputs.case.shop import write_series

PRESS = {"workshop": "shop", "takes": "raw", "gives": "done", "parts_per_hour": 10}
DAILY = {"products.part.order_per_day": 10}


def press_shop(settings, start="2025-06-02T00:00", **tables):
    """Ten parts an hour, each of 1 kWh and 1 EUR of steel, beside 10 kW of base load."""
    data = {
        "currency": "EUR",
        "timezone": "UTC",
        "start": start,
        "prices": {"tariff": {"flat": {"price": 0.2}}},
        "buffers": {"raw": {}, "done": {}},
        "supplies": {"steel": {"buffer": "raw", "price": 1}},
        "workshops": {"shop": {}},
        "equipment": {"press": PRESS | {"kwh_per_part": 1}},
        "products": {"part": {"buffer": "done", "price": 10, "shortfall_cost": 5}},
        "load": {"base_kw": 10},
        "world": {"random": False},
    }
    return make_case(data | tables, settings)


def books(case, hours, policy="ddccg"):
    return Totals.of(simulate(case, policy, hours))


def order(quantity, due, **more):
    return {"orders.truck": {"product": "part", "quantity": quantity, "due": due, **more}}


@pytest.mark.parametrize("price", [0.2, 0])
def test_on_a_flat_price_only_the_ordered_parts_are_made(price):
    battery = {"capacity_kwh": 40, "power_kw": 20}
    totals = books(press_shop(DAILY | {"prices.tariff.flat.price": price}, battery=battery), 72)
    assert totals.cost["materials"] == 30
    assert totals.cost["power"] == pytest.approx((720 + 30) * price)


def test_the_old_months_paid_peak_is_used_before_the_new_one_is_set():
    settings = {"grid.demand_charge_per_kw": 12, "state.peak_kw": 30}
    totals = books(press_shop(settings | order(100, "2025-07-01T20:00"), "2025-06-30T00:00"), 48)
    assert totals.cost["demand_charge"] == pytest.approx(10 * 12)
    assert totals.profit == pytest.approx(1000 - 100 - (480 + 100) * 0.2 - 120)


@pytest.mark.parametrize(("monday", "parts"), [("2025-06-23", 60), ("2025-06-30", 10)])
def test_stock_is_carried_over_a_months_end_only_if_it_earns_its_write_down(monday, parts):
    """A part made on Monday saves 0.05 until Saturday, and is written down by about 0.12."""
    days = {"mon": 0.15, "sun": 0.05, "tue-sat": 0.2}
    prices = {"tariff": {d[:3]: {"price": price, "days": d} for d, price in days.items()}}
    totals = books(press_shop(DAILY, f"{monday}T00:00", prices=prices), 24)
    assert totals.cost["materials"] == parts


@pytest.mark.parametrize(("per_day", "parts"), [(0, 60), (0.02, 40), (0.06, 20)])
def test_stock_is_made_ahead_only_while_it_saves_more_than_it_costs_to_hold(per_day, parts):
    """A part made on Monday saves 0.05 until Saturday. Tuesday's is shipped within the hour, and
    at 0.02 a day it pays to hold Wednesday's and Thursday's."""
    days = {"mon": 0.15, "sun": 0.05, "tue-sat": 0.2}
    prices = {"tariff": {d[:3]: {"price": price, "days": d} for d, price in days.items()}}
    case = press_shop(DAILY | {"buffers.done.holding_cost_per_day": per_day}, prices=prices)
    assert books(case, 24).cost["materials"] == parts


def test_holding_is_booked_on_the_stock_at_the_end_of_each_hour():
    case = press_shop({"buffers.done.stock": 30, "buffers.done.holding_cost_per_day": 0.2})
    assert books(case, 12, "rule").cost["holding"] == pytest.approx(30 * 0.2 / 2)


@pytest.mark.parametrize("large", ["first", "second"])
def test_a_machine_whose_buffer_cannot_sustain_its_minimum_run_still_serves_orders(large):
    """Its run is 90 parts. The buffer and two hours of the other machine come to 60."""
    units = {
        "first": PRESS | {"workshop": "first", "gives": "mid", "kwh_per_part": 1},
        "second": PRESS | {"workshop": "second", "takes": "mid"},
    }
    units[large] |= {"parts_per_hour": 30, "min_load": 1, "min_run_hours": 3}
    settings = {"products.part.order_per_day": 100, "buffers.mid.capacity": 40}
    case = press_shop(settings, workshops={name: {} for name in units}, equipment=units)
    assert books(case, 24).shipped == {"part": 100}
    assert any("An hourly replan still uses it" in notice for notice in prepare(case, 24).notices)


@pytest.mark.parametrize("names", ["abc", "cba"])
def test_no_part_of_an_order_is_left_in_a_small_buffer(names):
    feeder = PRESS | {"gives": "mid"}
    units = {
        "a": feeder | {"workshop": "a", "kwh_per_part": 1},
        "b": feeder | {"workshop": "b"},
        "c": PRESS | {"workshop": "c", "takes": "mid", "parts_per_hour": 20},
    }
    case = press_shop(
        {"products.part.order_per_day": 400, "buffers.mid.capacity": 1},
        workshops={name: {} for name in names},
        equipment={name: units[name] for name in names},
    )
    assert books(case, 24).shipped == {"part": 400}


FRIDAY = "2025-06-06T00:00"
WEEKDAYS = {"shifts.day": {"hours": "06-14", "days": "mon-fri"}}


def test_mondays_order_is_made_on_friday():
    truck = order(80, "2025-06-09T08:00", earliest="2025-06-09T06:00")
    totals = books(press_shop(WEEKDAYS | truck, FRIDAY), 80)
    assert totals.profit == pytest.approx(800 - 80 - 880 * 0.2)


def test_an_order_that_cannot_be_met_is_announced_days_ahead_with_its_limit():
    case = press_shop(WEEKDAYS | order(130, "2025-06-09T08:00"), FRIDAY)
    notice = petriwatt.run(case, hours=2).summary["notices"][-1]
    assert "truck" in notice and "by 30 parts" in notice
    assert "the workshop shop, which can work for 10 h" in notice


def test_one_cheap_hour_buys_no_peak_and_the_plan_promises_what_its_sheet_books():
    spike = {"price": -0.5, "hours": "13-14", "days": "mon"}
    settings = {"grid.demand_charge_per_kw": 12, "state.peak_kw": 20, "prices.tariff.spike": spike}
    battery = {"capacity_kwh": 200, "power_kw": 100}
    tariff = {"tariff": {"spike": spike, "other": {"price": 0.2}}}
    case = press_shop(DAILY | settings, battery=battery, prices=tariff)
    assert books(case, 24).cost["demand_charge"] == pytest.approx(0, abs=1e-4)
    plan = petriwatt.plan(case)
    booked = petriwatt.run(case, schedule=plan.schedule).profit
    assert -plan.summary["upper_bound"] == pytest.approx(booked, abs=0.01)
    assert plan.summary["replay"]["profit"] == pytest.approx(booked, abs=0.01)


@pytest.mark.parametrize(("days_left", "peak_kw"), [(28, 20), (2, 15)])
def test_a_peak_is_bought_only_if_the_rest_of_the_month_earns_it_back(days_left, peak_kw):
    """Each kW above 15 moves 6 kWh a day into the night, and saves 1.20 EUR a day. It costs 12."""
    tariff = {"night": {"price": 0.1, "hours": "00-06"}, "day": {"price": 0.3}}
    settings = {"grid.demand_charge_per_kw": 12, "state.peak_kw": 15}
    case = press_shop(
        settings | {"products.part.order_per_day": 60},
        f"2025-06-{31 - days_left:02}T00:00",
        prices={"tariff": tariff},
    )
    assert books(case, 6).peak_kw == pytest.approx(peak_kw)


def test_the_selling_price_does_not_change_the_cost_of_power():
    """40 parts of 2 kWh at each of two machines, and the eight cheap hours hold them all."""
    costs = [
        books(small_case({"world.random": False, "products.part.price": price}), 48)
        for price in (0, 10, 1000)
    ]
    assert [totals.orders_met for totals in costs] == [2, 2, 2]
    net = [totals.cost["power"] / totals.cost["materials"] for totals in costs]
    assert net == pytest.approx([net[1]] * 3, rel=0.005)
    assert net[1] < 0.1 * (4 + 2 / 3)


class Hoarder(Policy):
    def commit(self, state, outlook):
        return Commitment({"press": 10} if outlook.price[0] < 0.2 else {})


def test_stock_that_nobody_needs_shows_no_profit():
    tariff = {"night": {"price": 0.05, "hours": "22-06"}, "day": {"price": 0.5}}
    totals = books(press_shop({"load.base_kw": 0}, prices={"tariff": tariff}), 72, Hoarder)
    assert totals.profit == totals.cash == pytest.approx(-240 * 1.05)


def test_safety_stock_is_kept_through_dear_hours_and_gives_way_only_to_an_order():
    tariff = {"late": {"price": 0.1, "hours": "20-24"}, "day": {"price": 0.9}}
    guarded = {"buffers.done.min_stock": 15}
    kept, spent = (
        simulate(
            press_shop(guarded | order(parts, "2025-06-02T02:00"), prices={"tariff": tariff}),
            "ddccg",
            4,
        )
        for parts in (20, 30)
    )
    assert Totals.of(kept).orders_met == Totals.of(spent).orders_met == 1
    assert [hour.closing.stock["done"] for hour in kept[1:]] == [15, 15, 15]
    assert [hour.closing.stock["done"] for hour in spent[1:]] == [5, 15, 15]


def test_a_plan_returns_to_the_normal_level():
    case = press_shop(DAILY | {"buffers.done.stock": 30, "state.stock.done": 12})
    sheet = petriwatt.plan(case).schedule
    assert sum(cell for cell in sheet["press"] if cell != "off") == 10 + 30 - 12


@pytest.mark.parametrize("published_hour", [13, 10])
def test_a_price_changes_no_decision_until_it_is_published(tmp_path, published_hour):
    def quotas(tomorrow):
        file = write_series(tmp_path / "p.csv", "EUR/kWh", [0.3] * 20 + [0.2] * 4 + [tomorrow] * 48)
        prices = {"file": str(file), "published_hour": published_hour}
        hours = simulate(press_shop({"products.part.order_per_day": 100}, prices=prices), "ddccg")
        return [hour.commitment for hour in hours], [h.planning.plan.upper_bound for h in hours]

    (cheap, cheap_bounds), (dear, dear_bounds) = quotas(0.01), quotas(5.0)
    assert cheap[:published_hour] == dear[:published_hour] and cheap != dear
    assert cheap_bounds[:published_hour] == dear_bounds[:published_hour]
    assert cheap_bounds[published_hour] != dear_bounds[published_hour]


@pytest.mark.parametrize(("name", "published"), [("steel-powder", 243.5058), ("cement", 51205.39)])
def test_a_published_plants_plan_replays_to_its_optimum(name, published):
    case = load_case(name, {"planner.gap": 0, "planner.look_ahead_days": 1})
    sheet = petriwatt.plan(case, service_level=0).schedule
    replay = petriwatt.run(case, schedule=sheet).summary
    assert replay["cost"]["power"] == pytest.approx(published, abs=0.005)
    assert replay["orders_met"] == 1


def test_working_ahead_for_next_weeks_orders_shows_no_profit_yet():
    """60 parts are made at the lowest price, and 10 are sold."""
    tariff = {"night": {"price": 0.05, "hours": "00-06"}, "day": {"price": 0.5}}
    totals = books(press_shop(DAILY | {"load.base_kw": 0}, prices={"tariff": tariff}), 24, Hoarder)
    assert totals.stock_change == pytest.approx(50 * 1.05)
    assert totals.profit == pytest.approx(10 * (10 - 1.05))
