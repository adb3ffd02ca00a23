"""What a plant sells: products, with their daily orders, and dated orders."""

from typing import Annotated

from pydantic import Field

from petri.case.clock import DAYS, Days, Time
from petri.case.record import Amount, Count, Record

LateHours = Annotated[int, Field(ge=1, le=8760)]


class Product(Record):
    """Parts that are sold."""

    buffer: str
    """Where they are shipped from."""
    id: str | None = None
    """Id of its transition in the net."""
    price: Amount = 0.0
    """Revenue of a part. Leave it out to meet the orders at least cost."""
    shortfall_cost: Amount = 0.0
    """Cost of each part that an order is short when due, beside the lost sale. If it is 0,
    orders are met even at a loss."""
    late_cost_per_hour: Amount | None = None
    """Cost of each part for each hour that it is overdue. If left out, an order may not be late."""
    max_late_hours: LateHours = 168
    """How long an order may be late. What is then missing is short."""
    by_product: bool = False
    """Whether plans weight its revenue by ζ (eqs. 18-22)."""
    order_per_day: Count = 0
    """Parts due by each midnight."""
    max_per_day: Count | None = None
    """Most that customers take in a day, the daily order included; that order if left out."""
    days: Days = DAYS
    """Weekdays on which these two apply. They do not on holidays."""


class DatedOrder(Record):
    """One order, beside the daily ones."""

    product: str
    """What is ordered."""
    quantity: Count
    """Parts."""
    due: Time
    """When it must have been shipped. A date alone means the start of that day."""
    earliest: Time | None = None
    """Nothing is shipped before this time."""
    price: Amount | None = None
    """Revenue of a part; the product's if left out."""
    late_cost_per_hour: Amount | None = None
    """Cost of each part for each hour that it is overdue; the product's if left out. With one,
    `due` may lie before the start."""
    max_late_hours: LateHours | None = None
    """How long it may be late, from the start if it is overdue; the product's if left out."""
