"""Checks across the keys of batch plants: states, changeovers, late orders and jobs in process."""

from collections.abc import Iterator

from petri.case.case import Case
from petri.errors import suggest
from sim.inputs.case.faults import Fault, shown
from sim.inputs.case.keys import Key

_NO_LATE_COST = "is set, but late_cost_per_hour is not, so no order may be late. Give it, or 0."


def batch_faults(case: Case) -> Iterator[Fault]:
    for check in (_workshops, _lateness, _opening_workshops, _opening_jobs):
        yield from check(case)


def _workshops(case: Case) -> Iterator[Fault]:
    for name, workshop in case.workshops.items():
        for phase in ("warm_up", "shut_down"):
            if getattr(workshop, f"{phase}_kw") and not getattr(workshop, f"{phase}_minutes"):
                text = f"is set, but {phase}_minutes is 0, so it would never be drawn. Give both."
                yield Fault(("workshops", name, f"{phase}_kw"), text)
        key, table = ("workshops", name, "changeover_minutes"), workshop.changeover_minutes
        for before, row in table.items() if isinstance(table, dict) else ():
            for option in (before, *row):
                yield from _own_option(case, key, name, option)
            if row.get(before):
                text = f"is {shown(row[before])}, but to stay on an option is no change. Remove it."
                yield Fault((*key, before, before), text)


def _own_option(case: Case, key: Key, workshop: str, option: str) -> Iterator[Fault]:
    if option not in (options := case.options_of(workshop)):
        text = f"names {shown(option)}, which is not an option of {workshop}."
        yield Fault(key, f"{text} {suggest(option, options)}")


def _lateness(case: Case) -> Iterator[Fault]:
    for name, product in case.products.items():
        orders = [order for order in case.orders.values() if order.product == name]
        costs = {product.late_cost_per_hour, *(order.late_cost_per_hour for order in orders)}
        usual_hours = type(product).model_fields["max_late_hours"].default
        if product.max_late_hours != usual_hours and costs == {None}:
            yield Fault(("products", name, "max_late_hours"), _NO_LATE_COST)
    for name, order in case.orders.items():
        sold = case.products.get(order.product)
        costs = {order.late_cost_per_hour, sold.late_cost_per_hour if sold else 0}
        if order.max_late_hours and costs == {None}:
            yield Fault(("orders", name, "max_late_hours"), _NO_LATE_COST)


def _opening_workshops(case: Case) -> Iterator[Fault]:
    """A workshop that has no states or changeovers needs neither key, and is unharmed by them."""
    at_work = [o for o in (*case.state.running, *case.state.minutes_left) if o in case.equipment]
    for workshop, option in case.state.set_up_for.items():
        key = ("state", "set_up_for", workshop)
        if workshop in case.workshops:
            yield from _own_option(case, key, workshop, option)
        for other in at_work:
            if other != option and case.equipment[other].workshop == workshop:
                yield Fault(key, f"is {shown(option)}, but {other} is at work there.")


def _opening_jobs(case: Case) -> Iterator[Fault]:
    for name, minutes in case.state.minutes_left.items():
        key, unit = ("state", "minutes_left", name), case.equipment.get(name)
        if unit and unit.continuous:
            yield Fault(key, "is set, but a continuous machine holds no part. Remove it.")
        elif unit and minutes > (cycle := 60 / unit.parts_per_hour) * (1 + 1e-6):
            yield Fault(key, f"is {shown(minutes)}, but a whole part takes {cycle:.6g} minutes.")
