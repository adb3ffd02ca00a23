"""What real plants have, in the optimiser and in the simulator, against hand calculations."""

import pytest

from experiments.cases import load_case
from sim.calendar.prepare import prepare
from sim.ledger import Totals
from tests.plants import simulate
from tests.sim.inputs.case.shop import LOSSLESS, PRESS, Outcome, shop, write_series

RISING = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)


def test_a_plant_with_no_battery_and_no_pv_works_in_the_cheapest_hours():
    day = Outcome(shop((0.5, 0.1, 0.6, 0.2)))
    assert day.starts() == day.energy("grid_kwh") == [0, 10, 0, 10, 0, 0]
    assert day.profit == 200 - 20 - 1 - 2


def test_nothing_is_made_before_the_shift_begins():
    day = Outcome(shop(RISING, {"shifts.early": {"hours": "02-10"}}))
    assert day.starts() == [0, 0, 10, 10, 0, 0]
    assert day.profit == 180 - 3 - 4


def test_the_weekend_is_closed_however_cheap_it_is():
    sunday_night = shop(RISING, {"shifts.week": {"days": "mon-fri"}}, start="2025-06-01T22:00")
    assert Outcome(sunday_night).starts() == [0, 0, 10, 10, 0, 0]


def test_a_night_shift_belongs_to_the_day_on_which_it_starts():
    nights = {"shifts.night": {"hours": "22-06", "days": "mon-fri"}, "holidays": "2025-06-04"}
    week = prepare(shop(settings=nights), 168).outlook.available["press"][:168].reshape(7, 24)
    assert week.sum(axis=1).tolist() == [2, 8, 6, 2, 8, 6, 0]


def test_a_workshop_works_only_its_own_shifts():
    settings = {"shifts": {"a": {"hours": "00-03"}, "b": {"hours": "03-06"}}}
    day = Outcome(shop(RISING, settings | {"workshops.pressing.shifts": "b"}))
    assert day.starts() == [0, 0, 0, 10, 10, 0]


def test_maintenance_takes_every_hour_that_it_touches():
    job = {"equipment": "press", "start": "2025-06-02T01:30", "end": "2025-06-02T02:15"}
    assert Outcome(shop(RISING, {"maintenance.oil": job})).starts() == [10, 0, 0, 10, 0, 0]


@pytest.mark.parametrize(
    ("startup", "starts", "cost"),
    [
        ({"startup_cost": 1}, [10, 0, 0, 10, 0, 0], 1 + 2 + 2 * 1),
        ({"startup_cost": 5}, [10, 10, 0, 0, 0, 0], 1 + 5 + 5),
        ({"startup_kwh": 30}, [10, 10, 0, 0, 0, 0], 1 + 5 + 30 * 0.1),
    ],
)
def test_a_dear_start_joins_two_runs_into_one(startup, starts, cost):
    press = {**PRESS, "takes": "raw", "gives": "done", "min_load": 1, **startup}
    day = Outcome(shop((0.1, 0.5, 0.9, 0.2), {"equipment.press": press}))
    assert day.starts() == starts
    assert day.profit == 180 - cost


def test_an_early_order_is_made_in_a_dear_hour_and_a_late_one_waits():
    rush = {"product": "part", "quantity": 10, "due": "2025-06-02T02:00", "price": 12}
    settings = {"orders.rush": rush, "orders.job.earliest": "2025-06-02T05:00"}
    day = Outcome(shop((0.8, 0.9, 0.1, 0.2), settings))
    assert day.starts() == [10, 0, 10, 10, 0, 0]
    assert [sum(hour.output.delivered.values()) for hour in day.hours] == [10, 0, 0, 0, 0, 20]
    assert day.profit == 120 + 200 - 30 - 8 - 1 - 2


def test_the_tariff_follows_the_season_and_the_weekday():
    tariff = {
        "summer weekend": {"price": 0.1, "months": [6, 7, 8], "days": "sun", "hours": "00-02"},
        "summer": {"price": 0.5, "months": [6, 7, 8]},
        "winter": {"price": 0.3},
    }
    day = Outcome(shop(settings={"prices.tariff": tariff}, start="2025-05-31T22:00"))
    assert day.energy("price") == [0.3, 0.3, 0.1, 0.1, 0.5, 0.5]
    assert day.starts() == [0, 0, 10, 10, 0, 0]


