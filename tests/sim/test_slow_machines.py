import pytest

from sim.ledger import Totals
from tests.plants import simulate, small_case


@pytest.mark.parametrize(("rate", "order"), [(1.5, 30), (0.5, 9), (0.25, 4), (7.5, 150)])
def test_an_order_within_capacity_is_met_when_cycles_do_not_fill_the_hour(rate, order):
    # Two machines in series finish 24·rate − 1 parts in a day: 35, 11, 5 and 179.
    rates = {f"equipment.{name}.parts_per_hour": rate for name in ("saw", "drill")}
    case = small_case(rates | {"products.part.order_per_day": order, "products.part.price": 50})
    assert Totals.of(simulate(case, "ddccg")).shipped["part"] == order


def test_the_rule_builds_ahead_of_an_order_that_opens_late():
    # Its three hours make 18 parts at most, so the other 12 must be waiting in the buffer.
    late = {
        "product": "part",
        "quantity": 30,
        "earliest": "2025-06-02T09:00",
        "due": "2025-06-02T12:00",
    }
    case = small_case(
        {"products.part.order_per_day": 0, "buffers.done.capacity": 40}, orders={"late": late}
    )
    assert Totals.of(simulate(case, "rule", hours=12)).shipped["part"] == 30
