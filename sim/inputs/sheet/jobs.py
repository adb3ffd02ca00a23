"""A list of jobs, each with its machine, start and end, as a column of hours for each machine."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from petri.case.clock import consecutive_hours, hours_between
from sim.inputs.sheet.body import Entry
from sim.inputs.sheet.cells import Cells, refusal
from sim.inputs.sheet.header import Columns
from sim.inputs.sheet.time_column import Span
from sim.inputs.sheet.values import Amounts, read_amounts, read_states
from sim.inputs.sheet.words import BATTERY, Role, Vocabulary, is_hourly
from sim.inputs.tables import Table

MAX_HOURS = 366 * 24


def job_hours(
    table: Table,
    jobs: list[Entry],
    spans: Sequence[Span],
    columns: Columns,
    words: Vocabulary,
    notices: list[str],
) -> tuple[tuple[datetime, ...], dict[str, Amounts]]:
    """From the first start to the last end. A job with no amount runs flat out."""
    if not all(span.hours for span in spans):
        spans = _one_hour_each(table, jobs, spans, columns)
    first = min((span.first for span in spans), key=datetime.timestamp)
    offsets = [round(hours_between(first, span.first)) for span in spans]
    ends = [offset + span.hours for offset, span in zip(offsets, spans, strict=True)]
    if max(ends) > MAX_HOURS:
        cell = jobs[ends.index(max(ends))].when.time
        raise refusal(table, cell, f"it ends over a year after the first job, on {first:%Y-%m-%d}.")
    times = consecutive_hours(first, max(ends))
    at, named = columns.at[Role.MACHINE], dict[str, Amounts]()
    taken: dict[tuple[str, int], int] = {}
    for index, job in enumerate(jobs):
        cell = job.cells[at]
        if not isinstance(name := words.meaning(cell.text), str):
            cause = words.why_unknown(cell.text) if cell.text else "the machine is missing."
            raise refusal(table, cell, cause, columns.header[at])
        hours = range(offsets[index], ends[index])
        amounts = _amounts(table, job.cells, columns, words, name, len(hours), notices)
        for hour, amount in zip(hours, amounts, strict=True):
            if (other := taken.setdefault((name, hour), cell.line)) != cell.line:
                cause = (
                    f"{cell.text} already has the job of row {other} at "
                    f"{times[hour]:%Y-%m-%d %H:%M}. Let one end before the other starts."
                )
                raise refusal(table, cell, cause, columns.header[at])
            named.setdefault(name, [None] * len(times))[hour] = amount
    return times, named


def _one_hour_each(
    table: Table, jobs: list[Entry], spans: Sequence[Span], columns: Columns
) -> list[Span]:
    """With no ends at all, a list of hours, machines and amounts has a row for each hour."""
    heading = columns.header[columns.time]
    is_start = re.search("(?i)start|from|begin|von|开始", heading.text)
    if is_start or not columns.amounts or any(span.hours for span in spans):
        cell = next(job.when.time for job, span in zip(jobs, spans, strict=True) if not span.hours)
        raise refusal(table, cell, f"the job at {cell.text!r} has no end. Add one.", heading)
    return [span._replace(hours=1) for span in spans]


def _amounts(
    table: Table,
    row: Cells,
    columns: Columns,
    words: Vocabulary,
    name: str,
    hours: int,
    notices: list[str],
) -> Amounts:
    """For each of its hours. A rate goes before a quantity, which is that of the whole job."""
    for role in (Role.RATE, Role.AMOUNT):
        if (at := columns.at.get(role)) is not None and row[at].text:
            if name in words.states:
                return read_states(table, [row], at, columns.header[at]) * hours
            (amount,) = read_amounts(table, [row], at, columns.header[at], name)
            if role is Role.RATE or name == BATTERY or is_hourly(columns.units[at]):
                return [amount] * hours
            if row[at].shared:
                cause = f"{row[at].shared} give one quantity to several jobs. Give each its own."
                raise refusal(table, row[at], cause, columns.header[at])
            unit = words.plant.equipment.get(name)
            if unit and unit.is_long_job and amount and amount % 1 == 0:
                return _back_to_back(amount, unit.parts_per_hour, hours)
            if amount and amount < math.inf and hours > 1:
                notices.append(f"Each job's {columns.header[at].text} is spread over its hours.")
            return [amount and amount / hours] * hours
    if name == BATTERY:
        raise refusal(table, row[columns.at[Role.MACHINE]], "give its power in a column rate.")
    return [math.inf] * hours


def _back_to_back(starts: float, parts_per_hour: float, hours: int) -> Amounts:
    """Long jobs, from the first hour on. Those that do not fit are left in the last."""
    begun = [min(math.ceil(h * parts_per_hour - 1e-6), starts) for h in range(hours)]
    return [float(after - before) for before, after in pairwise([*begun, starts])]