def test_each_month_pays_for_its_own_peak():
    settings = {"grid.demand_charge_per_kw": 2, "state.peak_kw": 6, "load.base_kw": 8}
    day = Outcome(shop(settings=settings, start="2025-06-30T21:00", quantity=0))
    assert day.energy("demand_cost") == [2 * (8 - 6), 0, 0, 2 * 8, 0, 0]


def test_spare_pv_is_exported_up_to_the_limit_and_the_rest_is_curtailed():
    pv = {"peak_kw": 20, "profile": [1] + [0] * 23}
    grid = {"export_price": 0.05, "export_limit_kw": 4}
    day = Outcome(shop(settings={"pv": pv, "grid": grid}, quantity=10))
    assert day.starts() == [10, 0, 0, 0, 0, 0]
    assert (day.energy("grid_kwh")[0], day.energy("pv_used_kwh")[0]) == (-4, 14)
    assert day.profit == 90 + 4 * 0.05


def test_an_import_limit_spreads_the_work():
    day = Outcome(shop(RISING, {"grid.import_limit_kw": 9, "load.base_kw": 2}, quantity=21))
    assert day.starts() == [7, 7, 7, 0, 0, 0]
    assert day.profit == pytest.approx(189 - 7 * 0.6 - 2 * 2.1)


def test_a_run_starts_from_the_stock_and_the_charge_that_are_given():
    state = {"stock": {"done": 10}, "soc_kwh": 10}
    settings = {"state": state, "battery": LOSSLESS | {"grid_charging": False}}
    day = Outcome(shop((2, 9, 0, 0, 0, 0), settings | {"load.base_kw": [0, 10] + [0] * 22}))
    assert day.totals.shipped == {"part": 20}
    assert sum(day.solution.load_kwh) == pytest.approx(day.totals.load_kwh) == 10 + 10
    assert day.energy("soc_kwh") == [10, 0, 0, 0, 0, 0]
    assert day.totals.cost["power"] == 0


def test_a_machine_that_is_running_pays_no_start_and_keeps_its_hours_of_today():
    settings = {
        "equipment.press.startup_cost": 7,
        "equipment.press.max_hours_per_day": 5,
        "state.running.press": 4,
    }
    day = Outcome(shop(settings=settings, start="2025-06-02T08:00"))
    assert day.starts() == [10, 0, 0, 0, 0, 0]
    assert day.profit == 100 - 10 - 10


def test_a_run_from_noon_owes_half_the_daily_order_unless_shipments_are_given():
    daily = {"orders": "none", "products.part.order_per_day": 40}
    for state, owed in (({}, 20), ({"state.shipped_today.part": 10}, 30)):
        day = Outcome(shop(settings=daily | state, start="2025-06-02T12:00"), 12)
        assert sum(day.solution.shipped["part"]) == pytest.approx(owed)
        assert (day.totals.shipped["part"], day.totals.orders_met) == (owed, 1)


def test_an_assembly_takes_its_parts_by_count():
    settings = {
        "buffers.wheels": {"value": 0},
        "buffers.rubber": {},
        "supplies.rubber": {"buffer": "rubber", "price": 0.5},
        "workshops.moulding": {},
        "equipment.mould": {
            "workshop": "moulding",
            "takes": "rubber",
            "gives": {"wheels": 2},
            "parts_per_hour": 40,
            "kwh_per_part": 0.1,
        },
        "equipment.press.takes": {"raw": 1, "wheels": 4},
    }
    day = Outcome(shop(RISING, settings))
    assert day.starts("mould") == [40, 0, 0, 0, 0, 0]
    assert day.starts() == [0, 10, 10, 0, 0, 0]
    assert day.profit == pytest.approx(200 - 20 - 20 - 0.4 - 2 - 3)


