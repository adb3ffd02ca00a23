"""The second stage as numbers: what an interval's draw costs, and the scenarios that can come.

The oracle and the battery's dispatch work on this closed form of `optimizer.model.recourse`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from optimizer.plant.metering import (
    PlannedPeaks,
    interval_base_kwh,
    interval_prices,
    interval_spread,
    per_interval,
    tariff_of,
)
from optimizer.plant.records import Floats, Outlook, State
from optimizer.plant.uncertainty import cantelli_margin, load_margin
from optimizer.plant.values import charge_value
from petri.case.case import Plant

Draw = TypeVar("Draw", float, Floats)

BUDGET_PERIOD_HOURS = 24
"""The adversary's budgets are renewed after this many hours of a plan."""


@dataclass(frozen=True)
class Scenario:
    """ξ: the adversary's move in each hour. It does not depend on the decisions."""

    pv_low: tuple[int, ...]
    """1 where PV falls by its `drop_share`."""
    swing: tuple[int, ...]
    """+1 or −1 where the expectation moves by κσ."""

    @classmethod
    def calm(cls, hours: int) -> "Scenario":
        return cls((0,) * hours, (0,) * hours)

    def an_hour_on(self) -> "Scenario":
        """The hour that has passed lends its move to the new last hour."""
        return Scenario(self.pv_low[1:] + self.pv_low[:1], self.swing[1:] + self.swing[:1])


class Meter(NamedTuple):
    """The cost of a draw from the grid. Its fields may be arrays that broadcast with the draw."""

    plant: Plant
    price: Any
    export_price: Any
    expectation_kwh: Any
    """At no draw."""
    draw_coefficient: float
    peak_kwh: Floats | Sequence[float]
    """The draw above which each demand charge bills. The first axis is the charge."""
    peak_price: Floats | Sequence[float]
    margin_kwh: Any = 0.0
    """The room that is kept under the import limit and the peaks."""

    def regulation_cost(self, grid_kwh: Draw) -> Draw:
        regulation = self.plant.regulation
        mismatch_kwh: Draw = abs((1 + self.draw_coefficient) * grid_kwh - self.expectation_kwh)
        cost = regulation.cost_per_kwh * mismatch_kwh
        if regulation.band_kw is None:
            return cost
        return cost + regulation.band_cost_per_kwh * _above(mismatch_kwh, regulation.band_kw)

    def overload_cost(self, grid_kwh: Draw) -> Draw | float:
        grid = self.plant.grid
        if grid.import_limit_kw is None:
            return 0.0
        return grid.overload_cost_per_kwh * _above(grid_kwh, grid.import_limit_kw - self.margin_kwh)

    def cost(self, grid_kwh: Draw) -> Draw:
        bought_kwh = _above(grid_kwh, 0.0)
        cost: Draw = self.price * bought_kwh + self.export_price * (grid_kwh - bought_kwh)
        cost = cost + self.regulation_cost(grid_kwh) + self.overload_cost(grid_kwh)
        for price, kwh in zip(self.peak_price, self.peak_kwh, strict=True):
            cost = cost + price * _above(grid_kwh, kwh - self.margin_kwh)
        return cost

    def kinks_kwh(self) -> list[Any]:
        """The draws at which the cost changes slope, and the lowest draw allowed."""
        grid, band_kw = self.plant.grid, self.plant.regulation.band_kw
        offsets = [0.0] if band_kw is None else [0.0, -band_kw, band_kw]
        kinks = [
            (self.expectation_kwh + offset) / (1 + self.draw_coefficient) for offset in offsets
        ]
        limit = [] if grid.import_limit_kw is None else [grid.import_limit_kw]
        ends = {0.0, -grid.max_export_kw} - {-np.inf}
        return [*kinks, *ends, *(kwh - self.margin_kwh for kwh in (*limit, *self.peak_kwh))]


def _above(kwh: Draw, level_kwh: Any) -> Draw:
    excess: Draw = kwh - level_kwh
    return max(excess, 0.0) if isinstance(excess, float) else np.maximum(excess, 0.0)


