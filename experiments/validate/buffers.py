"""Buffers that run dry or overflow even on a day that goes as well as a day can.

A linear programme gives the schedule every benefit that the floor could: a part is used in the
hour that it arrives, moves, purchases and shipments come when they help, `on` makes whatever
suits, and yields are lucky or unlucky as needed. Parts that are still missing, or still have no
room, are a fault of the quotas alone.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from experiments.validate.violation import Rule, Violation
from optimizer.plant.records import Commitment, Schedule
from petri.case.case import Plant
from sim.calendar.prepare import Inputs
from sim.floor.shipping import WholeParts

_LUCK = 2.0
"""Standard deviations by which the sheet's count of good parts may pass its range of yields."""


def buffer_violations(inputs: Inputs, schedule: Schedule) -> Iterator[Violation]:
    """One for each buffer and kind, in the hour when a whole part is first missing or left over."""
    case, flows = inputs.case, _Flows(inputs, schedule)
    amounts = flows.solve()
    for rule in (Rule.BUFFER_DRY, Rule.BUFFER_OVERFLOW):
        for name, buffer in case.buffers.items():
            so_far = np.cumsum([amounts.get((rule, name, h), 0.0) for h in range(len(schedule))])
            if so_far[-1] < 1 - 1e-6:
                continue
            h = int(np.argmax(so_far >= 1 - 1e-6))
            users = tuple(flows.users[rule, name, h])
            who, parts = " and ".join(users), math.floor(so_far[-1] + 1e-6)
            message = (
                f"{name} runs dry: the quotas of {who} take more than can have arrived, "
                f"by at least {parts} over the sheet."
                if rule == Rule.BUFFER_DRY
                else f"{name} overflows its {buffer.capacity} places: the quotas of {who} give "
                f"more than can have left, by at least {parts} over the sheet."
            )
            yield Violation(rule, schedule.times[h], users, message)


def room_in(inputs: Inputs, buffer: str) -> float:
    """Its capacity, and the parts that blocked machines have started and hold.

    There is no limit where the rest can wait in transfer, or spoils.
    """
    case = inputs.case
    if case.buffers[buffer].is_timed:
        return math.inf
    held = sum(case.equipment[name].gives.get(buffer, 1) for name in case.givers_to(buffer))
    capacity = case.buffers[buffer].capacity or math.inf
    return max(capacity, inputs.opening.stock.get(buffer, 0)) + held


def yield_range(plant: Plant, name: str, schedule: Schedule) -> tuple[float, float]:
    """The share of good parts over the whole sheet, on an unlucky day and on a lucky one."""
    unit = plant.equipment[name]
    losses = [c.yield_loss for c in plant.combinations.values() if c.affects == name]
    low = max(unit.yield_floor - sum(loss for loss in losses if loss > 0), 0.0)
    high = min(unit.yield_top - sum(loss for loss in losses if loss < 0), 1.0)
    parts = sum(min(h.quotas.get(name, 0), unit.parts_per_hour) for h in schedule.commitments)

    def luck(share: float) -> float:
        return _LUCK * math.sqrt(share * (1 - share) / max(parts, 1))

    return max(low - luck(low), 0.0), min(high + luck(high), 1.0)


