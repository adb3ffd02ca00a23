"""The first stage's buffers: what flows through them, and the levels that they keep."""

from collections import defaultdict
from typing import Any

from pyomo.core import Constraint, NonNegativeReals, Set, Var

from optimizer.model.waits import Event, take_in_time
from optimizer.plant.timing import (
    arrivals,
    last_start_h,
    passing_through,
    phases,
    waits_an_hour,
    whole_hours,
)
from petri.case.case import Plant

Model = Any


def balance_stock(model: Model, plant: Plant) -> None:
    """Stock follows what is made and taken (eqs. 4f, 4g, 6, 8d), within its capacity.

    A part made in one hour can be shipped at its end, but worked on only in the next, unless
    its machine is continuous. `unfinished` is what arrives after the last hour.
    """
    given = model.given
    given.yield_rate = Var(model.equipment, model.hours)
    given.opening = Var(model.buffers)
    given.arriving = Var(model.buffers, model.hours)
    given.arriving_later = Var(model.buffers)
    given.room = Var(model.buffers, model.hours)
    model.transfers = Set(initialize=bounded_transfers(plant))
    given.room_with_transfer = Var(model.transfers, model.hours)
    model.supplies = Set(initialize=list(plant.supplies))
    model.moves = Set(initialize=list(plant.moves))
    model.bought = Var(
        model.supplies, model.hours, bounds=lambda m, s, h: (0, plant.supplies[s].max_per_hour)
    )
    model.moved = Var(model.moves, model.hours, within=NonNegativeReals)
    made, flowing, on_the_way, taken, bought, moved_in, shipped, spoiled = _flows(model, plant)
    model.unfinished = {
        b: made[b, len(model.hours)] + given.arriving_later[b] for b in model.buffers
    }
    passing = {b: passing_through(plant, b) for b in model.buffers if waits_an_hour(plant, b)}

    def left(b: str, h: int) -> Any:
        before = model.stock[b, h - 1] if h else given.opening[b]
        return before + flowing[b, h] + bought[b, h] + moved_in[b, h] - taken[b, h]

    def balance(m: Model, b: str, h: int) -> Any:
        gone = shipped[b, h] + spoiled[b, h]
        return m.stock[b, h] == left(b, h) + given.arriving[b, h] + made[b, h] - gone

    every = (model.buffers, model.hours)
    model.balance = Constraint(*every, rule=balance)
    model.at_hand = Constraint(
        list(passing), model.hours, rule=lambda m, b, h: left(b, h) + passing[b] >= 0
    )
    model.capacity = Constraint(*every, rule=lambda m, b, h: m.stock[b, h] <= given.room[b, h])
    model.backs_up = Constraint(
        model.transfers,
        model.hours,
        rule=lambda m, *key: m.stock[key] + on_the_way[key] <= given.room_with_transfer[key],
    )
    model.bought_on_demand = Constraint(
        list(dict.fromkeys(supply.buffer for supply in plant.supplies.values())),
        model.hours,
        rule=lambda m, b, h: bought[b, h] <= taken[b, h] + shipped[b, h],
    )
    model.costs += [plant.supplies[s].price * model.bought[s, h] for s, h in model.bought]
    _crowd_no_job_out(model, plant)


def bounded_transfers(plant: Plant) -> list[str]:
    return [b for b, buffer in plant.buffers.items() if buffer.transfer_minutes and buffer.capacity]


def _crowd_no_job_out(model: Model, plant: Plant) -> None:
    """A job that is under way may overfill its buffer in the model, but on the floor it blocks."""
    fed = {b for o in model.counted for b in plant.equipment[o].gives if plant.buffers[b].capacity}
    model.crowded = Set(initialize=[b for b in plant.buffers if b in fed])
    model.overfull = Var(model.crowded, model.hours, within=NonNegativeReals)
    model.crowding = Constraint(
        model.crowded,
        model.hours,
        rule=lambda m, b, h: m.stock[b, h] - m.overfull[b, h] <= plant.buffers[b].capacity,
    )
    model.given.overfull_cost = Var()
    model.costs += [model.given.overfull_cost * parts for parts in model.overfull.values()]


