import json

import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from experiments.cases import load_case
from experiments.paper import days as records
from experiments.paper import design
from experiments.paper.claims import HIGHER, LOWER, Verdict, claims, judge
from experiments.paper.payoff.grid import truths_by_side
from experiments.paper.results import Results
from experiments.statistics import paired_difference
from experiments.study.arm import Arm
from optimizer.planner import Planner
from optimizer.recourse.stage import SecondStage
from petriwatt.report.paper import floor_map
from sim.calendar.prepare import prepare
from sim.policies.optimising import Ddccg, NoDdu, Nominal
from tests.plants import small_case


@pytest.fixture(scope="module")
def engine_line():
    return load_case("engine-line")


@pytest.mark.parametrize(("size", "most"), [(design.QUICK, 1300), (design.FULL, 4000)])
def test_each_size_keeps_to_its_number_of_plans(engine_line, size, most):
    trials = design.trials(engine_line, size, 24)
    plans = sum(24 * t.replications + t.planned for t in trials if t.policy != "rule")
    # Whatever the spread of ratios, a planner sees the same states, so it plans only once.
    plans += (
        24
        * size.hourly
        * sum(
            len({truth._replace(spread=0) for truth in truths})
            for truths in truths_by_side("hourly").values()
        )
    )
    assert plans + size.daily * len(truths_by_side("daily")) <= most
    assert len({(t.policy, str(t.settings)) for t in trials}) == len(trials)


def test_the_floor_map_holds_every_option_once(engine_line):
    assert sorted(floor_map.floor_plan(engine_line).values()) == sorted(engine_line.options)


def test_an_outage_stops_its_own_route_alone(engine_line):
    trials = {trial.name: trial for trial in design.trials(engine_line, design.QUICK, 24)}
    case = load_case(engine_line, trials[design.outage_arm("rule", "cylinder-first")].settings)
    outage = case.world.outages["route"]
    assert (outage.after_hours, outage.hours) == (8, 8)
    assert set(outage.equipment) == {
        *("robot_a", "robot_b", "circular_grinder_3", "cnc_grinder_3", "crank_3", "piston_3")
    }


@pytest.mark.parametrize(
    ("gaps", "direction", "verdict"),
    [
        ([-5, -6, -7], LOWER, Verdict.REPRODUCED),
        ([-5, -6, -7], HIGHER, Verdict.NOT_REPRODUCED),
        ([-5, 6, -7], LOWER, Verdict.NOT_SIGNIFICANT),
        ([0, 0, 0], HIGHER, Verdict.NOT_REPRODUCED),
    ],
)
def test_a_verdict_follows_the_paired_interval(gaps, direction, verdict):
    assert judge(paired_difference(gaps, [0, 0, 0]), direction) == verdict


def made_up_claims(case, values):
    """The claims if every measure of an arm were `values[arm]` on three days, or else 100."""
    names = ("power_cost", "power_cost_net_of_stock", "main_products", "by_products", "profit")
    names += ("objective", "grid_sd_kw", "mismatch_kwh")
    trials = design.trials(case, design.Size(3, 3, 3, 3), 24)
    made_up = (
        ((trial.name, day), {"measures": dict.fromkeys(names, value), "days": []})
        for trial in trials
        for day, value in enumerate(values.get(trial.name, [100] * 3))
    )
    return claims(Results(trials, made_up), "CNY")


def test_a_claim_sets_our_ratio_beside_the_published_one(engine_line):
    found = made_up_claims(engine_line, {"ddccg": [89, 90, 91]})
    assert [claim.paper for claim in found if "%" in claim.paper][:3] == [
        "−11.4%",
        "−2.3%",
        "+11.1%",
    ]
    # t(2) is 4.303, so the half width is 4.303 / √3.
    assert (found[0].realised, found[0].verdict) == ("−10.0% (−12.5% to −7.5%)", "reproduced")


@pytest.mark.parametrize(
    ("rival", "verdict"),
    [
        ([100, 100, 100], Verdict.REPRODUCED),
        ([80, 95, 100], Verdict.NOT_SIGNIFICANT),
        ([80, 80, 80], Verdict.NOT_REPRODUCED),
    ],
)
def test_the_best_gamma_must_beat_every_other(engine_line, rival, verdict):
    found = made_up_claims(engine_line, {"ddccg": [89, 90, 91], design.gamma_arm(0.1): rival})
    assert next(claim for claim in found if "γ" in claim.claim).verdict == verdict


