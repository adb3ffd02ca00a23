"""What a decision costs over its horizon alone, as the books would count it.

The model's objective also holds the later days, and the costs that rank a plan's aims. The search
takes those off both bounds, so that the upper one is the horizon's worst-case loss.
"""

from dataclasses import replace

import numpy as np

from optimizer.model.situation import Situation
from optimizer.plant.metering import tariff_of
from optimizer.plant.needs import NEEDED_HOURS, StockValue, stock_prices, wanted_parts
from optimizer.plant.records import Floats, Order, State
from optimizer.recourse.causal import WorstCostToGo
from optimizer.search.ccg import Weight
from optimizer.search.master import Master

_REAL_COSTS = ("quota", "start", "bought", "sold_in", "underload", "psi")


class Promise:
    def __init__(self, situation: Situation, master: Master) -> None:
        self._situation, self._master = situation, master
        self._books = StockValue(situation.plant, stock_prices(situation.outlook))
        real = np.concatenate([master.columns[name].ravel() for name in _REAL_COSTS])
        self._real = real[master.layout.first.column_times.step[real] < situation.hours]
        state, later = situation.state, situation.outlook.later
        self._coming = [o for o in (later.orders if later else ()) if o.opens < NEEDED_HOURS]
        orders = [*situation.outlook.orders, *(o for o in self._coming if o.opens >= 0)]
        wanted = wanted_parts(situation.plant, orders, state.shipped)
        tariff = tariff_of(situation.plant, situation.outlook)
        self._fixed_charge = tariff.fixed_per_month @ tariff.month_share
        self._opening = self._books.of(replace(state, soc_kwh=0.0), wanted)

    def weigh(self, decision: Floats) -> Weight:
        program = self._master.program
        in_model = program.cost @ decision + program.offset
        booked = program.cost[self._real] @ decision[self._real] + self._peak_cost(decision)
        booked += self._fixed_charge + self._other_costs(decision)
        booked -= self._earned(decision) + self._closing(decision) - self._opening
        return Weight(float(in_model - booked), self._stake(decision))

    def keepable(self, decision: Floats) -> float:
        """With the worst case of a battery that cannot see ahead, in place of the second stage."""
        master = self._master
        load = decision[master.columns["load_kwh"]], decision[master.columns["peak_kw"]]
        in_model = master.proposal(decision)
        booked = in_model.first_stage_cost - self.weigh(decision).unbooked
        return booked + WorstCostToGo(master.stage, *load).opening_cost

    def _other_costs(self, decision: Floats) -> float:
        """Of holding stock, and of finishing the work that the closing stock counts as done."""
        situation, columns = self._situation, self._master.columns
        per_hour = [buffer.holding_cost_per_day / 24 for buffer in situation.plant.buffers.values()]
        held = per_hour @ decision[columns["stock"][:, : situation.hours]].sum(axis=1)
        return float(held + situation.outlook.price.mean() * decision[columns["owed_kwh"]])

    def _peak_cost(self, decision: Floats) -> float:
        """The later days may have raised a peak above anything that the horizon can draw."""
        columns, stage = self._master.columns, self._master.stage
        most_kw = stage.most_draw_kw(decision[columns["load_kwh"]])
        reached_kw = np.minimum(decision[columns["peak_kw"]], most_kw)
        return stage.peaks.cost(np.maximum(reached_kw, stage.peaks.paid_kw))

    def _earned(self, decision: Floats) -> float:
        """An order's margin counts in the horizon in which it falls due, so that each hourly plan
        holds one horizon's profit. One that is open for longer earns as it is shipped."""
        situation, total = self._situation, 0.0
        for order, shipped in situation.by_order(decision[self._master.columns["shipped"]]):
            sold = shipped.sum()
            short = max(order.required - sold, 0) * (order.closes <= situation.hours)
            missing = (order.required - shipped.cumsum() + shipped).clip(0)
            total -= order.late_cost * missing[max(order.due, 0) : order.closes].sum()
            total += order.price * sold - order.shortfall_cost * short
            if not situation.stands_alone:
                before = situation.state.shipped.get(order.name, 0)
                moved = before if order.due <= situation.hours else -sold
                total += moved * deferred_margin(self._books, order, situation.hours)
        return total

    def _closing(self, decision: Floats) -> float:
        situation, columns = self._situation, self._master.columns
        parts = decision[columns["closing"]]
        shipped = {
            order.name: situation.state.shipped.get(order.name, 0) + sold.sum()
            for order, sold in situation.by_order(decision[columns["shipped"]])
            if order.closes > situation.hours
        }
        closing = State(dict(zip(situation.plant.buffers, parts, strict=True)))
        return self._books.of(closing, wanted_parts(situation.plant, self._coming, shipped))

    def _stake(self, decision: Floats) -> float:
        """The line's energy and a filling of the battery, at the usual size of a price; and its
        starts. If the later days work harder than the horizon, their pace counts."""
        situation, columns, plant = self._situation, self._master.columns, self._situation.plant
        line_kwh = (decision[columns["load_kwh"]] - situation.outlook.base_load_kwh).sum()
        kwh_per_part = [unit.kwh_per_part for unit in plant.equipment.values()]
        in_sight_kwh = kwh_per_part @ decision[columns["quota"]].sum(axis=1)
        line_kwh = max(line_kwh, in_sight_kwh * situation.hours / len(situation.sight))
        price = abs(self._master.stage.price).mean() + plant.regulation.cost_per_kwh
        starts = columns["start"][:, : situation.hours]
        starts_cost = (self._master.program.cost[starts] * decision[starts]).sum()
        return float(price * (line_kwh + plant.battery.capacity_kwh) + starts_cost)


def deferred_margin(books: StockValue, order: Order, horizon_hours: int) -> float:
    """What a part earns above its value in stock, if that counts only when its order is due."""
    if order.closes - order.opens > horizon_hours:
        return 0.0
    return max(order.price - books.of_product(order.product), 0.0)
