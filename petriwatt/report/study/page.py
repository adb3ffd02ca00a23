"""The report of a study."""

import shlex
from collections import Counter

from experiments.study.settings import NO_STRESS, STRESS
from experiments.study.study import FORMAT
from experiments.words import counted, interval, listed, moment, number, percent
from petriwatt.report.page import Badge, KeyFigure, Page, Section, Table
from petriwatt.report.provenance import case_record
from petriwatt.report.saved import Mean, Saved
from petriwatt.report.study.data import (
    Arm,
    Gap,
    Pair,
    Setting,
    StudyData,
    StudySummary,
    read_study,
    setting_name,
    setting_values,
    value_text,
)
from petriwatt.report.study.plots import curve_plots, difference_plots, distribution_plots

__all__ = ["FORMAT", "compose"]

_MOST_ROWS = 500
_MOST_KEY_FIGURES = 6


def compose(saved: Saved) -> Page:
    study = read_study(saved)
    summary = study.summary
    case = None if summary.unfinished else saved.case
    count = counted(summary.replications, "replication")
    span = counted(summary.hours, "hour")
    if summary.warmup_hours:
        span += f" after {summary.warmup_hours} h of warm-up"
    if summary.start and "start" not in summary.vary:
        span += f" from {moment(case.local(summary.start) if case else summary.start, year=True)}"
    paired = "Every policy met the same sampled days, so each difference is taken day for day."
    return Page(
        kind="Study",
        title=summary.case,
        subtitle=f"{'Up to ' * summary.unfinished}{count} of {span} · seed {summary.seed}",
        answer=_answer(study),
        verdict=Badge("cut short", "unsure") if summary.unfinished else None,
        key_figures=_key_figures(study),
        notices=summary.notices,
        sections=[
            Section("Policies", [*distribution_plots(study), _result_table(study)]),
            Section("Differences", [*difference_plots(study), *_difference_tables(study)], paired),
            Section("Varied settings", [*curve_plots(study), *_effect_tables(summary)]),
            Section("Failures", _failure_tables(summary)),
        ],
        record=(case_record(case) if case else {}) | {"Seed": str(summary.seed)},
        command=_command(summary) if case else "",
        versions=summary.versions,
    )


def _ranking(study: StudyData, setting: Setting) -> list[tuple[str, Mean]]:
    found = [(arm.policy, arm.profit) for arm in study.arms(setting) if arm.profit]
    return sorted(found, key=lambda entry: -entry[1].mean)


def _lead(study: StudyData, setting: Setting, policy: str, other: str) -> Gap | None:
    """The paired profit of `policy` less that of `other`, whichever was named first."""
    for pair in study.summary.differences:
        gap = pair.profit
        if gap and pair.settings == setting and {pair.policy, pair.baseline} == {policy, other}:
            if pair.policy == policy:
                return gap
            ci95 = gap.ci95 and (-gap.ci95[1], -gap.ci95[0])
            return Gap(mean=-gap.mean, ci95=ci95, relative=None, significant=gap.significant)
    return None


def _clear_winner(study: StudyData, setting: Setting) -> str | None:
    """The policy that earns significantly more than every other."""
    ranked = [policy for policy, _ in _ranking(study, setting)]
    leads = [_lead(study, setting, ranked[0], other) for other in ranked[1:]]
    clear = leads and all(lead and lead.significant and lead.mean > 0 for lead in leads)
    return ranked[0] if clear else None


def _answer(study: StudyData) -> str:
    settings, currency = study.settings, study.summary.currency
    if "profit" not in study.samples:
        cause = (
            "No replication gives a profit"
            if study.summary.unfinished
            else "Every replication failed"
        )
        return f"{cause}, so there is nothing to compare."
    if len(settings) == 1:
        return _compare(study, settings[0]) + _beaten(study, settings[0])
    if len(study.summary.policies) == 1:
        means = [(arm.profit.mean, arm) for arm in study.summary.results if arm.profit]
        (low, worst), (high, best) = (pick(means, key=lambda m: m[0]) for pick in (min, max))
        return (
            f"The mean profit of {best.policy} runs from {number(low)} {currency} at "
            f"{setting_name(worst.settings)} to {number(high)} at {setting_name(best.settings)}."
        )
    wins = Counter(_clear_winner(study, setting) for setting in settings)
    counts = [f"{policy} in {count}" for policy, count in wins.most_common() if policy]
    if not counts:
        overall = f"In none of {len(settings)} settings does one policy lead significantly."
    elif len(wins) == 1:
        overall = f"{next(iter(wins))} leads significantly in all {len(settings)} settings."
    else:
        overall = f"Of {len(settings)} settings, a significant lead goes to {listed(counts)}"
        overall += f"; in {wins[None]} no policy has one." if wins[None] else "."
    return f"{overall} At {setting_name(settings[0])}, {_compare(study, settings[0])}"


