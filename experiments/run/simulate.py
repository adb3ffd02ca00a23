"""A run and its summary, with no table.

Sheets, tables and the check of the rules need pandas and SciPy's optimisers, which are slow to
import. So `petriwatt run` comes straight here if it has nothing to save.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

from experiments.cases import load_case
from experiments.run.incidents import incidents
from experiments.stored import versions
from petri.case.case import Case
from sim.calendar.prepare import Inputs, prepare
from sim.ledger import Hour, Totals
from sim.loop import closed_loop
from sim.policies.base import Policy
from sim.policies.catalogue import POLICIES, make_policy, policy_class, policy_name
from sim.world import World

if TYPE_CHECKING:
    from sim.inputs.sheet.read import Source

FORMAT = 1


class Simulated(NamedTuple):
    inputs: Inputs
    policy: str
    seed: int
    hours: list[Hour]

    @property
    def summary(self) -> dict[str, Any]:
        case, totals = self.inputs.case, Totals.of(self.hours)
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
            "notices": [*self.inputs.notices, *incidents(case, self.hours)],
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
    kind, loaded, sheet = policy_class(policy), load_case(case, settings), None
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
    if sheet or kind not in POLICIES.values():
        from experiments.run.replay import rule_notices

        broken = rule_notices(inputs, controller, sheet, booked)
        inputs = replace(inputs, notices=(*inputs.notices, *broken))
    return Simulated(inputs, policy_name(policy), seed, booked)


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