def test_of_two_products_on_one_machine_the_hungrier_takes_the_cheaper_hour():
    settings = {
        "buffers.lids": {"value": 0},
        "equipment.lid_press": {**PRESS, "takes": "raw", "gives": "lids", "kwh_per_part": 3},
        "products.lid": {"buffer": "lids", "price": 6},
        "orders.lids": {"product": "lid", "quantity": 10, "due": "2025-06-02T06:00"},
    }
    day = Outcome(shop(RISING, settings))
    assert day.starts("lid_press") == [10, 0, 0, 0, 0, 0]
    assert day.starts() == [0, 10, 10, 0, 0, 0]
    assert day.profit == 260 - 30 - 3 - 2 - 3


def test_rework_turns_every_defect_into_a_sale():
    settings = {
        "buffers.dented": {},
        "equipment.press.yield_floor": 0.8,
        "equipment.press.defects_to": "dented",
        "equipment.hammer": {
            "auxiliary": True,
            "takes": "dented",
            "gives": "done",
            "parts_per_hour": 10,
            "cost_per_hour": 5,
        },
    }
    day = Outcome(shop(RISING, settings | {"planner.hedge": False}))
    assert day.starts() == [10, 10, 0, 0, 0, 0]
    before_rework = 200 - 20 - (1 + 2)
    assert day.planned_profit == pytest.approx(before_rework - 0.2 * 20 * 0.5)
    dented = sum(hour.output.defective.get("press", 0) for hour in day.hours)
    assert dented > 0 and day.totals.profit == pytest.approx(before_rework - dented * 0.5)


@pytest.mark.parametrize(("price", "route", "cost"), [(0.1, "press", 1), (0.9, "hand", 5)])
def test_the_price_of_power_chooses_between_two_routes(price, route, cost):
    settings = {
        "buffers.made_by_hand": {"value": 0},
        "moves.carry": {"source": "made_by_hand", "target": "done"},
        "workshops.bench": {},
        "equipment.hand": {
            "workshop": "bench",
            "takes": "raw",
            "gives": "made_by_hand",
            "parts_per_hour": 10,
            "cost_per_hour": 5,
        },
        "shifts.one_hour": {"hours": "00-01"},
    }
    day = Outcome(shop((price,), settings, quantity=10))
    assert day.starts(route) == [10, 0, 0, 0, 0, 0]
    assert day.profit == 90 - cost


def test_measured_series_are_lived_through_but_not_foreseen(tmp_path):
    settings = {
        "pv": {"peak_kw": 10, "profile": [0, 1] + [0] * 22},
        "world.pv.file": write_series(tmp_path / "pv.csv", "PV (kW)", [5, 2, 0, 0, 0, 0]),
        "world.pv.file_peak_kw": 5,
        "world.load.file": write_series(
            tmp_path / "load.csv", "Load (kWh)", [0.5] * 24, minutes=15
        ),
        "world.expectation.file": write_series(tmp_path / "grid.csv", "Wanted (kW)", range(6)),
    }
    day = Outcome(shop(settings=settings, quantity=10))
    assert day.starts() == [0, 10, 0, 0, 0, 0]
    assert day.energy("pv_available_kwh") == [10, 4, 0, 0, 0, 0]
    assert day.energy("grid_kwh") == [0, 10 + 2 - 4, 2, 2, 2, 2]
    assert day.energy("expectation_kwh") == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(("date", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_a_day_on_which_the_clocks_change_has_its_real_hours(date, hours):
    """The press is needed in each hour of the night tariff, which has one more or one fewer."""
    night_hours = hours - 24 + 6
    settings = {
        "timezone": "Europe/Berlin",
        "orders": "none",
        "products.part.order_per_day": 10 * night_hours,
        "products.part.days": "sun",
        "prices.tariff": {"night": {"price": 0.1, "hours": "00-06"}, "day": {"price": 1}},
    }
    day = Outcome(shop(settings=settings, start=f"{date}T00:00"), hours)
    assert day.starts() == [10] * night_hours + [0] * 18
    assert [bool(hour.output.short) for hour in day.hours] == [False] * (hours - 1) + [True]
    assert day.profit == night_hours * (100 - 10 - 1)


@pytest.mark.parametrize("policy", ["ddccg", "rule"])
def test_the_furniture_works_meets_its_first_orders_within_its_shifts(policy):
    hours = simulate(load_case("furniture-works"), policy)
    assert Totals.of(hours).orders_met == 2
    assert {hour.time.hour for hour in hours if hour.output.on} <= set(range(6, 22))
