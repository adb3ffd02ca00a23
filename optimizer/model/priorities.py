"""What a plan cares about beside money, as costs that rank its aims.

Orders come first, then safety stock, and then money. Last come costs so small that they only break
ties. None of them is booked, and none depends on the selling price of a product that pays.
"""

from collections import Counter
from functools import cached_property

import numpy as np

from optimizer.model.situation import Situation
from optimizer.plant.memo import per_plant
from optimizer.plant.needs import usage
from optimizer.plant.records import Floats, Order
from optimizer.plant.timing import longest_changeover_h
from optimizer.plant.values import conversion_cost, part_values, start_and_stop_kwh
from petri.case.case import Plant

TIE = 1e-4
"""The share of a part's cost that breaks a tie, such as between making it today or tomorrow. It
is of the whole part, and must stay far below what one step can save by its timing."""
_LATER = 0.98
_FIRM = 100.0
"""A part missing from a firm level costs this many times its making."""


class Priorities:
    """Arrays have a value for each buffer."""

    def __init__(self, situation: Situation) -> None:
        self._situation, self._plant = situation, situation.plant
        plant = situation.plant
        self._highest_price = max(situation.sight.price.max(), 0.0) + plant.regulation.cost_per_kwh
        self._row = {name: i for i, name in enumerate(plant.buffers)}
        free, one = _costs_of_making(plant)
        self.energy_kwh: Floats = np.maximum(one - free, 0)
        """In a part, from the raw materials on."""
        self.dearest_energy: Floats = self._highest_price * self.energy_kwh
        self.dearest: Floats = free + self.dearest_energy + 1e-3
        """The most that a part costs to make, at full rate. It is never quite nothing."""
        self._peak_cost: Floats = situation.peaks.price_per_kw[:, 0].sum() * self.energy_kwh
        """Of making one more part in an hour."""

    def waiting_cost(self, order: Order) -> float:
        """Of shipping a part an hour later. Other things equal, an open order is served soon."""
        row = self._row[self._plant.products[order.product].buffer]
        return 0.0 if self._situation.stands_alone else TIE / 96 * self.dearest[row]

    def short_cost(self, order: Order) -> float:
        """Of two like orders, that of the horizon is served."""
        cost = self._insisting(order)
        return cost if order.closes <= self._situation.hours else cost * _LATER

    def loss(self, order: Order) -> float:
        """Of a part that is missing when due. For one that may be late, or has no price, that is
        what it takes to put the order first."""
        if order.late_hours or not order.price:
            return self._insisting(order) + order.late_cost
        return order.price + order.shortfall_cost

    def _insisting(self, order: Order) -> float:
        """The stated cost of a missing part, and what it takes to put the order first.

        An order that pays, or that states no such cost, is worth a run of the whole line for its
        last part. A peak serves every order that is in sight, so no one order must earn it.
        """
        row, worth = self._row[self._plant.products[order.product].buffer], order.price
        worth += order.shortfall_cost
        peak, others = self._peak_cost[row], self._orders_in_sight[order.product] - 1
        if order.shortfall_cost and worth < self.dearest[row]:
            return order.shortfall_cost + min(peak, worth * others)
        extra = self._one_run[row] + (min(peak, worth * others) if order.shortfall_cost else peak)
        if self._plant.grid.import_limit_kw is not None and self.energy_kwh[row]:
            # The import limit still comes before the order.
            overload = 0.9 * self._plant.grid.overload_cost_per_kwh * self.energy_kwh[row]
            extra = min(extra, overload - worth)
        return order.shortfall_cost + float(max(extra, 2 * self.dearest[row] - worth, 0))

    @cached_property
    def firm_cost(self) -> Floats:
        """Of a part missing from safety stock for an hour, or from a lone plan's closing stock."""
        if self._situation.firm_levels:
            return _FIRM * self.dearest + self._one_run + self._peak_cost
        return self.dearest_energy / self._situation.hours + TIE * self.dearest

    @cached_property
    def reserve_cost(self) -> Floats:
        """Of a part missing from a normal level. It is enough to make the part, at any hour."""
        return 1.05 * self.dearest

    @cached_property
    def hour_costs(self) -> Floats:
        """Of an hour of each option at full rate, at the dearest price."""
        units = (self._plant.equipment[option] for option in self._plant.options)
        return np.array(
            [u.parts_per_hour * (conversion_cost(u, self._highest_price) + 1e-3) for u in units]
        )

    @cached_property
    def usage(self) -> Floats:
        return usage(self._plant)

    @cached_property
    def _one_run(self) -> Floats:
        """The cost of the shortest run of every workshop that a buffer's parts pass through."""
        plant, total = self._plant, 2 * self.dearest
        for rows in plant.option_rows:
            costs = [np.zeros(len(self._row))]
            for row in rows:
                unit = plant.equipment[plant.options[row]]
                parts = max(unit.min_load * unit.parts_per_hour, unit.is_long_job)
                made = sum(n * self.dearest[self._row[b]] for b, n in unit.gives.items())
                cost = unit.startup_cost + self._highest_price * start_and_stop_kwh(plant, unit)
                cost += unit.min_run_hours * (parts * made + self._highest_price * unit.idle_kw)
                cost += self._highest_price * unit.idle_kw * longest_changeover_h(plant, unit)
                costs += [cost * (self.usage[self._row[b]] > 0) for b in unit.gives]
            total = total + np.max(costs, axis=0)
        return total

    @cached_property
    def _orders_in_sight(self) -> Counter[str]:
        return Counter(order.product for order in self._situation.orders)


@per_plant
def _costs_of_making(plant: Plant) -> tuple[Floats, Floats]:
    """By buffer, with power at 0 and at 1, and whatever the part is said to be worth."""
    unvalued = {b: buffer.model_copy(update={"value": None}) for b, buffer in plant.buffers.items()}
    at_cost = plant.model_copy(update={"buffers": unvalued, "products": {}})
    free, one = (np.array(list(part_values(at_cost, price).values())) for price in (0.0, 1.0))
    return free, one
