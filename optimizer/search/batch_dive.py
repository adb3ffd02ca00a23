"""A dive for machines that run only at or near their full rate. It rounds hour by hour."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer.plant.records import Floats
from optimizer.search.ccg import Proposal
from optimizer.search.dive import WHOLE, Dive, Node, fractional
from optimizer.search.master import Lp, Master
from petri.case.case import Plant

_BATCH_LOAD = 0.8
"""Above this minimum load, the relaxation's small lots are a poor guide."""
_ROUND_UP_FROM = 0.05


def works_in_batches(plant: Plant) -> bool:
    return any(plant.equipment[option].min_load > _BATCH_LOAD for option in plant.options)


class Cushion(NamedTuple):
    """Whole batches strand parts in every buffer, and the relaxation counts on using them. So the
    hours that are not yet rounded must keep some stock in hand."""

    runs: float
    """How much: this many shortest runs of the machines that take it."""
    hours: int
    """The time that it has to build that up."""


class BatchDive(Dive):
    def __init__(
        self,
        master: Master,
        lp: Lp,
        seconds_left: Callable[[], float],
        jump: float,
        cushion: Cushion | None = None,
    ) -> None:
        super().__init__(master, lp, seconds_left, jump)
        self._cushion, self._stock = cushion, master.columns["stock"]
        self._parts = _cushion_parts(master, cushion.runs) if cushion else np.empty(0)

    def plan(self, guide: Floats | None = None) -> Proposal[Floats]:
        proposal = super().plan(guide)
        self._hold_stock(np.zeros(self._stock.shape))
        return proposal

    def _round_the_rest(self, node: Node) -> Proposal[Floats]:
        if self._cushion:
            self._hold_stock(np.zeros(self._stock.shape))
            node = self._solve(node.fixed)
        return super()._round_the_rest(node)

    def _round(self, node: Node, on: Floats) -> Node:
        """If the cushion cannot be built up in time, it gets longer, and at last is let go."""
        hour = int(fractional(on).any(axis=0).argmax())
        fixed = node.fixed.copy()
        fixed[:, :hour] = on[:, :hour].round()
        if cushion := self._cushion:
            ahead_h = np.arange(self._stock.shape[1]) - hour
            for hours in (cushion.hours, 2 * cushion.hours, math.inf):
                self._hold_stock(np.outer(self._parts, (ahead_h / hours).clip(0, 1)))
                held = self._solve(fixed)
                is_sound = held.cost < math.inf and not self._underloaded(held.values).any()
                if is_sound and (child := self._round_hour(held, hour)):
                    return child
        return self._round_hour(node._replace(fixed=fixed), hour) or super()._round(node, on)

    def _round_hour(self, node: Node, hour: int) -> Node | None:
        """Whole batches need stock ahead of them, so make each as early as its inputs allow."""
        on, fixed = node.values[self._on][:, hour], node.fixed.copy()
        fixed[:, hour] = 0
        for rows in self._workshops:
            row = rows[on[rows].argmax()]
            fixed[row, hour] = on[row] > _ROUND_UP_FROM
        while (child := self._solve(fixed)).cost < math.inf:
            too_soon = self._underloaded(child.values).any(axis=1) & fractional(on)
            if not fixed[too_soon, hour].any():
                return self._take_back(node, child, on, hour)
            fixed = fixed.copy()
            fixed[too_soon, hour] = 0
        return None

    def _take_back(self, node: Node, child: Node, on: Floats, hour: int) -> Node:
        """While an hour's rounding costs too much, as a new peak does, try without each batch."""
        for row in np.argsort(on, kind="stable"):
            if child.cost <= node.cost + self._jump:
                break
            if child.fixed[row, hour] == 1 and on[row] < 1 - WHOLE:
                fixed = child.fixed.copy()
                fixed[row, hour] = 0
                child = min(child, self._solve(fixed), key=lambda either: either.cost)
        return child

    def _hold_stock(self, parts: Floats) -> None:
        if self._cushion:
            self._lp.set_bounds(self._stock, parts, self._master.program.upper[self._stock])


def _cushion_parts(master: Master, runs: float) -> Floats:
    """By buffer, for the machines that the relaxation uses. An order's last run counts too."""
    plant = master.stage.plant
    assert master.relaxation is not None
    parts = dict.fromkeys(plant.buffers, 0.0)
    ordered = {item.buffer for item in plant.products.values() if not item.by_product}
    for option, on in zip(plant.options, master.relaxation[master.columns["on"]], strict=True):
        unit = plant.equipment[option]
        run = unit.min_load * unit.parts_per_hour * unit.min_run_hours * (on.sum() > 0.5)
        finished = {b: count for b, count in unit.gives.items() if b in ordered}
        for buffer, count in {**unit.takes, **finished}.items():
            parts[buffer] = max(parts[buffer], runs * run * count * plant.is_made(buffer))
    room = [0.9 * (buffer.capacity or math.inf) for buffer in plant.buffers.values()]
    return np.minimum(list(parts.values()), room)
