"""Reading a sheet, from a CSV file, a workbook or a DataFrame.

Every layout is brought to a header over rows that each have a time, and then to hourly amounts.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from optimizer.plant.records import Commitment, Schedule
from petri.case.case import Case
from petri.case.clock import consecutive_hours
from sim.inputs.sheet.body import Entry, entries
from sim.inputs.sheet.cells import cells_of, refusal
from sim.inputs.sheet.days import read_title
from sim.inputs.sheet.header import Columns, find_columns
from sim.inputs.sheet.jobs import job_hours
from sim.inputs.sheet.layouts import find_layout
from sim.inputs.sheet.time_column import Span, read_spans
from sim.inputs.sheet.values import Amounts, read_amounts, read_states
from sim.inputs.sheet.words import BATTERY, SELL, Vocabulary, is_hourly, word
from sim.inputs.tables import Row, Table, read_table

Source: TypeAlias = str | Path | pd.DataFrame


@dataclass(frozen=True)
class Sheet:
    source: str
    schedule: Schedule
    notices: tuple[str, ...]
    stateless: tuple[str, ...] = ()
    """The workshops whose states it leaves out. They follow from its work and the calendar."""


def read_sheet(source: Source, case: Case) -> Sheet:
    table = _as_table(source) if isinstance(source, pd.DataFrame) else read_table(source)
    words, notices, start = Vocabulary(case), list(table.notices), case.local(case.start)
    layout = find_layout(table, cells_of(table), words, notices)
    columns = find_columns(table, layout.rows, words, notices, layout.machine)
    rows = entries(table, layout.rows[1:], columns, words, notices)
    spans = read_spans(
        [row.when for row in rows],
        start,
        lambda: read_title(table, layout.title, start.date()),
        lambda at, cause: refusal(table, rows[at].when.time, cause, columns.header[columns.time]),
        notices,
        as_jobs=layout.machine is not None,
    )
    if layout.machine is None:
        times = consecutive_hours(spans[0].first, sum(span.hours for span in spans))
        amounts = _hourly(table, rows, spans, columns, words, notices)
    else:
        times, amounts = job_hours(table, rows, spans, columns, words, notices)
    if absent := [option for option in case.options if option not in amounts]:
        notices.append(f"These have no column, and stay off: {', '.join(absent)}.")
    quotas = {option: amounts[option] for option in case.options if option in amounts}
    sales = {name: amounts[SELL + name] for name in case.products if SELL + name in amounts}
    said = {workshop: amounts.get(column, []) for column, workshop in words.states.items()}
    stateless = tuple(w for w, cells in said.items() if all(cell is None for cell in cells))
    commitments = tuple(
        Commitment(
            {option: quota for option, cells in quotas.items() if (quota := cells[h]) is not None},
            {product: cells[h] or 0.0 for product, cells in sales.items()},
            frozenset(workshop for workshop, cells in said.items() if cells and cells[h]),
        )
        for h in range(len(times))
    )
    battery_kw = tuple(power or 0.0 for power in amounts.get(BATTERY, ())) or None
    schedule = Schedule(times, commitments, battery_kw)
    for workshop, cells in said.items():
        notices += _state_notices(
            case, workshop, None if workshop in stateless else cells, schedule
        )
    return Sheet(table.source, schedule, tuple(dict.fromkeys(notices)), stateless)


def _state_notices(
    case: Case, workshop: str, said: Amounts | None, schedule: Schedule
) -> Iterator[str]:
    if said is None:
        yield (
            f"The sheet gives no states for {workshop}. It warms up just in time, and stands by "
            "where a restart would not fit or would take more energy."
        )
        return
    options = set(case.options_of(workshop))
    for moment, hour, cell in zip(schedule.times, schedule.commitments, said, strict=True):
        if cell == 0 and (on := options & hour.quotas.keys()):
            yield (
                f"{workshop} is said to be off or shutting down at {moment:%Y-%m-%d %H:%M}, but "
                f"{min(on)} is on then. The column of {min(on)} counts."
            )
            return


def _hourly(
    table: Table,
    body: list[Entry],
    spans: list[Span],
    columns: Columns,
    words: Vocabulary,
    notices: list[str],
) -> dict[str, Amounts]:
    """Each column of the schedule, with a row of several hours repeated for each."""
    rows = [entry.cells for entry in body]
    found = {
        name: read_states(table, rows, at, columns.header[at])
        if name in words.states
        else read_amounts(table, rows, at, columns.header[at], name)
        for name, at in columns.named.items()
    }
    if BATTERY in found and not any(row[columns.at[BATTERY]].text for row in rows):
        notices.append("The column battery_kw is empty, so the battery is dispatched hourly.")
        del found[BATTERY]
    options = [option for option in words.plant.options if option in found]
    written = {word(row[columns.at[option]].text) for option in options for row in rows}
    # Where a machine starts at most one part an hour, a 1 is that start, and must be kept to.
    units = words.plant.equipment
    flows = (o for o in options if units[o].parts_per_hour > 1 or units[o].continuous)
    fast = [option for option in flows if any(found[option])]
    only_ones = {x for option in options for x in found[option]} - {None} == {1}
    if fast and only_ones and "off" not in written:
        notices.append("The sheet holds only 0 and 1, which are read as off and on (full rate).")
        found |= {option: [x and math.inf for x in found[option]] for option in fast}
    for name, amounts in found.items():
        at = columns.at[name]
        for row, span, parts in zip(rows, spans, amounts, strict=True):
            shared = row[at].shared or f"the {span.hours} hours of this row" * (span.hours > 1)
            is_rate = name == BATTERY or is_hourly(columns.units[at])
            if shared and parts and parts < math.inf and not is_rate:
                cause = (
                    f"{row[at].text} stands for {shared}, so it may be meant for each hour or for "
                    "all. Write it in each hour, or add (parts/h) to the machine's name."
                )
                raise refusal(table, row[at], cause, columns.header[at])
    return {
        name: [x for x, span in zip(amounts, spans, strict=True) for _ in range(span.hours)]
        for name, amounts in found.items()
    }


def _as_table(frame: pd.DataFrame) -> Table:
    """Rows are counted as in a saved file, with the header as the first."""
    if frame.index.name or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=frame.index.name or "time", allow_duplicates=True)
    lines = [frame.columns, *frame.itertuples(index=False, name=None)]
    rows = [Row(line, tuple(map(_as_text, cells))) for line, cells in enumerate(lines, start=1)]
    return Table("DataFrame", [row for row in rows if any(row.cells)] or rows, ",")


def _as_text(cell: object) -> str:
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float):
        return "on" if cell == math.inf else f"{cell:.15g}"
    return cell.isoformat() if isinstance(cell, datetime | time) else str(cell).strip()
