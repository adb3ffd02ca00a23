"""`rule`: a well-run plant with no optimiser.

It ships its orders at a steady pace. Each buffer that falls below its normal level calls for a
full-rate hour from the equipment that feeds it, as a kanban would, on the cheapest routes that
have the capacity. The battery charges in the cheap hours and discharges in the dear ones.
"""

from collections import Counter
from itertools import takewhile

import numpy as np

from optimizer.model.data import hours_allowed, hours_still_owed
from optimizer.records import Commitment, Conditions, Order, Outlook, State
from optimizer.valuation import conversion_cost
from sim.case.schema import Case
from sim.policies.base import Policy, expected_load_kwh
from sim.policies.routing import route_mix


class Rule(Policy):
    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self._mix: dict[str, float] = {}
        self._worthwhile: set[str] = set()
        self._made: Counter[str] = Counter()
        self._hours_worked: Counter[str] = Counter()

    def commit(self, state: State, outlook: Outlook) -> Commitment:
        if not any(self._mix.values()) or outlook.times[0].hour == 0:
            self._mix, self._worthwhile = route_mix(self.case, outlook)
            self._made.clear()
        hour = _Kanban(self.case, state, outlook, self._ranked_options(outlook))
        sales: Counter[str] = Counter()
        for order in outlook.orders:
            if order.opens <= 0:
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
        """Cheap and dear are the lowest and highest quarter of the coming day's prices."""
        battery, grid, prices = self.case.battery, self.case.grid, outlook.price[:24]
        load_kwh = expected_load_kwh(self.case, state, outlook, [commitment])[0]
        draw_kwh = (
            load_kwh - outlook.base_load_kwh[0] + conditions.base_load_kwh - conditions.pv_kwh
        )
        ceilings = [grid.import_limit_kw, state.peak_kw if grid.demand_charge_per_kw else None]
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


class _Kanban:
    """One hour's calls for parts, passed upstream from the buffers that sales draw on."""

    def __init__(self, case: Case, state: State, outlook: Outlook, ranked: list[str]) -> None:
        self._case, self._state, self._outlook, self._ranked = case, state, outlook, ranked
        self._expected = {name: float(state.stock.get(name, 0)) for name in case.buffers}
        for name in state.in_process:
            for buffer, count in case.equipment[name].gives.items():
                self._expected[buffer] += count
        self._quotas: dict[str, float] = {}
        self._drawn_on: list[str] = []
        self._owing = [o for o in case.options if hours_still_owed(case, state, outlook, o)]

    def withdraw(self, buffer: str, parts: float) -> None:
        self._expected[buffer] -= parts
        self._drawn_on.append(buffer)

    def fill(self) -> dict[str, float]:
        self._pass_calls_upstream()
        for option in self._owing:
            if option not in self._quotas:
                unit = self._case.equipment[option]
                self._run(option, min(unit.min_load * unit.parts_per_hour, self._room(option)))
        self._pass_calls_upstream()
        return self._quotas

    def _pass_calls_upstream(self) -> None:
        while self._drawn_on:
            pool = self._case.upstream_pool(self._drawn_on.pop(0))
            for option in self._ranked:
                unit = self._case.equipment[option]
                feeds = [buffer for buffer in unit.gives if buffer in pool]
                if feeds and self._is_low(pool, option) and self._can_run(option):
                    self._run(option, min(unit.parts_per_hour, self._room(option)))

    def _is_low(self, pool: list[str], option: str) -> bool:
        """Work in process swings round its normal level; finished goods stay above theirs."""
        case, unit = self._case, self._case.equipment[option]
        level = float(sum(case.buffers[buffer].stock for buffer in pool))
        if case.takers_of(pool[0]):
            level = max(0.0, level - unit.parts_per_hour * max(unit.gives.values()) / 2)
        return sum(self._expected[buffer] for buffer in pool) < level - 1e-9

    def _can_run(self, option: str) -> bool:
        case, state, unit = self._case, self._state, self._case.equipment[option]
        taken = (*self._quotas, *(other for other in self._owing if other != option))
        hours = 1 if state.run_hours.get(option) else unit.min_run_hours
        return (
            not any(case.equipment[other].workshop == unit.workshop for other in taken)
            and state.down_hours.get(option, 0) < 1
            and hours_allowed(case, state, self._outlook, option, hours) == hours
            and self._room(option) >= unit.min_load * unit.parts_per_hour
        )

    def _room(self, option: str) -> float:
        case = self._case
        return max(
            0.0,
            min(
                (
                    sum(
                        (case.buffers[b].capacity or np.inf) - self._expected[b]
                        for b in case.downstream_pool(buffer)
                    )
                    / count
                    for buffer, count in case.equipment[option].gives.items()
                ),
                default=np.inf,
            ),
        )

    def _run(self, option: str, quota: float) -> None:
        unit = self._case.equipment[option]
        self._quotas[option] = quota
        for buffer, count in unit.gives.items():
            self._expected[buffer] += count * quota * unit.yield_mean
        for buffer, count in unit.takes.items():
            self.withdraw(buffer, count * quota)
