"""A sheet reads the same however it was typed or saved, and a faulty one is refused."""

import math
from datetime import UTC, datetime, time, timedelta

import pandas as pd
import pytest
from openpyxl import Workbook

from experiments.sheets.laying import lay_sheet
from experiments.sheets.table import schedule_table
from experiments.stored import as_csv
from optimizer.plant.records import Commitment, Schedule
from petri.errors import InputError
from sim.calendar.prepare import prepare
from sim.inputs.sheet.read import read_sheet
from tests.plants import small_case

CASE = small_case()
BERLIN = small_case(timezone="Europe/Berlin")
NIGHT = Schedule(
    tuple(datetime(2025, 6, 2, 23, tzinfo=UTC) + timedelta(hours=h) for h in range(3)),
    (
        Commitment({"saw": 4.5}, {"part": 0}),
        Commitment({"saw": math.inf, "drill": 0}, {"part": math.inf}),
        Commitment({"drill": 3}, {"part": 2}),
    ),
    (-1.25, 0.0, 2.0),
)
CELLS = ("4.5,off,-1.25,0", "on,idle,0,on", "0,3,2,2")


def night(*times, header="time,saw,drill,battery_kw,sell_part"):
    return "\n".join([header, *(f"{t},{cells}" for t, cells in zip(times, CELLS, strict=True))])


CLEAN = night("23:00", "0:00", "1:00")


@pytest.fixture
def read(tmp_path):
    def from_text(text, case=CASE, encoding="utf-8"):
        (tmp_path / "sheet.csv").write_text(text, encoding=encoding)
        return read_sheet(tmp_path / "sheet.csv", case)

    return from_text


def in_utc(sheet):
    return [f"{moment.astimezone(UTC):%m-%d %H}" for moment in sheet.schedule.times]


def hours_only(*times):
    return "time,saw\n" + "\n".join(f"{moment},3" for moment in times)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        night("23", "0", "1"),
        night("45810.958333", "45811", "45811.041667"),
        CLEAN.replace("\n", "\n,parts/h,parts/h,[kW],parts\n", 1),
        night("11:00 PM", "12:00 AM", "1:00 AM"),
        night("23:00:00", "24:00:00", "01:00:00"),
        night("23:00-00:00", "00:00-01:00", "01:00-02:00"),
        night("2025-06-02 23:00", "2025-06-03", "2025-06-03 01:00"),
        night("2025-06-02T18:00-05:00", "2025-06-02T19:00-05:00", "2025-06-02T20:00-05:00"),
        night("2025-06-03T04:30+05:30", "2025-06-03T05:30+05:30", "2025-06-03T06:30+05:30"),
        night("02/06/2025 23:00", "03/06/2025 00:00", "03/06/2025 01:00"),
        night("6/2/2025 23:00", "6/3/2025 0:00", "6/3/2025 1:00"),
        night(
            *("2.6.2025,23:00", "3.6.2025,0:00", ",1:00"),
            header="Date,Time,SAW,Drill,Battery (kW),Sell part",
        ),
        night("0,23:00", "1,0:00", "2,1:00", header=",time,saw,drill,battery_kw,sell_part"),
        night("23:00,late", "0:00,", "1:00,", header="time,Notes,saw,drill,battery_kw,sell_part"),
        "Night shift, week 23\n\n" + CLEAN + "\nTotal,4.5,3,0.75,2\nChecked on Monday",
        "\ufeffPlan;;;;\r\n" + CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace("off", "").replace("on", " ON ").replace(",", "\t"),
    ],
)
def test_every_spelling_reads_the_same(read, text):
    assert read(text).schedule == NIGHT


def test_a_workbook_with_a_title_and_time_cells_reads_the_same(tmp_path):
    book = Workbook()
    for row in (
        ["Night shift"],
        [],
        [None, "time", "saw", "drill", "battery_kw", "sell_part"],
        [None, time(23), 4.5, None, -1.25, 0],
        [None, time(0), "on", "idle", None, "on"],
        [None, time(1), 0, 3, 2, 2],
    ):
        book.active.append(row)
    book.save(tmp_path / "sheet.xlsx")
    assert read_sheet(tmp_path / "sheet.xlsx", CASE).schedule == NIGHT


def test_a_dataframe_reads_the_same_with_its_times_as_column_or_index():
    frame = schedule_table(prepare(CASE, len(NIGHT)), NIGHT)
    indexed = frame.drop(columns="time").set_index(pd.DatetimeIndex(NIGHT.times))
    assert read_sheet(frame, CASE).schedule == NIGHT
    assert read_sheet(indexed.replace("off", None), CASE).schedule == NIGHT


