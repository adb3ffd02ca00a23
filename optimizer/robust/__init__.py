"""DDCCG for any linear two-stage robust problem that is stated in Pyomo."""

from optimizer.robust.solve import RobustResult, solve_robust

__all__ = ["RobustResult", "solve_robust"]
