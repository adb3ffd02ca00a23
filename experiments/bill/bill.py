"""A meter file and a tariff give each month's charges and peaks, as an invoice would."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.bill.clock import billing_clock
from experiments.cases import BUNDLED, load_case
from experiments.words import listed, percent
from optimizer.plant.tariff import Billing, Tariff
from petri.case.case import Case
from petri.case.zones import parse_zone
from petri.errors import InputError
from sim.calendar.tariff import earlier_peaks, lay_tariff
from sim.inputs.case.load import read_tariff
from sim.inputs.series import SeriesSpec, read_series
from sim.inputs.series.intervals import metered_kwh

if TYPE_CHECKING:
    import pandas as pd

_SUMMED = (
    *("energy", "demand", "fixed", "export", "total"),
    *("import_kwh", "export_kwh", "carbon_kg", "carbon_cost"),
)


@dataclass(frozen=True)
class Bill:
    """The result of `bill`: a summary, and its months as a DataFrame."""

    summary: dict[str, Any]

    @cached_property
    def months(self) -> "pd.DataFrame":
        import pandas as pd  # slow to import, and the command does without it

        return pd.json_normalize(self.summary["months"])


def bill(
    file: str | Path,
    tariff: str | Path | Case,
    *,
    settings: Mapping[str, Any] | None = None,
    column: str | None = None,
    where: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    stamps: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    date: str | None = None,
    gaps: str | None = None,
) -> Bill:
    """Bill a meter series at its own step and on its own clock.

    `tariff` is a Utility Rate Database file, a case, or a TOML file with only a tariff's keys.
    The options after `settings` say what the meter file does not, as those of `series` do.
    """
    case, zone = _load(tariff, settings)
    options = (column, where, timezone, unit, stamps, date_order, decimal, encoding, sheet)
    series = read_series(SeriesSpec(str(file), *options, date, gaps), case_timezone=zone)
    kwh = metered_kwh(series)
    if series.typical_year:
        raise InputError(
            f"{file}: is a typical year, but a bill needs real dates. Set --date to that of its "
            "first row."
        )
    clock, on_clock = billing_clock(series, timezone, zone)
    case = case.model_copy(update={"timezone": zone or clock})
    first = datetime.fromtimestamp(60 * series.first_minute, parse_zone(clock))
    laid, on_tariff = lay_tariff(case, first, len(kwh), minutes=series.step_minutes)
    billing = Billing(laid, earlier_peaks(case, laid.month.item(0)), floor_paid=False)
    months = list(_months(laid, billing, kwh))
    notices = [*series.notices, *on_clock, *case.remarks, *on_tariff]
    notices += _notices(case, laid, months, str(file))
    return Bill(
        {
            "file": str(file),
            "tariff": tariff.name if isinstance(tariff, Case) else str(tariff),
            "currency": case.currency,
            "timezone": clock,
            "step_minutes": series.step_minutes,
            **{key: sum(month[key] for month in months) for key in _SUMMED},
            "peak_kw": max(month["peak_kw"] for month in months),
            "months": months,
            "notices": list(dict.fromkeys(notices)),
        }
    )


def _load(tariff: str | Path | Case, settings: Mapping[str, Any] | None) -> tuple[Case, str | None]:
    """The case, and its zone if it states one."""
    if isinstance(tariff, Case) or (str(tariff) in BUNDLED and not Path(tariff).is_file()):
        case = load_case(tariff, settings)
        return case, case.timezone
    return read_tariff(Path(tariff), settings)


def _months(tariff: Tariff, billing: Billing, metered: np.ndarray) -> Iterator[dict[str, Any]]:
    numbers, firsts = np.unique(tariff.month, return_index=True)
    for month, first, end in zip(numbers, firsts, [*firsts[1:], len(tariff)], strict=True):
        kwh = np.nan_to_num(metered[first:end])
        due = billing.book(int(first), kwh.tolist())
        terms = zip(tariff.demand_charges, billing.terms(int(first)), strict=True)
        covered = tariff.month_share[first:end][~np.isnan(metered[first:end])].sum()
        yield {
            "month": f"{month // 12}-{month % 12 + 1:02}",
            "energy": due.energy,
            "demand": due.demand,
            "fixed": due.fixed,
            "export": due.export,
            "total": due.energy + due.demand + due.fixed - due.export,
            "peak_kw": float(kwh.max(initial=0)) / tariff.interval_hours,
            "billed_kw": {c.name: t.paid_kw if t.price_per_kw else 0.0 for c, t in terms},
            "import_kwh": float(kwh.clip(min=0).sum()),
            "export_kwh": float((-kwh).clip(min=0).sum()),
            "carbon_kg": due.carbon_kg,
            "carbon_cost": due.carbon,
            "covered": min(round(float(covered), 9), 1.0),
        }


def _notices(case: Case, tariff: Tariff, months: list[dict[str, Any]], file: str) -> Iterator[str]:
    partly = [f"{percent(m['covered'])} of {m['month']}" for m in months if m["covered"] < 1]
    if partly:
        yield (
            f"{file}: covers only {listed(partly, 6)}. Such a month bears the energy that is "
            "there, its demand charges in full on the peaks that are there, and the fixed charge "
            "for the time between the file's ends."
        )
    minutes = round(60 * tariff.interval_hours)
    stated = case.grid.meter_minutes
    if tariff.demand_charges and minutes != (usual := stated if stated < 60 else 15):
        yield (
            f"{file}: its peaks are those of {minutes} minutes. If the utility takes them over "
            f"{usual}, its demand charges are {'higher' if minutes > usual else 'lower'}."
        )
    if case.grid.export_price is None and (exported := sum(m["export_kwh"] for m in months)):
        yield f"{file}: {exported:,.1f} kWh were exported, for which the tariff has no price."
    known = earlier_peaks(case, tariff.month.item(0))
    for charge in tariff.demand_charges:
        if charge.ratchet and not known.get(charge.name):
            yield (
                f"The ratchet of {charge.name} knows no peaks before {months[0]['month']}. Give "
                "them in state.earlier_peaks_kw."
            )
        if case.grid.all_demand_charges[charge.name].period == "year":
            yield f"The yearly charge {charge.name} is billed in the months that raise its peak."
