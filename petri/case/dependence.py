"""How yields and by-products depend on the options that are on together."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from petri.case.clock import Time
from petri.case.record import Amount, DailyAmounts, Names, Positive, Record
from petri.case.series import SeriesFile


class Combination(Record):
    """Options that change one option's yield in the hours when all are on (eq. 8)."""

    equipment: Annotated[Names, Field(min_length=1)]
    """The options that make up the combination."""
    affects: str
    """The equipment whose yield changes."""
    yield_loss: Annotated[float, Field(ge=-1, le=1)]
    """Δα: taken off its yield. Negative for a gain."""


class LineState(Record):
    """A line combination of the product-structure model (eq. 18a)."""

    equipment: Names = ()
    """The line is in the first state whose options are all on. The last state names none."""
    ratio: Amount = 0.0
    """w: by-product sales over main-product sales here (eq. 18b). Required without a history."""
    count: DailyAmounts = (0.0,)
    """n: times that it was seen; one number, or one for each hour of the day (eq. 19b)."""


class ProductStructure(Record):
    """The imprecise Dirichlet model behind ζ, the weight of by-product revenue (eqs. 18-22)."""

    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.05
    """γ: confidence of the intervals (eq. 21)."""
    prior_strength: Positive = 1.0
    """s: the equivalent sample size."""
    reference_ratio: Positive | None = None
    """The ratio at which ζ is 1; the mean ratio of the history if left out."""
    states: Mapping[str, LineState] = Field(default_factory=dict)
    """The states, in the order in which they are tried."""
    history: SeriesFile = SeriesFile()
    """A log of past hours. Loading puts its ratios and counts in the states."""
    history_end: Time | None = None
    """When the hours behind the estimate end. Loading sets it."""
