"""A plan's schedule in whole parts, with its sales by product."""

import math

import numpy as np

from optimizer.plant.records import Commitment, Order, Outlook, Schedule
from petri.case.case import Plant


def whole_schedule(plant: Plant, outlook: Outlook, schedule: Schedule) -> Schedule:
    """Running totals are rounded, so that no option drifts from the plan by over half a part."""
    hours = schedule.commitments
    quotas = {o: _whole([hour.quotas.get(o, 0.0) for hour in hours]) for o in plant.options}
    orders = {p: [order for order in outlook.orders if order.product == p] for p in plant.products}
    sales = {
        product: _whole_sales(own, hours)
        for product, own in orders.items()
        if any(order.name in hour.sales for order in own for hour in hours)
    }
    commitments = (
        Commitment(
            {o: quotas[o][h] for o in hour.quotas},
            {p: parts[h] for p, parts in sales.items()},
            hour.warm,
        )
        for h, hour in enumerate(hours)
    )
    return Schedule(schedule.times, tuple(commitments))


def _whole_sales(orders: list[Order], hours: tuple[Commitment, ...]) -> list[float]:
    """An order's last hour has no ceiling, so that parts which came late still go to it."""
    parts = _whole([sum(hour.sales.get(order.name, 0.0) for order in orders) for hour in hours])
    last_hours = {h - 1 for order in orders if order.required for h in (order.due, order.closes)}
    return [math.inf if h in last_hours else sold for h, sold in enumerate(parts)]


def _whole(parts: list[float]) -> list[float]:
    return np.diff(np.floor(np.cumsum(parts) + 0.5 + 1e-4), prepend=0).tolist()
