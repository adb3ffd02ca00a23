"""Did the plant earn what a plan promised?

A plan's upper bound is its worst-case cost net of revenue, so minus that bound is a promised
profit over its horizon. It is set beside what the closed loop earned in the same hours.
"""

from optimizer.plan import Plan
from optimizer.plant.needs import StockValue, stock_prices
from optimizer.plant.records import State
from optimizer.promise import deferred_margin
from sim.calendar.prepare import Inputs
from sim.ledger import Hour


class Promise:
    """One plan's promise, and the profit so far, counted as that plan's bounds count it."""

    def __init__(self, inputs: Inputs, first: int, opening: State, plan: Plan) -> None:
        outlook = inputs.known_at(first)
        assert plan.upper_bound is not None
        self.end, self.promised = first + len(outlook), -plan.upper_bound
        self._hours, self._books = len(outlook), StockValue(inputs.case, stock_prices(outlook))
        self.realised = sum(
            opening.shipped.get(order.name, 0) * deferred_margin(self._books, order, self._hours)
            for order in outlook.orders
            if order.due <= len(outlook)
        )

    def add(self, hour: Hour) -> None:
        """An order's margin belongs to the horizon in which it falls due."""
        ahead = sum(
            parts * deferred_margin(self._books, order, self._hours)
            for order, parts in hour.output.delivered.items()
            if order.due > self.end
        )
        self.realised += hour.profit - ahead


class BoundCheck:
    """Follows the plans made in the first counted hour and at each midnight."""

    def __init__(self, inputs: Inputs, first_counted: int) -> None:
        self._inputs, self._first_counted = inputs, first_counted
        self._open: list[Promise] = []
        self.margins: list[float] = []
        """Realised less promised profit, for each plan whose horizon has ended."""

    def add(self, now: int, opening: State, hour: Hour) -> None:
        plan = hour.planning and hour.planning.plan
        if (
            plan
            and plan.upper_bound is not None
            and (now == self._first_counted or not hour.time.hour)
        ):
            self._open.append(Promise(self._inputs, now, opening, plan))
        for promise in self._open:
            promise.add(hour)
        if self._open and self._open[0].end == now + 1:
            ended = self._open.pop(0)
            self.margins.append(ended.realised - ended.promised)
