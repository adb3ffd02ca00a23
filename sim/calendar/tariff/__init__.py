"""A case's tariff laid on the meter's intervals."""

from sim.calendar.tariff.lay import lay_tariff
from sim.calendar.tariff.peaks import earlier_peaks, opening_peaks

__all__ = ["earlier_peaks", "lay_tariff", "opening_peaks"]
