"""The closed loop on plants that it was not made for: against both rules, and one long plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from statistics import median

from experiments.bench.measurement import Measurement
from experiments.bench.random_plants import RUN_DAYS, random_plant
from optimizer.planner import Planner
from petri.case.case import Case
from sim.calendar.prepare import Inputs, prepare
from sim.inputs.case.load import change_case
from sim.ledger import Totals
from sim.loop import closed_loop
from sim.policies.catalogue import make_policy
from sim.world import World

SEEDS = range(4000, 4100)
_RULES = ("rule", "price-rule")
_NODES = 2000


@dataclass(frozen=True)
class Verdict:
    orders_lost: int
    """How many more orders one plan over the whole run meets."""
    lead: float
    """Over the better rule, as a share of that rule's profit."""


def judge(case: Case) -> Verdict:
    inputs = prepare(case, round(case.hour_of(case.start + timedelta(days=RUN_DAYS))))
    ours = _books(inputs, "ddccg")
    rival = max(_books(inputs, rule).profit for rule in _RULES)
    missed = ours.orders_due - ours.orders_met
    lost = missed and max(missed - _missed_by_one_plan(inputs), 0)
    return Verdict(lost, (ours.profit - rival) / abs(rival))


def on_random_plants(seeds: Sequence[int] = SEEDS) -> Iterator[Measurement]:
    verdicts = {seed: judge(random_plant(seed)) for seed in seeds}
    losing = [seed for seed, verdict in verdicts.items() if verdict.orders_lost]
    behind = [f"{seed} ({v.lead:.1%})" for seed, v in verdicts.items() if v.lead < -0.002]
    of = f"of {len(verdicts)} random plants, each run for {RUN_DAYS} days to a month's end"
    for name, found in (("Lose an order that can be met", losing), ("0.2% behind a rule", behind)):
        which = f"; seeds {', '.join(map(str, found))}" if found else ""
        yield Measurement(name, len(found), "plants", of + which, at_most=0)
    lead = median(verdict.lead for verdict in verdicts.values())
    yield Measurement("Lead over the better rule", 100 * lead, "%", f"the median {of}")


def _books(inputs: Inputs, policy: str) -> Totals:
    world = World(inputs)
    return Totals.of(closed_loop(inputs, make_policy(policy, inputs.case, world), world))


def _missed_by_one_plan(inputs: Inputs) -> int:
    case = change_case(inputs.case, {"planner.look_ahead_days": 0})
    whole = inputs.outlook.window(0, inputs.hours)
    solution = Planner(case, _NODES, stands_alone=True).plan(inputs.opening, whole).solution
    return len(solution.shortfall) if solution else len(whole.orders)
