"""What really happens in a run, where that differs from what policies believe."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from petri.case.record import Amount, Count, Names, Positive, Record, Share
from petri.case.series import SeriesFile


class Outage(Record):
    """Equipment that fails at a set time. Policies learn of it, and of its end, as it starts."""

    equipment: Annotated[Names, Field(min_length=1)]
    """The equipment that is down."""
    after_hours: Count
    """Hours from the start of the run."""
    hours: Count
    """How long it lasts."""


class MeasuredPv(SeriesFile):
    """PV as it really was, in place of the sampled one."""

    file_peak_kw: Positive | None = None
    """Nominal power of the array that the file describes, where the file does not say."""


class WorldSettings(Record):
    """The sampled world, and how it differs from what policies believe. They are not told."""

    random: bool = True
    """If false: no forecast errors or breakdowns, fixed cycle times, evenly spread defects."""
    yield_shift: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """Added to every yield; -0.03 is three points lower."""
    breakdown_factor: Annotated[Amount, Field(le=1000)] = 1.0
    """Multiplies the rate of failures."""
    pv_factor: Amount = 1.0
    """Multiplies PV; 0.5 is a cloudier day."""
    pv_error_sd: Share = 0.15
    """Standard deviation of the relative error of the PV forecast."""
    pv_error_correlation: Share = 0.7
    """Correlation of that error from one hour to the next."""
    load_error_sd: Share = 0.0
    """Standard deviation of the relative error of each hour's base load."""
    price_error_sd: Share = 0.0
    """The same for each hour's price of energy. It is known once that price is published."""
    demand_cv: Share = 0.0
    """The same for each daily order. It is known at the start of its day."""
    expectation_noise: Literal["normal", "heavy-tailed", "skewed"] = "normal"
    """Shape of the noise on the grid's expectation. All have the same mean and variance."""
    expectation_sd_factor: Amount = 1.0
    """Multiplies that noise."""
    draw_coefficient: Annotated[float, Field(gt=-1, le=10)] | None = None
    """K as it really is; `regulation.draw_coefficient` if left out."""
    yield_losses: Mapping[str, Annotated[float, Field(ge=-1, le=1)]] = Field(default_factory=dict)
    """Δα as it really is, by combination; its `yield_loss` if left out."""
    by_product_dependence: Annotated[float, Field(ge=-100, le=100)] = 0.0
    """How far a by-product's price follows the line's state in the hour that it is shipped. At 0
    it does not, and at 1 it is the list price times that state's ratio over the reference."""
    outages: Mapping[str, Outage] = Field(default_factory=dict)
    pv: MeasuredPv = MeasuredPv()
    expectation: SeriesFile = SeriesFile()
    """The grid's expectation as it really was, at no draw, in place of μ − B and its noise."""
    load: SeriesFile = SeriesFile()
    """The base load as it really was, in place of its forecast."""
