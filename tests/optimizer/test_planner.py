"""DDCCG against brute force over every schedule and every vertex, on random tiny plants."""

from functools import cache

import numpy as np
import pytest

from optimizer.planner import Planner
from tests.optimizer import brute_force
from tests.optimizer.tiny import an_hour_later, random_plant, with_settings

SEEDS = range(16)
CLOSE = 2e-4


@cache
def problem(seed):
    hours = 4 if seed == 3 else 3
    plant, state, outlook = random_plant(seed, hours)
    return plant, state, outlook.window(0, hours)


@cache
def optimum(seed):
    return brute_force.optimum(*problem(seed))


def assert_is_certified(plan, plant, state, outlook, best):
    """The bounds enclose the optimum, and the schedule is allowed and as good as claimed."""
    assert plan.lower_bound - CLOSE <= best <= plan.upper_bound + CLOSE
    hours = plan.solution.schedule.commitments
    schedule = [set(hour.quotas) for hour in hours]
    assert schedule in brute_force.schedules(plant, state, outlook)
    quotas = {(o, h): parts for h, hour in enumerate(hours) for o, parts in hour.quotas.items()}
    every, zetas = brute_force.vertices(plant, len(outlook)), brute_force.zeta_table(plant)
    cost, _ = brute_force.schedule_cost(plant, state, outlook, schedule, every, zetas, quotas)
    assert cost <= plan.upper_bound + CLOSE


@pytest.mark.parametrize("method", ["fast", "textbook"])
@pytest.mark.parametrize("seed", SEEDS)
def test_ddccg_at_gap_zero_equals_brute_force(seed, method):
    plant, state, outlook = problem(seed)
    plan = Planner(with_settings(plant, method=method, gap=0.0), None).plan(state, outlook)
    assert plan.status == "optimal"
    assert plan.lower_bound == pytest.approx(optimum(seed), abs=CLOSE)
    assert plan.upper_bound == pytest.approx(optimum(seed), abs=CLOSE)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fast_bounds_enclose_the_optimum_without_branching(seed):
    plant, state, outlook = problem(seed)
    plan = Planner(plant, 0).plan(state, outlook)
    assert_is_certified(plan, plant, state, outlook, optimum(seed))
    for iteration in plan.iterations:
        assert iteration.lower_bound is None or iteration.lower_bound <= optimum(seed) + CLOSE
        assert iteration.upper_bound is None or iteration.upper_bound >= optimum(seed) - CLOSE


@pytest.mark.parametrize("seed", range(101, 108))
def test_the_bounds_of_a_warm_replan_enclose_its_optimum(seed):
    plant, state, outlook = random_plant(seed, 3)
    planner = Planner(plant, 0)
    first = planner.plan(state, outlook.window(0, 3))
    later = an_hour_later(state, outlook, first.solution), outlook.window(1, 3)
    best = brute_force.optimum(plant, *later)
    assert_is_certified(planner.plan(*later), plant, *later, best)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_no_sampled_scenario_in_the_set_costs_more_than_the_worst_case(seed):
    """The upper bound is the first stage's cost plus this worst case."""
    plant, state, outlook = problem(seed)
    solution = Planner(plant, 0).plan(state, outlook).solution
    rng, hours = np.random.default_rng(seed), len(outlook)

    def within(budget):
        shares = rng.dirichlet(np.full(hours, 0.4)) * budget * plant.planner.robust
        return shares.clip(0, 1)

    samples = [
        (within(plant.pv.budget_hours), within(plant.regulation.budget_hours) * signs)
        for signs in rng.choice([-1, 1], (30, hours))
    ]
    worst = (solution.worst_case.pv_low, solution.worst_case.swing)
    load = (solution.load_kwh, solution.peak_kw)
    *costs, attained = brute_force.energy_costs(plant, state, outlook, *load, [*samples, worst])
    assert max(costs) <= solution.worst_energy_cost + CLOSE
    assert attained == pytest.approx(solution.worst_energy_cost, abs=CLOSE)
