"""Reads a Pyomo model into matrices, and refuses by name what cannot be solved exactly."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from optimizer.robust.problem import Columns, Problem, Rows
from petri.errors import InputError

Terms = dict[tuple[int, int], float]
"""Coefficients by (factor, column), as in `Rows`."""
Row = tuple[Terms, bool]
"""Terms that sum to zero (True), or to at least zero."""
CONSTANT = (0, 0)


class Role(Enum):
    FIRST_STAGE = "first-stage"
    UNCERTAIN = "uncertain"
    RECOURSE = "recourse"


@dataclass(frozen=True)
class Statement:
    problem: Problem
    set_rows: Rows
    set_columns: Columns
    """The constant, then ξ."""
    fixed: dict[Role, dict[str, float]]


def read_model(model: Any, first_stage: Any, uncertain: Any, must_hold: Any) -> Statement:
    objective = _checked_objective(model)
    constraints = list(ComponentSet(model.component_data_objects(pyo.Constraint, active=True)))
    variables = _Variables(
        _members(first_stage, pyo.Var, "first_stage", model),
        _members(uncertain, pyo.Var, "uncertain", model),
        [objective, *constraints],
    )
    required = _members(must_hold, pyo.Constraint, "must_hold", model)
    stages: dict[Role, list[Row]] = {role: [] for role in Role}
    for constraint in constraints:
        rows = list(_rows_of(constraint, variables))
        stages[_stage_of(constraint, variables, constraint in required)] += rows
    in_set = [
        ({(0, factor): value for (factor, _), value in terms.items()}, equal)
        for terms, equal in stages[Role.UNCERTAIN]
    ]
    set_columns = _columns([*variables.free[Role.UNCERTAIN]])
    return Statement(
        _problem(objective, variables, stages[Role.FIRST_STAGE], stages[Role.RECOURSE]),
        _stack(in_set, len(set_columns.names)),
        set_columns,
        variables.fixed,
    )


def _checked_objective(model: Any) -> Any:
    if not isinstance(model, BlockData):
        raise InputError(f"The model must be a Pyomo ConcreteModel, not {type(model).__name__}.")
    if not model.parent_component().is_constructed():
        raise InputError("The model is abstract. Pass the result of its create_instance().")
    understood = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
    for kind in model.collect_ctypes(active=True):
        if issubclass(kind, ActiveComponent) and kind not in understood:
            for component in model.component_data_objects(kind, active=True):
                raise InputError(
                    f"{component.name} is a {kind.__name__}, which cannot be solved here. "
                    "Restate it as linear constraints."
                )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        raise InputError(f"The model needs exactly one active objective, but has {names}.")
    return objectives[0]


def _members(given: Any, kind: type, argument: str, model: Any) -> ComponentSet:
    """The single variables or constraints in a component, a slice or any nest of lists."""
    if isinstance(given, IndexedComponent_slice):
        given = list(given)
    if getattr(given, "ctype", None) is kind:
        members = ComponentSet(given.values() if given.is_indexed() else [given])
        for member in members:
            if member.model() is not model.model():
                raise InputError(
                    f"{argument} holds {member.name}, which is not part of this model. "
                    "After clone() or create_instance(), pass the new model's components."
                )
        return members
    if isinstance(given, str) or hasattr(given, "ctype") or not isinstance(given, Iterable):
        raise InputError(
            f"{argument} holds {given} ({type(given).__name__}), but takes only the model's "
            f"{kind.__name__} components, such as [model.a, model.b[1]]."
        )
    return ComponentSet(each for item in given for each in _members(item, kind, argument, model))


class _Variables:
    """The role of each variable, and its place in the matrices unless it is fixed."""

    def __init__(self, first_stage: ComponentSet, uncertain: ComponentSet, users: list) -> None:
        self.role = ComponentMap((variable, Role.FIRST_STAGE) for variable in first_stage)
        for variable in uncertain:
            if variable in first_stage:
                raise InputError(f"{variable.name} is both first-stage and uncertain. Choose one.")
            self.role[variable] = Role.UNCERTAIN
        for user in users:
            for variable in identify_variables(user.expr):
                self.role.setdefault(variable, Role.RECOURSE)
        self.free: dict[Role, list] = {role: [] for role in Role}
        self.fixed: dict[Role, dict[str, float]] = {role: {} for role in Role}
        for variable, role in self.role.items():
            _check_variable(variable, role)
            if variable.fixed:
                self.fixed[role][variable.name] = float(variable.value)
            else:
                self.free[role].append(variable)
        self.decided = self.free[Role.FIRST_STAGE] + self.free[Role.RECOURSE]
        self._place = ComponentMap((each, (0, 1 + at)) for at, each in enumerate(self.decided))
        for at, variable in enumerate(self.free[Role.UNCERTAIN]):
            self._place[variable] = (1 + at, 0)

    def terms(self, expression: Any, where: str) -> Terms:
        try:
            form = generate_standard_repn(expression, quadratic=True)
        except (ValueError, ArithmeticError) as error:
            raise InputError(f"{where} cannot be evaluated: {error}") from error
        if form.nonlinear_expr is not None:
            raise InputError(f"{where} has the non-linear term {form.nonlinear_expr}. {_LINEAR}")
        terms = {CONSTANT: form.constant}
        for variable, value in zip(form.linear_vars, form.linear_coefs, strict=True):
            terms[self._place[variable]] = value
        for (left, right), value in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            if value:
                place = self._place_of_product(left, right, where)
                terms[place] = terms.get(place, 0.0) + value
        if not all(map(math.isfinite, terms.values())):
            raise InputError(f"{where} has a number that is infinite or NaN. Check its data.")
        return terms

    def _place_of_product(self, left: Any, right: Any, where: str) -> tuple[int, int]:
        if {self.role[left], self.role[right]} != {Role.FIRST_STAGE, Role.UNCERTAIN}:
            raise InputError(
                f"{where} multiplies the {self.role[left].value} variable {left.name} by the "
                f"{self.role[right].value} variable {right.name}. {_LINEAR}"
            )
        (factor, _), (_, column) = sorted([self._place[left], self._place[right]], reverse=True)
        return factor, column


_LINEAR = "Make it linear: the only product allowed is uncertain times first-stage."


def _check_variable(variable: Any, role: Role) -> None:
    name = variable.name
    if variable.fixed:
        if variable.value is None:
            raise InputError(f"{name} is fixed but has no value. Write {name}.fix(value).")
    elif variable.is_continuous():
        return
    elif role is Role.RECOURSE:
        raise InputError(
            f"{name} is integer recourse, which cannot be solved exactly. "
            "List it in first_stage, or make it continuous."
        )
    elif role is Role.UNCERTAIN:
        raise InputError(
            f"{name} is an integer uncertain variable, but the set must be a polyhedron. "
            "Make it continuous."
        )
    elif not variable.is_integer():
        raise InputError(f"{name} has a domain with gaps. Make it an integer or a real interval.")


def _bounds(component: Any) -> tuple[float, float]:
    try:
        lower, upper = component.lb, component.ub
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"The bounds of {component.name} cannot be evaluated: {error}") from error
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _rows_of(constraint: Any, variables: _Variables) -> Iterator[Row]:
    lower, upper = _bounds(constraint)
    terms = variables.terms(constraint.body, f"Constraint {constraint.name}")
    for sign, bound in [(1, lower)] if lower == upper else [(1, lower), (-1, upper)]:
        if math.isfinite(bound):
            # 0.1 + 0.2 = 0.3 must not leave a constant behind, which scaling would blow up.
            cancels = math.isclose(terms[CONSTANT], bound, rel_tol=1e-14)
            moved = terms | {CONSTANT: 0.0 if cancels else terms[CONSTANT] - bound}
            yield {place: sign * value for place, value in moved.items()}, lower == upper


def _stage_of(constraint: Any, variables: _Variables, must_hold: bool) -> Role:
    """Whom a constraint binds. Fixed variables count, so that fixing one never changes that."""
    present = list(identify_variables(constraint.expr))
    decisions = [each for each in present if variables.role[each] is not Role.UNCERTAIN]
    if must_hold or any(
        variables.role[each] is Role.RECOURSE and not each.fixed for each in present
    ):
        return Role.RECOURSE
    if len(decisions) == len(present):
        return Role.FIRST_STAGE
    if not decisions:
        return Role.UNCERTAIN
    raise InputError(
        f"Constraint {constraint.name} ties uncertain variables to {decisions[0].name} and has no "
        "free recourse variable. If the decision must meet it in every scenario, list it in "
        "must_hold. If it shapes the uncertainty set, it is not separable: state the set on "
        "uncertain variables and Params alone, and multiply them by the decision where they "
        "are used, as in swing * g * (1 - w / 2)."
    )


def _problem(objective: Any, variables: _Variables, first: list[Row], second: list[Row]) -> Problem:
    sign = 1.0 if objective.is_minimizing() else -1.0
    terms = variables.terms(objective.expr, f"Objective {objective.name}")
    exposed = {place: -sign * value for place, value in terms.items() if place[0]}
    # One more recourse column bears the part of the objective that ξ multiplies.
    columns = _columns(variables.decided, spare=bool(exposed))
    cost = np.zeros(len(columns.names))
    for (factor, column), value in terms.items():
        if not factor:
            cost[column] = sign * value
    if exposed:
        cost[-1] = 1.0
        second = [*second, (exposed | {(0, len(cost) - 1): 1.0}, False)]
    return Problem(
        columns=columns,
        first_stage=1 + len(variables.free[Role.FIRST_STAGE]),
        rows=_stack(first + second, len(cost)),
        second_stage=np.arange(len(first) + len(second)) >= len(first),
        cost=cost,
        cost_unit=sign,
    )


def _columns(variables: list, spare: bool = False) -> Columns:
    described = [("", 1.0, 1.0, True)]
    for variable in variables:
        lower, upper = _bounds(variable)
        if not lower <= upper:
            raise InputError(
                f"{variable.name} has the bounds {lower:g} and {upper:g}, which leave it no value."
            )
        described.append((variable.name, lower, upper, variable.is_integer()))
    names, lowers, uppers, integer = zip(
        *described, *[("", -math.inf, math.inf, False)] * spare, strict=True
    )
    low, high, whole = np.array(lowers, float), np.array(uppers, float), np.array(integer)
    low[whole], high[whole] = np.ceil(low[whole] - 1e-9), np.floor(high[whole] + 1e-9)
    return Columns(names, low, high, whole, np.ones(len(names)))


def _stack(rows: list[Row], width: int) -> Rows:
    places = [(at, *place) for at, (terms, _) in enumerate(rows) for place in terms]
    row, factor, column = np.array(places, dtype=np.intp).reshape(-1, 3).T
    values = np.array([value for terms, _ in rows for value in terms.values()], dtype=float)
    return Rows(row, factor, column, values, np.array([equal for _, equal in rows], bool), width)
