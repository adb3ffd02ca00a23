"""`petriwatt plan`"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.words import counted
from petri.errors import InputError
from petriwatt.cli import common


def plan(
    case: common.CaseArgument = common.DEFAULT_CASE,
    hours: Annotated[int | None, typer.Option(help="Hours to plan. [default: 24]")] = None,
    start: common.StartOption = None,
    policy: Annotated[str, typer.Option(help="ddccg, no-ddu, nominal or foresight.")] = "ddccg",
    seed: common.SeedOption = 0,
    gap: Annotated[float | None, typer.Option(help="Gap to stop at, as a fraction.")] = None,
    method: Annotated[str | None, typer.Option(help="fast or textbook.")] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds to stop after.")] = None,
    service_level: Annotated[
        str, typer.Option(metavar="SHARE", help="Least chance of meeting each order; 0 for none.")
    ] = "90%",
    schedule: Annotated[Path | None, typer.Option(hidden=True)] = None,
    out: common.OutOption = None,
    set_: common.SetOption = None,
    prices: common.PricesOption = None,
    pv: common.PvOption = None,
    force: common.ForceOption = False,
    json: common.JsonOption = False,
) -> None:
    """Make one robust schedule, with bounds on its worst-case cost."""
    with common.loading():
        from experiments.plan.plan import TABLES
        from petriwatt.results import check_out
        from petriwatt.results import plan as make_plan

    if schedule:
        raise InputError(
            f"plan makes a schedule, and reads none. Check {schedule} with `validate`, mend it "
            "with `validate --repair`, or replay it with `run --schedule`."
        )
    chosen = {"planner.gap": gap, "planner.method": method, "planner.time_limit_s": time_limit}
    settings = common.settings_from(set_, start, prices, pv)
    settings |= {key: value for key, value in chosen.items() if value is not None}
    check_out(out, force, TABLES, case, settings)
    result = make_plan(
        case, policy=policy, hours=hours, seed=seed, service_level=service_level, settings=settings
    )
    if out:
        result.save(out, force=force)
    if json:
        common.print_json(result.summary)
        return
    print(_describe(result.summary), _chart(result.schedule.to_dict("list")), sep="\n")
    common.print_notices(result.summary["notices"])
    common.print_saved(out, "Add --out DIR to save the schedule.")


def _describe(summary: Mapping[str, Any]) -> str:
    lines = [
        f"{summary['case']}: {summary['hours']} h from {common.wall_time(summary['start'])}, "
        f"policy {summary['policy']}, method {summary['method']}",
        "",
        f"  Solve    {summary['status'].replace('_', ' ')}, {summary['iterations']} iterations "
        f"in {summary['seconds']:.1f} s",
    ]
    if summary["upper_bound"] is not None:
        line = f"  Profit   {-summary['upper_bound']:,.0f} {summary['currency']} in the worst case"
        if summary["gap"] is not None:
            better = summary["upper_bound"] - summary["lower_bound"]
            line += f"; no plan is better by over {better:,.0f}"
            line += f" (gap {summary['gap']:.1%})"
        lines.append(line)
    lines.append(
        f"  Replay   {summary['replay']['profit']:,.0f} {summary['currency']} for the sheet with "
        f"no randomness; {summary['replay']['cash']:,.0f} in cash"
    )
    lines += [
        f"  Short    {name}: {parts:,.1f} parts" for name, parts in summary["shortfall"].items()
    ]
    lines += [f"  Late     {name}: {counted(n, 'part')}" for name, n in summary["late"].items()]
    if service := summary["service"]:
        lines += [
            f"  Orders   {product} met on {chance:.0%} of {service['days']} sampled days, with a "
            f"margin of {service['margin_parts'].get(product, 0)} parts"
            for product, chance in service["order_probability"].items()
        ]
    return "\n".join(lines) + "\n"


def _chart(sheet: Mapping[Any, list[Any]], hours: int = 24) -> str:
    """The sheet's first day on its side, with a row for each column that is in use."""
    words = {"off": ".", 0: ".", "idle": "0"}
    rows = {
        name: [str(words.get(cell, cell)) for cell in cells[:hours]]
        for name, cells in sheet.items()
        if name != "time" and set(cells) - {"off", 0}
    }
    rows = {"hour": [moment[11:13] for moment in sheet["time"][:hours]]} | rows
    label, width = max(map(len, rows)), max(len(cell) for row in rows.values() for cell in row) + 1
    lines = [
        f"  {name:<{label}}" + "".join(cell.rjust(width) for cell in row)
        for name, row in rows.items()
    ]
    later = len(sheet["time"]) - hours
    return "\n".join(lines + [f"  and {later} more hours"] * (later > 0)) + "\n"
