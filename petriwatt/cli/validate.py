"""`petriwatt validate`"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.words import counted, listed
from experiments.writing import check_file, has_mark, write_file
from petriwatt.cli import common
from petriwatt.cli.common import wall_time

_MOST_LINES = 20
_AS_WRITTEN = rb"\Atime,.*\n\d{4}-\d\d-\d\dT\d\d:00:00[+-]\d\d:\d\d,"
"""How a sheet of ours begins, and none that was typed or saved by a spreadsheet."""
_SPREADS = {
    "profit": ("Profit", None),
    "power_cost": ("Power cost", None),
    "mismatch_kwh": ("Mismatch", "kWh"),
    "peak_kw": ("Peak", "kW"),
    "carbon_kg": ("Carbon", "kg"),
}


def validate(
    schedule: Annotated[Path, typer.Argument(metavar="SCHEDULE", help="A sheet: CSV or .xlsx.")],
    case: Annotated[
        str | None,
        typer.Option(help="A case file or bundled case. [default: the one saved with the sheet]"),
    ] = None,
    replications: Annotated[int, typer.Option(help="Days to sample.")] = 1000,
    service_level: Annotated[
        str, typer.Option(metavar="SHARE", help="Least chance of meeting each order.")
    ] = "90%",
    repair: Annotated[
        bool, typer.Option("--repair", help="Write the nearest schedule that passes.")
    ] = False,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="The day of a sheet that has no dates.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=0, help="Processes to sample in. [default: the cores]")
    ] = None,
    seed: common.SeedOption = 0,
    out: common.OutOption = None,
    set_: common.SetOption = None,
    prices: common.PricesOption = None,
    pv: common.PvOption = None,
    force: common.ForceOption = False,
    json: common.JsonOption = False,
) -> None:
    """Check a schedule before it goes to the floor. The exit status is 1 if it fails."""
    with common.loading():
        from experiments.stored import as_csv
        from experiments.validate.repair import steps
        from experiments.validate.validate import TABLES, case_for
        from petriwatt.results import check_out
        from petriwatt.results import validate as judge

    settings = common.settings_from(set_, start, prices, pv)
    tables = TABLES + ("repaired", "changes") * repair
    check_out(out, force, tables, str(case_for(schedule, case)), schedule, settings)
    mended = out / "repaired.csv" if out else schedule.parent / f"{schedule.stem}-repaired.csv"
    if repair and not out:
        check_file(mended, force, lambda file: has_mark(file, _AS_WRITTEN), [schedule], "add --out")
    with common.progress_bar("Days") as progress, common.showing(steps):
        result = judge(
            schedule,
            case,
            replications=replications,
            seed=seed,
            service_level=service_level,
            repair=repair,
            workers=workers,
            settings=settings,
            progress=progress,
        )
    summary = result.summary
    if out:
        result.save(out, force=force)
    if result.repaired:
        summary = summary | {"repair": summary["repair"] | {"file": str(mended)}}
        if not out:
            write_file(mended, as_csv(result.repaired.schedule))
    if json:
        common.print_json(summary)
    else:
        _print(summary)
        if out:
            common.print_saved(out)
    raise typer.Exit(0 if result.passed else 1)


def _print(summary: Mapping[str, Any]) -> None:
    print(
        f"{summary['case']}: {summary['hours']} h from {wall_time(summary['start'])}, "
        f"{summary['replications']:,} sampled days, seed {summary['seed']}\n"
    )
    for section in (_rules, _orders, _spreads, _stoppages, _worst_case):
        _print_section(*section(summary))
    common.print_notices(summary["notices"])
    level = f"{100 * summary['service_level']:g}%"
    passed = f"It breaks no rule, and ships each order on time on at least {level} of days."
    if summary["all_orders_probability"] is None:
        passed = "It breaks no rule. No order was judged."
    print(f"{summary['verdict'].upper()}. {' '.join(summary['reasons'][:4]) or passed}")
    if "repair" in summary:
        _print_repair(summary["repair"])


def _print_section(title: str, *lines: str) -> None:
    hidden = len(lines) - _MOST_LINES
    shown = [*lines[:_MOST_LINES], *[f"and {hidden} more; see --out or --json"] * (hidden > 0)]
    print(title, *(f"  {line}" for line in shown), "", sep="\n")


def _print_repair(repair: Mapping[str, Any]) -> None:
    if repair["status"] != "repaired":
        obstacle = repair["obstacle"]
        print(f"No repair was found. {obstacle}" if obstacle else "There is nothing to repair.")
        return
    changes = [
        f"{wall_time(cell['time'])}  {cell['column']}: {cell['before']} -> {cell['after']}"
        for cell in repair["changes"]
    ]
    _print_section(f"\nRepair, in {counted(len(changes), 'cell')}", *changes)
    chances = "".join(f", {p} {share:.1%}" for p, share in repair["order_probability"].items())
    print(f"It passes on fresh days{chances}. Saved as {repair['file']}.")


def _rules(summary: Mapping[str, Any]) -> list[str]:
    lines = [f"{wall_time(v['time'])}  {v['rule']}: {v['message']}" for v in summary["violations"]]
    return ["Rules", *(lines or ["None is broken."])]


def _orders(summary: Mapping[str, Any]) -> list[str]:
    judged = [order for order in summary["orders"] if order["judged"]]
    lines = [
        f"{order['order']}: {counted(order['required'], 'part')} by {wall_time(order['due'])}, "
        + "met on "
        + _chance(order["probability"], order["ci95"])
        + f", and completed late on {order['late']:.1%}" * bool(order["late"])
        for order in judged
    ]
    if len(judged) > 1:
        together = summary["all_orders_probability"], summary["all_orders_probability_ci95"]
        lines.insert(0, f"All {len(judged)} together: met on {_chance(*together)}")
    if left_out := summary["orders_not_judged"]:
        lines.append(f"Not judged: {listed(left_out, 5)}")
    return ["Orders on time, with 95% intervals", *(lines or ["None falls due."])]


def _chance(share: float, ends: Sequence[float]) -> str:
    return f"{share:.1%} of days ({ends[0]:.1%} to {ends[1]:.1%})"


def _spreads(summary: Mapping[str, Any]) -> list[str]:
    lines = [f"{'Spread':<14}{'mean':>10}{'5%':>10}{'95%':>10}"]
    for key, (label, unit) in _SPREADS.items():
        if key != "carbon_kg" or summary[key]["mean"]:
            figures = "".join(f"{summary[key][name]:>10,.0f}" for name in ("mean", "p05", "p95"))
            lines.append(f"{label:<12}{figures}  {unit or summary['currency']}")
    return lines


def _stoppages(summary: Mapping[str, Any]) -> list[str]:
    lines = [
        f"{stop['equipment']} is {stop['cause']} for {60 * stop['mean_hours']:,.1f} min, "
        f"most in the hour from {wall_time(stop['worst_time'])}"
        for stop in summary["stoppages"]
    ]
    return ["Longest waits, on average", *(lines or ["Nothing starves or blocks."])]


def _worst_case(summary: Mapping[str, Any]) -> list[str]:
    worst = summary["worst_case"]
    battery = "as the sheet fixes it" if worst["battery"] == "fixed" else "answering each hour"
    moves = {
        "pv_low": "PV low",
        "expectation_high": "Expectation high",
        "expectation_low": "Expectation low",
    }
    return [
        "Worst case in the uncertainty set",
        f"Energy costs {worst['energy_cost']:,.0f} {summary['currency']}, against "
        f"{worst['forecast_energy_cost']:,.0f} as forecast, with the battery {battery}.",
        *(
            f"{label} at {', '.join(moment[11:16] for moment in worst[key])}"
            for key, label in moves.items()
            if worst[key] and summary["hours"] <= 25
        ),
    ]
