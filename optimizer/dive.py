"""From the relaxation to a plan: round a few switches, solve the warm LP again, and repeat."""

from collections.abc import Callable

import numpy as np

from optimizer.ccg import Proposal
from optimizer.master import Master
from optimizer.records import Floats

_WHOLE = 1e-6


class Dive:
    def __init__(self, master: Master, seconds_left: Callable[[], float]) -> None:
        self._master, self._seconds_left = master, seconds_left
        self._on = master.columns["on"]
        self._lower, self._upper = master.program.lower[self._on], master.program.upper[self._on]
        plant = master.stage.plant
        self._workshops = [
            rows
            for workshop in plant.workshops
            if (rows := [plant.options.index(option) for option in plant.options_of(workshop)])
        ]
        self._fixed = np.full(self._on.shape, np.nan)

    def plan(self, guide: Floats | None = None) -> Proposal[Floats]:
        """`guide` holds switches to fix from the start, and NaN for the free ones."""
        free = np.full(self._on.shape, np.nan)
        values = None if guide is None else self._solve(guide)
        if values is None:
            values = self._solve(free)
        while values is not None:
            on = values[self._on]
            if (abs(on - on.round()) > _WHOLE).any():
                values = self._round(on)
            elif (underloaded := self._underloaded(values)).any():
                values = self._switch_off(on.round(), underloaded)
            else:
                values[self._on] = on.round()
                return self._master.proposal(values)
        return Proposal(None)

    def _round(self, on: Floats) -> Floats | None:
        """In each workshop, the fractional switch that is nearest to a whole number."""
        doubt = abs(on - on.round())
        doubt[doubt <= _WHOLE] = np.inf
        picks = []
        for rows in self._workshops:
            row, hour = np.unravel_index(doubt[rows].argmin(), doubt[rows].shape)
            if doubt[rows[row], hour] < np.inf:
                picks.append((rows[row], hour))
        before = self._fixed
        for cells, flip in ((picks, False), (picks[:1], False), (picks[:1], True)):
            fixed = before.copy()
            for cell in cells:
                fixed[cell] = (on[cell] > 0.5) != flip
            if (values := self._solve(fixed)) is not None:
                return values
        return None

    def _underloaded(self, values: Floats) -> np.ndarray:
        columns = self._master.columns["underload"]
        return values[columns] > self._master.program.upper[columns] + _WHOLE

    def _switch_off(self, on: Floats, underloaded: np.ndarray) -> Floats | None:
        """Forbid the hours that cannot reach their minimum load, and free the runs they are in."""
        fixed = self._fixed.copy()
        for row in np.flatnonzero(underloaded.any(axis=1)):
            fixed[row, fixed[row] == 1] = np.nan
        fixed[underloaded] = 0
        return self._solve(fixed)

    def _solve(self, fixed: Floats) -> Floats | None:
        self._fixed = fixed
        lower = np.fmin(np.fmax(self._lower, fixed), self._upper)
        upper = np.fmax(np.fmin(self._upper, fixed), self._lower)
        lp = self._master.lp
        lp.changeColsBounds(self._on.size, self._on.ravel(), lower.ravel(), upper.ravel())
        return lp.values() if lp.solve_within(self._seconds_left()) else None
