"""The starts that a batch plant still needs, netted from its orders back to its raw material."""

import math
from collections import Counter
from collections.abc import Iterable

from optimizer.plant.records import Order, State
from optimizer.plant.values import conversion_cost
from petri.case.case import Plant


def expected_stock(plant: Plant, state: State) -> dict[str, float]:
    """With the parts that are in process or in transfer."""
    expected = {name: float(state.stock.get(name, 0)) for name in plant.buffers}
    for name, lots in state.in_transfer.items():
        expected[name] += sum(parts for _, parts in lots)
    for unit in (plant.equipment[name] for name in state.in_process):
        for buffer, count in unit.gives.items() if not unit.continuous else ():
            expected[buffer] += count
    return expected


class Requirements:
    """The earliest due come first, and normal stock last. Each takes the cheapest route whose
    workshop has the time."""

    def __init__(
        self, plant: Plant, state: State, orders: Iterable[Order], horizon: int, price: float
    ) -> None:
        self._plant, self._state, self._price = plant, state, price
        self._free = expected_stock(plant, state)
        self._busy_h: dict[str, float] = {}
        self.starts: Counter[str] = Counter()
        self.rank: dict[str, tuple[int, int]] = {}
        """For each machine that is needed: when first, and how many stages before shipping."""
        self.work_hours: dict[int, float] = {}
        """By due hour, the work of the busiest workshop until then."""
        orders, last = sorted(orders, key=lambda order: order.due), horizon
        for order in orders:
            left = max(order.required - state.shipped.get(order.name, 0), 0)
            self._add(plant.products[order.product].buffer, left, order.due)
            last = max(last, order.due)
        for name, buffer in plant.buffers.items():
            if buffer.max_wait_minutes is None:
                self._add(name, buffer.normal, last + 1)
        for order in orders:
            left = order.limit - max(order.required, state.shipped.get(order.name, 0))
            self._add(plant.products[order.product].buffer, left, order.due, rank=last + 2)

    def _add(self, buffer: str, parts: float, due: int, rank: int | None = None) -> None:
        before = self.starts.total()
        self._net(buffer, parts, due, due if rank is None else rank, ())
        if self.starts.total() > before:
            self.work_hours[due] = max(self._busy_h.values())

    def _net(self, buffer: str, parts: float, due: int, rank: int, path: tuple[str, ...]) -> None:
        plant, pool = self._plant, self._plant.upstream_pool(buffer)
        for name in pool:
            taken = min(max(parts, 0), self._free[name])
            self._free[name], parts = self._free[name] - taken, parts - taken
        makers = [(b, m) for b in pool for m in plant.givers_to(b) if self._good_parts(m, b)]
        makers = sorted((m for m in makers if m[1] not in path), key=lambda m: self._merit(*m))
        # What no workshop has the time for is shared among them all.
        for hours in (due, max(due, 1) + self._hours_together(makers, parts), math.inf):
            for output, name in makers:
                unit, good = plant.equipment[name], self._good_parts(name, output)
                shop = unit.workshop or name
                in_time = (hours - self._busy_h.get(shop, 0.0)) * unit.parts_per_hour
                most = min(in_time, self._fed(name)) + 1e-6
                if (starts := math.floor(min(math.ceil(parts / good - 1e-6), most))) <= 0:
                    continue
                self.starts[name] += starts
                self.rank.setdefault(name, (rank, len(path)))
                self._busy_h[shop] = self._busy_h.get(shop, 0.0) + starts / unit.parts_per_hour
                for taken_from, count in unit.takes.items():
                    self._net(taken_from, count * starts, due, rank, (*path, name))
                for given_to in unit.gives:
                    self._free[given_to] += starts * self._good_parts(name, given_to)
                used = min(parts, starts * good)
                self._free[output], parts = self._free[output] - used, parts - used

    def _merit(self, buffer: str, name: str) -> tuple[bool, float]:
        """The option that its workshop is set up for goes first, and then the cheapest."""
        unit = self._plant.equipment[name]
        changes = self._state.set_up_for.get(unit.workshop or "", name) != name
        return changes, conversion_cost(unit, self._price) / self._good_parts(name, buffer)

    def _good_parts(self, name: str, buffer: str) -> float:
        unit, kept = self._plant.equipment[name], 1 - self._plant.buffers[buffer].scrap_share
        is_usable = unit.max_hours_per_day != 0
        return unit.gives.get(buffer, 0) * unit.yield_mean * kept * is_usable

    def _hours_together(self, makers: list[tuple[str, str]], parts: float) -> float:
        rates = (
            self._plant.equipment[m].parts_per_hour * self._good_parts(m, b) for b, m in makers
        )
        return parts / (sum(rates) or 1.0)

    def _fed(self, name: str) -> float:
        """The starts that inputs allow which nothing makes and nobody sells, such as defects."""
        plant, most = self._plant, math.inf
        for buffer, count in plant.equipment[name].takes.items():
            pool = plant.upstream_pool(buffer)
            is_made = any(unit.gives.keys() & pool for unit in plant.equipment.values())
            if not (is_made or any(supply.buffer in pool for supply in plant.supplies.values())):
                most = min(most, sum(self._free[b] for b in pool) / count)
        return most
