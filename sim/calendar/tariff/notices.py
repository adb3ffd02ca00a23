"""What is allowed in a tariff, but would surprise whoever compares a result with an invoice."""

from collections.abc import Iterator, Sequence

import numpy as np

from optimizer.plant.tariff import Tariff
from petri.case.case import Case
from petri.case.clock import DAYS
from petri.case.tariff import SLOTS
from sim.inputs.case.keys import join_key


def tariff_notices(case: Case) -> Iterator[str]:
    for key, source in (("prices", case.prices), ("grid.export", case.grid.export)):
        if source.file and source.tariff:
            mend = " To add a fee to it, use prices.fees." if key == "prices" else ""
            yield f"{key}.tariff is not used, since {key}.file gives the price.{mend}"
            continue
        covered = np.zeros(SLOTS, bool)
        for name, period in source.tariff.items():
            slots = case.prices.slots_of(period)
            if not (slots & ~covered)[:, : None if case.holidays_apart else len(DAYS)].any():
                yield (
                    f"{key}.{join_key(('tariff', name))} never applies, since the periods above "
                    "it cover all its hours."
                )
            covered |= slots
    if case.holidays_apart and not case.holidays:
        yield "The tariff treats holidays apart, but holidays lists no dates."
    if case.carbon.price_per_tonne and not (case.carbon.file or case.carbon.kg_per_kwh):
        yield "carbon.price_per_tonne has no effect without carbon.kg_per_kwh or carbon.file."


def holiday_notices(case: Case, days: np.ndarray) -> Iterator[str]:
    """`days` are the local ones that are billed, counted from 1970."""
    if case.holidays_apart or not case.holidays:
        return
    first, last = np.array([days.min(), days.max()], "datetime64[D]").tolist()
    prices = case.prices
    tables = [prices.slots_of(fee) for fee in prices.fees.values()]
    tables += [prices.slots_of(*c.windows) for c in case.grid.demand_charges.values()]
    tables += [] if prices.file else [prices.by_slot(prices.tariff)]
    unlike_sunday = [
        day
        for day in sorted(case.holidays)
        if first <= day <= last
        and any((t[day.month - 1, day.weekday()] != t[day.month - 1, 6]).any() for t in tables)
    ]
    if unlike_sunday:
        more = f", and so are {len(unlike_sunday) - 1} more" if unlike_sunday[1:] else ""
        yield (
            f"The holiday {unlike_sunday[0]} is billed as any {unlike_sunday[0]:%A}{more}. If the "
            'tariff treats holidays apart, set prices.holidays_as = "sun", or give a period '
            'days = "holiday".'
        )


def run_notices(case: Case, run: Tariff, finer: Sequence[str]) -> Iterator[str]:
    """`finer` are the keys whose prices change within an interval."""
    minutes, mend = case.grid.meter_minutes, "set grid.meter_minutes = 15."
    if finer and minutes > 15:
        yield (
            f"Prices of {' and '.join(finer)} were averaged over the meter's {minutes} minutes. "
            f"If the plant is billed by the quarter-hour, {mend}"
        )
    if run.demand_charges and minutes == 60:
        yield (
            "Demand is billed on hourly peaks here. If the utility takes those of a "
            f"quarter-hour, which are higher, {mend}"
        )
    start = f"{case.local(case.start):%Y-%m}"
    if any(month >= start for peaks in case.state.earlier_peaks_kw.values() for month in peaks):
        yield f"state.earlier_peaks_kw from {start} on were left out, as not before the start."
    if case.grid.max_export_kw and (dearer := int((run.import_price < run.export_price).sum())):
        flat = not (case.grid.export.file or case.grid.export.tariff)
        price = f"grid.export_price ({case.grid.export_price:g})" if flat else "The export price"
        yield (
            f"{price} is above the import price in {dearer * run.interval_hours:g} of "
            f"{len(run) * run.interval_hours:g} hours. Plans count it at the import price then; "
            "it is paid in full."
        )
