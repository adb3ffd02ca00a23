"""Whether sheets keep the rules on mixed plants, and whether a broken rule is named."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from experiments.bench.measurement import Measurement
from experiments.bench.mixed_plants import HOURS, mixed_plant
from experiments.bench.sabotage import sabotages
from experiments.plan.plan import PlanRecord, plan
from experiments.run.run import RunRecord, run
from experiments.sheets.laying import lay_sheet
from experiments.validate.days import all_due
from experiments.validate.rules import CalmDay
from optimizer.rules.violation import Rule
from petri.case.case import Case
from sim.inputs.case.load import change_case
from sim.inputs.sheet.read import read_sheet

SEEDS = range(5000, 5200)
MAKERS = ("plan", "rule", "price-rule", "ddccg", "no-ddu", "nominal", "foresight")


class Replay(NamedTuple):
    sheet: pd.DataFrame
    broken: set[Rule]
    untold: set[Rule]
    """Those of which the command that made the sheet said nothing."""


def replay(case: Case, maker: str) -> Replay:
    """The sheet of `plan` or of a policy's run, read and judged as `validate` does."""
    made: PlanRecord | RunRecord = (
        plan(case, hours=HOURS, service_level=0)
        if maker == "plan"
        else run(case, policy=maker, hours=HOURS)
    )
    broken = {found.rule for found in _calm_day(case, made.schedule).violations}
    told = {found["rule"] for found in made.summary["violations"]}
    return Replay(made.schedule, broken, broken - told)


def named(case: Case, sheet: pd.DataFrame) -> dict[Rule, bool]:
    """For each rule that can be broken in this good sheet, whether it is then reported."""
    verdicts = {}
    for rule, edited, settings in sabotages(case, sheet):
        day = _calm_day(change_case(case, settings), edited)
        verdicts[rule] = any(found.rule == rule for found in (*day.violations, *day.warnings))
    return verdicts


def on_mixed_plants(seeds: Sequence[int] = SEEDS) -> Iterator[Measurement]:
    breaking, silent, unnamed, planted = [], [], [], list[Rule]()
    for seed in seeds:
        case = mixed_plant(seed)
        replays = {maker: replay(case, maker) for maker in MAKERS}
        breaking += [f"{seed} ({maker})" for maker, found in replays.items() if found.broken]
        silent += [f"{seed} ({maker})" for maker, found in replays.items() if found.untold]
        verdicts = {} if replays["plan"].broken else named(case, replays["plan"].sheet)
        planted += verdicts
        unnamed += [f"{seed} ({rule})" for rule, is_named in verdicts.items() if not is_named]
    sheets = f"of {len(seeds) * len(MAKERS):,} on {len(seeds)} mixed plants, of {HOURS} hours each"
    breaches = f"of {len(planted):,} that were planted, of {len(set(planted))} rules"
    for name, found, unit, method in (
        ("Break a rule", breaking, "sheets", sheets),
        ("… and the command does not say so", silent, "sheets", sheets),
        ("Not named by validate", unnamed, "breaches", breaches),
    ):
        which = f"; seeds {', '.join(found)}" if found else ""
        yield Measurement(name, len(found), unit, method + which)


def _calm_day(case: Case, sheet: pd.DataFrame) -> CalmDay:
    inputs, schedule = lay_sheet(read_sheet(sheet, case), case)
    return CalmDay(all_due(inputs), schedule)
