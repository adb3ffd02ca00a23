"""A schedule replayed on many sampled days, with no replanning."""

from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from experiments.workers.garbage import collecting_after_each
from experiments.workers.pool import on_pool, usable_cores
from experiments.workers.tasks import Failure, Progress, Record, Task
from optimizer.plant.records import Floats, Order, Schedule
from sim.calendar.prepare import Inputs
from sim.floor.floor import Floor
from sim.ledger import Hour, Totals
from sim.loop import Loop
from sim.policies.fixed import Fixed
from sim.world import World

CAUSES = ("starved", "blocked", "broken", "waiting", "changeover")

# A seed has three ranges of replications, so that no schedule is judged on the days that shaped it.
JUDGING, CONFIRMING, TUNING = 0, 10**9, 2 * 10**9

_BATCH = 25
_WORTH_A_WORKER = 75_000
"""Hours of one machine that take about as long to simulate as a worker takes to start."""


@dataclass(frozen=True)
class Sampling:
    seed: int
    replications: range
    workers: int | None = None
    """As many as pay, if left out."""
    progress: Progress | None = None


@dataclass(frozen=True)
class Days:
    """The first axis of an array is the replication, unless it says otherwise."""

    orders: tuple[Order, ...]
    """Those that require any parts."""
    short: NDArray[np.int64]
    """Parts that were lost, by order: those missing when it closed."""
    unpunctual: NDArray[np.int64]
    """Parts missing when it fell due, or if it was overdue at the start, at the end."""
    owed: NDArray[np.int64]
    """Parts that an order which is still open lacks at the end."""
    totals: list[dict[str, float]]
    paths: NDArray[np.float32]
    """By hour and by the quantities that `path_names` lists."""
    stopped_hours: Floats
    """The mean over all replications, by equipment, hour and cause."""

    def __len__(self) -> int:
        return len(self.short)

    @property
    def met(self) -> dict[Order, int]:
        """The number of days on which each order was shipped in full by its due time."""
        return dict(zip(self.orders, (self.unpunctual == 0).sum(axis=0).tolist(), strict=True))

    def all_met(self, orders: Collection[Order]) -> int:
        """The number of days on which these all were."""
        columns = [order in orders for order in self.orders]
        return int((self.unpunctual[:, columns] == 0).all(axis=1).sum())


def all_due(inputs: Inputs) -> Inputs:
    """An order that is open at the end requires its share so far, and still takes up to all."""
    closed, limits = inputs.closed(), {order.name: order.limit for order in inputs.outlook.orders}
    orders = tuple(replace(order, limit=limits[order.name]) for order in closed.outlook.orders)
    return replace(closed, outlook=replace(closed.outlook, orders=orders))


def path_names(inputs: Inputs) -> list[tuple[str, str]]:
    """(quantity, the product or buffer that it is of)"""
    return [
        *((quantity, "") for quantity in ("grid_kwh", "load_kwh", "soc_kwh")),
        *(("shipped", product) for product in inputs.case.products),
        *(("stock", buffer) for buffer in inputs.case.buffers),
    ]


def required_orders(inputs: Inputs) -> tuple[Order, ...]:
    return tuple(order for order in inputs.outlook.orders if order.required)


def judged_orders(inputs: Inputs) -> tuple[Order, ...]:
    """The required orders that fall due in these hours. One that was overdue before them counts
    only if it closes in them. `inputs` must come from `all_due`."""
    due = inputs.true_due
    return tuple(
        order
        for order in required_orders(inputs)
        if (due.get(order.name, order.due) if order.due > 0 else order.closes) <= inputs.hours
    )


def shortfalls(inputs: Inputs, schedule: Schedule, seed: int, replication: int) -> list[int]:
    """One day's parts that miss their time, by required order. It books no power, which never
    stops work. An order that was overdue at the start has until it closes."""
    world = World(inputs, seed, replication)
    floor = Floor(world.realised(inputs), world, compiled=True, traced=False, judged=False)
    missing: dict[str, int] = {}
    for output in map(floor.run_hour, schedule.commitments):
        missing |= {order.name: parts for order, parts in output.short.items()}
        missing |= {o.name: parts for o, parts in output.fell_due.items() if o.due > 0}
    return [missing.get(order.name, 0) for order in required_orders(inputs)]


