"""A log of past hours: which options were on, and what was sold.

    time,robot_a,robot_b,main_sales,by_product_sales
    2025-05-05 08:00,off,on,250,40

A column `state` with the names of the line states may stand in for those of the options.
"""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from optimizer.plant.uncertainty import line_state
from petri.case.case import Case
from petri.case.zones import parse_zone
from petri.errors import InputError, suggest
from sim.inputs.case.series_files import spec_of
from sim.inputs.series.block import Block
from sim.inputs.series.layout import find_block
from sim.inputs.series.publishers import recognise
from sim.inputs.series.series import Reading
from sim.inputs.series.timeline import place_rows, settle_stamps
from sim.inputs.series.times import read_times
from sim.inputs.series.value_column import select_rows
from sim.inputs.series.zones import utc_time, zone_named_in
from sim.inputs.tables import Row

_KEY = "product_structure.history"


class LoggedHour(NamedTuple):
    state: str | None
    main_sales: float
    by_product_sales: float


def read_line_log(case: Case, notices: list[str]) -> dict[datetime, LoggedHour]:
    """By each hour's start in UTC. Times are in the plant's zone unless another is stated."""
    spec = spec_of(case.product_structure.history)
    reading = Reading(spec, _KEY, notices)
    block = select_rows(find_block(reading.open_table(), reading), reading)
    main, by_product = (_sales(block, reading, name) for name in ("main_sales", "by_product_sales"))
    hours = map(LoggedHour, _states(case, block), main, by_product)
    log: dict[datetime, LoggedHour] = {}
    for row, start, hour in zip(block.rows, _starts(case, block, reading), hours, strict=True):
        if start is None:
            continue
        if start in log or case.local(start).minute:
            raise block.error(row, "is not the one row of a whole hour. Give a row for each hour.")
        log[start] = hour
    return log


def _starts(case: Case, block: Block, reading: Reading) -> list[datetime | None]:
    """None for a row that pads the hour which the clocks skip."""
    times = read_times(block, reading, recognise(block))
    try:
        zone = parse_zone(reading.spec.timezone or zone_named_in(times.heading) or case.timezone)
    except InputError as error:
        raise reading.error(f"{reading.option('timezone')}: {error}") from None
    back = 60 if settle_stamps(times, 60, None, reading) == "end" else 0
    minutes, padding = place_rows(times, zone, back, np.ones(len(block.rows)), block, reading)
    starts = map(utc_time, minutes)
    return [None if pads else start for start, pads in zip(starts, padding, strict=True)]


def _states(case: Case, block: Block) -> list[str | None]:
    structure = case.product_structure
    if "state" in map(_folded, block.header):
        column, names = _column(block, "state"), {_folded(name): name for name in structure.states}
        for row in block.rows:
            if _folded(cell := row.cell(column)) not in names:
                hint = suggest(cell, structure.states)
                raise block.error(row, f"{cell!r} is not a line state. {hint}")
        return [names[_folded(row.cell(column))] for row in block.rows]
    options = {
        name: _column(block, name) for s in structure.states.values() for name in s.equipment
    }
    return [
        line_state(structure, [name for name, at in options.items() if _is_on(block, row, at)])
        for row in block.rows
    ]


def _is_on(block: Block, row: Row, column: int) -> bool:
    cell = row.cell(column).casefold()
    if not re.fullmatch(r"|on|off|idle|\d+([.,]\d+)?", cell):
        text = (
            f"{block.header[column]} is {cell!r}, but must be on, idle, off or a number of parts."
        )
        raise block.error(row, text)
    return not re.fullmatch(r"off|[0.,]*", cell)


def _sales(block: Block, reading: Reading, name: str) -> list[float]:
    column, decimal = _column(block, name), reading.spec.decimal
    sales = block.table.numbers(block.rows, column, decimal, reading.option("decimal"))
    for row, amount in zip(block.rows, sales, strict=True):
        if row.cell(column) and not amount >= 0:
            raise block.error(row, f"{name} is {row.cell(column)!r}, but must be 0 or more.")
    return list(np.nan_to_num(sales).tolist())


def _column(block: Block, name: str) -> int:
    found = [i for i, heading in enumerate(block.header) if _folded(heading) == _folded(name)]
    if len(found) != 1:
        raise InputError(
            f"{block.table.source}: {_KEY} needs one column {name}, but there are {len(found)}. "
            f"The columns are {', '.join(block.header[:20])}."
        )
    return found[0]


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.casefold())
