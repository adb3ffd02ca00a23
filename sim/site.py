"""The site's energy, interval by interval: the battery does what it can, and the grid the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from optimizer.plant.metering import per_interval
from optimizer.plant.records import Conditions, Reading
from optimizer.plant.tariff import Billing, Peaks
from optimizer.recourse.interval import battery_range_kw, cheapest_draw_kwh
from optimizer.recourse.stage import Meter
from optimizer.rules.violation import Violation
from sim.calendar.prepare import Inputs
from sim.site_rules import SiteRules

Controller = Callable[[Reading], float]
"""Gives the kWh that the battery should discharge in one interval."""


class Interval(NamedTuple):
    """grid + PV used + battery = load."""

    price: float
    """With fees and taxes."""
    soc_kwh: float
    """At its end."""
    load_kwh: float
    """Negative where a surplus was stored or exported."""
    pv_available_kwh: float
    pv_used_kwh: float
    battery_kwh: float
    """Positive is discharge."""
    grid_kwh: float
    """Negative is export."""
    spilled_kwh: float
    """Surplus of a negative base load that had nowhere to go."""
    expectation_kwh: float
    """After the draw has moved it."""
    mismatch_kwh: float
    """0 at a site of which the grid expects nothing."""
    carbon_kg: float
    power_cost: float
    export_revenue: float
    demand_cost: float
    fixed_cost: float
    carbon_cost: float
    regulation_cost: float
    battery_cost: float
    overload_cost: float


@dataclass(frozen=True)
class Energy:
    """One hour. It has each field of its `total`."""

    intervals: tuple[Interval, ...]
    violations: tuple[Violation, ...] = ()

    def __getattr__(self, name: str) -> float:
        if name not in Interval._fields:
            raise AttributeError(name)
        return float(getattr(self.total, name))

    @cached_property
    def total(self) -> Interval:
        """The mean price, the last charge, and sums."""
        if len(self.intervals) == 1:
            return self.intervals[0]
        sums = Interval(*map(sum, zip(*self.intervals, strict=True)))
        last = self.intervals[-1]
        return sums._replace(price=sums.price / len(self.intervals), soc_kwh=last.soc_kwh)

    @property
    def peak_kw(self) -> float:
        return len(self.intervals) * max(interval.grid_kwh for interval in self.intervals)


class Site:
    def __init__(self, inputs: Inputs, *, judged: bool = True) -> None:
        assert inputs.outlook.tariff
        self._plant, self._times = per_interval(inputs.case), inputs.sight.calendar.times
        self._tariff, self._steps = inputs.outlook.tariff, inputs.case.grid.intervals_per_hour
        self._import_price = self._tariff.import_price
        self._billing = Billing(self._tariff, inputs.opening.peaks)
        self.soc_kwh, self.peak_kw = inputs.opening.soc_kwh, inputs.opening.peak_kw
        self._rules = SiteRules(inputs) if judged else None
        regulation = inputs.case.regulation
        expected = any(regulation.mean_kw) or "expectation" in inputs.measured
        self._is_regulated = bool(expected or regulation.cost_per_kwh or regulation.band_kw)

    @property
    def peaks(self) -> Peaks:
        return self._billing.peaks

    def settle(
        self,
        hour: int,
        load_kwh: Sequence[float],
        battery: Controller,
        conditions: Conditions,
        on: Sequence[str] = (),
    ) -> Energy:
        """`load_kwh` is that of the options that are `on` and the base load, by interval."""
        steps, opening_kwh, intervals, asked_kw = self._steps, self.soc_kwh, [], []
        revealed = conditions.pv_kwh / steps, conditions.expectation_kwh / steps
        for interval, kwh in enumerate(load_kwh):
            reading = Reading(interval, self.soc_kwh, self.peaks, kwh, *revealed)
            asked_kw.append(steps * (asked_kwh := battery(reading)))
            intervals.append(self._settle(hour * steps + interval, reading, asked_kwh))
        violations: list[Violation] = []
        if self._rules:
            free_kw = [conditions.pv_kwh + steps * max(-kwh, 0.0) for kwh in load_kwh]
            violations += self._rules.of_battery(hour, asked_kw, opening_kwh, free_kw)
            draw_kw = [steps * interval.grid_kwh for interval in intervals]
            battery_kw = [steps * interval.battery_kwh for interval in intervals]
            violations += self._rules.of_grid(hour, draw_kw, battery_kw, on)
        energy = Energy(tuple(intervals), tuple(violations))
        now, following = self._times[hour : hour + 2]
        self.peak_kw = max(self.peak_kw, energy.peak_kw) if following.month == now.month else 0.0
        return energy

    def _settle(self, at: int, reading: Reading, asked_kwh: float) -> Interval:
        """PV is curtailed only where that makes the interval cheaper, under every policy."""
        plant, battery, meter = self._plant, self._plant.battery, self._meter(at, reading)
        load_kwh, surplus_kwh = max(reading.load_kwh, 0.0), max(-reading.load_kwh, 0.0)
        free_kwh = reading.pv_kwh + surplus_kwh
        least_kwh, most_kwh = battery_range_kw(plant, self.soc_kwh, free_kwh, load_kwh)
        battery_kwh = min(max(asked_kwh, least_kwh), most_kwh) + 0.0
        grid_kwh = float(cheapest_draw_kwh(meter, load_kwh, free_kwh, battery_kwh)) + 0.0
        used_kwh = load_kwh - battery_kwh - grid_kwh
        spilled_kwh = max(surplus_kwh - used_kwh, 0.0) if surplus_kwh else 0.0
        expectation_kwh = reading.expectation_kwh - meter.draw_coefficient * grid_kwh
        self.soc_kwh += battery.stored_kwh(battery_kwh)
        charges = self._billing.book(at, [grid_kwh])
        return Interval(
            price=self._tariff.energy_price.item(at) + self._tariff.fee.item(at),
            soc_kwh=self.soc_kwh,
            load_kwh=reading.load_kwh + spilled_kwh,
            pv_available_kwh=reading.pv_kwh,
            pv_used_kwh=used_kwh - surplus_kwh + spilled_kwh,
            battery_kwh=battery_kwh,
            grid_kwh=grid_kwh,
            spilled_kwh=spilled_kwh,
            expectation_kwh=expectation_kwh,
            mismatch_kwh=abs(grid_kwh - expectation_kwh) if self._is_regulated else 0.0,
            carbon_kg=charges.carbon_kg,
            power_cost=charges.energy,
            export_revenue=charges.export + 0.0,
            demand_cost=charges.demand,
            fixed_cost=charges.fixed,
            carbon_cost=charges.carbon,
            regulation_cost=meter.regulation_cost(grid_kwh),
            battery_cost=battery.wear_cost_per_kwh * max(battery_kwh, 0.0)
            + battery.ageing_cost_per_kwh_hour * self.soc_kwh,
            overload_cost=meter.overload_cost(grid_kwh),
        )

    def _meter(self, at: int, reading: Reading) -> Meter:
        tariff = self._tariff
        charges = zip(tariff.demand_charges, self._billing.terms(at), strict=True)
        counted = [terms for charge, terms in charges if charge.counts[at]]
        return Meter(
            self._plant,
            self._import_price.item(at),
            tariff.export_price.item(at),
            reading.expectation_kwh,
            self._plant.regulation.draw_coefficient,
            [terms.paid_kw / self._steps for terms in counted],
            [terms.price_per_kw * self._steps for terms in counted],
        )
