"""A run and its summary, with no table.

Sheets and tables need pandas, which is slow to import. So `petriwatt run` comes straight here if it
has nothing to save.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

from experiments.cases import load_case
from experiments.run.incidents import incidents, rule_notices
from experiments.stored import versions
from experiments.validate.rules import violations_of
from optimizer.plant.records import Schedule
from optimizer.rules.violation import Violation, merged
from petri.case.case import Case
from sim.calendar.prepare import Inputs, prepare
from sim.ledger import Hour, Totals
from sim.loop import closed_loop
from sim.policies.base import Policy
from sim.policies.catalogue import make_policy, policy_class, policy_name
from sim.world import World

if TYPE_CHECKING:
    from sim.inputs.sheet.read import Source

FORMAT = 1


class Simulated(NamedTuple):
    inputs: Inputs
    policy: str
    seed: int
    hours: list[Hour]
    sheet: Schedule | None = None

    @property
    def violations(self) -> list[Violation]:
        """The policy's breaches. A sheet's also hold those that `validate` would find."""
        found = merged(breach for hour in self.hours for breach in hour.breaches)
        if self.sheet:
            hours, battery_kw = slice(len(self.hours)), self.sheet.battery_kw
            run = Schedule(
                self.sheet.times[hours],
                self.sheet.commitments[hours],
                battery_kw and battery_kw[hours],
            )
            calm = violations_of(self.inputs, run)
            known = {(v.rule, v.time.timestamp(), v.equipment) for v in calm}
            found = calm + [
                v for v in found if (v.rule, v.time.timestamp(), v.equipment) not in known
            ]
        return sorted(found, key=lambda violation: violation.time.timestamp())

    @property
    def summary(self) -> dict[str, Any]:
        case, totals, violations = self.inputs.case, Totals.of(self.hours), self.violations
        return {
            "kind": "run",
            "format": FORMAT,
            "case": case.name,
            "policy": self.policy,
            "seed": self.seed,
            "start": self.hours[0].time.isoformat(),
            "currency": case.currency,
            "profit": totals.profit,
            "cash": totals.cash,
            **vars(totals),
            "plans": _plan_summary(self.hours),
            "violations": [found.as_json() for found in violations],
            "notices": [
                *self.inputs.notices,
                *rule_notices(violations),
                *incidents(case, self.hours),
            ],
            "versions": versions(),
        }


def simulate(
    case: str | Path | Case,
    policy: str | type[Policy] | None,
    schedule: "Source | None",
    hours: int | None,
    seed: int,
    settings: Mapping[str, Any] | None,
    progress: Callable[[int, int], None] | None,
) -> Simulated:
    """The arguments are those of `run`."""
    if policy is None:
        policy = "ddccg" if schedule is None else "fixed"
    policy_class(policy)  # a wrong name is refused before any file is read
    loaded, sheet = load_case(case, settings), None
    if schedule is None:
        inputs = prepare(loaded, 24 if hours is None else hours)
    else:
        from experiments.run.replay import replay_inputs

        inputs, sheet = replay_inputs(schedule, loaded, policy, hours, settings)
    world = World(inputs, seed)
    controller = make_policy(policy, inputs.case, world, sheet)
    booked = []
    for hour in closed_loop(inputs, controller, world, compiled=False, traced=True):
        booked.append(hour)
        if progress:
            progress(len(booked), inputs.hours)
    return Simulated(inputs, policy_name(policy), seed, booked, sheet)


def _plan_summary(hours: list[Hour]) -> dict[str, Any]:
    plannings = [hour.planning for hour in hours if hour.planning]
    plans = [planning.plan for planning in plannings if planning.plan]
    gaps = [plan.gap for plan in plans if plan.gap is not None]
    return {
        "count": len(plannings),
        "fallbacks": sum(planning.fallback is not None for planning in plannings),
        "median_gap": median(gaps) if gaps else None,
        "seconds": sum(plan.seconds for plan in plans),
    }
