"""The data of one plan's first stage, worked out from the observed state and the outlook."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from optimizer.model.first_stage import Shape
from optimizer.model.priorities import TIE, Priorities
from optimizer.model.situation import Situation
from optimizer.model.stock import bounded_transfers, levelled_buffers
from optimizer.model.tail_data import tail_data
from optimizer.model.under_way import (
    arriving_parts,
    busy_hours,
    committed_kwh,
    events_under_way,
    running_jobs,
)
from optimizer.model.waits import checkpoints
from optimizer.plant.records import Floats, Outlook
from optimizer.plant.timing import phases, sustained_share
from optimizer.plant.uncertainty import by_product_weights, fixed_by_product_weight
from optimizer.plant.values import conversion_cost

Data = dict[str, ArrayLike]

_SOON_HOURS = 4
"""What a job or a state draws after the horizon costs the mean price of these next hours."""


def first_stage_data(situation: Situation, shape: Shape) -> Data:
    plant, state, aims = situation.plant, situation.state, Priorities(situation)
    arriving, later = np.hsplit(arriving_parts(situation), [-1])
    row, after = list(plant.buffers).index, (situation.later or situation.outlook).price
    opening = np.array([state.stock.get(b, 0) for b in plant.buffers], dtype=float)
    coming = opening[:, None] + arriving.cumsum(axis=1)
    to_come = coming[:, -1:] + later - coming
    belts = [row(name) for name in bounded_transfers(plant)]
    in_all = np.array(
        [[plant.room_with_transfer(name)] for name in bounded_transfers(plant)], float
    )
    capacity = [[buffer.capacity or math.inf] for buffer in plant.buffers.values()]
    return {
        **_switching(situation, aims),
        **_orders(situation, shape, aims),
        **events_under_way(situation),
        **_levels(situation, aims),
        **tail_data(situation, shape, aims),
        "capacity": _capacities(situation),
        "base_load_kwh": _base_load_kwh(situation),
        "yield_rate": situation.yields,
        "opening": opening,
        "arriving": arriving,
        "arriving_later": later[:, 0],
        "later_price": after[:_SOON_HOURS].mean(),
        "overfull_cost": 3 * aims.dearest.max(),
        "spoil_cost": [
            3 * aims.dearest[row(b)] for b, at in checkpoints(plant).items() for _ in at
        ],
        # Stock that is already above its capacity is planned from, not refused.
        "room": np.maximum(capacity, coming),
        "room_with_transfer": np.maximum(in_all.reshape(-1, 1) - to_come[belts], coming[belts]),
        "zeta": _zeta(situation),
        "peak_price": situation.peaks.price_per_kw,
    }


def _switching(situation: Situation, aims: Priorities) -> Data:
    plant, state, outlook = situation.plant, situation.state, situation.outlook
    units = {o: plant.equipment[o] for o in plant.options}
    owed = np.array([situation.rules.hours_owed(o) for o in units])
    must_run = np.arange(situation.hours) < owed[:, None]
    dearest = float(outlook.price.max()) + plant.regulation.cost_per_kwh
    excuse = np.array([conversion_cost(unit, dearest) for unit in units.values()])
    # A dive may pass through an underload that is not excused, but must not want to stay there.
    steep = 10 * max([1.0, *excuse, *(o.price + aims.short_cost(o) for o in situation.orders)])
    was_on = np.array([bool(state.run_hours.get(o)) for o in units])
    # Other things equal: fewer hours, then the last plan's, and what is on stays on.
    nudge = np.full(must_run.shape, 0.0 if situation.stands_alone else 3.0)
    if not situation.stands_alone:
        nudge -= 0 if situation.last_on is None else 1.5 * situation.last_on
        nudge[:, 0] -= was_on
    running = running_jobs(situation)
    shares = {
        o: _unhalted(situation, o) if u.is_long_job else situation.open_share(o)
        for o, u in units.items()
    }
    may_run = [np.maximum(situation.open_share(o) > 0, running.get(o, 0)) for o in units]
    limits = {o: u.max_hours_per_day for o, u in units.items() if u.max_hours_per_day is not None}
    counts = {option: shares[option] > 0 for option in limits}
    # A lone plan's sheet must hold as it is written. A run plans again once a machine has starved.
    sustained = [1 if situation.stands_alone else sustained_share(plant, u) for u in units.values()]
    open_share = np.reshape([*shares.values()], must_run.shape)
    return {
        "must_run": must_run,
        "open_share": open_share,
        "least_share": open_share * np.reshape(sustained, (-1, 1)),
        "may_run": np.reshape(may_run, must_run.shape),
        "underload_cost": np.where(must_run, excuse[:, None], steep),
        "was_on": was_on,
        "on_cost": TIE / 10 * nudge * aims.hour_costs[:, None],
        "hours_today": [
            min(state.hours_today.get(o, 0), limit - _today(running.get(o, 0) * counts[o], outlook))
            for o, limit in limits.items()
        ],
        "counts": np.reshape([*counts.values()], (-1, situation.hours)),
        "same_day": [True] + [a.date() == b.date() for a, b in pairwise(outlook.times)],
    }


def _unhalted(situation: Situation, option: str) -> Floats:
    """1 in each hour in which a job of it would go on at all."""
    return np.array(
        [bool(situation.rules.time.to_go_on(option, h)) for h in range(situation.hours)], float
    )


def _today(hourly: ArrayLike, outlook: Outlook) -> float:
    """The sum until midnight."""
    is_today = [moment.date() == outlook.times[0].date() for moment in outlook.times]
    return float(np.dot(hourly, is_today))


def _capacities(situation: Situation) -> Floats:
    """A quota counts parts started, so a machine that is busy for less than a cycle loses none."""
    rows = []
    for name, unit in situation.plant.equipment.items():
        if phases(situation.plant, unit):
            is_up = np.arange(1, situation.hours + 1) > situation.state.down_hours.get(name, 0.0)
            rows.append(
                math.ceil(unit.parts_per_hour) * (is_up & (situation.open_share(name) == 1))
            )
            continue
        lost = math.floor(busy_hours(situation, name) * unit.parts_per_hour)
        free = np.clip(np.arange(1, situation.hours + 1) - lost / unit.parts_per_hour, 0, 1)
        share = np.minimum(free * situation.outlook.open_share(name), situation.open_share(name))
        rows.append(unit.parts_per_hour * share)
    return np.array(rows)


def _base_load_kwh(situation: Situation) -> Floats:
    load_kwh = situation.outlook.base_load_kwh + committed_kwh(situation)
    for name, unit in situation.plant.equipment.items():
        if unit.auxiliary:
            load_kwh += unit.idle_kw * situation.outlook.open_share(name)
    return load_kwh


def _orders(situation: Situation, shape: Shape, aims: Priorities) -> Data:
    """An order that falls due after the horizon requires nothing yet: the tail goes on with it."""
    plant, hours, slots = situation.plant, situation.hours, situation.slots(shape)
    takes, delay_cost = np.zeros((2, len(slots), hours))
    names = ("required", "sold_limit", "price", "short_cost")
    table = np.zeros((len(slots), len(names)))
    dearest = dict(zip(plant.buffers, aims.dearest, strict=True))
    for slot, order in enumerate(slots):
        if order is None:
            continue
        due = max(order.due, 0)
        takes[slot, max(order.opens, 0) : due], takes[slot, due : order.closes] = (
            order.limit,
            order.required,
        )
        required = order.required if order.closes <= hours else 0
        short_cost = aims.short_cost(order) + order.late_cost * (order.closes - due)
        table[slot] = required, order.limit, order.price, short_cost
        delay_cost[slot] = order.late_cost * (np.arange(1, hours + 1) - due).clip(0)
        if not situation.stands_alone:
            # Other things equal, an order that is open is served soon.
            cost = dearest[plant.products[order.product].buffer]
            delay_cost[slot] += TIE / 4 * cost * np.linspace(-1, 0, hours)
    return {
        "order_takes": takes,
        "delay_cost": delay_cost,
        **dict(zip(names, table.T, strict=True)),
    }


def _levels(situation: Situation, aims: Priorities) -> Data:
    """At each midnight and at the end, stock should be at its normal level, and no higher."""
    plant, times = situation.plant, situation.outlook.times
    row = {name: i for i, name in enumerate(plant.buffers)}
    normal = np.array([[buffer.normal] for buffer in plant.buffers.values()], float)
    level, cost, holding = np.zeros((3, len(row), situation.hours))
    if situation.stands_alone:
        firm = aims.firm_cost if situation.firm_levels else aims.reserve_cost
        level[:, -1:], cost[:, -1] = normal, firm
    else:
        ends = [*(a.date() != b.date() for a, b in pairwise(times)), True]
        level[:, ends], holding[:, ends] = normal, TIE * aims.dearest[:, None]
        cost = 5 * holding
    for order in situation.orders:
        if order.due <= situation.hours and order.required and not order.late_hours:
            at = row[plant.products[order.product].buffer], order.due - 1
            # A lone plan gets its spare parts from the service level.
            level[at] = normal[at[0], 0] if situation.stands_alone else aims.reserve_parts[at[0]]
            cost[at] = max(cost[at], aims.reserve_cost[at[0]])
    kept = [row[name] for name in levelled_buffers(plant)]
    return {
        "level": level[kept],
        "below_level_cost": cost[kept],
        "below_least_cost": aims.firm_cost[[b.min_stock > 0 for b in plant.buffers.values()]],
        "holding_cost": holding,
    }


def _zeta(situation: Situation) -> ArrayLike:
    plant, seen = situation.plant, situation.state.line_states_seen
    structure = plant.product_structure
    has_by_products = any(product.by_product for product in plant.products.values())
    if not (plant.planner.structure_ddu and structure.states and has_by_products):
        return fixed_by_product_weight(structure)
    return np.transpose(
        [by_product_weights(structure, t.hour, seen) for t in situation.outlook.times]
    )
