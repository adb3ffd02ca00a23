"""The keys of a case that make up its tariff."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from petri.case.clock import EVERY_MONTH, HOLIDAY, QUARTERS, Day, Months, When
from petri.case.record import Amount, Positive, Record, Share, Signed
from petri.case.series import SeriesFile

SLOTS = (12, HOLIDAY + 1, QUARTERS)
SHORT_FORM = "monthly"
Taxed = Literal["energy", "fees", "demand", "fixed"]


def _whole_year(values: Any) -> Any:
    if isinstance(values, list | tuple) and len(values) not in (1, 12):
        raise ValueError(f"has {len(values)} values, but needs one, or one for each of 12 months")
    return values


class TariffPeriod(When):
    """A time-of-use price. A moment takes that of the first period that covers it. `days` and
    `months` are those of the moment itself, past midnight too."""

    price: Signed
    """Per kWh."""


class Fee(When):
    """A network fee, levy or tax per imported kWh, on top of the price. All that cover a moment
    add up."""

    price: Signed
    """Per kWh."""


class Tax(Record):
    """A tax as a share of charges, such as VAT. No tax is levied on another."""

    share: Share
    """0.19 is 19%."""
    on: tuple[Taxed, ...] = ("energy", "fees", "demand", "fixed")
    """The charges that bear it."""


class UrdbFile(Record):
    """A tariff from the OpenEI Utility Rate Database. Loading puts it in the case's own keys."""

    file: str | None = None
    """Path of the JSON file, from the case file's folder."""
    label: str | None = None
    """The record to read, of a file with several."""
    tier: Annotated[int, Field(ge=1)] | None = None
    """Bill all of a tiered rate at this tier, counted from 1, or at its last if it has fewer."""
    exchange_rate: Positive | None = None
    """The case's currency per USD. Required where they differ."""


class PriceSource(SeriesFile):
    """A price per kWh: a file if one is named, else the tariff."""

    exchange_rate: Positive | None = None
    """The case's currency per unit of the file's. Required where they differ."""
    tariff: Mapping[str, TariffPeriod] = Field(default_factory=dict)


class Prices(PriceSource):
    """The price of imported power: a file if one is named, else the tariff."""

    published_hour: Annotated[int, Field(ge=0, le=24)] = 13
    """The local hour from which a run knows the file's prices for tomorrow. Policies see a
    forecast of those that are not yet known."""
    fixed_per_month: Signed = 0.0
    """A fixed charge for each calendar month. Part of a month bears its share by time."""
    fixed_per_day: Signed = 0.0
    """A fixed charge for each day, beside that."""
    holidays_as: Day | None = None
    """The weekday as which the whole tariff bills `holidays`."""
    fees: Mapping[str, Fee] = Field(default_factory=dict)
    taxes: Mapping[str, Tax] = Field(default_factory=dict)
    urdb: UrdbFile = UrdbFile()

    def taxed(self, charge: Taxed) -> float:
        """The factor by which taxes raise it."""
        return 1 + sum(tax.share for tax in self.taxes.values() if charge in tax.on)

    def slots_of(self, *windows: When) -> np.ndarray:
        """Where any of them holds, in a table of the shape `SLOTS`."""
        return np.logical_or.reduce([window.slots(self.holidays_as) for window in windows])

    def by_slot(self, periods: Mapping[str, TariffPeriod], otherwise: float = np.nan) -> np.ndarray:
        """The price of the first period that holds, in such a table."""
        table = np.full(SLOTS, otherwise, float)
        for period in reversed(list(periods.values())):
            table[self.slots_of(period)] = period.price
        return table


class Window(When):
    """Further hours in which the same peak is taken."""


class DemandCharge(When):
    """A price on the highest draw in these hours of each billing period. Several add up."""

    price_per_kw: Annotated[tuple[Amount, ...], BeforeValidator(_whole_year)]
    """For each period: one value, or one for each month from January."""
    period: Literal["month", "year"] = "month"
    """The calendar period over which the peak is taken."""
    ratchet_share: Share = 0.0
    """A month is billed for at least this share of the highest peak of earlier months."""
    ratchet_months: Annotated[int, Field(ge=1, le=60)] = 11
    """How many earlier months the ratchet looks back on."""
    ratchet_set_in: Months = EVERY_MONTH
    """The months whose peaks set the ratchet."""
    also: Mapping[str, Window] = Field(default_factory=dict)

    @property
    def windows(self) -> tuple[When, ...]:
        return (self, *self.also.values())


class Carbon(SeriesFile):
    """The carbon of imported power: a file if one is named, else `kg_per_kwh`."""

    kg_per_kwh: Annotated[float, Field(ge=0, le=5)] = 0.0
    """CO₂ of each imported kWh; 0.4 is 400 g."""
    price_per_tonne: Amount = 0.0
    """What the plant counts for a tonne. It is no part of the utility's bill."""
