"""One reader for price, PV and load files.

Whatever it must know comes from the user's options, else from the file, else from the habits of
its publisher. What is still open is refused, with the option that settles it.
"""

import re
from dataclasses import replace

import numpy as np

from petri.case.zones import parse_zone
from petri.errors import InputError
from sim.inputs.series.block import Block
from sim.inputs.series.dates import ORDERS
from sim.inputs.series.grid import (
    check_span,
    distinct_points,
    hold_values,
    lay_on_grid,
    step_widths,
    without_strays,
)
from sim.inputs.series.layout import find_block
from sim.inputs.series.publishers import Publisher, nominal_kw, recognise, zone_by_daylight
from sim.inputs.series.series import Reading, Series, SeriesSpec
from sim.inputs.series.timeline import find_step, place_rows, settle_stamps
from sim.inputs.series.times import read_times
from sim.inputs.series.value_column import choose_column, read_values, select_rows
from sim.inputs.series.wall_times import WallTimes
from sim.inputs.series.weekdays import WEEKDAYS, first_weekday_shown
from sim.inputs.series.zones import DAY, offset_name, standard_offset, zone_named_in
from sim.inputs.tables import Table

_CHOICES = {
    "stamps": ("start", "end"),
    "date_order": ORDERS,
    "decimal": (".", ","),
    "gaps": ("hold",),
    "weekday": (*WEEKDAYS, "any"),
}
_WINTER_NAME = re.compile(r"(?<![a-z])(cet|mez|eet|wet)(?![a-z/])", re.IGNORECASE)
_ZONE_REMARK = re.compile(r"time ?zone|zeitzone|时区|北京时间|times? (are |is )?in ", re.IGNORECASE)


def read_series(
    spec: SeriesSpec, key: str | None = None, *, case_timezone: str | None = None
) -> Series:
    """Read a file in its own unit and step.

    With a `key` such as "prices", messages name the keys of a case rather than the command's
    options. `case_timezone` is only ever suggested, for a file that names no zone.
    """
    reading = Reading(spec, key)
    _check_options(reading)
    table = reading.open_table()
    try:
        return _read(table, reading, case_timezone)
    except InputError as error:  # a wrong guess at the encoding may be the cause
        raise InputError("\n".join([str(error), *table.notices])) from None


def _read(table: Table, reading: Reading, case_timezone: str | None) -> Series:
    spec, key = reading.spec, reading.key
    block = select_rows(find_block(table, reading), reading)
    publisher = recognise(block)
    times = read_times(block, reading, publisher)
    column = choose_column(block, reading, publisher, times.columns)
    values, unit = read_values(block, reading, publisher, column)

    step = find_step(times, reading)
    stamps = settle_stamps(times, step, publisher.stamps, reading)
    back = step if stamps == "end" else 0
    by_sun = zone_by_daylight(block, (times.minute - back + step / 2) % DAY, values)
    zone = _stated_zone(block, times, publisher, reading)
    zone = _settle_zone(zone, by_sun, times.typical_year, reading, case_timezone)
    starts, padding = place_rows(times, parse_zone(zone), back, values, block, reading)
    values = without_strays(starts, np.where(padding, np.nan, values), step, times, block, reading)
    points = distinct_points(starts, values, times, column, block, reading)
    check_span(points, step, reading)
    held = spec.gaps == "hold"
    unstated = held and np.isnan(times.length).all()  # then a longer spacing is no longer step
    widths = np.ones_like(starts) if unstated else step_widths(starts, times.length, step, stamps)
    first_minute, grid = lay_on_grid(points, widths, step, stamps, unit.summed, reading)
    grid = hold_values(first_minute, grid, step, reading) if held else grid
    if unit.summed and _is_meter_register(points.value):
        reading.note(
            "the values never fall, like a meter's running total. They were read as the energy "
            "of each step; if they are totals, give their differences."
        )
    series = Series(
        file=spec.file,
        key=key,
        publisher=publisher.name,
        column=block.header[column] or f"column {column + 1}",
        unit=unit,
        timezone=zone,
        stamps=stamps,
        step_minutes=step,
        first_minute=first_minute,
        typical_year=times.typical_year,
        nominal_kw=nominal_kw(block),
        notices=(),
        packed_values=grid.tobytes(),
        clock_changes=_clock_changes(times),
    )
    _note_gaps(series, reading)
    weekday = _first_weekday(series, reading)
    return replace(series, notices=tuple(reading.notices), first_weekday=weekday)


