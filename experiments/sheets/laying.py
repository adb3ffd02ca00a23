"""Laying a case on a sheet's hours."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import time
from typing import Any

from experiments.sheets.states import with_inferred_states
from optimizer.plant.records import Schedule
from petri.case.case import Case
from petri.case.clock import hours_between
from petri.errors import InputError
from sim.calendar.prepare import Inputs, prepare
from sim.inputs.case.load import change_case
from sim.inputs.sheet.read import Sheet


def lay_sheet(
    sheet: Sheet, case: Case, settings: Mapping[str, Any] | None = None, hours: int | None = None
) -> tuple[Inputs, Schedule]:
    """The case over the sheet's hours, and its schedule with the states that it left out.

    A start in `settings`, and `hours`, must agree with the sheet.
    """
    first, start = sheet.schedule.times[0], case.local(case.start)
    notices = sheet.notices
    if hours is not None and hours > len(sheet.schedule):
        raise InputError(
            f"{sheet.source}: has {len(sheet.schedule)} hours, but {hours} were asked for. "
            "Leave out --hours, or add rows."
        )
    if hours_between(start, first):
        names_the_day = start.time() == time() and start.date() == first.date()
        if "start" in (settings or {}) and not names_the_day:
            raise InputError(
                f"{sheet.source}: starts at {first:%Y-%m-%d %H:%M}, but the start asked for is "
                f"{start:%Y-%m-%d %H:%M}. Leave out the start, or change the sheet's times."
            )
        case = change_case(case, {"start": first.isoformat()})
        notices += (
            f"The sheet starts at {first:%Y-%m-%d %H:%M}. The case's opening state, given for "
            f"{start:%Y-%m-%d %H:%M}, is taken to hold then.",
        )
    inputs = prepare(case, len(sheet.schedule) if hours is None else hours)
    schedule = with_inferred_states(inputs, sheet.schedule, sheet.stateless)
    return replace(inputs, notices=(*notices, *inputs.notices)), schedule
