"""Petriwatt's public API."""

from optimizer.robust import RobustResult, solve_robust

__all__ = ["RobustResult", "solve_robust"]
