"""Overriding the keys of a case, as `--set KEY=VALUE` and `settings` do."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from petri.case.line import as_counts
from petri.case.series import FILE_OPTIONS
from petri.errors import suggest
from sim.inputs.case.faults import Fault
from sim.inputs.case.keys import CASE, join_key, split_key
from sim.inputs.case.values import absolute, tidy, unquoted

Names = tuple[str, ...]


class Overrides:
    """Settings, read by the types of their keys. Paths count from the current folder."""

    def __init__(self, settings: Mapping[str, Any] | None) -> None:
        self.values: dict[Names, Any] = {}
        self.faults: list[Fault] = []
        self.remarks: list[str] = []
        for text, value in (settings or {}).items():
            if key := split_key(str(text)):
                self.values[key] = _read(key, value)
            else:
                hint = 'is not a key. Write it like battery.power_kw or buffers."no. 2".stock.'
                self.faults.append(Fault((str(text),), hint))

    def split_off(self, *keys: Names) -> "Overrides":
        """Those at or under these keys, which it then no longer holds."""
        taken = Overrides(None)
        for key in list(self.values):
            if any(key[: len(start)] == start for start in keys):
                taken.values[key] = self.values.pop(key)
        taken.faults, taken.remarks = self.faults, self.remarks
        return taken

    def apply(self, data: dict[str, Any]) -> None:
        misspelt = self._misspelt_entries(data)
        for key in self.values:
            if key[-1] == "file":
                self._forget_old_file(data, key[:-1])
        for key, value in self.values.items():
            if key not in misspelt:
                self._put(data, key, value)

    def _put(self, data: dict[str, Any], key: Names, value: Any) -> None:
        table = data
        for depth, name in enumerate(key[:-1], 1):
            kind = CASE.at(key[:depth])
            if kind and not kind.is_table:
                self.faults.append(Fault(key, f"is not a key: {name} holds a value, not a table."))
                return
            if kind and value is None and CASE.at(key) and name not in table:
                return
            inner = as_counts(table.get(name))
            table[name] = table = inner if isinstance(inner, dict) else {}
        if value is None and _can_be_unset(key):
            table.pop(key[-1], None)
        else:
            table[key[-1]] = value

    def _forget_old_file(self, data: dict[str, Any], series: Names) -> None:
        """A column, unit or zone that was given for one file says nothing of another."""
        table = _table_at(data, series)
        old, new = table.get("file"), self.values[*series, "file"]
        if not old or old == new:
            return
        stale = [name for name in FILE_OPTIONS if table.pop(name, None) is not None]
        lost = [join_key((*series, name)) for name in stale if (*series, name) not in self.values]
        if lost and new:
            self.remarks.append(
                f"{new}: was read without {', '.join(lost)}, which the case gives for {old}. "
                "Set again whatever holds for this file too."
            )

    def _misspelt_entries(self, data: dict[str, Any]) -> set[Names]:
        """A lone setting for `buffers.blnks` is a slip, and must not add a buffer."""
        uses = Counter(key[:depth] for key in self.values for depth in range(1, len(key) + 1))
        misspelt = set()
        for key, value in self.values.items():
            for depth in range(1, len(key)):
                kind, entry = CASE.at(key[:depth]), key[: depth + 1]
                names = _table_at(data, key[:depth])
                if not kind or kind.type is not dict or key[depth] in names or uses[entry] > 1:
                    continue
                hint = suggest(key[depth], names)
                if hint.startswith("Did") if entry != key else value is None:
                    new = f" To add it, set {join_key(entry)}={{ … }}." if entry != key else ""
                    self.faults.append(Fault(entry, f"is not in the case. {hint}{new}"))
                    misspelt.add(key)
        return misspelt


def _read(key: Names, value: Any) -> Any:
    if isinstance(value, str):
        if value.strip().lower() == "none" and _can_be_unset(key):
            return None
        value = unquoted(value)
    value = tidy(value, CASE.at(key), Path())
    is_path = key[-1] == "file" and (CASE.at(key) or CASE).type is str
    return absolute(value, Path()) if is_path and isinstance(value, str) else value


def _can_be_unset(key: Names) -> bool:
    """An optional key, a whole table, or one entry of a table of names."""
    kind, parent = CASE.at(key), CASE.at(key[:-1])
    return bool(kind and parent and (kind.optional or kind.is_table or parent.type is dict))


def _table_at(data: Any, key: Names) -> dict[str, Any]:
    for name in key:
        data = as_counts(data.get(name)) if isinstance(data, dict) else None
    return data if isinstance(data, dict) else {}
