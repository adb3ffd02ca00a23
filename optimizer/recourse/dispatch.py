"""Running the battery: each interval's recourse, with that one known and the rest as forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.plant.records import Conditions, Floats, Outlook, Reading, State
from optimizer.recourse.curves import cost_curves, holding_price
from optimizer.recourse.interval import Interval
from optimizer.recourse.keeper import Choice, Keeper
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
        stored_kwh, now = interval.stored_kwh(powers), interval.costs(powers)
        costs = now + self._holding_price.item(at) * stored_kwh
        costs += future.at(reading.soc_kwh + stored_kwh)
        best = (costs <= costs.min() + 1e-9).argmax()
        if self._keeper is None:
            return powers.item(best)
        wanted = Choice(powers.item(best), stored_kwh.item(best), now.item(best))
        return self._keeper.nearest_kwh(self._promise_hour + hour, interval, wanted)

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
    withdrawn, cost = -curves.stored_kwh[::-1, 0].T, curves.cost[::-1, 0].T
    own_widths, own_rises = np.diff(withdrawn), np.diff(cost)
    for at in reversed(range(len(stage.price))):
        later_kwh, later_cost = futures[-1].soc_kwh, futures[-1].cost
        widths = np.concatenate([later_kwh[1:] - later_kwh[:-1], own_widths[at]])
        rises = np.concatenate([later_cost[1:] - later_cost[:-1], own_rises[at]])
        pieces = (widths > 0).nonzero()[0]
        pieces = pieces[(rises[pieces] / widths[pieces]).argsort()]
        merged = _CostToGo(
            np.concatenate([[later_kwh[0] + withdrawn[at, 0]], widths[pieces]]).cumsum(),
            np.concatenate([[later_cost[0] + cost[at, 0]], rises[pieces]]).cumsum(),
        )
        inside = merged.soc_kwh[(limits[0] < merged.soc_kwh) & (merged.soc_kwh < limits[1])]
        soc_kwh = np.concatenate([limits[:1], inside, limits[1:]])
        futures.append(_CostToGo(soc_kwh, merged.at(soc_kwh)))
    return futures[::-1]
