"""Running the battery: each interval's recourse, with that one known and the rest as forecast."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from optimizer.plant.records import Conditions, Floats, Outlook, Reading, State
from optimizer.recourse.curves import cost_curves, holding_price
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
        self._stage = stage = SecondStage.of(plant, state, outlook)
        self._draw_coefficient = plant.regulation.draw_coefficient
        self._base_kwh = outlook.base_load_kwh
        self._load_kwh = stage.interval_load_kwh(load_kwh) + stage.base_kwh.clip(max=0)
        self._holding_price = holding_price(stage)
        self._peak_kw = forecast_peaks_kw(stage, load_kwh) if peak_kw is None else peak_kw
        self._futures = _costs_to_go(stage, load_kwh, self._peak_kw)

    def battery_kw(self, hour: int, state: State, conditions: Conditions) -> float:
        """The hour's mean power if the line draws what is expected. Positive is discharge."""
        steps, soc_kwh, total_kwh = self._stage.steps, state.soc_kwh, 0.0
        surprise_kwh = (conditions.base_load_kwh - self._base_kwh.item(hour)) / steps
        revealed = conditions.pv_kwh / steps, conditions.expectation_kwh / steps
        for interval in range(steps):
            load_kwh = self._load_kwh.item(hour * steps + interval) + surprise_kwh
            reading = Reading(interval, soc_kwh, state.peaks, load_kwh, *revealed)
            total_kwh += (kwh := self.battery_kwh(hour, reading))
            soc_kwh += self._stage.plant.battery.stored_kwh(kwh)
        return total_kwh

    def battery_kwh(self, hour: int, reading: Reading) -> float:
        """What to discharge in one interval."""
        stage, at = self._stage, hour * self._stage.steps + reading.interval
        plant, battery, soc_kwh = stage.plant, stage.plant.battery, reading.soc_kwh
        load_kwh, pv_kwh = max(reading.load_kwh, 0.0), reading.pv_kwh - min(reading.load_kwh, 0.0)
        meter, future = self._meter(at, reading), self._futures[at + 1]
        least_kw, most_kw = battery_range_kw(plant, soc_kwh, pv_kwh, load_kwh)
        kinks = meter.kinks_kwh()
        # The cost is linear between these. Resting comes first, so that it wins a tie.
        corners = [battery.power_kw_for(kwh - soc_kwh) for kwh in future.corners_kwh]
        corners += [load_kwh - kink - used for used in (0.0, pv_kwh) for kink in kinks]
        corners = [0.0, least_kw, most_kw, *(kw for kw in corners if least_kw < kw < most_kw)]
        powers, stored = np.array([corners, [*map(battery.stored_kwh, corners)]])
        lowest, highest = _draw_range_kwh(plant, load_kwh, pv_kwh, powers)
        draws = np.array([-np.inf, *kinks, np.inf] if pv_kwh else [np.inf])[:, None]
        costs = (
            meter.cost(np.minimum(np.maximum(draws, lowest), highest)).min(axis=0)
            + battery.wear_cost_per_kwh * np.maximum(powers, 0)
            + self._holding_price.item(at) * stored
            + future.at(soc_kwh + stored)
        )
        return float(corners[(costs <= costs.min() + 1e-9).argmax()])

    def _meter(self, at: int, reading: Reading) -> Meter:
        stage, peak_kwh = self._stage, []
        if stage.peaks.names:
            peak_kw = np.maximum(self._peak_kw, stage.peaks.set_kw(reading.peaks))
            peak_kwh = ((peak_kw * stage.peaks.counts[..., at]).sum(axis=1) / stage.steps).tolist()
        prices = stage.price.item(at), stage.export_price.item(at)
        expected = reading.expectation_kwh, self._draw_coefficient
        return Meter(stage.plant, *prices, *expected, peak_kwh, stage.peak_price[:, at].tolist())


def battery_range_kw(
    plant: Plant, soc_kwh: float, pv_kwh: float, load_kwh: float
) -> tuple[float, float]:
    """The battery's own limits; and it cannot discharge more than has somewhere to go."""
    least_kw, most_kw = plant.battery.power_range_kw(soc_kwh, pv_kwh)
    return least_kw, min(most_kw, load_kwh + plant.grid.max_export_kw)


def cheapest_draw_kwh(meter: Meter, load_kwh: float, pv_kwh: float, battery_kw: float) -> float:
    """PV is curtailed only where that makes the interval cheaper."""
    if not pv_kwh:
        return load_kwh - battery_kw
    lowest, highest = map(float, _draw_range_kwh(meter.plant, load_kwh, pv_kwh, battery_kw))
    inside = sorted(kink for kink in meter.kinks_kwh() if lowest < kink < highest)
    costs = {draw: meter.cost(draw) for draw in (min(lowest, highest), *inside, highest)}
    least = min(costs.values())
    return next(draw for draw, cost in costs.items() if cost <= least + 1e-12)


def _draw_range_kwh(plant: Plant, load_kwh: float, pv_kwh: float, battery_kw: Any) -> Any:
    """With all PV used and with as little as can be, for one power or for an array of them."""
    no_pv = load_kwh - battery_kw
    lowest = np.maximum(no_pv - pv_kwh, -plant.grid.max_export_kw)
    return lowest, no_pv if plant.battery.grid_charging else np.minimum(no_pv, load_kwh)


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
