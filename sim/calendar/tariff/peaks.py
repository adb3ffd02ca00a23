"""The peaks that a case's state says are already set."""

from optimizer.plant.tariff import Peaks
from petri.case.case import Case


def earlier_peaks(case: Case, before_month: int) -> Peaks:
    """Those of earlier months, for a ratchet."""
    return {
        name: {_number(month): kw for month, kw in peaks.items() if _number(month) < before_month}
        for name, peaks in case.state.earlier_peaks_kw.items()
    }


def opening_peaks(case: Case) -> Peaks:
    """Those of earlier months, and of the billing periods in which the case starts."""
    start, state = case.local(case.start), case.state
    month = _number(f"{start:%Y-%m}")
    earlier, peaks = earlier_peaks(case, month), {}
    for name, charge in case.grid.all_demand_charges.items():
        at_all_hours = case.prices.slots_of(*charge.windows)[start.month - 1].all()
        peak_kw = state.peaks_kw.get(name, state.peak_kw if at_all_hours else 0.0)
        period = month if charge.period == "month" else start.year
        peaks[name] = {**earlier.get(name, {}), period: peak_kw}
    return peaks


def _number(month: str) -> int:
    return 12 * int(month[:4]) + int(month[5:]) - 1
