"""A one-press shop whose best day can be worked out by hand, planned and simulated."""

from datetime import datetime, timedelta

from optimizer.planner import Planner
from sim.calendar.prepare import prepare
from sim.inputs.case.load import change_case, make_case
from sim.ledger import Totals
from tests.plants import simulate

PRESS = {"workshop": "pressing", "parts_per_hour": 10, "kwh_per_part": 1}
LOSSLESS = {"capacity_kwh": 20, "power_kw": 10, "charge_efficiency": 1, "discharge_efficiency": 1}


def shop(prices=(), settings=None, start="2025-06-02T00:00", due_hours=6, quantity=20):
    """Ten parts an hour, each of 1 kWh and 1 EUR of steel, for an order at 10 EUR a part.

    `prices` are those of the first hours; all others cost 1 EUR a kWh. A part that is left over
    is worth nothing.
    """
    first = datetime.fromisoformat(start)
    hours = [(first.hour + ahead) % 24 for ahead in range(len(prices))]
    tariff = {
        f"from {hour}": {"price": price, "hours": f"{hour}-{hour + 1}"}
        for hour, price in zip(hours, prices, strict=True)
    }
    due = first + timedelta(hours=due_hours)
    data = {
        "currency": "EUR",
        "timezone": "UTC",
        "start": start,
        "prices": {"tariff": tariff | ({"other": {"price": 1}} if len(tariff) < 24 else {})},
        "buffers": {"raw": {}, "done": {"value": 0}},
        "supplies": {"steel": {"buffer": "raw", "price": 1}},
        "workshops": {"pressing": {}},
        "equipment": {"press": {**PRESS, "takes": "raw", "gives": "done"}},
        "products": {"part": {"buffer": "done", "price": 10}},
        "orders": {"job": {"product": "part", "quantity": quantity, "due": due}},
        "planner": {"gap": 0, "node_limit": 1000, "robust": False},
        "world": {"random": False},
    }
    return make_case(data, settings)


class Outcome:
    """What one plan of these hours expects, and what DDCCG does in closed loop."""

    def __init__(self, case, hours=6):
        case = change_case(case, {"planner.horizon_hours": hours})
        inputs = prepare(case, hours).closed()
        plan = Planner(case).plan(inputs.opening, inputs.outlook)
        self.notices, self.solution = inputs.notices, plan.solution
        self.planned_profit = -plan.upper_bound
        self.hours = simulate(case, "ddccg", hours)
        self.totals = Totals.of(self.hours)
        assert not any(hour.planning.fallback for hour in self.hours)

    def starts(self, option="press"):
        """Parts started in each hour, on which the plan and the floor must agree."""
        planned = [round(c.quotas.get(option, 0), 4) for c in self.solution.schedule.commitments]
        assert planned == [hour.output.started.get(option, 0) for hour in self.hours]
        return planned

    @property
    def profit(self):
        """Likewise the profit, to the cent."""
        assert round(self.planned_profit, 2) == round(self.totals.profit, 2)
        return round(self.totals.profit, 2)

    def energy(self, name):
        return [round(getattr(hour.energy, name), 4) for hour in self.hours]


def write_series(path, header, values, first="2025-06-02T00:00", minutes=60):
    """A file in UTC; None leaves a gap."""
    start = datetime.fromisoformat(first)
    rows = [
        f"{start + timedelta(minutes=minutes * step):%Y-%m-%dT%H:%M}Z,{value}\n"
        for step, value in enumerate(values)
        if value is not None
    ]
    path.write_text(f"time,{header}\n{''.join(rows)}")
    return path
