"""Planning speed: against the textbook method, hour after hour, and on hard models."""

import math
import time
from collections.abc import Iterator, Mapping
from statistics import fmean, geometric_mean, median
from typing import Any, NamedTuple

from experiments.bench.measurement import Measurement
from experiments.bench.scaling import multiplied
from experiments.cases import load_case
from optimizer.plan import Plan
from optimizer.planner import Planner, forget_models
from optimizer.plant.records import Outlook, State
from optimizer.search.ccg import Status
from petri.case.case import Case
from sim.calendar.prepare import prepare
from sim.loop import closed_loop
from sim.policies.optimising import Ddccg
from sim.world import World

HOURS_TIMED = (0, 9, 17)


def _bump(hour: int, at: float, width: float) -> float:
    return math.exp(-(((hour - at) / width) ** 2))


def _price_day(prices: list[float]) -> dict[str, Any]:
    periods = {f"h{h}": {"price": price, "hours": f"{h}-{h + 1}"} for h, price in enumerate(prices)}
    return {"prices.tariff": periods}


DAYS: tuple[tuple[str, Mapping[str, Any]], ...] = (
    ("engine-line", {}),
    # Two made-up market days: a sunny one that goes negative, and a winter one with two peaks.
    ("engine-line", _price_day([0.7 - _bump(h, 13, 3) + 0.5 * _bump(h, 20, 2) for h in range(24)])),
    (
        "engine-line",
        _price_day([0.6 + 0.5 * _bump(h, 8, 2) + 0.8 * _bump(h, 18, 3) for h in range(24)]),
    ),
    ("furniture-works", {}),
)


def against_textbook(time_limit_s: float) -> Iterator[Measurement]:
    """Each instance is a state that a closed-loop day under `ddccg` passed through."""
    fast, built, textbook, replan_ratios, gaps = [], [], [], [], []
    for name, settings in DAYS:
        case = load_case(
            name, {**settings, "planner.gap": 0.02, "planner.time_limit_s": time_limit_s}
        )
        by_the_book = load_case(case, {"planner.method": "textbook"})
        inputs = prepare(case, 24)
        hours = list(closed_loop(inputs, Ddccg(case), World(inputs)))
        states = [inputs.opening, *(hour.closing for hour in hours)]
        plans = [hour.planning.plan for hour in hours if hour.planning and hour.planning.plan]
        gaps.append(median(math.inf if plan.gap is None else plan.gap for plan in plans))
        for hour in HOURS_TIMED:
            situation = (states[hour], inputs.known_at(hour, far=True))
            fast.append(_cold(case, *situation))
            built.append(Planner(case).plan(*situation))
            textbook.append(_cold(by_the_book, *situation))
        cold_s = fmean(plan.seconds for plan in fast[-len(HOURS_TIMED) :])
        replan_ratios.append(cold_s / fmean(plan.seconds for plan in plans[1:]))

    fast_s, built_s, textbook_s = (
        [min(plan.seconds, time_limit_s) for plan in plans] for plans in (fast, built, textbook)
    )
    late = [sum(plan.status != Status.OPTIMAL for plan in plans) for plans in (fast, textbook)]
    yield Measurement(
        "Cold plan to 2%, against textbook",
        geometric_mean(textbook_s) / geometric_mean(fast_s),
        "×",
        f"{geometric_mean(fast_s):.2f} s against {geometric_mean(textbook_s):.1f} s: geometric "
        f"means of {len(fast)} instances, with the model's building. {late[0]} fast and {late[1]} "
        f"textbook solves did not finish, and count as {time_limit_s:g} s",
    )
    solving_s = [max(t - (f - b), b) for t, f, b in zip(textbook_s, fast_s, built_s, strict=True)]
    yield Measurement(
        "… with the model already built",
        geometric_mean(solving_s) / geometric_mean(built_s),
        "×",
        f"{geometric_mean(built_s):.2f} s against {geometric_mean(solving_s):.1f} s",
    )
    each = ", ".join(f"{ratio:.1f}" for ratio in replan_ratios)
    method = f"mean cold plan over mean of 23 replans, on each of {len(DAYS)} days: {each}"
    yield Measurement("Hourly replan, against cold", geometric_mean(replan_ratios), "×", method)
    method = "the worst of those days' medians: " + ", ".join(f"{gap:.2%}" for gap in gaps)
    yield Measurement("Median gap over a day", 100 * max(gaps), "%", method)


def on_hard_models() -> Iterator[Measurement]:
    line = load_case("engine-line")
    yield _first_plan("Whole batches, min_load = 1", _in_whole_batches(line), 24, limit_s=10)
    yield _first_plan("A 168 h horizon", line, 168, limit_s=120)
    yield _first_plan("Ten times the equipment", multiplied(line, 10), 24, limit_s=120)
    yield _first_plan("Both at once", multiplied(line, 10), 168, limit_s=120)


def in_closed_loop(time_limit_s: float) -> Iterator[Measurement]:
    """Each is a day's CPU time, with the model's building."""
    line = load_case("engine-line")
    plants = {
        "A day of the engine line": line,
        "… with textbook": load_case(line, {"planner.method": "textbook"}),
        "… in whole batches": _in_whole_batches(line),
        "… ten times over": multiplied(line, 10),
        "A day of the furniture works": load_case("furniture-works"),
    }
    for name, case in plants.items():
        day = _Day.of(load_case(case, {"planner.time_limit_s": time_limit_s}))
        gaps = [math.inf if plan.gap is None else plan.gap for plan in day.plans]
        method = (
            f"a median gap of {median(gaps):.1%}, and at most {max(gaps):.1%}; "
            f"{day.fallbacks} fallbacks"
        )
        yield Measurement(name, day.seconds, "s", method)


class _Day(NamedTuple):
    seconds: float
    plans: list[Plan]
    fallbacks: int

    @classmethod
    def of(cls, case: Case) -> "_Day":
        forget_models()
        inputs, started = prepare(case, 24), time.process_time()
        hours = closed_loop(inputs, Ddccg(case), World(inputs))
        plannings = [hour.planning for hour in hours if hour.planning]
        plans = [planning.plan for planning in plannings if planning.plan]
        fallbacks = sum(planning.fallback is not None for planning in plannings)
        return cls(time.process_time() - started, plans, fallbacks)


def _in_whole_batches(line: Case) -> Case:
    return load_case(line, {f"equipment.{option}.min_load": 1 for option in line.options})


def _cold(case: Case, state: State, outlook: Outlook, node_limit: int | None = None) -> Plan:
    forget_models()
    return Planner(case, node_limit).plan(state, outlook)


def _first_plan(name: str, case: Case, hours: int, limit_s: float) -> Measurement:
    case = load_case(case, {"planner.horizon_hours": hours, "planner.time_limit_s": limit_s})
    inputs = prepare(case, 1)
    plan = _cold(case, inputs.opening, inputs.known_at(0, far=True), node_limit=0)
    first = next((step for step in plan.iterations if step.upper_bound is not None), None)
    if first is None or plan.gap is None:
        return Measurement(name, plan.seconds, "s", "no plan was found in that time")
    method = (
        f"to a first plan with its bounds; the gap was {plan.gap:.1%} after {plan.seconds:.1f} s"
    )
    return Measurement(name, first.seconds, "s", method)
