"""Running a case under a policy, and what comes of it."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.run import tables
from experiments.run.simulate import Simulated, simulate
from experiments.sheets.table import schedule_table
from experiments.stored import as_csv, as_json
from experiments.validate.tables import violation_table
from optimizer.plant.records import Schedule
from petri.case.case import Case
from sim.calendar.prepare import Inputs
from sim.inputs.case.load import case_as_toml
from sim.inputs.sheet.read import Source
from sim.ledger import Hour
from sim.policies.base import Policy

TABLES = (
    *("hourly", "meter", "events", "schedule", "equipment", "stoppages", "stock", "plans"),
    *("day_ahead", "violations"),
)


def run(
    case: str | Path | Case = "engine-line",
    *,
    policy: str | type[Policy] | None = None,
    schedule: Source | None = None,
    hours: int | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> "RunRecord":
    """Simulate a case in closed loop, for 24 hours unless told otherwise.

    The policy is `ddccg` unless another is named. A `schedule`, a sheet's file or DataFrame, is
    replayed instead, over its own hours.
    `settings` overrides dotted keys of the case. `progress` is called with (hours done, total).
    """
    return RunRecord(*simulate(case, policy, schedule, hours, seed, settings, progress))


class RunRecord:
    """The result of `run`: a summary, and tables as DataFrames."""

    def __init__(
        self,
        inputs: Inputs,
        policy: str,
        seed: int,
        hours: list[Hour],
        sheet: Schedule | None = None,
    ) -> None:
        self.case = inputs.case
        self._inputs, self._hours = inputs, hours
        self._simulated = Simulated(inputs, policy, seed, hours, sheet)

    @property
    def profit(self) -> float:
        return float(self.summary["profit"])

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._simulated.summary

    @cached_property
    def hourly(self) -> pd.DataFrame:
        return tables.hourly_table(self.case, self._hours)

    @cached_property
    def meter(self) -> pd.DataFrame:
        return tables.meter_table(self.case, self._hours)

    @cached_property
    def events(self) -> pd.DataFrame:
        return tables.event_table(self.case, self._hours)

    @cached_property
    def schedule(self) -> pd.DataFrame:
        return schedule_table(self._inputs, tables.executed_schedule(self.case, self._hours))

    @cached_property
    def equipment(self) -> pd.DataFrame:
        return tables.equipment_table(self.case, self._hours)

    @cached_property
    def stoppages(self) -> pd.DataFrame:
        return tables.stoppage_table(self._hours)

    @cached_property
    def stock(self) -> pd.DataFrame:
        return tables.stock_table(self.case, self._inputs.opening, self._hours)

    @cached_property
    def plans(self) -> pd.DataFrame:
        return tables.plan_table(self._hours)

    @cached_property
    def day_ahead(self) -> pd.DataFrame:
        return tables.day_ahead_table(self.case, self._hours)

    @cached_property
    def violations(self) -> pd.DataFrame:
        return violation_table(self._simulated.violations)

    def _files(self) -> dict[str, str]:
        files = {"summary.json": as_json(self.summary), "case.toml": case_as_toml(self.case)}
        return files | {f"{name}.csv": as_csv(getattr(self, name)) for name in TABLES}
