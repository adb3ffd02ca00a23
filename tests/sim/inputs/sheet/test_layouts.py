"""A schedule reads the same in each of the layouts that planners use."""

import csv
import io
import math
import random
import zipfile
from datetime import UTC, datetime, timedelta

import pytest
from openpyxl import Workbook

from experiments.sheets.laying import lay_sheet
from optimizer.plant.records import Commitment, Schedule
from petri.errors import InputError
from sim.inputs.sheet.read import read_sheet
from tests.plants import small_case

CASE = small_case()  # it starts on Monday 2 June 2025
ON = math.inf
HOUR = timedelta(hours=1)
FIRST = datetime(2025, 6, 7, 21, tzinfo=UTC)  # a Saturday
QUOTAS = {"saw": [4, 4, ON, ON, ON, None, 2], "drill": [None, ON, ON, 3, None, 5, 5]}
CLEAN = Schedule(
    tuple(FIRST + h * HOUR for h in range(7)),
    tuple(Commitment({m: q[h] for m, q in QUOTAS.items() if q[h]}) for h in range(7)),
)


class Typist:
    """Types `QUOTAS` with a random mixture of habits. A cell is a value, or (value, format)."""

    def __init__(self, seed):
        self.pick, self.random = (dice := random.Random(seed)).choice, dice.random
        self.in_excel, self.merges = self.maybe(), []
        self.on, self.off = self.pick(["on", "x", "X", "yes", "✓"]), self.pick(["", "off", 0, "-"])
        self.dated = self.pick(["title", "column", "stamp", "weekday"])
        self.clocks = self.pick(["plain", "past 24", "am"])
        self.units = self.pick(["", " (pcs)", " [parts/h]", ", pcs/h", "row"])

    def maybe(self):
        return self.random() < 0.5

    def time(self, hour):
        moment = FIRST + hour * HOUR
        if self.dated == "stamp":
            return moment.replace(tzinfo=None) if self.in_excel else f"{moment:%a %d.%m.%Y %H:%M}"
        if self.clocks == "past 24":
            return ((21 + hour) / 24, "hh:mm") if self.in_excel else f"{21 + hour}:00"
        return f"{moment:%I:%M %p}" if self.clocks == "am" else f"{moment.hour}:00"

    def when(self, starts, ends, with_end):
        """The columns that give the time, each with its heading first."""
        moments = [FIRST + hour * HOUR for hour in starts]
        columns = [["Date", *(f"{m:%Y-%m-%d}" for m in moments)]] * (self.dated == "column")
        if self.dated == "weekday" or self.maybe():
            form = self.pick(["%a", "%A"])
            columns.append([self.pick(["Day", "Weekday"]), *(m.strftime(form) for m in moments)])
        first, last = self.pick([("From", "To"), ("Start", "End"), ("Start time", "End time")])
        columns.append([first if with_end else "Time", *map(self.time, starts)])
        return columns + [[last, *map(self.time, ends)]] * with_end

    def name(self, machine):
        return self.pick([machine, machine.title()]) + self.units.removeprefix("row")

    def remarks(self, count):
        kinds = [["Shift", *[3] * count], ["Operator", *["Ann"] * count], ["Notes", *[""] * count]]
        return [column for column in kinds if self.maybe()]

    def grid(self):
        hours = range(7)
        columns = self.when(hours, range(1, 8), self.maybe())
        lead = len(columns)
        columns += [
            [self.name(m), *(self.on if q == ON else q or self.off for q in quotas)]
            for m, quotas in QUOTAS.items()
        ]
        if self.maybe():
            sums = [sum(q[h] for q in QUOTAS.values() if q[h] not in (None, ON)) for h in hours]
            columns.append([self.pick(["Total", "Total parts", ""]), *sums])
        columns += self.remarks(7)
        rows = [list(row) for row in zip(*columns, strict=True)]
        if self.units == "row":
            rows.insert(1, [""] * lead + ["parts/hour", "pcs"])
        top = len(rows) - 7
        if self.maybe():
            rows.append(
                [self.pick(["Total", "Daily total", "Sum:", ""]), *[""] * (lead - 1), 10, 13]
            )
        rows = [row + [""] * (len(columns) - len(row)) for row in rows]
        block = (top + 2, lead, top + 4, lead)  # the saw's three hours flat out
        if self.maybe():
            rows = [list(row) for row in zip(*rows, strict=True)]
            rows[lead - 1][0] = rows[lead - 1][0].replace("Time", "Machine")
            block = (lead, top + 2, lead, top + 4)
        self.merges = [block] * self.maybe()
        return rows

    def jobs(self):
        jobs = [("saw", 0, 2, 4), ("drill", 1, 3, ON), ("saw", 2, 5, ON), ("drill", 3, 4, 3)]
        jobs += [("drill", 5, 7, 5), ("saw", 6, 7, 2)]
        if self.dated in ("stamp", "column"):
            jobs.sort(key=lambda _: self.random())
        names, starts, ends, _ = zip(*jobs, strict=True)
        by_duration, per_hour = self.maybe(), self.maybe()
        columns = self.when(starts, ends, not by_duration)
        columns += [["Hours", *(job[2] - job[1] for job in jobs)]] * by_duration
        columns.insert(self.pick([0, len(columns)]), ["Machine", *map(str.title, names)])
        totals = [rate * (1 if per_hour else b - a) for _, a, b, rate in jobs]
        amounts = [self.pick(["", self.on]) if total == ON else total for total in totals]
        columns.append(["Parts/h" if per_hour else "Quantity", *amounts])
        return [list(row) for row in zip(*columns, *self.remarks(len(jobs)), strict=True)]

    def save(self, folder):
        title = [["Production plan, week 23"]] * self.maybe()
        if self.dated == "title":
            dates = [["Date:", "2025-06-07"], ["Night of Saturday 7 June 2025"], ["Plan 07.06.25"]]
            title += [self.pick([*dates, ["Printed 2025-05-30", "", "For", "June 7, 2025"]])]
        title += [[]] * self.maybe()
        signatures = [[], ["Approved by:", "Ann", "Date:", "2025-06-01"], ["Signature ______"]]
        rows = title + (self.jobs() if self.random() < 0.3 else self.grid())
        rows += signatures * self.maybe()
        if not self.in_excel:
            with (folder / "sheet").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file, delimiter=self.pick(",;\t")).writerows(rows)
            return folder / "sheet"
        moved = [
            (a + len(title) + 1, b + 1, c + len(title) + 1, d + 1) for a, b, c, d in self.merges
        ]
        return workbook(folder, rows, *moved)


