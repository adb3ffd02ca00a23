"""One plan, to be carried out without replanning."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from experiments.cases import load_case
from experiments.plan.margins import Candidate, ServicePlanner
from experiments.sheets.table import schedule_table
from experiments.stored import as_csv, as_json, versions
from experiments.validate.days import all_due, judged_orders
from experiments.validate.rules import calm, violations_of
from experiments.validate.service import DEFAULT_LEVEL, service_share
from optimizer.rules.violation import Violation
from optimizer.search.ccg import Iteration
from petri.case.case import Case
from petri.errors import InputError
from sim.calendar.prepare import Inputs, prepare
from sim.inputs.case.load import case_as_toml
from sim.ledger import Hour, Totals
from sim.loop import closed_loop
from sim.policies.catalogue import make_policy, policy_class, policy_name
from sim.policies.fixed import Fixed
from sim.policies.optimising import Ddccg
from sim.world import World

FORMAT = 1
TABLES = ("schedule", "iterations")
MAX_HOURS = 336
_REPLAYED = ("profit", "cash", "stock_change", "cost", "carbon_kg")
_MOST_ORDERS = 3
_NOTICEABLE = 0.01
"""Of the sheet's costs beside materials."""


def plan(
    case: str | Path | Case = "engine-line",
    *,
    policy: str = "ddccg",
    hours: int | None = None,
    seed: int = 0,
    service_level: float | str = DEFAULT_LEVEL,
    settings: Mapping[str, Any] | None = None,
) -> "PlanRecord":
    """Plan the case's horizon, or `hours`, from its opening state.

    The plan makes spare parts until it meets each order on `service_level` of the sampled days.
    A level of 0 adds none. `settings` overrides dotted keys of the case.
    """
    level, loaded = service_share(service_level), load_case(case, settings)
    if not issubclass(policy_class(policy), Ddccg):
        raise InputError(f"The policy {policy_name(policy)} makes no plans. Use it with `run`.")
    if hours is not None and hours > MAX_HOURS:
        raise InputError(f"hours is {hours}, but a plan takes at most {MAX_HOURS}. Use `run`.")
    inputs = prepare(loaded, loaded.planner.horizon_hours if hours is None else hours)
    controller = make_policy(policy, loaded, World(inputs.closed(), seed))
    assert isinstance(controller, Ddccg)
    planner = ServicePlanner(inputs, controller, level, seed)
    found = planner.plan()
    aim = {"policy": policy_name(policy), "seed": seed, "service_level": level}
    return PlanRecord(all_due(inputs), found, aim, planner.seconds - found.plan.seconds)


