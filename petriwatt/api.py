"""The public names, which `petriwatt` loads when the first of them is asked for."""

from experiments.bill.bill import Bill, bill
from experiments.cases import load_case
from optimizer.plant.records import Commitment, Conditions, Order, Outlook, State
from optimizer.robust import RobustResult, solve_robust
from petri.case.case import Case
from petri.errors import InputError
from petriwatt.results import DayPlan, Run, Study, Validation, figures, plan, run, study, validate
from petriwatt.simulation import Simulation
from sim.agent.policy import AgentPolicy
from sim.policies.base import Policy

__all__ = [
    "AgentPolicy",
    "Bill",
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
    "Simulation",
    "State",
    "Study",
    "Validation",
    "bill",
    "figures",
    "load_case",
    "plan",
    "run",
    "solve_robust",
    "study",
    "validate",
]
