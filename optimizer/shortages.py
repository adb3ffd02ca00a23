"""The orders that a plan leaves short, in its horizon or after it, and what limits each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from optimizer.model.situation import Situation
from optimizer.model.waits import checkpoints
from optimizer.plant.needs import usage
from optimizer.plant.records import Floats, Order
from optimizer.plant.timing import lead_hours

_BUSY_SHARE = 0.8
"""A workshop that is this busy is a bottleneck. It also loses hours waiting for parts."""


@dataclass(frozen=True)
class Shortage:
    order: str
    parts: float
    in_horizon: bool
    limited_by: str


def shortages(situation: Situation, value: Mapping[str, Floats]) -> Iterator[Shortage]:
    """`value` holds the model's variables by name. Those of the horizon come first."""
    for order, lane in sorted(situation.placed, key=lambda placed: placed[0].closes):
        in_horizon, end = order.closes <= situation.hours, situation.steps_of(order)[2]
        parts = float(value["untaken"][lane, end - 1]) - (order.limit - order.required)
        if parts > (1e-4 if in_horizon else 0.5):
            until_due = {name: value[name][:, :end] for name in ("quota", "bought", "stock")}
            limit = _limit(situation, {**value, **until_due}, order)
            yield Shortage(order.name, parts, in_horizon, limit)


def _limit(situation: Situation, value: Mapping[str, Floats], order: Order) -> str:
    """The first of these that the plan runs up against before the order is due."""
    plant, due = situation.plant, order.closes
    if not situation.later and not situation.stands_alone and lead_hours(plant) > situation.hours:
        return (
            f"planner.look_ahead_days = 0, with which a plan sees {situation.hours} h, while a "
            f"part takes up to {lead_hours(plant)} h"
        )
    column = list(plant.buffers).index(plant.products[order.product].buffer)
    upstream = {b for b, n in zip(plant.buffers, usage(plant)[:, column], strict=True) if n}
    work = dict(zip(plant.equipment, value["quota"].sum(axis=1), strict=True))
    loads = []
    for shop in plant.workshops:
        units = {o: plant.equipment[o] for o in plant.options_of(shop)}
        if any(upstream & unit.gives.keys() for unit in units.values()):
            flags = np.any([situation.sight.available[o] for o in units], axis=0)
            daily = sum(u.max_hours_per_day or 24 for u in units.values())
            hours = min(int(flags[:due].sum()), daily * -(-due // 24))
            busy = sum(work[o] / unit.parts_per_hour for o, unit in units.items())
            loads.append(((busy + 1) / (hours + 1), hours, shop))
    for _, _, shop in loads:
        if (wait_h := situation.rules.hours_until_warm(shop)) >= due:
            unseen = "" if situation.later else ", and planner.look_ahead_days = 0 hid the order"
            return f"the workshop {shop}, which cannot be warm for another {wait_h} h{unseen}"
    share, hours, shop = max(loads, default=(0.0, 0, ""))
    in_time = f"the workshop {shop}, which can work for {hours} h until then"
    if share > 0.99:
        return in_time
    bought = value["bought"].sum(axis=1)
    for (name, supply), parts in zip(plant.supplies.items(), bought, strict=True):
        most = supply.max_per_hour
        if supply.buffer in upstream and most is not None and parts >= _BUSY_SHARE * most * hours:
            return f"the supply {name}, of at most {most} an hour"
    stock = dict(zip(plant.buffers, value["stock"], strict=True))
    supplied = {supply.buffer for supply in plant.supplies.values()}
    for name in (b for b in plant.buffers if b in upstream):
        is_refilled = plant.is_made(name) or supplied.intersection(plant.upstream_pool(name))
        if not is_refilled and stock[name][-1] < 1:
            return f"the stock of {name}, which nothing refills"
    if share > _BUSY_SHARE:
        return in_time
    limit_kw = plant.grid.import_limit_kw
    if limit_kw is not None and value["load_kwh"].max() > _BUSY_SHARE * limit_kw:
        return f"the import limit of {limit_kw:g} kW"
    for name, buffer in reversed(list(plant.buffers.items())):
        if name in upstream and buffer.capacity and stock[name].max() > buffer.capacity - 1:
            return f"the buffer {name}, which holds {buffer.capacity} parts"
    for name in (b for b in checkpoints(plant) if b in upstream):
        return f"the longest wait in {name}, which a plan in whole hours must keep"
    if order.shortfall_cost and not any(work.values()):
        return "its price, or the time that parts take to pass through the line"
    return "the time that parts take to pass through the line, in whole hours and minimum runs"