def test_resilience_compares_losses_and_not_profits(engine_line):
    down = {policy: design.outage_arm(policy, "cylinder-first") for policy in ("ddccg", "no-ddu")}
    profits = {"ddccg": [50] * 3, down["ddccg"]: [44, 45, 46], down["no-ddu"]: [80] * 3}
    claim = made_up_claims(engine_line, profits)[-1]
    assert claim.realised.startswith("−15 CNY")
    assert claim.verdict == Verdict.REPRODUCED


def energetic_inputs():
    regulation = {"cost_per_kwh": 0.2, "draw_coefficient": 0.1, "offset_kw": 2, "budget_hours": 2}
    case = small_case(
        {"planner.horizon_hours": 6},
        start="2025-06-02T02:00",
        pv={"peak_kw": 20, "budget_hours": 1},
        battery={"capacity_kwh": 10, "power_kw": 4, "wear_cost_per_kwh": 0.01},
        regulation=regulation | {"mean_kw": 10, "sd_kw": 1},
    )
    return prepare(case, 6).closed()


@pytest.mark.parametrize("policy", [Ddccg, NoDdu])
def test_the_recourse_behind_the_penalty_costs_what_the_oracle_said(policy):
    inputs = energetic_inputs()
    inputs = prepare(policy.as_believed(inputs.case), 6).closed()
    probe = Planner(inputs.case, 0).plan(inputs.opening, inputs.outlook).probes[-1]
    hours = records.recourse(inputs, probe)
    value = SecondStage.of(inputs.case, inputs.opening, inputs.outlook).charge_value
    spent = sum(hour.power_cost + hour.regulation_cost + hour.battery_cost for hour in hours)
    assert spent - value * (hours[-1].soc_kwh - inputs.opening.soc_kwh) == approx(probe.cost)


def test_a_plan_is_costed_on_the_forecast():
    flat = {"tariff": {"always": {"price": 0.2}}}
    case = small_case({"load.base_kw": 3, "products.part.order_per_day": 0}, prices=flat)
    found = records.planned(Arm("nominal", Nominal, {}, prepare(case, 4)))["measures"]
    # Whatever it makes for stock is worth what it cost, so only the base load is left.
    assert (found["power_cost_net_of_stock"], found["objective"]) == approx((2.4, 2.4))


def gaining_its_belief(policy, belief, worlds, commitment, seed, number):
    """In place of the map's runs: `ddccg` gains a tenth of the K that it believes."""
    gain = 100 * belief.case.regulation.draw_coefficient * (policy == "ddccg")
    return {
        name: {"profit": 1000 + number + gain, "plan_gap": 1, "fallbacks": 0} for name in worlds
    }


def test_the_command_writes_a_report_that_can_be_rebuilt(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.paper.payoff.runs.replicate", gaining_its_belief)
    monkeypatch.setattr("experiments.paper.days.PLANNED_GAP", 10)
    monkeypatch.setattr("petriwatt.report.page.as_svg", lambda figure, title: "<svg/>")
    brief = ("planner.horizon_hours=1", "planner.look_ahead_days=0", "planner.gap=10")
    words = ("paper", "--replications", 2, "--workers", 0, *(f"--set={key}" for key in brief))
    status, text, _ = cli(*words, "--out", tmp_path, "--json")
    assert status == 0
    summary, page = json.loads(text), (tmp_path / "report.html").read_text()
    assert len((tmp_path / "claims.md").read_text().splitlines()) == 2 + len(summary["claims"])
    costs = pd.read_csv(tmp_path / "hourly.csv").groupby(["arm", "replication"])["power_cost"].sum()
    table = pd.read_csv(tmp_path / "differences.csv").set_index(["arm", "baseline", "measure"])
    ends = table.loc[("ddccg", "rule", "power_cost"), ["ci_low", "ci_high"]]
    assert list(ends) == approx(
        stats.ttest_rel(costs["ddccg"], costs["rule"]).confidence_interval()
    )
    points = pd.read_csv(tmp_path / "map.csv").query(
        "idea == 'Regulation' and commitment == 'daily'"
    )
    found = {planner: list(1000.5 * gain) for planner, gain in points.groupby("planner")["gain"]}
    assert found == {"right": approx([0, 25, 50, 100]), "wrong": approx([50] * 4)}
    assert "earns 1% from 0.25" in page

    status, _, errors = cli(*words, "--out", tmp_path, "--seed", 1)
    assert (status, "different study" in errors) == (2, True)
    (tmp_path / "report.html").unlink()
    assert cli("report", tmp_path)[0] == 0
    assert (tmp_path / "report.html").read_text() == page


def test_a_key_that_the_experiments_vary_cannot_be_set(cli, tmp_path):
    status, _, errors = cli("paper", "--set", "planner.yield_ddu=false", "--out", tmp_path / "p")
    assert (status, "vary this key" in errors) == (2, True)
