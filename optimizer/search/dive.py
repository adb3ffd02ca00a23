"""The one way of rounding: step by step in time, round the fractions and solve the LP again."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.plant.records import Floats
from optimizer.recourse.stage import Scenario
from optimizer.search.ccg import Search
from optimizer.search.highs import Outcome
from optimizer.search.master import Master
from optimizer.search.narrow import NarrowLp
from optimizer.search.wholes import Wholes

WHOLE = 1e-5
_OF_SPENT = 0.1
Cells = NDArray[np.intp]


class Manner(NamedTuple):
    up_from: float
    """The fraction from which a switch is first tried on. A lumpy one is, if it has any use."""
    tolerance: float
    """The share of the stake that a rounding may cost, before it is done with more care."""
    holds_past: bool
    """If not, work that finds no room later can move back into the steps already passed."""


CAREFUL = Manner(0.5, 0.0005, holds_past=True)
QUICK = Manner(0.5, 0.004, holds_past=True)
EAGER = Manner(0.05, 0.05, holds_past=False)
"""The relaxation spreads a start or a peak over many hours, so that to put work off always looks
cheap. An eager dive does not believe it."""


class _Move(NamedTuple):
    cells: Cells
    lower: Floats
    upper: Floats


class _Node(NamedTuple):
    cost: float
    """Infinite if there is no solution, or an option runs below its minimum load."""
    values: Floats
    moves: tuple[_Move, ...]
    starved: Cells
    """Those options."""


def dive(
    master: Master,
    lp: NarrowLp,
    wholes: Wholes,
    manner: Manner,
    search: Search[Floats, Scenario],
    guide: Floats | None = None,
) -> Floats | None:
    """`guide` has a value for each whole decision that is to be held at one, and NaN for the
    others. A large plant's lines take turns, each with the others held."""
    guide = np.full(len(wholes.columns), np.nan) if guide is None else guide
    if not master.layout.is_large or lp.guess is None:
        return _Dive(master, lp, wholes, manner, search).run(guide)
    values, line_of = lp.guess, master.layout.lines
    lines = np.unique(line_of[wholes.columns])
    for line in lines:
        own = line_of[wholes.columns] == line
        part = lp.without(np.isin(line_of, lines) & (line_of != line), values)
        if (
            found := _Dive(master, part, wholes.only(own), manner, search, len(lines)).run(
                guide[own]
            )
        ) is None:
            return None
        values = lp.guess = found
    return values


