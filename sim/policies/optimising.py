"""The policies that plan: `ddccg`, `no-ddu`, `nominal` and `foresight`."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from optimizer.plan import Plan, Solution
from optimizer.planner import Planner, assumed_yields
from optimizer.plant.records import WARM, Commitment, Floats, Outlook, State
from optimizer.plant.timing import starved_shares
from optimizer.recourse.dispatch import Dispatcher
from optimizer.rounding import whole_schedule
from optimizer.rules.rulebook import Rulebook
from optimizer.search.highs import SolverFailure
from petri.case.case import Case
from petri.case.clock import hours_between
from sim.inputs.case.load import change_case
from sim.ledger import Planning
from sim.policies.base import Policy
from sim.policies.observed import YieldHistory, observed_expectation
from sim.policies.promised import Promised
from sim.policies.rule import Rule
from sim.world import World, true_case


class Ddccg(Policy):
    """The paper's method: two-stage robust, with the decision-dependent uncertainties."""

    looks_far = True
    switched_off: ClassVar[tuple[str, ...]] = ()

    def __init__(self, case: Case) -> None:
        super().__init__(self.as_believed(case))
        self.planner = Planner(self.case, case.planner.node_limit)
        self._rule: Rule | None = None
        self._history: YieldHistory | None = None
        self._solution: Solution | None = None
        self._rest_of_plan: tuple[Commitment, ...] = ()
        self._promised: Promised | None = None
        self._age_hours = self._hours_since_planning = self._planned_in_month = 0

    @classmethod
    def as_believed(cls, case: Case) -> Case:
        """The case with this policy's planner settings."""
        settings = {f"planner.{name}": False for name in cls.switched_off}
        return change_case(case, settings) if settings else case

    def commit(self, state: State, outlook: Outlook) -> Commitment:
        """Between plans, the last one is followed as far as the rules allow."""
        self._age_hours += 1
        self._hours_since_planning += 1
        if self._promised and self._promised.hours_left > 1 and self._solution:
            self._promised.go_on(state, self._solution, self._age_hours)
        else:
            self._promised = None
        if self._solution and self._hours_since_planning < self.case.planner.replan_hours:
            self.planning = None
        else:
            self._replan(state, outlook)
        commitment = self._in_whole_cycles(self._at_minimum_load(state, self._rest_of_plan[0]))
        commitment = _within_rules(Rulebook(self.case, state, outlook), commitment)
        self._rest_of_plan = self._rest_of_plan[1:]
        if self._history:
            self._history.add([commitment])
        return commitment

    def expects(self, outlook: Outlook) -> tuple[Outlook, Floats | None]:
        """The outlook and the yields to plan on. Where a dependence is switched off, they are
        what the plant would have observed."""
        case, (outlook, yields) = self.case, self._knows(outlook)
        if not case.planner.regulation_ddu:
            outlook = observed_expectation(case, outlook)
        if case.planner.yield_ddu or not any(c.yield_loss for c in case.combinations.values()):
            return outlook, yields
        self._history = self._history or YieldHistory(case, outlook)
        yields = assumed_yields(case, len(outlook)) if yields is None else yields
        return outlook, (yields - self._history.mean_losses()[:, None]).clip(0, 1)

    def _knows(self, outlook: Outlook) -> tuple[Outlook, Floats | None]:
        """The outlook, and the yields if it knows them."""
        return outlook, None

    def _plan(self, state: State, outlook: Outlook) -> Plan | None:
        try:
            return self.planner.plan(state, *self.expects(outlook))
        except SolverFailure:
            return None

    def _replan(self, state: State, outlook: Outlook) -> None:
        """Commitments always come of it: from a new plan, else the last one, else the rule."""
        plan = self._plan(state, outlook)
        self._solution, self._age_hours = plan.solution if plan else None, 0
        self._planned_in_month, self._hours_since_planning = outlook.times[0].month, 0
        cause = "ran out of time" if plan and plan.timed_out else "failed"
        if plan and plan.solution:
            used = "the best plan found" if plan.timed_out else None
            self._rest_of_plan = self._carried_out(plan.solution, outlook)
        elif self._rest_of_plan and self._still_allowed(self._rest_of_plan[0], state, outlook):
            used = "the last plan"
        else:
            self._rule = self._rule or Rule(self.case)
            used, self._rest_of_plan = "the rule", (self._rule.commit(state, outlook),)
        is_promised = bool(plan and plan.is_promise) and not self._promised
        self._heed_promise(state, outlook, is_promised)
        fallback = used and f"the solver {cause}, and {used} was used"
        self.planning = Planning(plan, fallback, is_promised)

    def _heed_promise(self, state: State, outlook: Outlook, is_new: bool) -> None:
        """There is one at a time, since two may ask opposite things of the battery."""
        promised, solution, outlook = self._promised, self._solution, self.expects(outlook)[0]
        if solution and is_new:
            self._promised = Promised(self.case, state, outlook, solution)
        elif solution and promised and promised.outranks(solution, outlook):
            self._solution, self._age_hours = promised.solution, promised.hour
            self._rest_of_plan = promised.solution.schedule.commitments[promised.hour :]

    def _carried_out(self, solution: Solution, outlook: Outlook) -> tuple[Commitment, ...]:
        """A plan that is followed for long is rounded as a whole, so that it does not drift."""
        if self.case.planner.replan_hours > 1:
            return whole_schedule(self.case, outlook, solution.schedule).commitments
        return (solution.first_hour, *solution.schedule.commitments[1:])

    def _plan_battery(
        self, state: State, outlook: Outlook, commitment: Commitment
    ) -> tuple[Dispatcher, int]:
        """It answers the latest outlook. Past its end, the plan's load is taken to repeat."""
        if not (solution := self._solution):
            return super()._plan_battery(state, outlook, commitment)
        load_kwh = np.resize(np.roll(solution.expected_load_kwh, -self._age_hours), len(outlook))
        peak_kw = solution.peak_kw if outlook.times[0].month == self._planned_in_month else None
        outlook = self.expects(outlook)[0]
        dispatcher = Dispatcher(self.case, state, outlook, load_kwh, peak_kw)
        if self._promised:
            self._promised.bind(dispatcher, state, outlook, load_kwh)
        return dispatcher, 0

    def _at_minimum_load(self, state: State, commitment: Commitment) -> Commitment:
        """A machine that will lack parts, room or time is planned below it, but never told so."""
        quotas = dict(commitment.quotas)
        for option, quota in commitment.quotas.items():
            if starved_shares(self.case)[option] or option in state.down_hours:
                unit = self.case.equipment[option]
                quotas[option] = max(quota, unit.min_load * unit.parts_per_hour)
        return replace(commitment, quotas=quotas)

    def _in_whole_cycles(self, commitment: Commitment) -> Commitment:
        """A slow machine starts its part now. The next plan sees it, so no remainder is carried."""
        units = self.case.equipment
        quotas = {
            option: math.ceil(quota - 1e-6) if units[option].parts_per_hour < 1 else quota
            for option, quota in commitment.quotas.items()
        }
        return replace(commitment, quotas=quotas)

    def _still_allowed(self, commitment: Commitment, state: State, outlook: Outlook) -> bool:
        allowed = _within_rules(Rulebook(self.case, state, outlook), commitment)
        return allowed.quotas.keys() == commitment.quotas.keys()


