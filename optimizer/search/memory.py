"""What one plan leaves for the next."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.model.layout import Layout
from optimizer.model.situation import Situation
from optimizer.plant.records import Floats
from optimizer.recourse.stage import Scenario


@dataclass(frozen=True)
class Memory:
    layout: Layout
    situation: Situation
    decision: Floats
    duals: Floats
    """Of the first stage's rows, behind the last lower bound."""
    scenarios: tuple[Scenario, ...]
    """Those that bound it, the weightiest first."""
    relaxation: Floats
    """The last solution of the whole relaxation, which may be hours old."""
    gap_left: float
    """Between the bounds of the plan that was made from that relaxation."""
    is_outdated: bool = False
    """A new day has come into sight, or new prices are out. It is then no more than a guide."""

    def an_hour_on(self, now: Situation) -> "Memory":
        """Each step takes after the one that began at its time. The horizon's new hour takes after
        the hour before it, and a new day after the day before."""
        grid, before, hours = now.grid, self.situation, now.hours
        begins_h, known = grid.edges[:-1] + 1, before.sight.price[1 : hours + 1]
        has_news = not np.array_equal(now.outlook.price[: len(known)], known)
        is_new = (begins_h >= before.grid.edges[-1]) & (grid.hours > 0)
        steps = before.grid.step_of(begins_h - 24 * is_new)
        steps[hours - 1] = hours - 1
        steps[grid.hours == 0] = len(steps) - 1
        columns = self.layout.first.column_times.twins(steps)
        return replace(
            self,
            situation=now,
            decision=self.decision[columns],
            duals=self.duals[self.layout.first.row_times.twins(steps)],
            scenarios=tuple(scenario.an_hour_on() for scenario in self.scenarios),
            relaxation=self.relaxation[columns],
            is_outdated=has_news or not now.outlook.times[0].hour,
        )
