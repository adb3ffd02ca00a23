"""A sheet's time column as consecutive hours of the plant's clock.

The first row fixes the start. Every later row must name the hour that follows, so `8:00` needs
no date, and a day on which the clocks change has 23 or 25 rows. Jobs may come in any order.
"""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from petri.case.clock import hours_between, localise
from sim.inputs.series.zones import DAY
from sim.inputs.sheet.days import Dated
from sim.inputs.sheet.when import Refuse, Stamp, Written, has_end, length_minutes, read_stamps

_NOON = 12 * 60
_LONGEST = timedelta(days=366)


class Span(NamedTuple):
    first: datetime
    hours: int
    """0 for a job that has no end."""


class _Break(Exception):
    """A row's index, and why it does not follow. Another order of day and month may mend it."""


def read_spans(
    rows: Sequence[Written],
    start: datetime,
    title: Callable[[], Dated],
    refuse: Refuse,
    notices: list[str],
    *,
    as_jobs: bool,
) -> list[Span]:
    """Each row's hours. `start` gives the zone, and the day if neither the rows nor `title` do."""
    stamps = read_stamps(rows, refuse)
    head, last = stamps[0], stamps[-1]
    if (head.clock.minute, last.clock.minute) == (60, DAY) and not (as_jobs or last.end):
        raise refuse(
            len(stamps) - 1,
            "the hours run from 1 to 24, so each may name its start or its end. "
            "Give the time at which each starts, such as 0:00 to 23:00.",
        )
    dated = Dated(head.text, head.day) if head.day else title()
    weekday = dated.weekday if head.weekday is None else head.weekday
    stamps[0] = head._replace(day=dated.day, weekday=weekday)
    readings, faults = {}, []
    for day_first in (True, False):
        try:
            readings[day_first] = (_scatter if as_jobs else _follow)(stamps, start, day_first)
        except _Break as fault:
            faults.append(fault)
    if not readings:
        raise refuse(*max(faults, key=lambda fault: fault.args[0]).args)
    spans = _choose(readings, dated.text, start, refuse, notices)
    first = min(span.first for span in spans)
    if not dated.day:
        why = "" if weekday is None else f", the next {first:%A}"
        notices.append(f"The sheet has no date, so it is taken to start on {first:%Y-%m-%d}{why}.")
    elif not head.day:
        notices.append(f"The sheet's date, {first:%A %Y-%m-%d}, is taken from its title.")
    has_days = any(row.day for row in rows[1:])
    notices += [
        f"The job at {stamp.text} is taken to be on {span.first:%Y-%m-%d}. If not, add its date."
        for stamp, span in zip(stamps, spans, strict=True)
        if as_jobs and span.first.date() != first.date() and not has_days
        if not (stamp.day or stamp.days_over) and stamp.weekday is None
    ]
    return spans


def _choose(
    readings: dict[bool, list[Span]], text: str, start: datetime, refuse: Refuse, notices: list[str]
) -> list[Span]:
    """Of the readings with the day first and the month first, the one that is meant."""
    if len({tuple(spans) for spans in readings.values()}) == 1 or re.match(r"\D*\d+\.", text):
        return next(iter(readings.values()))
    fitting = [spans for spans in readings.values() if min(spans).first.date() == start.date()]
    if fitting:
        notices.append(f"Read {text} as {start.day} {start:%B}, the day of the start.")
        return min(fitting, key=max)
    raise refuse(
        0,
        f"{text!r} may have the day or the month first. Write it like "
        f"{readings[True][0].first:%Y-%m-%d %H:%M}, or give that day as the start.",
    )


def _follow(stamps: list[Stamp], start: datetime, day_first: bool) -> list[Span]:
    day = _day(0, stamps[0], start.date(), day_first)
    written = [_wall_time(stamps[0], day)] + [
        _wall_time(stamp, _day(index, stamp._replace(weekday=None), day, day_first))
        for index, stamp in enumerate(stamps[1:], 1)
    ]
    assert start.tzinfo
    due, spans = _first_hour(stamps, written, start.tzinfo), []
    for index, stamp in enumerate(stamps):
        if not _names(stamp, written[index], due):
            before = _later(due, -1) if index else due - timedelta(hours=2)
            raise _Break(index, _why_not(stamps, written, before, due, index))
        spans.append(Span(due, _hours(index, stamp, due, day_first) or 1))
        due = _later(due, spans[-1].hours)
    return spans


