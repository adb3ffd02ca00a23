"""The loading dock: which open order a finished part goes to."""

import math
from collections import Counter
from collections.abc import Callable, Mapping

from optimizer.plant.records import Order
from petri.marking import Firer
from sim.calendar.prepare import Inputs

ByOrder = dict[Order, int]


class Shipping:
    def __init__(self, inputs: Inputs, ship: Mapping[str, Firer]) -> None:
        plant, orders, self._ship = inputs.case, inputs.outlook.orders, ship
        self._true_due = inputs.true_due
        self._end_products = {name for name in plant.products if plant.is_end_product(name)}
        self._coming = sorted(orders, key=lambda order: -order.opens)
        self._open: list[Order] = []
        self._allowed: dict[str, float] = {}
        self._whole_parts = WholeParts()
        self.shipped: Counter[str] = Counter(inputs.opening.shipped)
        """By the name of each open order."""
        self._this_hour: Counter[Order] = Counter()
        self._hour = 0
        self._overdue: dict[Order, int] = {}

    def open_hour(self, hour: int, sales: Mapping[str, float]) -> None:
        while self._coming and self._coming[-1].opens <= hour:
            self._open.append(self._coming.pop())
            self._open.sort(key=lambda order: (order.due, self._true_due.get(order.name, 0)))
        self._hour = hour
        self._overdue = {o: n for o in self._open if o.due <= hour and (n := self._missing(o))}
        product_of = {order.name: order.product for order in self._open}
        self._allowed = {
            key: self._whole_parts.round(product_of.get(key, key), parts)
            for key, parts in sales.items()
        }

    def shipper(self, product: str) -> Callable[[], bool]:
        """A function that ships one part, if the product has one and an order for it."""

        def ship_one() -> bool:
            order = self.next_order(product)
            if order is None or not self._ship[product]():
                return False
            self.shipped[order.name] += 1
            self._this_hour[order] += 1
            for key in (product, order.name):
                if key in self._allowed:
                    self._allowed[key] -= 1
            return True

        return ship_one

    def close_hour(self, hour: int) -> tuple[ByOrder, ByOrder, ByOrder, ByOrder]:
        """The hour's `delivered`, `short`, `fell_due` and `overdue`, as `Output` has them."""
        fell_due = {o: self._missing(o) for o in self._open if o.due == hour + 1}
        short = {o: self._missing(o) for o in self._open if o.closes <= hour + 1}
        for order in short:
            self._open.remove(order)
            self.shipped.pop(order.name, None)
        delivered, self._this_hour = dict(self._this_hour), Counter()
        return delivered, short, fell_due if hour else self._overdue | fell_due, self._overdue

    def _missing(self, order: Order) -> int:
        return max(order.required - self.shipped[order.name], 0)

    def next_order(self, product: str) -> Order | None:
        """What is required comes before what is optional, and then the earliest due."""
        allowed, optional = self._allowed, None
        if allowed.get(product, 1) < 1:
            return None
        for order in self._open:
            if order.product != product or allowed.get(order.name, 1) < 1:
                continue
            shipped = self.shipped[order.name]
            if shipped < order.required:
                return order
            sells_more = (
                product in self._end_products or product in allowed or order.name in allowed
            )
            if optional is None and sells_more and shipped < order.limit and self._hour < order.due:
                optional = order
        return optional


class WholeParts:
    """Rounds amounts to whole parts, and carries each remainder to that name's next amount."""

    def __init__(self) -> None:
        self._remainder: dict[str, float] = {}

    def round(self, name: str, parts: float) -> float:
        if parts == math.inf or not parts % 1:
            return parts
        owed = parts + self._remainder.get(name, 0.0)
        whole = math.floor(owed + 0.5)
        self._remainder[name] = owed - whole
        return whole
