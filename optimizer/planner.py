"""DDCCG for the factory, in two forms that share one model.

`textbook` is Algorithm 1: a MILP master and a MILP sub-problem in each iteration. `fast` runs the
same loop on the LP relaxation for a lower bound, dives to a plan, and prices that plan with the
exact oracle for an upper bound. It turns to MILP masters only if the gap is still open.
"""

from functools import lru_cache

import numpy as np

from optimizer.ccg import Search, WorstCase
from optimizer.dive import Dive
from optimizer.master import Layout, Master, WarmStart
from optimizer.model.data import Situation, first_stage_data
from optimizer.oracle import worst_case
from optimizer.oracle_milp import worst_case_by_milp
from optimizer.plan import Plan, Probe, read_plan
from optimizer.plant import Plant
from optimizer.records import Floats, Order, Outlook, State
from optimizer.site import Scenario, SecondStage

SCENARIOS_KEPT = 3


class Planner:
    """Plans again and again for one plant. A plan an hour after the last starts from that one."""

    def __init__(self, plant: Plant, node_limit: int | None = None) -> None:
        """`node_limit` bounds the work on a gap that the dive leaves open; None is no bound."""
        self._plant, self._node_limit = plant, node_limit
        self._plant_json = plant.model_dump_json(include=set(Plant.model_fields))
        self._last: tuple[float, Layout, WarmStart, Floats] | None = None

    def plan(self, state: State, outlook: Outlook, yields: Floats | None = None) -> Plan:
        """`yields`, by equipment and hour, replaces what the planner would assume."""
        plant, settings = self._plant, self._plant.planner
        probes: list[Probe] = []

        def oracle(decision: Floats) -> WorstCase[Scenario] | None:
            load = (
                decision[master.columns["load_kwh"]],
                float(decision[master.columns["peak_kw"]]),
            )
            if settings.method == "fast":
                worst: WorstCase[Scenario] | None = worst_case(stage, *load)
            else:
                worst = worst_case_by_milp(layout.second, stage, *load, search.seconds_left)
            if worst is not None:
                probes.append(Probe(*load, worst.scenario, worst.cost))
            return worst

        search: Search[Floats, Scenario] = Search(
            oracle, lambda worst: master.add(worst.scenario), settings.gap, settings.time_limit_s
        )
        assumed = assumed_yields(plant, len(outlook)) if yields is None else yields
        situation = Situation(plant, state, outlook, assumed)
        slots = _order_slots(situation)
        layout = _layout(self._plant_json, len(outlook), tuple(map(len, slots)))
        orders = [order for of_product in slots for order in of_product]
        stage = SecondStage.of(plant, state, outlook)
        master = Master(layout, first_stage_data(situation, orders), stage)
        if settings.method == "fast":
            self._solve_fast(search, master, outlook.times[0].timestamp())
        else:
            master.add(Scenario.calm(len(outlook)))
            search.iterate(lambda: master.branch(settings.gap / 2, search.seconds_left), "milp")
        return read_plan(search, master, situation, orders, probes)

    def _solve_fast(self, search: Search[Floats, Scenario], master: Master, now_s: float) -> None:
        settings, last, self._last = self._plant.planner, self._last, None
        shifted = None
        if last and last[:2] == (now_s - 3600, master.layout):
            master.start_from(last[2].an_hour_on(master.layout))
            shifted = last[3][:, 1:]
        if not master.scenarios:
            master.add(Scenario.calm(master.stage.hours))

        worth_a_cut = settings.gap / 10
        search.iterate(lambda: master.relax(search.seconds_left), "relaxation", 12, worth_a_cut)
        if not np.isfinite(search.lower_bound):
            return
        warm = master.warm_start(SCENARIOS_KEPT)
        if not settings.whole_parts:
            dive = Dive(master, lambda: search.seconds_left)
            search.iterate(lambda: dive.plan(), "dive", 1, worth_a_cut)
        nodes = None if search.best is None else self._node_limit
        if nodes != 0:
            search.iterate(
                lambda: master.branch(settings.gap / 2, search.seconds_left, nodes, search.best),
                "milp",
                rounds=np.inf if nodes is None else 2,
            )
        if search.best is not None:
            self._last = (now_s, master.layout, warm, search.best[master.columns["on"]])


def assumed_yields(plant: Plant, hours: int) -> Floats:
    """The floor for a robust plan, and else the mean."""
    robust = plant.planner.robust
    rates = [unit.yield_floor if robust else unit.yield_mean for unit in plant.equipment.values()]
    return np.repeat(np.array(rates)[:, None], hours, axis=1)


def _order_slots(situation: Situation) -> list[list[Order | None]]:
    """Each product's orders, padded to an even number so that one model serves hour after hour."""
    by_product = [situation.orders_of(product) for product in situation.plant.products]
    return [[*orders, *[None] * (len(orders) % 2 if orders else 2)] for orders in by_product]


@lru_cache(maxsize=8)
def _layout(plant_json: str, hours: int, slots: tuple[int, ...]) -> Layout:
    plant = _plant_from(plant_json)
    return Layout(plant, hours, dict(zip(plant.products, slots, strict=True)))


def _plant_from(text: str) -> Plant:
    """A case has more keys than a plant, and none of them shapes the model."""
    return Plant.model_validate_json(text, extra="ignore")


def forget_models() -> None:
    """Make the next plan a cold one, which builds its model anew."""
    _layout.cache_clear()
