"""The data of `optimizer.model.slack`: for each stage and step, the orders that it is tightest
for, and what each further hour of work that is left for them is expected to lose."""

import math
from functools import cache

import numpy as np

from optimizer.model.priorities import Priorities
from optimizer.model.situation import Situation
from optimizer.model.slack import PIECES, exposures
from optimizer.model.under_way import Data
from optimizer.plant.durations import Duration, likely_up_hours
from optimizer.plant.needs import stock_prices
from optimizer.plant.records import Floats
from optimizer.plant.stages import Stage, late_parts
from optimizer.plant.values import part_values

_EDGES = np.linspace(1, 0, PIECES + 1)[:, None] ** 1.6
"""Of the pieces, as shares of the slack that is enough. Thin slack has the finer ones."""
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_LONG_REPAIR_SDS, _NORMAL_SDS = 8, 3
"""Beyond so many standard deviations above the mean, more slack is taken to be worth nothing."""
_SPARE_PART_USE = 0.2
"""A spare part within two standard deviations of a normal loss is used so often, on the mean."""


def risk_data(situation: Situation, aims: Priorities) -> Data:
    exposed = exposures(situation.plant) if situation.shape.is_hedged else []
    steps, lanes = len(situation.grid.hours), sum(situation.shape.lanes)
    safe_h = np.full((len(exposed), steps), math.inf)
    piece_h, piece_cost = np.zeros((2, len(exposed), PIECES, steps))
    is_wanted, other_work = np.zeros((len(exposed), lanes, steps)), []
    orders = _Orders(situation, aims)
    risks = [_Risk(situation, orders, stage) for stage, _ in exposed]
    for e, (risk, (_, of_orders)) in enumerate(zip(risks, exposed, strict=True)):
        by_hour, left_h, enough_h, cost = risk.of_orders(risks) if of_orders else risk.of_faults()
        counted = orders.due[:, None] <= by_hour
        is_open = counted & orders.is_open
        np.add.at(is_wanted[e], orders.lane, is_open)
        parts = counted * orders.to_open - is_open * orders.optional[:, None]
        other_work.append(risk.work_hours @ parts)
        at_most_h = risk.work_hours.sum(axis=0) @ (parts + is_open * orders.limit[:, None])
        matters = cost.any(axis=0) & (at_most_h > left_h - enough_h)
        safe_h[e, matters] = (left_h - enough_h)[matters]
        piece_h[e], piece_cost[e] = -np.diff(_EDGES, axis=0) * enough_h * matters, cost * matters
        piece_h[e, -1, matters] = math.inf
    return {
        "safe_hours": safe_h,
        "piece_hours": piece_h,
        "piece_cost": piece_cost,
        "is_wanted_by": is_wanted,
        "other_work": np.vstack(other_work) if other_work else 0.0,
    }


class _Orders:
    """Those that require parts. The first axis of each array is the order, and any second is the
    step, at its end."""

    def __init__(self, situation: Situation, aims: Priorities) -> None:
        plant = situation.plant
        placed = [(order, lane) for order, lane in situation.placed if order.required]
        self.each = orders = [order for order, _ in placed]
        self.lane = np.array([lane for _, lane in placed], int)
        self.buffer = [list(plant.buffers).index(plant.products[o.product].buffer) for o in orders]
        self.due, self.opens, closes, self.required, self.limit = np.reshape(
            [(o.due, o.opens, o.closes, o.required, o.limit) for o in orders], (-1, 5)
        ).T.astype(int)
        self.optional, ends_h = self.limit - self.required, situation.grid.edges[1:]
        has_opened = self.opens[:, None] < ends_h
        self.is_open = has_opened & (ends_h <= closes[:, None])
        self.to_open = self.required[:, None] * ~has_opened
        values = list(part_values(plant, float(stock_prices(situation.outlook)[1])).values())
        self.value, self.dearest = np.array(values)[self.buffer], aims.dearest[self.buffer]
        self.loss = np.array([aims.loss(order) for order in orders]) - self.value
        """Of a part that is missing when due, and so is not made in a cheap hour."""