def sample_days(inputs: Inputs, schedule: Schedule, sampling: Sampling) -> Days:
    """`inputs` must come from `all_due`. The result does not depend on the number of workers."""
    numbers = sampling.replications
    batches = [numbers[first : first + _BATCH] for first in range(0, len(numbers), _BATCH)]
    tasks = [
        Task(("days", index), partial(_sample_batch, inputs, schedule, sampling.seed, batch))
        for index, batch in enumerate(batches)
    ]
    workers = sampling.workers
    if workers is None:
        size = len(numbers) * inputs.hours * len(inputs.case.equipment)
        workers = min(usable_cores(), max(1, size // _WORTH_A_WORKER))
    done: dict[int, Record] = {}
    outcomes = on_pool(tasks, workers) if workers > 1 else ((t.key, t.work()) for t in tasks)
    with closing(outcomes):
        for (_, index), outcome in outcomes:
            if isinstance(outcome, Failure):
                raise RuntimeError(f"sampling failed: {outcome.error}\n{outcome.traceback}")
            done[index] = outcome
            if sampling.progress:
                sampling.progress(min(len(done) * _BATCH, len(numbers)), len(numbers))
    parts = [done[index] for index in sorted(done)]
    short, unpunctual, owed = np.concatenate([part["missing"] for part in parts], axis=1)
    return Days(
        required_orders(inputs),
        *(short, unpunctual, owed),
        [totals for part in parts for totals in part["totals"]],
        np.concatenate([part["paths"] for part in parts]),
        np.sum([part["stopped_hours"] for part in parts], axis=0) / len(numbers),
    )


def _replays(
    inputs: Inputs, schedule: Schedule, seed: int, replications: range
) -> Iterator[tuple[list[Order], list[Hour]]]:
    """The closed loop of a fixed sheet, in which every day has the same outlooks. Each comes with
    the required orders as they turned out."""
    policy, outlooks = Fixed(inputs.case, schedule), [*map(inputs.known_at, range(inputs.hours))]

    names = {order.name for order in required_orders(inputs)}

    def replay(number: int) -> tuple[list[Order], list[Hour]]:
        world = World(inputs, seed, number)
        loop = Loop(inputs, world, in_full=False)
        return [order for order in world.outlook.orders if order.name in names], [
            loop.advance(told, policy.battery_controller(loop.state, outlook, told, loop.reveal()))
            for told, outlook in zip(schedule.commitments, outlooks, strict=True)
        ]

    return map(replay, collecting_after_each(replications))


def _sample_batch(inputs: Inputs, schedule: Schedule, seed: int, replications: range) -> Record:
    count, case = len(replications), inputs.case
    row = {name: index for index, name in enumerate(case.equipment)}
    missing = np.zeros((3, count, len(required_orders(inputs))), np.int64)
    paths = np.zeros((count, inputs.hours, len(path_names(inputs))), np.float32)
    stopped_hours = np.zeros((len(row), inputs.hours, len(CAUSES)))
    results = []
    for day, (orders, hours) in enumerate(_replays(inputs, schedule, seed, replications)):
        totals, is_deadlocked = Totals(), False
        lost, when_due = dict[Order, int](), dict[Order, int]()
        for h, hour in enumerate(hours):
            totals.add(hour)
            lost |= hour.output.short
            when_due |= hour.output.fell_due
            is_deadlocked |= bool(hour.output.deadlock)
            energy, stock = hour.energy.total, hour.closing.stock
            paths[day, h] = (
                *(energy.grid_kwh, energy.load_kwh, energy.soc_kwh),
                *(totals.shipped[product] for product in case.products),
                *stock.values(),
            )
            for name, cause, start_h, end_h in hour.output.stoppages:
                stopped_hours[row[name], h, CAUSES.index(cause)] += end_h - start_h
        shipped = hour.closing.shipped
        owed = {o: max(o.required - shipped.get(o.name, 0), 0) for o in orders if o not in lost}
        when_due |= {o: parts for o, parts in (owed | lost).items() if o.due <= 0}
        missing[:, day] = [[parts.get(o, 0) for o in orders] for parts in (lost, when_due, owed)]
        results.append(_flattened(totals) | {"deadlocked": int(is_deadlocked)})
    return {"missing": missing, "totals": results, "paths": paths, "stopped_hours": stopped_hours}


def _flattened(totals: Totals) -> dict[str, float]:
    return {
        "profit": totals.profit,
        "cash": totals.cash,
        "revenue": sum(totals.revenue.values()),
        **{f"{name}_cost": amount for name, amount in totals.cost.items()},
        "stock_change": totals.stock_change,
        "grid_kwh": totals.grid_kwh,
        "mismatch_kwh": totals.mismatch_kwh,
        "peak_kw": totals.peak_kw,
        "carbon_kg": totals.carbon_kg,
        "orders_due": totals.orders_due,
        "orders_met": totals.orders_met,
        "orders_late": totals.orders_late,
        "parts_late": totals.parts_late,
        "parts_spoiled": totals.parts_spoiled,
        **{f"shipped_{name}": parts for name, parts in totals.shipped.items()},
        **{f"short_{name}": parts for name, parts in totals.shortfall.items()},
    }
