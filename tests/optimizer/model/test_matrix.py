"""The compiled arrays are the Pyomo model: Pyomo's own HiGHS interface finds the same optimum."""

import numpy as np
import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import Constraint, Var

from optimizer.model.data import first_stage_data
from optimizer.model.first_stage import build_first_stage
from optimizer.model.matrix import Matrix
from optimizer.model.recourse import build_recourse
from optimizer.model.situation import Situation
from optimizer.recourse.stage import Scenario, SecondStage
from optimizer.search.highs import Solver
from tests.optimizer.tiny import random_plant, random_site


def assert_same_optimum(model, given):
    matrix, solver = Matrix(model), Solver(mip_rel_gap=0.0)
    solver.load(matrix.fill(given), matrix.integer)
    solver.solve_or_fail("the model")
    for symbol in model.given.component_objects(Var):
        axes = symbol.index_set().subsets() if symbol.is_indexed() else ()
        values = np.broadcast_to(given[symbol.local_name], [len(axis) for axis in axes])
        for element, value in zip(symbol.values(), values.ravel(), strict=True):
            element.fix(min(float(value), 1e6))
    result = Highs().solve(model, rel_gap=0, threads=1)
    assert solver.objective == pytest.approx(result.incumbent_objective, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_first_stage_compiles_to_the_same_model(seed):
    """The energy bill stands in for the second stage."""
    plant, state, outlook = random_plant(seed, 4)
    situation = Situation(plant, state, outlook, np.full((len(plant.equipment), len(outlook)), 0.8))
    model = build_first_stage(plant, situation.shape)
    bill = sum(price * model.load_kwh[h] for h, price in enumerate(outlook.price.tolist()))
    model.bill = Constraint(expr=model.psi >= bill)
    assert_same_optimum(model, first_stage_data(situation, model.time.compiled()))


@pytest.mark.parametrize("seed", range(6))
def test_the_second_stage_compiles_to_the_same_model(seed):
    plant, state, outlook, load_kwh, peak_kw = random_site(seed, 4)
    model = build_recourse(plant, 4, len(peak_kw))
    model.fixed_load = Constraint(model.hours, rule=lambda m, h: m.load_kwh[h] == load_kwh[h])
    model.fixed_peak = Constraint(
        model.charges, model.periods, rule=lambda m, *k: m.peak_kw[k] == peak_kw[k]
    )
    scenario = Scenario((0, 1, 0, 1), (1, 0, -1, 0))
    assert_same_optimum(model, SecondStage.of(plant, state, outlook).given(scenario))
