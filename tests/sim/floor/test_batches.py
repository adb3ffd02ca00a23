"""Long jobs, states, changeovers, waits and late orders on the floor, against hand calculations."""

import pytest

from optimizer.plant.records import WARM, Commitment, Heat
from petri.errors import InputError
from sim.calendar.prepare import prepare
from sim.ledger import Totals
from sim.policies.base import Policy, expected_load_kwh
from tests.batches import STATES, melt_case, minutes_of, order, oven_case, replayed
from tests.plants import simulate


def loads(hours):
    return pytest.approx([hour.output.load_kwh for hour in hours], abs=1e-5)


def lost(hours, cause):
    stops = [stop for hour in hours for stop in hour.output.stoppages if stop.cause == cause]
    return round(60 * sum(stop.end_h - stop.start_h for stop in stops), 2)


def test_jobs_of_80_minutes_start_back_to_back():
    hours = replayed(oven_case(minutes=80), a="1 1 1 idle -")
    assert minutes_of(hours, "a.start") == [0, 80, 160]
    assert [hour.closing.stock["done"] for hour in hours] == [0, 1, 2, 3, 3]
    assert loads(hours) == [11, 11, 11, 11, 0]


@pytest.mark.parametrize("length", [3, 12, 100])
def test_a_job_of_whole_hours_ends_in_its_last_and_the_next_starts_after_it(length):
    hours = replayed(oven_case(minutes=60 * length), a="on " * length)
    assert minutes_of(hours, "a.start") == [0]
    assert hours[-1].closing.stock["done"] == 1
    assert not hours[-1].closing.in_process


@pytest.mark.parametrize("ids", [False, True])
def test_a_job_holds_its_workshop(ids):
    own = {"start": "s", "working": "w", "finish": "f"}
    case = oven_case({"equipment.a.ids": own} if ids else None, minutes=150)
    hours = replayed(case, a="1", b="- on on - - -")
    assert minutes_of(hours, "b.start") == [150]
    assert lost(hours, "waiting") == 90


def test_the_options_of_a_workshop_with_a_long_job_share_a_place():
    places = [{p.id for p in oven_case(minutes=m).net.places} for m in (61, 60)]
    assert places[0] - places[1] == {"oven.vacant"}
    assert places[1] - places[0] == {"a.free", "b.free"}


def test_a_running_job_is_on_whatever_it_is_told_and_past_its_shift():
    settings = {"equipment.a.startup_kwh": 5, "shifts.day.hours": "00:00-01:30"}
    hours = replayed(oven_case(settings, minutes=150), a="1 - - -")
    assert [hour.closing.run_hours for hour in hours] == [{"a": 1}, {"a": 2}, {"a": 3}, {}]
    assert loads(hours) == [16, 11, 6, 0]


def test_a_blocked_job_holds_the_workshop_but_is_not_on():
    settings = {"buffers.done": {"capacity": 1, "stock": 1}}
    hours = replayed(oven_case(settings, minutes=120), a="1", b="- - - 1")
    assert [set(hour.output.on) for hour in hours] == [{"a"}, {"a"}, set(), {"b"}]
    assert minutes_of(hours, "b.start") == []


def test_states_follow_one_another_and_draw_in_their_minutes():
    case = oven_case({"grid.meter_minutes": 30}, minutes=60, oven=STATES)
    hours = replayed(case, a="- - 1 - - - - -", oven_state="warm-up - on standby - - - warm-up")
    phases = "warming warming warm warm stopping resting resting warming"
    assert [hour.output.heat["oven"].phase for hour in hours] == phases.split()
    assert [hour.closing.heat["oven"] for hour in hours[:2]] == [Heat("warming", 1), WARM]
    halves = [kwh for hour in hours for kwh in hour.output.interval_load_kwh]
    assert halves == pytest.approx([0, 4, 4, 4, 5.5, 5.5, 1.5, 1.5, 1, 0, 0, 0, 0, 0, 0, 4])


class AlwaysA(Policy):
    warm = frozenset()

    def commit(self, state, outlook):
        return Commitment({"a": 1}, warm=self.warm)