def workbook(folder, rows, *merges):
    book = Workbook()
    for line, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            value, form = cell if isinstance(cell, tuple) else (cell, None)
            written = book.active.cell(line, column, None if value == "" else value)
            written.number_format = form or written.number_format
    for block in merges:
        book.active.merge_cells(None, *block)
    book.save(folder / "sheet.xlsx")
    return folder / "sheet.xlsx"


def test_random_mixtures_of_layouts_read_as_the_clean_sheet(tmp_path):
    for seed in range(200):
        assert read_sheet(Typist(seed).save(tmp_path), CASE).schedule == CLEAN, seed


@pytest.fixture
def read(tmp_path):
    def from_text(text, case=CASE):
        (tmp_path / "sheet.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return read_sheet(tmp_path / "sheet.csv", case)

    return from_text


def saw(sheet):
    """The first hour, and the saw's quotas."""
    quotas = [hour.quotas.get("saw") for hour in sheet.schedule.commitments]
    return f"{sheet.schedule.times[0]:%m-%d %H}", quotas


@pytest.mark.parametrize(
    ("title", "day"),
    [
        ("Date:,45815", "06-07"),
        ("Plan for 7th of June", "06-07"),
        ("Schichtplan Samstag 07.06.", "06-07"),
        ("日期：2025年6月7日", "06-07"),
        ("Plan Sat 07/06/2025", "06-07"),
        ("Plan 2025-06-07 06:00-14:00", "06-07"),
        ("Line 2 June 7", "06-07"),
        ("Date:2025-06-07", "06-07"),
        ("Planning du 7 juin 2025", "06-07"),
        ("Downloaded 2025-05-30", "06-02"),
        ("打印日期：2025-05-30", "06-02"),
        ("Saturday", "06-07"),
        ("Week 24: 9-13 June 2025", "06-09"),
        ("From,2025-06-09,to,2025-06-13", "06-09"),
        ("2025-05-30 - 2025-06-04", "06-02"),
        ("Mon-Fri", "06-02"),
        ("Sun Metals 2 machines,Rev. 1.2.25|Printed on Friday 2025-05-30", "06-02"),
    ],
)
def test_the_title_gives_the_day(read, title, day):
    assert saw(read(f"{title}|time,saw|6:00,3")) == (f"{day} 06", [3])


def test_a_title_may_not_disagree_with_the_start_that_was_asked_for(read):
    with pytest.raises(InputError, match="starts at 2025-06-07 06:00, but"):
        lay_sheet(read("Date:,2025-06-07|time,saw|6:00,3"), CASE, {"start": "2025-06-02"})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to,saw|6:00,8:00,x|8:00,8:59,2", ("06-02 06", [ON, ON, 2])),
        ("time,saw (pcs/h)|6:00-8:00,3", ("06-02 06", [3, 3])),
        ("date,time,saw|2025-06-03,23:00,2|2025-06-03,0:00,3", ("06-03 23", [2, 3])),
        ("time,saw|Tuesday|23:00,2|Wednesday|0:00,3", ("06-03 23", [2, 3])),
        ("time,saw|Early|6:00,2|Subtotal,2|Late|7:00,3|Total,5|Target,9", ("06-02 06", [2, 3])),
        ("time,saw|6:00,2|7:00,3|Together,5|2025-06-01,Ann", ("06-02 06", [2, 3])),
        ("time,saw,Weather|6:00,2,fine", ("06-02 06", [2])),
        ("Hour,Time,saw|1,6:00,2|2,7:00,3", ("06-02 06", [2, 3])),
        ("Time,,saw|From,To,pcs|6:00,7:00,2", ("06-02 06", [2])),
        (",Mon,Tue|,23,0|Sawing|saw,2,3|drill,1,1", ("06-02 23", [2, 3])),
        ("No.,Machine,6,7|1,drill,,|2,saw,20,21", ("06-02 06", [20, 21])),
        ("Job,Machine,Time|A-1,saw,6:00-8:00|A-2,saw,9:00-10:00", ("06-02 06", [ON, ON, None, ON])),
        ("machine,from,to|saw,0:00,1:00|drill,22:00,1:00", ("06-02 22", [None, None, ON])),
        (
            "day,machine,from,to|Mon,saw,23:00,24:00|Mon,saw,25:00,26:00",
            ("06-02 23", [ON, None, ON]),
        ),
        ("machine,from,to|saw,6,7|machine,from,to|saw,7,8", ("06-02 06", [ON, ON])),
        ("day,machine,from,to|Tue,saw,0,1|Mon,saw,22,23", ("06-02 22", [ON, None, ON])),
        ("day,machine,from,to|Mon,saw,0,1|Sun,saw,22,23", ("06-08 22", [ON, None, ON])),
        ("Saturday,saw|6:00,2|1) if steel arrives", ("06-07 06", [2])),
        ("from,to,hours,saw|6:00,7:00,1,2", ("06-02 06", [2])),
        ("Total,6:00,7:00,Machine|5,2,3,saw", ("06-02 06", [2, 3])),
        ("time,machine,parts|6:00,saw,2|6:00,drill,1|7:00,saw,3", ("06-02 06", [2, 3])),
        ("machine,from,to,qty|saw,6,8,6|drill,6,8,4|,,,10", ("06-02 06", [3, 3])),
    ],
)
def test_other_habits_are_read(read, text, expected):
    assert saw(read(text)) == expected


