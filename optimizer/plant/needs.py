"""Which stock is needed, and so has a value.

A part is needed if it is within its buffer's normal level, or if the coming orders will use it
after the parts further down the line. Any other is worth nothing, so hoarding shows no profit.
Nor does working ahead, until the parts are used: the energy in stock counts at the mean price
only up to that of the normal levels, and at the lowest price beyond.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from optimizer.plant.memo import per_plant
from optimizer.plant.records import Floats, Order, Outlook, State
from optimizer.plant.values import charge_value, conversion_cost, input_cost, part_values
from petri.case.case import Plant

NEEDED_HOURS = 7 * 24
"""Orders that open this soon after a horizon count as coming."""


@per_plant
def usage(plant: Plant) -> Floats:
    """[b, d]: the parts of buffer b in a part of d, by the shortest route at its worst yield."""
    row = {name: i for i, name in enumerate(plant.buffers)}
    steps = [(row[move.source], row[move.target], 1.0) for move in plant.moves.values()]
    for unit in plant.equipment.values():
        for made, count in unit.gives.items():
            kept = count * max(unit.yield_floor * (1 - plant.buffers[made].scrap_share), 0.01)
            steps += [(row[taken], row[made], n / kept) for taken, n in unit.takes.items()]
    used = np.eye(len(row))
    while True:
        further = np.zeros_like(used)
        for source, target, parts in steps:
            further[:, target] = np.maximum(further[:, target], parts * used[:, source])
        if not further[used == 0].any():
            return used
        used = np.where(used > 0, used, further)


def wanted_parts(plant: Plant, orders: Iterable[Order], shipped: Mapping[str, float]) -> Floats:
    """What these orders can still take from each buffer."""
    wanted = dict.fromkeys(plant.buffers, 0.0)
    for order in orders:
        left = order.limit - shipped.get(order.name, 0)
        wanted[plant.products[order.product].buffer] += max(left, 0)
    return np.array(list(wanted.values()))


def stock_prices(outlook: Outlook) -> Floats:
    """The mean price of power, and the lowest at which the line can work."""
    is_open = np.any(list(outlook.available.values()), axis=0)
    mean = outlook.price.mean()
    return np.array([mean, outlook.price.min(where=is_open, initial=mean)])


class StockValue:
    """The worth of parts and charge, at `stock_prices`."""

    def __init__(self, plant: Plant, prices: Floats) -> None:
        self._plant, self._prices = plant, prices.tolist()
        self._per_part = [part_values(plant, price) for price in self._prices]
        self._values = np.array([list(values.values()) for values in self._per_part])
        self._normal = np.array([buffer.normal for buffer in plant.buffers.values()], float)
        stated = [buffer.value is not None for buffer in plant.buffers.values()]
        self._always = np.where(stated, np.inf, self._normal)
        self._most_premium = float((self._values[0] - self._values[1]) @ self._normal)
        self._usage = usage(plant)
        self._downstream = self._usage - np.eye(len(self._usage))
        row = {name: i for i, name in enumerate(plant.buffers)}
        self._outputs = {e: [row[b] for b in unit.gives] for e, unit in plant.equipment.items()}

    def of_product(self, product: str) -> float:
        return self._per_part[0][self._plant.products[product].buffer]

    def of(self, state: State, wanted: Floats) -> float:
        """`wanted` is what the coming orders can take from each buffer."""
        plant = self._plant
        parts = np.array([state.stock.get(name, 0) for name in plant.buffers], float)
        for name, lots in state.in_transfer.items():
            parts[list(plant.buffers).index(name)] += sum(count for _, count in lots)
        for_orders = self._usage @ wanted - self._downstream @ (parts - self._normal)
        needed = self._always + np.maximum(for_orders, 0)
        totals = self._values @ np.minimum(parts, needed)
        lacking = (parts < needed).tolist()
        for name, share_left in state.in_process.items():
            unit = plant.equipment[name]
            if not unit.continuous and any(lacking[row] for row in self._outputs[name]):
                totals += [
                    input_cost(unit.takes, values) + (1 - share_left) * conversion_cost(unit, price)
                    for values, price in zip(self._per_part, self._prices, strict=True)
                ]
        at_mean, at_lowest = totals.tolist()
        charge = charge_value(plant, self._prices[0]) * state.soc_kwh
        return min(at_mean, at_lowest + self._most_premium) + charge
