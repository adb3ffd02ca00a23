"""The rules of batch plants, their sheets, and their simple repairs."""

from pathlib import Path

import pandas as pd
import pytest

import petriwatt
from experiments.sheets.laying import lay_sheet
from experiments.sheets.table import schedule_table
from experiments.validate.repair import keep_rules
from experiments.validate.rules import CalmDay, violations_of
from petri.errors import InputError
from sim.inputs.sheet.read import read_sheet
from tests.batches import STATES, melt_case, order, oven_case, typed

KONDILI = Path(__file__).parents[4] / "shared" / "plants" / "kondili"
CHANGING = {"changeover_minutes": 20}
SHORT_SHIFT = {"shifts.day.hours": "00-01"}


def laid_out(case, **columns):
    sheet = read_sheet(typed(**columns), case)
    inputs, schedule = lay_sheet(sheet, case)
    return inputs.closed(), schedule


def checked(case, sheet, **options):
    return petriwatt.validate(sheet, case, replications=2, workers=0, **options)


def oven(minutes, settings=None, **keys):
    return lambda: oven_case(settings, minutes, keys)


def melt(**keys):
    return lambda: melt_case(**keys)


@pytest.mark.parametrize(
    ("plant", "columns", "broken"),
    [
        (oven(240), {"a": "1", "b": "- 1 - - -"}, [("workshop_held", 1)]),
        (oven(80), {"a": "1", "b": "- idle"}, [("workshop_held", 1)]),
        (oven(80), {"a": "1 idle", "b": "- 1"}, [("one_option", 1)]),
        (oven(80), {"a": "1 1 1 1 -"}, [("capacity", 3)]),
        (oven(80), {"a": "2 -"}, [("capacity", 0)]),
        (oven(80, SHORT_SHIFT), {"a": "1 1 -"}, [("closed_shift", 1)]),
        (oven(240, {"equipment.a.max_hours_per_day": 3}), {"a": "1 - - -"}, [("daily_use", 3)]),
        (oven(60, **STATES), {"a": "- 1 1 -"}, [("not_warm", 1)]),
        (oven(60, **STATES), {"a": "- - 1", "oven_state": "off"}, [("not_warm", 2)]),
        (
            oven(60, **STATES),
            {"a": "- - 1", "oven_state": "warm-up warm-up on - - warm-up warm-up"},
            [("minimum_off", 5)],
        ),
        (oven(10, **CHANGING), {"a": "6", "b": "- 5"}, [("changeover", 1)]),
        (oven(120, changeover_minutes=60), {"a": "1", "b": "- - 1 -"}, [("changeover", 2)]),
        (oven(10, changeover_minutes=61), {"a": "6 - idle", "b": "- idle"}, [("changeover", 2)]),
        (melt(max_wait_minutes=30), {"furnace": "1", "caster": "- - on"}, [("spoiled", 1)]),
        (melt(transfer_minutes=120), {"furnace": "1", "caster": "- 1 -"}, [("buffer_dry", 1)]),
        # One part is in the buffer, one on the way and one in the furnace.
        (melt(transfer_minutes=9, capacity=1), {"furnace": "1 1 1 1"}, [("buffer_overflow", 3)]),
    ],
)
def test_a_broken_rule_is_found_in_its_hour(plant, columns, broken):
    violations = violations_of(*laid_out(plant(), **columns))
    assert [(found.rule, found.time.hour) for found in violations] == broken


@pytest.mark.parametrize(
    ("plant", "columns"),
    [
        (oven(240, {"equipment.a.min_run_hours": 4}), {"a": "1 - idle -", "b": "- - - - 1"}),
        (oven(80), {"a": "1 1 1 idle 1"}),
        (oven(240), {"a": "0.5 0.5 - - -"}),
        (oven(150, SHORT_SHIFT), {"a": "1 idle - -"}),
        (oven(60, {"state.warm": "oven"}, **STATES), {"a": "1 - - - - 1 - - - - - 1"}),
        (oven(10, {"equipment.b.min_load": 1}, **CHANGING), {"a": "6", "b": "- 4 6"}),
        (melt(transfer_minutes=60, max_wait_minutes=0), {"furnace": "1 1", "caster": "- - 1 1"}),
        (melt(transfer_minutes=9, capacity=1), {"furnace": "1 1 1", "caster": "-"}),
        (lambda: melt_case({"state.minutes_left.furnace": 5}), {"caster": "1 -"}),
    ],
)
def test_a_valid_sheet_breaks_nothing_and_is_left_alone(plant, columns):
    inputs, schedule = laid_out(plant(), **columns)
    assert violations_of(inputs, schedule) == CalmDay(inputs, schedule).warnings == []
    assert keep_rules(inputs, schedule) == schedule


@pytest.mark.parametrize(
    ("standby_kw", "gap", "words"),
    [
        (9, 4, "standby standby standby standby"),  # a restart takes 5 h
        (3, 5, "shut-down off off warm-up warm-up"),  # 15 kWh against 13
        (2, 6, "standby standby standby standby standby standby"),  # 12 kWh against 13
    ],
)
def test_missing_states_are_inferred_and_read_back(standby_kw, gap, words):
    case = oven_case(minutes=120, oven=STATES | {"standby_kw": standby_kw})
    result = checked(case, typed(a=f"- - - 1 - {'- ' * gap} 1 - - -"))
    expected = f"off warm-up warm-up on on {words} on on shut-down off"
    assert list(result.schedule["oven_state"]) == expected.split()
    again = checked(case, result.schedule)
    assert result.passed and again.passed
    pd.testing.assert_frame_equal(again.schedule, result.schedule)
    assert again.summary["power_cost"] == result.summary["power_cost"]


