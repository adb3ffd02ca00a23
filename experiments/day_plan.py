"""One plan, to be carried out without replanning."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.cases import load_case
from experiments.files import new_folder
from experiments.sheet.write import schedule_table
from experiments.stored import as_csv, as_json, versions
from optimizer.plan import Plan
from optimizer.planner import Planner
from optimizer.records import Schedule
from optimizer.rounding import whole_schedule
from petri.errors import InputError
from sim.case.load import case_as_toml
from sim.case.schema import Case
from sim.inputs import Inputs, prepare
from sim.policies.catalogue import make_policy, policy_name
from sim.policies.optimising import Ddccg
from sim.world import World

FORMAT = 1


def plan(
    case: str | Path | Case = "engine-line",
    *,
    policy: str = "ddccg",
    hours: int | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
) -> "DayPlan":
    """Plan the case's horizon, or `hours`, from its opening state."""
    loaded = load_case(case, settings)
    inputs = prepare(loaded, loaded.planner.horizon_hours if hours is None else hours).closed()
    controller = make_policy(policy, loaded, World(inputs, seed))
    if not isinstance(controller, Ddccg):
        raise InputError(f"The policy {policy_name(policy)} makes no plans. Use it with `run`.")
    solved = Planner(controller.case).plan(inputs.opening, *controller.expects(inputs.outlook))
    schedule = solved.solution and whole_schedule(loaded, inputs.outlook, solved.solution.schedule)
    return DayPlan(inputs, solved, schedule)


class DayPlan:
    """The result of `plan`: a summary with the bounds, and the schedule."""

    def __init__(self, inputs: Inputs, solved: Plan, schedule: Schedule | None) -> None:
        self.case = inputs.case
        self._inputs, self._solved, self._schedule = inputs, solved, schedule

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        solved = self._solved
        return {
            "kind": "plan",
            "format": FORMAT,
            "case": self.case.name,
            "start": self._inputs.outlook.times[0].isoformat(),
            "hours": self._inputs.hours,
            "currency": self.case.currency,
            "method": self.case.planner.method,
            **{
                key: getattr(solved, key) for key in ("status", "lower_bound", "upper_bound", "gap")
            },
            "iterations": len(solved.iterations),
            "seconds": solved.seconds,
            "shortfall": dict(solved.solution.shortfall) if solved.solution else {},
            "notices": list(self._inputs.notices),
            "versions": versions(),
        }

    @cached_property
    def schedule(self) -> pd.DataFrame:
        assert self._schedule
        return schedule_table(self.case, self._schedule)

    @cached_property
    def iterations(self) -> pd.DataFrame:
        return pd.DataFrame(self._solved.iterations)

    def save(self, folder: str | Path, *, force: bool = False) -> None:
        files = {
            "summary.json": as_json(self.summary),
            "case.toml": case_as_toml(self.case),
            "schedule.csv": as_csv(self.schedule),
            "iterations.csv": as_csv(self.iterations),
        }
        with new_folder(Path(folder), force) as draft:
            for name, text in files.items():
                (draft / name).write_text(text, encoding="utf-8")
