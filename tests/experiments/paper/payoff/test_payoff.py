"""The map: its plants, its shared plans, and its verdicts."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from experiments.cases import load_case
from experiments.paper.payoff import gains, runs
from experiments.paper.payoff.grid import WRONG, Plant, case_of, cells
from optimizer.planner import Planner
from sim.calendar.prepare import prepare
from sim.ledger import Totals
from sim.loop import closed_loop
from sim.policies.optimising import Ddccg
from sim.world import World
from tests.plants import small_case


def test_a_plant_of_the_map_has_the_strengths_that_it_is_named_for():
    case = case_of(load_case("engine-line"), Plant(0.25, 0.5, 2, 4))
    [combination] = case.combinations.values()
    assert (combination.yield_loss, case.regulation.draw_coefficient) == (0.25, 0.5)
    assert [s.ratio for s in case.product_structure.states.values()] == approx([0.18, 0.1, 0.04])
    assert (case.equipment["mill"].yield_floor, case.equipment["mill"].yield_top) == (0.91, 0.99)
    assert (case.world.pv_error_sd, case.regulation.sd_kw[0]) == approx((0.6, 14.8))


def test_the_wrong_planner_keeps_its_belief_and_the_baseline_has_the_true_history():
    wrong = [cell for cell in cells("daily") if cell.idea.key == "k" and cell.planner == WRONG]
    assert [cell.side.belief.k for cell in wrong] == [0.5] * 4
    assert [cell.baseline.belief.k for cell in wrong] == [cell.truth.k for cell in wrong]


@pytest.mark.parametrize(("commitment", "hours_apart"), [("hourly", 1), ("daily", 4)])
def test_shared_plans_give_the_profits_of_plain_runs(monkeypatch, commitment, hours_apart):
    shaking = {"equipment": ["saw", "drill"], "affects": "drill", "yield_loss": 0.1}
    case = small_case(
        {"buffers.cut.stock": 8, "products.part.order_per_day": 500},
        start="2025-06-02T20:00",
        planner={"horizon_hours": 4, "look_ahead_days": 0, "gap": runs.DAILY_GAP},
        combinations={"shaking": shaking},
    )
    losses = {"same": 0.1, "again": 0.1, "worse": 0.7}
    worlds = {
        name: prepare(load_case(case, {"combinations.shaking.yield_loss": loss}), 4)
        for name, loss in losses.items()
    }
    with monkeypatch.context() as patch:
        plan, solved = Planner.plan, []
        patch.setattr(Planner, "plan", lambda *terms: solved.append(1) or plan(*terms))
        found = runs.replicate("ddccg", worlds["same"], worlds, commitment, 3, 0)
    assert len(solved) <= (1 if commitment == "daily" else 4 + 3)

    for name, loss in losses.items():
        settings = {"world.yield_losses.shaking": loss, "planner.replan_hours": hours_apart}
        inputs = prepare(load_case(case, settings), 4)
        inputs = replace(inputs, opening=runs.draw_opening(inputs, 3, 0))
        days = [World(inputs, 3, day) for day in range(runs.DAYS[commitment])]
        profits = [Totals.of(closed_loop(inputs, Ddccg(inputs.case), day)).profit for day in days]
        assert found[name]["profit"] == approx(sum(profits) / len(days))
    assert found["worse"]["profit"] < found["same"]["profit"]


def made_up(gains_by_strength):
    """Three replications at each strength, on a baseline of 1,000."""
    point = {"idea": "Yield", "commitment": "daily", "planner": "right", "plan_gap": 5}
    rows = [
        point | {"strength": strength, "profit": 1000 + gain, "baseline_profit": 1000}
        for strength, found in enumerate(gains_by_strength)
        for gain in found
    ]
    return gains.gains_table(pd.DataFrame(rows))


def test_a_gain_is_a_share_of_the_baselines_profit():
    """t(2) is 4.303, and the standard deviation is 10."""
    point, half = made_up([[10, 20, 30]]).iloc[0], 0.04303 / 3**0.5
    assert list(point[["gain", "ci_low", "ci_high", "plan_gap"]]) == approx(
        [0.02, 0.02 - half, 0.02 + half, 0.005], abs=1e-5
    )


NONE, PAYS, UNSURE = [-1, 0, 1], [19, 20, 21], [0, 20, 40]


@pytest.mark.parametrize(
    ("points", "pays_from", "verdict"),
    [
        ([NONE, UNSURE, PAYS, PAYS], 2, "earns 1% from 2"),
        ([NONE, PAYS, UNSURE], None, "earns 1% only at 1"),
        ([NONE, UNSURE], None, "is not shown to earn 1%"),
        ([NONE, [4, 5, 6]], None, "never earns 1%"),
    ],
)
def test_a_verdict_follows_the_intervals(points, pays_from, verdict):
    [found] = gains.findings(made_up(points))
    assert (found.pays_from, found.verdict) == (pays_from, verdict)
