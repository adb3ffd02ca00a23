"""Times as a case writes them: zones, local times and recurring hours such as "22-06"."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from petri.case.record import Names, Record
from petri.case.zones import parse_zone
from petri.errors import InputError, suggest

HOUR = timedelta(hours=1)
Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
HOLIDAY = len(DAYS)
"""The kind of day that follows the weekdays."""
QUARTERS = 96
_FULL_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _check_zone(name: str) -> str:
    try:
        parse_zone(name)
    except InputError as error:
        raise ValueError(f"cannot be used: {error}") from None
    return name


def _as_time(value: Any) -> datetime:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(re.sub(r"([ T])(\d:)", r"\g<1>0\2", value.strip()))
        except ValueError:
            raise ValueError(f"is {value!r}. Write a time like 2025-06-02T08:00") from None
    if not isinstance(value, date):
        raise ValueError(f"is {value!r}. Write a time like 2025-06-02T08:00")
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    if not 1900 <= moment.year <= 2200:
        raise ValueError(f"is in the year {moment.year}, but must lie between 1900 and 2200")
    return moment


def localise(moment: datetime, zone: tzinfo) -> datetime:
    """A time with no offset is read in `zone`; of a repeated hour, the first is meant."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    return aware.astimezone(UTC).astimezone(zone)


def hours_between(first: datetime, second: datetime) -> float:
    """Real hours. Python subtracts two times of one zone by the wall clock."""
    return (second.timestamp() - first.timestamp()) / 3600


def consecutive_hours(first: datetime, hours: int) -> tuple[datetime, ...]:
    first_utc = first.astimezone(UTC)
    return tuple((first_utc + hour * HOUR).astimezone(first.tzinfo) for hour in range(hours))


def _span(text: str) -> tuple[int, int]:
    """In quarter-hours from the midnight before it begins."""
    clock = r"(\d\d?)(?::(00|15|30|45))?"
    found = re.fullmatch(rf"{clock}\s*[-–]\s*{clock}", text.strip())
    ends = [4 * int(found[i]) + int(found[i + 1] or 0) // 15 for i in (1, 3)] if found else []
    if not ends or ends[0] >= QUARTERS or ends[1] > QUARTERS:
        raise ValueError(f'has {text!r}. Write whole hours or quarters, like "22-06" or "07:30-16"')
    first, end = ends
    return first, end if end > first else end + QUARTERS


def _check_spans(spans: tuple[str, ...]) -> tuple[str, ...]:
    for text in spans:
        _span(text)
    return spans


def _as_days(value: Any) -> Any:
    """Takes "mon-fri", "Saturday", "holiday" and lists of these."""
    words = value.split(",") if isinstance(value, str) else value
    if not isinstance(words, list | tuple):
        return value
    days = []
    for word in words:
        if str(word).strip().lower() in ("hol", "holiday", "holidays"):
            days.append("holiday")
            continue
        ends = [_weekday(end) for end in re.split(r"[-–]", str(word))]
        days += [DAYS[(ends[0] + i) % 7] for i in range((ends[-1] - ends[0]) % 7 + 1)]
    return days


def _weekday(word: str) -> int:
    spelt = word.strip().lower()
    if len(spelt) < 3 or not any(day.startswith(spelt) for day in _FULL_DAYS):
        raise ValueError(f"has {word!r}, which is no weekday. {suggest(spelt, [*DAYS, 'holiday'])}")
    return DAYS.index(spelt[:3])


Zone = Annotated[str, AfterValidator(_check_zone)]
Time = Annotated[datetime, BeforeValidator(_as_time)]
Days = Annotated[tuple[Day, ...], BeforeValidator(_as_days)]
Months = tuple[Annotated[int, Field(ge=1, le=12)], ...]
EVERY_MONTH = tuple(range(1, 13))


class When(Record):
    """Hours that come back every week."""

    hours: Annotated[Names, AfterValidator(_check_spans)] = ("00-24",)
    """Spans of the local clock, such as "22-06" or ["08-11", "18:30-21:15"]."""
    days: Annotated[tuple[Literal[Day, "holiday"], ...], BeforeValidator(_as_days)] = DAYS
    """Kinds of day, such as "mon-fri" or ["sat", "sun", "holiday"]."""
    months: Months = EVERY_MONTH
    """Months, from 1 to 12."""

    @property
    def quarters(self) -> np.ndarray:
        """Those that it holds of the day on which it begins, and of the next."""
        held = np.zeros(2 * QUARTERS, bool)
        for text in self.hours:
            held[slice(*_span(text))] = True
        return held.reshape(2, QUARTERS)

    @property
    def on_days(self) -> np.ndarray:
        """Whether it names each weekday, and holidays."""
        return np.array([day in self.days for day in (*DAYS, "holiday")])

    def slots(self, holidays_as: Day | None = None) -> np.ndarray:
        """By month, kind of day and quarter of the calendar day, as a tariff counts.

        What holds on all seven days holds on holidays too.
        """
        days = self.on_days
        days[HOLIDAY] |= days[:HOLIDAY].all() or holidays_as in self.days
        months = np.array([month in self.months for month in EVERY_MONTH])
        return months[:, None, None] & days[:, None] & self.quarters.any(axis=0)


def minute_of(moment: datetime) -> int:
    """Counted from 1970 in UTC."""
    return round(moment.timestamp() / 60)
