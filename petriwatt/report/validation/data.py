"""A validation's folder as numbers, and the bottleneck that they point to."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import AwareDatetime

from petri.case.case import Case
from petriwatt.report.gantt import CAUSES
from petriwatt.report.saved import Mean, Saved, Stored, TimedSummary

LEVELS = ("p05", "p25", "p50", "p75", "p95")
_LEAST_WAIT_H = 1e-3


class Spread(Mean):
    p05: float
    p95: float


class Violation(Stored):
    rule: str
    time: AwareDatetime
    equipment: tuple[str, ...]
    message: str


class OrderChance(Stored):
    order: str
    product: str
    due: AwareDatetime
    required: int
    probability: float
    ci95: tuple[float, float]
    mean_short: float
    late: float = 0.0
    judged: bool = True


class WorstCase(Stored):
    energy_cost: float
    forecast_energy_cost: float


class Change(Stored):
    time: AwareDatetime
    column: str
    before: float | str | None
    after: float | str | None


class Repair(Stored):
    status: str
    changes: tuple[Change, ...]
    obstacle: str | None
    order_probability: Mapping[str, float] = {}


class ValidationSummary(TimedSummary):
    seed: int
    replications: int
    service_level: float
    verdict: Literal["pass", "fail"]
    violations: tuple[Violation, ...]
    orders: tuple[OrderChance, ...]
    all_orders_probability: float | None = None
    all_orders_probability_ci95: tuple[float, float] | None = None
    profit: Spread
    power_cost: Spread
    mismatch_kwh: Spread
    peak_kw: Spread
    carbon_kg: Spread | None = None
    worst_case: WorstCase
    repair: Repair | None = None

    @property
    def judged(self) -> list[OrderChance]:
        return [order for order in self.orders if order.judged]


@dataclass(frozen=True)
class Bottleneck:
    """The longest wait, and the buffer that causes it."""

    equipment: str
    cause: str
    mean_hours: float
    worst_hour: int
    buffer: str | None
    """None where machines wait for each other, and not for a buffer."""


@dataclass(frozen=True)
class ValidationData:
    summary: ValidationSummary
    case: Case
    times: tuple[datetime, ...]
    profits: np.ndarray
    """One a replication."""
    fans: dict[tuple[str, str], pd.DataFrame]
    """By quantity and the product or buffer that it is of: a row an hour, with the `LEVELS`."""
    stoppages: pd.DataFrame
    """hour, equipment, and the mean hours lost to each cause"""

    def bottleneck(self) -> Bottleneck | None:
        waits = self.stoppages.groupby("equipment")[["starved", "blocked"]].sum().stack()
        if not (waits > _LEAST_WAIT_H).any():
            return None
        name, cause = waits.idxmax()
        own = self.stoppages[self.stoppages["equipment"] == name]
        hour, unit = int(own["hour"][own[cause].idxmax()]), self.case.equipment[name]

        def spare(buffer: str) -> float:
            """Cycles' worth of parts to take or of room to fill, on a bad day."""
            fan = self.fans["stock", buffer].iloc[hour]
            if cause == "starved":
                return fan["p05"] / unit.takes[buffer]
            capacity = self.case.buffers[buffer].capacity or np.inf
            return (capacity - fan["p95"]) / unit.gives[buffer]

        buffer = min(unit.takes if cause == "starved" else unit.gives, key=spare, default=None)
        return Bottleneck(name, cause, waits.max(), hour, buffer)


def read_validation(saved: Saved) -> ValidationData:
    summary, case = saved.summary(ValidationSummary), saved.case
    profits = saved.table("results.csv", summary.replications).numbers("profit")
    if not np.isclose(profits.mean(), summary.profit.mean, atol=1e-6 * np.abs(profits).max()):
        raise saved.damaged("results.csv", "its mean profit is not that of the summary")
    times, lost = summary.times(case), saved.table("stoppages.csv")
    # The first release knew only the first three causes.
    known = [c for rank, c in enumerate(CAUSES) if rank < 3 or f"{c}_hours" in lost]
    by_cause = pd.DataFrame({cause: lost.numbers(f"{cause}_hours") for cause in known})
    stoppages = by_cause.reindex(columns=list(CAUSES), fill_value=0.0).assign(
        hour=lost.hours(times), equipment=lost.names("equipment", case.equipment)
    )
    return ValidationData(summary, case, times, profits, _fans(saved, times), stoppages)


def _fans(saved: Saved, times: tuple[datetime, ...]) -> dict[tuple[str, str], pd.DataFrame]:
    case, table = saved.case, saved.table("quantiles.csv")
    keys = [
        table.texts("quantity").to_numpy(),
        table.names("name", ["", *case.products, *case.buffers]),
    ]
    found = dict(iter(table.frame(LEVELS).set_axis(table.hours(times)).groupby(keys)))
    wanted = [
        *(("grid_kwh", ""), ("soc_kwh", "")),
        *(("shipped", product) for product in case.products),
        *(("stock", buffer) for buffer in case.buffers),
    ]
    for key in wanted:
        if key not in found or list(found[key].index) != list(range(len(times))):
            raise saved.damaged("quantiles.csv", f"lacks some hours of {' '.join(key).strip()}")
    return {key: found[key] for key in wanted}
