"""Reading a case file, overriding its keys and writing it out again."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from petri.case.case import Case
from sim.inputs.case.checks import conflicts, id_clashes, unreadable
from sim.inputs.case.faults import Fault, refusal, validate
from sim.inputs.case.history import estimates
from sim.inputs.case.keys import CASE
from sim.inputs.case.names import clashing_names, unknown_names
from sim.inputs.case.settings import Overrides
from sim.inputs.case.syntax import read_tables
from sim.inputs.case.urdb_keys import expand_urdb
from sim.inputs.case.values import tidy
from sim.inputs.tables import decode, read_bytes

_LINE = {
    "buffers": {"parts": {}},
    "workshops": {"shop": {}},
    "equipment": {"machine": {"workshop": "shop", "gives": "parts", "parts_per_hour": 1}},
}
"""Stands in for the line of a file that holds only a tariff."""


def read_case(path: Path, settings: Mapping[str, Any] | None = None) -> Case:
    """`settings` maps dotted keys to values, or to their text as `--set` takes it."""
    overrides = Overrides(settings)
    tables = read_tables(path, overrides.remarks)
    return _build(tidy(tables, CASE, path.parent), overrides, str(path))


def read_tariff(path: Path, settings: Mapping[str, Any] | None = None) -> tuple[Case, str | None]:
    """A case for its tariff alone, and its zone if it states one.

    The file is a case, the tariff's keys of one, or a record of the Utility Rate Database.
    """
    text, overrides = decode(read_bytes(path), str(path)), Overrides(settings)
    if path.suffix.lower() == ".json" or re.match(r"\s*\[?\s*\{", text):
        data = {"currency": "USD", "prices": {"urdb": {"file": str(path)}}}
    else:
        data = tidy(read_tables(path, overrides.remarks), CASE, path.parent)
    has_zone = "timezone" in data or ("timezone",) in overrides.values
    if not data.keys() & _LINE.keys():
        data = tidy({"timezone": "UTC", "start": "2025-01-01", **_LINE}, CASE, Path()) | data
    case = _build(data, overrides, str(path))
    return case, case.timezone if has_zone else None


def make_case(
    data: Mapping[str, Any], settings: Mapping[str, Any] | None = None, source: str = "case"
) -> Case:
    """A checked case from the tables of a case file."""
    return _build(tidy(data, CASE, Path()), Overrides(settings), source)


def change_case(case: Case, settings: Mapping[str, Any]) -> Case:
    """A checked copy with some keys overridden. It shares the tables that these leave alone."""
    overrides = Overrides(settings)
    changed = case.model_dump(include={key[0] for key in overrides.values}, exclude_none=True)
    kept = {name: getattr(case, name) for name in Case.model_fields}
    overrides.remarks += case.remarks
    return _build(kept | changed, overrides, case.name)


def case_as_toml(case: Case) -> str:
    """Every key with its value, so that the text means the same anywhere and in any release."""
    return tomli_w.dumps(case.model_dump(exclude_none=True))


def _build(data: dict[str, Any], overrides: Overrides, source: str) -> Case:
    # A record is put in the case's keys first, so that settings can change those.
    early = overrides.split_off(("prices", "urdb"), ("currency",), ("grid", "export_price"))
    for some in (early, overrides):
        some.apply(data)
        overrides.remarks += expand_urdb(data)
    if faults := list(unreadable(data)):
        raise refusal(source, faults)
    case, faults = validate(data)
    if case is not None:
        faults += _across_keys(case, faults)
    if case is None or faults or overrides.faults:
        raise refusal(source, [*overrides.faults, *faults])
    settings, notices = estimates(case)
    case.remarks.extend([*overrides.remarks, *notices])
    return change_case(case, settings) if settings else case


def _across_keys(case: Case, known: list[Fault]) -> list[Fault]:
    """Where a key is `known` to be faulty, `case` holds a stand-in, which must not be blamed."""
    keys = {tuple(name for name in fault.key if isinstance(name, str)) for fault in known}
    if keys & {("buffers",), ("workshops",), ("equipment",)}:
        return []
    unknown = list(unknown_names(case))
    clashes = [] if unknown or known else id_clashes(case)
    faults = [*unknown, *clashing_names(case), *conflicts(case), *clashes]
    return [fault for fault in faults if not _follows(fault, keys)]


def _follows(fault: Fault, keys: set[tuple[str, ...]]) -> bool:
    """Whether it lies in one of these keys, or speaks of one in its own table."""
    depths = range(1, len(fault.key) + 1)
    words = re.findall(r"\w+", fault.text)
    return any(fault.key[:depth] in keys for depth in depths) or any(
        (*table, word) in keys for table in (fault.key, fault.key[:-1]) if table for word in words
    )
