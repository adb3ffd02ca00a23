"""Reading a case file, overriding its keys and writing it out again."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from petri.errors import InputError
from sim.case.schema import Case


def read_case(path: Path, settings: Mapping[str, Any] | None = None) -> Case:
    """`settings` maps dotted keys to values, or to their text as `--set` takes it."""
    try:
        data = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    return make_case(data, settings, str(path))


def make_case(
    data: dict[str, Any], settings: Mapping[str, Any] | None = None, source: str = "case"
) -> Case:
    """A checked case from the tables of a case file."""
    for key, value in (settings or {}).items():
        *tables, last = key.split(".")
        table = data
        for name in tables:
            table = table.setdefault(name, {})
        table[last] = value
    try:
        return Case.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{source}: {error}") from None


def change_case(case: Case, settings: Mapping[str, Any]) -> Case:
    """A checked copy with some keys overridden."""
    return make_case(tomllib.loads(case_as_toml(case)), settings, case.name)


def case_as_toml(case: Case) -> str:
    return tomli_w.dumps(case.model_dump(exclude_none=True))
