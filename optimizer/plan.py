"""A plan: the schedule, what it expects to happen, and the proof of how good it is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from optimizer.model.situation import Situation
from optimizer.plant.records import Commitment, Floats, Schedule
from optimizer.recourse.stage import Scenario
from optimizer.search.ccg import Iteration, Search, Status, finite_or_none, relative_gap
from optimizer.search.master import Master
from optimizer.shortages import Shortage, shortages


@dataclass(frozen=True)
class Probe:
    """One call of the oracle: a load, and the worst that can happen to it."""

    load_kwh: Floats
    peak_kw: Floats
    scenario: Scenario
    cost: float


@dataclass(frozen=True)
class Solution:
    schedule: Schedule
    """Quotas and sales may be fractions of a part."""
    load_kwh: Floats
    """Before any rounding to whole parts. The worst case is for this load."""
    peak_kw: Floats
    stock: Mapping[str, Floats]
    """At the end of each hour."""
    shipped: Mapping[str, Floats]
    """By product and hour."""
    shortages: tuple[Shortage, ...]
    worst_case: Scenario
    worst_energy_cost: float
    first_hour: Commitment
    """In whole parts, for an hourly plan."""
    expected_load_kwh: Floats
    """Of the schedule."""
    late: Mapping[str, float]
    """By the name of each order that falls due in the horizon and may be late: the parts that it
    then lacks, if any."""

    @property
    def shortfall(self) -> dict[str, float]:
        """By the name of each order of the horizon that falls short."""
        return {short.order: short.parts for short in self.shortages if short.in_horizon}


@dataclass(frozen=True)
class Plan:
    """The bounds are on the worst-case cost net of revenue, so a profit is negative."""

    status: Status
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    distance: float | None
    """The gap as a share of the money at stake, which is what the search aims at."""
    unbooked: float
    """The later days and the costs that rank aims, which were taken off both bounds."""
    seconds: float
    timed_out: bool
    iterations: tuple[Iteration, ...]
    probes: tuple[Probe, ...]
    solution: Solution | None
    is_promise: bool
    """Whether it is whole throughout, and its upper bound is one that a real battery can keep."""


def read_plan(
    search: Search[Floats, Scenario],
    master: Master,
    situation: Situation,
    probes: list[Probe],
    carried_out: Floats | None,
    promised: float | None,
) -> Plan:
    """`carried_out` is the best decision in whole parts, as far as it is rounded. The loss that is
    `promised` for it, if any, is the upper bound."""
    solution = None
    unbooked = search.unbooked if promised is None else search.upper_bound - promised
    if search.best is not None and search.worst_case is not None and carried_out is not None:
        plant, hours = situation.plant, situation.hours
        value = {name: carried_out[at].round(7) + 0.0 for name, at in master.columns.items()}
        best_kwh = search.best[master.columns["load_kwh"]].round(7) + 0.0
        commitments = _commitments(situation, value)
        shipped = {name: np.zeros(hours) for name in plant.products}
        for order, parts in situation.by_order(value["shipped"]):
            shipped[order.product] += parts
        room_kwh = master.stage.room_kwh(value["load_kwh"], value["peak_kw"])
        solution = Solution(
            Schedule(situation.outlook.times, commitments),
            best_kwh,
            value["peak_kw"],
            dict(zip(plant.buffers, value["stock"][:, :hours], strict=True)),
            shipped,
            tuple(shortages(situation, value)),
            search.worst_case.scenario,
            search.worst_case.cost,
            _ready_for_repairs(situation, commitments[0], room_kwh),
            value["load_kwh"],
            {
                order.name: float(missing)
                for order, parts in situation.by_order(value["shipped"])
                if order.late_hours
                and 0 < order.due <= hours
                and (missing := order.required - parts[: order.due].sum()) > 1e-4
            },
        )

    def booked(bound: float | None) -> float | None:
        return None if bound is None else finite_or_none(bound - unbooked)

    return Plan(
        search.status,
        lower_bound=booked(search.lower_bound),
        upper_bound=booked(search.upper_bound),
        gap=finite_or_none(
            relative_gap(search.lower_bound - unbooked, search.upper_bound - unbooked)
        ),
        distance=finite_or_none(search.distance),
        unbooked=unbooked,
        seconds=search.seconds,
        timed_out=search.status != Status.OPTIMAL and not search.seconds_left,
        iterations=tuple(
            replace(
                step, lower_bound=booked(step.lower_bound), upper_bound=booked(step.upper_bound)
            )
            for step in search.iterations
        ),
        probes=tuple(probes),
        solution=solution,
        is_promise=promised is not None,
    )


def _commitments(situation: Situation, value: dict[str, Floats]) -> tuple[Commitment, ...]:
    plant, hours = situation.plant, situation.hours
    quota = dict(zip(plant.equipment, value["quota"][:, :hours].clip(0).tolist(), strict=True))
    on = dict(zip(plant.options, (value["on"] > 0.5).tolist(), strict=True))
    warm = _kept_warm(situation, value)
    lacking = {o.product for o, short in situation.by_order(value["short"]) if short.any()}
    sales = [
        (order, parts.clip(0).tolist())
        for order, parts in situation.by_order(value["shipped"])
        if not _ships_itself(situation, order.product, lacking)
    ]
    return tuple(
        Commitment(
            {option: quota[option][hour] for option in plant.options if on[option][hour]},
            {
                order.name: parts[hour]
                for order, parts in sales
                if order.opens <= hour < order.closes
            },
            frozenset(shop for shop, flags in warm.items() if flags[hour]),
        )
        for hour in range(hours)
    )


def _ready_for_repairs(situation: Situation, hour: Commitment, room_kwh: float) -> Commitment:
    """A broken machine is planned for the time that it is expected to be up. If all of that is
    wanted, so is any more, as far as the grid has room."""
    quotas = dict(hour.quotas)
    for option in sorted(situation.repaired_shares.keys() & quotas.keys()):
        unit = situation.plant.equipment[option]
        expected = unit.parts_per_hour * situation.up_shares[option][0]
        if quotas[option] >= max(math.floor(expected), 1e-6):
            more = min(
                unit.parts_per_hour - quotas[option], room_kwh / max(unit.kwh_per_part, 1e-9)
            )
            quotas[option] += math.floor(more)
            room_kwh -= more * unit.kwh_per_part
    return replace(hour, quotas=quotas)


def _kept_warm(situation: Situation, value: dict[str, Floats]) -> dict[str, Floats]:
    """By workshop with states and hour: whether it warms up or stands by."""
    plant, kept = situation.plant, {}
    shops = {name: shop for name, shop in plant.workshops.items() if shop.has_states}
    for (name, shop), warm, ends in zip(shops.items(), value["warm"], value["warmed"], strict=True):
        working = value["on"][[plant.options.index(o) for o in plant.options_of(name)]].sum(axis=0)
        kept[name] = warm[: situation.hours] - working > 0.5
        for hour in situation.grid.edges[:-1][ends > 0.5]:
            kept[name][max(hour - shop.warm_up_hours, 0) : hour] = True
    return kept


def _ships_itself(situation: Situation, product: str, lacking: set[str]) -> bool:
    """With no other use for the parts and no optional sales, shipping at once is never worse,
    unless the plan has chosen which of some orders is to be `lacking`."""
    orders = [o for o in situation.orders if o.product == product and o.opens < situation.hours]
    if product in lacking and len({(o.price, o.shortfall_cost, o.late_cost) for o in orders}) > 1:
        return False
    return situation.plant.is_end_product(product) and all(o.limit == o.required for o in orders)
