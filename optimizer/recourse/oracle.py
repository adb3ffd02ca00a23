"""The exact worst case of a load, by dynamic programming on the dual of the second stage.

The dual chooses a value of stored energy for each interval, and the adversary maximises along with
it. Some best path of values stays on the slopes of the intervals' cost curves, a finite grid. The
state is that value and the two budgets left.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

from optimizer.plant.records import Floats
from optimizer.recourse.curves import cost_curves
from optimizer.recourse.stage import BUDGET_PERIOD_HOURS, Scenario, SecondStage
from optimizer.recourse.worst_case import WorstCase

Move = tuple[int, int]
"""(PV low, swing of the expectation)"""


@dataclass(frozen=True)
class Gains:
    """Each interval's least cost, less what it stores at each of some `values` for a kWh."""

    stage: SecondStage
    moves: list[Move]
    by_move: Floats
    """By move, interval and value."""
    values: Floats
    lowest_kwh: float
    rise: Floats
    """The worth of the battery's range at each value."""

    @classmethod
    def of(cls, stage: SecondStage, load_kwh: Floats, peak_kw: Floats) -> "Gains":
        moves = list(
            product((0, 1) if stage.pv_budget else (0,), (0, 1, -1) if stage.swing_budget else (0,))
        )
        pv_low, swing = np.transpose(moves)[:, :, None]
        curves = cost_curves(stage, load_kwh, peak_kw, pv_low, swing)
        slopes = curves.slopes
        values = np.unique(np.append(slopes[np.isfinite(slopes)], 0.0).round(10))
        lowest_kwh, highest_kwh = stage.plant.battery.soc_range_kwh(stage.soc_kwh)
        corners = zip(curves.cost[..., None], curves.stored_kwh[..., None], strict=True)
        gains = reduce(np.minimum, (cost - kwh * values for cost, kwh in corners))
        return cls(stage, moves, gains, values, lowest_kwh, (highest_kwh - lowest_kwh) * values)

    def in_hour(self, hour: int) -> dict[Move, Floats]:
        """Of the moves that can make a difference in it."""
        first, stage = hour * self.stage.steps, self.stage
        return {
            move: gains[first : first + stage.steps]
            for move, gains in zip(self.moves, self.by_move, strict=True)
            if stage.pv_kwh[first] or not move[0]
        }


def worst_case(stage: SecondStage, load_kwh: Floats, peak_kw: Floats) -> WorstCase[Scenario]:
    every, battery = Gains.of(stage, load_kwh, peak_kw), stage.plant.battery
    values, rise, lowest_kwh = every.values, every.rise, every.lowest_kwh

    # best[i, j, v]: the hours so far, with at most i PV hours and j swings, entering at value v
    shape = (stage.pv_budget + 1, stage.swing_budget + 1, len(values))
    best = np.broadcast_to(-values * (stage.soc_kwh - lowest_kwh), shape)
    history = []
    for hour in range(stage.hours):
        if hour % BUDGET_PERIOD_HOURS == 0:
            best = np.broadcast_to(best[-1, -1], shape)
        gains = every.in_hour(hour)
        history.append((best, gains))
        best = _change_value(_make_move(best, gains, rise), rise)

    closing = int(np.searchsorted(values, 0.0))
    ageing = battery.ageing_cost_per_kwh_hour * len(stage.price) * stage.soc_kwh
    return WorstCase(_trace_back(history, rise, closing), float(best[-1, -1, closing]) + ageing)


def _make_move(best: Floats, gains: dict[Move, Floats], rise: Floats) -> Floats:
    """A move holds for the whole hour. `gains` are by interval and value."""
    after = _through_hour(best, gains[0, 0], rise)
    pv_states, swing_states, _ = best.shape
    for (pv, swing), gain in gains.items():
        if pv or swing:
            reached = after[pv:, abs(swing) :]
            before = best[: pv_states - pv, : swing_states - abs(swing)]
            np.maximum(reached, _through_hour(before, gain, rise), out=reached)
    return after


def _through_hour(before: Floats, gains: Floats, rise: Floats) -> Floats:
    """By the value of the hour's last interval."""
    total = before + gains[0]
    for gain in gains[1:]:
        total = _change_value(total, rise) + gain
    return total


def _change_value(after: Floats, rise: Floats) -> Floats:
    """The value may fall for nothing. To raise it costs the battery's range for each unit."""
    fallen = np.maximum.accumulate(after[..., ::-1], axis=-1)[..., ::-1]
    return np.maximum(fallen, np.maximum.accumulate(after + rise, axis=-1) - rise)


def _trace_back(
    history: list[tuple[Floats, dict[Move, Floats]]], rise: Floats, value: int
) -> Scenario:
    chosen: list[Move] = []
    for hour, (best, gains) in reversed(list(enumerate(history))):
        if not chosen or (hour + 1) % BUDGET_PERIOD_HOURS == 0:
            pv_left, swings_left = best.shape[0] - 1, best.shape[1] - 1
        moves = [(pv, swing) for pv, swing in gains if pv <= pv_left and abs(swing) <= swings_left]
        own = np.array([gains[move] for move in moves]).swapaxes(0, 1)
        totals = [np.array([best[pv_left - pv, swings_left - abs(s)] for pv, s in moves]) + own[0]]
        for gain in own[1:]:
            totals.append(_change_value(totals[-1], rise) + gain)
        into = totals.pop() - np.maximum(rise[value] - rise, 0)
        move, value = divmod(int(np.argmax(into)), len(rise))
        for total in reversed(totals):
            value = int(np.argmax(total[move] - np.maximum(rise[value] - rise, 0)))
        chosen.append(moves[move])
        pv_left, swings_left = pv_left - moves[move][0], swings_left - abs(moves[move][1])
    pv_low, swing = zip(*reversed(chosen), strict=True)
    return Scenario(pv_low, swing)
