"""A sheet and its case: laying the case on a sheet's hours, and writing a schedule as a sheet."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import time
from typing import Any

import pandas as pd

from optimizer.plant.opening import opening_line
from optimizer.plant.records import Schedule
from petri.case.case import Case
from petri.case.clock import hours_between
from petri.errors import InputError
from sim.calendar.prepare import Inputs, prepare
from sim.inputs.case.load import change_case
from sim.inputs.sheet.read import Sheet
from sim.inputs.sheet.states import state_words
from sim.inputs.sheet.words import BATTERY, SELL, STATE


def schedule_table(case: Case, schedule: Schedule) -> pd.DataFrame:
    """The schedule's sales must be by product, and name the same products in every hour."""
    hours = schedule.commitments
    columns: dict[str, list] = {"time": [moment.isoformat() for moment in schedule.times]}
    columns |= {
        option: [_cell(hour.quotas.get(option)) for hour in hours] for option in case.options
    }
    columns |= {
        name + STATE: state_words(case, name, opening_line(case), hours)
        for name, workshop in case.workshops.items()
        if workshop.has_states
    }
    if schedule.battery_kw is not None:
        columns[BATTERY] = list(schedule.battery_kw)
    columns |= {SELL + p: [_number(hour.sales[p]) for hour in hours] for p in hours[0].sales}
    return pd.DataFrame(columns)


def _cell(quota: float | None) -> str | float:
    if quota is None:
        return "off"
    return _number(quota) or "idle"


def _number(parts: float) -> str | float:
    if parts == math.inf:
        return "on"
    return int(parts) if parts % 1 == 0 else parts


def inputs_for(
    sheet: Sheet, case: Case, settings: Mapping[str, Any] | None = None, hours: int | None = None
) -> Inputs:
    """The case over the sheet's hours. A start in `settings`, and `hours`, must agree with it."""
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
    return replace(inputs, notices=(*notices, *inputs.notices))
