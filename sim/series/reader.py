"""One reader for price, PV and load files.

Whatever it must know comes from the user's options, else from the file, else from the habits of
its publisher. What is still open is refused, with the option that settles it.
"""

import re
from dataclasses import replace

import numpy as np

from petri.errors import InputError
from sim.series.columns import choose_column, read_values, select_rows
from sim.series.dates import ORDERS, on_reference_year
from sim.series.grid import distinct_points, lay_on_grid
from sim.series.layout import Block, find_block
from sim.series.publishers import Publisher, nominal_kw, recognise, zone_by_daylight
from sim.series.record import Reading, Series, SeriesSpec
from sim.series.timeline import find_step, place_rows, settle_stamps
from sim.series.times import WallTimes, read_times
from sim.series.zones import DAY, offset_name, parse_zone, standard_offset, zone_named_in
from sim.tables import read_table

_CHOICES = {"stamps": ("start", "end"), "date_order": ORDERS, "decimal": (".", ",")}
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
    table = read_table(
        spec.file, encoding=spec.encoding, sheet=spec.sheet, sheet_option=reading.option("sheet")
    )
    block = select_rows(find_block(table, reading), reading)
    publisher = recognise(block)
    times = _as_published(read_times(block, reading, publisher.date_order), publisher)
    column = choose_column(block, reading, publisher, times.columns)
    values, unit = read_values(block, reading, publisher, column)

    step = find_step(times, reading)
    stamps = settle_stamps(times, step, publisher.stamps_at(step), reading)
    back = step if stamps == "end" else 0
    zone = _stated_zone(block, times, publisher, reading) or _zone_from_sun(
        block, (times.minute - back + step / 2) % DAY, values, reading
    )
    zone = _settle_zone(zone, times, reading, case_timezone)
    starts = place_rows(times, parse_zone(zone), back, ~np.isnan(values), block, reading)
    points = distinct_points(starts, values, block, times.columns | {column}, reading)
    grid = lay_on_grid(points, times.length, step, unit.summed, block, reading)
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
        first_minute=int(points.start[0]),
        typical_year=times.typical_year,
        nominal_kw=nominal_kw(block),
        notices=(),
        packed_values=grid.tobytes(),
    )
    _note_gaps(series, reading)
    return replace(series, notices=tuple(reading.notices))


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


def _as_published(times: WallTimes, publisher: Publisher) -> WallTimes:
    if publisher.typical_year and not times.typical_year:
        times = replace(times, day=on_reference_year(times.day), typical_year=True)
    if publisher.stamps_within_hour:
        times = replace(times, minute=times.minute // 60 * 60)
    return times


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
    if given and stated and str(parse_zone(given)) != str(parse_zone(stated)):
        reading.note(f"has its times in {stated}, but was read in {given} ({option}).")
    return given or stated


def _zone_from_sun(
    block: Block, middle_minute: np.ndarray, values: np.ndarray, reading: Reading
) -> str | None:
    if zone := zone_by_daylight(block, middle_minute, values):
        reading.note(
            f"names no time zone. Its longitude and its daylight fit {zone}; "
            f"if that is wrong, set {reading.option('timezone')}."
        )
    return zone


def _settle_zone(
    zone: str | None, times: WallTimes, reading: Reading, case_timezone: str | None
) -> str:
    option = reading.option("timezone")
    if zone is None:
        if case_timezone:
            mend = f'If its times are the plant\'s own, set {option} = "{case_timezone}".'
        else:
            mend = f"Set {option} to a name such as Europe/Berlin, or an offset such as +08:00."
        raise reading.error(f"does not say which time zone it is in. {mend}")
    if times.typical_year and parse_zone(zone).utcoffset(None) is None:
        standard = offset_name(standard_offset(parse_zone(zone)))
        reading.note(f"is a typical year, so was read in the standard time of {zone}, {standard}.")
        return standard
    return zone.strip()


def _is_meter_register(values: np.ndarray) -> bool:
    rises = np.diff(values)
    return len(values) >= 24 and bool((rises >= 0).all() and (rises > 0).mean() > 0.25)


def _note_gaps(series: Series, reading: Reading) -> None:
    if gaps := series.gaps:
        first = series.describe_gap(gaps[0])
        more = f", and in {len(gaps) - 1} more gaps" if len(gaps) > 1 else ""
        reading.note(f"has no values from {first} ({series.timezone}){more}.")
