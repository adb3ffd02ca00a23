"""Estimating a case's uncertainties from the user's records (eqs. 10, 18 and 19).

Only hours that ended by the case's start are used. The estimates replace the files, so the case
holds plain numbers from then on.
"""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from petri.case.case import Case
from petri.case.clock import consecutive_hours, hours_between, minute_of
from petri.case.series import SeriesFile
from petri.errors import InputError
from sim.inputs.case.line_log import read_line_log
from sim.inputs.case.series_files import series_of
from sim.inputs.series.intervals import Intervals, interval_power

Settings = dict[str, Any]


def estimates(case: Case) -> tuple[Settings, list[str]]:
    """The settings that put numbers in place of the case's histories, and notices about them."""
    settings: Settings = {}
    notices: list[str] = []
    if case.regulation.history.file:
        settings["regulation"] = _expectation(case, notices)
    if case.product_structure.history.file:
        settings["product_structure"] = _line_states(case, notices)
    return settings, notices


def _expectation(case: Case, notices: list[str]) -> Settings:
    """A recorded expectation has been lowered by K·draw + B (eq. 11a), so that is added back."""
    regulation, file = case.regulation, str(case.regulation.history.file)
    k, offset_kw = regulation.draw_coefficient, regulation.offset_kw
    expected = draws = _hourly_kwh(case, regulation.history, "regulation.history", notices)
    if regulation.draw_history.file:
        draws = _hourly_kwh(case, regulation.draw_history, "regulation.draw_history", notices)
    elif k:
        notices.append(
            f"{file}: the plant was taken to have drawn what the grid expected. Give the real "
            "draw in regulation.draw_history, since regulation.draw_coefficient is not 0."
        )
    by_hour: list[list[float]] = [[] for _ in range(24)]
    used = _before_start(case, [moment for moment in expected if moment in draws], file, notices)
    for moment in used:
        by_hour[case.local(moment).hour].append(expected[moment] + k * draws[moment] + offset_kw)
    hour, fewest = min(enumerate(by_hour), key=lambda entry: len(entry[1]))
    if len(fewest) < 2:
        raise InputError(
            f"{file}: has {len(fewest)} values for {hour:02}:00 before the start, but "
            "regulation.history needs 2 or more for each hour of the day. Give a longer history."
        )
    notices.append(f"{file}: regulation.mean_kw and sd_kw were estimated from {len(used):,} hours.")
    return regulation.model_dump(exclude={"history", "draw_history"}, exclude_none=True) | {
        "mean_kw": [float(np.mean(values)) for values in by_hour],
        "sd_kw": [float(np.std(values)) for values in by_hour],
        "history_end": _end_of(case, used),
    }


def _line_states(case: Case, notices: list[str]) -> Settings:
    structure, file = case.product_structure, str(case.product_structure.history.file)
    log = read_line_log(case, notices)
    used = _before_start(case, list(log), file, notices)
    if not used:
        raise InputError(f"{file}: has no hours before the start. Give an earlier history.")
    states = {}
    for name, state in structure.states.items():
        hours = [moment for moment in used if log[moment].state == name]
        main = sum(log[moment].main_sales for moment in hours)
        if not main and "ratio" not in state.model_fields_set:
            raise InputError(
                f"{file}: shows no main sales in the state {name}, so its ratio is unknown. "
                f"Give product_structure.states.{name}.ratio."
            )
        by_product = sum(log[moment].by_product_sales for moment in hours)
        hours_of_day = np.array([case.local(moment).hour for moment in hours], int)
        states[name] = {
            "equipment": state.equipment,
            "ratio": by_product / main if main else state.ratio,
            "count": np.bincount(hours_of_day, minlength=24),
        }
    notices.append(f"{file}: the line states were estimated from {len(used):,} hours.")
    kept = structure.model_dump(exclude={"history"}, exclude_none=True)
    return kept | {"states": states, "history_end": _end_of(case, used)}


def _before_start(
    case: Case, hours: list[datetime], file: str, notices: list[str]
) -> list[datetime]:
    start = case.local(case.start)
    used = [moment for moment in hours if hours_between(moment, start) >= 1]
    if len(used) < len(hours):
        notices.append(
            f"{file}: {len(hours) - len(used):,} hours from the start on were left out of the "
            "estimate, since a policy cannot know them."
        )
    return used


def _end_of(case: Case, hours: list[datetime]) -> str:
    return case.local(max(hours) + timedelta(hours=1)).isoformat()


def _hourly_kwh(
    case: Case, source: SeriesFile, key: str, notices: list[str]
) -> dict[datetime, float]:
    """Each hour of the plant's clock that the file covers in full, by its start in UTC."""
    series = series_of(source, key, case.timezone)
    if series.typical_year:
        raise InputError(f"{series.file}: is a typical year, but {key} needs real dates.")
    notices.extend(series.notices)
    start = case.local(case.start).astimezone(UTC)
    found: dict[datetime, float] = {}
    for steps in _stretches(series.values):
        minutes = series.first_minute + series.step_minutes * steps - start.timestamp() / 60
        first, end = math.ceil(minutes[0] / 60), math.floor(minutes[1] / 60)
        if end > first:
            times = consecutive_hours(start + timedelta(hours=first), end - first)
            kwh, _ = interval_power(
                series, Intervals(minute_of(times[0]), 60, len(times), len(times))
            )
            found |= zip(times, kwh.tolist(), strict=True)
    return found


def _stretches(values: np.ndarray) -> Iterator[np.ndarray]:
    """The first step and the end of each run of values without a gap."""
    edges = np.flatnonzero(np.diff(~np.isnan(values), prepend=False, append=False))
    return iter(edges.reshape(-1, 2))
