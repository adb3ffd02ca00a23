"""What a run needs to replay a sheet."""

from collections.abc import Mapping
from typing import Any

from experiments.sheets.laying import lay_sheet
from optimizer.plant.records import Schedule
from petri.case.case import Case
from petri.errors import InputError
from sim.calendar.prepare import Inputs
from sim.inputs.sheet.read import Source, read_sheet
from sim.policies.base import Policy
from sim.policies.catalogue import policy_class, policy_name
from sim.policies.fixed import Fixed


def replay_inputs(
    source: Source,
    case: Case,
    policy: str | type[Policy],
    hours: int | None,
    settings: Mapping[str, Any] | None,
) -> tuple[Inputs, Schedule]:
    if policy_class(policy) is not Fixed:
        raise InputError(
            f"A schedule is replayed by the policy fixed, not by {policy_name(policy)}. "
            "Leave out --policy or --schedule."
        )
    return lay_sheet(read_sheet(source, case), case, settings, hours)
