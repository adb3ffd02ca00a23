"""The spellings of dates and times: `31.12.2024 23:00`, `Jan 1, 2024 1:00 AM`, `00 - 01`."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from petri.case.zones import offset_minutes
from sim.inputs.series.zones import DAY

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan jän ene",
            "feb fév",
            "mar mär mrz",
            "apr avr abr",
            "may mai",
            "jun juin",
            "jul juil",
            "aug aoû ago",
            "sep",
            "oct okt",
            "nov",
            "dec dez déc dic",
        ),
        start=1,
    )
    for name in names.split()
}
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]*\.?"
_DATE = re.compile(
    r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? )?("
    r"\d{4} ?[-/.年년] ?\d\d? ?[-/.月월] ?\d\d?[日일]?"
    r"|\d\d?[-/.] ?\d\d?[-/.](?: ?\d{4}|\d\d(?!\d)| \d\d(?![\d:]))"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d\d?(?:st|nd|rd|th|\.)?(?: de |[ /-])?{_MONTH}[ ,/-]*(?:de )?(?:\d{{4}}|\d\d(?![\d:]))"
    rf"|{_MONTH}[ -]\d\d?(?:st|nd|rd|th)?[ ,-]+\d{{4}}"
    r")(?:$|[ T,:_.-]+(?=\d|上午|下午)|(?=\d\d:|\d{4}))",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?P<chinese>上午|下午)? ?(?P<hour>\d\d?)"
    r"(?:[:.h时点時]?(?P<minute>[0-5]\d)分?(?:[:.]?(?P<second>[0-5]\d)(?:[.,]\d+)?秒?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|[h时点時시])?"
    r" ?\(?(?P<zone>(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|[a-z]{1,4})?\)?(?:\[[\w/]+\])?",
    re.IGNORECASE,
)
# What publishers put beside the hour that the clocks repeat: 02:00 DST, 2B:00, 02X, 2*.
_MARK = r"[abx*]|bis"
_CHANGE_MARK = re.compile(
    rf"(?<=\d)(?:{_MARK})(?=:\d| ?[-–]|$)|(?<=[\dm]) ?[(\[]?(?:{_MARK}|\*\*|[sw]|dst|std?|[sw]z"
    r"|summer|winter|sommerzeit|winterzeit)[)\]]?(?= [-–]|$)",
    re.IGNORECASE,
)
_COUNT = re.compile(rf"(?:HE? ?)?(\d{{1,4}})(?:\.0+| ?(?:{_MARK})|Q([1-4]))?", re.IGNORECASE)
_YEARLESS = re.compile(
    rf"(?:\d\d?[/-]\d\d?|\d\d?\. ?\d\d?\.|\d\d\.\d\d(?= )|\d\d?\.?[ -]?{_MONTH}|{_MONTH}[ -]\d\d?"
    r"|(?P<eastern>\d\d?[月월] ?\d\d?[日일]))(?=$|[ ,]+\d\d?[:时時시])",
    re.IGNORECASE,
)
_RANGE = re.compile(r" (?:-|to|bis) | ?[–—~至] ?")
_TIGHT_RANGE = re.compile(r"(\d\d?(?::\d\d)?)-(\d\d?(?::\d\d)?)")


class Day(NamedTuple):
    """A date as written. If `either_way`, `month` and `day` are the first and second number."""

    year: int
    month: int
    day: int
    either_way: bool = False

    def on_calendar(self, day_first: bool) -> date | None:
        swap = self.either_way and day_first
        month, day = (self.day, self.month) if swap else (self.month, self.day)
        try:
            return date(self.year, month, day)
        except ValueError:
            return None


class Clock(NamedTuple):
    """A time of day, which may be 24:00, with the offset and the length that it states."""

    minute: int
    offset: int | None = None
    length: int | None = None


def split_stamp(cell: str) -> tuple[str, str] | None:
    """A cell's date and its time, which may be empty. None if it does not begin with a date."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    if "  " in cell or cell.startswith("'"):
        cell = " ".join(cell.removeprefix("'").split())
    if not (match := _DATE.match(cell)):
        return None
    time = cell[match.end() :]
    if (
        len(time) > 12
        and (joint := _RANGE.search(time))
        and (end := _DATE.match(time, joint.end()))
    ):
        time = f"{time[: joint.start()]} - {time[end.end() :]}"
    return match[1], time


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date, with or without a time."""
    parts = split_stamp(cell)
    return parts is not None and (not parts[1] or parse_clock(parts[1]) is not None)


def is_clock(cell: str) -> bool:
    """Whether a cell is plainly a time of day or a range of them, and not just a number."""
    marked = re.search(r"[:：时点時시]|\d\s?[-–~]\s?\d|\dh\d|[ap]m|uhr", cell, re.IGNORECASE)
    return bool(marked) and parse_clock(cell) is not None


def parse_count(cell: str) -> int | None:
    """The number of an hour or a period: 7, HE07, 2a, or H2Q3 for the seventh quarter."""
    if not (match := _COUNT.fullmatch(cell)):
        return None
    return 4 * (int(match[1]) - 1) + int(match[2]) if match[2] else int(match[1])


def is_count(cell: str) -> bool:
    """Whether a cell could number a day's periods, of five minutes at the least."""
    return (count := parse_count(cell)) is not None and count <= 300


