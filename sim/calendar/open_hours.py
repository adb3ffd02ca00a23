"""A case's calendar laid on real hours: the shifts and maintenance."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from optimizer.plant.records import Floats
from petri.case.case import Case
from petri.case.clock import minute_of
from petri.case.line import Workshop
from petri.case.zones import parse_zone
from sim.calendar.wall import Wall


def worked_shares(case: Case, times: Sequence[datetime]) -> Floats:
    """The part of each hour in which any of the plant's shifts is at work."""
    return _in_shift(case, _quarters(case, times)[1], None).mean(axis=1)


class Quarters(NamedTuple):
    """Arrays of hours × 4, by equipment, as `Outlook` has them."""

    open: dict[str, np.ndarray]
    maintenance: dict[str, np.ndarray]
    clear_hours: dict[str, Floats]


def lay_quarters(case: Case, times: Sequence[datetime]) -> Quarters:
    minutes, wall = _quarters(case, times)
    worked = {None, *(workshop.shifts for workshop in case.workshops.values())}
    in_shift = {shifts: _in_shift(case, wall, shifts) for shifts in worked}
    laid = Quarters({}, _maintenance(case, minutes, wall), {})
    for name, unit in case.equipment.items():
        workshop = case.workshops[unit.workshop] if unit.workshop else Workshop()
        serviced = laid.maintenance.get(name, np.zeros(minutes.shape, bool))
        laid.open[name] = in_shift[workshop.shifts] & ~serviced
        if (halted := serviced if workshop.unattended else ~laid.open[name]).any():
            laid.clear_hours[name] = _hours_until(halted)
    return laid


def _maintenance(case: Case, minutes: np.ndarray, wall: Wall) -> dict[str, np.ndarray]:
    serviced: dict[str, np.ndarray] = {}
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
            serviced[name] = closed | serviced.get(name, False)
    return serviced


def _hours_until(halted: np.ndarray) -> Floats:
    """From each quarter to the next that is halted."""
    at_h = np.arange(halted.size) / 4
    next_h = np.minimum.accumulate(np.where(halted.ravel(), at_h, np.inf)[::-1])[::-1]
    return np.reshape(next_h - at_h, halted.shape)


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