def test_a_job_lasts_real_hours_when_the_clocks_change(read):
    berlin = small_case(timezone="Europe/Berlin")
    for day, hours in (("2025-03-30", 3), ("2025-10-26", 5)):
        assert len(read(f"date,machine,from,to|{day},saw,0:00,4:00", berlin).schedule) == hours


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,saw,dril|6:00,2,", "Did you mean drill"),
        ("time,saw,Bohrer|6:00,2,x", "'Bohrer' is not a column"),
        ("machine,6:00,7:00|sew,2,2|drill,1,1", "line 2, column 1: 'sew' .* Did you mean saw"),
        ("machine,6:00,7:00|saw,2,2|dril,1,1", "line 3, column 1: 'dril'"),
        ("machine,6:00,7:00|saw,2,six", "line 2, column 3: 'six' is not a number"),
        ("machine,6:00,7:00|saw,2,2|saw,1,1", "rows 2 and 3 are both saw"),
        ("machine,6:00,7:00,7h3O|saw,2,2,2", "'7h3O' is not a time"),
        ("machine,from,to|saw,6:00,8:00|dril,6:00,8:00", "line 3, column machine: 'dril'"),
        ("machine,from,to|saw,6:00,8:00|saw,7:00,9:00", "already has the job of row 2"),
        ("machine,from,to|saw,6:00,8:30", "not a whole hour"),
        ("machine,from,to|saw,6:00,8:00|drill,6:00,", "has no end"),
        ("machine,from|saw,6:00|drill,8:00", "has no end"),
        ("machine,from,to|saw,6:00,8:00|drill,morning,noon", "'morning' is not a time"),
        ("machine,from,to,Load|saw,6:00,8:00,50", "'Load' is not a column"),
        ("time,saw,drill|6:00,1,2|time,drill,saw|7:00,1,2", "line 3: .* more than one table"),
        ("time,saw|6:00,2|time,saw,drill|7:00,1,2", "line 3: .* more than one table"),
        ("machine,6:00|saw,2|machine,7:00,8:00|saw,2,2", "line 2: .* more than one table"),
        ("time,saw (kW)|6:00,2", "given in 'kW'"),
        ("time,saw|,%|6:00,50", "given in '%'"),
        ("time,saw,battery (MW)|6:00,2,1", "given in 'MW'"),
        ("time (UTC+2),saw|6:00,2", "the plant's clock"),
        ("from,to,saw|6:00,8:00,4", "for each hour or for all"),
        ("time,saw|6:00,2|7:00,3|,4", "line 4, column time: the time is missing"),
        ("time,saw|6:00,2|7:00,3|noon,4", "'noon' is not a time"),
        ("date,day,time,saw|2025-06-07,Mon,6:00,2", "2025-06-07 is a Saturday"),
        ("day,time,saw|Mon,6:00,2|Wed,7:00,2", "2025-06-02 is a Monday"),
        ("Plan,2025-06-07,2025-06-09|time,saw|6:00,2", "the title has the dates"),
        ("Plan 07/06/2025|time,saw|6:00,2", "day or the month first"),
        ("Plan 31.06.2025|time,saw|6:00,2", "not a day of the calendar"),
    ],
)
def test_what_may_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=f"sheet.csv.*{message}"):
        read(text)


