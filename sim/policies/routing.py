"""The rule policy's standing choice of routes: the cheapest mix that has the capacity."""

from dataclasses import replace

import numpy as np

from optimizer.plant.records import Outlook
from optimizer.plant.values import conversion_cost
from optimizer.search.highs import Solver
from petri.case.case import Plant

USABLE_SHARE = 0.9
"""A sensible plant loads a workshop to this share of its hours before it opens another route."""


def route_mix(plant: Plant, outlook: Outlook) -> tuple[dict[str, float], set[str]]:
    """Parts an hour on each piece of equipment, and the products that are worth selling freely.

    It is a steady state: what a buffer gives out over the outlook, it also takes in.
    """
    solver, price = Solver(), float(outlook.price.mean())
    open_hours = {name: max(1, int(outlook.available[name].sum())) for name in plant.equipment}
    inflow: dict[str, dict[int, float]] = {name: {} for name in plant.buffers}

    def flow(cost: float, most: float, changes: list[tuple[str, float]]) -> int:
        column = solver.add_column(cost, most=most)
        for buffer, change in changes:
            inflow[buffer][column] = inflow[buffer].get(column, 0.0) + change
        return column

    made = {}
    for name, unit in plant.equipment.items():
        changes = [(buffer, -float(count)) for buffer, count in unit.takes.items()]
        outputs = [(buffer, count * unit.yield_mean) for buffer, count in unit.gives.items()]
        outputs += [(unit.defects_to, 1 - unit.yield_mean)] if unit.defects_to else []
        changes += [(b, parts * (1 - plant.buffers[b].scrap_share)) for b, parts in outputs]
        daily = np.inf if unit.max_hours_per_day is None else unit.max_hours_per_day
        hours = min(outlook.available[name].sum(), daily * np.ceil(len(outlook) / 24))
        made[name] = flow(conversion_cost(unit, price), hours * unit.parts_per_hour, changes)
    for supply in plant.supplies.values():
        most = (
            np.inf
            if supply.max_per_hour is None
            else supply.max_per_hour * max(open_hours.values())
        )
        flow(supply.price, most, [(supply.buffer, 1)])
    for move in plant.moves.values():
        flow(0, np.inf, [(move.source, -1), (move.target, 1)])
    for name, buffer in plant.buffers.items():
        if not plant.givers_to(name):
            flow(0, buffer.stock if len(plant.upstream_pool(name)) == 1 else 0, [(name, 1)])
    optional: dict[int, str] = {}
    for order in outlook.orders:
        opens = max(order.opens, 0)
        share = (min(order.due, len(outlook)) - opens) / (order.due - min(order.opens, opens))
        if order.due <= 0:
            order, share = replace(order, limit=order.required), 1.0
        sale = [(plant.products[order.product].buffer, -1.0)]
        flow(-10 * (order.price + order.shortfall_cost + 1), share * order.required, sale)
        optional[flow(-order.price, share * (order.limit - order.required), sale)] = order.product

    for terms in inflow.values():
        solver.add_row({column: -change for column, change in terms.items()}, most=0)
    for workshop in plant.workshops:
        if options := plant.options_of(workshop):
            units = {made[o]: plant.equipment[o] for o in options}
            hours_a_part = {c: 1 / (u.parts_per_hour * u.availability) for c, u in units.items()}
            solver.add_row(hours_a_part, most=USABLE_SHARE * max(open_hours[o] for o in options))
    solver.solve_or_fail("the rule's routes")
    parts = solver.values
    worthwhile = {product for column, product in optional.items() if parts[column] > 1e-6}
    return {name: parts[column] / open_hours[name] for name, column in made.items()}, worthwhile