def test_a_policy_that_knows_no_states_waits_for_the_warm_up():
    hours = simulate(oven_case(minutes=60, oven=STATES), AlwaysA, 4)
    assert [dict(hour.output.on) for hour in hours] == [{}, {}, {"a": 1}, {"a": 1}]


def test_a_policy_that_warms_an_unknown_workshop_is_told_so():
    misspelt = type("Misspelt", (AlwaysA,), {"warm": frozenset({"ovn"})})
    with pytest.raises(InputError, match=r"'ovn'.*Did you mean oven"):
        simulate(oven_case(), misspelt, 1)


def test_a_broken_machine_draws_its_own_power_in_place_of_the_idle_power():
    failing = {"mtbf_hours": 2, "mttr_hours": 0.7, "broken_kw": 4}
    settings = {f"equipment.a.{key}": value for key, value in failing.items()}
    hours = replayed(oven_case(settings | {"world.random": True}), a="on " * 24)
    broken_h = lost(hours, "broken") / 60
    assert broken_h > 2
    total_kwh = sum(hour.output.load_kwh for hour in hours)
    assert total_kwh == pytest.approx(11 * (24 - broken_h) + 4 * broken_h, abs=0.01)


def test_a_changeover_depends_on_the_pair_and_runs_by_the_clock():
    case = oven_case(minutes=15, oven={"changeover_minutes": {"a": {"b": 90}}})
    hours = replayed(case, a="1 - - - 1", b="- - idle on")
    assert minutes_of(hours, "a.start") == [0, 240]
    assert minutes_of(hours, "b.start") == [210, 225]
    assert [hour.closing.set_up_for["oven"] for hour in hours] == list("aabba")
    assert hours[2].closing.changeover_hours == {"oven": 0.5}
    assert lost(hours, "changeover") == 90
    assert loads(hours) == [3.5, 0, 1, 6, 3.5]


def test_a_changeover_begins_when_the_held_job_ends():
    hours = replayed(oven_case(minutes=80, oven={"changeover_minutes": 25}), a="1", b="- 1 - -")
    assert minutes_of(hours, "b.start") == [105]


def test_the_expected_load_has_the_spans_of_jobs_and_the_states():
    case = oven_case(minutes=80, oven=STATES | {"changeover_minutes": 30})
    told = [{"a": 1}] * 4 + [{}, {"b": 1}, {}, {}]
    inputs, third = prepare(case, 8), 10 / 3
    load_kwh = expected_load_kwh(case, inputs.opening, inputs.outlook, [*map(Commitment, told)])
    # While it does not work, it draws 3 kW to stay warm, in place of 1 kW idle.
    resting = [0, 0, 0, 0, 2 / 3, 1, 1 / 3, 0]
    assert load_kwh - resting == pytest.approx([4, 8, 11, 11, 1 + 2 * third, 6, 1 + 2.5 * third, 1])


def test_a_transfer_delays_a_part_which_is_valued_but_not_in_stock():
    hours = replayed(melt_case(transfer_minutes=70, value=7), furnace="1", caster="- on on on")
    assert minutes_of(hours, "caster.start") == [130]
    assert hours[0].closing.stock["hot"] == 0
    assert hours[1].closing.in_transfer == {"hot": ((0.166667, 1),)}
    assert hours[0].stock_change == pytest.approx(7)


def test_parts_wait_in_transfer_for_room_and_age_there():
    case = melt_case(transfer_minutes=30, capacity=1, max_wait_minutes=150)
    hours = replayed(case, furnace="1 1 1", caster="- - - 1 - - -")
    # The second heat reaches the full buffer at 2:30, and takes the one place on the way.
    assert hours[2].closing.in_transfer == {"hot": ((0, 1),)}
    assert hours[2].closing.in_process == {"furnace": 0}
    assert minutes_of(hours, "hot.arrive") == [90, 180, 300]
    assert minutes_of(hours, "hot.spoil") == [300, 360]


