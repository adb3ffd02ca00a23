"""Sum-up rounding: switches that follow a relaxation's running totals, with no LP solved.

It is rougher than a dive, and the only rounding that a very large model has time for.
"""

import numpy as np

from optimizer.plant.records import Floats
from petri.case.case import Plant
from petri.case.line import Equipment

_OWED_HOURS = 0.45
"""An option is switched on once it is this far behind the relaxation."""


def sum_up(plant: Plant, on: Floats, lower: Floats, upper: Floats) -> Floats:
    """0 or 1 by option and hour; NaN where an option with a daily limit is left to the LP."""
    rounded = np.zeros(on.shape)
    for rows in plant.option_rows:
        units = [plant.equipment[plant.options[row]] for row in rows]
        rounded[rows] = _round_workshop(units, on[rows], lower[rows], upper[rows])
        for row, unit in zip(rows, units, strict=True):
            if unit.max_hours_per_day is not None:
                rounded[row, rounded[row] == 1] = np.nan
    return rounded


def _round_workshop(units: list[Equipment], on: Floats, lower: Floats, upper: Floats) -> Floats:
    rounded, owed = np.zeros(on.shape), np.zeros(len(units))
    running, bound_until = None, 0
    for hour in range(on.shape[1]):
        owed += on[:, hour]
        if lower[:, hour].any():
            running = int(lower[:, hour].argmax())
        elif hour >= bound_until:
            runs = [1 if k == running else unit.min_run_hours for k, unit in enumerate(units)]
            claims = [
                (owed[k] + on[k, hour + 1 : hour + run].sum())
                / run
                * upper[k, hour : hour + run].min()
                for k, run in enumerate(runs)
            ]
            best = int(np.argmax(claims))
            # What is owed waits through the hours that the relaxation avoids.
            wanted = claims[best] > (_OWED_HOURS if on[:, hour].sum() > 1e-6 else 0.99)
            running, bound_until = (best, hour + runs[best]) if wanted else (None, hour)
        if running is not None:
            rounded[running, hour] = 1
            owed[running] -= max(min(owed[running], 1), units[running].min_load)
    return rounded