class _Flows:
    """Columns are flows of parts. Each row is a balance, which must come to zero."""

    def __init__(self, inputs: Inputs, schedule: Schedule) -> None:
        self._inputs, self._case, self._hours = inputs, inputs.case, len(schedule)
        self._columns: list[tuple[Hashable, float, float, float]] = []
        self._rows: dict[Hashable, int] = {}
        self._entries: list[tuple[float, int, int]] = []
        self._yields = {e: yield_range(self._case, e, schedule) for e in self._case.equipment}
        self._room = {name: room_in(inputs, name) for name in self._case.buffers}
        self.users: dict[tuple[Rule, str, int], dict[str, float]] = defaultdict(dict)
        """For each fault that is possible, the parts that each option's quota puts at stake."""
        for order in inputs.outlook.orders:
            left = max(order.limit - inputs.opening.shipped.get(order.name, 0), 0)
            self._flow({order: -1}, most=left)
        self._whole_parts = WholeParts()
        for name, share_left in inputs.opening.in_process.items():
            for good_share in (0, 1):
                for buffer, parts in self._outputs(name, good_share):
                    self._flow(
                        {(buffer, self._arrival(name, buffer, 0, share_left)): 1}, most=parts
                    )
        for h, commitment in enumerate(schedule.commitments):
            self._make(h, commitment)
            self._carry(h)
            self._ship(h, commitment)
        self._allow_faults()

    def solve(self) -> dict[Hashable, float]:
        names, least, most, cost = zip(*self._columns, strict=True)
        values, rows, columns = zip(*self._entries, strict=True)
        matrix = coo_array((values, (rows, columns)), shape=(len(self._rows), len(names)))
        bounds = np.column_stack([least, most])
        result = linprog(cost, A_eq=matrix, b_eq=np.zeros(len(self._rows)), bounds=bounds)
        if not result.success:
            raise RuntimeError(f"the flow of parts could not be checked: {result.message}")
        return dict(zip(names, result.x, strict=True))

    def _flow(
        self,
        terms: dict[Hashable, float],
        least: float = 0.0,
        most: float | None = None,
        name: Hashable = None,
        cost: float = 0.0,
    ) -> None:
        for row, factor in terms.items():
            number = self._rows.setdefault(row, len(self._rows))
            self._entries.append((factor, number, len(self._columns)))
        self._columns.append((name, least, math.inf if most is None else most, cost))

    def _make(self, h: int, commitment: Commitment) -> None:
        """The work is split between the lowest yield and the highest."""
        for name, unit in self._case.equipment.items():
            quota = math.inf if unit.auxiliary else commitment.quotas.get(name)
            if not quota or not self._inputs.outlook.available[name][h]:
                continue
            if unit.is_long_job:
                quota = self._whole_parts.round(name, quota)
            most = min(quota, float(math.ceil(unit.parts_per_hour)))
            self._flow({("work", name, h): -1}, 0.0 if quota == math.inf else most, most)
            for share in self._yields[name]:
                terms: dict[Hashable, float] = defaultdict(float, {("work", name, h): 1})
                for buffer, count in unit.takes.items():
                    terms[buffer, h] -= count
                for buffer, parts in self._outputs(name, share):
                    kept = 1 - self._case.buffers[buffer].scrap_share
                    terms[buffer, self._arrival(name, buffer, h)] += parts * kept
                self._flow(terms)
            if quota < math.inf:
                for buffer, count in unit.takes.items():
                    self.users[Rule.BUFFER_DRY, buffer, h][name] = count * most
                for buffer in (*unit.gives, *filter(None, [unit.defects_to])):
                    fault = (Rule.BUFFER_OVERFLOW, buffer, self._arrival(name, buffer, h))
                    self.users[fault][name] = unit.gives.get(buffer, 1) * most

    def _arrival(self, name: str, buffer: str, h: int, share_left: float = 1.0) -> int:
        """The first hour by whose end a part that starts in hour `h` can be in the buffer."""
        unit = self._case.equipment[name]
        hours = self._case.buffers[buffer].transfer_minutes / 60
        if unit.is_long_job or (hours and not unit.continuous):
            hours += share_left / unit.parts_per_hour
        return min(h + max(math.ceil(hours - 1e-5) - 1, 0), self._hours)

    def _outputs(self, name: str, good_share: float) -> Iterator[tuple[str, float]]:
        unit = self._case.equipment[name]
        yield from ((buffer, count * good_share) for buffer, count in unit.gives.items())
        if unit.defects_to:
            yield unit.defects_to, 1 - good_share

    def _carry(self, h: int) -> None:
        case = self._case
        for supply in case.supplies.values():
            self._flow({(supply.buffer, h): 1}, most=supply.max_per_hour)
        for move in case.moves.values():
            self._flow({(move.source, h): -1, (move.target, h): 1})
        for name in case.buffers:
            opening = self._inputs.opening.stock.get(name, 0)
            if h == 0:
                self._flow({(name, h): 1}, opening, opening)
            self._flow({(name, h): -1, (name, h + 1): 1}, most=self._room[name])
            if h + 1 == self._hours:
                self._flow({(name, h + 1): -1})

    def _ship(self, h: int, commitment: Commitment) -> None:
        for name, product in self._case.products.items():
            most = commitment.sales.get(name)
            self._flow({(product.buffer, h): -1, ("dock", name, h): 1}, most=most)
        for order in self._inputs.outlook.orders:
            steered = order.product in commitment.sales or self._case.is_end_product(order.product)
            if order.opens <= h < order.closes and (order.required or steered):
                self._flow({("dock", order.product, h): -1, order: 1})

    def _allow_faults(self) -> None:
        """A fault costs less the later it comes, so none comes before it must."""
        for key, parts in self.users.items():
            rule, buffer, h = key
            terms: dict[Hashable, float] = {(buffer, h): 1 if rule == Rule.BUFFER_DRY else -1}
            self._flow(terms, most=sum(parts.values()), name=key, cost=2 - h / self._hours)
