"""The energy system behind the meter: battery, PV, base load, grid and regulation."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from petri.case.clock import Time
from petri.case.record import Amount, DailyAmounts, Positive, Record, Share, Signed
from petri.case.series import SeriesFile
from petri.case.tariff import SHORT_FORM, DemandCharge, PriceSource

Efficiency = Annotated[float, Field(ge=0.05, le=1)]
Budget = Annotated[int, Field(ge=0, le=24)]


class Battery(Record):
    """Leave it out for a site with none."""

    capacity_kwh: Amount = 0.0
    """Energy stored when full."""
    power_kw: Amount = 0.0
    """Limit on charge and on discharge, at the site's bus."""
    charge_efficiency: Efficiency = 0.95
    """Share of the charged energy that is stored."""
    discharge_efficiency: Efficiency = 0.95
    """Share of the withdrawn energy that reaches the site."""
    min_soc: Share = 0.0
    """Lowest state of charge, as a share of the capacity."""
    max_soc: Share = 1.0
    """Highest state of charge, as a share of the capacity."""
    wear_cost_per_kwh: Amount = 0.0
    """Cost of each kWh discharged."""
    ageing_cost_per_kwh_hour: Amount = 0.0
    """Cost of keeping a kWh stored for an hour (eq. 2)."""
    grid_charging: bool = True
    """Whether it may charge from the grid. If not, it charges from PV alone (eq. 7b)."""

    def soc_range_kwh(self, soc_kwh: float) -> tuple[float, float]:
        """Its limits, widened to take in a charge that is already outside them."""
        low_kwh, high_kwh = self.min_soc * self.capacity_kwh, self.max_soc * self.capacity_kwh
        return min(low_kwh, soc_kwh), max(high_kwh, soc_kwh)

    def power_range_kw(self, soc_kwh: float, pv_kwh: float) -> tuple[float, float]:
        """What it can do for one hour: from charging (negative) to discharging."""
        low_kwh, high_kwh = self.soc_range_kwh(soc_kwh)
        charge_kw = min(self.power_kw, (high_kwh - soc_kwh) / self.charge_efficiency)
        discharge_kw = min(self.power_kw, (soc_kwh - low_kwh) * self.discharge_efficiency)
        return -(charge_kw if self.grid_charging else min(charge_kw, pv_kwh)), discharge_kw

    def stored_kwh(self, battery_kw: float) -> float:
        """The change in charge that an hour at this power makes (eq. 7d)."""
        if battery_kw > 0:
            return -battery_kw / self.discharge_efficiency
        return -battery_kw * self.charge_efficiency

    def power_kw_for(self, stored_kwh: float) -> float:
        """The power that changes the charge by this much in an hour."""
        if stored_kwh > 0:
            return -stored_kwh / self.charge_efficiency
        return -stored_kwh * self.discharge_efficiency


class Pv(SeriesFile):
    """The PV array and its forecast: a file if one is named, else `profile`."""

    peak_kw: Amount = 0.0
    """Nominal power of the array."""
    drop_share: Share = 0.3
    """Share of its forecast that PV may lose in a bad hour of the plan's worst case."""
    budget_hours: Budget = 4
    """Bad hours a day in the worst case."""
    profile: DailyAmounts = (
        *(0, 0, 0, 0, 0, 0, 0.05, 0.18, 0.35, 0.51, 0.63, 0.70),
        *(0.70, 0.63, 0.51, 0.35, 0.18, 0.05, 0, 0, 0, 0, 0, 0),
    )
    """Output in each hour of the day, as a share of `peak_kw`. The default is a fair day."""
    file_peak_kw: Positive | None = None
    """Nominal power of the array that the file describes, where the file does not say."""


class Load(SeriesFile):
    """What the site draws beside the line: a file if one is named, else `base_kw`."""

    base_kw: DailyAmounts = (0.0,)
    """One value, or one for each hour of the day."""


class Grid(Record):
    """The connection to the grid."""

    meter_minutes: Literal[60, 30, 15] = 60
    """The meter's interval, over which energy is priced and peaks are taken."""
    import_limit_kw: Amount | None = None
    """Most that may be drawn in an interval; no limit if left out."""
    overload_cost_per_kwh: Amount = 10.0
    """Cost of each kWh drawn above the import limit."""
    export_price: Signed | None = None
    """Paid for each kWh exported. With no export price at all, nothing is exported."""
    export_limit_kw: Amount | None = None
    """Most that may be exported in an interval; no limit if left out."""
    demand_charge_per_kw: Amount = 0.0
    """Billed on the highest draw of each calendar month: a demand charge named `monthly`."""
    export: PriceSource = PriceSource()
    """The price of exported power: a file if one is named, else the tariff. Hours that no period
    covers are paid `export_price`, which is 0 if left out."""
    demand_charges: Mapping[str, DemandCharge] = Field(default_factory=dict)

    @property
    def intervals_per_hour(self) -> int:
        return 60 // self.meter_minutes

    @property
    def max_export_kw(self) -> float:
        if self.export_price is None:
            return 0.0
        return math.inf if self.export_limit_kw is None else self.export_limit_kw

    @model_validator(mode="before")
    @classmethod
    def _allow_priced_export(cls, keys: Any) -> Any:
        export = keys.get("export") if isinstance(keys, dict) else None
        is_priced = isinstance(export, dict) and (export.get("file") or export.get("tariff"))
        return {"export_price": 0.0, **keys} if is_priced else keys

    @property
    def all_demand_charges(self) -> dict[str, DemandCharge]:
        """With the short form."""
        if not self.demand_charge_per_kw:
            return dict(self.demand_charges)
        short = DemandCharge(price_per_kw=(self.demand_charge_per_kw,))
        return {SHORT_FORM: short, **self.demand_charges}


class Regulation(Record):
    """The grid expects a certain draw each hour, and charges for the mismatch (eqs. 9-17)."""

    cost_per_kwh: Amount = 0.0
    """λ: cost of each kWh of mismatch."""
    draw_coefficient: Annotated[float, Field(gt=-1, le=10)] = 0.0
    """K: the expectation falls by this much for each kWh drawn (eq. 11a)."""
    offset_kw: Signed = 0.0
    """B: the expectation falls by this much whatever is drawn (eq. 11a)."""
    gamma1: Amount = 0.0
    """γ₁: doubt about the mean, in units of the variance (eq. 11b)."""
    gamma2: Positive = 1.0
    """γ₂: the second moment is at most this many variances (eq. 11b)."""
    epsilon: Annotated[float, Field(ge=1e-6, lt=1)] = 0.05
    """ε: accepted chance that the expectation lies beyond the margin (eq. 12)."""
    budget_hours: Budget = 6
    """Hours a day in which the worst case moves the expectation by its full margin."""
    band_kw: Amount | None = None
    """ΔE: mismatch beyond this costs more (eq. 17a); no band if left out."""
    band_cost_per_kwh: Amount = 5.0
    """Further cost of each kWh of mismatch outside the band."""
    mean_kw: DailyAmounts = (0.0,)
    """μ: one value, or one for each hour of the day."""
    sd_kw: DailyAmounts = (0.0,)
    """σ, written like `mean_kw`."""
    history: SeriesFile = SeriesFile()
    """What the grid expected in the past. Loading puts its μ and σ in the two keys above."""
    draw_history: SeriesFile = SeriesFile()
    """What the plant drew in those hours, to take K out of that history."""
    history_end: Time | None = None
    """When the hours behind the estimate end. Loading sets it."""
