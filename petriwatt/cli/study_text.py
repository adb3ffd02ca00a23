"""A study's summary in words and columns, for the terminal."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from experiments.study.findings import ALL_STARTS
from experiments.study.settings import label

Entry = Mapping[str, Any]


def describe(summary: Entry) -> str:
    warmup = f" after {summary['warmup_hours']} h of warm-up" if summary["warmup_hours"] else ""
    lines = [
        f"{summary['case']}: {summary['replications']} replications of {summary['hours']} h"
        f"{warmup}, seed {summary['seed']}. Money in {summary['currency']}; ± is the 95% interval."
    ]
    has_carbon = any(r["carbon_kg"] and r["carbon_kg"]["mean"] for r in summary["results"])
    for setting, results in groupby(summary["results"], lambda result: result["settings"]):
        lines += ["", label(setting)] if setting else [""]
        rows = [_header(summary), *(_row(result) for result in results)]
        lines += columns([row if has_carbon else row[:-1] for row in rows])
        verdicts = [verdict(d) for d in summary["differences"] if d["settings"] == setting]
        verdicts += _effects(summary, setting)
        lines += ["", *(f"  {sentence}" for sentence in verdicts)] if verdicts else []
    pooled = (e["settings"] for e in summary["effects"] if e["settings"].get("start") == ALL_STARTS)
    for name, setting in {label(setting): setting for setting in pooled}.items():
        lines += ["", name, *(f"  {sentence}" for sentence in _effects(summary, setting))]
    return "\n".join(lines) + "\n"


def verdict(difference: Entry) -> str:
    """One sentence on which of two policies earns more, if the replications can tell."""
    policy, baseline, profit = (difference[key] for key in ("policy", "baseline", "profit"))
    if not profit or not profit["ci95"]:
        return f"{policy} and {baseline}: too few paired replications to tell them apart."
    if not profit["significant"]:
        gap = with_interval(profit, "+,.1f")
        return f"{policy} and {baseline}: the difference in profit, {gap}, is not significant."
    gap = with_interval({**profit, "mean": abs(profit["mean"])}, ",.1f")
    share = "" if profit["relative"] is None else f" ({profit['relative']:+.1%})"
    return (
        f"{policy} earns {gap} {'more' if profit['mean'] > 0 else 'less'} than {baseline}{share}."
    )


def _effects(summary: Entry, setting: Entry) -> list[str]:
    return [
        f"Against {label({effect['key']: effect['baseline']})}, the profit of {effect['policy']} "
        f"changes by {with_interval(effect['profit'], '+,.1f')}."
        for effect in summary["effects"]
        if effect["settings"] == setting and effect["profit"]
    ]


def with_interval(statistic: Entry | None, form: str = ",.0f") -> str:
    if not statistic:
        return "-"
    mean = format(statistic["mean"], form)
    if not statistic["ci95"]:
        return mean
    low, high = statistic["ci95"]
    return f"{mean} ± {format((high - low) / 2, form.lstrip('+'))}"


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in rows
    ]


def _header(summary: Entry) -> list[str]:
    return [
        *("Policy", "Profit", "Worst 5% days", "Orders met", "Power cost"),
        *(
            f"per {summary['main_product'] or 'unit'}",
            "Stock change",
            "In bound",
            "In set",
            "kg CO₂",
        ),
    ]


def _row(result: Entry) -> list[str]:
    def cell(measure: str, form: str, key: str = "mean") -> str:
        return format(result[measure][key], form) if result[measure] else "-"

    inside = (result["within_bound"] or {}).get("inside_set")
    stock = f"{cell('stock_change', '+,.0f')} ({cell('stock_change_parts', '+,.0f')} parts)"
    return [
        result["policy"],
        with_interval(result["profit"]),
        cell("daily_profit", ",.0f", "cvar05"),
        cell("service_level", ".1%"),
        with_interval(result["power_cost"]),
        cell("power_cost_per_unit", ",.2f"),
        stock if result["stock_change"] else "-",
        cell("within_bound", ".0%"),
        format(inside["mean"], ".0%") if inside else "-",
        cell("carbon_kg", ",.0f"),
    ]
