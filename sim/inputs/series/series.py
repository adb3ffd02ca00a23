"""What a user says about a file, and what was understood from it."""

import datetime as dt
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from petri.case.zones import parse_zone
from petri.errors import InputError
from sim.inputs.series.units import Unit
from sim.inputs.series.zones import utc_time
from sim.inputs.tables import Table, read_table


@dataclass(frozen=True)
class SeriesSpec:
    """A file, and whatever it does not say about itself. None leaves it to the reader."""

    file: str
    column: str | None = None  # a unique part of the header is enough
    where: str | None = None  # COLUMN=VALUE, or several joined by commas
    timezone: str | None = None  # Europe/Berlin or +08:00
    unit: str | None = None
    stamps: str | None = None  # start or end
    date_order: str | None = None  # day-first or month-first
    decimal: str | None = None  # . or ,
    encoding: str | None = None
    sheet: str | None = None
    date: dt.date | str | None = None  # of the first row, where the rows have none or no year
    gaps: str | None = None  # hold
    weekday: str | None = None  # of a typical year's first row: mon to sun, or any


class Gap(NamedTuple):
    """Consecutive steps with no value."""

    index_of_first: int
    steps: int


@dataclass(frozen=True)
class Series:
    """Values at even steps, in the file's own unit, with NaN in the gaps.

    `first_minute` counts from 1970 in UTC to the start of the first step. A typical year is
    laid on 2001, or on 2000 if it has a 29 February. Its `first_weekday` is 0 for Monday, and
    None if nothing shows it.
    """

    file: str
    key: str | None
    publisher: str | None
    column: str
    unit: Unit
    timezone: str
    stamps: str
    step_minutes: int
    first_minute: int
    typical_year: bool
    nominal_kw: float | None
    notices: tuple[str, ...]
    packed_values: bytes = field(repr=False)  # unlike an array, immutable and comparable
    clock_changes: tuple[tuple[int, int], ...] = ()
    """Where the times' own offsets vary: the UTC minute and offset at both ends of each stretch."""
    first_weekday: int | None = None

    @property
    def values(self) -> np.ndarray:
        return np.frombuffer(self.packed_values)

    @property
    def end_minute(self) -> int:
        return self.first_minute + len(self.values) * self.step_minutes

    @property
    def first_utc(self) -> datetime | None:
        """When the first step starts. A typical year has no such moment."""
        return None if self.typical_year else utc_time(self.first_minute)

    @property
    def end_utc(self) -> datetime | None:
        """When the last step ends."""
        return None if self.typical_year else utc_time(self.end_minute)

    @property
    def gaps(self) -> tuple[Gap, ...]:
        edges = np.flatnonzero(np.diff(np.isnan(self.values), prepend=False, append=False))
        return tuple(Gap(int(first), int(end - first)) for first, end in edges.reshape(-1, 2))

    def describe_range(self) -> str:
        return self.describe_span(self.first_minute, self.end_minute, not self.typical_year)

    def describe_gap(self, gap: Gap) -> str:
        first = self.first_minute + gap.index_of_first * self.step_minutes
        end = first + gap.steps * self.step_minutes
        return self.describe_span(first, end, not self.typical_year)

    def describe_span(self, first_minute: int, end_minute: int, with_year: bool = True) -> str:
        """Two moments, on the file's own clock."""
        zone, form = parse_zone(self.timezone), "%Y-%m-%d %H:%M" if with_year else "%d %b %H:%M"
        moments = (utc_time(minute).astimezone(zone) for minute in (first_minute, end_minute))
        return " to ".join(moment.strftime(form) for moment in moments)


@dataclass
class Reading:
    """One file being read: words its errors and gathers its notices."""

    spec: SeriesSpec
    key: str | None
    notices: list[str] = field(default_factory=list)

    def open_table(self) -> Table:
        table = read_table(
            self.spec.file,
            encoding=self.spec.encoding,
            sheet=self.spec.sheet,
            sheet_option=self.option("sheet"),
            encoding_option=self.option("encoding"),
        )
        self.notices += table.notices
        return table

    def first_date(self) -> dt.date | None:
        try:
            return dt.date.fromisoformat(str(self.spec.date)) if self.spec.date else None
        except ValueError:
            option = self.option("date")
            raise self.error(f"{option} is {self.spec.date!r}. Write it like 2024-03-31.") from None

    def option(self, name: str) -> str:
        return option_name(self.key, name)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.spec.file}: {message}")

    def note(self, message: str) -> None:
        self.notices.append(f"{self.spec.file}: {message}")


def option_name(key: str | None, name: str) -> str:
    """`prices.date_order` in a case, `--date-order` on the command line."""
    return f"{key}.{name}" if key else f"--{name.replace('_', '-')}"
