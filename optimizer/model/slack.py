"""A price on thin slack: the loss that is to be expected, if work is left for the last hours.

A stage has R hours of work left for some orders, and S hours in which to do it. A repair that
takes longer than S − R loses parts. Summed over the work, the expected loss in an hour is convex
in R. One more hour of work adds to it at the rate

    the worth of an hour's parts × failures an hour × P(S − R < repair ≤ S).

`optimizer.model.risks` works these rates out for a few pieces of R, and does the same for defects
that come too late to be made up, and for orders that turn out larger.
"""

from typing import Any

from pyomo.core import Constraint, NonNegativeReals, Set, Var

from optimizer.plant.stages import Stage, late_parts, stages
from petri.case.case import Plant

Model = Any
PIECES = 6


def exposures(plant: Plant) -> list[tuple[Stage, bool]]:
    """Each stage that can let an order down, and whether that is since the order may grow."""
    if not plant.planner.hedge:
        return []
    found = [(stage, False) for stage in stages(plant) if _is_fallible(plant, stage)]
    return found + [(stage, True) for stage in stages(plant) if plant.planner.demand_cv]


def _is_fallible(plant: Plant, stage: Stage) -> bool:
    names = (name for output in stage.outputs for name in output.rates)
    return any(plant.equipment[name].mtbf_hours or late_parts(plant, name, 1) for name in names)


def price_thin_slack(model: Model, plant: Plant, exposed: list[tuple[Stage, bool]]) -> None:
    """Work that is left beyond `safe_hours` fills the pieces of `thin`, the cheapest first."""
    given, row = model.given, {name: i for i, name in enumerate(plant.buffers)}
    work_h = {(e, o): h for e, (s, _) in enumerate(exposed) for o, h in enumerate(s.work_hours)}
    model.exposures = Set(initialize=range(len(exposed)))
    model.outputs = Set(dimen=2, initialize=list(work_h))
    model.pieces = Set(initialize=range(PIECES))
    pieces = (model.exposures, model.pieces, model.steps)
    given.safe_hours = Var(model.exposures, model.steps)
    given.is_wanted_by = Var(model.exposures, model.lanes, model.steps)
    given.other_work = Var(model.outputs, model.steps)
    given.piece_hours, given.piece_cost = Var(*pieces), Var(*pieces)
    model.thin = Var(*pieces, within=NonNegativeReals)
    # Where a stage makes several kinds of part, a surplus of one is no help for another.
    model.kinds = Set(dimen=2, initialize=[(e, o) for e, o in work_h if (e, 1) in work_h])
    model.work_left = Var(model.kinds, model.steps, within=NonNegativeReals)

    def left(e: int, o: int, t: int) -> Any:
        hours = work_h[e, o].tolist()
        ordered = sum(
            each * given.is_wanted_by[e, p, k, t] * model.untaken[p, k, t]
            for p, k in model.lanes
            if (each := hours[row[plant.products[p].buffer]])
        )
        done = sum(each * model.stock[b, t] for b, each in zip(row, hours, strict=True) if each)
        return ordered + given.other_work[e, o, t] - done

    def at_risk(m: Model, e: int, t: int) -> Any:
        kinds = [m.work_left[e, o, t] for each, o in m.kinds if each == e]
        thin = sum(m.thin[e, k, t] for k in m.pieces)
        return (sum(kinds) if kinds else left(e, 0, t)) - thin <= given.safe_hours[e, t]

    model.left_of_kind = Constraint(
        model.kinds, model.steps, rule=lambda m, *key: left(*key) <= m.work_left[key]
    )
    model.at_risk = Constraint(model.exposures, model.steps, rule=at_risk)
    model.piece = Constraint(*pieces, rule=lambda m, *key: m.thin[key] <= given.piece_hours[key])
    model.costs += [given.piece_cost[key] * thin for key, thin in model.thin.items()]
