"""Running the battery: each interval's recourse, with that one known and the rest as forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.plant.records import Conditions, Floats, Outlook, Reading, State
from optimizer.recourse.curves import cost_curves, holding_price
from optimizer.recourse.interval import Interval
from optimizer.recourse.keeper import Keeper
from optimizer.recourse.peaks import forecast_peaks_kw
from optimizer.recourse.stage import Meter, SecondStage
from petri.case.case import Plant


class Dispatcher:
    """Built once for an expected load; each decision is then a small search."""

    def __init__(
        self,
        plant: Plant,
        state: State,
        outlook: Outlook,
        load_kwh: Floats,
        peak_kw: Floats | None = None,
    ) -> None:
        """`peak_kw` is the peaks to stay under; the cheapest ones if left out."""
        self.stage = stage = SecondStage.of(plant, state, outlook)
        self._draw_coefficient = plant.regulation.draw_coefficient
        self._base_kwh = outlook.base_load_kwh
        self._load_kwh = stage.interval_load_kwh(load_kwh) + stage.base_kwh.clip(max=0)
        self._holding_price = holding_price(stage)
        self.peak_kw = forecast_peaks_kw(stage, load_kwh) if peak_kw is None else peak_kw
        self._futures = _costs_to_go(stage, load_kwh, self.peak_kw)
        self._keeper: Keeper | None = None
        self._promise_hour = 0

    def keep(self, keeper: Keeper, promise_hour: int = 0) -> None:
        """Stay within a promise, of which our first hour is this one."""
        self._keeper, self._promise_hour = keeper, promise_hour

    def battery_kw(self, hour: int, state: State, conditions: Conditions) -> float:
        """The hour's mean power if the line draws what is expected. Positive is discharge."""
        steps, soc_kwh, total_kwh = self.stage.steps, state.soc_kwh, 0.0
        surprise_kwh = (conditions.base_load_kwh - self._base_kwh.item(hour)) / steps
        revealed = conditions.pv_kwh / steps, conditions.expectation_kwh / steps
        for interval in range(steps):
            load_kwh = self._load_kwh.item(hour * steps + interval) + surprise_kwh
            reading = Reading(interval, soc_kwh, state.peaks, load_kwh, *revealed)
            total_kwh += (kwh := self.battery_kwh(hour, reading))
            soc_kwh += self.stage.plant.battery.stored_kwh(kwh)
        return total_kwh

    def battery_kwh(self, hour: int, reading: Reading) -> float:
        """What to discharge in one interval."""
        at = hour * self.stage.steps + reading.interval
        interval, future = Interval(self._meter(at, reading), reading), self._futures[at + 1]
        powers = np.array(interval.corners_kwh(future.corners_kwh))
        stored_kwh = interval.stored_kwh(powers)
        costs = interval.costs(powers) + self._holding_price.item(at) * stored_kwh
        costs += future.at(reading.soc_kwh + stored_kwh)
        cheapest = powers.item((costs <= costs.min() + 1e-9).argmax())
        if self._keeper is None:
            return cheapest
        return self._keeper.nearest_kwh(self._promise_hour + hour, interval, cheapest)

    def _meter(self, at: int, reading: Reading) -> Meter:
        stage, peak_kwh = self.stage, []
        if stage.peaks.names:
            peak_kw = np.maximum(self.peak_kw, stage.peaks.set_kw(reading.peaks))
            peak_kwh = ((peak_kw * stage.peaks.counts[..., at]).sum(axis=1) / stage.steps).tolist()
        prices = stage.price.item(at), stage.export_price.item(at)
        expected = reading.expectation_kwh, self._draw_coefficient
        return Meter(stage.plant, *prices, *expected, peak_kwh, stage.peak_price[:, at].tolist())


@dataclass(frozen=True)
class _CostToGo:
    """The least cost of the remaining intervals, by the charge that they start with."""

    soc_kwh: Floats
    cost: Floats

    @cached_property
    def corners_kwh(self) -> list[float]:
        return list(self.soc_kwh.tolist())

    def at(self, soc_kwh: Floats | float) -> Floats:
        return np.asarray(np.interp(soc_kwh, self.soc_kwh, self.cost))


def _costs_to_go(stage: SecondStage, load_kwh: Floats, peak_kw: Floats) -> list[_CostToGo]:
    """Backwards in time. The best split between two convex costs merges their pieces by slope."""
    curves = cost_curves(stage, load_kwh, peak_kw, [[0]], [[0]])
    limits = np.array(stage.plant.battery.soc_range_kwh(stage.soc_kwh))
    futures = [_CostToGo(limits, np.zeros(2))]
    for at in reversed(range(len(stage.price))):
        later = futures[-1]
        withdrawn, cost = -curves.stored_kwh[::-1, 0, at], curves.cost[::-1, 0, at]
        widths = np.concatenate([np.diff(later.soc_kwh), np.diff(withdrawn)])
        rises = np.concatenate([np.diff(later.cost), np.diff(cost)])
        pieces = np.flatnonzero(widths > 0)
        pieces = pieces[np.argsort(rises[pieces] / widths[pieces])]
        merged = _CostToGo(
            np.cumsum([later.soc_kwh[0] + withdrawn[0], *widths[pieces]]),
            np.cumsum([later.cost[0] + cost[0], *rises[pieces]]),
        )
        soc_kwh = np.unique(np.append(merged.soc_kwh.clip(*limits), limits))
        futures.append(_CostToGo(soc_kwh, merged.at(soc_kwh)))
    return futures[::-1]
