"""The fast form of DDCCG. Each step is taken only while the plan is not good enough.

1. The last hour's duals give a lower bound. Its plan, with both ends set free, gives an upper one.
2. C&CG on the LP relaxation finds the scenarios that matter, and a better lower bound.
3. Dives round the relaxation, and the oracle prices each plan.
4. MILP masters go on from there.
"""

import math

import numpy as np

from optimizer.model.matrix import Indices
from optimizer.plant.records import Floats
from optimizer.recourse.oracle import worst_case
from optimizer.recourse.stage import Scenario
from optimizer.search.ccg import Proposal, Search
from optimizer.search.dive import CAREFUL, EAGER, QUICK, WHOLE, Manner, dive
from optimizer.search.master import NEW_HOURS, Master
from optimizer.search.memory import Memory
from optimizer.search.narrow import NarrowLp
from optimizer.search.wholes import Wholes

_ROUNDS = 12
_PEAKS_TRIED = 3
_FEW_NODES = 50
_WIDER = 1.25
"""By which a gap may grow before a run searches in full again."""


class FastSolve:
    def __init__(
        self,
        search: Search[Floats, Scenario],
        master: Master,
        wholes: Wholes,
        missing: Indices,
        last: Memory | None,
    ) -> None:
        """`missing` are the columns of the parts that rounding must not lose. `last` is the last
        hour's, moved to these hours."""
        self._search, self._master, self._wholes = search, master, wholes
        self._missing, self._last = missing, last
        self._worth_a_cut = search.target_gap / 10
        self.best_lp: NarrowLp | None = None
        """Where the best plan was found."""
        known = list(filter(master.stage.allows, last.scenarios if last else ()))
        for scenario in known or [self._likely_worst_case()]:
            master.add(scenario)

    def follow_on(self, node_limit: int | None) -> bool:
        """Step 1, and whether that is good enough."""
        search, master, last = self._search, self._master, self._last
        if last is None or last.is_outdated:
            return False
        search.weight = search.weigh(last.decision)
        self._carry_bound()
        cuts = len(master.scenarios)
        self._follow(last, master.narrow_lp(last.decision, last.relaxation))
        if len(master.scenarios) > cuts:
            self._carry_bound()
        return self._is_good_enough(node_limit)

    def relax(self) -> None:
        """Step 2."""
        search, master = self._search, self._master
        search.iterate(
            lambda: master.relax(search.seconds_left), "relaxation", _ROUNDS, self._worth_a_cut
        )

    def finish(self, node_limit: int | None) -> None:
        """Steps 3 and 4."""
        search, master, last = self._search, self._master, self._last
        if (relaxation := master.relaxation) is None:
            return
        master.drop_idle_cuts()
        if not master.stage.plant.planner.whole_parts:
            lp = master.narrow_lp(relaxation)
            self._dive(lp, "dive", QUICK if self._wholes.is_lumpy.any() else CAREFUL)
            if self._loses_parts(relaxation):  # the days ahead may have no time to make up for it
                lp = master.narrow_lp()
            if not self._is_good_enough(node_limit):
                self._dive(lp, "dive", EAGER)
            self._dive_under_peaks(lp, relaxation)
            if last and not search.done:
                self._follow(last, master.narrow_lp(relaxation, last.decision))
        if self._is_good_enough(node_limit):
            return
        best = search.best
        if node_limit != 0:
            solve_by_milp(search, master, self._wholes, node_limit)
        elif best is None or (self._is_in_doubt(relaxation) and not master.layout.is_large):
            solve_by_milp(search, master, self._wholes, _FEW_NODES, near_best=True)
        self.best_lp = self.best_lp if search.best is best else None

    def _is_good_enough(self, node_limit: int | None) -> bool:
        """Whole decisions cost more than their relaxation, however well they are made. So a run
        that does not branch is content with a gap not much wider than its last search left."""
        search, last = self._search, self._last
        if search.done or last is None or last.is_outdated or node_limit != 0:
            return search.done
        bearable = _WIDER * last.gap_left + search.target_gap * search.stake
        is_close = search.upper_bound - search.lower_bound <= bearable
        return is_close and not self._loses_parts(last.decision)

    def _is_in_doubt(self, relaxation: Floats) -> bool:
        """Jobs, states and changeovers make the relaxation a poor guide. And a lost order or a new
        peak is a mistake that no later plan can make up for."""
        is_new_peak = self._peak_cost(relaxation) > self._search.target_gap * self._search.stake
        return self._master.stage.plant.has_batches or is_new_peak or self._loses_parts(relaxation)

    def _loses_parts(self, other: Floats) -> bool:
        """Whether the best plan leaves more missing than this one."""
        best = self._search.best
        return best is None or best[self._missing].sum() > other[self._missing].sum() + 1e-3

    def _peak_cost(self, other: Floats) -> float:
        """What the best plan's peaks cost more than this one's."""
        best, cells = self._search.best, self._master.columns["peak_kw"]
        higher_kw = 0.0 if best is None else (best[cells] - other[cells]).clip(0)
        return float((self._master.stage.peaks.price_per_kw * higher_kw).sum())

    def _likely_worst_case(self) -> Scenario:
        """The worst case depends little on the load, so a guess at that gives a good first cut."""
        stage = self._master.stage
        guess_kwh = np.maximum(stage.expectation_kwh + stage.pv_kwh, stage.base_kwh)
        guess_kwh = guess_kwh.reshape(stage.hours, -1).sum(axis=1)
        peak_kw = np.maximum(stage.peaks.paid_kw, guess_kwh.max())
        return worst_case(stage, guess_kwh, peak_kw).scenario

    def _carry_bound(self) -> None:
        search = self._search
        search.iterate(lambda: self._master.carry_bound(search.seconds_left), "carried bound")

    def _follow(self, last: Memory, lp: NarrowLp) -> None:
        """Hold the last plan, but for its two ends and for what has come into the window."""
        wholes, hours = self._wholes, self._master.stage.hours
        guide, step = last.decision[wholes.columns], wholes.step
        is_free = (step < NEW_HOURS - 1) | (step >= hours - NEW_HOURS) & (step < hours)
        if (is_new := wholes.in_window & (abs(guide - guide.round()) > WHOLE)).any():
            is_free |= (step >= step[is_new].min()) & (step < step[is_new].max() + NEW_HOURS)
        self._dive(lp, "repair", QUICK, np.where(is_free, np.nan, guide))

    def _dive_under_peaks(self, lp: NarrowLp, relaxation: Floats) -> None:
        """Whole machines draw more than the relaxation's peak. A dive that clings to it puts work
        off, and then needs a far higher one. So dive again, with a peak between them granted."""
        search, cells = self._search, self._master.columns["peak_kw"]
        too_low = relaxation
        for _ in range(_PEAKS_TRIED):
            best = search.best
            if best is None or self._peak_cost(too_low) <= 2 * EAGER.tolerance * search.stake:
                return
            granted = (too_low + np.maximum(best, too_low)) / 2
            lp.set_bounds(cells, granted[cells], np.inf)
            self._dive(lp, "dive", EAGER._replace(holds_past=True))
            lp.set_bounds(cells, lp.program.lower[cells], np.inf)
            too_low = granted if search.best is best else too_low

    def _dive(self, lp: NarrowLp, phase: str, manner: Manner, guide: Floats | None = None) -> None:
        search, master, best = self._search, self._master, self._search.best

        def propose() -> Proposal[Floats]:
            """After a cut, the switches stay and only the quotas adapt."""
            nonlocal guide
            if (values := dive(master, lp, self._wholes, manner, search, guide)) is None:
                return Proposal(None)
            guide = values[self._wholes.columns]
            return master.proposal(values)

        search.iterate(propose, phase, _ROUNDS, self._worth_a_cut)
        self.best_lp = self.best_lp if search.best is best else lp


def solve_by_milp(
    search: Search[Floats, Scenario],
    master: Master,
    wholes: Wholes,
    node_limit: int | None,
    near_best: bool = False,
) -> None:
    """C&CG with MILP masters, each solved to the gap asked for and started from the best plan."""
    whole = wholes.columns[wholes.in_window]

    def propose() -> Proposal[Floats]:
        tolerance, seconds = search.target_gap * search.scale, search.seconds_left
        return master.branch(whole, tolerance, seconds, node_limit, search.best, near_best)

    search.iterate(propose, "milp", rounds=math.inf if node_limit is None else 2)
