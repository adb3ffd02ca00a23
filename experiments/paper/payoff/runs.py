"""Running the map: each planner, from a drawn opening state, in each plant that it must meet.

Each replication has its own opening state. Otherwise every day would start from the same plan,
and the solver's luck with that one plan would pass for an effect.
"""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from experiments.paper.payoff.grid import Plant, Side, case_of, cells, name_of, truths_by_side
from experiments.workers.tasks import Record, Task
from optimizer.plan import Plan
from optimizer.planner import Planner
from optimizer.plant.records import Floats, Outlook, State
from petri.case.case import Case
from sim.calendar.prepare import Inputs, prepare
from sim.inputs.case.load import change_case
from sim.ledger import Totals
from sim.loop import closed_loop
from sim.policies.catalogue import policy_class
from sim.policies.optimising import Ddccg
from sim.world import World

DAYS = {"hourly": 1, "daily": 4}
"""Sampled days in a replication. A day-ahead plan serves them all, so they are cheap."""
DAILY_GAP = 0.005
OPENING_SPREAD = 0.25
"""Opening stock lies within this share of its normal level."""

Memo = dict[tuple[str, ...], tuple[Plan, Planner]]


def arm_name(commitment: str, side: Side) -> str:
    return f"map, {commitment}, {side.policy}, {name_of(side.belief)}"


def plants_of(case: Case) -> dict[Plant, Inputs]:
    """Every plant of the grid, over one horizon."""
    plants = dict.fromkeys(cell.truth for cell in cells("daily"))
    return {plant: prepare(case_of(case, plant), case.planner.horizon_hours) for plant in plants}


def tasks(
    plants: Mapping[Plant, Inputs], replications: Mapping[str, int], seed: int
) -> Iterator[Task]:
    """One planner's tasks follow each other, so that its model is built once."""
    for commitment, count in replications.items():
        for side, truths in truths_by_side(commitment).items():
            worlds = {name_of(truth): plants[truth] for truth in truths}
            for number in range(count):
                terms = (side.policy, plants[side.belief], worlds, commitment, seed, number)
                yield Task((arm_name(commitment, side), number), partial(replicate, *terms))


def replicate(
    policy: str,
    belief: Inputs,
    worlds: Mapping[str, Inputs],
    commitment: str,
    seed: int,
    number: int,
) -> Record:
    """By world: the mean profit of a day, and the mean distance between its plans' bounds."""
    kind, case, opening = policy_class(policy), belief.case, draw_opening(belief, seed, number)
    assert issubclass(kind, Ddccg)
    daily = {"planner.replan_hours": belief.hours, "planner.gap": min(DAILY_GAP, case.planner.gap)}
    case = change_case(case, daily if commitment == "daily" else {"planner.replan_hours": 1})
    memo: Memo = {}
    record = {}
    for name, truth in worlds.items():
        # The floor and the books are the true plant's, and the forecasts are the believed one's.
        inputs = replace(belief, case=truth.case, opening=opening)
        profits, plannings = [], []
        for day in range(number * DAYS[commitment], (number + 1) * DAYS[commitment]):
            controller = kind(case)
            controller.planner = _Recalling(controller.case, memo)
            hours = list(closed_loop(inputs, controller, World(truth, seed, day)))
            profits.append(Totals.of(hours).profit)
            plannings += [hour.planning for hour in hours if hour.planning]
        bounds = [(p.plan.lower_bound, p.plan.upper_bound) for p in plannings if p.plan]
        gaps = [high - low for low, high in bounds if low is not None and high is not None]
        record[name] = {
            "profit": fmean(profits),
            "plan_gap": fmean(gaps) if gaps else None,
            "fallbacks": sum(planning.fallback is not None for planning in plannings),
        }
    return record


def draw_opening(inputs: Inputs, seed: int, number: int) -> State:
    """The same for every planner and plant."""
    rng, opening = np.random.default_rng([seed, number]), inputs.opening
    stock = {}
    for name, buffer in inputs.case.buffers.items():
        parts = round(opening.stock[name] * (1 + OPENING_SPREAD * rng.uniform(-1, 1)))
        stock[name] = min(parts, buffer.capacity or parts)
    soc_kwh = rng.uniform(*inputs.case.battery.soc_range_kwh(opening.soc_kwh))
    return replace(opening, stock=stock, soc_kwh=soc_kwh)


class _Recalling(Planner):
    """A plan depends only on the states seen so far, so runs that agree in those share it."""

    def __init__(self, case: Case, memo: Memo) -> None:
        super().__init__(case, case.planner.node_limit)
        self._solver, self._memo = Planner(case, case.planner.node_limit), memo
        self._seen: tuple[str, ...] = ()

    def plan(self, state: State, outlook: Outlook, yields: Floats | None = None) -> Plan:
        self._seen += (repr(state),)
        if self._seen not in self._memo:
            solver = copy(self._solver)  # it remembers its last plan
            self._memo[self._seen] = solver.plan(state, outlook, yields), solver
        plan, self._solver = self._memo[self._seen]
        return plan
