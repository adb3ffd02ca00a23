"""How much the line may draw in each hour under `price-rule`: a merit order of the open hours.

Each hour's load is cut into slices, and the cheapest slices are taken until the day has its usual
energy. So the mean is the usual load, and hours that cost the same get the same.
"""

from calendar import monthrange
from collections.abc import Mapping

import numpy as np

from optimizer.plant.metering import tariff_of
from optimizer.plant.records import Floats, Outlook, State
from optimizer.recourse.stage import Meter
from petri.case.case import Plant
from sim.policies.kanban import usual_load_kwh

LEAST_SLICES, USUAL_SLICES, MOST_SLICES = 2, 20, 40
"""An hour gets from a tenth of the usual load to twice it."""
RARE_SHARE = 1 / 6
"""The day's very cheapest hours may not come again, so their prices justify no new peak."""
WORKING_DAY_SHARE = 5 / 7
_TIE = 1e-6


class LoadBudget:
    def __init__(
        self, plant: Plant, state: State, outlook: Outlook, mix: Mapping[str, float]
    ) -> None:
        self._plant, self._outlook = plant, outlook
        tariff = tariff_of(plant, outlook)
        self._export_price = tariff.export_price.reshape(len(outlook), -1).mean(axis=1)
        self._charge_per_kw = sum(c.price_per_kw(c.period[0]) for c in tariff.demand_charges)
        self._other_kwh = outlook.base_load_kwh - outlook.pv_kwh
        self.usual_kwh = usual_load_kwh(plant, mix)
        working = np.any([outlook.available[o] for o in plant.options if mix[o] > 1e-6], axis=0)
        self.open = np.asarray(working) if working.any() else np.ones(len(outlook), bool)
        self.ceiling_kw = min(plant.grid.import_limit_kw or np.inf, self._peak_kw(state))

        slices = np.arange(LEAST_SLICES, MOST_SLICES)[:, None]
        slice_kwh = self.usual_kwh / USUAL_SLICES
        costs = self._cost_per_kwh(slices.astype(float) * slice_kwh, slice_kwh)
        self._usual_costs = costs[USUAL_SLICES - LEAST_SLICES, self.open]
        costs += _TIE * slices
        wanted = (USUAL_SLICES - LEAST_SLICES) * self.open.sum()
        taken = costs <= np.sort(costs[:, self.open], axis=None)[wanted - 1]
        self.shares = self.open * (LEAST_SLICES + taken.sum(axis=0)) / USUAL_SLICES
        """Of the usual load, in each hour."""

    def open_hours(self, until: int) -> int:
        return int(np.resize(self.open, max(until, 0)).sum())

    def allows(self, load_kwh: float, added_kwh: float, needed_share: float) -> bool:
        """Whether a machine that needs this share of the open hours may join this hour's load."""
        if self._other_kwh[0] + load_kwh + added_kwh > self.ceiling_kw:
            return False
        if load_kwh + added_kwh / 2 <= self.shares[0] * self.usual_kwh:
            return True
        # Past the budget, it runs if the cheaper hours are too few for it and a dearer one is left.
        excess = self._usual_costs - self._cost_per_kwh(load_kwh, added_kwh)[0]
        return bool(np.mean(excess < -_TIE) < needed_share and excess.max() > _TIE)

    def _cost_per_kwh(self, load_kwh: Floats | float, added_kwh: float) -> Floats:
        """Of adding to the line's load, in each hour: with PV, regulation and the ceiling."""
        plant, outlook, grid = self._plant, self._outlook, self._plant.grid
        meter = Meter(
            plant,
            outlook.price,
            self._export_price,
            outlook.expectation_kwh - plant.regulation.offset_kw,
            plant.regulation.draw_coefficient,
            np.array([min(self.ceiling_kw, 1e12)]),
            np.array([self._charge_per_kw]),
        )
        added_kwh = max(added_kwh, 1e-3)
        before, after = (
            meter.cost(np.maximum(self._other_kwh + kwh, -grid.max_export_kw))
            for kwh in (load_kwh, load_kwh + added_kwh)
        )
        return np.asarray((after - before) / added_kwh).round(8)

    def _peak_kw(self, state: State) -> float:
        """No more than a level load needs, unless the month's cheap hours earn a new peak back."""
        price, today = self._outlook.price[self.open], self._outlook.times[0]
        saved = np.median(price) - np.maximum(price, np.quantile(price, RARE_SHARE))
        saved_per_day = np.maximum(saved, 0).sum() * 24 / len(self.open)
        days_left = monthrange(today.year, today.month)[1] - today.day + 1
        if saved_per_day * days_left * WORKING_DAY_SHARE >= self._charge_per_kw:
            return np.inf
        return float(max(state.peak_kw, self._other_kwh[self.open].max() + self.usual_kwh))
