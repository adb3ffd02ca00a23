"""A study's findings: the entries of its summary, and its tidy tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from experiments.statistics import Difference, Estimate
from experiments.study.samples import Samples
from experiments.study.settings import Setting, arm_name, label
from experiments.workers.tasks import Failure

HEADLINES = (
    *("profit", "power_cost", "power_cost_per_unit", "power_cost_net_of_stock"),
    *("stock_change", "stock_change_parts"),
    *("mismatch_kwh", "peak_kw", "grid_sd_kw", "grid_ramp_kw", "load_sd_kw"),
    *("demand_charge_cost", "carbon_kg"),
)
"""The measures in the summary. The tables have all of them."""

ALL_STARTS = "all"

_ESTIMATE = ("count", "mean", "ci_low", "ci_high", "sd", "p05", "p95", "cvar05", "cvar95")
_DIFFERENCE = ("count", "mean", "ci_low", "ci_high", "relative", "significant")


@dataclass(frozen=True)
class Finding:
    """All that is known of one arm, which may be one that only a journal remembers."""

    policy: str
    setting: Setting
    """With its values as they are shown."""
    products: Sequence[str]
    notices: Sequence[str]
    samples: Samples
    failures: Mapping[int, Failure]

    @property
    def name(self) -> str:
        return arm_name(self.policy, self.setting)

    @property
    def place(self) -> dict[str, Any]:
        """The leading columns of every table."""
        return {"policy": self.policy, "setting": label(self.setting), **self.setting}


def pairs(findings: Sequence[Finding]) -> Iterator[tuple[Finding, Finding]]:
    """In each setting, each policy with every one that was named after it."""
    return ((a, b) for a, b in combinations(findings, 2) if a.setting == b.setting)


def result_entry(finding: Finding) -> dict[str, Any]:
    samples = finding.samples
    gaps = samples["median_gap"][~np.isnan(samples["median_gap"])]
    within = samples.share("bounds_held", "bounds_checked")
    inside = samples.share("bounds_held_inside", "bounds_checked_inside")
    return {
        "policy": finding.policy,
        "settings": finding.setting,
        "replications": int(samples.finished.sum()),
        "failed": len(finding.failures),
        **{name: _json(samples.estimate(name)) for name in HEADLINES},
        "shipped": {p: _json(samples.estimate(f"shipped_{p}")) for p in finding.products},
        "daily_profit": samples.worst_days(),
        "service_level": samples.share("orders_met", "orders_due"),
        "within_bound": within
        and within | {"margin": _json(samples.estimate("bound_margin")), "inside_set": inside},
        "plans": {
            "count": samples.total("plans"),
            "fallbacks": samples.total("fallbacks"),
            "median_gap": float(np.median(gaps)) if len(gaps) else None,
        },
    }


def difference_entry(first: Finding, second: Finding) -> dict[str, Any]:
    names = {"policy": first.policy, "baseline": second.policy}
    found = _less(first.samples, second.samples, first.products)
    return {**names, "settings": first.setting, **found}


def effect_entries(findings: Sequence[Finding]) -> Iterator[dict[str, Any]]:
    """What each varied key changes: an arm less the one with that key at its first value."""
    arms = [(f.policy, f.setting, f.samples) for f in findings]
    arms += _over_all_starts(findings)
    samples_of = {arm_name(policy, setting): samples for policy, setting, samples in arms}
    firsts = {key: value for key, value in findings[0].setting.items() if key != "start"}
    for policy, setting, samples in arms:
        for key, first in firsts.items():
            base = samples_of[arm_name(policy, setting | {key: first})]
            if base is not samples:
                names = {"policy": policy, "settings": setting, "key": key, "baseline": first}
                yield names | _less(samples, base, findings[0].products)


def _over_all_starts(findings: Sequence[Finding]) -> Iterator[tuple[str, Setting, Samples]]:
    """Varied starts are a sample of periods, so each counts as one replication."""
    alike: dict[str, list[Finding]] = {}
    for f in findings:
        alike.setdefault(arm_name(f.policy, f.setting | {"start": ALL_STARTS}), []).append(f)
    for first, *others in alike.values():
        if others:
            pooled = Samples.of_means([f.samples for f in (first, *others)])
            yield first.policy, first.setting | {"start": ALL_STARTS}, pooled


def _less(first: Samples, second: Samples, products: Sequence[str]) -> dict[str, Any]:
    def less(measure: str) -> dict[str, Any] | None:
        return _json(first.less(second, measure))

    return {
        **{name: less(name) for name in (*HEADLINES, "service_level")},
        "shipped": {p: less(f"shipped_{p}") for p in products},
    }


def failure_entries(findings: Sequence[Finding], seed: int) -> list[dict[str, Any]]:
    return [
        {"policy": f.policy, "settings": f.setting, "seed": seed, "replication": number}
        | {"error": failure.error}
        for f in findings
        for number, failure in f.failures.items()
    ]


def result_table(findings: Sequence[Finding], seed: int) -> pd.DataFrame:
    """A row a replication. One that failed has its `error` and no measures."""
    frames = []
    for f in findings:
        numbers = range(len(f.samples.finished))
        columns = {**f.place, "seed": seed, "replication": numbers, **f.samples.measures}
        errors = [f.failures[n].error if n in f.failures else "" for n in numbers]
        tried = f.samples.finished | np.isin(numbers, list(f.failures))
        frames.append(pd.DataFrame(columns | {"error": errors})[tried])
    table = pd.concat(frames, ignore_index=True)
    return table[[*table.columns.drop("error"), "error"]]


def day_table(findings: Sequence[Finding]) -> pd.DataFrame:
    """A row for each whole day of each replication."""
    frames = []
    for f in findings:
        if "profit" in (days := f.samples.days):
            known = ~np.isnan(days["profit"])
            replication, day = np.nonzero(known)
            values = {name: by_day[known] for name, by_day in days.items()}
            frames.append(
                pd.DataFrame({**f.place, "replication": replication, "day": day, **values})
            )
    if not frames:
        return pd.DataFrame(columns=[*findings[0].place, "replication", "day", "profit"])
    return pd.concat(frames, ignore_index=True)


def estimate_table(findings: Sequence[Finding]) -> pd.DataFrame:
    rows = [
        {**f.place, "measure": name, **flat(found)}
        for f in findings
        for name in f.samples.measures
        if (found := f.samples.estimate(name))
    ]
    return pd.DataFrame(rows, columns=[*findings[0].place, "measure", *_ESTIMATE])


def difference_table(findings: Sequence[Finding]) -> pd.DataFrame:
    rows = [
        {**first.place, "baseline": second.policy, "measure": name, **flat(found)}
        for first, second in pairs(findings)
        for name in first.samples.measures
        if (found := first.samples.less(second.samples, name))
    ]
    return pd.DataFrame(rows, columns=[*findings[0].place, "baseline", "measure", *_DIFFERENCE])


def failure_table(findings: Sequence[Finding], seed: int) -> pd.DataFrame:
    rows = [
        {**f.place, "seed": seed, "replication": number, **vars(failure)}
        for f in findings
        for number, failure in f.failures.items()
    ]
    columns = [*findings[0].place, "seed", "replication", "error", "traceback"]
    return pd.DataFrame(rows, columns=columns)


def flat(statistic: Estimate | Difference) -> dict[str, Any]:
    """For a row of a table, with the interval in two cells."""
    cells = statistic.as_json()
    low, high = cells.pop("ci95") or (np.nan, np.nan)
    return cells | {"ci_low": low, "ci_high": high}


def notices(findings: Sequence[Finding]) -> list[str]:
    """Whatever a reader must know before trusting the means."""
    found = [notice for f in findings for notice in f.notices]
    for f in findings:
        name, samples = f.name, f.samples
        if f.failures:
            found.append(
                f"{name}: {len(f.failures)} of {len(samples.finished)} replications failed. "
                "Its figures leave them out, and may be biased."
            )
        if count := samples.total("violations"):
            found.append(
                f"{name}: it breaks the plant's rules {count:,} times in all. `petriwatt run` "
                "with this policy names them."
            )
        if count := samples.total("fallbacks"):
            found.append(f"{name}: {count} of {samples.total('plans')} plans were fallbacks.")
        if samples.total("timeouts"):
            found.append(
                f"{name}: plans reached planner.time_limit_s, so it may not repeat exactly."
            )
        per_unit = samples.measures.get("power_cost_per_unit", 0.0)
        if f.products and (idle := int((samples.finished & np.isnan(per_unit)).sum())):
            found.append(
                f"{name}: {idle} replications shipped none of the main product, "
                "and power cost per unit leaves them out."
            )
    return list(dict.fromkeys(found))


def _json(statistic: Estimate | Difference | None) -> dict[str, Any] | None:
    return statistic.as_json() if statistic else None
