"""Planning for a service level: plan, try the schedule out, and plan again with spare parts.

The margins are always found with the fast method's dive, so that every method and gap then
solves the same problem.
"""

import math
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from experiments.run.tables import executed_schedule
from experiments.validate.days import all_due, required_orders
from experiments.validate.repair import keep_rules
from experiments.validate.rules import calm
from experiments.validate.service import MOST_ROUNDS, Margins, Trial, try_out
from optimizer.plan import Plan
from optimizer.planner import Planner
from optimizer.plant.records import Order, Outlook, Schedule
from optimizer.plant.values import part_values
from optimizer.rounding import whole_schedule
from optimizer.search.ccg import Status
from sim.calendar.prepare import Inputs
from sim.loop import closed_loop
from sim.policies.optimising import Ddccg
from sim.policies.rule import Rule
from sim.world import World

_SEARCH_GAP = 0.02
_MARGIN_OF = "margin of "
_INSISTENCE = 10.0
"""With a margin, a missing part costs this many times its price, penalty and cost of making."""


@dataclass(frozen=True)
class Candidate:
    plan: Plan
    margins: Margins
    schedule: Schedule
    """In whole parts. It is the rule policy's if the plan has no solution."""
    mended: bool
    """Whether the plan's own schedule broke a rule, and had to be changed."""
    trial: Trial | None
    below_normal: Mapping[str, int]
    """The parts by which the plan leaves buffers below their normal levels."""


