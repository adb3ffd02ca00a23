"""Running a Monte Carlo study, and what comes of it."""

import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from numbers import Integral
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import pandas as pd

from experiments.cases import load_case
from experiments.folders.lock import locked
from experiments.folders.replacing import file_names
from experiments.folders.sources import files_read
from experiments.sheets.table import schedule_table
from experiments.stored import as_csv, as_json, versions
from experiments.study import findings
from experiments.study.arm import Arm
from experiments.study.design import check_schedule, digests, lay_out, policy_classes
from experiments.study.execution import complete
from experiments.study.findings import Finding
from experiments.study.journal import ABOUT, NAME, Journal
from experiments.study.measures import main_product, replicate
from experiments.study.samples import Samples
from experiments.study.settings import (
    STRESS,
    STRESSES,
    combinations,
    factors,
    overrides,
    shown,
    split_values,
)
from experiments.workers.choice import Workers
from experiments.workers.cluster import ClusterLost
from experiments.workers.tasks import Failure, Key, Progress, Task
from petri.case.case import Case
from petri.errors import InputError
from sim.inputs.case.load import case_as_toml
from sim.inputs.sheet.read import Source
from sim.policies.base import Policy

FORMAT = 1
MAX_REPLICATIONS = 1_000_000
TABLES = ("results", "days", "estimates", "differences", "failures")


