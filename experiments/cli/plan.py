"""`petriwatt plan`"""

from typing import Annotated

import typer

from experiments.cli import common
from experiments.files import check_free


def plan(
    case: common.CaseArgument = common.DEFAULT_CASE,
    hours: Annotated[int | None, typer.Option(help="Hours to plan. [default: 24]")] = None,
    start: common.StartOption = None,
    policy: Annotated[str, typer.Option(help="ddccg, no-ddu, nominal or foresight.")] = "ddccg",
    seed: common.SeedOption = 0,
    gap: Annotated[float | None, typer.Option(help="Gap to stop at, as a fraction.")] = None,
    method: Annotated[str | None, typer.Option(help="fast or textbook.")] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds to stop after.")] = None,
    out: common.OutOption = None,
    set_: common.SetOption = None,
    prices: common.PricesOption = None,
    pv: common.PvOption = None,
    force: common.ForceOption = False,
    json: common.JsonOption = False,
) -> None:
    """Make one robust schedule, with bounds on its worst-case cost."""
    from experiments.day_plan import plan as make_plan

    chosen = {"planner.gap": gap, "planner.method": method, "planner.time_limit_s": time_limit}
    settings = common.settings_from(set_, start, prices, pv)
    settings |= {key: value for key, value in chosen.items() if value is not None}
    if out:
        check_free(out, force, folder=True)
    result = make_plan(case, policy=policy, hours=hours, seed=seed, settings=settings)
    if out:
        result.save(out, force=force)
    common.print_json(result.summary)