def with_year(cell: str, year: int) -> str | None:
    """A stamp with no year, such as `01/31 14:00`, in that year. None for any other cell."""
    if not (match := _YEARLESS.match(cell)):
        return None
    day, time = match[0], cell[match.end() :]
    if match["eastern"]:
        return f"{year}年{day}{time}"
    joint = next((mark for mark in "/-." if mark in day), " ")
    return f"{day.removesuffix('.')}{' ' if re.search('[a-zA-Z]', day) else joint}{year}{time}"


def month_number(word: str) -> int | None:
    return next((n for start, n in _MONTHS.items() if word.lower().startswith(start)), None)


def parse_day(text: str) -> Day:
    """The numbers in a date that `split_stamp` found."""
    if text.isdigit():
        return Day(int(text[:4]), int(text[4:6]), int(text[6:]))
    digits = re.findall(r"\d+", text)
    numbers = [int(each) for each in digits]
    if len(digits[0]) == 4:
        return Day(numbers[0], numbers[1], numbers[2])
    year = numbers[-1] + (0 if len(digits[-1]) == 4 else 2000 if numbers[-1] < 70 else 1900)
    if (name := re.search(_MONTH, text, re.IGNORECASE)) and (month := month_number(name[0])):
        return Day(year, month, numbers[0])
    return Day(year, numbers[0], numbers[1], either_way=True)


@lru_cache(maxsize=8192)
def parse_clock(text: str, dash_is_offset: bool = False) -> Clock | None:
    """A time or a range of times. `00:00-05:00` is a range, or else a time with its offset."""
    text = _CHANGE_MARK.sub("", " ".join(unicodedata.normalize("NFKC", text).split()))
    if not dash_is_offset and (tight := _TIGHT_RANGE.fullmatch(text)):
        return _range(tight[1], tight[2])
    ends = _RANGE.split(text)
    return _range(*ends) if len(ends) == 2 else _single(text)


def _range(first: str, second: str) -> Clock | None:
    start, end = _single(first), _single(second)
    if start is None or end is None:
        return None
    return start._replace(length=(end.minute - start.minute) % DAY)


def _single(text: str) -> Clock | None:
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour = int(match["hour"])
    if half := match["half"] or match["chinese"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half.lower() in ("p", "下午") else 0)
    minute = hour * 60 + int(match["minute"] or 0) + (int(match["second"] or 0) >= 30)
    zone = (match["zone"] or "").strip()
    offset = offset_minutes(zone)
    unknown = zone and offset is None and zone.upper() not in ("CST", "IST")
    return None if unknown or minute > DAY + 60 else Clock(minute, offset)
