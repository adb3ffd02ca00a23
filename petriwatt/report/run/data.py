"""A run's folder as numbers. Every time is a count of hours from the start."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import isclose

import numpy as np
import pandas as pd

from petri.case.case import Case
from petriwatt.report.gantt import CAUSES
from petriwatt.report.saved import Saved, SavedTable, Stored, TimedSummary

_ENERGY = (
    *("price", "load_kwh", "pv_available_kwh", "pv_used_kwh", "battery_kwh", "grid_kwh"),
    *("soc_kwh", "expectation_kwh", "power_cost"),
)


class PlanTally(Stored):
    count: int
    fallbacks: int
    median_gap: float | None
    seconds: float


class RunSummary(TimedSummary):
    policy: str
    seed: int
    profit: float
    revenue: Mapping[str, float]
    cost: Mapping[str, float]
    stock_change: float
    shipped: Mapping[str, int]
    shortfall: Mapping[str, int]
    orders_due: int
    orders_met: int
    load_kwh: float
    grid_kwh: float
    mismatch_kwh: float
    peak_kw: float
    carbon_kg: float = 0.0
    firings: int
    plans: PlanTally


@dataclass(frozen=True)
class RunData:
    summary: RunSummary
    case: Case
    times: tuple[datetime, ...]
    energy: pd.DataFrame
    """A row for each interval of the meter."""
    load_kwh: np.ndarray
    """By hour."""
    shipped: pd.DataFrame
    """A row an hour and a column a product."""
    stock: pd.DataFrame
    """A column a buffer. Row 0 is the opening stock, and row h is the stock after h hours."""
    work: pd.DataFrame
    """hour, equipment, on, started, good, defective"""
    stoppages: pd.DataFrame
    """equipment, cause, start_h, end_h"""
    plans: pd.DataFrame
    """By hour: lower_bound, upper_bound, gap, fallback."""
    planned_load_kwh: np.ndarray
    """As planned at the start of each day; NaN for an hour that had no plan."""
    planned_shipments: pd.DataFrame
    """Like `shipped`, with NaN for such an hour."""
    planned_stock: pd.DataFrame
    """Likewise, at the end of each hour."""

    @property
    def steps(self) -> int:
        """Meter intervals in an hour."""
        return self.case.grid.intervals_per_hour

    def start_of(self, interval: int) -> datetime:
        hour, step = divmod(interval, self.steps)
        return self.case.local(
            self.times[hour].astimezone(UTC) + timedelta(hours=step / self.steps)
        )


def read_run(saved: Saved) -> RunData:
    summary, case = saved.summary(RunSummary), saved.case
    hourly = saved.table("hourly.csv", summary.hours)
    times = summary.times(case)
    hourly.require("time", hourly.hours(times) == np.arange(len(times)), "the next hour")
    totals = {"profit": summary.profit, "grid_kwh": summary.grid_kwh}
    _check_sums(saved, "hourly.csv", hourly, totals | {"carbon_kg": summary.carbon_kg})
    stock = [_opening_stock(saved, case), hourly.frame(case.buffers, "parts_in_")]
    ahead = saved.table("day_ahead.csv")
    planned_hours = ahead.hours(times)
    ahead.require("time", ~pd.Index(planned_hours).duplicated(), "a new hour")

    def by_hour(planned: pd.DataFrame) -> pd.DataFrame:
        return planned.set_axis(planned_hours).reindex(range(len(times)))

    return RunData(
        summary=summary,
        case=case,
        times=times,
        energy=_energy(saved, summary, times, hourly),
        load_kwh=hourly.numbers("load_kwh"),
        shipped=hourly.frame(case.products, "shipped_"),
        stock=pd.concat(stock, ignore_index=True),
        work=_work(saved, case, times),
        stoppages=_stoppages(saved, case, hourly.numbers("lost_hours").sum()),
        plans=_plans(saved, summary, times),
        planned_load_kwh=by_hour(ahead.frame(["load_kwh"]))["load_kwh"].to_numpy(),
        planned_shipments=by_hour(ahead.frame(case.products, "shipped_")),
        planned_stock=by_hour(ahead.frame(case.buffers, "parts_in_")),
    )


def _energy(
    saved: Saved, summary: RunSummary, times: tuple[datetime, ...], hourly: SavedTable
) -> pd.DataFrame:
    """An hourly meter needs no meter.csv, which the first release did not write."""
    grid = saved.case.grid
    if grid.intervals_per_hour == 1:
        return hourly.frame(_ENERGY)
    meter = saved.table("meter.csv", grid.intervals_per_hour * summary.hours)
    starts = pd.date_range(times[0], periods=len(meter), freq=f"{grid.meter_minutes}min")
    meter.require("time", meter.hours(list(starts)) == np.arange(len(meter)), "the next interval")
    _check_sums(saved, "meter.csv", meter, {"grid_kwh": summary.grid_kwh})
    return meter.frame(_ENERGY)


def _check_sums(saved: Saved, name: str, table: SavedTable, totals: Mapping[str, float]) -> None:
    for column, total in totals.items():
        if total or column in table:
            values = table.numbers(column)
            if not isclose(values.sum(), total, abs_tol=1e-6 * abs(values).sum()):
                raise saved.damaged(name, f"{column} does not add up to that of the summary")


def _opening_stock(saved: Saved, case: Case) -> pd.DataFrame:
    table = saved.table("stock.csv", len(case.buffers))
    names = pd.Index(table.names("buffer", case.buffers))
    table.require("buffer", ~names.duplicated(), "a new buffer")
    return pd.DataFrame([table.numbers("opening")], columns=names)[list(case.buffers)]


def _work(saved: Saved, case: Case, times: tuple[datetime, ...]) -> pd.DataFrame:
    table = saved.table("equipment.csv")
    work = table.frame(["started", "good", "defective"]).assign(
        hour=table.hours(times),
        equipment=table.names("equipment", case.equipment),
        on=table.flags("on"),
    )
    table.require("equipment", ~work.duplicated(["hour", "equipment"]), "new in its hour")
    return work


def _stoppages(saved: Saved, case: Case, lost_h: float) -> pd.DataFrame:
    table = saved.table("stoppages.csv")
    stops = table.frame(["start_h", "end_h"]).assign(
        equipment=table.names("equipment", case.equipment), cause=table.names("cause", CAUSES)
    )
    if not isclose((stops["end_h"] - stops["start_h"]).sum(), lost_h, rel_tol=1e-5, abs_tol=1e-3):
        raise saved.damaged("stoppages.csv", "does not add up to the lost_hours of hourly.csv")
    return stops


def _plans(saved: Saved, summary: RunSummary, times: tuple[datetime, ...]) -> pd.DataFrame:
    table = saved.table("plans.csv", summary.plans.count)
    bounds = {key: table.numbers(key, blanks=True) for key in ("lower_bound", "upper_bound", "gap")}
    fallback = (table.texts("fallback") != "").to_numpy(bool)
    return pd.DataFrame(bounds | {"fallback": fallback}, index=table.hours(times))
