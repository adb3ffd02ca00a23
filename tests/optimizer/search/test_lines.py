"""A large plant's lines take turns in a dive."""

import numpy as np

from experiments.bench.random_plants import random_plant
from experiments.bench.scaling import multiplied
from experiments.cases import load_case
from optimizer.model.layout import Layout
from optimizer.planner import Planner
from sim.calendar.prepare import prepare


def test_lines_that_take_turns_give_a_whole_plan_within_the_joint_plans_bounds(monkeypatch):
    site = {"pv.peak_kw": 20, "battery.capacity_kwh": 40, "battery.power_kw": 20}
    case = multiplied(load_case(random_plant(2), site | {"regulation.sd_kw": 0}), 3)
    inputs = prepare(case, 1)
    known = inputs.opening, inputs.known_at(0, far=True)
    joint = Planner(case, 0).plan(*known)
    monkeypatch.setattr(Layout, "is_large", True)
    in_turns = Planner(case, 0).plan(*known)
    assert in_turns.upper_bound + in_turns.unbooked >= joint.lower_bound + joint.unbooked - 1e-4
    assert not in_turns.solution.shortfall
    for name, stock in in_turns.solution.stock.items():
        assert np.all((stock >= 0) & (stock <= (case.buffers[name].capacity or np.inf)))
