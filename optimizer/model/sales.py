"""The first stage's revenue: orders, shortfall, and the weight of by-products."""

from collections.abc import Sequence
from typing import Any

from pyomo.core import Constraint, NonNegativeReals, Set, Var

from petri.case.case import Plant

Model = Any


def sell_to_orders(model: Model, plant: Plant, counts: Sequence[int], parts: Any) -> None:
    """Each order takes parts in its own hours. One that cannot be met is short, at a price."""
    given = model.given
    model.slots = slots = per_product(plant, counts)
    given.order_takes = Var(slots, model.hours)
    given.delay_cost = Var(slots, model.hours)
    for name in ("required", "sold_limit", "price", "short_cost"):
        given.add_component(name, Var(slots))
    model.shipped = Var(slots, model.hours, within=parts)
    model.sold = Var(slots, within=NonNegativeReals)
    model.short = Var(slots, within=NonNegativeReals)

    def total(m: Model, p: str, i: int) -> Any:
        return sum(m.shipped[p, i, h] for h in m.hours) == m.sold[p, i]

    model.in_window = Constraint(
        slots, model.hours, rule=lambda m, *key: m.shipped[key] <= given.order_takes[key]
    )
    model.shipped_in_all = Constraint(slots, rule=total)
    model.wanted = Constraint(slots, rule=lambda m, *j: m.sold[j] <= given.sold_limit[j])
    model.ordered = Constraint(
        slots, rule=lambda m, *j: m.sold[j] + m.short[j] >= given.required[j]
    )
    model.costs += [
        given.short_cost[j] * model.short[j] - given.price[j] * model.sold[j] for j in slots
    ]
    model.costs += [given.delay_cost[key] * model.shipped[key] for key in model.shipped]
    weight_by_products(model, plant)


def per_product(plant: Plant, counts: Sequence[int]) -> Any:
    """A set of (product, number)."""
    each = zip(plant.products, counts, strict=False)
    return Set(dimen=2, initialize=[(p, i) for p, count in each for i in range(count)])


def weight_by_products(model: Model, plant: Plant) -> None:
    """A by-product earns ζ times its price, where ζ follows the line's state (eq. 22)."""
    given = model.given
    by_products = [p for p, product in plant.products.items() if product.by_product]
    states = plant.product_structure.states if plant.planner.structure_ddu and by_products else {}
    model.states = Set(initialize=list(states) or ["any"])
    given.zeta = Var(model.states, model.hours)
    model.sold_in = Var(by_products, model.states, model.hours, within=NonNegativeReals)

    def slots_of(p: str) -> list[int]:
        return [i for product, i in model.slots if product == p]

    def split(m: Model, p: str, h: int) -> Any:
        shipped = sum(m.shipped[p, i, h] for i in slots_of(p))
        return sum(m.sold_in[p, s, h] for s in m.states) == shipped

    def only_in_state(m: Model, p: str, s: str, h: int) -> Any:
        most = sum(given.order_takes[p, i, h] for i in slots_of(p))
        return m.sold_in[p, s, h] <= most * m.in_state[s, h]

    model.sold_by_state = Constraint(by_products, model.hours, rule=split)
    if states:
        _find_line_state(model, {name: state.equipment for name, state in states.items()})
        model.sold_in_state = Constraint(by_products, model.states, model.hours, rule=only_in_state)
    model.costs += [
        plant.products[p].price * (1 - given.zeta[s, h]) * model.sold_in[p, s, h]
        for p, s, h in model.sold_in
    ]


def _find_line_state(model: Model, needs: dict[str, tuple[str, ...]]) -> None:
    """`in_state` is 1 for the first state whose options are all on, with no binary of its own."""
    order = list(needs)
    model.in_state = Var(model.states, model.hours, within=NonNegativeReals)

    def if_all_on(m: Model, s: str, h: int) -> Any:
        so_far = sum(m.in_state[earlier, h] for earlier in order[: order.index(s) + 1])
        return so_far >= 1 - sum(1 - m.on[o, h] for o in needs[s])

    model.one_state = Constraint(
        model.hours, rule=lambda m, h: sum(m.in_state[s, h] for s in order) == 1
    )
    model.state_if_all_on = Constraint(order[:-1], model.hours, rule=if_all_on)
    model.state_only_if_on = Constraint(
        list(dict.fromkeys((s, o) for s in order for o in needs[s])),
        model.hours,
        rule=lambda m, s, o, h: m.in_state[s, h] <= m.on[o, h],
    )
