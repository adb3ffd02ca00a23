"""Keeping a promise with the battery: it may do what is cheapest on the forecast, as long as the
worst case from then on stays within what was promised."""

from typing import Any, NamedTuple

import numpy as np

from optimizer.plant.records import Floats, Reading
from optimizer.recourse.causal import Budgets, WorstCostToGo
from optimizer.recourse.curves import holding_price
from optimizer.recourse.interval import Interval
from optimizer.recourse.stage import BUDGET_PERIOD_HOURS


class Choice(NamedTuple):
    discharged_kwh: float
    stored_kwh: float
    cost: float


class _Account(NamedTuple):
    allowance: float
    """What the rest may cost."""
    left: Budgets


class Keeper:
    """Hours count from the promise's first. To ask for an interval again gives the same answer."""

    def __init__(self, worst: WorstCostToGo) -> None:
        self.hours, self._steps = worst.stage.hours, worst.stage.steps
        self._budgets = (worst.stage.pv_budget, worst.stage.swing_budget)
        self._accounts: dict[int, _Account] = {}
        self._begin(worst, 0, _Account(0.0, self._budgets))

    def revise(self, hour: int, worst: WorstCostToGo) -> None:
        """For another load from this hour on. What has been saved so far may still be spent."""
        allowance, left = self._account(hour * self._steps)
        old = self._worst.from_hour(hour - self._first_hour, left)
        saved = allowance - float(self._worst.cost(old, worst.stage.soc_kwh))
        self._begin(worst, hour, _Account(max(saved, 0.0), left))

    def nearest_kwh(self, hour: int, interval: Interval, wanted: Choice) -> float:
        """To discharge. If nothing keeps the promise any more, it keeps as near as it can."""
        worst, reading = self._worst, interval.reading
        number, at = (h * self._steps + reading.interval for h in (hour, hour - self._first_hour))
        allowance, left = self._account(number)
        pv_low, swing = self._move(at, reading)
        if not reading.interval:
            left = left if hour % BUDGET_PERIOD_HOURS else self._budgets
            left = max(left[0] - pv_low, 0.0), max(left[1] - abs(swing), 0.0)
        heights, holding = worst.after(at, left, pv_low, swing), self._holding_price.item(at)

        def costs(stored_kwh: Any, cost: Any) -> tuple[Any, Floats]:
            """Of this interval, and at worst of the rest."""
            return cost + holding * stored_kwh, worst.cost(heights, reading.soc_kwh + stored_kwh)

        def at_powers(powers: Floats) -> tuple[Any, Floats]:
            return costs(interval.stored_kwh(powers), interval.costs(powers))

        kwh, (now, later) = wanted.discharged_kwh, costs(wanted.stored_kwh, wanted.cost)
        if now + later > allowance + 1e-9:
            kinks_kwh = worst.lowest_kwh + np.diff(heights) / np.diff(worst.values)
            corners = np.unique([kwh, *interval.corners_kwh(np.unique(kinks_kwh.round(9)))])
            kwh = _first_within(corners, np.add(*at_powers(corners)), kwh, allowance)
            now, later = np.ravel(at_powers(np.array([kwh])))
        self._accounts[number + 1] = _Account(max(allowance - now, float(later)), left)
        return kwh

    def _begin(self, worst: WorstCostToGo, hour: int, saved: _Account) -> None:
        self._worst, self._first_hour = worst, hour
        self._holding_price = holding_price(worst.stage)
        cost = float(worst.cost(worst.from_hour(0, saved.left), worst.stage.soc_kwh))
        self._accounts[hour * self._steps] = _Account(saved.allowance + cost, saved.left)

    def _account(self, number: int) -> _Account:
        """Where another has dispatched the battery, the promise is no longer ours to keep."""
        return self._accounts.get(number, _Account(np.inf, self._budgets))

    def _move(self, at: int, reading: Reading) -> tuple[float, float]:
        pv_low, swing = self._worst.stage.move_of(at, reading.pv_kwh, reading.expectation_kwh)
        is_pv, is_swing = map(bool, self._budgets)
        is_sunny = is_pv and bool(self._worst.stage.pv_kwh[at])
        return is_sunny * min(pv_low, 1.0), is_swing * min(max(swing, -1.0), 1.0)


def _first_within(powers: Floats, costs: Floats, wanted: float, allowance: float) -> float:
    """From the wanted power towards the safest. The cost is linear between the powers."""
    allowance = max(allowance, costs.min())
    within = np.flatnonzero(costs <= allowance + 1e-9)
    near = within[abs(powers[within] - wanted).argmin()]
    if powers[near] == wanted:
        return wanted
    ends = [near, near + (1 if wanted > powers[near] else -1)]
    return float(np.interp(allowance, costs[ends], powers[ends]))
