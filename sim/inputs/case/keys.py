"""Dotted keys, such as `equipment.saw.idle_kw`, and the type that the schema gives each."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from petri.case.case import Case
from petri.case.record import LARGEST, Record

Key = tuple[str | int, ...]

_NAME = r"""\s*(?:"([^"]*)"|'([^']*)'|([^."']+?))\s*"""


@dataclass(frozen=True)
class Kind:
    """What a key holds."""

    type: Any
    """A record class, `dict`, `tuple`, or the class of a single value."""
    optional: bool = False
    item: Any = None
    """The annotation of the entries of a `dict` or `tuple`."""
    choices: tuple[Any, ...] = ()
    limits: Mapping[str, float] = field(default_factory=dict)
    """Bounds on a number, by pydantic's names for them: ge, gt, le and lt."""

    @property
    def is_record(self) -> bool:
        return issubclass(self.type, Record)

    @property
    def is_table(self) -> bool:
        return self.is_record or self.type is dict

    def child(self, name: str | int) -> "Kind | None":
        if self.is_record:
            return _fields_of(self.type).get(str(name))
        if self.type is dict or (self.type is tuple and isinstance(name, int)):
            return kind_of(self.item)
        return None

    def at(self, key: Key) -> "Kind | None":
        child = self.child(key[0]) if key else self
        return child.at(key[1:]) if key and child else child

    def describe_range(self, value: float = 0) -> str:
        """The limits in words. A very large one is named only to a `value` beyond it."""
        words = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
        limits = {
            name: f"{limit:,.6f}".rstrip("0").rstrip(".")
            for name in words
            if (limit := self.limits.get(name)) is not None
            and (abs(limit) < LARGEST or abs(value) > LARGEST)
        }
        if set(limits) == {"ge", "le"}:
            return f"from {limits['ge']} to {limits['le']}"
        return " and ".join(f"{words[name]} {limit}" for name, limit in limits.items())


def kind_of(annotation: Any, optional: bool = False) -> Kind:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _limited(kind_of(arguments[0], optional), arguments[1:])
    if origin in (Union, UnionType):
        return kind_of(next(a for a in arguments if a is not NoneType), optional=True)
    if origin is Literal:
        return Kind(type(arguments[0]), optional, choices=arguments)
    if origin in (dict, Mapping):
        return Kind(dict, optional, arguments[1])
    if origin is tuple:
        return Kind(tuple, optional, arguments[0])
    return Kind(annotation, optional)


def _limited(kind: Kind, metadata: Iterable[Any]) -> Kind:
    rules = [rule for item in metadata for rule in getattr(item, "metadata", [item])]
    names = ("ge", "gt", "le", "lt")
    limits = {name: getattr(rule, name) for rule in rules for name in names if hasattr(rule, name)}
    return replace(kind, limits={**kind.limits, **limits})


@cache
def _fields_of(record: type[Record]) -> dict[str, Kind]:
    fields = record.model_fields.items()
    return {name: _limited(kind_of(info.annotation), info.metadata) for name, info in fields}


def split_key(text: str) -> tuple[str, ...] | None:
    """The names in a dotted key, or None if it is not one. A name with a dot is quoted."""
    names = re.finditer(rf"{_NAME}\.", f"{text}.")
    found = [(name[0], name[1] or name[2] or name[3] or "") for name in names]
    whole = "".join(written for written, _ in found) == f"{text}."
    return tuple(name for _, name in found) if whole else None


def join_key(key: Key) -> str:
    """A key as TOML writes it. Positions in a list count from 1."""
    names = (
        f"[{name + 1}]" if isinstance(name, int) else f".{_quoted_if_needed(name)}" for name in key
    )
    return "".join(names).removeprefix(".")


def _quoted_if_needed(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name) else json.dumps(name, ensure_ascii=False)


CASE = Kind(Case)
