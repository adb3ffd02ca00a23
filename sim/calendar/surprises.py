"""How far one world's prices and daily orders are from those of the case."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from optimizer.plant.records import Floats, Order, Outlook
from sim.calendar.sight import hourly_means


@dataclass(frozen=True)
class Surprises:
    prices: Floats | None
    """By hour from the start, the factor on the price of energy."""
    orders: Mapping[str, float]
    """By name, the factor on what it requires."""

    def __bool__(self) -> bool:
        return self.prices is not None or bool(self.orders)

    def on(self, outlook: Outlook) -> Outlook:
        """`outlook` begins at the start."""
        if self.prices is not None and outlook.tariff:
            steps = len(outlook.tariff) // len(outlook)
            price = outlook.tariff.energy_price * self.prices[: len(outlook)].repeat(steps)
            tariff = replace(outlook.tariff, energy_price=price)
            outlook = replace(
                outlook, tariff=tariff, price=hourly_means(tariff.import_price, steps)
            )
        if self.orders:
            outlook = replace(outlook, orders=tuple(map(self._order, outlook.orders)))
        return outlook

    def _order(self, order: Order) -> Order:
        """What customers take beside it stays as it was."""
        more = round(order.required * self.orders.get(order.name, 1)) - order.required
        return replace(order, required=order.required + more, limit=order.limit + more)
