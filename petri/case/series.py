"""The keys with which a case names a series file."""

import datetime
from typing import Literal

from petri.case.record import Record


class SeriesFile(Record):
    """A file of values in time, and whatever the reader cannot tell from the file itself."""

    file: str | None = None
    """Path of a series, from the case file's folder."""
    column: str | None = None
    """A unique part of the header of the column to read."""
    where: str | None = None
    """COLUMN=VALUE: the rows to keep of a long table."""
    timezone: str | None = None
    """Zone of the file's times."""
    unit: str | None = None
    """Unit of its values, such as EUR/MWh or kW."""
    stamps: Literal["start", "end"] | None = None
    """Whether a time starts or ends its interval."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read 01/02/2025."""
    decimal: str | None = None
    """The decimal mark."""
    encoding: str | None = None
    """The text encoding."""
    sheet: str | None = None
    """The sheet of a workbook."""
    date: datetime.date | None = None
    """The date of the first row, where the rows have no date or no year."""
    gaps: Literal["hold"] | None = None
    """Fill each gap with the value before it, for a file that leaves out repeated values."""
    weekday: Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "any"] | None = None
    """The weekday of a typical year's first row. With any, its days keep their dates."""


FILE_OPTIONS = (*list(SeriesFile.model_fields)[1:], "exchange_rate", "file_peak_kw")
"""The keys that describe a file, and mean nothing without it."""
