"""Checks across the keys of a tariff."""

import re
from calendar import month_name
from collections.abc import Iterator

import numpy as np

from petri.case.case import Case
from petri.case.clock import DAYS
from petri.case.tariff import SHORT_FORM
from sim.inputs.case.faults import Fault


def tariff_faults(case: Case) -> Iterator[Fault]:
    yield from _prices(case)
    yield from _demand_charges(case)
    yield from _earlier_peaks(case)


def _prices(case: Case) -> Iterator[Fault]:
    prices = case.prices
    if prices.urdb.file == "" or prices.urdb.model_dump(exclude={"file"}, exclude_none=True):
        text = "is missing. The other keys of prices.urdb are read only together with it."
        yield Fault(("prices", "urdb", "file"), text)
    if prices.file is not None:
        return
    if not prices.tariff:
        yield Fault(("prices",), "has neither a file nor a tariff. Give one of them.")
        return
    kinds = [*map(str.title, DAYS), *["holidays"] * case.holidays_apart]
    for month, day, quarter in np.argwhere(np.isnan(prices.by_slot(prices.tariff))):
        if day < len(kinds):
            when = f"{quarter // 4:02}:{quarter % 4 * 15:02} on {kinds[day]}"
            mend = "Add a last period with a price alone, for all other hours."
            text = f"has no price for {when} in {month_name[month + 1]}. {mend}"
            yield Fault(("prices", "tariff"), text)
            return


def _demand_charges(case: Case) -> Iterator[Fault]:
    for name, charge in case.grid.demand_charges.items():
        key = ("grid", "demand_charges", name)
        if name == SHORT_FORM and case.grid.demand_charge_per_kw:
            yield Fault(key, "has the name of grid.demand_charge_per_kw. Rename it, or drop that.")
        if charge.period == "year" and charge.ratchet_share:
            yield Fault((*key, "ratchet_share"), "is set, but only a monthly peak has a ratchet.")
        if charge.period == "year" and len(charge.price_per_kw) > 1:
            yield Fault((*key, "price_per_kw"), "has 12 values, but a yearly peak has one price.")


def _earlier_peaks(case: Case) -> Iterator[Fault]:
    charges = case.grid.all_demand_charges
    for name, peaks in case.state.earlier_peaks_kw.items():
        key = ("state", "earlier_peaks_kw", name)
        if name in charges and charges[name].period == "year":
            yield Fault(key, "is for a ratchet. Give the year's peak so far in state.peaks_kw.")
        for month in peaks:
            if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month):
                yield Fault((*key, month), "is not a month. Write it like 2025-05.")