@pytest.mark.parametrize(
    ("wait", "caster", "spoiled"),
    [(0, "- - 1 -", 0), (0, "- - - 1", 1), (60, "- - - 1", 0), (59.9, "- - - 1", 1)],
)
def test_a_part_can_be_taken_until_the_very_end_of_its_wait(wait, caster, spoiled):
    case = melt_case(transfer_minutes=60, max_wait_minutes=wait)
    hours = replayed(case, furnace="1", caster=caster)
    assert (hours[1].closing.stock["hot"], hours[1].closing.waited) == (1, {"hot": ((0, 1),)})
    assert Totals.of(hours).parts_spoiled == spoiled == 1 - hours[-1].closing.stock["done"]


def test_the_oldest_part_is_taken_first_and_opening_stock_is_fresh():
    hours = replayed(melt_case(stock=2, max_wait_minutes=150), furnace="1", caster="- - 1 -")
    assert hours[1].closing.waited == {"hot": ((2, 2), (1, 1))}
    assert minutes_of(hours, "hot.spoil") == [150, 210]


def test_a_part_that_can_be_shipped_does_not_spoil():
    settings = {"buffers.done.max_wait_minutes": 0, "products.loaf.max_per_day": 3}
    totals = Totals.of(replayed(oven_case(settings, minutes=15), a="4 -"))
    assert (totals.shipped["loaf"], totals.parts_spoiled) == (3, 1)


def test_a_late_order_costs_each_hour_and_is_short_when_it_closes():
    terms = {"late_cost_per_hour": 7, "max_late_hours": 3}
    orders = {"o": order(5, 2, **terms)}
    case = oven_case({"products.loaf.shortfall_cost": 50}, minutes=60, orders=orders)
    hours = replayed(case, a="1 - 1 - 1 1")
    assert [hour.cost["late"] for hour in hours] == [0, 0, 28, 21, 21, 0]
    totals = Totals.of(hours)
    assert (totals.cost["shortfall"], totals.shipped["loaf"], totals.parts_late) == (100, 3, 2)
    assert (totals.orders_due, totals.orders_met, totals.orders_late) == (1, 0, 0)


def test_an_order_may_be_overdue_at_the_start():
    settings = {"products.loaf.late_cost_per_hour": 2, "products.loaf.max_late_hours": 4}
    case = oven_case(settings, minutes=60, orders={"old": order(2, -30)})
    (old,) = prepare(case, 5).outlook.orders
    assert (old.opens, old.due, old.closes) == (-31, -30, 4)
    hours = replayed(case, a="1 1 1 - -")
    assert [hour.cost["late"] for hour in hours] == [4, 2, 0, 0, 0]
    assert [hour.closing.shipped.get("old") for hour in hours] == [1, 2, 2, None, None]
    assert (Totals.of(hours).orders_met, Totals.of(hours).orders_late) == (0, 1)


def test_past_its_due_time_an_order_takes_only_what_it_requires():
    sold = {"order_per_day": 1, "max_per_day": 9, "late_cost_per_hour": 1}
    settings = {f"products.loaf.{key}": value for key, value in sold.items()}
    hours = replayed(oven_case(settings, minutes=5), a="- " * 24 + "12")
    delivered = {order.name: parts for order, parts in hours[-1].output.delivered.items()}
    assert delivered == {"loaf 2025-06-02": 1, "loaf 2025-06-03": 9}


def test_a_run_can_open_with_a_job_in_process():
    case = oven_case({"state.minutes_left.a": 90}, oven=STATES | {"changeover_minutes": 10})
    opening = prepare(case, 3).opening
    assert (opening.heat, opening.set_up_for) == ({"oven": WARM}, {"oven": "a"})
    assert (opening.in_process, opening.run_hours) == ({"a": 0.375}, {"a": 3})
    hours = replayed(case, b="- - 1")
    assert (minutes_of(hours, "a.finish"), minutes_of(hours, "b.start")) == ([90], [130])
    assert loads(hours) == [11, 11 / 2 + 3 / 2, 11 * 5 / 6 + 3 / 6]