def test_a_name_that_looks_like_a_formula_survives_writing_and_reading(read):
    unit = {"workshop": "sawing", "takes": "bars", "gives": "done", "parts_per_hour": 6}
    case = small_case(equipment={"=saw": unit}, workshops={"sawing": {}})
    schedule = Schedule(NIGHT.times[:1], (Commitment({"=saw": 4}),))
    assert (
        read(as_csv(schedule_table(prepare(case, len(schedule)), schedule)), case).schedule
        == schedule
    )


def test_only_zeros_and_ones_mean_off_and_on(read):
    sheet = read("time,saw,drill\n0:00,1,0\n1:00,,1")
    assert [hour.quotas for hour in sheet.schedule.commitments] == [
        {"saw": math.inf},
        {"drill": math.inf},
    ]
    assert "only 0 and 1" in sheet.notices[-1]


def test_a_one_beside_the_word_off_is_one_part(read):
    assert read("time,saw,drill\n0:00,1,off").schedule.commitments[0].quotas == {"saw": 1}


def test_equipment_with_no_column_is_off_with_a_notice(read):
    sheet = read(hours_only("8:00"))
    assert sheet.schedule.commitments == (Commitment({"saw": 3}),)
    assert sheet.notices[-1] == "These have no column, and stay off: drill."


def test_the_clocks_skip_an_hour_in_march_and_repeat_one_in_october(read):
    march = hours_only("2025-03-30 1:00", "3:00")
    assert in_utc(read(march, BERLIN)) == ["03-30 00", "03-30 01"]
    october = hours_only("2025-10-26 1:00", "2:00", "2:00", "3:00")
    assert in_utc(read(october, BERLIN)) == ["10-25 23", "10-26 00", "10-26 01", "10-26 02"]
    assert in_utc(read(hours_only("2025-10-26 2:00", "3:00"), BERLIN)) == ["10-26 01", "10-26 02"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,saw,dril\n0:00,1,2", "line 1, column 3: 'dril' .* Did you mean drill"),
        ("time,sawing\n0:00,2", "sawing is a workshop. Name its equipment: saw"),
        ("time,saw,Saw\n0:00,1,2", "columns 2 and 3 are both saw"),
        ("saw,drill\n1,2", "no column time"),
        ("0:00,1,2\n1:00,1,2", "has no header"),
        ("time,saw", "no row under its header"),
        ("time,saw\n0:00,4,5", "line 2, column 3: '5' is under no heading"),
        ("time,saw\n0:00,2\n1:00,six", "line 3, column saw: 'six' is not a number"),
        ("time,saw\n0:00,#N/A", "line 2, column saw: '#N/A' is not a number"),
        ("time,saw\n0:00,2\n,on", "line 3, column time: the time is missing"),
        ("time,saw\n0:00,-2", "line 2, column saw: -2 parts"),
        ("time,saw,battery_kw\n0:00,2,on", "line 2, column battery_kw: 'on' is not a power"),
        ("time;saw\n0:00;1,000", "line 2: .* decimal mark or a thousands separator.* column saw"),
        (hours_only("8:00", "10:00"), "line 3, column time: the hour 2025-06-02 09:00 is missing"),
        (hours_only("8:00", "9:00", "9:00"), "line 4, column time: '9:00' is there twice"),
        (hours_only("8:00", "10:00", "9:00"), "line 3, column time: .* out of order"),
        (hours_only("8:00", "8:30"), "line 3, column time: '8:30' is not a whole hour"),
        (hours_only("8:00", ""), "line 3, column time: the time is missing"),
        (hours_only("2025-06-02 8:00", "2025-06-03 9:00"), "2025-06-02 09:00 is missing"),
        (hours_only("2025-02-30 8:00"), "not a day of the calendar"),
        (hours_only(*range(1, 25)), "from 1 to 24"),
        (hours_only("03/04/2025 8:00"), "day or the month first"),
        (hours_only("2025-03-30 1:00", "2:00"), "line 3.* clocks go forward"),
        (hours_only("2025-03-30 2:00", "3:00"), "line 2.* clocks go forward"),
        (hours_only("2025-10-26 1:00", "2:00", "3:00"), "line 4.* 02:00 comes twice"),
    ],
)
def test_a_fault_is_named_with_its_row_and_column(read, text, message):
    with pytest.raises(InputError, match=f"sheet.csv.*{message}"):
        read(text, BERLIN)


def test_a_sheet_with_dates_sets_the_start_unless_another_was_asked_for(read):
    sheet = read(hours_only("2025-07-14 6:00", "7:00"))
    inputs, _ = lay_sheet(sheet, CASE)
    assert (inputs.outlook.times[0], inputs.hours) == (datetime(2025, 7, 14, 6, tzinfo=UTC), 2)
    with pytest.raises(InputError, match="starts at 2025-07-14 06:00, but"):
        lay_sheet(sheet, CASE, {"start": "2025-06-02"})
