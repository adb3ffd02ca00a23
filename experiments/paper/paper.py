"""Running the paper's experiments into a folder, as a study does: saved at once, and resumable."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.cases import load_case
from experiments.folders.replacing import file_names
from experiments.folders.sources import files_read
from experiments.paper import days
from experiments.paper.claims import as_markdown, claims
from experiments.paper.design import BEST_GAMMA, GAMMA_KEY, Size, Trial, trials
from experiments.paper.payoff import gains, runs
from experiments.paper.payoff.grid import COMMITMENTS
from experiments.paper.results import PLANNED, Results
from experiments.stored import as_csv, as_json, versions
from experiments.study.arm import Arm
from experiments.study.design import digests
from experiments.study.execution import complete
from experiments.study.journal import Journal
from experiments.study.settings import shown
from experiments.workers.choice import Workers
from experiments.workers.tasks import Failure, Key, Progress, Task
from petri.errors import InputError
from sim.calendar.prepare import prepare
from sim.inputs.case.load import case_as_toml
from sim.policies.catalogue import policy_class

FORMAT = 1
CASE = "engine-line"
_VARIED = (GAMMA_KEY, "world.draw_coefficient", "world.yield_losses")
TABLES = (
    *("results", "estimates", "differences", "planned", "iterations", "probes"),
    *("hourly", "equipment", "claims", "map", "map_pairs"),
)


class Unfinished(Exception):
    """Some replications failed. No claim is judged on what is left, since that may be biased."""

    def __init__(self, failures: Mapping[Key, Failure]) -> None:
        self.failures = failures


def run_experiments(
    out: Path,
    size: Size,
    workers: Workers,
    *,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> tuple[dict[str, Any], dict[str, str]]:
    """The summary, and the folder's files beside its journal. Each run lasts one horizon.

    The caller holds the folder's lock until it has saved them.
    """
    _check_free_keys(settings or {})
    case = load_case(CASE, {"planner.hedge": False, **(settings or {}), GAMMA_KEY: BEST_GAMMA})
    hours = case.planner.horizon_hours
    wanted = trials(case, size, hours)
    arms = {
        trial.name: Arm(
            trial.policy,
            policy_class(trial.policy),
            {},
            prepare(load_case(case, trial.settings), hours),
        )
        for trial in wanted
    }
    plants, of_map = runs.plants_of(case), {name: getattr(size, name) for name in COMMITMENTS}
    varied = [Arm("ddccg", policy_class("ddccg"), {}, inputs) for inputs in plants.values()]
    identity = {"kind": "paper", "seed": seed, **digests([*arms.values(), *varied])}
    names = file_names(*TABLES) | {"claims.md": None}
    journal = Journal(out, identity, names, force=force, read=files_read(CASE, settings))

    def tasks() -> Iterator[Task]:
        return chain(_tasks(wanted, arms, seed), runs.tasks(plants, of_map, seed))

    if failures := complete(journal, tasks, workers, progress):
        raise Unfinished(failures)
    records, inputs = dict(journal.records()), arms["ddccg"].inputs
    results = Results(wanted, (entry for entry in records.items() if entry[0][0] in arms))
    pairs = gains.pairs_table(records, of_map)
    points = gains.gains_table(pairs)
    summary: dict[str, Any] = {
        "kind": "paper",
        "format": FORMAT,
        "case": case.name,
        "currency": case.currency,
        "start": inputs.outlook.times[0].isoformat(),
        "hours": hours,
        "seed": seed,
        "settings": {key: shown(value) for key, value in (settings or {}).items()},
        "replications": asdict(size),
        "plans": sum(samples.total("plans") for samples in results.realised.values()),
        "claims": [asdict(claim) for claim in claims(results, case.currency)],
        "map": [asdict(finding) for finding in gains.findings(points)],
        "notices": [*inputs.notices, *_incidents(results, pairs)],
        "versions": versions(),
    }
    tables = results.tables(inputs) | {"claims": pd.DataFrame(summary["claims"])}
    tables |= {"map": points, "map_pairs": pairs}
    files = {"summary.json": as_json(summary), "case.toml": case_as_toml(case)}
    files |= {f"{name}.csv": as_csv(table) for name, table in tables.items()}
    return summary, files | {"claims.md": as_markdown(summary["claims"])}


def _tasks(wanted: Sequence[Trial], arms: Mapping[str, Arm], seed: int) -> Iterator[Task]:
    for trial in wanted:
        if trial.planned:
            yield Task((trial.name, PLANNED), partial(days.planned, arms[trial.name]))
    for number in range(max(trial.replications for trial in wanted)):
        for trial in wanted:
            if number < trial.replications:
                work = partial(days.realised, arms[trial.name], seed, number)
                yield Task((trial.name, number), work)


def _check_free_keys(settings: Mapping[str, Any]) -> None:
    for key in settings:
        is_switch = key.startswith("planner.") and key.endswith("_ddu")
        if is_switch or key.startswith(_VARIED):
            raise InputError(
                f"--set {key}: the experiments vary this key themselves. Leave it out."
            )


def _incidents(results: Results, pairs: pd.DataFrame) -> Iterator[str]:
    for arm, samples in results.realised.items():
        if count := samples.total("fallbacks"):
            yield f"{arm}: {count} of {samples.total('plans')} plans were fallbacks."
    if count := (pairs["fallbacks"] + pairs["baseline_fallbacks"]).astype(bool).sum():
        yield f"The map: {count} of {len(pairs)} pairs had a plan that was a fallback."
