"""Small plants on which a rule was once not kept. Each expected value is worked out by hand."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import petriwatt

HERE = Path(__file__).parent / "rule_cases"
POLICIES = ("ddccg", "rule", "price-rule")


def checked(name, sheet="sheet.csv", **options):
    sheet = HERE / name / sheet if isinstance(sheet, str) else sheet
    return petriwatt.validate(sheet, HERE / name / "case.toml", replications=2, **options)


def broken(result):
    return [(found["rule"], found["time"][11:16]) for found in result.summary["violations"]]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_changeover_waits_for_the_next_shift(policy):
    run = petriwatt.run(HERE / "changeover-after-shift" / "case.toml", policy=policy, hours=32)
    # Two shifts of 8 h, less 3 h of changeover, at 10 an hour.
    assert run.summary["shipped"] == {"part_a": 70, "part_b": 60}
    assert run.profit == approx(1300 - 130 - 26 - 20 * 5)
    assert broken(run) == []


@pytest.mark.parametrize("policy", POLICIES)
def test_idling_a_third_option_saves_no_changeover(policy):
    run = petriwatt.run(HERE / "changeover-laundered" / "case.toml", policy=policy, hours=6)
    assert run.summary["shipped"]["part_c"] == (6 - 4) * 10
    assert run.profit == approx(200 - 20 - 4 - 30 * 5)


def test_a_sheet_that_tries_that_short_cut_fails():
    hours = [f"{h:02}:00" for h in range(6)]
    sheet = pd.DataFrame({"time": hours, "b": ["idle", *["off"] * 5], "c": ["off", *[10] * 5]})
    assert broken(checked("changeover-laundered", sheet))[0] == ("changeover", "01:00")


def test_an_empty_sheet_fails_although_its_order_may_be_late(cli):
    folder = HERE / "empty-sheet-passes"
    words = (folder / "sheet.csv", "--case", folder / "case.toml", "--replications", 10, "--json")
    status, printed, _ = cli("validate", *words)
    assert (status, json.loads(printed)["order_probability"]) == (1, {"part": 0})


def test_a_long_job_is_planned_after_the_maintenance():
    plan = petriwatt.plan(HERE / "job-through-maintenance" / "case.toml", hours=12)
    assert list(plan.schedule["mill"]).index(1) == 4
    assert plan.summary["replay"]["profit"] == approx(100 - 10 - 20 * 0.1 - 40 * 0.2)


def test_a_long_job_that_runs_into_the_maintenance_breaks_that_rule():
    sheet = pd.DataFrame({"time": [f"{h:02}:00" for h in range(12)], "mill": [1, *["off"] * 11]})
    assert broken(checked("job-through-maintenance", sheet)) == [("maintenance", "00:00")]


def test_using_up_the_safety_stock_is_told():
    result = checked("min-stock-unchecked")
    assert result.passed
    assert [found["rule"] for found in result.summary["warnings"]] == ["min_stock"]
    told = "mid is 15 below its min_stock of 15 at 07:00"
    assert any(told in notice for notice in result.summary["notices"])


@pytest.mark.parametrize("sheet", ["blank.csv", "zeros.csv", "off.csv"])
def test_a_sheet_of_ones_counts_starts(sheet):
    assert broken(checked("ones-skip-the-rules", sheet)) == [("buffer_dry", "06:00")]


def test_a_two_hour_job_cannot_start_every_hour():
    sheet = pd.DataFrame({"time": ["06:00", "07:00", "08:00", "09:00"], "dryer": [1, 1, 1, 1]})
    assert broken(checked("ones-skip-the-rules", sheet))[0] == ("capacity", "07:00")


@pytest.mark.parametrize("level", [0, 0.9])
@pytest.mark.parametrize("settings", [{}, {"world.outages": {}, "state.down_hours.press": 2}])
def test_a_plan_goes_round_a_machine_that_is_down(settings, level):
    case = HERE / "outage-ignored-by-plan" / "case.toml"
    plan = petriwatt.plan(case, hours=6, service_level=level, settings=settings)
    assert list(plan.schedule["press"][:2]) == ["off", "off"]
    run = petriwatt.run(case, schedule=plan.schedule, settings=settings)
    assert plan.summary["replay"]["profit"] == run.profit == approx(20 * 10 - 20 * 0.3)


def test_a_short_transfer_blocks_at_a_full_buffer():
    result = checked("transfer-lifts-capacity")
    assert "buffer_overflow" in dict(broken(result))
    # 12 in the buffer, one on the way and one in the press.
    assert result.summary["shipped"]["part"]["mean"] == 14