def test_a_remarks_heading_that_may_be_a_machine_is_refused(read):
    unit = {"workshop": "sawing", "takes": "bars", "gives": "done", "parts_per_hour": 6}
    case = small_case(equipment={"shaft": unit, "saw": unit}, workshops={"sawing": {}})
    assert saw(read("time,saw,Shift|6:00,2,early", case)) == ("06-02 06", [2])
    with pytest.raises(InputError, match="Did you mean shaft"):
        read("time,saw,Shift|6:00,2,4", case)


HOURS = [["time", "saw"], ["6:00", 4], ["7:00", ""]]


@pytest.mark.parametrize(
    ("rows", "merges", "message"),
    [
        (HOURS, [(2, 2, 3, 2)], "4 stands for the merged cells B2:B3"),
        ([*HOURS, ["8:00", "=B2"]], [], "B4 is a formula with no saved value"),
        ([*HOURS, ["=A3+1/24", 4]], [], "A4 is a formula with no saved value"),
        ([*HOURS, ["8:00", (0.5, "0%")]], [], "'50%' is not a number of parts"),
        ([["Date:", "=TODAY()"], *HOURS], [], "B1 is a formula with no saved value"),
    ],
)
def test_a_workbooks_cell_that_may_be_misread_is_refused(tmp_path, rows, merges, message):
    with pytest.raises(InputError, match=message):
        read_sheet(workbook(tmp_path, rows, *merges), CASE)


def test_a_total_needs_no_saved_value_and_a_merged_rate_holds_each_hour(tmp_path):
    rows = [
        ["time", "saw (parts/h)", "Total"],
        ["6:00", 4, "=B2"],
        ["7:00"],
        ["Total", "=SUM(B:B)"],
    ]
    assert saw(read_sheet(workbook(tmp_path, rows, (2, 2, 3, 2)), CASE)) == ("06-02 06", [4, 4])


@pytest.mark.parametrize(
    ("saved", "quota"),
    [("><f>B2</f><v>4</v>", 4), (' t="str"><f>B2</f><v></v>', None), ("><f>B2</f><v>0</v>", "no")],
)
def test_a_formula_gives_its_saved_value_unless_that_is_a_stand_in(tmp_path, saved, quota):
    file = workbook(tmp_path, [*HOURS, ["8:00", 777]])
    with zipfile.ZipFile(io.BytesIO(file.read_bytes())) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' t="n"><v>777</v>', saved.encode()))
    if quota == "no":
        with pytest.raises(InputError, match="no saved value"):
            read_sheet(file, CASE)
    else:
        assert saw(read_sheet(file, CASE))[1] == [4, None, quota]
