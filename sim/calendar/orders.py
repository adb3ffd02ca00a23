"""A case's daily and dated orders, as windows of hours counted from its start."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from math import ceil, floor

import numpy as np

from optimizer.plant.records import Order, daily_order_name
from petri.case.case import Case
from petri.case.clock import DAYS, HOUR, consecutive_hours
from petri.case.sales import DatedOrder
from sim.calendar.open_hours import worked_shares

_LONGEST_COUNTED_HOURS = 20_000


def orders_in(case: Case, times: Sequence[datetime]) -> tuple[Order, ...]:
    return (*_daily_orders(case, times), *_dated_orders(case, len(times)))


def due_by(case: Case, order: Order, hour: int) -> Order:
    """The order, or if it is due later, the part of it that these hours should make.

    One that may be late closes when it would have.
    """
    if order.due <= hour:
        return order
    share = _worked_share(case, range(max(order.opens, 0), order.due), range(hour))
    late_hours = order.late_hours and order.closes - hour
    return replace(_scaled(order, share), due=hour, late_hours=late_hours)


def _daily_orders(case: Case, times: Sequence[datetime]) -> Iterator[Order]:
    for day in dict.fromkeys(moment.date() for moment in times):
        midnight = datetime.combine(day, time())
        opens, due = (ceil(case.hour_of(midnight + timedelta(days=n))) for n in (0, 1))
        for name, product in case.products.items():
            limit = product.order_per_day if product.max_per_day is None else product.max_per_day
            if not limit or DAYS[day.weekday()] not in product.days or day in case.holidays:
                continue
            terms = (product.order_per_day, limit, product.price, product.shortfall_cost)
            order = Order(daily_order_name(name, day), name, opens, due, *terms)
            order = _with_lateness(order, product.late_cost_per_hour, product.max_late_hours)
            if opens < 0 and name not in case.state.shipped_today:
                share = _worked_share(case, range(opens, due), range(due))
                order = replace(_scaled(order, share), opens=0)
            yield order


def _dated_orders(case: Case, hours: int) -> Iterator[Order]:
    """A part of an hour counts against the plant, but every order keeps one hour."""
    for name, order in case.orders.items():
        product, due = case.products[order.product], floor(case.hour_of(order.due))
        opens = min(ceil(case.hour_of(order.earliest)), due - 1) if order.earliest else 0
        price = product.price if order.price is None else order.price
        terms = (order.quantity, order.quantity, price, product.shortfall_cost)
        dated = _with_lateness(
            Order(name, order.product, min(opens, due - 1), due, *terms),
            late_cost_of(case, order),
            order.max_late_hours or product.max_late_hours,
        )
        if dated.closes > 0 and opens < hours:
            yield dated


def late_cost_of(case: Case, order: DatedOrder) -> float | None:
    own = order.late_cost_per_hour
    return case.products[order.product].late_cost_per_hour if own is None else own


def _with_lateness(order: Order, cost: float | None, hours: int) -> Order:
    """An order that is overdue at the start has its `hours` from then."""
    if cost is None or not order.required:
        return order
    return replace(order, late_cost=cost, late_hours=hours + max(-order.due, 0))


def _worked_share(case: Case, whole: range, part: range) -> float:
    """The share of the working hours in `whole` that lies in `part`."""
    counted, start = whole[:_LONGEST_COUNTED_HOURS], case.local(case.start)
    first = case.local(start.astimezone(UTC) + counted[0] * HOUR)
    worked = worked_shares(case, consecutive_hours(first, len(counted)))
    share = np.average([hour in part for hour in counted], weights=worked if any(worked) else None)
    return float(share) * len(counted) / len(whole)


def _scaled(order: Order, share: float) -> Order:
    return replace(order, required=round(share * order.required), limit=round(share * order.limit))
