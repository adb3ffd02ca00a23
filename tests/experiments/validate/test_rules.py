"""Each kind of violation is planted and found at its hour; what the floor can do raises none."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.sheets.laying import lay_sheet
from experiments.validate.days import all_due
from experiments.validate.repair import keep_rules
from experiments.validate.rules import CalmDay, violations_of
from sim.inputs.sheet.read import read_sheet
from tests.experiments.validate.sheets import BATTERY, sheet
from tests.plants import small_case

SPARE = {"workshop": "sawing", "takes": "bars", "gives": "cut", "parts_per_hour": 6}
LONG_RUN = {"equipment.saw.min_run_hours": 3}
LIMIT = {"grid.import_limit_kw": 10}
RACK = {"buffers.rack": {"capacity": 30}}

PLANTED = [
    ("one_option", 5, "saw spare", {"equipment.spare": SPARE}, sheet(saw={5: 3}, spare={5: 3})),
    ("minimum_run", 6, "saw", LONG_RUN, sheet(saw={4: 3, 5: 3})),
    ("minimum_run", 1, "saw", LONG_RUN | {"state.running.saw": 1}, sheet(saw=[3])),
    ("daily_use", 9, "saw", {"equipment.saw.max_hours_per_day": 2}, sheet(saw={1: 3, 4: 3, 9: 3})),
    (
        *("daily_use", 14, "saw"),
        {
            "equipment.saw.max_hours_per_day": 4,
            "state.hours_today.saw": 3,
            "start": "2025-06-02T12",
        },
        sheet(6, 12, saw={0: 3, 2: 3}),
    ),
    ("capacity", 7, "saw", {}, sheet(saw={7: 7})),
    ("closed_shift", 14, "saw", {"shifts.early.hours": "06-14"}, sheet(saw={13: 3, 14: 3})),
    (
        *("maintenance", 10, "saw"),
        {"maintenance.blade": {"equipment": "saw", "hours": "10-11"}},
        sheet(saw={9: 3, 10: 3, 11: 3}),
    ),
    ("battery_power", 2, "battery_kw", {"battery": BATTERY}, sheet(saw=[], battery_kw={2: -6})),
    (
        *("battery_power", 2, "battery_kw"),
        {"battery": BATTERY | {"grid_charging": False}},
        sheet(saw=[], battery_kw={2: -1}),
    ),
    # It opens with 10 of its 20 kWh.
    ("battery_charge", 2, "battery_kw", {"battery": BATTERY}, sheet(saw=[], battery_kw=[4] * 3)),
    ("battery_charge", 2, "battery_kw", {"battery": BATTERY}, sheet(saw=[], battery_kw=[-5] * 3)),
    # Five parts take 1 + 2·5 = 11 kWh, and four take 9.
    ("import_limit", 8, "saw", LIMIT, sheet(saw={7: 4, 8: 5})),
    ("import_limit", 8, "saw", LIMIT, sheet(saw={8: "on"})),
    (
        *("import_limit", 1, "saw battery_kw"),
        LIMIT | {"battery": BATTERY},
        sheet(saw=[4, 4], battery_kw=[-1, -2]),
    ),
    # Each hour needs 3 kWh of the battery's 10.
    (
        *("import_limit", 3, "saw"),
        LIMIT | {"battery": BATTERY, "buffers.cut.capacity": 30},
        sheet(saw=[6] * 4),
    ),
    ("buffer_dry", 3, "drill", {}, sheet(saw=[6, 4], drill={1: 4, 2: 4, 3: 4})),
    ("buffer_dry", 1, "saw", {"supplies.steel.max_per_hour": 4}, sheet(saw=[3, 6])),
    ("buffer_overflow", 3, "saw", {}, sheet(saw=[6] * 4)),
    # The order takes 40 and the buffer 20, so the eleventh hour's six are too many.
    ("buffer_overflow", 10, "drill", {}, sheet(saw=[6] * 11, drill=[6] * 11)),
]


def laid_out(changes, frame):
    case = small_case(changes)
    read = read_sheet(frame, case)
    inputs, schedule = lay_sheet(read, case)
    return all_due(inputs), schedule


@pytest.mark.parametrize(("rule", "hour", "equipment", "changes", "frame"), PLANTED)
def test_a_planted_violation_is_found_at_its_hour(rule, hour, equipment, changes, frame):
    (found,) = violations_of(*laid_out(changes, frame))
    assert (found.rule, found.time.hour, " ".join(found.equipment)) == (rule, hour, equipment)


@pytest.mark.parametrize(("changes", "frame"), [planted[3:] for planted in PLANTED])
def test_every_planted_violation_can_be_mended(changes, frame):
    inputs, schedule = laid_out(changes, frame)
    assert violations_of(inputs, keep_rules(inputs, schedule)) == []


@pytest.mark.parametrize(
    ("changes", "frame"),
    [
        ({}, sheet(saw=[6, 6], drill=[6, 6])),
        ({}, sheet(saw=["on"] * 24, drill=["on"] * 24)),
        ({}, sheet(saw=["on"] * 4, drill=[5] * 4)),
        ({}, sheet(saw=[6, 6, 6, 3])),
        ({}, sheet(8, saw=[5] * 8, drill=[5] * 8)),
        (RACK | {"moves.out": {"source": "cut", "target": "rack"}}, sheet(saw=[6] * 8)),
        (
            RACK | {"moves.back": {"source": "rack", "target": "cut"}, "state.stock.rack": 12},
            sheet(drill=[6, 6]),
        ),
        ({"equipment.saw.parts_per_hour": 5.5}, sheet(saw=[6, 5])),
        (LONG_RUN, sheet(saw={22: 3, 23: 3})),
        (LONG_RUN | {"state.running.saw": 2}, sheet(saw=[3])),
        ({"equipment.saw.max_hours_per_day": 2}, sheet(4, 22, saw=[3] * 4)),
        (LIMIT, sheet(drill=["on"] * 24)),
        (LIMIT | {"battery": BATTERY}, sheet(saw=[6] * 3)),
        ({"battery": BATTERY}, sheet(saw=[], battery_kw=[-3.334] * 3)),
    ],
    ids=[
        *("used as it is made", "flat out", "fed flat out", "one part held", "order open beyond"),
        *("moved away", "moved in", "fractional rate", "run goes on", "run carried over"),
        *("midnight renews", "on but starved", "battery helps", "rounded by hand"),
    ],
)
def test_what_the_floor_can_do_is_no_violation(changes, frame):
    assert violations_of(*laid_out(changes, frame)) == []


def test_a_low_yield_dries_the_next_buffer():
    inputs, schedule = laid_out(
        {"equipment.saw.yield_floor": 0.5}, sheet(saw=[6] * 6, drill=[6] * 6)
    )
    assert [found.rule for found in violations_of(inputs, schedule)] == ["buffer_dry"]


def test_a_quota_below_the_minimum_load_is_only_a_notice():
    inputs, schedule = laid_out({}, sheet(saw=[3, 2, "idle"]))
    assert violations_of(inputs, schedule) == []
    (found,) = CalmDay(inputs, schedule).warnings
    assert (found.rule, found.time.hour) == ("minimum_load", 1)
    assert "in 2 hours, the last from 2025-06-02 02:00" in found.message


@settings(max_examples=60)
@given(*[st.lists(st.sampled_from(["off", "on", 2, 4, 6]), min_size=6, max_size=6)] * 2)
def test_a_buffer_alarm_means_that_the_floor_misses_a_quota(saw, drill):
    inputs, schedule = laid_out({"buffers.cut.capacity": 5}, sheet(6, saw=saw, drill=drill))
    missed = [
        hour.time
        for hour in CalmDay(inputs, schedule).hours
        for name, quota in hour.commitment.quotas.items()
        if hour.output.started.get(name, 0) < quota < float("inf")
    ]
    for found in violations_of(inputs, schedule):
        assert missed and missed[0] <= found.time
