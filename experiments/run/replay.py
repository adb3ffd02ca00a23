"""What a run needs to follow orders that nobody has checked: a sheet's, or a user's policy's."""

from collections.abc import Mapping, Sequence
from typing import Any

from experiments.sheets import inputs_for
from experiments.validate.batches import Step
from experiments.validate.rules import switching_violations, violations_of
from optimizer.plant.records import Schedule
from petri.case.case import Case
from petri.errors import InputError
from sim.calendar.prepare import Inputs
from sim.inputs.sheet.read import Source, read_sheet
from sim.ledger import Hour
from sim.policies.base import Policy
from sim.policies.catalogue import POLICIES, policy_class, policy_name
from sim.policies.fixed import Fixed

_MOST_NOTICES = 5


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
    sheet = read_sheet(source, case)
    return inputs_for(sheet, case, settings, hours), sheet.schedule


def rule_notices(
    inputs: Inputs, policy: Policy, sheet: Schedule | None, hours: Sequence[Hour]
) -> list[str]:
    """A run carries on whatever it is told, and says which rules that broke."""
    told = Schedule(tuple(hour.time for hour in hours), tuple(hour.commitment for hour in hours))
    if sheet:
        battery_kw = sheet.battery_kw and sheet.battery_kw[: len(hours)]
        violations = violations_of(inputs, Schedule(told.times, told.commitments, battery_kw))
    elif type(policy) in POLICIES.values():
        return []
    else:
        states = [inputs.opening, *(hour.closing for hour in hours)]
        steps = [
            Step(h.time, state, h.commitment, h.output)
            for h, state in zip(hours, states, strict=False)
        ]
        violations = switching_violations(inputs, told, steps)
    notices = [
        f"The rule {found.rule} is broken at {found.time:%Y-%m-%d %H:%M}: {found.message}"
        for found in violations[:_MOST_NOTICES]
    ]
    more = len(violations) - _MOST_NOTICES
    return notices + [f"There are {len(violations)} violations in all."] * (more > 0)
