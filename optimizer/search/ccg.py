"""Column-and-constraint generation: the loop of the paper's Algorithm 1, for any problem.

A master proposes a decision against the scenarios found so far, which bounds the optimum from
below. An oracle finds that decision's worst scenario, which bounds it from above. The scenario
joins the master, until the bounds meet.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Generic, TypeVar

from optimizer.recourse.worst_case import WorstCase

Decision = TypeVar("Decision")
Scenario = TypeVar("Scenario")

TOLERANCE = 1e-6


class Status(StrEnum):
    OPTIMAL = "optimal"
    """The bounds are within the gap that was asked for."""
    FEASIBLE = "feasible"
    """A limit on work or time came first. The decision and its bounds are valid."""
    INFEASIBLE = "infeasible"
    """No decision survives every scenario."""
    NO_SOLUTION = "no_solution"
    """A limit came, or the solver failed, before any decision was found."""


@dataclass(frozen=True)
class Proposal(Generic[Decision]):
    """What one solve of a master gives."""

    decision: Decision | None
    first_stage_cost: float = 0.0
    recourse_estimate: float = -math.inf
    """The master's ψ: the worst recourse cost over the scenarios that it holds."""
    lower_bound: float = -math.inf
    """Proven for the whole problem; +inf proves it infeasible. A heuristic leaves it out."""
    admissible: bool = True
    """False for the solution of a relaxation, which finds scenarios but is no upper bound."""


@dataclass(frozen=True)
class Iteration:
    """The best bounds after one round of master and oracle; None for one not yet found."""

    phase: str
    lower_bound: float | None
    upper_bound: float | None
    seconds: float


@dataclass(frozen=True)
class Weight:
    """What the distance between the bounds is measured against."""

    unbooked: float = 0.0
    """The part of a decision's cost that is taken off both bounds before they are reported."""
    stake: float = 0.0
    """The cost that good decisions can change, if it is known."""


def relative_gap(lower: float, upper: float) -> float:
    """(upper − lower) / |upper|; infinite while a bound is missing."""
    if not (math.isfinite(lower) and math.isfinite(upper)):
        return math.inf
    if upper - lower <= TOLERANCE * max(1.0, abs(upper)):
        return 0.0
    return (upper - lower) / max(abs(upper), TOLERANCE)


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


@dataclass
class Search(Generic[Decision, Scenario]):
    """The bounds and best decision of one solve. Several masters may take turns at it."""

    oracle: Callable[[Decision], WorstCase[Scenario] | None]
    """Exact. It gives None when it runs out of time."""
    add_cut: Callable[[WorstCase[Scenario]], None]
    target_gap: float
    time_limit_s: float = math.inf
    weigh: Callable[[Decision], Weight] = lambda _: Weight()
    weight: Weight | None = None
    """Of the best decision, or until there is one, of the first proposed."""
    lower_bound: float = -math.inf
    upper_bound: float = math.inf
    best: Decision | None = None
    worst_case: WorstCase[Scenario] | None = None
    iterations: list[Iteration] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.time_limit_s - self.seconds)

    @property
    def unbooked(self) -> float:
        return self.weight.unbooked if self.weight else 0.0

    @property
    def gap(self) -> float:
        return relative_gap(self.lower_bound - self.unbooked, self.upper_bound - self.unbooked)

    @property
    def scale(self) -> float:
        """The size of the upper bound, held near the stake: a dear product must not hide the
        cost of power, and a plant near break-even must be able to stop."""
        bound = self.upper_bound if self.best is not None else self.lower_bound
        size = abs(bound - self.unbooked) if math.isfinite(bound) else 0.0
        stake = self.weight.stake if self.weight else 0.0
        return min(max(size, stake / 10), stake) if stake else size

    @property
    def stake(self) -> float:
        """What the worth of more effort is measured against."""
        return max(self.scale, self.weight.stake if self.weight else 0.0)

    @property
    def distance(self) -> float:
        """Between the bounds, as a share of `scale`. The search stops at `target_gap`."""
        if self.gap in (0, math.inf):
            return self.gap
        return (self.upper_bound - self.lower_bound) / max(self.scale, TOLERANCE)

    @property
    def done(self) -> bool:
        is_close = self.distance <= self.target_gap
        return is_close or self.lower_bound == math.inf or not self.seconds_left

    @property
    def status(self) -> Status:
        if self.best is None:
            return Status.INFEASIBLE if self.lower_bound == math.inf else Status.NO_SOLUTION
        return Status.OPTIMAL if self.distance <= self.target_gap else Status.FEASIBLE

    def iterate(
        self,
        master: Callable[[], Proposal[Decision]],
        phase: str,
        rounds: float = math.inf,
        worth_a_cut: float = 0.0,
    ) -> None:
        """Alternate master and oracle until the gap closes or the oracle has nothing to add.

        A scenario is added only if it costs `worth_a_cut` more than the master expected, as a
        share of `scale`.
        """
        while rounds > 0 and not self.done:
            rounds -= 1
            proposal = master()
            self.lower_bound = max(self.lower_bound, proposal.lower_bound)
            worst = self._price(proposal)
            self.iterations.append(
                Iteration(
                    phase,
                    finite_or_none(self.lower_bound),
                    finite_or_none(self.upper_bound),
                    self.seconds,
                )
            )
            if worst is None or self.done or not self._surprises(worst, proposal, worth_a_cut):
                return
            self.add_cut(worst)

    def _price(self, proposal: Proposal[Decision]) -> WorstCase[Scenario] | None:
        if proposal.decision is None:
            return None
        self.weight = self.weight or self.weigh(proposal.decision)
        worst = self.oracle(proposal.decision)
        if worst is not None and proposal.admissible:
            cost = proposal.first_stage_cost + worst.cost
            if cost < self.upper_bound:
                self.upper_bound, self.best, self.worst_case = cost, proposal.decision, worst
                self.weight = self.weigh(proposal.decision)
        # Within the solver's tolerance the bounds may cross by a hair.
        if self.gap == 0 and self.lower_bound - self.upper_bound < TOLERANCE * 1e3:
            self.lower_bound = min(self.lower_bound, self.upper_bound)
        return worst

    def _surprises(
        self, worst: WorstCase[Scenario], proposal: Proposal[Decision], share: float
    ) -> bool:
        if worst.cost == math.inf:
            return True
        size = max(1.0, abs(proposal.first_stage_cost + worst.cost - self.unbooked))
        least = max(share * self.stake, TOLERANCE / 10 * size)
        return worst.cost - proposal.recourse_estimate > least
