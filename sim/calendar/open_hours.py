"""A case's calendar laid on real hours: the shifts and maintenance."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from optimizer.plant.records import Floats
from petri.case.case import Case
from petri.case.clock import minute_of
from petri.case.zones import parse_zone
from sim.calendar.wall import Wall


def worked_shares(case: Case, times: Sequence[datetime]) -> Floats:
    """The part of each hour in which any of the plant's shifts is at work."""
    return _in_shift(case, _quarters(case, times)[1], None).mean(axis=1)


def open_quarters(case: Case, times: Sequence[datetime]) -> dict[str, np.ndarray]:
    """For each piece of equipment, hours × 4: the quarters in a shift and out of maintenance."""
    minutes, wall = _quarters(case, times)
    worked = {None, *(workshop.shifts for workshop in case.workshops.values())}
    in_shift = {shifts: _in_shift(case, wall, shifts) for shifts in worked}
    is_open = {
        name: in_shift[case.workshops[unit.workshop].shifts if unit.workshop else None]
        for name, unit in case.equipment.items()
    }
    step = case.grid.meter_minutes
    intervals = minutes - np.arange(0, 60, 15) % step
    for job in case.maintenance.values():
        closed = wall.within(job, case.holidays, idle_on_holidays=False)
        # An interval that `start` or `end` cuts is lost whole, so an hourly case loses the hour.
        if job.start:
            closed &= intervals + step > case.local(job.start).timestamp() / 60
        if job.end:
            closed &= intervals < case.local(job.end).timestamp() / 60
        for name in job.equipment:
            is_open[name] = is_open[name] & ~closed
    return is_open


def _quarters(case: Case, times: Sequence[datetime]) -> tuple[np.ndarray, Wall]:
    minutes = np.array([minute_of(moment) for moment in times])[:, None] + np.arange(0, 60, 15)
    return minutes, Wall.at(minutes, parse_zone(case.timezone))


def _in_shift(case: Case, wall: Wall, shifts: tuple[str, ...] | None) -> np.ndarray:
    if not case.shifts:
        return ~wall.is_among(case.holidays)
    worked = np.zeros(wall.day.shape, bool)
    for name in case.shifts if shifts is None else shifts:
        worked |= wall.within(case.shifts[name], case.holidays, idle_on_holidays=True)
    return worked
