"""Did the plant earn what a plan promised?

A plan's upper bound is its worst-case cost net of revenue, so minus that bound is a promised
profit over its horizon. It is set beside what the closed loop earned in the same hours.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from optimizer.plan import Plan
from optimizer.plant.metering import tariff_of
from optimizer.plant.needs import StockValue, stock_prices
from optimizer.plant.records import State
from optimizer.promise import deferred_margin
from optimizer.recourse.stage import BUDGET_PERIOD_HOURS, SecondStage
from sim.calendar.prepare import Inputs
from sim.calendar.sight import hourly_means
from sim.ledger import Hour
from sim.world import true_case

_NOISE = 1e-6


class Outcome(NamedTuple):
    margin: float
    """Realised less promised profit."""
    is_kept: bool
    is_inside: bool
    """Whether those hours lay inside the case's uncertainty set."""


class Promise:
    """One plan's promise, and the hours since."""

    def __init__(self, inputs: Inputs, first: int, opening: State, plan: Plan) -> None:
        assert plan.upper_bound is not None
        self._inputs, self._first, self._opening = inputs, first, opening
        self._outlook, self._promised = inputs.known_at(first), -plan.upper_bound
        self.end, self.hours = first + len(self._outlook), list[Hour]()

    def outcome(self) -> Outcome:
        margin = self._realised() - self._promised
        is_kept = margin >= -_NOISE * max(1.0, abs(self._promised))
        return Outcome(margin, is_kept, self._site_is_inside() and self._line_is_inside())

    def _realised(self) -> float:
        """Stock counts at the horizon's prices, and an order's margin when it falls due."""
        inputs, hours, closing = self._inputs, len(self.hours), self.hours[-1].closing
        books, opening = StockValue(inputs.case, stock_prices(self._outlook)), self._opening
        total = sum(hour.profit - hour.stock_change for hour in self.hours)
        total += books.of(closing, inputs.wanted_at(self.end, closing))
        total -= books.of(opening, inputs.wanted_at(self._first, opening))
        for order in (o for o in self._outlook.orders if o.due <= hours):
            total += opening.shipped.get(order.name, 0) * deferred_margin(books, order, hours)
        return total - sum(
            parts * deferred_margin(books, order, hours)
            for hour in self.hours
            for order, parts in hour.output.delivered.items()
            if order.due > self.end
        )

    def _site_is_inside(self) -> bool:
        """PV and expectation kept to their budgets, and prices and base load to the forecast."""
        case, outlook = self._inputs.case, self._outlook
        robust = case.planner.model_copy(update={"robust": True, "regulation_ddu": True})
        stage = SecondStage.of(case.model_copy(update={"planner": robust}), self._opening, outlook)
        moves, steps, factor = [], stage.steps, true_case(case).regulation.draw_coefficient
        tariff = tariff_of(case, outlook)
        prices = hourly_means(tariff.energy_price + tariff.fee, steps)
        for h, hour in enumerate(self.hours):
            site, first = hour.energy.total, hour.energy.intervals[0]
            base_kwh = site.load_kwh - site.spilled_kwh - sum(hour.output.interval_load_kwh)
            if max(base_kwh - outlook.base_load_kwh[h], abs(site.price - prices[h])) > _NOISE:
                return False
            expected_kwh = first.expectation_kwh + factor * first.grid_kwh
            moves.append(stage.move_of(h * steps, first.pv_available_kwh, expected_kwh))
        shares = abs(np.array(moves))
        if not (case.regulation.cost_per_kwh or case.regulation.band_kw is not None):
            shares[:, 1] = 0
        used = np.add.reduceat(shares, range(0, len(shares), BUDGET_PERIOD_HOURS))
        budgets = np.array([stage.pv_budget, stage.swing_budget])
        return bool((shares <= 1 + _NOISE).all() and (used <= budgets + _NOISE).all())

    def _line_is_inside(self) -> bool:
        """Nothing broke down unforeseen, yields kept to their floors, and no order changed."""
        case, good, finished = self._inputs.case, Counter[str](), Counter[str]()
        required = {order.name: order.required for order in self._outlook.orders}
        for output in (hour.output for hour in self.hours):
            down = {stop.equipment for stop in output.stoppages if stop.cause == "broken"}
            changed = (o.required != required.get(o.name, o.required) for o in output.fell_due)
            if down - self._opening.outage_hours.keys() or any(changed):
                return False
            good.update(output.good)
            finished.update(output.good)
            finished.update(output.defective)
        floors = {name: unit.yield_floor for name, unit in case.equipment.items()}
        return all(good[name] >= floors[name] * parts - _NOISE for name, parts in finished.items())


class BoundCheck:
    """Follows the promises that the policy sets out to keep."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._open: Promise | None = None
        self.outcomes: list[Outcome] = []
        """Of each whose horizon has ended."""

    def add(self, now: int, opening: State, hour: Hour) -> None:
        if hour.planning and hour.planning.is_promised and hour.planning.plan:
            self._open = Promise(self._inputs, now, opening, hour.planning.plan)
        if promise := self._open:
            promise.hours.append(hour)
            if promise.end == now + 1:
                self.outcomes.append(promise.outcome())
                self._open = None
