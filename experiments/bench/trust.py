"""The closed loop on plants that it was not made for, against both rules."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from statistics import median

from experiments.bench.measurement import Measurement
from experiments.bench.mixed_plants import HOURS, mixed_plant
from experiments.bench.random_plants import RUN_DAYS, random_plant
from optimizer.rules.violation import Rule
from petri.case.case import Case
from sim.calendar.prepare import Inputs, prepare
from sim.ledger import Hour, Totals
from sim.loop import closed_loop
from sim.policies.catalogue import make_policy
from sim.world import World

SERIAL_SEEDS, MIXED_SEEDS = range(4000, 4100), range(5000, 5100)
RULES = ("rule", "price-rule")
BEHIND = -0.002


@dataclass(frozen=True)
class Verdict:
    orders_lost: int
    """That a rule meets, and `ddccg` does not."""
    lead: float
    """Over the better rule, as a share of that rule's profit."""
    rule_underloads: bool
    """Whether that rule ran a machine below its minimum load, which plans do not."""


def judge(case: Case, hours: int | None = None) -> Verdict:
    """By default, for the days of a serial plant."""
    inputs = prepare(case, hours or round(case.hour_of(case.start + timedelta(days=RUN_DAYS))))
    ours, *rivals = (_run(inputs, policy) for policy in ("ddccg", *RULES))
    better = max(rivals, key=lambda rival: Totals.of(rival).profit)
    profit, to_beat = Totals.of(ours).profit, Totals.of(better).profit
    return Verdict(
        len(set().union(*map(_orders_met, rivals)) - _orders_met(ours)),
        (profit - to_beat) / abs(to_beat),
        any(found.rule == Rule.MINIMUM_LOAD for hour in better for found in hour.violations),
    )


def on_random_plants(seeds: Sequence[int] = SERIAL_SEEDS) -> Iterator[Measurement]:
    verdicts = {seed: judge(random_plant(seed)) for seed in seeds}
    return _told(verdicts, f"serial plants, each run for {RUN_DAYS} days to a month's end")


def on_mixed_plants(seeds: Sequence[int] = MIXED_SEEDS) -> Iterator[Measurement]:
    verdicts = {seed: judge(mixed_plant(seed), HOURS) for seed in seeds}
    return _told(verdicts, f"mixed plants, each run for {HOURS} hours")


def _told(verdicts: Mapping[int, Verdict], plants: str) -> Iterator[Measurement]:
    of = f"of {len(verdicts)} {plants}"
    behind = {seed: v for seed, v in verdicts.items() if v.lead < BEHIND}
    for name, found in (
        ("Lose an order that a rule meets", {s: v for s, v in verdicts.items() if v.orders_lost}),
        (f"{-BEHIND:.1%} behind a rule", behind),
        ("… that keeps minimum loads", {s: v for s, v in behind.items() if not v.rule_underloads}),
    ):
        which = ", ".join(f"{seed} ({verdict.lead:.1%})" for seed, verdict in found.items())
        yield Measurement(name, len(found), "plants", of + f"; seeds {which}" * bool(found))
    lead = median(verdict.lead for verdict in verdicts.values())
    yield Measurement("Lead over the better rule", 100 * lead, "%", f"the median {of}")


def _run(inputs: Inputs, policy: str) -> list[Hour]:
    world = World(inputs)
    return list(closed_loop(inputs, make_policy(policy, inputs.case, world), world))


def _orders_met(hours: list[Hour]) -> set[str]:
    due = (item for hour in hours for item in hour.output.fell_due.items())
    return {order.name for order, missing in due if order.required and not missing}