class _Dive:
    def __init__(
        self,
        master: Master,
        lp: NarrowLp,
        wholes: Wholes,
        manner: Manner,
        search: Search[Floats, Scenario],
        lines: int = 1,
    ) -> None:
        """`search` sets the time and the stake, which so many `lines` share."""
        self._lines = lines
        self._lp, self._wholes, self._manner, self._search = lp, wholes, manner, search
        self._lower = lp.program.lower[wholes.columns]
        self._upper = lp.program.upper[wholes.columns]
        self._underload = master.columns["underload"]
        self._excused = np.maximum(
            master.program.upper[self._underload], lp.program.lower[self._underload]
        )
        self._excused += WHOLE
        self._up_from = np.select(
            [wholes.is_lumpy, wholes.option >= 0], [EAGER.up_from, manner.up_from], 0.5
        )

    def run(self, guide: Floats) -> Floats | None:
        """If the guide leaves no solution, only what it has at 0 is held."""
        guide, held = guide.clip(self._lower, self._upper), np.flatnonzero(~np.isnan(guide))
        self._upper = np.where(guide < WHOLE, self._lower, self._upper)
        node = self._retreat((_Move(held, guide[held], guide[held]),) if len(held) else ())
        while node.cost < math.inf:
            if not len(cells := self._surest(node)):
                return node.values
            node = self._round(node, cells)
        return None

    def _surest(self, node: _Node) -> Cells:
        """Of the earliest fractions, each workshop's that is in least doubt; the surest first."""
        wholes, values = self._wholes, node.values[self._wholes.columns]
        cells = np.flatnonzero((abs(values - values.round()) > WHOLE) & wholes.in_window)
        for rank in (wholes.step, wholes.kind) if len(cells) else ():
            cells = cells[rank[cells] == rank[cells].min()]
        share, up_from = values[cells] % 1, self._up_from[cells]
        doubt = np.minimum((1 - share) / (1 - up_from), share / up_from)
        cells = cells[np.argsort(doubt, kind="stable")]
        return cells[np.sort(np.unique(wholes.workshop[cells], return_index=True)[1])]

    def _round(self, node: _Node, cells: Cells) -> _Node:
        """If they cost too much together, then without those that starve, or else half of them.
        One alone is tried both ways."""
        wholes, values, moves = self._wholes, node.values[self._wholes.columns], node.moves
        is_up = values % 1 >= self._up_from
        if self._manner.holds_past:
            past = np.flatnonzero((wholes.step < wholes.step[cells[0]]) & wholes.in_window)
            moves = (*moves, _Move(past, values[past].round(), values[past].round()))

        def rounded(is_up: NDArray[np.bool_]) -> _Node:
            lower = np.where(is_up[cells], np.ceil(values[cells]), -np.inf)
            upper = np.where(is_up[cells], np.inf, np.floor(values[cells]))
            return self._solve((*moves, _Move(cells, lower, upper)))

        # Where whole decisions have cost much already, small savings are not worth the solves.
        spent = node.cost - self._search.lower_bound if self._search.lower_bound > -math.inf else 0
        tolerance = (
            max(self._manner.tolerance * self._search.stake, _OF_SPENT * spent) / self._lines
        )
        while (child := rounded(is_up)).cost > node.cost + tolerance:
            if len(cells) == 1:
                child = min(child, rounded(~is_up), key=lambda either: either.cost)
                break
            if len(starved := cells[is_up[cells] & np.isin(wholes.option[cells], child.starved)]):
                is_up[starved] = False
            else:
                cells = cells[: len(cells) // 2]
        if child.cost < math.inf or not self._search.seconds_left:
            return child
        # A dead end. To round it down for good rules that out, and a plant can always do less.
        self._upper[cells] = np.floor(values[cells])
        return self._retreat(node.moves)

    def _retreat(self, moves: tuple[_Move, ...]) -> _Node:
        """Take back the last moves until there is a solution."""
        while (node := self._solve(moves)).cost == math.inf and moves and self._search.seconds_left:
            moves = moves[:-2]
        return node

    def _solve(self, moves: tuple[_Move, ...]) -> _Node:
        lower, upper = self._lower.copy(), self._upper.copy()
        for cells, least, most in moves:
            lower[cells] = np.maximum(lower[cells], least)
            upper[cells] = np.minimum(upper[cells], most)
        self._lp.set_bounds(self._wholes.columns, np.minimum(lower, upper), upper)
        if self._lp.solve(self._search.seconds_left) != Outcome.SOLVED:
            return _Node(math.inf, np.empty(0), moves, np.empty(0, np.intp))
        values = self._lp.values
        starved = np.flatnonzero((values[self._underload] > self._excused).any(axis=1))
        return _Node(math.inf if len(starved) else self._lp.objective, values, moves, starved)


def in_whole_parts(
    master: Master,
    wholes: Wholes,
    search: Search[Floats, Scenario],
    lp: NarrowLp | None,
    throughout: bool,
) -> Floats | None:
    """The best plan with whole quotas in its first hour, or `throughout`. Rounding one the wrong
    way can miss an order or set a peak. A machine at its full rate keeps its fraction, which the
    floor carries on. `lp` is one that has just found the plan."""
    if (best := search.best) is None:
        return None
    hours, units = master.stage.hours if throughout else 1, master.stage.plant.equipment.values()
    cells = master.columns["quota"][:, :hours]
    rates = np.array([[0 if unit.auxiliary else unit.parts_per_hour] for unit in units])
    cells = cells[np.ceil(best[cells] - WHOLE) <= rates]
    if (abs(best[cells] - best[cells].round()) <= WHOLE).all():
        return best
    lp, held = lp or master.narrow_lp(best), best[wholes.columns]
    lp.guess = best
    lp.set_bounds(wholes.columns, held, held)
    steps = master.layout.first.column_times.step[cells]
    found = dive(master, lp, Wholes.each_alone(cells, steps), CAREFUL, search)
    return best if found is None else found[: len(best)]
