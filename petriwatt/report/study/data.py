"""A study's folder as numbers. An arm is one policy in one setting."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AwareDatetime, Field

from petriwatt.report.saved import Mean, Saved, Stored, Summary

Value = bool | int | float | str
Setting = Mapping[str, Value]
PLOTTED = ("profit", "power_cost_per_unit")


class WithinBound(Mean):
    inside_set: Mean | None = None


class Tail(Stored):
    cvar05: float


class Arm(Stored):
    """A measure is None where no replication gave it."""

    policy: str
    settings: Setting
    replications: Annotated[int, Field(ge=0)]
    failed: Annotated[int, Field(ge=0)]
    profit: Mean | None
    power_cost: Mean | None
    power_cost_per_unit: Mean | None
    stock_change: Mean | None
    daily_profit: Tail | None
    service_level: Mean | None
    within_bound: WithinBound | None
    demand_charge_cost: Mean | None = None
    carbon_kg: Mean | None = None


class Gap(Mean):
    relative: float | None
    significant: bool


class Pair(Stored):
    """`policy` less `baseline`."""

    policy: str
    baseline: str
    settings: Setting
    profit: Gap | None
    power_cost_per_unit: Gap | None
    stock_change: Gap | None


class Effect(Stored):
    """A setting less the one with `key` at `baseline`."""

    policy: str
    settings: Setting
    key: str
    baseline: Value
    profit: Gap | None
    power_cost: Gap | None
    demand_charge_cost: Gap | None


class Failure(Stored):
    policy: str
    settings: Setting
    replication: int
    error: str


class StudySummary(Summary):
    unfinished: bool = False
    """It was made from a journal, which holds no case and may not give the start."""
    start: AwareDatetime | None
    hours: int
    main_product: str | None
    replications: int
    policies: Annotated[tuple[str, ...], Field(min_length=1)]
    vary: Mapping[str, Annotated[tuple[Value, ...], Field(min_length=1)]]
    warmup_hours: int
    seed: int
    results: Annotated[tuple[Arm, ...], Field(min_length=1)]
    differences: tuple[Pair, ...]
    effects: tuple[Effect, ...] = ()
    failures: tuple[Failure, ...]


@dataclass(frozen=True)
class StudyData:
    summary: StudySummary
    samples: dict[str, list[np.ndarray]]
    """For each `PLOTTED` measure, by arm and replication; NaN where there is no value."""

    @property
    def settings(self) -> list[Setting]:
        """The first has the first value of each varied key, and no stress."""
        by_name = {setting_name(arm.settings): arm.settings for arm in self.summary.results}
        return list(by_name.values())

    def arms(self, setting: Setting) -> list[Arm]:
        return [arm for arm in self.summary.results if arm.settings == setting]

    def title(self, measure: str) -> str:
        per_unit = f"Power cost per {self.summary.main_product or 'unit'}"
        return "Profit" if measure == "profit" else per_unit


def read_study(saved: Saved) -> StudyData:
    summary = saved.summary(StudySummary)
    rows = [arm.replications + arm.failed for arm in summary.results]
    table = saved.table("results.csv", sum(rows))
    policies = np.array([arm.policy for arm in summary.results], object).repeat(rows)
    table.require("policy", table.names("policy", summary.policies) == policies, "the next arm's")
    samples = {}
    for measure in PLOTTED:
        means = [getattr(arm, measure) for arm in summary.results]
        if any(means):
            samples[measure] = np.split(table.numbers(measure, blanks=True), np.cumsum(rows)[:-1])
            if not all(map(_agrees, samples[measure], means)):
                raise saved.damaged("results.csv", f"its mean {measure} is not that of the summary")
    return StudyData(summary, samples)


def value_text(value: Value) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def setting_name(setting: Setting) -> str:
    return ", ".join(f"{key} = {value_text(value)}" for key, value in setting.items())


def setting_values(setting: Setting) -> str:
    return " · ".join(map(value_text, setting.values()))


def _agrees(sample: np.ndarray, stated: Mean | None) -> bool:
    known = sample[~np.isnan(sample)]
    if stated is None or not len(known):
        return stated is None and not len(known)
    return bool(np.isclose(known.mean(), stated.mean, atol=1e-6 * np.abs(known).max()))