def test_a_workshop_may_have_the_name_of_its_option():
    job = {"workshop": "oven", "takes": "raw", "gives": "done", "parts_per_hour": 0.5}
    case = oven_case(oven=STATES, equipment={"oven": job, "b": job})
    table = schedule_table(*lay_sheet(read_sheet(typed(oven="- - 1 idle"), case), case))
    assert list(table["oven"]) == ["off", "off", 1, "idle"]
    assert list(table["oven_state"]) == ["warm-up", "warm-up", "on", "on"]


def test_a_state_that_is_no_word_is_refused_and_a_contradiction_is_told():
    case = oven_case(oven=STATES)
    with pytest.raises(InputError, match="'hot' is not warm-up, on, standby"):
        read_sheet(typed(a="1", oven_state="hot"), case)
    notices = read_sheet(typed(a="- 1", oven_state="on off"), case).notices
    assert any("said to be off or shutting down at 2025-06-02 01:00" in n for n in notices)


def test_a_list_of_jobs_starts_long_ones_back_to_back():
    jobs = pd.DataFrame({"Machine": ["a"], "From": ["0:00"], "To": ["4:00"], "Quantity": [3]})
    hours = read_sheet(jobs, oven_case(minutes=80)).schedule.commitments
    assert [hour.quotas["a"] for hour in hours] == [1, 1, 1, 0]


def test_two_reactors_that_wait_for_each_other_deadlock():
    step = {"workshop": "oven", "parts_per_hour": 0.5}
    case = oven_case(
        buffers={"raw": {}, "half": {"capacity": 1, "stock": 1}, "done": {}},
        equipment={
            "a": step | {"takes": "raw", "gives": "half"},
            "b": step | {"takes": "half", "gives": "done"},
        },
    )
    found, then = checked(case, typed(a="1", b="- - 1 -")).summary["violations"]
    assert (found["rule"], found["equipment"]) == ("deadlock", ["a"])
    assert ": half." in found["message"]
    assert (then["rule"], then["equipment"]) == ("workshop_held", ["b"])


def test_a_buffer_too_full_for_a_lot_and_too_empty_for_a_batch_deadlocks():
    lots = {"equipment.furnace.gives.hot": 10, "equipment.caster.takes.hot": 4}
    inputs, schedule = laid_out(melt_case(lots, capacity=10), furnace="1 - - 1", caster="- 1 1 -")
    assert [(v.rule, v.time.hour) for v in violations_of(inputs, schedule)] == [("deadlock", 3)]


@pytest.mark.skipif(not KONDILI.exists(), reason="the published plants are not here")
def test_kondilis_schedule_deadlocks_and_with_more_room_earns_its_optimum():
    case, sheet = KONDILI / "case.toml", KONDILI / "reference_schedule.csv"
    found = checked(case, sheet).summary["violations"][0]
    assert (found["rule"], found["time"][11:16]) == ("deadlock", "05:00")  # blocked as it ends
    roomy = checked(
        case, sheet, settings={"buffers.hotA.capacity": 200, "buffers.BC.capacity": 250}
    )
    assert roomy.passed
    assert roomy.summary["profit"]["mean"] == pytest.approx(5416)


def test_the_chance_of_spoiling_is_reported():
    # The caster is free again in time for the second heat with probability 1 - 1/e.
    settings = {"world.random": True, "equipment.caster.cycle": "exponential"}
    case, sheet = melt_case(settings, max_wait_minutes=0), typed(furnace="1 1", caster="- 1 1")
    result = petriwatt.validate(sheet, case, replications=300, workers=0)
    assert result.passed
    assert result.summary["spoil_probability"] == pytest.approx(0.368, abs=0.085)


@pytest.mark.parametrize(("late_hours", "owed"), [(2, 0), (9, 1)])
def test_a_late_order_fails_whether_or_not_its_parts_are_lost(late_hours, owed):
    late = order(3, 1, late_cost_per_hour=5, max_late_hours=late_hours)
    result = checked(oven_case(minutes=60, orders={"o": late}), typed(a="1 1 -"))
    assert not result.passed
    assert (result.orders["on_time"][0], result.orders["mean_owed"][0]) == (0, owed)
    assert result.summary["late_cost"]["mean"] == 5 * (2 + 1)


@pytest.mark.parametrize(
    ("plant", "columns", "mended"),
    [
        (oven(240), {"a": "1", "b": "- 1"}, {"b": "off off off off 1 idle idle idle"}),
        (oven(60, **STATES), {"a": "1 1"}, {"a": "off off 1 1 off off off off"}),
        (oven(10, **CHANGING), {"a": "6", "b": "- 6 6"}, {"b": "off 4 2 6 off off off off"}),
    ],
)
def test_a_repair_puts_off_what_comes_too_soon(plant, columns, mended):
    repaired = checked(plant(), typed(8, **columns), repair=True).repaired
    assert {name: " ".join(map(str, repaired.schedule[name])) for name in mended} == mended


def test_a_repair_says_when_it_cannot():
    sheet = typed(furnace="1", caster="- - on")
    result = checked(melt_case(max_wait_minutes=30), sheet, repair=True)
    assert result.repaired is None
    assert "The rule spoiled is in the way" in result.summary["repair"]["obstacle"]


def test_a_late_order_is_repaired_to_its_closing():
    late = order(3, -5, late_cost_per_hour=5, max_late_hours=3)
    result = checked(oven_case(minutes=30, orders={"o": late}), typed(a="1 - - -"), repair=True)
    assert result.repaired.summary["shipped"]["loaf"]["mean"] == 3
