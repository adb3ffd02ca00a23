"""A promise that a policy is keeping, while its plans go on changing."""

from dataclasses import replace
from typing import Any

import numpy as np

from optimizer.plan import Solution
from optimizer.plant.records import Floats, Outlook, State
from optimizer.recourse.causal import WorstCostToGo
from optimizer.recourse.dispatch import Dispatcher
from optimizer.recourse.keeper import Keeper
from optimizer.recourse.stage import SecondStage
from petri.case.case import Case

_TERMS = ("charge_value", "pv_budget", "swing_budget")
"""What a promise fixes for all of its hours."""


class Promised:
    def __init__(self, case: Case, hours: int) -> None:
        self._case, self._hours = case, hours
        self.hour = 0
        self._keeper: Keeper | None = None
        self._basis, self._terms = np.empty((2, 0)), dict[str, Any]()
        self._is_lost = False

    @property
    def is_over(self) -> bool:
        return self.hour >= self._hours

    def check(self, state: State, last: Solution, age_hours: int) -> None:
        """A line that has fallen behind its plan is outside the set, and the promise with it.
        Under an import limit or a demand charge, the battery stays careful all the same."""
        grid = self._case.grid
        lacks = (parts[age_hours - 1] - state.stock.get(b, 0) for b, parts in last.stock.items())
        if grid.import_limit_kw is None and not grid.all_demand_charges:
            self._is_lost |= max(lacks) >= 1 or bool(state.down_hours.keys() - state.outage_hours)

    def bind(
        self, dispatcher: Dispatcher, state: State, outlook: Outlook, load_kwh: Floats
    ) -> None:
        if self._is_lost or (self.hour and not self._keeper):
            return
        hours = self._hours - self.hour
        basis = np.array([load_kwh[:hours], outlook.price[:hours]])
        if self._keeper is None or not np.allclose(basis, self._basis[:, -hours:], 0, 1e-6):
            stage = SecondStage.of(self._case, state, outlook.window(0, hours))
            self._terms = self._terms or {key: getattr(stage, key) for key in _TERMS}
            stage = replace(stage, **self._terms)
            worst = WorstCostToGo(stage, basis[0], dispatcher.peak_kw, self.hour)
            if self._keeper:
                self._keeper.revise(self.hour, worst)
            self._keeper, self._basis = self._keeper or Keeper(worst), basis
        dispatcher.keep(self._keeper, self.hour)
