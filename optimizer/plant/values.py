"""What stock and charge are worth: the cost of replacing them.

A part's standard cost is its materials, equipment time and energy along the cheapest route to
its buffer, at full rate and mean yield. Defective parts are worth nothing until reworked.
"""

import math

from optimizer.plant.memo import per_plant
from petri.case.case import Plant
from petri.case.line import Equipment


def conversion_cost(unit: Equipment, price_per_kwh: float) -> float:
    """Cost of putting one part through, at full rate."""
    energy_kwh = unit.kwh_per_part + unit.idle_kw / unit.parts_per_hour
    return unit.cost_per_part + max(price_per_kwh, 0.0) * energy_kwh


def start_and_stop_kwh(plant: Plant, unit: Equipment) -> float:
    """Of one run, with its workshop's warm-up and shut-down."""
    if (shop := plant.workshops.get(str(unit.workshop))) is None:
        return unit.startup_kwh
    kw_minutes = shop.warm_up_kw * shop.warm_up_minutes + shop.shut_down_kw * shop.shut_down_minutes
    return unit.startup_kwh + kw_minutes / 60


def charge_value(plant: Plant, price_per_kwh: float) -> float:
    """Worth of a stored kWh: the power that it replaces."""
    return max(price_per_kwh, 0.0) * plant.battery.discharge_efficiency


@per_plant
def part_values(plant: Plant, price_per_kwh: float) -> dict[str, float]:
    given = {name: b.value for name, b in plant.buffers.items() if b.value is not None}
    costs = dict.fromkeys(plant.buffers, math.inf)
    for supply in plant.supplies.values():
        costs[supply.buffer] = min(costs[supply.buffer], supply.price)
    while True:
        costs |= given
        _spread_costs(plant, costs, given, price_per_kwh)
        # Pallets and stock that nothing makes have no cost, and must not hide that of the rest.
        free = _first_unpriced_input(plant, costs)
        if free is None:
            break
        given[free] = 0.0
    values = {name: cost if cost < math.inf else 0.0 for name, cost in costs.items()}
    for name, product in plant.products.items():
        if product.price and plant.is_end_product(name) and product.buffer not in given:
            values[product.buffer] = min(values[product.buffer], product.price)
    return values


def input_cost(takes: dict[str, int], values: dict[str, float]) -> float:
    return sum(count * values[buffer] for buffer, count in takes.items())


def _spread_costs(
    plant: Plant, costs: dict[str, float], given: dict[str, float], price_per_kwh: float
) -> None:
    """Bellman-Ford, over equipment and moves."""
    routes = [({move.source: 1}, 0.0, 1.0, [move.target]) for move in plant.moves.values()]
    for unit in plant.equipment.values():
        outputs = [buffer for buffer in unit.gives if buffer not in given]
        if good_parts := unit.yield_mean * sum(unit.gives[buffer] for buffer in outputs):
            routes.append((unit.takes, conversion_cost(unit, price_per_kwh), good_parts, outputs))
    for _ in plant.buffers:
        before = dict(costs)
        for takes, conversion, good_parts, outputs in routes:
            cost = (input_cost(takes, costs) + conversion) / good_parts
            for buffer in outputs:
                if cost < costs[buffer] and buffer not in given:
                    costs[buffer] = cost
        if costs == before:
            return


def _first_unpriced_input(plant: Plant, costs: dict[str, float]) -> str | None:
    """Prefer one that nothing makes, then one taken beside a priced input, as a pallet is."""
    candidates = [
        (
            bool(plant.givers_to(buffer)) or len(plant.upstream_pool(buffer)) > 1,
            all(costs[other] == math.inf for other in unit.takes),
            not plant.buffers[buffer].stock,
            buffer,
        )
        for unit in plant.equipment.values()
        for buffer in unit.takes
        if costs[buffer] == math.inf and buffer not in plant.defect_buffers
    ]
    return min(candidates, key=lambda candidate: candidate[:3])[3] if candidates else None
