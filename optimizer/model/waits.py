"""Parts that spoil. They leave first in, first out, so by each moment at which some would spoil,
at least so many must have been taken."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from pyomo.core import Constraint, NonNegativeReals, Set, Var

from optimizer.plant.timing import every_arrival, last_start_h
from petri.case.case import Plant

Model = Any


class Event(NamedTuple):
    buffer: str
    step: int
    at_h: float
    """From the top of each hour of that step."""
    parts: Any
    yield_row: int = -1
    """The machine whose yield scales the parts, if any."""


def checkpoints(plant: Plant) -> dict[str, list[float]]:
    """By buffer with a longest wait, the times in an hour at which it is checked."""
    found = {}
    for name, buffer in plant.buffers.items():
        if buffer.max_wait_minutes is not None:
            times = [arrival.spoils_h for arrival in every_arrival(plant, name)]
            times += [last_start_h(plant.equipment[taker]) for taker in plant.takers_of(name)]
            found[name] = sorted({0.0, *(split_time(hours)[1] for hours in times)})
    return found


def split_time(hours: float) -> tuple[int, float]:
    """The hour and the time within it, without the noise of rounding."""
    hour, tenths = divmod(round(hours * 600), 600)
    return hour, tenths / 600


def take_in_time(
    model: Model, plant: Plant, taken: Iterable[Event], spoiling: Iterable[Event]
) -> dict[tuple[str, int], Any]:
    """Gives the parts that spoil, by buffer and step. `ahead` is how many more have been taken
    than had to be. A block has all its events at its last checkpoint."""
    given, times = model.given, checkpoints(plant)
    model.checks = Set(dimen=2, initialize=[(b, i) for b in times for i in range(len(times[b]))])
    every = (model.checks, model.steps)
    given.spoiling, given.spoil_cost = Var(*every), Var(*every)
    model.ahead, model.spoiled = (Var(*every, within=NonNegativeReals) for _ in range(2))

    def by_checkpoint(events: Iterable[Event]) -> dict[tuple[str, int, int], Any]:
        parts: dict[tuple[str, int, int], Any] = defaultdict(int)
        for b, t, at_h, count, row in (event for event in events if event.buffer in times):
            hours, within = split_time(at_h)
            next_hour, i = divmod(bisect_left(times[b], within), len(times[b]))
            for step, share in model.time.after(t, {hours + next_hour: 1}, yield_row=row):
                parts[b, len(times[b]) - 1 if step in model.blocks else i, step] += share * count
        return parts

    gone, due = by_checkpoint(taken), by_checkpoint(spoiling)

    def count(m: Model, b: str, i: int, t: int) -> Any:
        before = m.ahead[b, i - 1, t] if i else t and m.ahead[b, len(times[b]) - 1, t - 1]
        key = b, i, t
        return m.ahead[key] == before + gone[key] + m.spoiled[key] - due[key] - given.spoiling[key]

    model.in_time = Constraint(*every, rule=count)
    model.only_when_due = Constraint(
        *every, rule=lambda m, *key: m.spoiled[key] - due[key] <= given.spoiling[key]
    )
    model.costs += [given.spoil_cost[key] * model.spoiled[key] for key in model.spoiled]
    spoiled: dict[tuple[str, int], Any] = defaultdict(int)
    for b, i, t in model.spoiled:
        spoiled[b, t] += model.spoiled[b, i, t]
    return spoiled
