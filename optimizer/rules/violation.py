"""A broken rule."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import Any


class Rule(StrEnum):
    """The values are stored in results, and never change."""

    ONE_OPTION = "one_option"
    MINIMUM_RUN = "minimum_run"
    DAILY_USE = "daily_use"
    CAPACITY = "capacity"
    CLOSED_SHIFT = "closed_shift"
    MAINTENANCE = "maintenance"
    BATTERY_POWER = "battery_power"
    BATTERY_CHARGE = "battery_charge"
    IMPORT_LIMIT = "import_limit"
    BUFFER_DRY = "buffer_dry"
    BUFFER_OVERFLOW = "buffer_overflow"
    WORKSHOP_HELD = "workshop_held"
    NOT_WARM = "not_warm"
    MINIMUM_OFF = "minimum_off"
    CHANGEOVER = "changeover"
    SPOILED = "spoiled"
    DEADLOCK = "deadlock"
    OUTAGE = "outage"
    MIN_STOCK = "min_stock"
    MINIMUM_LOAD = "minimum_load"
    LATE_START = "late_start"

    @property
    def only_warns(self) -> bool:
        """Whether a sheet that breaks it can still pass."""
        return self in (Rule.MIN_STOCK, Rule.MINIMUM_LOAD, Rule.LATE_START)


@dataclass(frozen=True)
class Violation:
    rule: Rule
    time: datetime
    """The start of the hour in which the rule is broken."""
    equipment: tuple[str, ...]
    """The sheet's columns that are at fault."""
    message: str
    subject: str = ""
    """What a breach that lasts is about, such as a buffer. Its hours are reported as one."""
    parts: int = 0
    by_chance: bool = False
    """Whether it depends on how the hour went, so that no policy can be sure to avoid it."""

    def __str__(self) -> str:
        return f"The rule {self.rule} is broken at {self.time:%Y-%m-%d %H:%M}: {self.message}"

    def as_json(self) -> dict[str, Any]:
        return {
            "rule": self.rule.value,
            "time": self.time.isoformat(),
            "equipment": list(self.equipment),
            "message": self.message,
        }


def merged(violations: Iterable[Violation]) -> list[Violation]:
    """In the same order, with the first hour of a lasting breach standing for all of them."""
    groups: dict[object, list[Violation]] = {}
    for index, found in enumerate(violations):
        groups.setdefault((found.rule, found.subject or index), []).append(found)
    return [_as_one(group) for group in groups.values()]


def _as_one(group: list[Violation]) -> Violation:
    first, hours = group[0], len({found.time.timestamp() for found in group})
    if hours == 1:
        return first
    parts = sum(found.parts for found in group)
    message = (
        f"{first.message} It happens in {hours} hours, the last from "
        f"{group[-1].time:%Y-%m-%d %H:%M}{f', to {parts:,} parts in all' * bool(parts)}."
    )
    return replace(first, message=message, parts=parts)
