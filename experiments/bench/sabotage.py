"""Ways to break one rule in a good sheet, by a change to its cells or to its case.

Each follows from the rule's own words, and asks the rulebook nothing.
"""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from optimizer.rules.violation import Rule
from petri.case.case import Case
from sim.inputs.sheet.words import BATTERY, STATE


class Sabotage(NamedTuple):
    rule: Rule
    sheet: pd.DataFrame
    settings: dict[str, Any]


def sabotages(case: Case, sheet: pd.DataFrame) -> list[Sabotage]:
    """One for each rule that this sheet gives the occasion to break."""
    found = [*_of_the_site(sheet)]
    for option in case.options:
        if hours := _working_hours(sheet, option):
            found += _of_a_machine(case, sheet, option, hours[0])
            found += _of_its_workshop(case, sheet, option, hours[0])
            found += _of_its_buffers(case, sheet, option)
    return list({each.rule: each for each in reversed(found)}.values())


def _working_hours(sheet: pd.DataFrame, option: str) -> list[int]:
    return [hour for hour, cell in enumerate(sheet[option]) if cell not in ("off", "idle")]


def _edited(sheet: pd.DataFrame, hour: int, cells: dict[str, Any]) -> pd.DataFrame:
    edited = sheet.astype(object)
    edited.loc[hour, list(cells)] = list(cells.values())
    return edited


def _of_the_site(sheet: pd.DataFrame) -> Iterator[Sabotage]:
    battery = {"battery": {"capacity_kwh": 10, "power_kw": 5}}
    at_rest = sheet.assign(**{BATTERY: 0.0})
    yield Sabotage(Rule.BATTERY_POWER, _edited(at_rest, 0, {BATTERY: -6}), battery)
    yield Sabotage(Rule.BATTERY_CHARGE, sheet.assign(**{BATTERY: -5}), battery)
    yield Sabotage(Rule.IMPORT_LIMIT, at_rest, {"load.base_kw": 2, "grid.import_limit_kw": 1})


def _of_a_machine(case: Case, sheet: pd.DataFrame, option: str, hour: int) -> Iterator[Sabotage]:
    """It first works in this hour."""
    unit, key = case.equipment[option], f"equipment.{option}"
    clock = pd.Timestamp(sheet["time"][hour]).hour
    too_many = math.ceil(unit.parts_per_hour) + 1
    yield Sabotage(Rule.CAPACITY, _edited(sheet, hour, {option: too_many}), {})
    yield Sabotage(Rule.DAILY_USE, sheet, {f"{key}.max_hours_per_day": 0})
    yield Sabotage(Rule.OUTAGE, sheet, {f"state.down_hours.{option}": hour + 1})
    service = {"equipment": option, "hours": f"{clock}-{clock + 1}"}
    yield Sabotage(Rule.MAINTENANCE, sheet, {"maintenance.extra": service})
    elsewhen = {"other": {"hours": f"{(clock + 12) % 24}-{(clock + 12) % 24 + 1}"}}
    yield Sabotage(Rule.CLOSED_SHIFT, sheet, {"shifts": elsewhen})
    if not unit.is_long_job:
        one_part = _edited(sheet, hour, {option: 1})
        is_plain = not (case.shifts or case.workshops[str(unit.workshop)].changeover_minutes)
        if is_plain and option not in case.state.down_hours:
            yield Sabotage(Rule.MINIMUM_LOAD, one_part, {f"{key}.min_load": 1})
        if [is_off for is_off, _ in groupby(sheet[option] == "off")][1:].count(True):
            yield Sabotage(Rule.MINIMUM_RUN, sheet, {f"{key}.min_run_hours": 168})


def _of_its_workshop(case: Case, sheet: pd.DataFrame, option: str, hour: int) -> Iterator[Sabotage]:
    unit = case.equipment[option]
    name = str(unit.workshop)
    workshop, key = case.workshops[name], f"workshops.{name}"
    for other in (other for other in case.options_of(name) if other != option):
        yield Sabotage(Rule.ONE_OPTION, _edited(sheet, hour, {other: "idle"}), {})
        if _working_hours(sheet, other):
            yield Sabotage(Rule.CHANGEOVER, sheet, {f"{key}.changeover_minutes": 60 * len(sheet)})
        is_open = not (case.shifts or case.maintenance or case.state.down_hours)
        if unit.is_long_job and is_open and hour + 1 < len(sheet):
            intruding = _edited(sheet, hour + 1, {option: "off", other: 1})
            yield Sabotage(Rule.WORKSHOP_HELD, intruding, {})
    if workshop.warm_up_minutes:
        unlit = sheet.astype(object)
        unlit.loc[: hour - 1, [*case.options_of(name), name + STATE]] = "off"
        yield Sabotage(Rule.NOT_WARM, unlit, {})
        words = list(sheet[name + STATE])
        if cold := [h for h in range(hour, len(sheet) - 1) if words[h] in ("off", "shut-down")]:
            too_soon = _edited(sheet, cold[0] + 1, {name + STATE: "warm-up"})
            yield Sabotage(Rule.MINIMUM_OFF, too_soon, {f"{key}.min_off_hours": 168})


def _of_its_buffers(case: Case, sheet: pd.DataFrame, option: str) -> Iterator[Sabotage]:
    unit = case.equipment[option]
    starts = sum(sheet[option][hour] for hour in _working_hours(sheet, option))
    for name, supply in case.supplies.items():
        if supply.buffer in unit.takes:
            yield Sabotage(Rule.BUFFER_DRY, sheet, {f"supplies.{name}.max_per_hour": 0})
            yield Sabotage(Rule.MIN_STOCK, sheet, {f"buffers.{supply.buffer}.min_stock": 1})
            yield from _left_lying(case, sheet, option, starts)


def _left_lying(case: Case, sheet: pd.DataFrame, option: str, starts: float) -> Iterator[Sabotage]:
    """Only this machine works, so that nothing takes what it makes."""
    unit = case.equipment[option]
    alone = sheet.assign(**{other: "off" for other in case.options if other != option})
    for name, count in unit.gives.items():
        if takers := case.takers_of(name):
            key, least = f"buffers.{name}", max(case.equipment[e].takes[name] for e in takers)
            at_once = {f"{key}.transfer_minutes": 0}
            if _working_hours(sheet, option)[0] + 1 / unit.parts_per_hour + 24 < len(sheet):
                yield Sabotage(Rule.SPOILED, alone, at_once | {f"{key}.max_wait_minutes": 1})
            if (starts - 1) * count > (places := max(least, count)):
                yield Sabotage(Rule.BUFFER_OVERFLOW, alone, at_once | {f"{key}.capacity": places})
