"""Reading a case file, overriding its keys and writing it out again."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from petri.errors import InputError
from sim.case.schema import CASE, Case
from sim.case.settings import Overrides
from sim.case.values import tidy


def read_case(path: Path, settings: Mapping[str, Any] | None = None) -> Case:
    """`settings` maps dotted keys to values, or to their text as `--set` takes it."""
    try:
        data = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    return _build(tidy(data, CASE, path.parent), Overrides(settings), str(path))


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
    overrides.apply(data)
    if overrides.faults:
        raise InputError(f"{source}: {overrides.faults[0]}")
    try:
        case = Case.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{source}: {error}") from None
    case.remarks.extend(overrides.remarks)
    return case
