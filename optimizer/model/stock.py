"""The first stage's buffers: what flows through them, their levels, and their value."""

from collections import defaultdict
from typing import Any

from pyomo.core import Constraint, NonNegativeReals, Set, Var

from optimizer.model.steps import Part
from optimizer.model.waits import Event, take_in_time
from optimizer.plant.timing import (
    Arrival,
    arrivals,
    last_start_h,
    passing_through,
    waits_an_hour,
    whole_hours,
)
from petri.case.case import Plant

Model = Any


def balance_stock(model: Model, plant: Plant) -> None:
    """Stock follows what is made and taken (eqs. 4f, 4g, 6, 8d), within its capacity.

    A part made in one hour can be shipped at its end, but worked on only in the next, unless
    its machine is continuous.
    """
    given, every = model.given, (model.buffers, model.steps)
    given.yield_rate = Var(range(len(plant.equipment)), model.steps)
    given.opening, given.arriving_later = Var(model.buffers), Var(model.buffers)
    given.arriving, given.arriving_last, given.room = Var(*every), Var(*every), Var(*every)
    model.transfers = Set(initialize=bounded_transfers(plant))
    given.room_with_transfer = Var(model.transfers, model.steps)
    model.supplies = Set(initialize=list(plant.supplies))
    model.moves = Set(initialize=list(plant.moves))
    model.bought = Var(model.supplies, model.steps, within=NonNegativeReals)
    model.moved = Var(model.moves, model.steps, within=NonNegativeReals)
    flows = _Flows(model, plant)
    spoiled = take_in_time(model, plant, flows.leaving, flows.spoiling)
    passing = {b: passing_through(plant, b) for b in model.buffers if waits_an_hour(plant, b)}
    limits = {s: u.max_per_hour for s, u in plant.supplies.items() if u.max_per_hour is not None}

    def balance(m: Model, b: str, t: int) -> Any:
        before = m.stock[b, t - 1] if t else given.opening[b]
        gained = given.arriving[b, t] + flows.made[b, t] + flows.bought[b, t]
        gone = flows.taken[b, t] + flows.shipped[b, t] + spoiled[b, t]
        return m.stock[b, t] == before + gained - gone

    def at_hand(m: Model, b: str, t: int) -> Any:
        left = m.stock[b, t] + flows.shipped[b, t] + spoiled[b, t]
        return left - flows.just_made[b, t] - given.arriving_last[b, t] + passing[b] >= 0

    model.balance = Constraint(*every, rule=balance)
    model.at_hand = Constraint(list(passing), model.steps, rule=at_hand)
    model.capacity = Constraint(*every, rule=lambda m, *key: m.stock[key] <= given.room[key])
    model.backs_up = Constraint(
        model.transfers,
        model.steps,
        rule=lambda m, *k: m.stock[k] + flows.on_the_way[k] <= given.room_with_transfer[k],
    )
    model.delivered = Constraint(
        list(limits), model.steps, rule=lambda m, s, t: m.bought[s, t] <= limits[s] * m.length[t]
    )
    model.bought_on_demand = Constraint(
        list(dict.fromkeys(supply.buffer for supply in plant.supplies.values())),
        model.steps,
        rule=lambda m, *key: flows.bought[key] <= flows.taken[key] + flows.shipped[key],
    )
    model.costs += [plant.supplies[s].price * model.bought[s, t] for s, t in model.bought]
    _crowd_no_job_out(model, plant)
    _value_stock(model, plant, flows)


def bounded_transfers(plant: Plant) -> list[str]:
    return [b for b, buffer in plant.buffers.items() if buffer.transfer_minutes and buffer.capacity]


