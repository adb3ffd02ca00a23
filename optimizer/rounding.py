"""A plan's schedule in whole parts, with its sales by product."""

import numpy as np

from optimizer.plant import Plant
from optimizer.records import Commitment, Outlook, Schedule


def whole_schedule(plant: Plant, outlook: Outlook, schedule: Schedule) -> Schedule:
    """Running totals are rounded, so that no option drifts from the plan by more than half a part."""
    hours = schedule.commitments
    quotas = {o: _whole([hour.quotas.get(o, 0.0) for hour in hours]) for o in plant.options}
    steered = {
        order.product for order in outlook.orders for hour in hours if order.name in hour.sales
    }
    sales = {
        product: _whole(
            [
                sum(hour.sales.get(o.name, 0.0) for o in outlook.orders if o.product == product)
                for hour in hours
            ]
        )
        for product in plant.products
        if product in steered
    }
    commitments = (
        Commitment(
            {o: quotas[o][h] for o in hour.quotas}, {p: parts[h] for p, parts in sales.items()}
        )
        for h, hour in enumerate(hours)
    )
    return Schedule(schedule.times, tuple(commitments))


def _whole(parts: list[float]) -> list[float]:
    return np.diff(np.floor(np.cumsum(parts) + 0.5 + 1e-4), prepend=0).tolist()
