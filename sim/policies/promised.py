"""A promise that a policy is keeping, while it goes on planning."""

from dataclasses import replace

import numpy as np

from optimizer.plan import Solution
from optimizer.plant.records import Floats, Outlook, State
from optimizer.recourse.causal import WorstCostToGo
from optimizer.recourse.dispatch import Dispatcher
from optimizer.recourse.keeper import Keeper
from optimizer.recourse.stage import SecondStage
from petri.case.case import Case


class Promised:
    def __init__(self, case: Case, state: State, outlook: Outlook, solution: Solution) -> None:
        """`outlook` is the one that was planned on."""
        self._case, self._outlook, self.solution = case, outlook, solution
        self._stage = SecondStage.of(case, state, outlook)
        self.hour = 0
        self._keeper: Keeper | None = None
        self._basis = np.empty((2, 0))
        self._is_on_plan, self._is_lost = not case.has_batches, False

    @property
    def hours_left(self) -> int:
        return len(self._outlook) - self.hour

    def go_on(self, state: State, last: Solution, age_hours: int) -> None:
        """To the next hour. A line that has fallen behind its `last` plan is outside the set, and
        the promise with it. Under an import limit or a demand charge, the battery stays careful."""
        self.hour, grid = self.hour + 1, self._case.grid
        is_broken = bool(state.down_hours.keys() - state.outage_hours)
        off_by = abs(_lacking(self.solution, self.hour, state)).max()
        self._is_on_plan &= off_by < 1e-3 and not state.down_hours
        if grid.import_limit_kw is None and not grid.all_demand_charges:
            self._is_lost |= is_broken or _lacking(last, age_hours, state).max() >= 1

    def outranks(self, new: Solution, outlook: Outlook) -> bool:
        """A new plan has new budgets and later hours, and may spend what was promised on those.
        So while the line runs just as promised and there is no news, it goes on that way."""
        old, hours = self._outlook, self.hours_left
        known = {order.name for order in (*old.orders, *(old.later.orders if old.later else ()))}
        loads = self.solution.expected_load_kwh[self.hour :], new.expected_load_kwh[:hours]
        self._is_on_plan &= (
            np.allclose(old.price[self.hour :], outlook.price[:hours])
            and all(order.name in known for order in outlook.orders)
            and not (new.shortages or self.solution.shortages)
            and bool(self._stage.pv_budget or self._stage.swing_budget or np.allclose(*loads))
        )
        return self._is_on_plan

    def bind(
        self, dispatcher: Dispatcher, state: State, outlook: Outlook, load_kwh: Floats
    ) -> None:
        """The battery keeps it for the load that is now expected."""
        if self._is_lost or (self.hour and not self._keeper):
            return
        hours, first = self.hours_left, self._stage
        basis = np.array([load_kwh[:hours], outlook.price[:hours]])
        if self._keeper is None or not np.allclose(basis, self._basis[:, -hours:], 0, 1e-6):
            stage = replace(
                SecondStage.of(self._case, state, outlook.window(0, hours)),
                charge_value=first.charge_value,
                pv_budget=first.pv_budget,
            )
            worst = WorstCostToGo(stage, basis[0], dispatcher.peak_kw, self.hour)
            if self._keeper:
                self._keeper.revise(self.hour, worst)
            self._keeper, self._basis = self._keeper or Keeper(worst), basis
        dispatcher.keep(self._keeper, self.hour)


def _lacking(solution: Solution, hours: int, state: State) -> Floats:
    """By buffer, against what was planned for the end of so many hours."""
    return np.array(
        [parts[hours - 1] - state.stock.get(b, 0) for b, parts in solution.stock.items()]
    )
