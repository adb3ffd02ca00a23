"""The books: each hour's parts, energy and money, and their totals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from optimizer.plan import Plan
from optimizer.plant.records import Commitment, Order, State
from optimizer.plant.uncertainty import line_state, reference_ratio_of
from optimizer.rules.violation import Violation
from optimizer.shortages import Shortage
from petri.case.case import Case
from sim.calendar.prepare import Inputs
from sim.floor.floor import Output
from sim.site import Energy

EXPORT = "export"
"""The key of revenue from exported power, beside the products' names."""


@dataclass(frozen=True)
class Planning:
    """How an optimising policy came to one hour's commitment."""

    plan: Plan | None
    """None if the solver failed outright."""
    fallback: str | None = None
    """What was used instead of a finished plan, and why."""
    is_promised: bool = False
    """Whether the policy has set out to keep this plan's promise."""

    @property
    def shortages(self) -> tuple[Shortage, ...]:
        return self.plan.solution.shortages if self.plan and self.plan.solution else ()


@dataclass(frozen=True)
class Hour:
    time: datetime
    commitment: Commitment
    planning: Planning | None
    output: Output
    energy: Energy
    closing: State
    revenue: Mapping[str, float]
    cost: Mapping[str, float]
    stock_change: float

    @property
    def profit(self) -> float:
        return sum(self.revenue.values()) - sum(self.cost.values()) + self.stock_change

    @property
    def violations(self) -> list[Violation]:
        """The record of the floor and the site."""
        return [*self.output.violations, *self.energy.violations]

    @property
    def breaches(self) -> list[Violation]:
        """The rules that the policy broke, although it could have known."""
        return [v for v in self.violations if not (v.by_chance or v.rule.only_warns)]


class Ledger:
    """Needed stock and charge are valued at standard cost, at the prices of the run."""

    def __init__(self, inputs: Inputs, hourly_stock: bool = True) -> None:
        """Without `hourly_stock`, the last hour books the whole run's change in stock."""
        self._hourly_stock = hourly_stock
        self._case, self._times = inputs.case, inputs.outlook.times
        costs = {name: b.holding_cost_per_day / 24 for name, b in inputs.case.buffers.items()}
        self._holding_per_hour = {name: cost for name, cost in costs.items() if cost}
        self._inputs, self._value = inputs, inputs.stock_value
        self._stock_value = self._value.of(inputs.opening, inputs.wanted_at(0, inputs.opening))

    def book(
        self,
        hour: int,
        commitment: Commitment,
        planning: Planning | None,
        output: Output,
        energy: Energy,
        closing: State,
    ) -> Hour:
        case, units, site = self._case, self._case.equipment, energy.total
        revenue = dict.fromkeys(case.products, 0.0) | {EXPORT: site.export_revenue}
        for order, parts in output.delivered.items():
            revenue[order.product] += parts * order.price * price_factor(case, order, output)
        cost = {
            "power": site.power_cost,
            "demand_charge": site.demand_cost,
            "fixed_charge": site.fixed_cost,
            "carbon": site.carbon_cost,
            "overload": site.overload_cost,
            "regulation": site.regulation_cost,
            "battery": site.battery_cost,
            "materials": sum(case.supplies[s].price * parts for s, parts in output.bought.items()),
            "equipment": sum(units[e].cost_per_part * parts for e, parts in output.work.items()),
            "startup": sum(units[option].startup_cost for option in output.switched_on),
            "shortfall": sum(order.shortfall_cost * parts for order, parts in output.short.items()),
            "late": sum(order.late_cost * parts for order, parts in output.overdue.items()),
            "holding": sum(cost * closing.stock[b] for b, cost in self._holding_per_hour.items()),
        }
        before = self._stock_value
        if self._hourly_stock or hour + 1 == self._inputs.hours:
            self._stock_value = self._value.of(closing, self._inputs.wanted_at(hour + 1, closing))
        booked = (revenue, cost, self._stock_value - before)
        return Hour(self._times[hour], commitment, planning, output, energy, closing, *booked)


def price_factor(case: Case, order: Order, output: Output) -> float:
    """In a world where by-product revenue follows the line's state (eq. 18b), and else 1."""
    structure, dependence = case.product_structure, case.world.by_product_dependence
    if not (dependence and case.products[order.product].by_product):
        return 1.0
    ratio = structure.states[str(line_state(structure, output.on))].ratio
    return max(0.0, 1 + dependence * (ratio / reference_ratio_of(structure) - 1))


@dataclass
class Totals:
    """Sums over some hours. It keeps none of them, so a long run needs no more memory."""

    hours: int = 0
    revenue: dict[str, float] = field(default_factory=dict)
    cost: dict[str, float] = field(default_factory=dict)
    stock_change: float = 0.0
    shipped: dict[str, int] = field(default_factory=dict)
    shortfall: dict[str, int] = field(default_factory=dict)
    orders_due: int = 0
    orders_met: int = 0
    """On time."""
    orders_late: int = 0
    """Completed after they were due."""
    parts_late: int = 0
    """Shipped after they were due."""
    parts_spoiled: int = 0
    load_kwh: float = 0.0
    grid_kwh: float = 0.0
    """Imported less exported."""
    mismatch_kwh: float = 0.0
    peak_kw: float = 0.0
    """Of one meter interval."""
    carbon_kg: float = 0.0
    firings: int = 0

    @classmethod
    def of(cls, hours: Iterable[Hour]) -> "Totals":
        totals = cls()
        for hour in hours:
            totals.add(hour)
        return totals

    @property
    def cash(self) -> float:
        return sum(self.revenue.values()) - sum(self.cost.values())

    @property
    def profit(self) -> float:
        return self.cash + self.stock_change

    def add(self, hour: Hour) -> None:
        if not self.hours:
            self.revenue = dict.fromkeys(hour.revenue, 0.0)
            self.cost = dict.fromkeys(hour.cost, 0.0)
            self.shipped = {name: 0 for name in hour.revenue if name != EXPORT}
            self.shortfall = dict(self.shipped)
        self.hours += 1
        for total, amounts in ((self.revenue, hour.revenue), (self.cost, hour.cost)):
            for name, amount in amounts.items():
                total[name] += amount
        self.stock_change += hour.stock_change
        for order, parts in hour.output.delivered.items():
            self.shipped[order.product] += parts
        for order, parts in hour.output.short.items():
            self.shortfall[order.product] += parts
        for order, parts in hour.output.overdue.items():
            self.parts_late += (shipped := hour.output.delivered.get(order, 0))
            self.orders_late += shipped == parts
        self.parts_spoiled += sum(hour.output.spoiled.values())
        for order, parts in hour.output.fell_due.items():
            self.orders_due += order.required > 0
            self.orders_met += order.required > 0 and not parts
        energy = hour.energy.total
        self.load_kwh += energy.load_kwh
        self.grid_kwh += energy.grid_kwh
        self.mismatch_kwh += energy.mismatch_kwh
        self.peak_kw = max(self.peak_kw, hour.energy.peak_kw)
        self.carbon_kg += energy.carbon_kg
        self.firings += hour.output.firings
