"""The first stage's revenue: orders, shortfall, and the weight of by-products."""

from collections.abc import Sequence
from typing import Any

from pyomo.core import Constraint, NonNegativeIntegers, NonNegativeReals, Set, Var

from petri.case.case import Plant

Model = Any


def sell_to_orders(model: Model, plant: Plant, counts: Sequence[int]) -> None:
    """A lane holds one order after another, and `untaken` is what the open one can still take.
    What it requires of that is `short`, at a price, from when it falls due until it closes."""
    given, each = model.given, zip(plant.products, counts, strict=True)
    model.lanes = Set(dimen=2, initialize=[(p, k) for p, count in each for k in range(count)])
    every = (model.lanes, model.steps)
    for name in ("newly_wanted", "still_open", "takes", "optional", "sale_price", "short_cost"):
        given.add_component(name, Var(*every))
    model.shipped, model.untaken, model.short = (
        Var(*every, within=NonNegativeReals) for _ in range(3)
    )
    for (*_, t), shipped in model.shipped.items():
        if plant.planner.whole_parts and t in model.hours:
            shipped.domain = NonNegativeIntegers

    def take(m: Model, p: str, k: int, t: int) -> Any:
        before = given.still_open[p, k, t] * m.untaken[p, k, t - 1] if t else 0
        return m.untaken[p, k, t] == before + given.newly_wanted[p, k, t] - m.shipped[p, k, t]

    model.taking = Constraint(*every, rule=take)
    model.in_window = Constraint(*every, rule=lambda m, *key: m.shipped[key] <= given.takes[key])
    model.ordered = Constraint(
        *every, rule=lambda m, *key: m.untaken[key] - m.short[key] <= given.optional[key]
    )
    model.costs += [
        given.short_cost[key] * model.short[key] - given.sale_price[key] * model.shipped[key]
        for key in model.shipped
    ]
    weight_by_products(model, plant)


def weight_by_products(model: Model, plant: Plant) -> None:
    """A by-product earns ζ times its price, where ζ follows the line's state (eq. 22)."""
    given = model.given
    by_products = [p for p, product in plant.products.items() if product.by_product]
    states = plant.product_structure.states if plant.planner.structure_ddu and by_products else {}
    model.states = Set(initialize=list(states) or ["any"])
    given.zeta = Var(model.states, model.steps)
    model.sold_in = Var(by_products, model.states, model.steps, within=NonNegativeReals)

    def lanes_of(p: str) -> list[int]:
        return [k for product, k in model.lanes if product == p]

    def split(m: Model, p: str, t: int) -> Any:
        shipped = sum(m.shipped[p, k, t] for k in lanes_of(p))
        return sum(m.sold_in[p, s, t] for s in m.states) == shipped

    def only_in_state(m: Model, p: str, s: str, t: int) -> Any:
        most = sum(given.takes[p, k, t] for k in lanes_of(p))
        return m.sold_in[p, s, t] <= most * m.in_state[s, t]

    model.sold_by_state = Constraint(by_products, model.steps, rule=split)
    if states:
        _find_line_state(model, {name: state.equipment for name, state in states.items()})
        model.sold_in_state = Constraint(by_products, model.states, model.steps, rule=only_in_state)
    model.costs += [
        plant.products[p].price * (1 - given.zeta[s, t]) * model.sold_in[p, s, t]
        for p, s, t in model.sold_in
    ]


def _find_line_state(model: Model, needs: dict[str, tuple[str, ...]]) -> None:
    """`in_state` is the time for which a state is the first whose options are all on. In an hour
    it is 0 or 1, with no binary of its own."""
    order = list(needs)
    model.in_state = Var(model.states, model.steps, within=NonNegativeReals)

    def if_all_on(m: Model, s: str, t: int) -> Any:
        so_far = sum(m.in_state[earlier, t] for earlier in order[: order.index(s) + 1])
        return so_far >= m.length[t] - sum(m.length[t] - m.hours_on[o, t] for o in needs[s])

    model.one_state = Constraint(
        model.steps, rule=lambda m, t: sum(m.in_state[s, t] for s in order) == m.length[t]
    )
    model.state_if_all_on = Constraint(order[:-1], model.steps, rule=if_all_on)
    model.state_only_if_on = Constraint(
        list(dict.fromkeys((s, o) for s in order for o in needs[s])),
        model.steps,
        rule=lambda m, s, o, t: m.in_state[s, t] <= m.hours_on[o, t],
    )
