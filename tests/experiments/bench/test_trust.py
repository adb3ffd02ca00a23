"""A few of the benchmark's plants."""

import pytest

from experiments.bench.mixed_plants import HOURS, mixed_plant
from experiments.bench.random_plants import random_plant
from experiments.bench.trust import judge
from experiments.cases import load_case
from optimizer.planner import Planner
from sim.calendar.prepare import prepare
from sim.ledger import Totals
from tests.plants import simulate


@pytest.mark.parametrize("seed", [2, 3, 7, 13])
def test_ddccg_meets_the_orders_that_a_rule_meets_and_keeps_up_with_both(seed):
    verdict = judge(random_plant(seed))
    assert verdict.orders_lost == 0
    assert verdict.lead > -0.002


@pytest.mark.parametrize("seed", [5003, 5008])
def test_so_it_does_on_plants_that_mix_every_feature(seed):
    verdict = judge(mixed_plant(seed), HOURS)
    assert verdict.orders_lost == 0
    assert verdict.lead > -0.002


def test_the_engine_line_in_whole_batches_plans_its_whole_order():
    """Nine stages each strand part of a batch, which the relaxation would have used."""
    line = load_case()
    case = load_case(line, {f"equipment.{option}.min_load": 1 for option in line.options})
    inputs = prepare(case, 1)
    plan = Planner(case, 0).plan(inputs.opening, inputs.known_at(0, far=True))
    assert not plan.solution.shortfall
    assert "milp" not in {iteration.phase for iteration in plan.iterations}


def test_a_first_hour_buys_no_peak_that_the_plain_rule_does_without():
    """Dives alone draw 229 kW in this plant's first hour."""
    inputs = prepare(random_plant(3084), 1)
    rule_kw = Totals.of(simulate(inputs.case, "rule", 96)).peak_kw
    plan = Planner(inputs.case, 0).plan(inputs.opening, inputs.known_at(0, far=True))
    assert plan.solution.load_kwh[0] <= rule_kw + 1e-6
