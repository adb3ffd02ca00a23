"""An agent's actions keep the plant's rules, and its observations say what they are named for."""

import numpy as np
import pytest
from pytest import approx

from experiments.cases import BUNDLED, load_case
from optimizer.plant.records import WARM, Heat, State
from petri.errors import InputError
from sim.agent.actions import Actions
from sim.agent.observations import Observations
from sim.agent.policy import AgentPolicy
from sim.calendar.prepare import prepare
from tests.batches import STATES, melt_case, order, oven_case
from tests.optimizer.tiny import pick
from tests.plants import simulate, small_case
from tests.sim.runs import random_line


class Wild(AgentPolicy):
    def __init__(self, case):
        super().__init__(case)
        self.rng, self.count = np.random.default_rng(0), len(Actions(case).names)

    def act(self, observation):
        assert np.isfinite(observation).all()
        return self.rng.choice([-np.inf, -1, 0, np.nan, 0.01, 0.5, 1, 7], self.count)


def random_oven(seed):
    """Jobs or small parts, with states, changeovers, shifts and limits in some mixture."""
    rng = np.random.default_rng(seed)
    oven = pick(rng, {}, STATES, {"standby_kw": 1}) | {"changeover_minutes": pick(rng, 0, 20, 100)}
    settings = {
        "equipment.a.min_run_hours": pick(rng, 1, 3),
        "equipment.a.max_hours_per_day": pick(rng, 24, 6),
        "equipment.b.parts_per_hour": pick(rng, 0.4, 7.5),
        "grid.meter_minutes": 15,
    }
    shifts = pick(rng, {}, {"day": {"hours": "02:30-19"}})
    return oven_case(settings, pick(rng, 80, 240, 10), oven, shifts=shifts)


@pytest.mark.parametrize(
    ("make", "plant"),
    [
        *((load_case, name) for name in BUNDLED),
        *((random_line, seed) for seed in range(6)),
        *((random_oven, seed) for seed in range(14)),
    ],
)
def test_any_action_keeps_the_rules(make, plant):
    case = make(plant)
    hours = simulate(case, Wild, 36)
    assert [breach for hour in hours for breach in hour.breaches] == []
    assert any(hour.output.started for hour in hours)


def decide(case, action, **state):
    return Actions(case).decide(action, State({}, **state), prepare(case, 1).known_at(0))


def test_an_action_that_is_allowed_is_followed_with_no_remark():
    """Halfway from the minimum load of 3 to the rate of 6; and 3 in 4 of the 8 still wanted."""
    sold = {"buffer": "cut", "price": 2, "max_per_day": 12}
    case = small_case({"products.offcut": sold}, battery={"capacity_kwh": 9, "power_kw": 4})
    assert Actions(case).names == ("run saw", "run drill", "sell offcut", "battery")
    commitment, *rest = decide(case, [0.5, -0.1, 0.5, -0.5], shipped={"offcut 2025-06-02": 4})
    assert (commitment.quotas, commitment.sales, *rest) == ({"saw": 4.5}, {"offcut": 6}, -2, {})


@pytest.mark.parametrize(
    ("hour", "action", "state", "quotas", "changes"),
    [
        (
            8,
            [0.2, 1, 0, 0],
            {},
            {"old_press": 20},
            {"run fast_press": "old_press has the workshop"},
        ),
        (3, [1, 0, 0, 0], {}, {}, {"run fast_press": "its workshop is closed"}),
        (20, [0, 0, 1, 0], {}, {}, {"run paint_line": "no time left for its minimum run"}),
        (
            *(8, [0, 0, -1, 0], {"run_hours": {"paint_line": 2}}, {"paint_line": 15}),
            {"run paint_line": "minimum run is not over"},
        ),
        (
            8,
            [3, np.nan, 0, 0],
            {},
            {"fast_press": 40},
            {"run fast_press": "3", "run old_press": "nan"},
        ),
    ],
)
def test_each_change_is_named(hour, action, state, quotas, changes):
    found = decide(load_case("starter", {"start": f"2025-06-02T{hour:02}:00"}), action, **state)
    assert found.commitment.quotas == quotas
    assert found.changes.keys() == changes.keys()
    assert all(words in found.changes[name] for name, words in changes.items())