def study(
    case: str | Path | Case = "engine-line",
    *,
    policies: Sequence[str | type[Policy]] = ("ddccg", "rule"),
    replications: int = 30,
    hours: int | None = None,
    warmup_hours: int = 0,
    seed: int = 0,
    vary: Mapping[str, Iterable[Any]] | None = None,
    stress: Sequence[str] = (),
    settings: Mapping[str, Any] | None = None,
    schedule: Source | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> "StudyRecord":
    """Run each policy in each setting on the same sampled days, 24 hours unless told otherwise.

    `vary` maps dotted keys of the case to their values, and `stress` names worlds that differ
    from the planner's belief. The policy `fixed` replays `schedule`, whose hours all then run.
    With `out`, each replication is saved as it finishes: the same call resumes, and one with
    more replications extends. `workers=0` stays in this process.
    """
    counts = {} if hours is None else {"hours": hours}
    _check_counts(replications=replications, warmup_hours=warmup_hours, seed=seed, **counts)
    pool, kinds = Workers(workers, scheduler), policy_classes(_listed(policies))
    fixed = dict(settings or {})
    varied = factors(vary or {}, _listed(stress), fixed)
    check_schedule(kinds.values(), schedule)
    base, arms = load_case(case, fixed), []
    for setting in combinations(varied):
        inputs, sheet = lay_out(case, fixed | overrides(setting), hours, warmup_hours, schedule)
        arms += [
            Arm(name, kind, setting, inputs, warmup_hours, sheet) for name, kind in kinds.items()
        ]
    if schedule is not None:
        base = load_case(base, {"start": arms[0].inputs.case.start})
    design = {
        "policies": list(kinds),
        "vary": {key: [shown(value) for value in values] for key, values in varied.items()},
        "hours": int(arms[0].inputs.hours - warmup_hours),
        "warmup_hours": int(warmup_hours),
        "seed": int(seed),
    }

    def tasks() -> Iterator[Task]:
        for number in range(replications):
            for arm in arms:
                yield Task(
                    (arm.name, number), partial(replicate, arm, seed, number), arm.own_modules
                )

    about = {
        "case": base.name,
        "currency": base.currency,
        "start": base.local(base.start).isoformat(),
        "main_product": main_product(base),
    }
    given = {"case.toml": case_as_toml(base)}
    if arms[0].schedule:
        given["schedule.csv"] = as_csv(schedule_table(arms[0].inputs, arms[0].schedule))
    notices = list(dict.fromkeys(notice for arm in arms for notice in arm.inputs.notices))
    identity = {"kind": "study", **design, **digests(arms), ABOUT: about | {"notices": notices}}
    read = files_read(case, fixed, varied, schedule)
    with _workplace(out) as folder:
        journal = Journal(
            folder, identity, {**file_names(*TABLES), **given}, force=force, read=read
        )
        failures = complete(journal, tasks, pool, progress)
        found = _gather(arms, replications, journal, failures)
    return StudyRecord(base, about, design, found, given, journal)


@contextmanager
def _workplace(out: str | Path | None) -> Iterator[Path]:
    """The locked folder. A temporary one stays only if the cluster is lost after some work."""
    folder = Path(mkdtemp(prefix="petriwatt-") if out is None else out)
    stays = out is not None
    try:
        with locked(folder):
            yield folder
    except ClusterLost as error:
        if not (folder / NAME).exists():
            raise InputError(f"{error} No replication had finished.") from error
        stays = True
        raise InputError(
            f"{error} Every finished replication is saved in {folder}. With that --out and no "
            f"--force the same command resumes, and `petriwatt report {folder}` shows them."
        ) from error
    finally:
        if not stays:
            shutil.rmtree(folder, ignore_errors=True)


class StudyTables:
    """A summary of some replications, and their tables as DataFrames."""

    def __init__(
        self,
        about: Mapping[str, Any],
        design: Mapping[str, Any],
        found: Sequence[Finding],
        made_with: Mapping[str, str],
    ) -> None:
        self._about, self._design, self._findings, self._versions = about, design, found, made_with

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        found, design = self._findings, self._design
        stresses = [name for name in design["vary"].get(STRESS, ()) if name in STRESSES]
        return {
            "kind": "study",
            "format": FORMAT,
            **self._about,
            "replications": len(found[0].samples.finished),
            **design,
            "stresses": {name: dict(STRESSES[name]) for name in stresses},
            "results": [findings.result_entry(finding) for finding in found],
            "differences": [findings.difference_entry(*pair) for pair in findings.pairs(found)],
            "effects": list(findings.effect_entries(found)),
            "failures": findings.failure_entries(found, design["seed"]),
            "notices": findings.notices(found),
            "versions": dict(self._versions),
        }

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each policy, setting and replication."""
        return findings.result_table(self._findings, self._design["seed"])

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each whole day of those."""
        return findings.day_table(self._findings)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Mean, interval and tails: a row for each policy, setting and measure."""
        return findings.estimate_table(self._findings)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """`policy` less `baseline`, paired: a row for each pair, setting and measure."""
        return findings.difference_table(self._findings)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The replications that raised or kept losing their worker, with their tracebacks."""
        return findings.failure_table(self._findings, self._design["seed"])

    def _files(self) -> dict[str, str]:
        """The text of the summary's file and of each table's."""
        tables = {f"{name}.csv": as_csv(getattr(self, name)) for name in TABLES}
        return {"summary.json": as_json(self.summary), **tables}


class StudyRecord(StudyTables):
    """The result of `study`."""

    def __init__(
        self,
        case: Case,
        about: Mapping[str, Any],
        design: Mapping[str, Any],
        found: Sequence[Finding],
        given: Mapping[str, str],
        journal: Journal,
    ) -> None:
        super().__init__(about, design, found, versions())
        self.case, self._given, self._journal = case, given, journal

    def _files(self) -> dict[str, str]:
        return {**self._given, **super()._files()}

    def _keeps(self, folder: Path) -> list[str]:
        return [NAME] * self._journal.is_in(folder)


def _gather(
    arms: Sequence[Arm], replications: int, journal: Journal, failures: Mapping[Key, Failure]
) -> list[Finding]:
    samples = {arm.name: Samples(replications) for arm in arms}
    for (name, number), record in journal.records():
        if number < replications:
            samples[name].add(number, record)
    return [
        Finding(
            arm.policy,
            {key: shown(value) for key, value in arm.setting.items()},
            list(arm.inputs.case.products),
            arm.inputs.notices,
            samples[arm.name],
            {number: failure for (name, number), failure in failures.items() if name == arm.name},
        )
        for arm in arms
    ]


def _listed(names: Any) -> list[Any]:
    if isinstance(names, str):
        return split_values(names)
    return [names] if isinstance(names, type) else list(names)


def _check_counts(**counts: int) -> None:
    for name, count in counts.items():
        least = 1 if name in ("replications", "hours") else 0
        if not isinstance(count, Integral) or count < least:
            raise InputError(f"{name} is {count!r}, but must be a whole number, {least} or more.")
    if counts["replications"] > MAX_REPLICATIONS:
        raise InputError(f"A study takes at most {MAX_REPLICATIONS:,} replications.")
