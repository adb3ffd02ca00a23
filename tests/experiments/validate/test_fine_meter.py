"""The energy rules, the worst case and the repair, where the meter is finer than the sheet."""

import pytest
from pytest import approx

from petriwatt import validate
from tests.experiments.validate.sheets import BATTERY, sheet
from tests.plants import small_case
from tests.sim.inputs.case.shop import write_series


@pytest.fixture
def judge(tmp_path):
    def call(frame, settings, quarters_kw=(0, 0, 16, 0), **options):
        load = write_series(tmp_path / "load.csv", "kW", quarters_kw * 48, minutes=15)
        usual = {"grid.meter_minutes": 15, "load.file": load, "world.random": False}
        return validate(
            frame, small_case(usual | settings, products={}), replications=2, workers=0, **options
        )

    return call


@pytest.mark.parametrize(
    ("settings", "columns", "told"),
    [
        ({"grid.meter_minutes": 60}, {}, None),
        ({}, {}, "16.0 kW in the 15 minutes from 00:30,"),
        ({"battery": BATTERY}, {}, "11.0 kW in the 15 minutes from 00:30 with 5.0 kW from"),
        ({"battery": BATTERY | {"capacity_kwh": 1.5, "power_kw": 6}}, {}, None),
        ({"battery": BATTERY | {"capacity_kwh": 1, "power_kw": 6}}, {}, "12.0 kW"),
        ({"battery": BATTERY}, {"battery_kw": [-2]}, "18.0 kW"),
    ],
)
def test_the_import_limit_holds_in_each_interval(judge, settings, columns, told):
    found = judge(sheet(1, saw=["off"], **columns), {"grid.import_limit_kw": 10} | settings)
    assert [told in message for message in found.violations["message"]] == [True] * bool(told)


def test_a_surplus_may_charge_a_battery_that_the_grid_may_not(judge):
    settings = {"battery": BATTERY | {"grid_charging": False}}
    frame = sheet(1, saw=["off"], battery_kw=[-4])
    assert judge(frame, settings, (-4, -6, -4, -5)).passed
    assert not judge(frame, settings, (-9, -9, -1, -9)).passed


def test_a_sheets_battery_is_billed_on_the_peak_of_an_interval(judge):
    settings = {"battery": BATTERY, "grid.demand_charge_per_kw": 10}
    frame = sheet(1, saw=["off"], battery_kw=[3])
    worst = judge(frame, settings, (4, 4, 16, 4)).summary["worst_case"]
    # 4 kWh are bought, and the 3 that the battery gave were worth as much.
    assert worst["energy_cost"] == approx((16 - 3) * 10 + (4 + 3) * 0.1, abs=1e-3)


def test_a_repair_makes_room_for_the_highest_interval(judge):
    settings = {"grid.import_limit_kw": 24, "equipment.saw.continuous": True}
    found = judge(sheet(1, saw=[6]), settings, repair=True)
    # The saw may draw 8 kW: 1 to idle, and 2 for each part an hour.
    assert (found.passed, found.repaired.schedule["saw"][0]) == (False, 3)
