"""`rule`: a well-run plant with no optimiser.

It ships its orders at a steady pace, and refills its buffers at a level load on the cheapest
routes that have the capacity. The battery charges in the cheap hours and discharges in the dear.
A batch plant works in campaigns instead.
"""

from collections import Counter, defaultdict
from itertools import takewhile

import numpy as np

from optimizer.plant.records import Commitment, Conditions, Order, Outlook, State
from optimizer.plant.values import conversion_cost
from petri.case.case import Case
from sim.policies.base import Policy, expected_load_kwh
from sim.policies.campaigns import Campaigns
from sim.policies.kanban import Kanban
from sim.policies.routing import route_mix


class Rule(Policy):
    _by_price = False

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self._mix: dict[str, float] = {}
        self._worthwhile: set[str] = set()
        self._made: Counter[str] = Counter()
        self._hours_worked: Counter[str] = Counter()

    def commit(self, state: State, outlook: Outlook) -> Commitment:
        if self.case.has_batches:
            return Campaigns(self.case, state, outlook, self._by_price).commitment()
        if not any(self._mix.values()) or outlook.times[0].hour == 0:
            self._mix, self._worthwhile = route_mix(self.case, outlook)
            self._made.clear()
        hour = self._kanban(state, outlook)
        sales: defaultdict[str, float] = defaultdict(float)
        for order in outlook.orders:
            if order.opens <= 0 or order.name in self.case.orders:
                sales[order.product] += self._behind_pace(order, state, outlook)
        for name, parts in sales.items():
            hour.withdraw(self.case.products[name].buffer, parts)
        quotas = hour.fill()
        self._made.update(quotas)
        shared = {p: max(parts, 0) for p, parts in sales.items() if not self.case.is_end_product(p)}
        return Commitment(quotas, shared)

    def dispatch(
        self, state: State, outlook: Outlook, commitment: Commitment, conditions: Conditions
    ) -> float:
        wanted_kw = self._wanted_kw(state, outlook, commitment, conditions)
        least_kw, most_kw = self.case.battery.power_range_kw(
            state.soc_kwh, conditions.pv_kwh + max(-conditions.base_load_kwh, 0.0)
        )
        return min(max(wanted_kw, least_kw), most_kw)

    def _wanted_kw(
        self, state: State, outlook: Outlook, commitment: Commitment, conditions: Conditions
    ) -> float:
        """Cheap and dear are the lowest and highest quarter of the coming day's prices."""
        battery, grid, prices = self.case.battery, self.case.grid, outlook.price[:24]
        load_kwh = expected_load_kwh(self.case, state, outlook, [commitment])[0]
        draw_kwh = (
            load_kwh - outlook.base_load_kwh[0] + conditions.base_load_kwh - conditions.pv_kwh
        )
        ceilings = [grid.import_limit_kw, state.peak_kw if grid.all_demand_charges else None]
        headroom_kw = min((kw for kw in ceilings if kw), default=np.inf) - draw_kwh
        if draw_kwh < 0 or headroom_kw < 0:
            return float(draw_kwh if draw_kwh < 0 else -headroom_kw)
        cheap, dear = np.quantile(prices, [0.25, 0.76])
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        if (dear - battery.wear_cost_per_kwh) * round_trip <= cheap:
            return 0.0
        lowest_kwh, highest_kwh = battery.soc_range_kwh(state.soc_kwh)
        # Spread over the spell of such prices, so as to make no spike.
        if spell := len(list(takewhile(lambda price: price <= cheap, prices))):
            room_kwh = (highest_kwh - state.soc_kwh) / battery.charge_efficiency
            return -float(min(room_kwh / spell, headroom_kw))
        if spell := len(list(takewhile(lambda price: price >= dear, prices))):
            stored_kwh = (state.soc_kwh - lowest_kwh) * battery.discharge_efficiency
            return float(min(stored_kwh / spell, draw_kwh))
        return 0.0

    def _kanban(self, state: State, outlook: Outlook) -> Kanban:
        return Kanban(self.case, state, outlook, self._ranked_options(outlook), self._mix)

    def _ranked_options(self, outlook: Outlook) -> list[str]:
        """The mix's options, the one furthest behind its share first; then the rest, by cost."""
        price = float(outlook.price.mean())

        def rank(name: str) -> tuple[bool, float]:
            if self._mix[name] > 1e-6:
                return False, (self._made[name] + 1) / self._mix[name]
            return True, conversion_cost(self.case.equipment[name], price)

        return sorted(self.case.options, key=rank)

    def _behind_pace(self, order: Order, state: State, outlook: Outlook) -> float:
        """Parts to ship in this hour to be on a steady pace; negative if it is ahead."""
        if order.due <= 0:
            return float(max(order.required - state.shipped.get(order.name, 0), 0))
        target = order.limit if order.product in self._worthwhile else order.required
        pool = self.case.upstream_pool(self.case.products[order.product].buffer)
        makers = [
            outlook.available[name] for buffer in pool for name in self.case.givers_to(buffer)
        ]
        working = np.any(makers, axis=0) if makers else np.ones(len(outlook), bool)
        self._hours_worked[order.name] += bool(working[0])
        worked, to_come = self._hours_worked[order.name], np.resize(working, order.due)[1:].sum()
        share = worked / (worked + to_come) if to_come else 1.0
        return float(target * share - state.shipped.get(order.name, 0))
