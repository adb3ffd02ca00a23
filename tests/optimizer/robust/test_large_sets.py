"""What serves large sets, on lot-sizing problems small enough to solve with every vertex."""

import itertools

import numpy as np
import pytest
from pyomo.repn import generate_standard_repn
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog

from experiments.bench.lot_sizing import lot_sizing, measure
from optimizer.recourse.worst_case import WorstCase
from optimizer.robust import solve_robust

STORES, BUDGET, SEED = 7, 2, 0


def brute_force(stock=None):
    """The optimum over columns (stock, ψ, moves for each demand), or the worst case of a stock."""
    m = lot_sizing(STORES, BUDGET, SEED)
    distance = np.array(generate_standard_repn(m.cost.expr).linear_coefs[STORES:])
    each = np.eye(STORES)
    inflow = np.array([each[j] - each[i] for i, j in m.move]).T
    demands = [20 * each[list(full)].sum(0) for full in itertools.combinations(m.stock, BUDGET)]
    copies = sparse.eye_array(len(demands))
    matrix = sparse.block_array(
        [
            [np.vstack([-each] * len(demands)), None, sparse.kron(copies, -inflow)],
            [None, -np.ones((len(demands), 1)), sparse.kron(copies, distance[None])],
        ]
    )
    moves = matrix.shape[1] - STORES - 1
    stocks = [(0, 20)] * STORES if stock is None else [(units, units) for units in stock]
    return linprog(
        np.r_[np.full(STORES, 10), 1, np.zeros(moves)],
        matrix,
        np.r_[-np.ravel(demands), np.zeros(len(demands))],
        bounds=stocks + [(0, None)] * (1 + moves),
    ).fun


def solve(**options):
    m = lot_sizing(STORES, BUDGET, SEED)
    return solve_robust(m, first_stage=m.stock, uncertain=m.demand, **options)


def assert_valid(result, optimum):
    for step in (*result.iterations, result):
        assert step.lower_bound is None or step.lower_bound <= optimum + 1e-6
        assert step.upper_bound is None or step.upper_bound >= optimum - 1e-6
    if result.decision:
        assert brute_force(result.decision.values()) <= result.objective + 1e-6


@pytest.mark.parametrize("options", [{}, {"time_limit_s": 1e6}])
def test_corners_are_priced_where_the_level_test_is_slow(options, level_tests_never_end):
    result = solve(**options)
    assert (result.status, result.objective) == ("optimal", approx(brute_force()))
    assert_valid(result, brute_force())


def test_a_local_search_that_finds_nothing_costs_only_time(level_tests_never_end, monkeypatch):
    monkeypatch.setattr(
        "optimizer.robust.local_search.LocalSearch.bad_case",
        lambda _, recourse, suspects, enough: WorstCase(suspects[0], recourse.cost_at(suspects[0])),
    )
    assert solve(time_limit_s=1e6).objective == approx(brute_force())


def test_with_no_proof_local_search_gives_one_bound_and_an_affine_response_the_other(no_proof_ends):
    result = solve(time_limit_s=1e6)
    assert (result.status, result.lower_bound) == ("feasible", approx(brute_force()))
    assert_valid(result, brute_force())
    assert solve(gap=1.01 * result.gap).status == "optimal"


def test_a_model_too_large_for_an_affine_response_claims_no_upper_bound(no_proof_ends, monkeypatch):
    monkeypatch.setattr("optimizer.robust.affine.MOST_COEFFICIENTS", 100)
    result = solve(time_limit_s=1e6)
    assert (result.status, result.upper_bound, result.decision) == ("no_solution", None, {})


def test_bounds_stay_valid_in_whichever_phase_time_runs_out(level_tests_never_end, monkeypatch):
    statuses, optimum = set(), brute_force()
    for limit_s in (10, 40, 70, 100, 150, 250, 10_000):
        ticks = itertools.count()
        monkeypatch.setattr(
            "optimizer.search.ccg.Search.seconds", property(lambda _, t=ticks: next(t))
        )
        result = solve(time_limit_s=limit_s)
        statuses.add(result.status)
        assert_valid(result, optimum)
    assert statuses == {"no_solution", "feasible", "optimal"}


def test_the_benchmark_gives_a_run_without_a_decision_a_full_gap():
    solved, cut_short = (
        [row.value for row in measure(limit_s, seeds=[0], small=(4, 1), large=(5, 2))][::2]
        for limit_s in (1e6, 1e-9)
    )
    assert solved[0] == 0 and solved[1] <= 10
    assert cut_short == [100, 100]
