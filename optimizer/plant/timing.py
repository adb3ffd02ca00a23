"""When the parts of an hour's quota start, arrive and spoil. Times are from the top of that hour.

A fast machine's quota is a flow. A slow one's is counted, job by job: an 80-minute job starts on
the hour, or back to back at 20 or 40 minutes past it. Those times are its phases.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from optimizer.plant.memo import per_plant
from petri.case.case import Plant
from petri.case.line import Equipment, Workshop

_FEW_PARTS = 4
"""Below this hourly rate, a fraction of a part matters."""
_LONGEST_CHAIN = 12
_NOISE_H = 1e-4


def whole_hours(hours: float) -> int:
    return math.ceil(hours - _NOISE_H)


def in_whole_parts(plant: Plant, unit: Equipment) -> bool:
    """Whether its quota is a whole number in the model itself."""
    if plant.planner.whole_parts:
        return True
    is_slow = unit.parts_per_hour < _FEW_PARTS and not unit.auxiliary and not unit.continuous
    return is_slow and plant.has_batches


def phases(plant: Plant, unit: Equipment) -> tuple[float, ...]:
    """Empty for a flow, and for a machine whose cycles fill the hour."""
    rate = unit.parts_per_hour
    if unit.auxiliary or unit.continuous or rate >= _FEW_PARTS or not rate % 1:
        return ()
    return _phases(rate) if in_whole_parts(plant, unit) else ()


@lru_cache(maxsize=256)
def _phases(rate: float) -> tuple[float, ...]:
    """Of the chain of jobs that wastes least before it waits for the top of an hour."""
    jobs = max(range(1, _LONGEST_CHAIN + 1), key=lambda n: n / whole_hours(n / rate))
    return tuple(k / rate % 1 for k in range(jobs))


def most_starts(plant: Plant, unit: Equipment) -> float:
    """In an hour."""
    return math.ceil(unit.parts_per_hour) if phases(plant, unit) else unit.parts_per_hour


def hourly_shares(begins_h: float, hours: float) -> Iterator[tuple[int, float]]:
    """(hours later, share) of work that takes so long."""
    for later in range(int(begins_h), whole_hours(begins_h + hours)):
        yield later, (min(later + 1, begins_h + hours) - max(later, begins_h)) / hours


def last_start_h(unit: Equipment) -> float:
    """Of a flow."""
    return max(1 - 1 / unit.parts_per_hour, 0.0)


class Arrival(NamedTuple):
    later: int
    """It is in the buffer by the end of the hour that is this much later."""
    share: float
    at_once: bool
    """Whether it can be worked on in that hour, and not only from the next."""
    spoils_h: float


def arrivals(plant: Plant, unit: Equipment, buffer: str, phase: float | None) -> list[Arrival]:
    """Of a job that starts at this phase, or with None, of a flow."""
    store, rate = plant.buffers[buffer], unit.parts_per_hour
    transfer_h = store.transfer_minutes / 60
    first_h = (phase or 0.0) + (0.0 if unit.continuous else 1 / rate) + transfer_h
    if phase is not None or (rate <= 1 and not unit.continuous):
        shares = [(whole_hours(first_h) - 1, 1.0)]
    elif unit.continuous or not rate % 1:
        shares = [(whole_hours(transfer_h), 1.0)]
    else:  # cycles do not fill the hour, so one part runs over
        shares = [(whole_hours(transfer_h), 1 - 1 / rate), (whole_hours(transfer_h) + 1, 1 / rate)]
    flows_on = unit.continuous and not transfer_h
    takers = [plant.equipment[name] for name in plant.takers_of(buffer)]
    are_flows = all(u.continuous or u.parts_per_hour >= _FEW_PARTS for u in takers)
    if store.max_wait_minutes is None:
        if store.capacity and transfer_h % 1 and are_flows and phase is None:
            # They take room while in transfer, so they must not wait an hour more on top.
            flows_on = all(transfer_h % 1 <= last_start_h(taker) for taker in takers)
        return [Arrival(later, share, flows_on, math.inf) for later, share in shares]
    # Where an hour is too coarse for the wait, the parts are taken as soon as a plan can say.
    spoils_h, taken_h = (
        first_h + store.max_wait_minutes / 60,
        max(map(last_start_h, takers), default=0),
    )
    found = []
    for later, share in shares:
        too_soon = spoils_h < shares[0][0] + 1 - _NOISE_H
        at_once = flows_on or (too_soon and are_flows)
        soonest_h = later + (not at_once) + taken_h if are_flows or phase is None else 0.0
        found.append(Arrival(later, share, at_once, max(spoils_h, soonest_h)))
    return found


def every_arrival(plant: Plant, buffer: str) -> list[Arrival]:
    units = (plant.equipment[name] for name in plant.givers_to(buffer))
    return [
        arrival
        for unit in units
        for phase in phases(plant, unit) or [None]
        for arrival in arrivals(plant, unit, buffer, phase)
    ]


def waits_an_hour(plant: Plant, buffer: str) -> bool:
    has_use = plant.takers_of(buffer) or any(m.source == buffer for m in plant.moves.values())
    return bool(has_use) and not all(arrival.at_once for arrival in every_arrival(plant, buffer))


def passing_through(plant: Plant, buffer: str) -> float:
    """What a buffer cannot hold of an hour's flow must be worked on in the hour that it is made."""
    store, takers = plant.buffers[buffer], [plant.equipment[e] for e in plant.takers_of(buffer)]
    hourly = max((unit.parts_per_hour * unit.takes[buffer] for unit in takers), default=0.0)
    if (store.capacity or hourly) >= hourly or store.transfer_minutes:
        return 0.0
    givers = (plant.equipment[name] for name in plant.givers_to(buffer))
    if plant.has_batches and any(unit.parts_per_hour < _FEW_PARTS for unit in givers):
        return 0.0
    return hourly - (store.capacity or 0)


