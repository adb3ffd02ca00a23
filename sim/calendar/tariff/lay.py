"""From a case's keys and files to a `Tariff`."""

import math
from datetime import UTC, datetime, tzinfo

import numpy as np

from optimizer.plant.tariff import DemandCharge, Floats, Ratchet, Tariff
from petri.case import tariff as tariff_keys
from petri.case.case import Case
from petri.case.clock import minute_of
from sim.calendar.tariff.notices import holiday_notices, run_notices, tariff_notices
from sim.calendar.wall import Wall
from sim.inputs.case.series_files import series_of
from sim.inputs.series.intervals import Intervals, interval_carbon, interval_prices


def lay_tariff(
    case: Case,
    first: datetime,
    count: int,
    needed: int | None = None,
    *,
    told: int = 0,
    minutes: int | None = None,
) -> tuple[Tariff, tuple[str, ...]]:
    """The tariff of `count` intervals on the clock of `first`, and notices.

    Files must cover the first `needed` intervals, or all, and notices speak of those. Later ones
    are filled in, with a notice only among the first `told`. `minutes` is the step of a meter
    file; a run leaves it out, and gets `grid.meter_minutes`.
    """
    step, needed = minutes or case.grid.meter_minutes, count if needed is None else needed
    layout = _Layout(case, Intervals(minute_of(first), step, count, needed, told), first.tzinfo)
    tariff = layout.tariff()
    notices = [*layout.notices, *tariff_notices(case)]
    notices += holiday_notices(case, layout.wall.day[:needed])
    if minutes is None:
        notices += run_notices(case, tariff.window(0, needed), layout.finer)
    return tariff, tuple(dict.fromkeys(notices))


class _Layout:
    """Each interval is cut into parts in which no period changes."""

    def __init__(self, case: Case, intervals: Intervals, zone: tzinfo | None) -> None:
        self.case, self.intervals, self.zone = case, intervals, zone or UTC
        first, minutes = intervals.first_minute, intervals.minutes
        self.starts = first + minutes * np.arange(intervals.total)
        parts = np.arange(0, minutes, math.gcd(15, minutes, first))
        self.wall = Wall.at(self.starts[:, None] + parts, self.zone)
        self.slots, self.month = self.wall.slots(case.tariff_holidays), self.wall.month[:, 0].copy()
        self.notices: list[str] = []
        self.finer: list[str] = []
        """The keys whose prices change within an interval."""

    def tariff(self) -> Tariff:
        case, prices, export = self.case, self.case.prices, self.case.grid.export
        fees = np.zeros(())
        for fee in prices.fees.values():
            fees = fees + fee.price * prices.slots_of(fee)
        months = (self.month - 12 * 1970).astype("datetime64[M]")
        days = ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(int)
        fixed = prices.fixed_per_month + prices.fixed_per_day * days
        return Tariff(
            interval_hours=self.intervals.minutes / 60,
            energy_price=self._price("prices", prices, 0.0) * prices.taxed("energy"),
            fee=self._mean("prices.fees", fees) * prices.taxed("fees"),
            export_price=self._price("grid.export", export, case.grid.export_price or 0.0),
            carbon_kg_per_kwh=self._carbon(),
            carbon_price=case.carbon.price_per_tonne / 1000,
            fixed_per_month=fixed * prices.taxed("fixed"),
            month=self.month,
            month_share=self._shares(1)[0],
            demand_charges=tuple(self._demand(*c) for c in case.grid.all_demand_charges.items()),
        )

    def _mean(self, key: str, by_slot: np.ndarray) -> Floats:
        parts = np.broadcast_to(by_slot, tariff_keys.SLOTS).ravel()[self.slots]
        if np.ptp(parts[: self.intervals.needed], axis=1).any():
            self.finer.append(key)
        return parts.mean(axis=1)

    def _price(self, key: str, source: tariff_keys.PriceSource, otherwise: float) -> Floats:
        case = self.case
        if source.file is None:
            return self._mean(f"{key}.tariff", case.prices.by_slot(source.tariff, otherwise))
        series = series_of(source, key, case.timezone)
        prices, said = interval_prices(series, self.intervals, case.currency, source.exchange_rate)
        self.notices += [*series.notices, *said]
        if series.step_minutes < self.intervals.minutes:
            self.finer.append(f"{key}.file")
        return prices

    def _carbon(self) -> Floats:
        carbon = self.case.carbon
        if carbon.file is None:
            return np.full(self.intervals.total, carbon.kg_per_kwh)
        series = series_of(carbon, "carbon", self.case.timezone)
        kg_per_kwh, said = interval_carbon(series, self.intervals)
        self.notices += [*series.notices, *said]
        return kg_per_kwh

    def _demand(self, name: str, charge: tariff_keys.DemandCharge) -> DemandCharge:
        prices, monthly = self.case.prices, charge.period == "month"
        by_slot = prices.slots_of(*charge.windows)
        per_kw = np.array(charge.price_per_kw) * prices.taxed("demand")
        ratchet = Ratchet(
            charge.ratchet_share, charge.ratchet_months, frozenset(charge.ratchet_set_in)
        )
        return DemandCharge(
            name,
            # A month in which it never counts bears no floor either.
            tuple((per_kw * by_slot.any(axis=(1, 2)) if monthly else per_kw).tolist()),
            by_slot.ravel()[self.slots].any(axis=1),
            self.month if monthly else self.month // 12,
            *self._shares(1 if monthly else 12),
            ratchet if ratchet.share else None,
        )

    def _shares(self, months: int) -> tuple[Floats, Floats]:
        """Of billing periods this long: the part that each interval takes, and that is left."""
        period = self.month // months
        openings = (divmod(months * n, 12) for n in range(period.min(), period.max() + 2))
        edges = np.array([minute_of(datetime(y, m + 1, 1, tzinfo=self.zone)) for y, m in openings])
        index = period - period.min()
        length = np.diff(edges)[index]
        return self.intervals.minutes / length, (edges[index + 1] - self.starts) / length
