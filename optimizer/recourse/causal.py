"""The worst case of a battery that cannot see ahead.

The second stage knows the whole day when it decides. A real battery learns each hour's PV and
expectation as that hour begins, and may have kept its charge for the wrong hour. Its worst cost
from an hour on is convex in the charge, for each count of bad hours that are left. Such a curve is
kept as the height of its tangent for each value of stored energy, as the oracle's are.
"""

import numpy as np

from optimizer.plant.records import Floats
from optimizer.recourse.oracle import Gains, Move
from optimizer.recourse.stage import BUDGET_PERIOD_HOURS, SecondStage

Budgets = tuple[float, float]
"""The bad hours that are left, of PV and of the expectation. A mild one uses a part of an hour."""


class WorstCostToGo:
    def __init__(
        self, stage: SecondStage, load_kwh: Floats, peak_kw: Floats, hours_gone: int = 0
    ) -> None:
        """The budgets were last renewed `hours_gone` before these hours."""
        self.stage, self._gains = stage, Gains.of(stage, load_kwh, peak_kw)
        self.values, self.lowest_kwh = self._gains.values, self._gains.lowest_kwh
        shape = (stage.pv_budget + 1, stage.swing_budget + 1, len(self.values))
        self._heights = [np.broadcast_to(np.minimum(self._gains.rise, 0), shape)]
        for hour in reversed(range(stage.hours)):
            heights = self._worst_move(self._heights[0], self._gains.in_hour(hour))
            is_renewed = (hours_gone + hour) % BUDGET_PERIOD_HOURS == 0
            self._heights.insert(
                0, np.broadcast_to(heights[-1, -1], shape) if is_renewed else heights
            )

    @property
    def opening_cost(self) -> float:
        """As the oracle counts it."""
        stage = self.stage
        ageing = stage.plant.battery.ageing_cost_per_kwh_hour * len(stage.price) * stage.soc_kwh
        return float(self.cost(self._heights[0][-1, -1], stage.soc_kwh)) + ageing

    def cost(self, heights: Floats, soc_kwh: Floats | float) -> Floats:
        above_kwh = np.subtract(soc_kwh, self.lowest_kwh)[..., None]
        return np.asarray((heights - self.values * above_kwh).max(axis=-1))

    def from_hour(self, hour: int, left: Budgets) -> Floats:
        """A part of a bad hour is as a toss between a whole one and none, and costs no more."""
        (pv, pv_part), (swing, swing_part) = (divmod(count, 1) for count in left)
        heights = self._heights[hour][int(pv) : int(pv) + 2, int(swing) : int(swing) + 2]
        for part in (pv_part, swing_part):
            heights = heights[0] + part * (heights[-1] - heights[0]) if part else heights[0]
        return heights

    def after(self, at: int, left: Budgets, pv_low: float, swing: float) -> Floats:
        """From the end of an interval, whose hour has made this move and left these budgets."""
        hour, interval = divmod(at, self.stage.steps)
        heights = self.from_hour(hour + 1, left)
        if interval + 1 == self.stage.steps:
            return heights
        mixed = sum(
            (pv_low if low else 1 - pv_low)
            * (max(sign * swing, 0) if sign else 1 - abs(swing))
            * gains
            for (low, sign), gains in self._gains.in_hour(hour).items()
        )
        return self._through(heights, np.asarray(mixed)[interval + 1 :])

    def _worst_move(self, later: Floats, gains: dict[Move, Floats]) -> Floats:
        worst = np.full(later.shape, -np.inf)
        for (pv, swing), gain in gains.items():
            reached = worst[pv:, abs(swing) :]
            after = later[: reached.shape[0], : reached.shape[1]]
            np.maximum(reached, self._through(after, gain[1:]) + gain[0], out=reached)
        worst = self._within_limits(worst)
        return _concave_hull(self.values, worst) if len(gains) > 1 else worst

    def _through(self, heights: Floats, gains: Floats) -> Floats:
        for gain in gains[::-1]:
            heights = self._within_limits(heights + gain)
        return heights

    def _within_limits(self, heights: Floats) -> Floats:
        """A tangent need only lie below the curve between the battery's limits."""
        rise = self._gains.rise
        steeper = np.maximum.accumulate((heights - rise)[..., ::-1], axis=-1)[..., ::-1] + rise
        return np.maximum(np.maximum.accumulate(heights, axis=-1), steeper)


def _concave_hull(x: Floats, y: Floats) -> Floats:
    """Along the last axis. Where two curves cross, new tangents touch their maximum. The oracle
    leaves these out, and that alone is what it gains by knowing the day."""
    xs = (x + (np.ptp(x) + 1) * np.arange(y.size // len(x))[:, None]).ravel()
    ys, kept = y.ravel(), np.arange(y.size)
    while True:
        kept_x, kept_y, at = x[kept % len(x)], ys[kept], kept[1:-1] % len(x)
        left, right = kept_x[1:-1] - kept_x[:-2], kept_x[2:] - kept_x[1:-1]
        over_chord = (kept_y[1:-1] - kept_y[:-2]) * right - (kept_y[2:] - kept_y[1:-1]) * left
        is_corner = (over_chord > 0) | (at == 0) | (at == len(x) - 1)
        if is_corner.all():
            return np.maximum(np.interp(xs, xs[kept], kept_y), ys).reshape(y.shape)
        kept = kept[np.concatenate([[True], is_corner, [True]])]
