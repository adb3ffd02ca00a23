import tomllib

import pytest

from petri.errors import InputError
from sim.calendar.prepare import prepare
from sim.inputs.case.load import case_as_toml, make_case
from tests.batches import STATES, order, oven_case

CHANGE = "workshops.oven.changeover_minutes"


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({CHANGE: "{a={c=1}}"}, 'names "c", which is not an option of oven'),
        ({CHANGE: "{a={a=5}}"}, "a.a is 5, but to stay on an option is no change"),
        ({CHANGE: "{a={b=-1}}"}, "a.b is -1, but must be from 0 to 10,080"),
        ({CHANGE: "soon"}, "must be a number from 0 to 10,080, or a table"),
        ({CHANGE: True}, "must be a number from 0 to 10,080, or a table"),
        ({"workshops.oven.warm_up_kw": 3}, "warm_up_minutes is 0"),
        ({"products.loaf.max_late_hours": 3}, "late_cost_per_hour is not"),
        ({"orders.o": order(1, 5, max_late_hours=3)}, "late_cost_per_hour is not"),
        ({"state.warm": "ovn"}, "not a workshop. Did you mean oven?"),
        ({"state.set_up_for.oven": "c"}, "not an option of oven"),
        ({"state.set_up_for.oven": "b", "state.minutes_left.a": 5}, "but a is at work there"),
        ({"state.minutes_left.a": 241}, "a whole part takes 240 minutes"),
        ({"state.minutes_left.a": 5, "state.running.b": 1}, "runs one option at a time"),
        ({"state.minutes_left.a": 5, "equipment.a.continuous": True}, "holds no part"),
    ],
)
def test_a_faulty_key_is_named(settings, said):
    with pytest.raises(InputError) as refusal:
        oven_case(settings)
    assert said in str(refusal.value)
    assert "faults" not in str(refusal.value)


def test_an_option_may_not_have_the_name_of_a_column_of_states():
    job = {"workshop": "oven", "gives": "done", "parts_per_hour": 1}
    with pytest.raises(InputError, match="would be taken for the column oven_state"):
        oven_case(oven=STATES, equipment={"Oven state": job})


@pytest.mark.parametrize(("minutes", "back_h"), [(30, 0.5), ({"a": {"b": 30}}, 0)])
def test_changeovers_are_one_number_or_a_table_and_survive_saving(minutes, back_h):
    case = oven_case({CHANGE: minutes})
    assert make_case(tomllib.loads(case_as_toml(case))) == case
    pairs = [(None, "b"), ("b", "b"), ("a", "b"), ("b", "a")]
    assert [case.workshops["oven"].changeover_hours(*p) for p in pairs] == [0, 0, 0.5, back_h]


@pytest.mark.parametrize(("rate", "is_told"), [(0.33, True), (1 / 3, False), (0.3, False)])
def test_a_rounded_rate_that_costs_a_further_hour_is_told(rate, is_told):
    notices = prepare(oven_case({"equipment.a.parts_per_hour": rate}), 4).notices
    assert any("holds its workshop for 4 hours. For 3 h" in text for text in notices) == is_told


def test_a_sheet_keeps_the_closing_of_a_late_order():
    late = {"late_cost_per_hour": 1, "max_late_hours": 10}
    case = oven_case(orders={"soon": order(4, 2, **late), "far": order(8, 16, **late)})
    outlook = prepare(case, 4).closed().outlook
    terms = [
        (o.name, o.required, o.due, o.closes) for o in (*outlook.orders, *outlook.later.orders)
    ]
    assert terms == [("soon", 4, 2, 12), ("far", 2, 4, 26), ("soon", 4, -2, 8), ("far", 8, 12, 22)]
