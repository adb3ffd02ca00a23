"""The peaks at which their own bill and the cost of staying under them are least together."""

import numpy as np

from optimizer.plant.records import Floats
from optimizer.recourse.causal import WorstCostToGo
from optimizer.recourse.curves import holding_price
from optimizer.recourse.stage import SecondStage


def forecast_peaks_kw(stage: SecondStage, load_kwh: Floats) -> Floats:
    """If all comes as forecast, one small LP gives them all."""
    peaks, battery, count = stage.peaks, stage.plant.battery, len(stage.price)
    if not (peaks.paid_kw < stage.most_draw_kw(load_kwh)).any():
        return peaks.paid_kw
    from scipy import sparse  # slow to import
    from scipy.optimize import Bounds, LinearConstraint, milp

    # Each name picks its variables out of all, so that a constraint reads as its equation.
    pick = sparse.identity(6 * count + peaks.paid_kw.size, format="csr")
    *by_interval, peak = (pick[n * count : (n + 1) * count if n < 6 else None] for n in range(7))
    charge, discharge, pv, soc, grid, cost = by_interval
    stored = battery.charge_efficiency * charge - discharge / battery.discharge_efficiency
    which, counted = np.nonzero(peaks.counts.reshape(-1, count))
    at, slope, intercept = _cost_lines(stage)
    load, opening = stage.interval_load_kwh(load_kwh), stage.soc_kwh * (np.arange(count) == 0)
    rows = [
        (grid + pv + discharge - charge, load, load),
        (soc - sparse.eye(count, k=-1) @ soc - stored, opening, opening),
        (charge + discharge, 0, battery.power_kw),
        (charge - pv, -np.inf, np.inf if battery.grid_charging else 0),
        (cost[at] - sparse.diags(slope) @ grid[at], intercept, np.inf),
        (
            peak[which] - stage.steps * grid[counted],
            stage.steps * stage.margin_kwh[counted],
            np.inf,
        ),
    ]
    ranges: list[tuple[Floats | float, Floats | float]] = [(0, np.inf), (0, np.inf)]
    ranges += [(0, stage.pv_in([0])), battery.soc_range_kwh(stage.soc_kwh)]
    ranges += [(-stage.plant.grid.max_export_kw, np.inf), (-np.inf, np.inf)]
    least, most = (np.ravel([np.broadcast_to(r[n], count) for r in ranges]) for n in (0, 1))
    paid_kw = peaks.paid_kw.ravel()
    found = milp(
        np.ones(count) @ (cost + battery.wear_cost_per_kwh * discharge)
        + holding_price(stage) @ stored
        + peaks.price_per_kw.ravel() @ peak,
        constraints=[LinearConstraint(*row) for row in rows],
        bounds=Bounds(np.append(least, paid_kw), np.append(most, paid_kw + np.inf)),
    )
    # Under the peaks that are paid for, the battery still shaves as much as it can.
    return (peak @ found.x).reshape(peaks.paid_kw.shape) if found.success else peaks.paid_kw


def _cost_lines(stage: SecondStage) -> tuple[np.ndarray, Floats, Floats]:
    """Apart from peaks, a draw costs the highest of some lines: (interval, slope, intercept)."""
    none = np.empty(0)
    meter = stage.meter([0], stage.peaks.paid_kw)._replace(peak_kwh=none, peak_price=none)
    kinks = np.sort([np.broadcast_to(k, len(stage.price)) for k in meter.kinks_kwh()], axis=0)
    draws = np.vstack([kinks[0] - 1, kinks, kinks[-1] + 1])
    costs, widths = meter.cost(draws), np.diff(draws, axis=0)
    pieces = np.nonzero(widths > 1e-6)
    slopes = np.diff(costs, axis=0)[pieces] / widths[pieces]
    return pieces[1], slopes, costs[pieces] - slopes * draws[pieces]


def safest_peaks_kw(stage: SecondStage, load_kwh: Floats) -> Floats:
    """For the worst case. Each is chosen in turn, the dearest first."""
    if not (stage.pv_budget or stage.swing_budget):
        return forecast_peaks_kw(stage, load_kwh)
    peaks, highest_kw = stage.peaks, stage.most_draw_kw(load_kwh)
    in_play = peaks.paid_kw < highest_kw
    peak_kw = np.where(in_play, highest_kw, peaks.paid_kw)
    for at in sorted(map(tuple, np.argwhere(in_play)), key=lambda at: -peaks.price_per_kw[at]):
        from scipy.optimize import minimize_scalar  # slow to import

        def cost(kw: float, at: tuple[int, ...] = at) -> float:
            peak_kw[at] = kw
            return peaks.cost(peak_kw) + WorstCostToGo(stage, load_kwh, peak_kw).opening_cost

        found = minimize_scalar(cost, bounds=(peaks.paid_kw[at], highest_kw[at]), method="bounded")
        peak_kw[at] = min(peaks.paid_kw[at], found.x, key=cost)
    return peak_kw