def _scatter(stamps: list[Stamp], start: datetime, day_first: bool) -> list[Span]:
    """A job with no day is on that of the job above, or in the night that follows it."""
    days, spans, dawn = _job_days(stamps, start.date(), day_first), [], _dawn(stamps)
    begun = {day for day, stamp in zip(days, stamps, strict=True) if not stamp.days_over}
    assert start.tzinfo
    for index, (day, stamp) in enumerate(zip(days, stamps, strict=True)):
        minute = stamp.clock.minute % DAY
        ahead = stamp.days_over or int(minute < dawn and minute + length_minutes(stamp) <= _NOON)
        if day not in begun and day - timedelta(days=ahead) in begun:
            ahead = 0  # 26:00, beside the date that the calendar has reached by then
        wall = _wall_time(stamp, day + timedelta(days=ahead - stamp.clock.minute // DAY))
        first = localise(wall, start.tzinfo)
        if not wall.tzinfo and first.time() != wall.time():
            cause = f"there is no {stamp.text!r} on {first:%Y-%m-%d}, when the clocks go forward."
            raise _Break(index, cause)
        spans.append(Span(first, _hours(index, stamp, first, day_first) or 0))
    return spans


def _job_days(stamps: list[Stamp], start: date, day_first: bool) -> list[date]:
    """Weekdays with no date lie in one week, which begins after the longest break among them."""
    days = [_day(0, stamps[0], start, day_first)]
    named = [days[0].weekday(), *(s.weekday for s in stamps if s.weekday is not None)]
    opening = max(named, key=lambda day: min((day - other - 1) % 7 for other in named))
    week = days[0] - timedelta(days=(named[0] - opening) % 7)
    if week < start and not stamps[0].day and stamps[0].weekday is not None:
        week, days = week + timedelta(weeks=1), [days[0] + timedelta(weeks=1)]
    has_dates = any(stamp.day for stamp in stamps[1:])
    for index, stamp in enumerate(stamps[1:], 1):
        is_weekly = stamp.weekday is not None and not has_dates
        days.append(_day(index, stamp, week if is_weekly else days[-1], day_first))
    return days


def _dawn(stamps: list[Stamp]) -> int:
    """The minute at which an undated list begins, if it reaches midnight; else 0."""
    spans = [(stamp.clock.minute, stamp.clock.minute + length_minutes(stamp)) for stamp in stamps]
    has_days = any(stamp.day or stamp.weekday is not None for stamp in stamps[1:])
    if has_days or all(end < DAY for _, end in spans):
        return 0
    dawn = spans[0][0]
    for _ in spans:  # back through the jobs that overlap the first
        earlier = [a for a, b in spans if a < dawn < b or dawn < b - DAY]
        if not earlier or dawn in (a for a, b in spans if b > DAY):
            break
        dawn = min(earlier)
    return dawn


def _hours(index: int, stamp: Stamp, first: datetime, day_first: bool) -> int | None:
    """The real hours from a row's start to its end, if it has one. 06:59 ends an hour too."""
    if first.minute:
        raise _Break(index, f"{stamp.text!r} is {first:%H:%M} at the plant, not a whole hour.")
    if stamp.duration_hours or not has_end(stamp):
        return stamp.duration_hours
    end = first + timedelta(minutes=length_minutes(stamp))  # by the wall clock
    if stamp.end and (stamp.end.day or stamp.end.weekday is not None):
        end = _wall_time(stamp.end, _day(index, stamp.end, first.date(), day_first))
    elif length_minutes(stamp) in (59, 60) or (
        length_minutes(stamp) == DAY and _later(first, 1).fold
    ):
        return 1  # also across a change of the clocks
    minutes = round(60 * hours_between(first, localise(end, first.tzinfo or UTC)))
    if not 0 < minutes <= _LONGEST.total_seconds() / 60:
        raise _Break(index, f"{stamp.text!r} must end after it starts, and within a year.")
    if minutes % 60 not in (0, 59):
        raise _Break(index, f"{stamp.text!r} is not a whole hour. A sheet goes by whole hours.")
    return (minutes + 1) // 60


def _later(moment: datetime, hours: int) -> datetime:
    return (moment.astimezone(UTC) + timedelta(hours=hours)).astimezone(moment.tzinfo)


def _day(index: int, stamp: Stamp, default: date, day_first: bool) -> date:
    """Its date; or with only a weekday, the first such day from `default` on."""
    if not stamp.day:
        ahead = 0 if stamp.weekday is None else (stamp.weekday - default.weekday()) % 7
        return default + timedelta(days=ahead)
    if not (day := stamp.day.on_calendar(day_first)):
        raise _Break(index, f"the date of {stamp.text!r} is not a day of the calendar.")
    if not 1900 < day.year < 2200:
        raise _Break(index, f"{stamp.text!r} must lie between the years 1900 and 2200.")
    if stamp.weekday not in (None, day.weekday()):
        raise _Break(index, f"{day} is a {day:%A}, but the sheet names another weekday.")
    return day


def _wall_time(stamp: Stamp, day: date) -> datetime:
    """As written, and aware only if it states an offset."""
    offset = stamp.clock.offset
    zone = None if offset is None else timezone(timedelta(minutes=offset))
    return datetime.combine(day, time(), zone) + timedelta(minutes=stamp.clock.minute)


def _first_hour(stamps: list[Stamp], written: list[datetime], zone: tzinfo) -> datetime:
    """Of an hour that the clocks repeat, the second is meant if the next row moves on."""
    first = localise(written[0], zone)
    following = _later(first, 1)
    if written[0].tzinfo or following.hour != first.hour:
        return first
    if len(stamps) == 1:
        raise _Break(0, f"{stamps[0].text!r} comes twice on that day. Add its offset.")
    return first if _names(stamps[1], written[1], following) else following


def _names(stamp: Stamp, wall: datetime, hour: datetime) -> bool:
    shown = hour.astimezone(wall.tzinfo) if wall.tzinfo else hour
    day = (wall - timedelta(minutes=stamp.clock.minute)).date()
    days = [shown.date()]
    if stamp.clock.minute >= DAY or (stamp.day_apart and shown.hour < 12):
        days = days * stamp.day_apart + [shown.date() - timedelta(days=1)]
    return shown.time() == wall.time() and any(
        (not stamp.day or each == day) and stamp.weekday in (None, each.weekday()) for each in days
    )


def _why_not(
    stamps: list[Stamp], written: list[datetime], before: datetime, due: datetime, index: int
) -> str:
    stamp, wall = stamps[index], written[index]
    if _names(stamp._replace(weekday=None), wall, due):
        return f"{due:%Y-%m-%d} is a {due:%A}, but the sheet names another weekday."
    if index and _names(stamp, wall, before):
        return f"{stamp.text!r} is there twice. Keep one row for that hour."
    if (due.hour - before.hour) % 24 == 2 and wall.hour == (due.hour - 1) % 24:
        return f"there is no {stamp.text!r} on {due:%Y-%m-%d}, when the clocks go forward."
    if due.hour == before.hour:
        return (
            f"the clocks go back on {due:%Y-%m-%d}, so {due:%H:%M} comes twice. "
            f"Add a second row for it before {stamp.text!r}."
        )
    later = range(index + 1, min(index + 12, len(stamps)))
    is_past = stamp.day and hours_between(before, localise(wall, due.tzinfo or UTC)) < 0
    if is_past or any(_names(stamps[i], written[i], due) for i in later):
        return (
            f"{stamp.text!r} is doubled or out of order: the next hour is {due:%Y-%m-%d %H:%M}. "
            "Keep one row an hour, from the earliest to the latest."
        )
    return (
        f"the hour {due:%Y-%m-%d %H:%M} is missing before {stamp.text!r}. "
        "Give every hour a row, even one in which everything is off."
    )
