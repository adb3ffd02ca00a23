"""Jobs, rests and warm-ups that outlast the horizon. Each value is worked out by hand."""

from pathlib import Path

import pytest
from pytest import approx

import petriwatt

HERE = Path(__file__).parent / "horizon_cases"


def run(name, hours, settings=None):
    return petriwatt.run(HERE / f"{name}.toml", hours=hours, settings=settings)


def test_two_jobs_of_36_hours_are_started_in_time():
    assert run("lead-time-past-horizon", 80).profit == approx(200 - 20 - 260 * 0.2)


def test_a_job_that_must_cool_for_longer_than_the_horizon_leaves_is_started_in_time():
    settings = {"equipment.kiln.parts_per_hour": 1 / 12, "buffers.done.transfer_minutes": 14 * 60}
    assert sum(run("lead-time-past-horizon", 80, settings).summary["shipped"].values()) == 2


def test_a_furnace_that_would_have_to_rest_is_kept_on_standby_for_an_order():
    assert run("shut-down-past-horizon", 40).profit == approx(400 - 40 - 8 - 32 * 0.5 * 0.2)


def test_a_weekends_standby_is_preferred_to_a_dearer_warm_up():
    summary = run("weekend-cold-start", 90).summary
    assert summary["load_kwh"] == approx(64 * 5 + 160 + 50)
    assert summary["peak_kw"] == approx(10)


@pytest.mark.parametrize(
    ("name", "hours"), [("lead-time-past-horizon", 80), ("shut-down-past-horizon", 40)]
)
def test_where_a_setting_hides_an_order_the_notice_names_it(name, hours):
    notices = run(name, hours, {"planner.look_ahead_days": 0}).summary["notices"]
    assert any("planner.look_ahead_days = 0" in notice for notice in notices)


def test_a_small_plant_buys_no_more_peak_than_its_oven_and_one_machine_need():
    """The oven draws 24 kW and the assembly 25 at full rate, so they must mostly take turns."""
    summary = run("slow-small-plant", 24).summary
    assert summary["orders_met"] == 1
    assert summary["peak_kw"] < 24 + 13
