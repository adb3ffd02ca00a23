"""The best policy for one machine that breaks down, by dynamic programming.

The state is the hour, the parts that are shipped today or in store, and whether the machine is
broken. The action is the hour's quota. Failures and repairs are exponential, so nothing else about
the past matters, but for the part that is under way at the top of the hour.
"""

import math
from dataclasses import dataclass

import numpy as np

from optimizer.plant.records import Commitment, Floats, Outlook, State
from petri.case.case import Case
from petri.case.line import Equipment
from sim.calendar.prepare import prepare
from sim.policies.base import Policy

_MOMENTS_A_PART = 50
_MOST_DAYS = 2000


@dataclass(frozen=True)
class Best:
    daily_profit: float
    quotas: np.ndarray
    """By hour, whether it is broken, and parts."""


def solve(case: Case) -> Best:
    """By relative value iteration, a day at a time. The case starts at a midnight."""
    (unit,), (product,) = case.equipment.values(), case.products.values()
    (supply,) = case.supplies.values()
    order, store = product.order_per_day, case.buffers[product.buffer].capacity or 0
    part_cost = supply.price + unit.kwh_per_part * prepare(case, 24).outlook.price[:24]
    chances, parts = _outcomes(unit), np.arange(order + store + 1)
    made = np.arange(chances.shape[1])
    reached = np.minimum(parts + made[:, None], parts[-1])
    overflows = np.where(parts + made[:, None] > parts[-1], -np.inf, 0)
    missing = np.maximum(order - parts, 0)
    earned = product.price * (order - missing) - product.shortfall_cost * missing
    opening, quotas = np.zeros((2, len(parts))), np.zeros((24, 2, len(parts)), int)
    for _ in range(_MOST_DAYS):
        value = earned + opening[:, np.maximum(parts - order, 0)]
        for hour in reversed(range(24)):
            after = value[:, reached] - part_cost[hour] * made[:, None]
            by_quota = np.tensordot(chances, after) + overflows
            value, quotas[hour] = by_quota.max(axis=1), by_quota.argmax(axis=1)
        gains = (value - opening)[:, : store + 1]
        opening = value - value[0, 0]
        if np.ptp(gains) < 1e-6:
            break
    return Best(float(gains.mean()), quotas)


def _outcomes(unit: Equipment) -> Floats:
    """[broken, quota, broken at the end, parts made], for an hour cut into short moments."""
    rate = round(unit.parts_per_hour)
    moments = rate * _MOMENTS_A_PART
    fails, mends = (
        -math.expm1(-1 / moments / h) for h in (unit.mtbf_hours or math.inf, unit.mttr_hours)
    )
    chances = np.zeros((2, rate + 1, 2, rate + 1))
    for quota in range(rate + 1):
        work = quota * _MOMENTS_A_PART
        up, down = np.zeros((2, 2, work + 1))  # by the opening state, and the moments worked
        up[0, 0] = down[1, 0] = 1
        for _ in range(moments):
            working, mended = up[:, :-1].copy(), mends * down
            up[:, :-1] = 0
            up[:, 1:] += (1 - fails) * working
            down[:, :-1] += fails * working
            up, down = up + mended, down - mended
        firsts = np.arange(0, work + 1, _MOMENTS_A_PART)
        for broken, by_work in enumerate((up, down)):
            chances[:, quota, broken, : quota + 1] = np.add.reduceat(by_work, firsts, axis=1)
    return chances


class BestPolicy(Policy):
    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self._quotas = solve(case).quotas

    def commit(self, state: State, outlook: Outlook) -> Commitment:
        (option,) = self.case.options
        parts = sum(state.shipped.values()) + sum(state.stock.values()) + len(state.in_process)
        by_parts = self._quotas[outlook.times[0].hour, int(option in state.down_hours)]
        quota = int(by_parts[min(parts, len(by_parts) - 1)])
        return Commitment({option: quota} if quota else {})
