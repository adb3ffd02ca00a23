"""Judging a schedule: its rules, its sampled days and its worst case, and one verdict."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.cases import load_case
from experiments.sheets.laying import lay_sheet
from experiments.sheets.table import schedule_table
from experiments.statistics import estimate, wilson_interval
from experiments.stored import as_csv, as_json, versions
from experiments.validate import tables
from experiments.validate.days import (
    CONFIRMING,
    JUDGING,
    Sampling,
    all_due,
    judged_orders,
    sample_days,
)
from experiments.validate.energy import energy_cost
from experiments.validate.repair import repair as mend
from experiments.validate.rules import CalmDay
from experiments.validate.service import DEFAULT_LEVEL, service_share
from experiments.words import counted, listed
from experiments.workers.tasks import Progress
from optimizer.plant.records import Schedule
from optimizer.rules.violation import Rule, Violation
from petri.case.case import Case
from petri.errors import InputError
from sim.calendar.prepare import Inputs
from sim.inputs.case.load import case_as_toml
from sim.inputs.sheet.read import Source, read_sheet

FORMAT = 1
TABLES = ("schedule", "violations", "orders", "results", "quantiles", "stoppages")
MAX_HOURS = 31 * 24 + 1
MAX_SAMPLED_HOURS = 2_400_000
_SPREADS = ("profit", "cash", "power_cost", "mismatch_kwh", "peak_kw", "carbon_kg")


def validate(
    schedule: Source,
    case: str | Path | Case | None = None,
    *,
    replications: int = 1000,
    seed: int = 0,
    service_level: float | str = DEFAULT_LEVEL,
    repair: bool = False,
    workers: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> "ValidationRecord":
    """Check a sheet, given as a file or a DataFrame, and replay it on sampled days.

    It passes if it breaks no rule and ships each order on time on at least `service_level` of the
    days. With no `case`, that is the one saved beside the sheet, and else the engine line.
    With `repair`, a sheet that fails is mended, and the result is the validation's `repaired`.
    `settings` overrides dotted keys of the case. `progress` is called with (days done, total).
    """
    beside = saved_case(schedule) if case is None else None
    level, loaded = service_share(service_level), load_case(case_for(schedule, case), settings)
    sheet = read_sheet(schedule, loaded)
    hours = len(sheet.schedule)
    if hours > MAX_HOURS:
        raise InputError(f"{sheet.source}: has {hours:,} hours. Validate at most 31 days at once.")
    if not 2 <= replications <= (most := MAX_SAMPLED_HOURS // max(hours, 24)):
        raise InputError(f"replications is {replications}, but must lie between 2 and {most:,}.")
    if seed < 0:
        raise InputError(f"seed is {seed}, but the least is 0.")
    inputs, laid = lay_sheet(sheet, loaded, settings)
    if beside:
        notice = f"The case is {beside.name}, which was saved beside the sheet."
        inputs = replace(inputs, notices=(notice, *inputs.notices))
    sampling = Sampling(seed, range(JUDGING, JUDGING + replications), workers, progress)
    return ValidationRecord(inputs, laid, level, sampling, repair=repair)


def case_for(schedule: Source, case: str | Path | Case | None) -> str | Path | Case:
    return (saved_case(schedule) or "engine-line") if case is None else case


def saved_case(schedule: Source) -> Path | None:
    """The case of the result whose folder holds this sheet."""
    if isinstance(schedule, pd.DataFrame):
        return None
    folder = Path(schedule).expanduser().parent
    is_result = all(os.path.isfile(folder / name) for name in ("summary.json", "case.toml"))
    return folder / "case.toml" if is_result else None


class ValidationRecord:
    """The result of `validate`: a verdict, a summary, and tables as DataFrames."""

    def __init__(
        self,
        inputs: Inputs,
        schedule: Schedule,
        level: float,
        sampling: Sampling,
        *,
        repair: bool = False,
    ) -> None:
        self.case = inputs.case
        self._open, self._inputs = inputs, all_due(inputs)
        self._schedule, self._level, self._sampling = schedule, level, sampling
        self._calm, self._judged = CalmDay(self._inputs, schedule), judged_orders(self._inputs)
        self._violations = self._calm.violations
        self._days = sample_days(self._inputs, schedule, sampling)
        self.repaired: ValidationRecord | None = None
        """The nearest schedule that passes, as validated on fresh days."""
        self._obstacle: str | None = None
        self._repair_asked = repair
        if repair and not self.passed:
            self._repair()

    @property
    def passed(self) -> bool:
        return not self._reasons()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        orders = self.orders.to_dict("records")
        ranked = sorted(orders, key=lambda order: (order["judged"], -order["probability"]))
        least_likely = {order["product"]: order for order in ranked}
        all_met, days = self._days.all_met(self._judged), len(self._days)
        return {
            "kind": "validation",
            "format": FORMAT,
            "case": self.case.name,
            "start": self._schedule.times[0].isoformat(),
            "hours": self._inputs.hours,
            "currency": self.case.currency,
            "seed": self._sampling.seed,
            "replications": len(self._days),
            "service_level": self._level,
            "verdict": "pass" if self.passed else "fail",
            "reasons": self._reasons(),
            "violations": [found.as_json() for found in self._violations],
            "warnings": [found.as_json() for found in self._calm.warnings],
            "order_probability": {p: order["probability"] for p, order in least_likely.items()},
            "order_probability_ci95": {p: _interval(order) for p, order in least_likely.items()},
            "all_orders_probability": all_met / days if self._judged else None,
            "all_orders_probability_ci95": list(wilson_interval(all_met, days))
            if self._judged
            else None,
            "orders_not_judged": [order["order"] for order in orders if not order["judged"]]
            + self._unopened(),
            "orders": [_order_as_json(order) for order in orders],
            **{name: estimate(self.results[name]).as_json() for name in _SPREADS},
            "shipped": {
                product: estimate(self.results[f"shipped_{product}"]).as_json()
                for product in self.case.products
            },
            "late_cost": estimate(self.results["late_cost"]).as_json(),
            "spoil_probability": self._share("parts_spoiled"),
            "deadlock_probability": self._share("deadlocked"),
            "stoppages": tables.worst_stoppages(self._inputs, self._days),
            "worst_case": self._worst_case(),
            **({"repair": self._repair_summary()} if self._repair_asked else {}),
            "notices": self._notices(),
            "versions": versions(),
        }

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """The sheet as it was understood."""
        return schedule_table(self._inputs, self._calm.as_run)

    @cached_property
    def violations(self) -> pd.DataFrame:
        return tables.violation_table(self._violations)

    @cached_property
    def orders(self) -> pd.DataFrame:
        return tables.order_table(self._inputs, self._days)

    @cached_property
    def results(self) -> pd.DataFrame:
        return tables.result_table(self._days)

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        return tables.quantile_table(self._inputs, self._days)

    @cached_property
    def stoppages(self) -> pd.DataFrame:
        return tables.stoppage_table(self._inputs, self._days)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The cells that the repair changed."""
        return tables.change_table(self.schedule, (self.repaired or self).schedule)

    def _files(self) -> dict[str, str]:
        files = {"summary.json": as_json(self.summary), "case.toml": case_as_toml(self.case)}
        files |= {f"{name}.csv": as_csv(getattr(self, name)) for name in TABLES}
        if self.repaired:
            files["repaired.csv"] = as_csv(self.repaired.schedule)
            files["changes.csv"] = as_csv(self.changes)
        return files

    def _repair(self) -> None:
        found = mend(self._inputs, self._schedule, self._level, self._sampling.seed)
        self._obstacle = found.obstacle
        if found.schedule:
            fresh = range(CONFIRMING, CONFIRMING + len(self._days))
            sampling = replace(self._sampling, replications=fresh)
            check = ValidationRecord(self._open, found.schedule, self._level, sampling)
            if check.passed:
                self.repaired = check
            else:
                self._obstacle = f"The best repair failed on fresh days. {check._reasons()[0]}"

    def _repair_summary(self) -> dict[str, Any]:
        if not self.repaired:
            status = "not_needed" if self.passed else "not_found"
            return {"status": status, "changes": [], "obstacle": self._obstacle}
        confirmed = ("verdict", "order_probability", "order_probability_ci95", "profit")
        return {
            "status": "repaired",
            "changes": self.changes.to_dict("records"),
            "obstacle": None,
            **{key: self.repaired.summary[key] for key in confirmed},
        }

    def _reasons(self) -> list[str]:
        count, broken = len(self._days), len(self._violations)
        rules = f"It breaks the rules in {counted(broken, 'place')}."
        return [rules] * bool(broken) + [
            f"The order {order.name} is met on {met / count:.1%} of days, "
            f"below the service level of {100 * self._level:g}%."
            for order, met in self._days.met.items()
            if order in self._judged and met / count < self._level
        ]

    def _worst_case(self) -> dict[str, Any]:
        cost, times = energy_cost(self._inputs, self._calm), self._schedule.times

        def hours_of(moves: tuple[int, ...], move: int) -> list[str]:
            return [t.isoformat() for t, made in zip(times, moves, strict=True) if made == move]

        return {
            "energy_cost": cost.worst,
            "forecast_energy_cost": cost.forecast,
            "battery": "dispatched" if self._schedule.battery_kw is None else "fixed",
            "pv_low": hours_of(cost.scenario.pv_low, 1),
            "expectation_high": hours_of(cost.scenario.swing, 1),
            "expectation_low": hours_of(cost.scenario.swing, -1),
        }

    def _notices(self) -> list[str]:
        notices = [*self._inputs.notices, *map(_warning, self._calm.warnings), *self._not_judged()]
        notices += [
            f"The interval of the order {order.order} holds the service level, so another seed "
            "may give the other verdict. More replications would narrow it."
            for order in self.orders.itertuples()
            if order.judged and order.ci95_low < self._level < order.ci95_high
        ]
        if not self._judged:
            notices.append("No order falls due in these hours, so only the rules decide.")
        notices += [
            _late_notice(row)
            for order, row in zip(self._days.orders, self.orders.to_dict("records"), strict=True)
            if order.late_hours and row["on_time"] < 1 and (row["judged"] or order.due <= 0)
        ]
        mishaps = {
            "overload_cost": "The draw passes the import limit",
            "parts_spoiled": "Parts spoil",
            "deadlocked": "The line deadlocks",
        }
        return notices + [
            f"{what} on {share:.1%} of the sampled days."
            for column, what in mishaps.items()
            if (share := self._share(column))
        ]

    def _unopened(self) -> list[str]:
        """The dated orders of which no share falls to these hours."""
        known, case = {order.name for order in self._days.orders}, self.case
        return [
            name
            for name, order in case.orders.items()
            if order.quantity
            and name not in known
            and case.hour_of(order.due) >= self._inputs.hours + 1
        ]

    def _not_judged(self) -> Iterator[str]:
        whole = {order.name: order.required for order in self._open.outlook.orders}
        for order in (order for order in self._days.orders if order not in self._judged):
            if order.due <= 0:
                yield (
                    f"The order {order.name} is overdue before the sheet begins, and so was not "
                    "judged."
                )
            else:
                yield (
                    f"The order {order.name} falls due after the sheet ends, and so was not "
                    "judged. "
                    f"Its figures are for the share of these hours, {order.required} of "
                    f"{whole[order.name]} parts."
                )
        if names := self._unopened():
            yield (
                "These orders fall due after the sheet ends, and so were not judged: "
                f"{listed(names, 10)}."
            )

    def _share(self, column: str) -> float:
        """Of the sampled days, those on which there was any."""
        return float((self.results[column] > 1e-6).mean())


def _warning(found: Violation) -> str:
    return (
        found.message
        if found.rule == Rule.MIN_STOCK
        else f"{found.time:%Y-%m-%d %H:%M}: {found.message}"
    )


def _late_notice(order: Mapping[Any, Any]) -> str:
    late = f"The order {order['order']} is late on {1 - order['on_time']:.1%} of the sampled days."
    owed = f" When the sheet ends, it still lacks {order['mean_owed']:.4g} of its parts on average."
    return late + owed * bool(order["mean_owed"])


def _interval(order: Mapping[Any, Any]) -> list[float]:
    return [order["ci95_low"], order["ci95_high"]]


def _order_as_json(order: Mapping[Any, Any]) -> dict[str, Any]:
    plain = {key: value for key, value in order.items() if not key.startswith("ci95")}
    return plain | {"due": order["due"].isoformat(), "ci95": _interval(order)}