def _within_rules(rules: Rulebook, commitment: Commitment) -> Commitment:
    """No start for which there is no time. An option that may not be on waits for the next plan."""
    plant, quotas = rules.plant, {}
    owing = {plant.equipment[o].workshop: o for o in plant.options if rules.must_run(o)}
    for option, quota in (dict.fromkeys(owing.values(), 0.0) | dict(commitment.quotas)).items():
        name = str(plant.equipment[option].workshop)
        if (
            option == owing[name]
            if name in owing
            else not rules.may_not_run(option, for_a_job=True)
        ):
            is_warm = rules.heat(name)[0] == WARM
            quotas[option] = min(quota, rules.most_starts(option)[0] * is_warm)
    warm = frozenset(name for name in commitment.warm if not rules.may_not_warm(name))
    return Commitment(quotas, commitment.sales, warm)


class NoDdu(Ddccg):
    """Two-stage robust, with the yields, expectation and ζ of its history, whatever it decides."""

    switched_off = ("yield_ddu", "regulation_ddu", "structure_ddu")


class Nominal(Ddccg):
    """Plans on the forecast and the mean yields, with no worst case and no hedge."""

    switched_off: ClassVar[tuple[str, ...]] = ("robust", "structure_ddu", "hedge")


class Foresight(Nominal):
    """Knows the horizon's prices, PV, expectation and yields. A reference, and no real policy."""

    switched_off = ("robust", "structure_ddu")

    def __init__(self, case: Case, world: World) -> None:
        super().__init__(true_case(case))
        self._world = world

    def _knows(self, outlook: Outlook) -> tuple[Outlook, Floats | None]:
        world, first = (
            self._world,
            round(hours_between(self.case.local(self.case.start), outlook.times[0])),
        )
        hours, true = slice(first, first + len(outlook)), world.outlook.window(first, len(outlook))
        known = replace(
            outlook,
            price=true.price,
            tariff=true.tariff,
            orders=true.orders if self.case.world.demand_cv else outlook.orders,
            base_load_shape_kwh=world.base_load_shape_kwh[hours],
            pv_kwh=world.pv_kwh[hours],
            base_load_kwh=world.base_load_kwh[hours],
            expectation_kwh=world.expectation_kwh[hours] + self.case.regulation.offset_kw,
        )
        return known, world.yields[:, hours]
