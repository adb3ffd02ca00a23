"""Petriwatt's public API. What this module exports keeps working in every later release.

The packages `petri`, `optimizer`, `sim` and `experiments` are its internals.
"""

from experiments.cases import load_case
from experiments.day_plan import DayPlan, plan
from experiments.report.result import figures
from experiments.runs.run import Run, run
from experiments.study.study import Study, study
from experiments.validation.validate import Validation, validate
from optimizer.records import Commitment, Conditions, Order, Outlook, State
from optimizer.robust import RobustResult, solve_robust
from petri.errors import InputError
from sim.case.schema import Case
from sim.policies.base import Policy

__all__ = [
    "Case",
    "Commitment",
    "Conditions",
    "DayPlan",
    "InputError",
    "Order",
    "Outlook",
    "Policy",
    "RobustResult",
    "Run",
    "State",
    "Study",
    "Validation",
    "figures",
    "load_case",
    "plan",
    "run",
    "solve_robust",
    "study",
    "validate",
]
