"""The records of all arms, gathered, and the tidy tables that are saved from them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.paper import design
from experiments.paper.design import Trial
from experiments.statistics import Difference, paired_difference
from experiments.study.findings import flat
from experiments.study.samples import Samples
from experiments.workers.tasks import Key, Record
from optimizer.plant.records import Floats
from sim.calendar.prepare import Inputs

PLANNED = -1
"""Stands for the replication of an arm's one plan."""

_TRACED = ("rule", "no-ddu", "ddccg")
"""The arms whose hours and machines the figures show."""


class Results:
    def __init__(self, trials: Sequence[Trial], records: Iterable[tuple[Key, Record]]) -> None:
        self.realised = {trial.name: Samples(trial.replications) for trial in trials}
        self._plans: dict[str, Record] = {}
        self._traces: dict[Key, Record] = {}
        for (arm, number), record in records:
            if number == PLANNED:
                self._plans[arm] = record
            elif number < len(self.realised[arm].finished):
                self.realised[arm].add(number, record)
                if arm in _TRACED:
                    self._traces[arm, number] = record

    def planned(self, arm: str, measure: str) -> float | None:
        value: float | None = self._plans.get(arm, {}).get("measures", {}).get(measure)
        return value

    def less(self, arm: str, baseline: str, measure: str) -> Difference | None:
        return self.realised[arm].less(self.realised[baseline], measure)

    def extra_loss(self, route: str) -> Difference:
        """Profit that an outage takes from `ddccg`, less what it takes from `no-ddu`."""
        return paired_difference(self._loss("ddccg", route), self._loss("no-ddu", route))

    def tables(self, inputs: Inputs) -> dict[str, pd.DataFrame]:
        return {
            "results": pd.DataFrame(self._replications()),
            "estimates": pd.DataFrame(self._estimates()),
            "differences": pd.DataFrame(self._differences()),
            "planned": pd.DataFrame(self._planned()),
            "iterations": pd.DataFrame(self._steps("iterations")),
            "probes": pd.DataFrame(self._steps("probes")),
            "hourly": pd.concat(self._hours(inputs), ignore_index=True),
            "equipment": pd.DataFrame(self._equipment(inputs)),
        }

    def _loss(self, policy: str, route: str) -> Floats:
        hit = self.realised[design.outage_arm(policy, route)]["profit"]
        return self.realised[policy]["profit"][: len(hit)] - hit

    def _replications(self) -> Iterator[dict[str, Any]]:
        for arm, samples in self.realised.items():
            for number in np.flatnonzero(samples.finished):
                measures = {name: values[number] for name, values in samples.measures.items()}
                yield {"arm": arm, "replication": number, **measures}

    def _estimates(self) -> Iterator[dict[str, Any]]:
        for arm, samples in self.realised.items():
            for measure in samples.measures:
                if found := samples.estimate(measure):
                    yield {"arm": arm, "measure": measure, **flat(found)}

    def _differences(self) -> Iterator[dict[str, Any]]:
        for arm, baseline in _compared():
            for measure in self.realised[arm].measures:
                if found := self.less(arm, baseline, measure):
                    yield {"arm": arm, "baseline": baseline, "measure": measure, **flat(found)}

    def _planned(self) -> Iterator[dict[str, Any]]:
        shared = self._plans["ddccg"]["measures"]
        for arm in self._planned_arms():
            yield {"arm": arm, **{measure: self.planned(arm, measure) for measure in shared}}

    def _steps(self, kind: str) -> Iterator[dict[str, Any]]:
        for arm in self._planned_arms():
            for number, step in enumerate(self._plans[arm][kind], 1):
                yield {"arm": arm, "iteration": number, **step}

    def _planned_arms(self) -> list[str]:
        return [arm for arm in self.realised if arm in self._plans]

    def _hours(self, inputs: Inputs) -> Iterator[pd.DataFrame]:
        times = [time.isoformat() for time in inputs.outlook.times[: inputs.hours]]
        for (arm, number), record in sorted(self._traces.items()):
            place = {"arm": arm, "replication": number, "hour": range(len(times)), "time": times}
            yield pd.DataFrame(place | record["hourly"])

    def _equipment(self, inputs: Inputs) -> Iterator[dict[str, Any]]:
        for arm in _TRACED:
            used: list[Mapping[str, int]] = [
                record["hours_on"] for key, record in self._traces.items() if key[0] == arm
            ]
            for option in inputs.case.options:
                yield {
                    "arm": arm,
                    "workshop": inputs.case.equipment[option].workshop,
                    "equipment": option,
                    "hours_on": np.mean([hours.get(option, 0) for hours in used]),
                }


def _compared() -> list[tuple[str, str]]:
    """Each arm with the one that it is judged against."""
    return [
        *(("ddccg", policy) for policy in design.POLICIES if policy != "ddccg"),
        *((design.gamma_arm(g), "ddccg") for g in design.GAMMAS if g != design.BEST_GAMMA),
        *(
            (design.outage_arm(policy, route), policy)
            for route in design.ROUTES
            for policy in design.OUTAGE_POLICIES
        ),
    ]