class _Risk:
    """Each method gives, by step: the hour by which the orders that count are due, the stage's
    hours until then, the slack that is enough, and by piece the cost of an hour less."""

    def __init__(self, situation: Situation, orders: _Orders, stage: Stage) -> None:
        self._situation, self._orders, self._stage = situation, orders, stage
        self.work_hours = stage.work_hours[:, orders.buffer]
        """By output and order, for a part."""
        self._each_h = each_h = self.work_hours.sum(axis=0)
        rates = {name: rate for output in stage.outputs for name, rate in output.rates.items()}
        shares = np.average([situation.up_shares[name] for name in rates], 0, [*rates.values()])
        open_h, edges = np.append(0, shares.cumsum()), situation.grid.edges
        self._left_h = (
            open_h[(orders.due - stage.lag_hours).clip(0)][:, None] - open_h[edges]
        ).clip(0)
        units = (situation.plant.equipment[name] for name in rates)
        up_h = [likely_up_hours(unit, self._left_h) for unit in units]
        self._left_h = np.average(up_h, 0, [*rates.values()])
        """By order and edge of the grid."""
        by_then = orders.due[:, None] >= orders.due
        self.slack_h = self._left_h[:, 1:] - (by_then @ (each_h * orders.required))[:, None]
        """By order and step, if nothing were made."""
        self.slack_h[each_h == 0] = math.inf
        together = (orders.due[:, None] == orders.due) * orders.required
        self._due_h = np.maximum(together @ each_h, 1e-9)
        """By order: the work for all that falls due with it."""
        self._mean = together * (each_h > 0) / self._due_h[:, None]
        """Turns a figure for each order's part into one for an hour of that work."""

    def of_faults(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Until the next plan, nothing that is lost can be made up. That takes spare parts."""
        situation, orders, steps = self._situation, self._orders, np.arange(self.slack_h.shape[1])
        is_ahead = (self._left_h[:, :-1] > 0) & np.isfinite(self.slack_h)
        if not is_ahead.any():
            return self._nothing()
        order = np.where(is_ahead, self.slack_h, math.inf).argmin(axis=0)
        around = np.pad(self._left_h, ((0, 0), (0, 1)))
        before_h, left_h, after_h = (
            around[order, steps + n] * is_ahead[order, steps] for n in range(3)
        )
        enough_h, rate = self._setbacks(left_h, self._due_h[order])
        cost = rate * (self._mean @ orders.loss).clip(0)[order] * (before_h - after_h) / 2
        cost[:, orders.due[order] <= situation.plant.planner.replan_hours] = 0
        spare_cost = self._mean @ np.maximum(_SPARE_PART_USE * orders.loss, orders.dearest)
        spare_hours = cache(self._spare_hours)
        for t in np.flatnonzero((before_h > 0) & (left_h == 0)):
            enough_h[t] = spare_hours(self._due_h[order[t]])
            cost[:, t] = spare_cost[order[t]] * bool(enough_h[t])
        return orders.due[order], left_h, enough_h, cost

    def of_orders(self, risks: list["_Risk"]) -> tuple[Floats, Floats, Floats, Floats]:
        """A daily order is known when it opens. Its tightest stage may then be too late for it."""
        situation, orders = self._situation, self._orders
        by_hour, left_h, enough_h, cost = self._nothing()
        for n, order in enumerate(orders.each):
            if order.opens <= 0 or not order.is_daily:
                continue
            t = situation.steps_of(order)[0] - 1
            if min(reversed(risks), key=lambda risk: risk.slack_h[n, t])._stage is self._stage:
                sd_h = situation.plant.planner.demand_cv * order.required * self._each_h[n]
                # A spare part that no later order takes is not saved by selling it.
                is_last = not any(
                    o.product == order.product for o in orders.each if o.due > order.due
                )
                by_hour[t], left_h[t] = order.due, self._left_h[n, t + 1]
                enough_h[t] = math.hypot(enough_h[t], _NORMAL_SDS * sd_h)
                loss = (self._mean @ (orders.loss + is_last * orders.value))[n]
                cost[:, t] = max(loss, 0) * _normal_tail(_NORMAL_SDS * _MIDDLES[:, 0])
        return by_hour, left_h, enough_h, cost

    def _nothing(self) -> tuple[Floats, Floats, Floats, Floats]:
        steps = self.slack_h.shape[1]
        return (
            np.full(steps, -math.inf),
            np.zeros(steps),
            np.zeros(steps),
            np.zeros((PIECES, steps)),
        )

    def _setbacks(self, left_h: Floats, due_h: Floats) -> tuple[Floats, Floats]:
        """The slack that is enough, and by piece how often in an hour a setback ends in it. A
        workshop that is down loses its share of the stage's time. Defects are many and small, so
        they count by their sum over the work."""
        units, outputs = self._situation.plant.equipment, self._stage.outputs
        failures, variance = [], 0.0
        for output in outputs:
            total = sum(output.rates.values())
            busy = output.pace / total / len(outputs)
            for unit, rate in ((units[name], rate) for name, rate in output.rates.items()):
                defects = unit.parts_per_hour * unit.yield_mean * (1 - unit.yield_mean)
                variance += busy * defects * (rate / total / unit.parts_per_hour) ** 2
                if unit.mtbf_hours:
                    failures.append(
                        (busy / unit.mtbf_hours, rate / total, Duration.of_repair(unit))
                    )
        sd_h = np.sqrt(variance * np.minimum(left_h, due_h))
        longest = (share * (r.mean_h + _LONG_REPAIR_SDS * r.sd_h) for _, share, r in failures)
        enough_h = np.minimum(left_h, np.maximum(max(longest, default=0), _NORMAL_SDS * sd_h))
        slack_h = np.vstack([_MIDDLES * enough_h, left_h])
        longer = _normal_tail(slack_h / sd_h.clip(1e-9)) / due_h.clip(1) * bool(variance)
        for per_hour, share, repair in failures:
            longer += per_hour * repair.survival(slack_h / share)
        return enough_h, longer[:-1] - longer[-1]

    def _spare_hours(self, due_h: float) -> float:
        plant, outputs = self._situation.plant, self._stage.outputs
        hours = min(plant.planner.replan_hours, due_h)
        return sum(
            max(
                late_parts(plant, name, hours) * rate / plant.equipment[name].parts_per_hour
                for name, rate in output.rates.items()
            )
            / output.pace
            for output in outputs
        )


def _normal_tail(sds: Floats) -> Floats:
    """The logistic curve, which is within 0.01 of it."""
    return 1 / (1 + np.exp(1.702 * np.minimum(sds, 20)))