class _Flows:
    """Parts by buffer and step. `just_made` have come in a step's last hour, and cannot yet be
    worked on. `unfinished`, by buffer, are begun in the horizon and come after it."""

    def __init__(self, model: Model, plant: Plant) -> None:
        self._model, self._plant, self._transfers = model, plant, bounded_transfers(plant)
        tables: list[dict[Any, Any]] = [defaultdict(int) for _ in range(7)]
        self.made, self.just_made, self.on_the_way, self.unfinished = tables[:4]
        self.taken, self.bought, self.shipped = tables[4:]
        self.leaving: list[Event] = []
        self.spoiling: list[Event] = []
        for row, name in enumerate(plant.equipment):
            self._work(row, name)
        for t in model.steps:
            for s, supply in plant.supplies.items():
                self.bought[supply.buffer, t] += model.bought[s, t]
                self.spoiling.append(Event(supply.buffer, t, 1, model.bought[s, t]))
            for v, move in plant.moves.items():
                self.taken[move.source, t] += model.moved[v, t]
                self.made[move.target, t] += model.moved[v, t]
                self.leaving.append(Event(move.source, t, 0, model.moved[v, t]))
                self.spoiling.append(Event(move.target, t, 1, model.moved[v, t]))
            for p, k in model.lanes:
                self.shipped[plant.products[p].buffer, t] += model.shipped[p, k, t]
                self.leaving.append(Event(plant.products[p].buffer, t, 0, model.shipped[p, k, t]))

    def _work(self, row: int, name: str) -> None:
        model, plant, unit = self._model, self._plant, self._plant.equipment[name]
        targets = [*unit.gives, *filter(None, [unit.defects_to])]
        own = {phase for _, phase, _ in model.started[name]}
        coming = {(b, phase): arrivals(plant, unit, b, phase) for b in targets for phase in own}
        losses = [k for k in model.combinations if plant.combinations[k].affects == name]
        for t, phase, started in model.started[name]:
            for b, count in unit.takes.items():
                self.taken[b, t] += count * started
                at_h = last_start_h(unit) if phase is None else phase
                self.leaving.append(Event(b, t, at_h, count * started))
            # Each output is a sum of terms, of which the first is yet to be scaled by the yield.
            good = [(row, started)]
            if losses and not phase:
                lost = sum(plant.combinations[k].yield_loss * model.exposed[k, t] for k in losses)
                good.append((-1, -lost))
            outputs = [(b, r, n * parts) for b, n in unit.gives.items() for r, parts in good]
            if defects := unit.defects_to:
                outputs += [(defects, -1, started), *((defects, r, -parts) for r, parts in good)]
            ends = 0 if phase is None else whole_hours(phase + 1 / unit.parts_per_hour) - 1
            for b, yield_row, parts in outputs:
                for arrival in coming[b, phase]:
                    kept = arrival.share * (1 - plant.buffers[b].scrap_share) * parts
                    self._arrive(Event(b, t, arrival.spoils_h, kept, yield_row), arrival, ends)

    def _arrive(self, lot: Event, arrival: Arrival, leaves: int) -> None:
        """It `leaves` its machine that many hours after its start."""
        b, t, _, parts, row = lot
        time, hours = self._model.time, len(self._model.hours)

        def add(table: dict[Any, Any], lags: range, target: Part) -> None:
            for step, share in time.after(t, dict.fromkeys(lags, 1), Part.ALL, target, row):
                table[b, step] += share * parts

        lag = range(arrival.later, arrival.later + 1)
        add(self.made, lag, Part.ALL)
        if not arrival.at_once:
            add(self.just_made, lag, Part.LAST_HOUR)
        if b in self._transfers:
            add(self.on_the_way, range(leaves, arrival.later), Part.LAST_HOUR)
        if t < hours <= t + arrival.later:
            self.unfinished[b] += parts * (self._model.given.yield_rate[row, t] if row >= 0 else 1)
        self.spoiling.append(lot)


def _crowd_no_job_out(model: Model, plant: Plant) -> None:
    """A job that is under way may overfill its buffer in the model, but on the floor it blocks."""
    fed = {b for o in model.counted for b in plant.equipment[o].gives if plant.buffers[b].capacity}
    model.crowded = Set(initialize=[b for b in plant.buffers if b in fed])
    model.overfull = Var(model.crowded, model.steps, within=NonNegativeReals)
    model.crowding = Constraint(
        model.crowded,
        model.steps,
        rule=lambda m, b, t: m.stock[b, t] - m.overfull[b, t] <= plant.buffers[b].capacity,
    )
    model.given.overfull_cost = Var()
    model.costs += [model.given.overfull_cost * parts for parts in model.overfull.values()]


def _value_stock(model: Model, plant: Plant, flows: _Flows) -> None:
    """When sight ends, no order is left to need a part. So it has the books' value if it is within
    its buffer's normal level, or the buffer states one. `closing` is the horizon's stock."""
    given, buffers = model.given, plant.buffers
    given.part_value = Var(model.buffers)
    model.closing = Var(model.buffers)
    model.valued = Var(
        model.buffers, bounds=lambda m, b: (0, None if buffers[b].value else buffers[b].normal)
    )

    def closing(m: Model, b: str) -> Any:
        under_way = flows.unfinished[b] + given.arriving_later[b]
        return m.closing[b] == m.stock[b, m.hours.last()] + under_way

    def in_stock(m: Model, b: str) -> Any:
        return m.valued[b] <= (m.stock[b, m.steps.last()] if m.blocks else m.closing[b])

    model.closes_with = Constraint(model.buffers, rule=closing)
    model.in_stock = Constraint(model.buffers, rule=in_stock)
    model.costs += [-given.part_value[b] * model.valued[b] for b in model.buffers]


def hold_levels(model: Model, plant: Plant) -> None:
    """A buffer may be below its safety stock, or a level that some step asks for, at a price."""
    given = model.given
    model.levelled = Set(initialize=levelled_buffers(plant))
    model.guarded = Set(initialize=[b for b, buffer in plant.buffers.items() if buffer.min_stock])
    levelled, guarded = (model.levelled, model.steps), (model.guarded, model.steps)
    given.level, given.below_level_cost = Var(*levelled), Var(*levelled)
    given.below_least_cost = Var(*guarded)
    given.holding_cost = Var(model.buffers, model.steps)
    model.below_level = Var(*levelled, within=NonNegativeReals)
    model.below_least = Var(*guarded, within=NonNegativeReals)
    model.at_level = Constraint(
        *levelled, rule=lambda m, *key: m.stock[key] + m.below_level[key] >= given.level[key]
    )
    model.at_least = Constraint(
        *guarded,
        rule=lambda m, b, t: m.stock[b, t] + m.below_least[b, t] >= plant.buffers[b].min_stock,
    )
    model.costs += [given.below_level_cost[k] * model.below_level[k] for k in model.below_level]
    model.costs += [given.below_least_cost[k] * model.below_least[k] for k in model.below_least]
    model.costs += [given.holding_cost[key] * model.stock[key] for key in model.stock]


def levelled_buffers(plant: Plant) -> list[str]:
    """Those that the line refills, and that have a normal level or are shipped from."""
    sold_from = {item.buffer for item in plant.products.values()}
    wanted = (b for b, buffer in plant.buffers.items() if buffer.normal or b in sold_from)
    return [b for b in wanted if plant.is_made(b)]
