"""`price-rule`: the plant of `rule`, with an eye on the price and still no optimiser.

The day's energy goes to the open hours in which it is cheapest. The line works ahead in those,
and lives on its buffers in the dear ones. A buffer that would run dry still calls at any price.
A batch plant begins each campaign in the cheapest hours that still meet its orders.
"""

from collections.abc import Mapping

from optimizer.plant.records import Commitment, Outlook, State
from optimizer.recourse.dispatch import Dispatcher
from petri.case.case import Case
from sim.policies.base import Policy, expected_load_kwh
from sim.policies.kanban import FULL_ENOUGH, Kanban
from sim.policies.load_budget import LoadBudget
from sim.policies.rule import Rule

AHEAD_HOURS = 16.0
"""In a cheap hour, a buffer's target is this many hours of its usual flow above normal."""
HOURS_PER_BUSY_HOUR = 1.2
"""A workshop may pass the budget in this many of the cheapest hours for each that it needs."""
SPARE_HOURS = 2.0
"""Finished goods may fall below normal only while the bottleneck has this much time to spare."""


class PriceRule(Rule):
    dispatch = Policy.dispatch
    _by_price = True

    def _plan_battery(
        self, state: State, outlook: Outlook, commitment: Commitment
    ) -> tuple[Dispatcher, int]:
        """For a line that keeps to its budget."""
        if self.case.has_batches:
            return super()._plan_battery(state, outlook, commitment)
        budget = LoadBudget(self.case, state, outlook, self._mix)
        load_kwh = outlook.base_load_kwh + budget.shares * budget.usual_kwh
        load_kwh[0] = expected_load_kwh(self.case, state, outlook, [commitment])[0]
        return Dispatcher(self.case, state, outlook, load_kwh), 0

    def _kanban(self, state: State, outlook: Outlook) -> Kanban:
        return _PricedKanban(self.case, state, outlook, self._ranked_options(outlook), self._mix)


class _PricedKanban(Kanban):
    def __init__(
        self,
        plant: Case,
        state: State,
        outlook: Outlook,
        ranked: list[str],
        mix: Mapping[str, float],
    ) -> None:
        super().__init__(plant, state, outlook, ranked, mix)
        self._budget = budget = LoadBudget(plant, state, outlook, mix)
        self._at_customers: dict[str, float] = {}
        share = budget.shares[0]
        self._ahead_hours = AHEAD_HOURS if share > 1 else 0.0
        if not any(p.order_per_day or p.max_per_day for p in plant.products.values()):
            # Nothing follows the last order, so all stages together stay within what it needs.
            hours_left = budget.open_hours(max((o.due for o in outlook.orders), default=0)) - 1
            self._ahead_hours = min(self._ahead_hours, max(hours_left, 0) / (len(ranked) or 1))
        lacking = [
            o for o in outlook.orders if o.due > 0 or state.shipped.get(o.name, 0) < o.required
        ]
        due = min((order.due for order in lacking if order.required), default=len(outlook))
        idle_share = 1 - max(map(self._busy_share, ranked), default=0.0)
        self._spends_reserve = share < 1 and budget.open_hours(due) * idle_share > SPARE_HOURS

    def fill(self) -> dict[str, float]:
        """Parts that ship ahead of the pace count as stock, but take no room."""
        plant, state = self._plant, self._state
        for name in filter(plant.is_end_product, plant.products):
            buffer = plant.products[name].buffer
            orders = [o for o in self._outlook.orders if o.product == name and o.opens <= 0]
            most = {o.name: o.limit if o.due > 0 else o.required for o in orders}
            wanted = sum(max(parts - state.shipped.get(o, 0), 0) for o, parts in most.items())
            ahead = self._expected[buffer] - state.stock.get(buffer, 0)
            self._at_customers[buffer] = max(ahead + wanted, 0)
        return super().fill()

    def _capacity(self, buffer: str) -> float:
        return super()._capacity(buffer) + self._at_customers.get(buffer, 0.0)

    def _reserve(self, buffer: str) -> float:
        return 0.0 if self._spends_reserve else super()._reserve(buffer)

    def _target(self, buffer: str) -> float:
        units = self._plant.equipment
        flow = sum(self._mix[o] * units[o].gives.get(buffer, 0) for o in self._ranked)
        return super()._target(buffer) + self._ahead_hours * flow

    def _is_due(self, option: str) -> bool:
        return super()._is_due(option) and self._room(option) >= FULL_ENOUGH * self._rate(option)

    def _next_refill(self, ready: list[str], load_kwh: float) -> str | None:
        """Machines that are on go first, to save starts."""
        for option in sorted(ready, key=lambda o: (o not in self._state.run_hours, -self._need(o))):
            added_kwh = self._energy_kwh(option, min(self._refill(option), self._room(option)))
            needed_share = HOURS_PER_BUSY_HOUR * self._busy_share(option)
            if self._budget.allows(load_kwh, added_kwh, needed_share):
                return option
        return None

    def _busy_share(self, option: str) -> float:
        """The share of its open hours in which this option's workshop works."""
        units = self._plant.equipment
        rivals = [o for o in self._ranked if units[o].workshop == units[option].workshop]
        return sum(self._mix[o] / self._rate(o) for o in rivals)