def _first_weekday(series: Series, reading: Reading) -> int | None:
    given = reading.spec.weekday
    if given and not series.typical_year:
        reading.note(f"is no typical year, so {reading.option('weekday')} was not used.")
    if not series.typical_year or given == "any":
        return None
    return WEEKDAYS.index(given) if given else first_weekday_shown(series)


def _check_options(reading: Reading) -> None:
    for name, choices in _CHOICES.items():
        if (given := getattr(reading.spec, name)) not in (None, *choices):
            allowed = " or ".join(f'"{choice}"' for choice in choices)
            raise reading.error(f"{reading.option(name)} is {given!r}, but must be {allowed}.")
    if reading.spec.timezone is not None:
        try:
            parse_zone(reading.spec.timezone)
        except InputError as error:
            raise reading.error(f"{reading.option('timezone')}: {error}") from None


def _stated_zone(
    block: Block, times: WallTimes, publisher: Publisher, reading: Reading
) -> str | None:
    """The stamps' own offsets outrank the option, which outranks the file's words."""
    given, option = reading.spec.timezone, reading.option("timezone")
    if not np.isnan(times.offset).any():
        offsets = np.unique(times.offset)
        return given or (offset_name(offsets[0]) if len(offsets) == 1 and offsets[0] else "UTC")
    remarks = [line for line in block.remarks.splitlines() if _ZONE_REMARK.search(line)]
    in_column = [
        block.rows[0].cell(i) for i, name in enumerate(block.header) if _ZONE_REMARK.search(name)
    ]
    stated = (
        zone_named_in(times.heading)
        or publisher.timezone
        or zone_named_in(" ".join(remarks + in_column))
    )
    if given and stated == "UTC" and times.has_twin:
        reading.note(f"gives UTC beside local time, so {option} was not needed.")
        return stated
    if given and stated and str(parse_zone(given)) != str(parse_zone(stated)):
        reading.note(f"has its times in {stated}, but was read in {given} ({option}).")
    if not (given or publisher.name) and _WINTER_NAME.search(times.heading):
        reading.note(f"was read in {stated}, with summer time. If it has none, set {option}.")
    return given or stated


def _settle_zone(
    stated: str | None,
    by_sun: str | None,
    typical_year: bool,
    reading: Reading,
    case_timezone: str | None,
) -> str:
    option, zone = reading.option("timezone"), stated or by_sun
    if zone is None:
        if case_timezone:
            mend = f'If its times are the plant\'s own, set {option} = "{case_timezone}".'
        else:
            mend = f"Set {option} to a name such as Europe/Berlin, or an offset such as +08:00."
        raise reading.error(f"does not say which time zone it is in. {mend}")
    try:
        standard = standard_offset(clock := parse_zone(zone))
    except InputError as error:
        raise reading.error(f"{error} Set it with {option}.") from None
    if stated is None:
        reading.note(
            f"names no time zone. Its longitude and its daylight fit {zone}; "
            f"if that is wrong, set {option}."
        )
    elif typical_year and by_sun and abs(standard_offset(parse_zone(by_sun)) - standard) >= 60:
        reading.note(f"was read in {zone}, but its daylight fits {by_sun}. Check {option}.")
    if typical_year and clock.utcoffset(None) is None:
        reading.note(f"is a typical year, so was read in the standard time of {zone}.")
        return offset_name(standard)
    return zone.strip()


def _clock_changes(times: WallTimes) -> tuple[tuple[int, int], ...]:
    if np.isnan(times.offset).any() or not len(before := np.flatnonzero(np.diff(times.offset))):
        return ()
    rows = [0, *before, *(before + 1), -1]
    utc = times.wall - times.offset
    return tuple((int(utc[row]), int(times.offset[row])) for row in rows)


def _is_meter_register(values: np.ndarray) -> bool:
    rises = np.diff(values)
    return len(values) >= 24 and bool((rises >= 0).all() and (rises > 0).mean() > 0.25)


def _note_gaps(series: Series, reading: Reading) -> None:
    if gaps := series.gaps:
        first = series.describe_gap(gaps[0])
        more = f", and in {len(gaps) - 1} more gaps" if len(gaps) > 1 else ""
        reading.note(
            f"has no values from {first} ({series.timezone}){more}. If it leaves out values that "
            f"repeat, set {reading.option('gaps')} to hold."
        )
