"""A run's hours as tidy tables."""

import math
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from optimizer.plan import Solution
from optimizer.plant.records import COLD, Commitment, Schedule, State
from petri.case.case import Case
from sim.ledger import Hour

_ENERGY = (
    *("price", "load_kwh", "pv_available_kwh", "pv_used_kwh", "battery_kwh", "grid_kwh"),
    *("soc_kwh", "expectation_kwh", "mismatch_kwh"),
)
_METERED = (
    *("spilled_kwh", "carbon_kg", "power_cost", "export_revenue", "demand_charge_cost"),
    *("fixed_charge_cost", "carbon_cost", "overload_cost", "regulation_cost", "battery_cost"),
)
_OF_WORKSHOPS = ("changeover", "waiting")


def hourly_table(case: Case, hours: Sequence[Hour]) -> pd.DataFrame:
    """Energy, money, lost time, shipments and closing stock: a row an hour."""
    return pd.DataFrame(
        {
            "time": hour.time,
            **{name: getattr(hour.energy, name) for name in _ENERGY},
            **{f"{name}_cost": amount for name, amount in hour.cost.items()},
            "revenue": sum(hour.revenue.values()),
            "stock_change": hour.stock_change,
            "profit": hour.profit,
            "lost_hours": sum(stop.end_h - stop.start_h for stop in hour.output.stoppages),
            **{f"shipped_{name}": parts for name, parts in _shipped(case, hour).items()},
            **{f"parts_in_{name}": parts for name, parts in hour.closing.stock.items()},
            **{
                name: getattr(hour.energy, name) for name in ("peak_kw", "spilled_kwh", "carbon_kg")
            },
        }
        for hour in hours
    )


def meter_table(case: Case, hours: Sequence[Hour]) -> pd.DataFrame:
    """A row for each interval of the meter. They add up to the hourly table."""
    table = pd.DataFrame([interval for hour in hours for interval in hour.energy.intervals])
    times = pd.date_range(hours[0].time, periods=len(table), freq=f"{case.grid.meter_minutes}min")
    table.insert(0, "time", times)
    names = {"demand_cost": "demand_charge_cost", "fixed_cost": "fixed_charge_cost"}
    return table.rename(columns=names)[["time", *_ENERGY, *_METERED]]


def stock_table(case: Case, opening: State, hours: Sequence[Hour]) -> pd.DataFrame:
    """The parts in each buffer as the run began and as it ended, those then on their way to it,
    and those that spoiled in it."""
    closing = hours[-1].closing
    rows = [
        (
            *(name, opening.stock.get(name, 0), closing.stock[name]),
            sum(parts for _, parts in closing.in_transfer.get(name, ())),
            sum(hour.output.spoiled.get(name, 0) for hour in hours),
        )
        for name in case.buffers
    ]
    return pd.DataFrame(rows, columns=["buffer", "opening", "closing", "in_transfer", "spoiled"])


def equipment_table(case: Case, hours: Sequence[Hour]) -> pd.DataFrame:
    """What each machine was told and what it did: a row for each hour that it was in use, or
    that its workshop was not cold."""
    rows = [
        (
            *(hour.time, name, name in output.on, output.on.get(name)),
            *(counts.get(name, 0) for counts in (output.started, output.good, output.defective)),
            heat.phase if heat else None,
            *(_hours_lost(hour, name, cause) for cause in _OF_WORKSHOPS),
        )
        for hour in hours
        for output in [hour.output]
        for name, unit in case.equipment.items()
        for heat in [output.heat.get(unit.workshop or "")]
        if name in output.on
        or heat not in (None, COLD)
        or output.work.get(name)
        or output.good.get(name)
        or output.defective.get(name)
    ]
    columns = ["time", "equipment", "on", "quota", "started", "good", "defective", "state"]
    return pd.DataFrame(rows, columns=[*columns, *(f"{cause}_hours" for cause in _OF_WORKSHOPS)])


def _hours_lost(hour: Hour, name: str, cause: str) -> float:
    own = (s for s in hour.output.stoppages if (s.equipment, s.cause) == (name, cause))
    return round(sum((stoppage.end_h - stoppage.start_h for stoppage in own), 0.0), 6)


