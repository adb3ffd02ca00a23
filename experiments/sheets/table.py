"""Writing a schedule as a sheet."""

import math

import pandas as pd

from experiments.sheets.states import state_words
from optimizer.plant.records import Schedule
from optimizer.rules.rulebook import Rulebook
from sim.calendar.prepare import Inputs
from sim.inputs.sheet.words import BATTERY, SELL, STATE


def schedule_table(inputs: Inputs, schedule: Schedule) -> pd.DataFrame:
    """The schedule's sales must be by product, and name the same products in every hour."""
    case, hours = inputs.case, schedule.commitments
    rules = Rulebook(case, inputs.opening, inputs.outlook)
    columns: dict[str, list] = {"time": [moment.isoformat() for moment in schedule.times]}
    columns |= {
        option: [_cell(hour.quotas.get(option)) for hour in hours] for option in case.options
    }
    columns |= {
        name + STATE: state_words(rules, name, hours)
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