def _compare(study: StudyData, setting: Setting) -> str:
    """It opens with a name or in lower case, so that it can follow a comma."""
    ranking, currency = _ranking(study, setting), study.summary.currency
    if not ranking:
        return "no replication finished."
    best, profit = ranking[0]
    if len(ranking) == 1:
        return f"{best} earns {profit.text()} {currency} on average."
    second = ranking[1][0]
    lead = _lead(study, setting, best, second)
    if not lead or not lead.ci95:
        return f"{best} and {second} have too few paired replications to be told apart."
    ends = f"95% interval {interval(lead.ci95)}"
    if not lead.significant:
        return (
            f"{best} and {second} cannot be told apart: their difference in profit, "
            f"{number(lead.mean)} {currency}, is not significant ({ends})."
        )
    side = "more" if lead.mean > 0 else "less"
    rival = f"the next best, {second}" if len(ranking) > 2 else second
    return f"{best} earns {number(abs(lead.mean))} {currency} {side} than {rival} ({ends})."


def _beaten(study: StudyData, setting: Setting) -> str:
    """Where the best two cannot be told apart, the policies that the best one does beat."""
    best, *others = (policy for policy, _ in _ranking(study, setting))
    leads = {other: _lead(study, setting, best, other) for other in others}
    beaten = [other for other, lead in leads.items() if lead and lead.significant and lead.mean > 0]
    if not beaten or beaten[0] == others[0]:
        return ""
    return f" {best} earns significantly more than {listed(beaten)}."


def _key_figures(study: StudyData) -> list[KeyFigure]:
    setting = study.settings[0]
    service = {arm.policy: arm.service_level for arm in study.arms(setting)}
    keys = []
    for policy, profit in _ranking(study, setting)[:_MOST_KEY_FIGURES]:
        mean, _, half_width = profit.text().partition(" ")
        met = service[policy]
        notes = [f"{percent(met.mean)} of orders met" if met else "", setting_name(setting)]
        unit, note = f"{half_width} {study.summary.currency}", " · ".join(filter(None, notes))
        keys.append(KeyFigure(f"Profit of {policy}", mean, unit.strip(), note))
    return keys


def _result_table(study: StudyData) -> Table:
    def cells(arm: Arm) -> dict[str, str | None]:
        stock, held = arm.stock_change, arm.within_bound
        inside = held.inside_set if held else None
        return {
            "Profit": _text(arm.profit),
            "Worst 5% of days": number(arm.daily_profit.cvar05) if arm.daily_profit else None,
            "Orders met": percent(arm.service_level.mean, 1) if arm.service_level else None,
            "Power cost": _text(arm.power_cost),
            study.title("power_cost_per_unit"): _text(arm.power_cost_per_unit),
            "Demand charges": _if_any(arm.demand_charge_cost),
            "Carbon (kg)": _if_any(arm.carbon_kg),
            "Change in stock": number(stock.mean, signed=True) if stock else None,
            "Within plan's bound": percent(held.mean) if held else None,
            "… on days inside the set": percent(inside.mean) if inside else None,
        }

    arms = study.summary.results[:_MOST_ROWS]
    found = [cells(arm) for arm in arms]
    filled = [column for column in found[0] if any(row[column] for row in found)]
    rows = [
        [*_place(arm.settings), arm.policy, *(row[column] or "–" for column in filled)]
        for arm, row in zip(arms, found, strict=True)
    ]
    names = [*_place_heading(study.summary), "Policy"]
    caption = (
        f"Money is in {study.summary.currency}, and ± is the 95% interval. Profit counts the "
        "change in stock, so emptying the buffers saves nothing."
    ) + _cut(study.summary.results, "estimates")
    return Table("Means", [*names, *filled], rows, caption, range(len(names)))


