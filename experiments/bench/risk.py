"""Plants that break down: `ddccg` against the best policy, and against the better rule."""

from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from experiments.bench.best_policy import BestPolicy
from experiments.bench.measurement import Measurement
from experiments.bench.risky_plants import unreliable_line, unreliable_machine
from experiments.bench.trust import RULES
from experiments.statistics import paired_difference
from experiments.study.measures import measure
from optimizer.plant.records import Floats
from petri.case.case import Case
from sim.calendar.prepare import prepare
from sim.loop import closed_loop
from sim.policies.base import Policy
from sim.policies.catalogue import make_policy
from sim.world import World

MACHINE_SEEDS, LINE_SEEDS = range(100, 120), range(100, 130)
_RUNS, _DAYS, _LINE_DAYS, _WARM_UP_HOURS = 4, 6, 4, 24


def profits(
    case: Case, policy: str | type[Policy], seed: int, runs: int = _RUNS, days: int = _DAYS
) -> Floats:
    """By run, after a warm-up. Every policy meets the same days."""
    inputs, found = prepare(case, _WARM_UP_HOURS + 24 * days), []
    for run in range(runs):
        world = World(inputs, seed, run)
        hours = closed_loop(inputs, make_policy(policy, case, world), world)
        found.append(measure(inputs, hours, _WARM_UP_HOURS)["measures"]["profit"])
    return np.array(found)


def on_one_machine(seeds: Sequence[int] = MACHINE_SEEDS) -> Iterator[Measurement]:
    shares = {}
    for seed in seeds:
        case = unreliable_machine(seed)
        shares[seed] = profits(case, "ddccg", seed).sum() / profits(case, BestPolicy, seed).sum()
    method = f"of {len(shares)} plants of one machine, each on {_RUNS * _DAYS} paired days"
    yield Measurement(
        "Share of the best policy", 100 * fmean(shares.values()), "%", f"mean {method}"
    )
    worst = min(shares, key=shares.__getitem__)
    yield Measurement("… and the least", 100 * shares[worst], "%", f"seed {worst}")


def on_lines(seeds: Sequence[int] = LINE_SEEDS) -> Iterator[Measurement]:
    leads, behind = {}, []
    for seed in seeds:
        case = unreliable_line(seed)
        ours, *rules = (profits(case, name, seed, days=_LINE_DAYS) for name in ("ddccg", *RULES))
        lead = paired_difference(ours, rival := max(rules, key=sum))
        leads[seed] = lead.mean / abs(rival.mean())
        behind += [f"{seed} ({leads[seed]:.2%})"] * bool(lead.ci95 and lead.ci95[1] < 0)
    method = f"of {len(leads)} lines of 2 to 6 machines, each on {_RUNS * _LINE_DAYS} paired days"
    yield Measurement(
        "Lead over the better rule", 100 * fmean(leads.values()), "%", f"mean {method}"
    )
    worst = min(leads, key=leads.__getitem__)
    yield Measurement("… and the least", 100 * leads[worst], "%", f"seed {worst}")
    which = f"; seeds {', '.join(behind)}" * bool(behind)
    yield Measurement("Behind it, at 95%", len(behind), "lines", f"paired over {_RUNS} runs{which}")
