"""What is wrong with a case, said so that it can be mended."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from pydantic import ValidationError

from petri.case.case import Case
from petri.errors import InputError, nearest, suggest
from sim.inputs.case.keys import CASE, Key, Kind, join_key

MAX_LISTED = 40

_WANTED = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    date: "a date such as 2025-12-25",
    tuple: "a list",
}
_STAND_INS: dict[type, Any] = {
    str: "UTC",
    int: 1,
    float: 1,
    datetime: datetime(2025, 1, 1),
    tuple: ("",),
}


@dataclass(frozen=True)
class Fault:
    key: Key
    text: str
    """What follows the key in a sentence."""

    def __str__(self) -> str:
        return f"{join_key(self.key)} {self.text}"


def refusal(source: str, faults: Iterable[Fault]) -> InputError:
    lines = list(dict.fromkeys(map(str, faults)))
    if len(lines) == 1:
        return InputError(f"{source}: {lines[0]}")
    more = [f"… and {len(lines) - MAX_LISTED:,} more."] if len(lines) > MAX_LISTED else []
    heading = f"{source}: has {len(lines):,} faults."
    return InputError("\n  ".join([heading, *lines[:MAX_LISTED], *more]))


def shown(value: Any) -> str:
    """A value, short and as a case file writes it."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, Mapping):
        return "a table"
    text = json.dumps(value, ensure_ascii=False, default=str).replace("null", "none", value is None)
    return text if len(text) <= 60 else f"{text[:60]}…"


def validate(data: dict[str, Any]) -> tuple[Case | None, list[Fault]]:
    """The faults of single keys, and a case without those keys, for the checks across keys."""
    faults = list(_key_faults(data, CASE, ()))
    for _ in range(6):
        try:
            return Case.model_validate(data), faults
        except ValidationError as error:
            details = error.errors()
        known = {fault.key[:depth] for fault in faults for depth in range(1, len(fault.key) + 1)}
        whole = {fault.key for fault in faults}
        for detail in details:
            key, is_missing = tuple(detail["loc"]), detail["type"] == "missing"
            follows = key in known or any(key[:depth] in whole for depth in range(len(key)))
            if not (is_missing and follows) and key not in whole:
                faults.append(Fault(key, _describe(detail, CASE.at(key) or Kind(str))))
            _patch(data, key, is_missing)
    return None, faults


def _key_faults(table: dict[str, Any], kind: Kind, key: Key) -> Iterator[Fault]:
    """Unknown keys, and true or false for a number, which pydantic would take for 1 or 0."""
    for name, value in list(table.items()):
        child = kind.child(name)
        if child is None:
            del table[name]
            meant = nearest(str(name), kind.type.model_fields) or _with_unit(str(name), kind)
            yield Fault((*key, name), f"is not a key. {_key_hint(str(name), meant, kind)}")
            if meant and meant not in table:
                table[meant] = value
                yield from _key_faults_within(table, meant, kind, key)
        else:
            yield from _key_faults_within(table, name, kind, key)


def _key_faults_within(table: dict[str, Any], name: str, kind: Kind, key: Key) -> Iterator[Fault]:
    value, child = table[name], kind.child(name) or Kind(str)
    items = value if isinstance(value, list) else [value]
    if isinstance(value, dict) and child.is_table:
        yield from _key_faults(value, child, (*key, name))
    elif (child.child(0) or child).type in (int, float) and bool in map(type, items):
        yield Fault((*key, name), f"is {shown(value)}, but must be a number.")


def _with_unit(name: str, kind: Kind) -> str | None:
    return next((field for field in kind.type.model_fields if field.startswith(f"{name}_")), None)


def _key_hint(name: str, meant: str | None, kind: Kind) -> str:
    if meant:
        return f"Did you mean {meant}?"
    if name in Case.model_fields and not (CASE.child(name) or CASE).is_table:
        return "It belongs at the top of the file, above the first [heading]."
    homes = [table for table in Case.model_fields if name in _keys_in(CASE.child(table))]
    return f"It belongs in {homes[0]}." if homes else suggest(name, kind.type.model_fields)


def _keys_in(kind: Kind | None) -> Iterable[str]:
    if kind and kind.type is dict:
        kind = kind.child("")
    return kind.type.model_fields if kind and kind.is_record else ()


def _describe(detail: Mapping[str, Any], kind: Kind) -> str:
    cause, value, key = detail["type"], detail["input"], detail["loc"]
    if cause == "missing":
        field = (CASE.at(key[:-1]) or CASE).type.model_fields[key[-1]]
        return f"is missing. {field.description or ''}".strip()
    if cause == "value_error":
        return f"{str(detail['ctx']['error']).rstrip('.')}.".replace("?.", "?")
    if cause == "too_short":
        return "is empty, but must name at least one."
    if key[-1] == "[key]" or cause == "invalid_key":
        return "is a name that is not text."
    said = f"is {shown(value)}, but must"
    if kind.choices:
        listed = ", ".join(map(shown, kind.choices))
        meant = nearest(str(value), map(str, kind.choices))
        return f"{said} be one of {listed}." + (f" Did you mean {meant}?" if meant else "")
    if cause.startswith(("greater_than", "less_than")):
        limits = kind.describe_range(value if isinstance(value, int | float) else 0)
        return f"{said} be {limits}.{_as_fraction(value, kind)}"
    if kind.is_table:
        return f"{said} be a table. {_table_hint(key, value, kind)}"
    wanted = "a finite number" if cause == "finite_number" else _WANTED.get(kind.type, "text")
    return f"{said} be {wanted}.{_as_fraction(value, kind)}"


def _as_fraction(value: Any, kind: Kind) -> str:
    percent = re.fullmatch(r"(-?\d+(?:\.\d+)?) ?%?", str(value))
    is_share = kind.type is float and kind.limits.get("le", kind.limits.get("lt")) == 1
    if is_share and percent and kind.limits.get("ge", 0) <= float(percent[1]) / 100 <= 1:
        return f" Did you mean {float(percent[1]) / 100:g}?"
    return ""


def _table_hint(key: Key, value: Any, kind: Kind) -> str:
    if kind.is_record and kind.child("file") and isinstance(value, str):
        return f"Did you mean {join_key(key)}.file?"
    if isinstance(value, str) and value.startswith("{"):
        return 'Write it like { hours = "06-14" }, with text in quotes.'
    if kind.is_record:
        return f"Give its keys under [{join_key(key)}]."
    if (entry := kind.child("")) and entry.is_record:
        return f"Give each entry a heading with its name, like [{join_key(key)}.first]."
    return "Write it like { first = 2, second = 1 }."


def _patch(data: dict[str, Any], key: Key, is_missing: bool) -> None:
    """Take a faulty value out, or stand in for a missing one."""
    table, depth = data, 0
    while depth < len(key) - 1 and isinstance(table.get(str(key[depth])), dict):
        table, depth = table[str(key[depth])], depth + 1
    name: Any = key[depth]
    kind = CASE.at(key[: depth + 1]) or Kind(str)
    if is_missing or (kind.is_record and not kind.optional):
        table[name] = _STAND_INS.get(kind.type, {})
    else:
        table.pop(name, None)
