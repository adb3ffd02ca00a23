"""Closed hours, maintenance and outages act alike on parts, long jobs, changeovers and warm-ups."""

import pytest
from pytest import approx

from tests.batches import STATES, minutes_of, oven_case, replayed

CLOSED = {"shifts.day.hours": ["00-01", "03-24"]}
GAPS = {
    "closed_shift": CLOSED | {"workshops.oven.unattended": False},
    "maintenance": {"maintenance.clean": {"equipment": ["a", "b"], "hours": "01-03"}},
    "outage": {
        f"world.outages.{name}": {"equipment": name, "after_hours": 1, "hours": 2} for name in "ab"
    },
}
"""Each takes the hours from 01:00 to 03:00."""
gaps = pytest.mark.parametrize("gap", GAPS.values(), ids=GAPS)


def rules_of(hours):
    return [(found.rule, found.time.hour) for hour in hours for found in hour.violations]


@gaps
def test_a_long_job_halts_and_draws_nothing_for_its_work(gap):
    hours = replayed(oven_case(gap | {"equipment.a.idle_kw": 0}, minutes=150), 6, a="1")
    assert minutes_of(hours, "a.finish") == [150 + 120]
    assert [hour.output.load_kwh for hour in hours] == approx([10, 0, 0, 10, 5, 0], abs=1e-4)


@gaps
def test_a_part_in_process_halts(gap):
    hours = replayed(oven_case(gap, minutes=40), 4, a="2")
    assert minutes_of(hours, "a.finish") == [40, 80 + 120]


@gaps
def test_a_changeover_halts(gap):
    case = oven_case(gap | {"state.set_up_for.oven": "a"}, 10, {"changeover_minutes": 90})
    hours = replayed(case, b="idle - - 1")
    assert minutes_of(hours, "b.start") == [90 + 120]


@gaps
def test_a_warm_up_halts(gap):
    case = oven_case(gap, 60, STATES)
    hours = replayed(case, a="- - - - 1", oven_state="warm-up off off warm-up on")
    phases = [hour.output.heat["oven"].phase for hour in hours]
    assert phases == ["warming", "cold", "cold", "warming", "warm"]
    assert (minutes_of(hours, "a.start"), rules_of(hours)) == ([240], [])


@pytest.mark.parametrize("rule", ["closed_shift", "maintenance"])
def test_to_start_a_job_that_will_be_halted_breaks_the_rule(rule):
    assert rules_of(replayed(oven_case(GAPS[rule], minutes=150), 6, a="1")) == [(rule, 0)]


def test_a_kiln_runs_on_unattended_unless_the_case_says_otherwise():
    hours = replayed(oven_case(CLOSED, minutes=150), 6, a="1")
    assert (minutes_of(hours, "a.finish"), rules_of(hours)) == ([150], [])


def test_a_machine_that_is_down_at_the_start_works_from_the_end_of_its_repair():
    hours = replayed(oven_case({"state.down_hours.a": 1.5}, minutes=10), a="2 3")
    assert minutes_of(hours, "a.start") == [90, 100, 110]
    assert rules_of(hours) == [("outage", 0)]


def test_an_outage_holds_up_a_job_that_was_under_way():
    state = {"state.down_hours.a": 2, "state.minutes_left.a": 30}
    assert minutes_of(replayed(oven_case(state), 4, a="-"), "a.finish") == [150]