def _flows(model: Model, plant: Plant) -> list[dict[tuple[str, int], Any]]:
    """What is made, flows in, and is in transfer, taken, bought, moved in, shipped and spoiled,
    by buffer and hour."""
    flows: list[dict[tuple[str, int], Any]] = [defaultdict(int) for _ in range(7)]
    made, flowing, on_the_way, taken, bought, moved_in, shipped = flows
    leaving: list[Event] = []
    spoiling: list[Event] = []
    for e, unit in plant.equipment.items():
        for k, phase in enumerate(phases(plant, unit) or [None]):
            targets = [*unit.gives, *filter(None, [unit.defects_to])]
            arriving = {b: arrivals(plant, unit, b, phase) for b in targets}
            ends = 0 if phase is None else whole_hours(phase + 1 / unit.parts_per_hour) - 1
            for h in model.hours:
                started = model.quota[e, h] if phase is None else model.job[e, k, h]
                good = model.given.yield_rate[e, h] * started
                good -= 0 if k else _lost(model, plant, e, h)
                for b, count in unit.takes.items():
                    taken[b, h] += count * started
                    at_h = h + (last_start_h(unit) if phase is None else phase)
                    leaving.append((b, at_h, count * started))
                outputs = [(b, count * good) for b, count in unit.gives.items()]
                if unit.defects_to:
                    outputs.append((unit.defects_to, started - good))
                for b, parts in outputs:
                    for later, share, at_once, spoils_h in arriving[b]:
                        kept = share * (1 - plant.buffers[b].scrap_share) * parts
                        in_sight = h + later in model.hours
                        into = flowing if at_once and in_sight else made
                        into[b, min(h + later, len(model.hours))] += kept
                        spoiling.append((b, h + spoils_h, kept))
                        for hour in range(h + ends, h + later):
                            on_the_way[b, hour] += kept
    for h in model.hours:
        for s, supply in plant.supplies.items():
            bought[supply.buffer, h] += model.bought[s, h]
            spoiling.append((supply.buffer, h + 1, model.bought[s, h]))
        for v, move in plant.moves.items():
            taken[move.source, h] += model.moved[v, h]
            moved_in[move.target, h] += model.moved[v, h]
            leaving.append((move.source, h, model.moved[v, h]))
            spoiling.append((move.target, h + 1, model.moved[v, h]))
        for p, slot in model.slots:
            shipped[plant.products[p].buffer, h] += model.shipped[p, slot, h]
            leaving.append((plant.products[p].buffer, h, model.shipped[p, slot, h]))
    return [*flows, take_in_time(model, plant, leaving, spoiling)]


def _lost(model: Model, plant: Plant, name: str, hour: int) -> Any:
    """The good parts that combinations cost this machine."""
    own = (k for k in model.combinations if plant.combinations[k].affects == name)
    return sum(plant.combinations[k].yield_loss * model.exposed[k, hour] for k in own)


def hold_levels(model: Model, plant: Plant) -> None:
    """A buffer may be below its safety stock, or a level that some hour asks for, at a price."""
    given = model.given
    model.levelled = Set(initialize=levelled_buffers(plant))
    model.guarded = Set(initialize=[b for b, buffer in plant.buffers.items() if buffer.min_stock])
    given.level = Var(model.levelled, model.hours)
    given.below_level_cost = Var(model.levelled, model.hours)
    given.below_least_cost = Var(model.guarded)
    given.holding_cost = Var(model.buffers, model.hours)
    model.below_level = Var(model.levelled, model.hours, within=NonNegativeReals)
    model.below_least = Var(model.guarded, model.hours, within=NonNegativeReals)
    model.at_level = Constraint(
        model.levelled,
        model.hours,
        rule=lambda m, *key: m.stock[key] + m.below_level[key] >= given.level[key],
    )
    model.at_least = Constraint(
        model.guarded,
        model.hours,
        rule=lambda m, b, h: m.stock[b, h] + m.below_least[b, h] >= plant.buffers[b].min_stock,
    )
    model.costs += [given.below_level_cost[k] * model.below_level[k] for k in model.below_level]
    model.costs += [given.below_least_cost[k[0]] * model.below_least[k] for k in model.below_least]
    model.costs += [given.holding_cost[key] * model.stock[key] for key in model.stock]


def levelled_buffers(plant: Plant) -> list[str]:
    """Those that the line refills, and that have a normal level or are shipped from."""
    sold_from = {item.buffer for item in plant.products.values()}
    wanted = (b for b, buffer in plant.buffers.items() if buffer.normal or b in sold_from)
    return [b for b in wanted if plant.is_made(b)]
