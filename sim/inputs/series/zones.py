"""The zones that files name, and the step from a wall clock that skips and repeats to UTC."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from petri.case.zones import offset_minutes, zone_names

EPOCH = datetime(1970, 1, 1)
DAY = 1440  # minutes

_NAMED_IN_TEXT = {
    r"CES?T|MES?Z": "Europe/Berlin",
    r"EES?T": "Europe/Athens",
    r"WET": "Europe/Lisbon",
    r"EPT": "America/New_York",
    r"CPT": "America/Chicago",
    r"北京时间": "Asia/Shanghai",
    r"UTC|GMT": "UTC",
}


def offset_name(minutes: float) -> str:
    hours, rest = divmod(abs(round(minutes)), 60)
    return f"{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}"


def zone_named_in(text: str) -> str | None:
    """The zone in a header such as `MTU (CET/CEST)`, `time_utc` or `Time (UTC+8)`."""
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+", text):
        if name.casefold() in zone_names():
            return str(name)
    text = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|_", " ", text)
    if stated := re.search(r"(?:UTC|GMT) ?[+−-]\d\d?(?::?\d\d)?(?![\d.])", text, re.IGNORECASE):
        minutes = offset_minutes(stated[0])
        return None if minutes is None else offset_name(minutes)
    for pattern, zone in _NAMED_IN_TEXT.items():
        if re.search(rf"(?<![a-z])(?:{pattern})(?![a-z]| ?[+−-]\d)", text, re.IGNORECASE):
            return zone
    return None


def standard_offset(zone: tzinfo, year: int = 2025) -> int:
    """The zone's offset in minutes outside summer time."""
    return min(_offset(zone, datetime(year, month, 1)) for month in (1, 7))


def offsets_at(wall: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """The offset of each wall-clock minute before and after any change of the clocks.

    The first is larger where the clock repeats the minute, and smaller where it skips it.
    """
    days, day_of = np.unique(wall // DAY, return_inverse=True)
    early, late = (
        np.array([_offset(zone, wall_time(day * DAY + shift)) for day in days.tolist()])[day_of]
        for shift in (-180, DAY + 180)
    )
    for index in np.flatnonzero(early != late):
        moment = wall_time(wall[index])
        early[index], late[index] = _offset(zone, moment), _offset(zone, moment.replace(fold=1))
    return early, late


def wall_time(minute: int) -> datetime:
    return EPOCH + timedelta(minutes=int(minute))


def utc_time(minute: int) -> datetime:
    return wall_time(minute).replace(tzinfo=UTC)


def _offset(zone: tzinfo, moment: datetime) -> int:
    return (zone.utcoffset(moment) or timedelta()) // timedelta(minutes=1)