@pytest.mark.parametrize(
    ("action", "state", "quotas", "warm", "reason"),
    [
        ([1, 0, 0], {"heat": {}}, {}, {"oven"}, "must warm up first"),
        ([0, 0, 1], {"heat": {"oven": Heat("resting", 1)}}, {}, set(), "may restart in 1 h"),
        ([0, 1, 0], {"in_process": {"a": 0.5}}, {"a": 0}, set(), "a has the workshop"),
        ([1, 0, 0], {"in_process": {"a": 0.5}}, {"a": 0}, set(), "last job takes 120 min more"),
        ([1, 0, 0], {"in_process": {"a": 0.125}}, {"a": 1}, set(), ""),
        ([0, 1, 0], {"set_up_for": {"oven": "a"}}, {"b": 4}, set(), "changeover takes 20 min"),
    ],
)
def test_an_oven_waits_for_its_heat_its_job_and_its_changeover(action, state, quotas, warm, reason):
    """A job of a takes 4 h. b makes 6 an hour, of which a changeover costs 2."""
    case = oven_case({"equipment.b.parts_per_hour": 6}, oven=STATES | {"changeover_minutes": 20})
    found = decide(case, action, **{"heat": {"oven": WARM}} | state)
    assert (found.commitment.quotas, found.commitment.warm) == (approx(quotas), warm)
    assert reason in " ".join(found.changes.values()) and bool(found.changes) == bool(reason)


@pytest.mark.parametrize("action", [[1], "on", None, [[1, 1]]])
def test_an_action_of_the_wrong_shape_is_refused(action):
    with pytest.raises(InputError, match="takes 2 numbers: run saw, run drill"):
        decide(small_case(), action)


def observed(case, state):
    seen = state, prepare(case, 1).known_at(0)
    observations = Observations(case)
    return dict(zip(observations.names(*seen), observations.of(*seen), strict=True))


def test_an_observation_is_as_worked_out_by_hand():
    """8 of the 24 hours have the peak price, so the mean is (8 · 0.32 + 16 · 0.19)/24 = 7/30."""
    state = State({"blanks": 30, "sheets": 80}, 10, shipped={"bracket 2025-06-02": 150})
    found = observed(load_case("starter", {"prices.tariff.peak.hours": "07-15"}), state)
    expected = {
        "stock blanks": 30 / 120,
        "stock sheets": 80 / (80 + 8 * 40),
        "charge": 10 / 40,
        "next owed bracket": 50 / (50 + 200),
        "next due bracket": 0.5,
        "price +7": (0.32 - 7 / 30) / 0.32,
        "open fast_press +5": 0,
        "open fast_press +6": 1,
    }
    assert {name: found[name] for name in expected} == approx(expected)


def test_an_observation_holds_heat_transfers_waits_and_late_orders():
    hot = {"capacity": 4, "transfer_minutes": 120, "max_wait_minutes": 60}
    late = order(3, -8, late_cost_per_hour=1)
    case = load_case(melt_case(**hot), {"workshops.melting": STATES, "orders.late": late})
    state = State(
        {"hot": 1},
        heat={"melting": Heat("warming", 1)},
        in_transfer={"hot": ((0.5, 1), (1.5, 3))},
        waited={"hot": ((0.75, 1),)},
    )
    found = observed(case, state)
    expected = {
        "warming melting": 1,
        "warm melting": 0,
        "phase left melting": 0.5,
        "in transfer hot": 4 / (4 + 4),
        "next arrival hot": 0.25,
        "waited hot": 0.75,
        "next owed loaf": 3 / (3 + 8),
    }
    assert {name: found[name] for name in expected} == approx(expected)
    assert found["next due loaf"] <= 0