class ServicePlanner:
    """`inputs` are as prepared, with orders that may outlast their hours."""

    def __init__(self, inputs: Inputs, policy: Ddccg, level: float, seed: int) -> None:
        self._floor, self._closed = all_due(inputs), inputs.closed()
        self._policy, self._seed = policy, seed
        self._level = level if required_orders(self._floor) else 0.0
        self._settings = policy.case.planner
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def plan(self) -> Candidate:
        """All of it keeps to the time limit, of which the first search may take half."""
        settings, limit_s = self._settings, self._settings.time_limit_s
        if not self._level:
            return self._attempt({}, {}, None, limit_s)
        dive = {"method": "fast", "gap": max(settings.gap, _SEARCH_GAP), "whole_parts": False}
        found = self._widen({}, dive, 0, limit_s / 2)
        is_fast = settings.method == "fast" and not settings.whole_parts
        if is_fast and found.plan.gap is not None and found.plan.gap <= settings.gap:
            return found
        final = self._widen(found.margins, {}, None, limit_s, found)
        if is_fast and found.plan.solution and _rank(found) > _rank(final):
            return replace(found, plan=replace(found.plan, status=Status.FEASIBLE))
        return final

    def _widen(
        self,
        margins: Margins,
        changes: Mapping[str, object],
        nodes: int | None,
        until_s: float,
        known: Candidate | None = None,
    ) -> Candidate:
        """Where the search has found no safe margin, one solve is enough."""
        hopeless = known is not None and known.trial is not None and not known.trial.safe
        tried: list[Candidate] = []
        full: set[str] = set()  # the orders with no room for more
        for _ in range(1 if hopeless else MOST_ROUNDS):
            latest = self._attempt(margins, changes, nodes, until_s)
            solution, trial, fitted = latest.plan.solution, latest.trial, _with_room(latest)
            if tried and not solution:
                break
            if tried and fitted != margins:
                # The steep price of a missing margin would make this plan's bounds meaningless.
                full |= {name for name, parts in margins.items() if fitted.get(name) != parts}
                following = fitted
            else:
                tried.append(latest)
                if not (solution and trial) or trial.safe:
                    break
                # An order that was planned to be late first needs insisting on, and no spare parts.
                late = {name: 0 for name in solution.late if name not in {*margins, *full}}
                wider = late or trial.widened(margins)
                following = {
                    **margins,
                    **{name: n for name, n in wider.items() if name not in full},
                }
            if following == margins or self.seconds >= until_s:
                break
            margins = following
        return max(tried, key=_rank)

    def _attempt(
        self, margins: Margins, changes: Mapping[str, object], nodes: int | None, until_s: float
    ) -> Candidate:
        changes = {**changes, "time_limit_s": max(until_s - self.seconds, 1e-6)}
        plant = self._policy.case.model_copy(
            update={"planner": self._settings.model_copy(update=changes)}
        )
        outlook, yields = self._policy.expects(self._closed.outlook)
        plan = Planner(plant, nodes, stands_alone=True).plan(
            self._closed.opening, self._with_margins(outlook, margins), yields
        )
        if plan.solution:
            planned = whole_schedule(plant, self._closed.outlook, plan.solution.schedule)
        else:
            still = calm(self._closed)
            hours = list(closed_loop(still, Rule(still.case), World(still)))
            planned = replace(executed_schedule(self._floor.case, hours), battery_kw=None)
        schedule = keep_rules(self._floor, planned)
        trial = None
        if self._level:
            trial = try_out(
                self._floor, schedule, self._level, self._seed, lambda: self.seconds < until_s
            )
        return Candidate(
            plan, margins, schedule, schedule != planned, trial, self._below_normal(plan)
        )

    def _below_normal(self, plan: Plan) -> dict[str, int]:
        case, stock = self._floor.case, plan.solution.stock if plan.solution else {}
        missing = {b: round(case.buffers[b].normal - parts[-1]) for b, parts in stock.items()}
        return {b: parts for b, parts in missing.items() if parts > 0 and case.is_made(b)}

    def _with_margins(self, outlook: Outlook, margins: Margins) -> Outlook:
        """A margin is an order that nobody collects, due with the one that it guards.

        It pays what the parts are worth in stock, so the bounds hold no revenue that is not real.
        Its parts stay behind, and count for the product's later orders too.
        """
        case, orders, kept = self._floor.case, [], Counter[str]()
        in_stock = part_values(case, float(outlook.price.mean()))
        dearest = part_values(case, float(outlook.price.max()))
        to_come = {order.product for order in (outlook.later.orders if outlook.later else ())}
        guarded = {order.product for order in outlook.orders if order.name in margins}
        for order in sorted(outlook.orders, key=lambda order: order.due):
            product, buffer = order.product, case.products[order.product].buffer
            cost = _INSISTENCE * (order.price + order.shortfall_cost + dearest[buffer])
            is_guarded = order.name in margins or (product in guarded and not order.late_hours)
            orders.append(_insisting(order, 2 * cost) if is_guarded and order.required else order)
            if (parts := margins.get(order.name, 0) - kept[product]) > 0:
                due, kept[product] = (
                    order.due if order.due > 0 else order.closes,
                    kept[product] + parts,
                )
                is_needed = product in to_come or case.buffers[buffer].value is not None
                terms = (parts, parts, in_stock[buffer] * is_needed, cost)
                orders.append(Order(_MARGIN_OF + order.name, product, due - 1, due, *terms))
        return replace(outlook, orders=tuple(orders))


def _insisting(order: Order, cost: float) -> Order:
    """A part that is late costs as much as one that is missing."""
    late_cost = cost if order.late_hours and order.due > 0 else order.late_cost
    return replace(order, shortfall_cost=cost, late_cost=max(late_cost, order.late_cost))


def _with_room(candidate: Candidate) -> Margins:
    """Its margins, as far as its plan has room. An order that is short or late has none."""
    if (solution := candidate.plan.solution) is None:
        return candidate.margins
    missed = solution.shortfall
    return {
        name: max(math.floor(parts - missed.get(_MARGIN_OF + name, 0) + 1e-3), 0)
        for name, parts in candidate.margins.items()
        if name not in missed and name not in solution.late
    }


def _rank(candidate: Candidate) -> tuple[float, ...]:
    """Solved, then safe. Of two safe ones the nearer to the normal levels, then the cheaper; and
    else the one with fewer orders in doubt, and then the likelier."""
    trial, plan = candidate.trial, candidate.plan
    if plan.upper_bound is None:
        return (False,)
    if trial and not trial.safe:
        return True, False, -len(trial.lacking), *sorted(trial.probability.values())
    return True, True, -sum(candidate.below_normal.values()), -plan.upper_bound - plan.unbooked