def sustained_share(plant: Plant, unit: Equipment) -> float:
    """The share of its minimum load that a machine can keep up through its shortest run, given its
    buffers and the machines beyond them. Below 1, the floor runs it starved or blocked."""
    run_parts, share = unit.min_load * unit.parts_per_hour * unit.min_run_hours, 1.0
    if unit.min_run_hours < 2 or not run_parts or plant.has_batches:
        return share
    helped = {supply.buffer for supply in plant.supplies.values()}
    helped |= {product.buffer for product in plant.products.values()}
    helped |= {end for move in plant.moves.values() for end in (move.source, move.target)}
    for name, count in (*unit.takes.items(), *unit.gives.items()):
        others = plant.givers_to(name) if name in unit.takes else plant.takers_of(name)
        if not (capacity := plant.buffers[name].capacity) or name in helped or not others:
            continue
        flows: dict[str, float] = {}
        for other in (plant.equipment[each] for each in others):
            flow = other.parts_per_hour * {**other.takes, **other.gives}.get(name, 1)
            flows[str(other.workshop)] = max(flows.get(str(other.workshop), 0), flow)
        # Whole batches leave an hour's flow of the buffer unused.
        parts = capacity + (unit.min_run_hours - 2) * sum(flows.values())
        share = min(share, parts / (count * run_parts))
    return share


@per_plant
def starved_shares(plant: Plant) -> dict[str, float]:
    """By option, the share of its minimum load that it may lack through no fault of a plan: since
    its buffers cannot sustain it, or since an hour's defects and slow cycles have left a gap
    that no lower rate can close."""
    return {option: _starved_share(plant, plant.equipment[option]) for option in plant.options}


def _starved_share(plant: Plant, unit: Equipment) -> float:
    least, gaps = unit.min_load * unit.parts_per_hour, [0.0]
    for buffer, count in unit.takes.items():
        for giver in (
            plant.equipment[e] for b in plant.upstream_pool(buffer) for e in plant.givers_to(b)
        ):
            variance = giver.parts_per_hour * giver.yield_floor * (1 - giver.yield_floor)
            cycles = math.ceil(2 * variance**0.5) + (giver.cycle != "fixed")
            gaps.append(cycles * giver.gives.get(buffer, 1) / count)
    by_chance = (
        (max(gaps) - (unit.parts_per_hour - least)) / least
        if least and not in_whole_parts(plant, unit)
        else 0.0
    )
    return max(min(by_chance, 0.5), 1 - sustained_share(plant, unit))


def longest_changeover_h(plant: Plant, unit: Equipment) -> float:
    """In its workshop."""
    shop = plant.workshops[str(unit.workshop)]
    pairs = permutations(plant.options_of(str(unit.workshop)) if shop.changeover_minutes else (), 2)
    return max((shop.changeover_hours(*pair) for pair in pairs), default=0.0)


def restart_hours(shop: Workshop) -> int:
    """From its last warm hour until it can be warm again."""
    return shop.shut_down_hours + shop.min_off_hours + shop.warm_up_hours


@per_plant
def longest_lag_hours(plant: Plant) -> int:
    """By which anything that a plan begins takes effect, if only by spoiling."""
    units = plant.equipment.values()
    cycle_h = max((1 / u.parts_per_hour for u in units if not u.continuous), default=0.0)
    kept_h = max(
        (b.transfer_minutes + (b.max_wait_minutes or 0)) / 60 for b in plant.buffers.values()
    )
    lags = [*(unit.min_run_hours for unit in units), *map(restart_hours, plant.workshops.values())]
    return max(whole_hours(cycle_h + kept_h) + 2, *lags)


@per_plant
def lead_hours(plant: Plant) -> int:
    """The longest that a part takes through the line, if a workshop must first warm up."""
    warm_up_h = max((shop.warm_up_hours for shop in plant.workshops.values()), default=0)
    return warm_up_h + max(hours_to_reach(plant).values())


def hours_to_reach(plant: Plant) -> dict[str, int]:
    """By buffer, on the slowest route and with its changeovers. A loop counts once."""
    units = [unit for unit in plant.equipment.values() if not unit.auxiliary]
    ready: dict[str, int] = {}

    def hours_to(buffer: str) -> int:
        if buffer not in ready:
            ready[buffer], pool = 0, plant.upstream_pool(buffer)
            ready[buffer] = max(
                (
                    max(map(hours_to, unit.takes), default=0)
                    + whole_hours(1 / unit.parts_per_hour + longest_changeover_h(plant, unit))
                    + whole_hours(plant.buffers[b].transfer_minutes / 60)
                    for unit in units
                    for b in unit.gives
                    if b in pool
                ),
                default=0,
            )
        return ready[buffer]

    return {buffer: hours_to(buffer) for buffer in plant.buffers}
