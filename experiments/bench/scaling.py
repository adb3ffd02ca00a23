"""A larger plant to measure on: copies of a line that share one site."""

import re
import tomllib
from typing import Any

from petri.case.case import Case
from sim.inputs.case.load import case_as_toml, make_case

_COPIED = ("buffers", "workshops", "equipment", "supplies", "moves", "products", "combinations")
_NAMING = ("workshop", "defects_to", "buffer", "source", "target", "affects")
_SITE = {
    "battery": ("capacity_kwh", "power_kw"),
    "pv": ("peak_kw",),
    "load": ("base_kw",),
    "regulation": ("mean_kw", "sd_kw"),
}
_ENERGY_STEP = 0.02
"""Each copy uses this much more energy than the last, so that no two are interchangeable."""


def multiplied(case: Case, copies: int) -> Case:
    data = tomllib.loads(case_as_toml(case))
    for section in _COPIED:
        data[section] = {
            _renamed(name, copy): _copy_of(table, copy)
            for copy in range(copies)
            for name, table in data.get(section, {}).items()
        }
    for section, keys in _SITE.items():
        for key in keys:
            value = data[section][key]
            data[section][key] = (
                [copies * x for x in value] if isinstance(value, list) else copies * value
            )
    return make_case(data)


def _renamed(name: str, copy: int) -> str:
    return f"{name}_copy{copy}" if copy else name


def _copy_of(table: dict[str, Any], copy: int) -> dict[str, Any]:
    result = {key: value for key, value in table.items() if not re.fullmatch(r"(scrap_)?ids?", key)}
    for key, value in result.items():
        if key in _NAMING:
            result[key] = _renamed(value, copy)
        elif key in ("takes", "gives"):
            result[key] = {_renamed(buffer, copy): count for buffer, count in value.items()}
        elif key == "equipment":
            result[key] = [_renamed(name, copy) for name in value]
        elif key == "kwh_per_part":
            result[key] = value * (1 + _ENERGY_STEP * copy)
    return result
