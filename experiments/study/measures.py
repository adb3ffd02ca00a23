"""What is kept of one replication. None of it is a timing, so it repeats exactly."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from statistics import fmean, median

import numpy as np

from experiments.study.arm import Arm
from experiments.study.bounds import BoundCheck
from experiments.workers.tasks import Record
from optimizer.plant.needs import StockValue
from optimizer.plant.records import Floats, State
from optimizer.plant.tariff import Billing
from petri.case.case import Case
from petri.case.clock import consecutive_hours
from sim.calendar.prepare import Inputs
from sim.ledger import Hour, Totals

Measures = dict[str, float | None]


def replicate(arm: Arm, seed: int, replication: int) -> Record:
    return measure(arm.inputs, arm.simulate(seed, replication), arm.warmup_hours)


def main_product(case: Case) -> str | None:
    """Of those that are no by-product, the one with the dearest daily order, else the first."""
    ranks = {
        name: (not product.by_product, product.price * product.order_per_day)
        for name, product in case.products.items()
    }
    return max(ranks, key=ranks.__getitem__, default=None)


def stock_gain(inputs: Inputs, opening: State, closing: State, first: int, prices: Floats) -> float:
    """The change in the value of stock and charge from hour `first` to the end of the run."""
    value = StockValue(inputs.case, prices)
    before = value.of(opening, inputs.wanted_at(first, opening))
    return value.of(closing, inputs.wanted_at(inputs.hours, closing)) - before


def power_in_stock(inputs: Inputs, opening: State, closing: State, first: int = 0) -> float:
    """The share of the stock change that is power: in parts and charge, at the run's mean price."""
    gains = [
        stock_gain(inputs, opening, closing, first, p) for p in (inputs.prices, 0 * inputs.prices)
    ]
    return gains[0] - gains[1]


def measure(inputs: Inputs, hours: Iterable[Hour], warmup_hours: int = 0) -> Record:
    """The measures of the hours after the warm-up, and those of each whole day among them."""
    tally, opening = _Tally(inputs, warmup_hours), inputs.opening
    for now, hour in enumerate(hours):
        if now >= warmup_hours:
            tally.add(now, opening, hour)
        opening = hour.closing
    tally.share_demand_charges(opening)
    return {"measures": tally.measures(opening), "days": tally.whole_days()}


class _Tally:
    def __init__(self, inputs: Inputs, first: int) -> None:
        self._inputs, self._first, self._opening = inputs, first, inputs.opening
        self._totals, self._bounds = Totals(), BoundCheck(inputs)
        self._days: dict[int, Totals] = {}
        self._grid_kwh: list[float] = []
        self._load_kwh: list[float] = []
        self._gaps: list[float] = []
        self._plans = self._fallbacks = self._timeouts = self._violations = 0

    def add(self, now: int, opening: State, hour: Hour) -> None:
        if now == self._first:
            self._opening = opening
        self._totals.add(hour)
        self._days.setdefault(self._day_of(hour.time), Totals()).add(hour)
        self._violations += len(hour.breaches)
        self._bounds.add(now, opening, hour)
        self._grid_kwh.append(hour.energy.grid_kwh)
        self._load_kwh.append(hour.energy.load_kwh)
        if hour.planning:
            self._plans += 1
            self._fallbacks += hour.planning.fallback is not None
            if plan := hour.planning.plan:
                self._timeouts += plan.timed_out
                self._gaps += [] if plan.gap is None else [plan.gap]

    def share_demand_charges(self, closing: State) -> None:
        """The books bill a peak whole, in the hour that sets it, which may be in the warm-up. Here
        each counted hour bears its share of its billing period's charge."""
        inputs, steps = self._inputs, self._inputs.case.grid.intervals_per_hour
        assert inputs.outlook.tariff
        tariff = inputs.outlook.tariff.window(steps * self._first, steps * self._totals.hours)
        billing, costs = Billing(tariff, closing.peaks), np.zeros(len(tariff))
        for charge in tariff.demand_charges:
            for period in np.unique(charge.period).tolist():
                whole = billing.billed_kw(charge, period) * charge.price_per_kw(period)
                costs += whole * charge.share * (charge.period == period)
        self._totals.cost["demand_charge"], first = float(costs.sum()), 0
        for day in self._days.values():
            day.cost["demand_charge"] = float(costs[first : first + steps * day.hours].sum())
            first += steps * day.hours

    def whole_days(self) -> list[Measures]:
        after_the_run = consecutive_hours(self._inputs.outlook.times[self._inputs.hours - 1], 2)[1]
        return [
            {
                "profit": day.profit,
                "power_cost": day.cost["power"],
                "stock_change": day.stock_change,
                "orders_due": day.orders_due,
                "orders_met": day.orders_met,
            }
            for number, day in self._days.items()
            if number < self._day_of(after_the_run)
        ]

    def measures(self, closing: State) -> Measures:
        totals, main = self._totals, main_product(self._inputs.case)
        units = totals.shipped[main] if main else 0
        stored = power_in_stock(self._inputs, self._opening, closing, self._first)
        return {
            "profit": totals.profit,
            "cash": totals.cash,
            "revenue": sum(totals.revenue.values()),
            **{f"{name}_cost": amount for name, amount in totals.cost.items()},
            "power_cost_per_unit": totals.cost["power"] / units if units else None,
            "power_cost_net_of_stock": totals.cost["power"] - stored,
            "stock_change": totals.stock_change,
            "stock_change_parts": _parts(closing) - _parts(self._opening),
            "charge_change_kwh": closing.soc_kwh - self._opening.soc_kwh,
            **{f"shipped_{name}": parts for name, parts in totals.shipped.items()},
            **{f"short_{name}": parts for name, parts in totals.shortfall.items()},
            "orders_due": totals.orders_due,
            "orders_met": totals.orders_met,
            "service_level": totals.orders_met / totals.orders_due if totals.orders_due else None,
            **self._energy(),
            **self._planning(),
            "violations": self._violations,
        }

    def _energy(self) -> Measures:
        totals, steps = self._totals, np.abs(np.diff(self._grid_kwh))
        return {
            "load_kwh": totals.load_kwh,
            "grid_kwh": totals.grid_kwh,
            "mismatch_kwh": totals.mismatch_kwh,
            "peak_kw": totals.peak_kw,
            "carbon_kg": totals.carbon_kg,
            "grid_sd_kw": float(np.std(self._grid_kwh)),
            "grid_ramp_kw": float(steps.mean()) if len(steps) else None,
            "load_sd_kw": float(np.std(self._load_kwh)),
        }

    def _planning(self) -> Measures:
        outcomes = self._bounds.outcomes
        inside = [outcome for outcome in outcomes if outcome.is_inside]
        return {
            "plans": self._plans,
            "fallbacks": self._fallbacks,
            "timeouts": self._timeouts,
            "median_gap": median(self._gaps) if self._gaps else None,
            "bounds_checked": len(outcomes),
            "bounds_held": sum(bool(outcome.is_kept) for outcome in outcomes),
            "bounds_checked_inside": len(inside),
            "bounds_held_inside": sum(bool(outcome.is_kept) for outcome in inside),
            "bound_margin": fmean(outcome.margin for outcome in outcomes) if outcomes else None,
        }

    def _day_of(self, moment: datetime) -> int:
        """By the local clock, so that a change to summer time shifts no later day."""
        first = self._inputs.outlook.times[self._first]
        return (moment.replace(tzinfo=None) - first.replace(tzinfo=None)) // timedelta(days=1)


def _parts(state: State) -> int:
    return sum(state.stock.values()) + len(state.in_process)
