"""The reference page of the case format: `python -m experiments.reference > docs/case.md`."""

import sys
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from pydantic.fields import FieldInfo

from petri.case.case import FORMAT
from petri.case.clock import DAYS, When
from petri.case.record import Positive, Record
from petri.case.series import SeriesFile
from sim.calendar.prepare import MAX_HOURS
from sim.inputs.case.checks import MAX_ENTRIES, MAX_TOKENS
from sim.inputs.case.faults import shown
from sim.inputs.case.keys import CASE, Kind, kind_of
from sim.inputs.case.syntax import MAX_BYTES

_INTRODUCTION = f"""\
# The case file

Every key of format {FORMAT}. [Your own plant](own-plant.md) shows how they are used. Money is in
the case's `currency`, and equation numbers are the paper's. A list of one may be written without
brackets. `NAME` stands for a name of your choice.

This page is generated: `python -m experiments.reference > docs/case.md`.
"""
_NOUNS = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    date: "date",
    datetime: "time",
}
_SHARED: dict[type[Record], tuple[str, str]] = {
    SeriesFile: ("Series files", "a [series file](#series-files)"),
    When: ("Times", "[times](#times)"),
}
"""Keys that several tables take: their section's title, and a link to it."""
_HEADER = "| Key | Value | Default | Meaning |\n|---|---|---|---|"


def reference_page() -> str:
    shared = [
        block
        for record, (title, _) in _SHARED.items()
        for block in (f"## {title}", _about(record), _table(Kind(record), ()))
    ]
    blocks = [_INTRODUCTION.rstrip(), "## Top level", _table(CASE, ()), *_sections(CASE, "")]
    return "\n\n".join([*blocks, *shared, "## Limits", _limits()]) + "\n"


def _sections(owner: Kind, prefix: str) -> Iterator[str]:
    for name, info in owner.type.model_fields.items():
        if (kind := _record_in(owner, name)) is None:
            continue
        key = f"{prefix}{name}" + ("" if kind == owner.child(name) else ".NAME")
        yield f"{'###' if prefix else '##'} `[{key}]`"
        bases = [record for record in _SHARED if issubclass(kind.type, record)]
        yield " ".join(
            [(info.description if kind == owner.child(name) else None) or _about(kind.type)]
            + ["Required."] * info.is_required()
            + [f"It takes the keys of {_SHARED[record][1]}." for record in bases]
        )
        if table := _table(kind, tuple(key for record in bases for key in record.model_fields)):
            yield table
        yield from _sections(kind, f"{key}.")


def _record_in(owner: Kind, name: str) -> Kind | None:
    kind = owner.child(name)
    if kind and kind.type is dict:
        kind = kind.child("")
    return kind if kind and kind.is_record else None


def _about(record: type) -> str:
    return _one_line(record.__doc__)


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _table(owner: Kind, left_out: tuple[str, ...]) -> str:
    rows = [
        f"| `{name}` | {_value(kind)} | {_default(info)} | {_one_line(info.description)} |"
        for name, info in owner.type.model_fields.items()
        if (kind := owner.child(name)) and name not in left_out and not _record_in(owner, name)
    ]
    return "\n".join([_HEADER, *rows]) if rows else ""


def _value(kind: Kind) -> str:
    if kind.choices:
        return ", ".join(f"`{shown(choice)}`" for choice in kind.choices)
    if entry := kind.child(0):
        days = {DAYS: "weekday", (*DAYS, "holiday"): "weekday or holiday"}
        each = days.get(entry.choices) or _value(entry)
        return f"{'list' if kind.type is tuple else 'by name'}: {each}"
    is_positive = kind.limits == kind_of(Positive).limits
    limits = "above 0" if is_positive else kind.describe_range()
    return f"{_NOUNS[kind.type]}, {limits}".removesuffix(", ")


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return "required"
    value: Any = info.get_default(call_default_factory=True)
    if value in (None, "", (), {}):
        return ""
    if isinstance(value, tuple) and len(value) > 1:
        return "see meaning" if len(value) == 24 else "all"
    return f"`{shown(value[0] if isinstance(value, tuple) else value)}`"


def _limits() -> str:
    limits = {
        "Size of a case file": f"{MAX_BYTES // 2**20} MB",
        **{f"Entries in `{table}`": f"{most:,}" for table, most in MAX_ENTRIES.items()},
        "Parts in all buffers at the start": f"{MAX_TOKENS:,}",
        "Hours of a run": f"{MAX_HOURS:,}",
        "Any number": "10⁹",
    }
    rows = [f"| {what} | {most} |" for what, most in limits.items()]
    return "\n".join(["| What | At most |\n|---|---|", *rows])


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