@dataclass(frozen=True)
class SecondStage:
    """The data of one plan's second stage. Arrays have a value for each meter interval, and
    `plant` has that interval as its unit of time. Loads and scenarios are by the hour."""

    plant: Plant
    price: Floats
    export_price: Floats
    """As it is paid."""
    pv_kwh: Floats
    base_kwh: Floats
    """Where it is negative, the surplus is used as PV is, or spilled."""
    spread: Floats
    """The interval's share of its hour's line load."""
    expectation_kwh: Floats
    swing_kwh: Floats
    draw_coefficient: float
    pv_budget: int
    swing_budget: int
    soc_kwh: float
    charge_value: float
    peaks: PlannedPeaks
    margin_kwh: Floats

    @classmethod
    def of(cls, plant: Plant, state: State, outlook: Outlook) -> "SecondStage":
        regulation, settings, steps = plant.regulation, plant.planner, plant.grid.intervals_per_hour
        kappa = cantelli_margin(regulation.gamma1, regulation.gamma2, regulation.epsilon)
        offset_kw = regulation.offset_kw if settings.regulation_ddu else 0.0
        tariff, base_kwh = tariff_of(plant, outlook), interval_base_kwh(plant, outlook)
        peaks = PlannedPeaks.of(state, [tariff])
        is_regulated = bool(regulation.cost_per_kwh) or regulation.band_kw is not None
        return cls(
            per_interval(plant),
            interval_prices(tariff, outlook),
            tariff.export_price,
            np.repeat(outlook.pv_kwh / steps, steps),
            base_kwh,
            interval_spread(plant, outlook),
            np.repeat((outlook.expectation_kwh - offset_kw) / steps, steps),
            np.repeat(kappa * outlook.expectation_sd_kwh / steps, steps),
            regulation.draw_coefficient if settings.regulation_ddu else 0.0,
            plant.pv.budget_hours if settings.robust and outlook.pv_kwh.any() else 0,
            regulation.budget_hours if settings.robust and is_regulated else 0,
            state.soc_kwh,
            charge_value(plant, float(outlook.price.mean())),
            peaks,
            load_margin(plant, outlook.price, peaks.price_per_kw) * abs(base_kwh),
        )

    @property
    def steps(self) -> int:
        """Intervals in an hour."""
        return self.plant.grid.intervals_per_hour

    @property
    def hours(self) -> int:
        return len(self.price) // self.steps

    @cached_property
    def peak_price(self) -> Floats:
        """Of each kWh above a planned peak, by charge and interval."""
        return self.steps * self.peaks.by_interval(self.peaks.price_per_kw)

    @cached_property
    def _unspread_kwh(self) -> Floats:
        """An interval's load is this, and its share of the hour's."""
        hourly_kwh = self.base_kwh.reshape(-1, self.steps).sum(axis=1)
        return self.base_kwh.clip(0) - self.spread * self._each_interval(hourly_kwh)

    def interval_load_kwh(self, load_kwh: Floats) -> Floats:
        """Without any surplus, from a load by the hour or by interval. A fixed battery that is
        counted as load may make it negative."""
        if len(load_kwh) == len(self.price):
            load_kwh = load_kwh - self.base_kwh.clip(max=0)
        else:
            load_kwh = self._unspread_kwh + self.spread * self._each_interval(load_kwh)
        return load_kwh.clip(-self.plant.grid.max_export_kw)

    def most_draw_kw(self, load_kwh: Floats) -> Floats:
        """By charge and period: the highest draw that this load can lead to."""
        most_kwh = self.interval_load_kwh(load_kwh) + self.plant.battery.power_kw + self.margin_kwh
        return self.steps * (most_kwh * self.peaks.counts).max(axis=2)

    def room_kwh(self, load_kwh: Floats, peak_kw: Floats) -> float:
        """By which the first hour's load could grow within the limits, with no battery."""
        first = slice(self.steps)
        limits_kwh = np.where(self.peak_price > 0, self.limit_kwh(peak_kw), np.inf)[:, first]
        limit_kwh = limits_kwh.min(axis=0, initial=self.plant.grid.import_limit_kw or np.inf)
        draw_kwh = self.interval_load_kwh(load_kwh) - self.pv_in(1) + self.margin_kwh
        return max(self.steps * float((limit_kwh - draw_kwh[first]).min()), 0.0)

    def pv_in(self, pv_low: ArrayLike) -> Floats:
        lost = self.plant.pv.drop_share * self._each_interval(pv_low)
        return self.pv_kwh * (1 - lost) - self.base_kwh.clip(max=0)

    def expectation_in(self, swing: ArrayLike) -> Floats:
        return self.expectation_kwh + self.swing_kwh * self._each_interval(swing)

    def limit_kwh(self, peak_kw: Floats) -> Floats:
        """The draw that stays within these peaks, by charge and interval."""
        return self.peaks.by_interval(peak_kw) / self.steps

    def meter(self, swing: ArrayLike, peak_kw: Floats) -> Meter:
        """`peak_kw` is the planned peak of each charge and period."""
        prices = (self.price, self._planned_export_price)
        expected = (self.expectation_in(swing), self.draw_coefficient)
        limits = (self.limit_kwh(peak_kw), self.peak_price, self.margin_kwh)
        return Meter(self.plant, *prices, *expected, *limits)

    def move_of(self, at: int, pv_kwh: float, expectation_kwh: float) -> tuple[float, float]:
        """The shares of a bad hour that an interval's PV and expectation amount to. They are
        infinite where the set allows no such error."""
        most_kwh = self.plant.pv.drop_share * self.pv_kwh.item(at), self.swing_kwh.item(at)
        errors_kwh = (
            max(self.pv_kwh.item(at) - pv_kwh, 0.0),
            expectation_kwh - self.expectation_kwh.item(at),
        )
        pv_low, swing = (
            0.0 if abs(error) < 1e-9 else error / most if most else math.copysign(math.inf, error)
            for error, most in zip(errors_kwh, most_kwh, strict=True)
        )
        return pv_low, swing

    def allows(self, scenario: Scenario) -> bool:
        periods = np.arange(0, self.hours, BUDGET_PERIOD_HOURS)
        pv_hours = np.add.reduceat(scenario.pv_low, periods)
        swing_hours = np.add.reduceat(np.abs(scenario.swing), periods)
        return bool(pv_hours.max() <= self.pv_budget and swing_hours.max() <= self.swing_budget)

    def given(self, scenario: Scenario) -> dict[str, ArrayLike]:
        """The data of the recourse model in one scenario."""
        lowest_kwh, highest_kwh = self.plant.battery.soc_range_kwh(self.soc_kwh)
        return {
            "opening_kwh": self.soc_kwh,
            "lowest_kwh": lowest_kwh,
            "highest_kwh": highest_kwh,
            "charge_value": self.charge_value,
            "opening_value": self.charge_value * self.soc_kwh,
            "spread": self.spread,
            "unspread_kwh": self._unspread_kwh,
            "pv_kwh": self.pv_in(scenario.pv_low),
            "price": self.price,
            "export_price": self._planned_export_price,
            "expectation_kwh": self.expectation_in(scenario.swing),
            "draw_coefficient": self.draw_coefficient,
            "margin_kwh": self.margin_kwh,
            "excess_price": self.peak_price,
            "billed_hours": self.peaks.counts / self.steps,
        }

    @property
    def _planned_export_price(self) -> Floats:
        """A higher one would let the LP import and export at once, without end."""
        return np.minimum(self.price, self.export_price)

    def _each_interval(self, hourly: ArrayLike) -> Floats:
        """The last axis is the hour, or holds one value for all."""
        values = np.atleast_1d(hourly)
        return values if values.shape[-1] == 1 else np.repeat(values, self.steps, axis=-1)
