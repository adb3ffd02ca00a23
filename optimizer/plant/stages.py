"""The stages that every part of a product must pass, and how much of their work a stock holds.

A table needs four legs, so a stock of 10 tables and 8 loose legs holds 48 legs' worth of cutting.
Where there are two routes, only the buffer in which they meet is a stage's. Its workshops then
share the work, and stand in for each other.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from optimizer.plant.durations import Duration
from optimizer.plant.memo import per_plant
from optimizer.plant.records import Floats
from optimizer.plant.timing import hours_to_reach, passing_through, starved_shares
from petri.case.case import Plant


@dataclass(frozen=True)
class Output:
    """One kind of part that a stage makes."""

    content: Floats
    """By buffer: how many of these are in one of its parts."""
    rates: dict[str, float]
    """Good parts an hour, by the fastest option of each workshop."""
    pace: float
    """Parts an hour that it and all after it can keep up."""


@dataclass(frozen=True)
class Stage:
    outputs: tuple[Output, ...]
    lag_hours: int
    """From its parts to the finished product."""

    @property
    def work_hours(self) -> Floats:
        """By output and buffer: its time that is in one part."""
        return np.array([output.content / output.pace for output in self.outputs])


@per_plant
def stages(plant: Plant) -> list[Stage]:
    """From the raw materials on. Outputs that take the time of the same workshops are one's."""
    names, content, reach_h = list(plant.buffers), _contents(plant), hours_to_reach(plant)
    sold = sorted({names.index(product.buffer) for product in plant.products.values()})
    rates: dict[int, dict[str, float]] = {}
    for b in np.argsort(-np.count_nonzero(content, axis=1), kind="stable").tolist():
        own = _fastest_givers(plant, names[b])
        if own and content[b, sold].any() and all(own.keys() != r.keys() for r in rates.values()):
            rates[b] = own
    outputs, lags = defaultdict(list), defaultdict[frozenset[str], int](int)
    for b, own in rates.items():
        ends = [end for end in sold if content[b, end]]
        after = {d: sum(rates[d].values()) * content[b, d] for d in rates if content[b, d]}
        pace = max(min(rate for d, rate in after.items() if content[d, end]) for end in ends)
        shops = frozenset(plant.equipment[name].workshop or name for name in own)
        outputs[shops].append(Output(content[b], own, pace))
        lags[shops] = max(lags[shops], *(reach_h[names[end]] - reach_h[names[b]] for end in ends))
    return [Stage(tuple(own), lags[shops]) for shops, own in outputs.items()]


@per_plant
def late_parts(plant: Plant, name: str, hours: float) -> float:
    """The starts that a machine may lose in so many hours with no new plan, at two standard
    deviations: to defects, to the part that is still in it, and after an hour to breakdowns. One
    that cannot run on fewer parts may lose a whole batch."""
    unit = plant.equipment[name]
    kept = unit.yield_floor * min((1 - plant.buffers[b].scrap_share for b in unit.gives), default=1)
    mean, variance = 0.0, unit.parts_per_hour * hours * kept * (1 - kept)
    if unit.mtbf_hours and hours > 1:
        repair, failures = Duration.of_repair(unit), (hours - 1) / unit.mtbf_hours
        mean = unit.parts_per_hour * failures * repair.mean_h
        variance += unit.parts_per_hour**2 * failures * (repair.mean_h**2 + repair.sd_h**2)
    waits = not unit.continuous and any(passing_through(plant, b) for b in unit.takes)
    is_unsteady = unit.cycle != "fixed" and not unit.is_long_job
    batch = unit.min_load * unit.parts_per_hour * bool(starved_shares(plant).get(name))
    return mean + max(math.ceil(2 * variance**0.5) + (waits or is_unsteady), batch)


def _fastest_givers(plant: Plant, buffer: str) -> dict[str, float]:
    pool, best = set(plant.upstream_pool(buffer)), dict[str, tuple[float, str]]()
    for name, unit in plant.equipment.items():
        count = sum(
            n * (1 - plant.buffers[b].scrap_share) for b, n in unit.gives.items() if b in pool
        )
        rate, shop = unit.parts_per_hour * unit.yield_mean * count, unit.workshop or name
        if rate and plant.defect_buffers.isdisjoint(unit.takes):
            best[shop] = max(best.get(shop, (0.0, "")), (rate, name))
    return {name: rate for rate, name in best.values()}


def _contents(plant: Plant) -> Floats:
    """[b, d]: the fewest parts of buffer b with which a part of d can be made, without rework."""
    row, own = {name: i for i, name in enumerate(plant.buffers)}, np.eye(len(plant.buffers))
    routes = [({move.source: 1}, move.target, 1.0) for move in plant.moves.values()]
    routes += [
        (unit.takes, b, kept)
        for unit in plant.equipment.values()
        for b, count in unit.gives.items()
        if (kept := count * unit.yield_mean * (1 - plant.buffers[b].scrap_share))
    ]
    endless = {supply.buffer for supply in plant.supplies.values() if supply.max_per_hour is None}
    known = {b: own[row[b]] for b in plant.buffers if b in endless or not plant.is_made(b)}
    # A loop of pallets can only start from the stock that it has.
    stocked = (b for b, buffer in plant.buffers.items() if buffer.stock)
    for seed in (None, *stocked):
        if seed in known:
            continue
        known |= {seed: own[row[seed]]} if seed else {}
        for _ in plant.buffers:
            before = sum(map(np.sum, known.values())), len(known)
            for takes, made, kept in routes:
                if takes.keys() <= known.keys():
                    parts = sum((n * known[b] for b, n in takes.items()), 0 * own[0]) / kept
                    parts[row[made]] = 1
                    known[made] = np.minimum(known.get(made, np.inf), parts)
            if before == (sum(map(np.sum, known.values())), len(known)):
                break
    return np.transpose([known.get(name, 0 * own[0]) for name in plant.buffers])
