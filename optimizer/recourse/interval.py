"""One interval of the meter, once its load, PV and expectation are known."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from optimizer.plant.records import Floats, Reading
from optimizer.recourse.stage import Meter
from petri.case.case import Plant


class Interval:
    """What each power of the battery would cost in it. A positive one is a discharge."""

    def __init__(self, meter: Meter, reading: Reading) -> None:
        self.reading, self._meter, self._battery = reading, meter, meter.plant.battery
        self._load_kwh = max(reading.load_kwh, 0.0)
        self._pv_kwh = reading.pv_kwh - min(reading.load_kwh, 0.0)
        self._kinks = meter.kinks_kwh()

    def corners_kwh(self, charges_kwh: Iterable[float]) -> list[float]:
        """The powers between which the cost is linear, with those that lead to these charges.
        Resting comes first, so that it wins a tie."""
        soc_kwh, load_kwh, pv_kwh = self.reading.soc_kwh, self._load_kwh, self._pv_kwh
        least, most = battery_range_kw(self._meter.plant, soc_kwh, pv_kwh, load_kwh)
        corners = [self._battery.power_kw_for(kwh - soc_kwh) for kwh in charges_kwh]
        corners += [load_kwh - kink - used for used in (0.0, pv_kwh) for kink in self._kinks]
        return [0.0, least, most, *(kwh for kwh in corners if least < kwh < most)]

    def stored_kwh(self, powers: Floats) -> Floats:
        battery = self._battery
        return -np.maximum(
            powers / battery.discharge_efficiency, powers * battery.charge_efficiency
        )

    def costs(self, powers: Floats) -> Floats:
        """At the meter, with the best use of PV, and of wear."""
        lowest, highest = _draw_range_kwh(self._meter.plant, self._load_kwh, self._pv_kwh, powers)
        draws = np.array([-np.inf, *self._kinks, np.inf] if self._pv_kwh else [np.inf])[:, None]
        at_meter = self._meter.cost(np.minimum(np.maximum(draws, lowest), highest)).min(axis=0)
        return np.asarray(at_meter + self._battery.wear_cost_per_kwh * np.maximum(powers, 0))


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
