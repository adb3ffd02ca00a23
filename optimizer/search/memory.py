"""What one plan leaves for the next."""

from dataclasses import dataclass, replace

from optimizer.model.grid import Grid
from optimizer.model.layout import Layout
from optimizer.plant.records import Floats
from optimizer.recourse.stage import Scenario


@dataclass(frozen=True)
class Memory:
    layout: Layout
    grid: Grid
    decision: Floats
    duals: Floats
    """Of the first stage's rows, behind the last lower bound."""
    scenarios: tuple[Scenario, ...]
    """Those that bound it, the weightiest first."""
    relaxation: Floats
    """The last solution of the whole relaxation, which may be hours old."""
    gap_left: float
    """Between the bounds of the plan that was made from that relaxation."""
    is_of_yesterday: bool = False
    """If so it lacks the day that has come into sight, and is no more than a guide."""

    def an_hour_on(self, grid: Grid, is_midnight: bool) -> "Memory":
        """Each step takes after the one that began at its time. The horizon's new hour takes after
        the hour before it, and a new day after the day before."""
        hours, begins_h = self.layout.shape.hours, grid.edges[:-1] + 1
        is_new = (begins_h >= self.grid.edges[-1]) & (grid.hours > 0)
        steps = self.grid.step_of(begins_h - 24 * is_new)
        steps[hours - 1] = hours - 1
        steps[grid.hours == 0] = len(steps) - 1
        columns = self.layout.first.column_times.twins(steps)
        return replace(
            self,
            grid=grid,
            decision=self.decision[columns],
            duals=self.duals[self.layout.first.row_times.twins(steps)],
            scenarios=tuple(scenario.an_hour_on() for scenario in self.scenarios),
            relaxation=self.relaxation[columns],
            is_of_yesterday=is_midnight,
        )
