"""The plant as it stands when a run or a sheet begins."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from petri.case.record import Amount, Count, Names, Positive, Record


class OpeningState(Record):
    """The plant as it stands at `start`."""

    stock: Mapping[str, Count] = Field(default_factory=dict)
    """Parts in each buffer that is not at its normal level."""
    empty: bool = False
    """Buffers that `stock` does not name are empty (eq. 6e)."""
    soc_kwh: Amount | None = None
    """The battery's charge; midway between its limits if left out."""
    peak_kw: Amount = 0.0
    """The highest draw so far this month: the peak of each demand charge on all hours."""
    peaks_kw: Mapping[str, Amount] = Field(default_factory=dict)
    """For each demand charge, the peak already billed in its present month or year."""
    earlier_peaks_kw: Mapping[str, Mapping[str, Amount]] = Field(default_factory=dict)
    """For each charge with a ratchet, the metered peaks of past months: { 2025-05 = 410 }."""
    running: Mapping[str, Annotated[Count, Field(ge=1)]] = Field(default_factory=dict)
    """For each option that is on, the hours since it started."""
    hours_today: Mapping[str, Count] = Field(default_factory=dict)
    """Hours that each option has been on since midnight; its present run if left out."""
    shipped_today: Mapping[str, Count] = Field(default_factory=dict)
    """Parts shipped since midnight. If left out, the first day's order is cut pro rata."""
    warm: Names = ()
    """Workshops with states that are warm, beside those with an option on or a job in process."""
    set_up_for: Mapping[str, str] = Field(default_factory=dict)
    """For each workshop with changeovers, its last option; the one that is on if left out."""
    minutes_left: Mapping[str, Positive] = Field(default_factory=dict)
    """For each machine with a part in process, the minutes until it ends. Its inputs are taken."""
    down_hours: Mapping[str, Annotated[Amount, Field(le=8760)]] = Field(default_factory=dict)
    """For each machine that is down, the hours for which it is expected to stay down."""
