"""Exporters' habits that change what a stamp means: 23:59, a column of zones, a slipped offset."""

import re
from dataclasses import replace

import numpy as np

from petri.case.zones import offset_minutes
from sim.inputs.series.block import Block
from sim.inputs.series.series import Reading
from sim.inputs.series.time_columns import words
from sim.inputs.series.wall_times import WallTimes, direction
from sim.inputs.series.zones import DAY, offset_name, zone_named_in


def as_meant(times: WallTimes, block: Block, reading: Reading) -> WallTimes:
    return _mend_offsets(_with_flags(_tidy_ends(times), block), block, reading)


def _tidy_ends(times: WallTimes) -> WallTimes:
    """Some meters close a day with 23:59, or with 00:00 under the same date, and mean 24:00."""
    minute = times.minute
    if np.isin(minute[minute % 5 != 0], DAY - 1).all():
        minute = np.where(minute == DAY - 1, DAY, minute)
    way = direction(times.wall)
    late_before = (np.roll(times.day, way) == times.day) & (np.roll(minute, way) >= DAY - 60)
    late_before[0 if way > 0 else -1] = False
    if 2 * (late_before & (minute == 0)).sum() > (minute == 0).sum():
        minute = np.where(minute == 0, DAY, minute)
    length = times.length + (times.length % 5 == 4)  # 00:00 to 00:14 is a quarter of an hour
    return replace(times, minute=minute, length=length)


def _with_flags(times: WallTimes, block: Block) -> WallTimes:
    """Take in a column of offsets (EDT, +01:00), or one that marks the repeated hour."""
    for column, name in enumerate(block.header):
        heading = words(name)
        if re.search(r"time ?zone|^tz$|offset|zeitzone|时区", heading):
            offsets = np.array([offset_minutes(row.cell(column)) for row in block.rows], float)
            offset = np.where(np.isnan(times.offset), offsets, times.offset)
            if zone_named_in(times.heading) != "UTC":
                times = replace(times, offset=offset, columns=times.columns | {column})
        elif re.search(r"dst ?flag|repeated hour", heading):
            flags = [row.cell(column).upper() in ("Y", "TRUE") for row in block.rows]
            times = replace(times, repeated=np.array(flags))
    return times


def _mend_offsets(times: WallTimes, block: Block, reading: Reading) -> WallTimes:
    """A lone offset is a slip if it lands on another row, and its neighbours' fills their gap."""
    wall, offset = times.wall, times.offset.copy()
    lone = (offset[:-2] == offset[2:]) & (np.abs(offset[1:-1] - offset[2:]) > 0)
    rows = np.flatnonzero(lone & (2 * wall[1:-1] == wall[:-2] + wall[2:])) + 1
    moments, counts = np.unique(wall - offset, return_counts=True) if len(rows) else (wall, wall)
    rows = rows[np.isin(wall[rows] - offset[rows], moments[counts > 1])]
    rows = rows[~np.isin(wall[rows] - offset[rows + 1], moments)]
    if len(rows):
        stated, meant = (offset_name(offset[rows[0] + shift]) for shift in (0, 1))
        reading.note(
            f"{len(rows)} stamps have another offset than those round them, and were read with "
            f"theirs. The first, on line {block.rows[rows[0]].line}, has {stated} for {meant}."
        )
        offset[rows] = offset[rows + 1]
    return replace(times, offset=offset)
