"""A series as consecutive intervals of any length, each with the mean of the rates in it."""

import math
from calendar import day_name
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from petri.case.zones import parse_zone
from petri.errors import InputError
from sim.inputs.series.rates import exchange, pv_scale, rate_per_unit, require
from sim.inputs.series.series import Series, option_name
from sim.inputs.series.weekdays import to_same_weekday
from sim.inputs.series.zones import DAY, standard_offset

Rates = tuple[np.ndarray, tuple[str, ...]]


class Intervals(NamedTuple):
    """A file must cover the first `needed`. The others are filled in from the day before, with a
    notice only for those among the first `told`."""

    first_minute: int
    """Counted from 1970 in UTC."""
    minutes: int
    total: int
    needed: int
    told: int = 0


def interval_prices(
    series: Series, intervals: Intervals, currency: str, exchange_rate: float | None = None
) -> Rates:
    """In `currency` per kWh."""
    require(series, ("price",), "a price, such as EUR/MWh")
    rate, said = exchange(series, currency, exchange_rate)
    prices, notices = _interval_rates(series, intervals)
    return prices * rate, (*said, *_about_weekdays(series), *notices)


def interval_power(series: Series, intervals: Intervals) -> Rates:
    """In kW, from a column of power or of energy."""
    require(series, ("power",), "power or energy, such as kW or kWh")
    power_kw, notices = _interval_rates(series, intervals)
    return power_kw, (*_about_weekdays(series), *notices)


def interval_pv(
    series: Series, intervals: Intervals, peak_kw: float, file_peak_kw: float | None = None
) -> Rates:
    """The kW that a PV system of `peak_kw` gives."""
    require(series, ("power", "irradiance", "share"), "PV output or irradiance, such as kW")
    scale, said = pv_scale(series, peak_kw, file_peak_kw)
    by_date = replace(series, first_weekday=None)  # the sun keeps no weekends
    rates, notices = _interval_rates(by_date, intervals)
    output_kw = rates * scale
    seen_kw = output_kw[: max(intervals.needed, intervals.told)]
    if (over := seen_kw > peak_kw).any():
        said += (
            f"{series.file}: {over.sum() * intervals.minutes / 60:g} hours of up to "
            f"{seen_kw.max():.4g} kW were cut to the peak of {peak_kw:g} kW.",
        )
    if -seen_kw.min(initial=0) > 0.05 * peak_kw:
        said += (f"{series.file}: output as low as {seen_kw.min():.4g} kW was taken as 0.",)
    return np.clip(output_kw, 0, peak_kw), (*said, *notices)


def interval_carbon(series: Series, intervals: Intervals) -> Rates:
    """In kg per kWh."""
    require(series, ("carbon",), "carbon intensity, such as g/kWh")
    kg_per_kwh, notices = _interval_rates(series, intervals)
    return kg_per_kwh, (*_about_weekdays(series), *notices)


def metered_kwh(series: Series) -> np.ndarray:
    """The energy of each of the file's own steps, with NaN in its gaps."""
    require(series, ("power",), "power or energy, such as kW or kWh")
    return series.values * rate_per_unit(series) * series.step_minutes / 60


def _interval_rates(series: Series, intervals: Intervals) -> Rates:
    first_minute, minutes, total, needed, told = intervals
    # The day before is looked up too, for a run that is shorter than the day it must repeat.
    day = max(DAY // minutes, 1)
    starts = first_minute + minutes * np.arange(-day, total)
    grain = math.gcd(series.step_minutes, minutes, first_minute - series.first_minute)
    rates = _values_at(series, starts[:, None] + np.arange(0, minutes, grain)).mean(axis=1)
    missing = np.flatnonzero(np.isnan(rates[day:])) + day
    if len(lacking := missing[missing < day + max(needed, 1)]):
        raise InputError(
            f"{series.file}: has no values for {_describe(series, starts[lacking], minutes)}, "
            f"which are needed. The file covers {series.describe_range()}. Choose another start "
            f"or fewer hours, or complete the file.{_hold_advice(series, starts[lacking[0]])}"
        )
    for at in missing:
        rates[at] = rates[at - (1 if np.isnan(rates[at - day]) else day)]
    notices: tuple[str, ...] = ()
    if len(ahead := missing[missing < day + told]):
        notices = (
            f"{series.file}: has no values for {_describe(series, starts[ahead], minutes)}, which "
            "the planner looks ahead to. It was extended by repeating the day before or, lacking "
            "that, the last value.",
        )
    return rates[day:] * rate_per_unit(series), notices


def _describe(series: Series, starts: np.ndarray, minutes: int) -> str:
    """The first stretch of some intervals, and how long the others are."""
    stretch = int(np.argmax(np.append(np.diff(starts), 0) != minutes)) + 1
    span = series.describe_span(int(starts[0]), int(starts[stretch - 1]) + minutes)
    hours = (len(starts) - stretch) * minutes / 60
    return f"{span} ({series.timezone})" + (f" and {hours:g} later hours" if hours else "")


def _about_weekdays(series: Series) -> tuple[str, ...]:
    if not series.typical_year:
        return ()
    option = option_name(series.key, "weekday")
    if series.first_weekday is None:
        return (
            f"{series.file}: is a typical year, and its days keep their dates, whatever their "
            f"weekdays. If it has weekends, set {option} to the weekday of its first row.",
        )
    return (
        f"{series.file}: is a typical year that was taken to begin on a "
        f"{day_name[series.first_weekday]}, so each day of the run has the nearest day of "
        f"the same weekday. {option} sets another, or any to keep the dates.",
    )


def _values_at(series: Series, minutes: np.ndarray) -> np.ndarray:
    if series.typical_year:
        minutes = _in_typical_year(series, minutes)
    slots = (minutes - series.first_minute) // series.step_minutes
    inside = (slots >= 0) & (slots < len(series.values))
    return np.where(inside, series.values[np.where(inside, slots, 0)], np.nan)


def _in_typical_year(series: Series, minutes: np.ndarray) -> np.ndarray:
    """The same date and time in the file's year. If it has no 29 February, the 28th stands in."""
    offset = standard_offset(parse_zone(series.timezone))
    day, minute = np.divmod(minutes + offset, DAY)
    dates = day.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    middle = np.datetime64((series.first_minute + series.end_minute) // 2 + offset, "m")
    month = middle.astype("datetime64[Y]").astype("datetime64[M]") + months.astype(int) % 12
    last_day = (month + 1).astype("datetime64[D]") - 1
    there = np.minimum(month.astype("datetime64[D]") + (dates - months), last_day)
    found = to_same_weekday(series, day, there.astype(int)) * DAY + minute - offset
    # A file that opens with the hour ending at New Year holds the year's last hour first.
    year = 365 * DAY if series.end_minute - series.first_minute <= 365 * DAY else 366 * DAY
    return np.where(found >= series.end_minute, found - year, found)


def _hold_advice(series: Series, missing_minute: int) -> str:
    if not (series.first_minute <= missing_minute < series.end_minute and series.gaps):
        return ""
    return f" If it leaves out values that repeat, set {option_name(series.key, 'gaps')} to hold."
