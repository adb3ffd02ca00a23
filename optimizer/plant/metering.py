"""An outlook as the meter will see it: prices, base load and demand charges by interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from optimizer.plant.records import Floats, Outlook, State
from optimizer.plant.tariff import Billing, DemandCharge, Peaks, Tariff
from petri.case.case import Plant

PERIODS = 2
"""A plan knows each charge's present billing period, and the next."""

Site = TypeVar("Site", bound=Plant)


def per_interval(plant: Site) -> Site:
    """The plant with the meter's interval as its unit of time: each limit in kW becomes the kWh
    of one interval. What is written for an hour then holds for an interval."""
    if (hours := 1 / plant.grid.intervals_per_hour) == 1:
        return plant
    rates = {
        "battery": ("power_kw", "ageing_cost_per_kwh_hour"),
        "grid": ("import_limit_kw", "export_limit_kw"),
        "regulation": ("band_kw",),
    }
    tables = {}
    for name, keys in rates.items():
        table = getattr(plant, name)
        scaled = {key: hours * value for key, value in table if key in keys and value is not None}
        tables[name] = table.model_copy(update=scaled)
    return plant.model_copy(update=tables)


def tariff_of(plant: Plant, outlook: Outlook) -> Tariff:
    """An outlook that was built by hand has none, and gets what `plant.grid` says."""
    if outlook.tariff:
        return outlook.tariff
    steps, grid = plant.grid.intervals_per_hour, plant.grid
    month = np.repeat([12 * moment.year + moment.month - 1 for moment in outlook.times], steps)
    zero = np.zeros(len(month))
    charge = DemandCharge("monthly", (grid.demand_charge_per_kw,), zero == 0, month, zero, zero)
    charges = (charge,) if grid.demand_charge_per_kw else ()
    export = zero + (grid.export_price or 0.0)
    return Tariff(1 / steps, zero, zero, export, zero, 0.0, zero, month, zero, charges)


def interval_prices(tariff: Tariff, outlook: Outlook) -> Floats:
    """The outlook's hourly prices, with the tariff's shape within each hour."""
    fine = tariff.import_price.reshape(len(outlook), -1)
    return (fine - fine.mean(axis=1, keepdims=True) + outlook.price[:, None]).ravel()


def interval_base_kwh(plant: Plant, outlook: Outlook) -> Floats:
    steps, shape = plant.grid.intervals_per_hour, outlook.base_load_shape_kwh
    even = np.repeat(outlook.base_load_kwh / steps, steps)
    return even if shape is None else even + shape.ravel()


def interval_spread(plant: Plant, outlook: Outlook) -> Floats:
    """Each interval's share of its hour's line load: even, over the time that the line is open."""
    steps = plant.grid.intervals_per_hour
    weights = np.full((len(outlook), 4), 1e-9)
    for name, unit in plant.equipment.items() if outlook.open_quarters else ():
        is_open = outlook.open_quarters.get(name, outlook.available[name][:, None])
        weights += is_open * (unit.idle_kw + unit.kwh_per_part * unit.parts_per_hour)
    by_interval = weights.reshape(len(outlook), steps, -1).sum(axis=2)
    return (by_interval / by_interval.sum(axis=1, keepdims=True)).round(9).ravel()


@dataclass(frozen=True)
class PlannedPeaks:
    """The axes are the charge, the period and, for `counts`, the interval."""

    names: tuple[str, ...]
    first_periods: tuple[int, ...]
    price_per_kw: Floats
    paid_kw: Floats
    counts: NDArray[np.bool_]

    @classmethod
    def of(cls, state: State, tariffs: Sequence[Tariff]) -> "PlannedPeaks":
        """`tariffs` follow one another."""
        charges, count = tariffs[0].demand_charges, sum(map(len, tariffs))
        firsts = {charge.name: charge.period.item(0) for charge in charges}
        peaks = state.peaks or {name: {first: state.peak_kw} for name, first in firsts.items()}
        price, paid = np.zeros((2, len(charges), PERIODS))
        counts = np.zeros((len(charges), PERIODS, count), bool)
        for c, terms in enumerate(Billing(tariffs[0], peaks).terms(0)):
            periods = firsts[charges[c].name] + np.arange(PERIODS)
            price[c] = [charges[c].price_per_kw(period) for period in periods.tolist()]
            paid[c] = terms.paid_kw, terms.next_floor_kw
            parts = (tariff.demand_charges[c] for tariff in tariffs)
            counts[c] = np.hstack([p.counts & (p.period == periods[:, None]) for p in parts])
        return cls(tuple(firsts), tuple(firsts.values()), price, paid, counts)

    def window(self, intervals: slice) -> "PlannedPeaks":
        return replace(self, counts=self.counts[..., intervals])

    def by_interval(self, values: Floats) -> Floats:
        """Each charge's value in each interval, and 0 where the charge does not count."""
        return (values[..., None] * self.counts).sum(axis=1)

    def cost(self, peak_kw: Floats) -> float:
        return float((self.price_per_kw * (peak_kw - self.paid_kw)).sum())

    def set_kw(self, peaks: Peaks) -> Floats:
        """The peaks that the meter has recorded, by charge and period."""
        recorded = [
            [peaks.get(name, {}).get(first + period, 0.0) for period in range(PERIODS)]
            for name, first in zip(self.names, self.first_periods, strict=True)
        ]
        return np.reshape(recorded, (-1, PERIODS))
