"""Cases on which a planner or a simulator easily goes wrong."""

import math

import pytest

import petriwatt
from sim.calendar.prepare import prepare
from tests.sim.inputs.case.shop import LOSSLESS, PRESS, Outcome, shop, write_series


@pytest.mark.parametrize(("soc_kwh", "after_each_hour"), [(2, [2, 2]), (20, [10, 5])])
def test_a_battery_outside_its_bounds_is_planned_from_and_goes_no_further_out(
    soc_kwh, after_each_hour
):
    settings = {
        "battery": LOSSLESS | {"min_soc": 0.25, "max_soc": 0.75, "grid_charging": False},
        "state.soc_kwh": soc_kwh,
        "load.base_kw": 10,
    }
    day = Outcome(shop((9, 8), settings, quantity=0))
    assert day.energy("soc_kwh")[:2] == after_each_hour
    assert f"state.soc_kwh is {soc_kwh}, outside the battery's limits of 5 to 15" in day.notices[0]


def test_stock_above_its_capacity_is_planned_from():
    day = Outcome(
        shop((0.1, 0.2), {"buffers.done.capacity": 10, "state.stock.done": 15}, quantity=25)
    )
    assert day.starts() == [10, 0, 0, 0, 0, 0]
    assert day.profit == 250 - 10 - 1
    assert "state.stock.done is 15, above the capacity of 10" in day.notices[0]


def test_an_export_price_above_the_import_price_makes_no_money_from_nothing():
    day = Outcome(shop((0.1, 0.2), {"grid.export_price": 5}))
    assert day.energy("grid_kwh") == [10, 10, 0, 0, 0, 0]
    assert day.profit == 180 - 1 - 2
    assert "is above the import price in 6 of 6 hours" in day.notices[0]


def test_a_dear_export_is_planned_at_the_import_price_and_paid_in_full():
    day = Outcome(
        shop(settings={"grid.export_price": 5, "pv": {"peak_kw": 2, "profile": 1}}, quantity=0)
    )
    assert (day.planned_profit, day.totals.profit) == pytest.approx((12 * 1, 12 * 5))


def test_on_a_day_of_negative_prices_the_site_draws_what_it_can_really_use(tmp_path):
    prices = [-100] * 24
    prices[2:4] = -500, -400
    settings = {
        "prices.file": write_series(tmp_path / "prices.csv", "Price (EUR/MWh)", prices),
        "battery": LOSSLESS | {"wear_cost_per_kwh": 1},
        "state.soc_kwh": 0,
        "pv": {"peak_kw": 5, "profile": 1},
    }
    day = Outcome(shop(settings=settings))
    assert day.starts() == [0, 0, 10, 10, 0, 0]
    assert day.energy("grid_kwh") == [0, 0, 20, 20, 0, 0]
    assert day.energy("pv_used_kwh") == [0] * 6
    assert day.profit == 180 + 20 * 0.5 + 20 * 0.4


@pytest.mark.parametrize(
    ("peak_kw", "starts", "power_cost"),
    [(10, [10, 10, 0, 0, 0, 0], 1 + 2), (5, [5, 5, 5, 5, 0, 0], 0.5 + 1 + 1.5 + 2)],
)
def test_a_demand_peak_that_is_already_set_is_free_to_reach_again(peak_kw, starts, power_cost):
    settings = {"grid.demand_charge_per_kw": 5, "state.peak_kw": peak_kw}
    day = Outcome(shop((0.1, 0.2, 0.3, 0.4), settings, start="2025-06-30T12:00"))
    assert day.starts() == starts
    assert day.profit == 180 - power_cost


def test_a_minimum_run_spans_midnight_and_counts_against_each_day():
    press = {"min_run_hours": 3, "max_hours_per_day": 3, "min_load": 1}
    settings = {f"equipment.press.{key}": value for key, value in press.items()}
    settings["state.hours_today.press"] = 2
    day = Outcome(shop((0.1, 0.1, 0.2, 0.3), settings, start="2025-06-02T22:00", quantity=30))
    assert day.starts() == [0, 10, 10, 10, 0, 0]


def test_a_minimum_run_begun_before_midnight_is_finished_at_any_price():
    settings = {"equipment.press.min_run_hours": 3, "state.running.press": 1}
    day = Outcome(shop((0.9, 0.9, 0.1), settings, quantity=20))
    assert [bool(hour.output.on) for hour in day.hours[:2]] == [True, True]
    assert all("press" in hour.quotas for hour in day.solution.schedule.commitments[:2])


def test_an_order_that_cannot_be_met_is_a_priced_shortfall():
    settings = {"shifts.short": {"hours": "00-03"}, "products.part.shortfall_cost": 2}
    day = Outcome(shop(settings=settings, quantity=100))
    assert day.solution.shortfall == {"job": pytest.approx(70)}
    assert day.totals.shortfall == {"part": 70}
    assert day.profit == 30 * (10 - 1 - 1) - 70 * 2


def test_a_plant_with_no_hour_open_makes_nothing_and_says_so():
    day = Outcome(shop(settings={"shifts.weekend": {"days": "sat-sun"}, "load.base_kw": 2}))
    assert day.starts() == [0] * 6
    assert day.profit == -6 * 2
    assert day.notices[0].startswith("No hour of these 6 is open")


def test_a_line_that_deadlocks_is_reported_with_its_blocked_places():
    """Every part is defective and goes round again, while a feeder keeps adding to the loop."""

    class FlatOut(petriwatt.Policy):
        def commit(self, state, outlook):
            return petriwatt.Commitment(dict.fromkeys(self.case.options, math.inf))

    settings = {
        "buffers.queue": {"capacity": 2},
        "buffers.dented": {"capacity": 2},
        "workshops.feeding": {},
        "equipment": {
            "feeder": {**PRESS, "workshop": "feeding", "takes": "raw", "gives": "queue"},
            "press": {**PRESS, "takes": "queue", "gives": "done", "defects_to": "dented"},
            "hammer": {"auxiliary": True, "takes": "dented", "gives": "queue", "parts_per_hour": 5},
        },
        "equipment.press.yield_floor": 0,
    }
    notices = petriwatt.run(shop(settings=settings), policy=FlatOut, hours=4).summary["notices"]
    (deadlock,) = [notice for notice in notices if "deadlock" in notice]
    assert "queue" in deadlock and "dented" in deadlock and "raw" not in deadlock


@pytest.mark.parametrize(
    ("settings", "notice"),
    [
        (
            {"orders.job.due": "2025-06-01"},
            "fall due before the first hour ends, and were left out: job.",
        ),
        ({"prices.tariff.late": {"price": 2}}, "prices.tariff.late never applies"),
        ({"supplies": "none"}, "Nothing refills raw."),
        ({"orders": "none"}, "Nobody buys part."),
    ],
)
def test_what_would_surprise_a_reader_gets_a_notice(settings, notice):
    (given,) = prepare(shop(settings=settings), 6).notices
    assert notice in given


def test_the_readers_own_notices_reach_the_run(tmp_path):
    meter = write_series(tmp_path / "meter.csv", "Load (kWh)", range(100, 200))
    notices = prepare(shop(settings={"load.file": meter}), 6).notices
    assert any("running total" in notice for notice in notices)