def stoppage_table(hours: Sequence[Hour]) -> pd.DataFrame:
    """The time that machines lost, in hours from the start. No row spans two hours."""
    rows = [stoppage for hour in hours for stoppage in hour.output.stoppages]
    return pd.DataFrame(rows, columns=["equipment", "cause", "start_h", "end_h"])


def event_table(case: Case, hours: Sequence[Hour]) -> pd.DataFrame:
    """Every firing of the net, in order."""
    firings = [firing for hour in hours for firing in hour.output.trace]
    events = pd.DataFrame(firings, columns=["time_h", "transition", "good"])
    since_start = pd.to_timedelta(events["time_h"].astype(float), unit="h").dt.floor("s")
    events.insert(0, "time", pd.Timestamp(hours[0].time) + since_start)
    names = {transition.id: transition.name for transition in case.net.transitions}
    events.insert(3, "name", events["transition"].map(names))
    return events


def plan_table(hours: Sequence[Hour]) -> pd.DataFrame:
    """The solver's result in each hour. Empty for a policy that does not plan."""
    fields = ("status", "lower_bound", "upper_bound", "gap", "seconds")
    rows = [
        (
            hour.time,
            *(getattr(hour.planning.plan, name, None) for name in fields),
            hour.planning.fallback,
            "; ".join(f"{s.order}: {s.parts:.4g}" for s in hour.planning.shortages) or None,
        )
        for hour in hours
        if hour.planning
    ]
    return pd.DataFrame(rows, columns=["time", *fields, "fallback", "short"])


def day_ahead_table(case: Case, hours: Sequence[Hour]) -> pd.DataFrame:
    """Each hour as it was planned at the start of its day, to set beside what happened."""
    latest: tuple[int, Solution | None] = 0, None
    rows, (planned_at, solution) = [], latest
    for now, hour in enumerate(hours):
        if hour.planning:
            latest = now, hour.planning.plan.solution if hour.planning.plan else None
        if solution is None or hour.time.hour == 0 or now - planned_at >= len(solution.load_kwh):
            planned_at, solution = latest
        if solution:
            ahead = now - planned_at
            quotas = solution.schedule.commitments[ahead].quotas
            started = (quotas.get(option, 0.0) for option in case.options)
            shipped = (solution.shipped[product][ahead] for product in case.products)
            stock = (solution.stock[buffer][ahead] for buffer in case.buffers)
            rows.append((hour.time, solution.load_kwh[ahead], *shipped, *stock, *started))
    named = {"shipped": case.products, "parts_in": case.buffers, "quota": case.options}
    parts = [f"{prefix}_{name}" for prefix, names in named.items() for name in names]
    return pd.DataFrame(rows, columns=["time", "load_kwh", *parts])


def executed_schedule(case: Case, hours: Sequence[Hour]) -> Schedule:
    """What the floor and the battery did. Replayed on the same seed, it repeats the run.

    A sheet cannot say what the battery did within an hour, so it is then dispatched anew.
    """
    named = {key for hour in hours for key in hour.commitment.sales}
    steered = {
        order.product for hour in hours for order in hour.output.delivered if order.name in named
    } | {name for name in case.products if name in named or not case.is_end_product(name)}
    commitments = (
        Commitment(
            _quotas_met(hour),
            {p: n for p, n in _shipped(case, hour).items() if p in steered},
            frozenset(
                w for w, heat in hour.output.heat.items() if heat.phase in ("warming", "warm")
            ),
        )
        for hour in hours
    )
    battery_kw = tuple(hour.energy.battery_kwh for hour in hours)
    is_steady = all(len({i.battery_kwh for i in hour.energy.intervals}) == 1 for hour in hours)
    times = tuple(hour.time for hour in hours)
    return Schedule(times, tuple(commitments), battery_kw if is_steady else None)


def _quotas_met(hour: Hour) -> dict[str, float]:
    """A loop orders a missed quota again, so its quotas add up to more parts than there were."""
    on, started = hour.output.on, hour.output.started
    return {
        name: quota if quota == math.inf else started.get(name, 0) for name, quota in on.items()
    }


def _shipped(case: Case, hour: Hour) -> dict[str, int]:
    shipped = Counter(dict.fromkeys(case.products, 0))
    for order, parts in hour.output.delivered.items():
        shipped[order.product] += parts
    return dict(shipped)
