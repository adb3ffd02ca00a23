"""Doing whatever a journal still lacks, on the workers that were asked for."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass

from experiments.study.cluster import on_cluster
from experiments.study.journal import Journal
from experiments.study.pool import Outcomes, in_this_process, on_pool, usable_cores
from experiments.study.tasks import Failure, Key, Task
from petri.errors import InputError

Progress = Callable[[int, int], None]
MAX_WORKERS = 1024


@dataclass(frozen=True)
class Workers:
    count: int | None = None
    """Processes on this machine: one a core if None, and 0 for this process alone."""
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not 0 <= self.count <= MAX_WORKERS:
            raise InputError(f"workers is {self.count}, but must be from 0 to {MAX_WORKERS}.")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("--scheduler is empty. Give its address, such as tcp://host:8786.")
        if self.scheduler and self.count is not None:
            raise InputError("Give --workers or --scheduler, not both: a cluster has its workers.")

    def run(self, tasks: Iterable[Task]) -> Outcomes:
        if self.scheduler:
            return on_cluster(tasks, self.scheduler)
        if self.count == 0:
            return in_this_process(tasks)
        return on_pool(tasks, self.count or usable_cores())


def complete(
    journal: Journal,
    tasks: Callable[[], Iterable[Task]],
    workers: Workers,
    progress: Progress | None = None,
) -> dict[Key, Failure]:
    """Gives the tasks that failed. They are not saved, so the next call tries them again.

    `progress` counts this call's work alone, so that a resumed study's time left is right.
    """
    saved = {key for key, _ in journal.records()}
    total = sum(task.key not in saved for task in tasks())
    failures: dict[Key, Failure] = {}
    if not total:
        return failures
    if progress:
        progress(0, total)
    with closing(workers.run(task for task in tasks() if task.key not in saved)) as outcomes:
        for done, (key, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, Failure):
                failures[key] = outcome
            else:
                journal.add(key, outcome)
            if progress:
                progress(done, total)
    journal.begin()
    return dict(sorted(failures.items()))
