"""Small plants for tests, described as a user would describe them."""

from sim.calendar.prepare import prepare
from sim.inputs.case.load import make_case
from sim.loop import closed_loop
from sim.policies.base import Policy
from sim.policies.catalogue import make_policy
from sim.world import World


def small_case(settings=None, **tables):
    """Saw -> `cut` -> drill -> `done`, with 40 parts due each day. `tables` replace whole keys."""
    data = {
        "currency": "EUR",
        "timezone": "UTC",
        "start": "2025-06-02T00:00",
        "prices": {"tariff": {"night": {"price": 0.1, "hours": "22-06"}, "day": {"price": 0.3}}},
        "buffers": {"bars": {}, "cut": {"capacity": 20}, "done": {"capacity": 20}},
        "supplies": {"steel": {"buffer": "bars", "price": 1}},
        "workshops": {"sawing": {}, "drilling": {}},
        "equipment": {
            "saw": {"workshop": "sawing", "takes": "bars", "gives": "cut", **_MACHINE},
            "drill": {"workshop": "drilling", "takes": "cut", "gives": "done", **_MACHINE},
        },
        "products": {"part": {"buffer": "done", "price": 10, "order_per_day": 40}},
    }
    return make_case(data | tables, settings)


_MACHINE = {"parts_per_hour": 6, "kwh_per_part": 2, "idle_kw": 1}


def simulate(case, policy, hours=24, seed=0, **options):
    """The booked hours of a run. `policy` is a name, a class or an instance."""
    inputs = prepare(case, hours)
    world = World(inputs, seed)
    controller = policy if isinstance(policy, Policy) else make_policy(policy, case, world)
    return list(closed_loop(inputs, controller, world, **options))
