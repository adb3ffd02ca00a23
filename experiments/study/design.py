"""What a study runs: an arm for each policy in each setting, and what makes it this study."""

import hashlib
import inspect
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from experiments.cases import load_case
from experiments.sheets.laying import lay_sheet
from experiments.study.arm import Arm
from optimizer.plant.records import Schedule
from petri.case.case import Case
from petri.errors import InputError
from sim.calendar.prepare import Inputs, prepare
from sim.inputs.case.load import case_as_toml
from sim.inputs.sheet.read import Source, read_sheet
from sim.policies.base import Policy
from sim.policies.catalogue import policy_class, policy_name
from sim.policies.fixed import Fixed


def policy_classes(policies: Iterable[str | type[Policy]]) -> dict[str, type[Policy]]:
    found: dict[str, type[Policy]] = {}
    for policy in policies:
        kind = policy_class(policy)
        if (name := policy_name(policy)) in found:
            raise InputError(f"The policy {name} is named twice. Name each once.")
        found[name] = kind
    if not found:
        raise InputError("A study needs at least one policy, such as --policies ddccg,rule.")
    return found


def check_schedule(kinds: Iterable[type[Policy]], schedule: Source | None) -> None:
    if (Fixed in kinds) != (schedule is not None):
        raise InputError(
            "The policy fixed replays a schedule, so give both or neither, "
            "as in --policies fixed,ddccg --schedule FILE."
        )


def lay_out(
    case: str | Path | Case,
    settings: Mapping[str, Any],
    hours: int | None,
    warmup_hours: int,
    schedule: Source | None,
) -> tuple[Inputs, Schedule | None]:
    """One setting's case over its hours, which are a sheet's if there is one."""
    loaded = load_case(case, settings)
    if schedule is None:
        return prepare(loaded, warmup_hours + (hours or 24)), None
    sheet = read_sheet(schedule, loaded)
    inputs, laid = lay_sheet(sheet, loaded, settings, hours and warmup_hours + hours)
    if inputs.hours <= warmup_hours:
        raise InputError(f"{sheet.source}: has no hours left after {warmup_hours} of warm-up.")
    return inputs, laid


def digests(arms: Sequence[Arm]) -> dict[str, str]:
    """Fingerprints of what the arms were made from, to tell one study from another."""
    sources = [_source(kind) for arm in arms for kind in arm.own_classes]
    return {
        "case digest": _digest(case_as_toml(arm.inputs.case) for arm in arms),
        "series digest": _digest(_series(arm.inputs) for arm in arms),
        "schedule digest": _digest(arm.schedule and asdict(arm.schedule) for arm in arms),
        "policy's code digest": _digest(sources),
    }


def _series(inputs: Inputs) -> list[list[float]]:
    outlook = inputs.outlook
    series = (outlook.price, outlook.pv_kwh, outlook.base_load_kwh, *inputs.measured.values())
    series += tuple(getattr(outlook.tariff, name) for name in ("import_price", "export_price"))
    shape = outlook.base_load_shape_kwh
    return [np.asarray(values).tolist() for values in (*series, shape)]


def _source(kind: type) -> str:
    """Its module's text; but for a script, which also holds the call, only its own."""
    try:
        in_script = kind.__module__ == "__main__"
        return inspect.getsource(kind if in_script else inspect.getmodule(kind) or kind)
    except (OSError, TypeError):
        methods = [member.__code__ for member in vars(kind).values() if inspect.isfunction(member)]
        constants = [c for m in methods for c in m.co_consts if isinstance(c, int | float | str)]
        return repr([constants, *((method.co_code, method.co_names) for method in methods)])


def _digest(parts: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(json.dumps(part, default=str).encode())
    return digest.hexdigest()[:16]