def _difference_tables(study: StudyData) -> list[Table]:
    pairs = study.summary.differences
    rows: list[list[str | Badge]] = [
        [
            *_place(pair.settings),
            f"{pair.policy} − {pair.baseline}",
            _verdict(pair),
            *(
                gap.text(signed=True) if gap else "–"
                for gap in (pair.profit, pair.power_cost_per_unit, pair.stock_change)
            ),
        ]
        for pair in pairs[:_MOST_ROWS]
    ]
    names = [*_place_heading(study.summary), "Pair", "Verdict on profit"]
    columns = [*names, "Profit", study.title("power_cost_per_unit"), "Change in stock"]
    caption = (
        f"In {study.summary.currency}, and ± is the 95% interval. Each stands alone, so among "
        f"many pairs some are significant by chance.{_cut(pairs, 'differences')}"
    )
    return [Table("Every pair", columns, rows, caption, range(len(names)))] if rows else []


def _effect_tables(summary: StudySummary) -> list[Table]:
    rows = [
        [
            *(setting_values(effect.settings), effect.policy),
            setting_name({effect.key: effect.baseline}),
            *(
                gap.text(signed=True) if gap else "–"
                for gap in (effect.profit, effect.power_cost, effect.demand_charge_cost)
            ),
        ]
        for effect in summary.effects[:_MOST_ROWS]
    ]
    names = [*_place_heading(summary), "Policy", "Against"]
    columns = [*names, "Profit", "Power cost", "Demand charges"]
    caption = f"In {summary.currency}, paired by replication, and ± is the 95% interval."
    caption += " Over all starts, each start counts as one replication." * ("start" in summary.vary)
    return [Table("What each setting changes", columns, rows, caption, range(3))] if rows else []


def _verdict(pair: Pair) -> Badge:
    if not pair.profit or not pair.profit.ci95:
        return Badge("too few to tell")
    if not pair.profit.significant:
        return Badge("not significant", "unsure")
    return Badge("earns more", "good") if pair.profit.mean > 0 else Badge("earns less", "bad")


def _failure_tables(summary: StudySummary) -> list[Table]:
    rows = [
        [*_place(failure.settings), failure.policy, str(failure.replication), failure.error]
        for failure in summary.failures[:_MOST_ROWS]
    ]
    columns = [*_place_heading(summary), "Policy", "Replication", "Error"]
    caption = f"The figures above leave these out.{_cut(summary.failures, 'failures')}"
    return [Table("Failed replications", columns, rows, caption, range(4))] if rows else []


def _text(mean: Mean | None) -> str | None:
    return mean.text() if mean else None


def _if_any(mean: Mean | None) -> str | None:
    return mean.text() if mean and mean.mean else None


def _place(setting: Setting) -> list[str]:
    return [setting_values(setting)] if setting else []


def _place_heading(summary: StudySummary) -> list[str]:
    return [" · ".join(summary.vary)] if summary.vary else []


def _cut(entries: tuple[object, ...], file: str) -> str:
    return f" These are the first {_MOST_ROWS}; {file}.csv has all." * (len(entries) > _MOST_ROWS)


def _command(summary: StudySummary) -> str:
    words = ["petriwatt", "study", "case.toml", "--policies", ",".join(summary.policies)]
    words += ["--replications", str(summary.replications), "--hours", str(summary.hours)]
    if summary.warmup_hours:
        words += ["--warmup-hours", str(summary.warmup_hours)]
    if "fixed" in summary.policies:
        words += ["--schedule", "schedule.csv"]
    for key, values in summary.vary.items():
        texts = [value_text(value) for value in values]
        if key == STRESS:
            words += ["--stress", ",".join(t for t in texts if t != NO_STRESS) or NO_STRESS]
        else:
            words += ["--vary", f"{key}={','.join(texts)}"]
    return shlex.join([*words, "--seed", str(summary.seed)])
