"""The one wrapper: its outcomes, and its manners in a process that also calls HiGHS."""

import highspy
import pytest

import petriwatt
from optimizer.search.highs import Outcome, Solver, SolverFailure


@pytest.fixture
def solve_on_two_threads():
    def solve():
        theirs = highspy.Highs()
        theirs.silent()
        theirs.setOptionValue("threads", 2)
        theirs.addVar(0, 1)
        theirs.run()
        return theirs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    yield solve
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("policy", ["rule", "ddccg"])
def test_a_users_solves_on_two_threads_and_ours_leave_each_other_alone(
    solve_on_two_threads, policy
):
    def day():
        return petriwatt.run("starter", policy=policy, progress=lambda *_: between.append(solve()))

    between, solve = [], lambda: True
    alone = day()
    solve = solve_on_two_threads
    assert solve()
    beside = day()
    assert all(between)
    assert beside.hourly.equals(alone.hourly)
    assert beside.summary["plans"]["fallbacks"] == 0


@pytest.mark.parametrize(
    ("cost", "most", "outcome"),
    [(1, 5, Outcome.SOLVED), (1, -1, Outcome.INFEASIBLE), (-1, float("inf"), Outcome.UNBOUNDED)],
)
def test_values_are_given_only_with_a_solution(cost, most, outcome):
    solver = Solver()
    solver.add_row({solver.add_column(cost): 1}, most=most)
    assert solver.solve() == outcome
    if outcome == Outcome.SOLVED:
        assert solver.values.tolist() == [0]
    else:
        with pytest.raises(SolverFailure):
            _ = solver.values


def test_the_rule_does_not_go_on_with_routes_that_were_never_solved(monkeypatch):
    monkeypatch.setattr(Solver, "solve", lambda *_: Outcome.FAILED)
    with pytest.raises(SolverFailure, match="the rule's routes"):
        petriwatt.run("starter", policy="rule", hours=1)


@pytest.mark.parametrize(("integer", "limit_s"), [(True, 5), (False, 5 + 100)])
def test_only_an_lps_time_limit_counts_the_solvers_earlier_runs(integer, limit_s, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 100.0)
    solver = Solver()
    solver.add_column(cost=1, most=1, integer=integer)
    solver.solve(seconds=5)
    assert solver._highs.getOptionValue("time_limit")[1] == limit_s