class PlanRecord:
    """The result of `plan`: a summary with the bounds, and the schedule."""

    def __init__(
        self, inputs: Inputs, found: Candidate, aim: Mapping[str, Any], margin_seconds: float
    ) -> None:
        self.case = inputs.case
        self._inputs, self._found, self._aim = inputs, found, aim
        self._solved, self._schedule = found.plan, found.schedule
        self._margin_seconds = margin_seconds

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        solved = self._solved
        return {
            "kind": "plan",
            "format": FORMAT,
            "case": self.case.name,
            "start": self._inputs.outlook.times[0].isoformat(),
            "hours": self._inputs.hours,
            "currency": self.case.currency,
            **self._aim,
            "method": self.case.planner.method,
            **{
                key: getattr(solved, key) for key in ("status", "lower_bound", "upper_bound", "gap")
            },
            "iterations": len(solved.iterations),
            "seconds": solved.seconds,
            "replay": {key: getattr(self._replay, key) for key in _REPLAYED},
            "shortfall": dict(solved.solution.shortfall)
            if solved.solution
            else self._missing("short"),
            "late": self._missing("late"),
            "violations": [found.as_json() for found in self._violations],
            "fallback": None if solved.solution else "rule",
            "service": self._service(),
            "notices": [*self._inputs.notices, *self._notices()],
            "versions": versions(),
        }

    @cached_property
    def schedule(self) -> pd.DataFrame:
        return schedule_table(self._inputs, self._schedule)

    @cached_property
    def iterations(self) -> pd.DataFrame:
        return pd.DataFrame(self._solved.iterations, columns=[f.name for f in fields(Iteration)])

    def _files(self) -> dict[str, str]:
        files = {"summary.json": as_json(self.summary), "case.toml": case_as_toml(self.case)}
        return files | {f"{name}.csv": as_csv(getattr(self, name)) for name in TABLES}

    @cached_property
    def _violations(self) -> list[Violation]:
        return violations_of(self._inputs, self._schedule)

    @cached_property
    def _replayed(self) -> list[Hour]:
        """The sheet itself, on a day with no randomness."""
        still = calm(self._inputs, self.case.world.outages)
        return list(closed_loop(still, Fixed(still.case, self._schedule), World(still)))

    @cached_property
    def _replay(self) -> Totals:
        return Totals.of(self._replayed)

    def _missing(self, kind: Literal["short", "late"]) -> dict[str, float]:
        """By order, in the replay: the parts that are lost, or that miss a due time and may
        follow."""
        outputs, judged = [hour.output for hour in self._replayed], judged_orders(self._inputs)
        if kind == "short":
            return {
                o.name: parts for output in outputs for o, parts in output.short.items() if parts
            }
        due = (item for output in outputs for item in output.fell_due.items())
        return {
            o.name: parts
            for o, parts in due
            if parts and o.late_hours and (o in judged or o.due <= 0)
        }

    def _service(self) -> dict[str, Any] | None:
        """None if no level was asked for, or no order falls due."""
        if (trial := self._found.trial) is None:
            return None
        products = {order.name: order.product for order in self._inputs.outlook.orders}
        by_size = sorted(self._found.margins.items(), key=lambda item: item[1])
        by_chance = sorted(trial.probability.items(), key=lambda item: -item[1])
        return {
            "reached": trial.lowest >= self._aim["service_level"],
            "order_probability": {order.product: chance for order, chance in by_chance},
            "days": trial.days,
            "margin_parts": {products[name]: parts for name, parts in by_size},
            "margin_parts_by_order": dict(self._found.margins),
            "seconds": self._margin_seconds,
        }

    def _notices(self) -> Iterator[str]:
        found, solved, level = self._found, self._solved, self._aim["service_level"]
        if not solved.solution:
            cause = "in the time limit" if solved.timed_out else "at all"
            yield f"The solver found no plan {cause}, so the schedule is the rule policy's."
        elif solved.timed_out:
            yield "The time limit came before the gap closed. This is the best plan found."
        if broken := self._violations:
            yield (
                f"No schedule was found that keeps the rule {broken[0].rule}. "
                f"At {broken[0].time:%Y-%m-%d %H:%M}: {broken[0].message}"
            )
        elif found.mended and solved.solution:
            yield "Some quotas were changed to keep the rules. The bounds are from before that."
        yield from self._outages()
        yield from self._broken_promises()
        if found.trial and not found.trial.safe:
            verdict = "is not reached" if found.trial.lowest < level else "is not assured"
            yield (
                f"The service level of {100 * level:g}% {verdict}: the safest plan found meets "
                f"the order {found.trial.weakest.name} on {found.trial.lowest:.0%} of "
                f"{found.trial.days} sampled days."
            )

    def _outages(self) -> Iterator[str]:
        for name, outage in self.case.world.outages.items():
            if 0 < outage.after_hours < self._inputs.hours:
                yield (
                    f"The outage {name} begins after {outage.after_hours} h, so the plan does not "
                    "know of it. The replay and the sampled days meet it. To plan round it, "
                    "enter it as maintenance."
                )

    def _broken_promises(self) -> Iterator[str]:
        solved, replay, currency = self._solved, self._replay, self.case.currency
        if solved.solution is None or solved.upper_bound is None:
            return
        costs = sum(abs(cost) for name, cost in replay.cost.items() if name != "materials")
        if (loss := -solved.upper_bound - replay.profit) > _NOTICEABLE * costs + 0.01:
            lost = sum(replay.shortfall.values()) - sum(solved.solution.shortfall.values())
            cause = "The plan counts fractions of parts, and the sheet whole ones"
            if lost > 0.5:
                cause = f"On the floor, orders lack {lost:,.0f} parts that the plan ships"
            yield (
                f"With no randomness the sheet earns {loss:,.2f} {currency} less than its plan "
                f"claimed. {cause}."
            )
        if below := self._found.below_normal:
            which = ", ".join(f"{buffer} by {parts}" for buffer, parts in below.items())
            yield f"The plan ends with buffers below their normal levels: {which}."
        for short in solved.solution.shortages[:_MOST_ORDERS]:
            when = "is" if short.in_horizon else "falls due after this plan, and is set to be"
            yield (
                f"The order {short.order} {when} {short.parts:,.0f} parts short. "
                f"It is limited by {short.limited_by}."
            )
