"""The firings that take no time: moves, purchases, inspection and shipments.

Parts move only when they must: towards a machine that finds none, or away from a full buffer.
That keeps every later choice open, so the floor can follow whatever moves a plan assumed.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from petri.case.build import LineNet
from petri.case.case import Plant
from petri.marking import Firer, Marking
from sim.floor.shipping import Shipping


class Logistics:
    def __init__(self, plant: Plant, ids: LineNet, marking: Marking, shipping: Shipping) -> None:
        self._plant, self._ids, self._marking = plant, ids, marking
        self._room = {name: plant.room_with_transfer(name) or math.inf for name in plant.buffers}
        self.bought: Counter[str] = Counter()
        """By supply, in this hour."""
        self.scrapped: Counter[str] = Counter()
        """By buffer, in this hour."""
        self._sources: dict[str, list[tuple[str, Firer]]] = {name: [] for name in plant.buffers}
        self._targets: dict[str, list[tuple[str, Firer]]] = {name: [] for name in plant.buffers}
        self._buyers: dict[str, list[Firer]] = {name: [] for name in plant.buffers}
        self._shippers: dict[str, list[Firer]] = {name: [] for name in plant.buffers}
        for name, move in plant.moves.items():
            fire = marking.firer(ids.moves[name])
            self._sources[move.target].append((move.source, fire))
            self._targets[move.source].append((move.target, fire))
        for name, supply in sorted(plant.supplies.items(), key=lambda item: item[1].price):
            self._buyers[supply.buffer].append(self._buyer(name, supply.max_per_hour))
        self._shipping = shipping
        self._ship = {name: shipping.shipper(name) for name in plant.products}
        for name, product in plant.products.items():
            self._shippers[product.buffer].append(self._ship[name])

    def count(self, buffer: str) -> int:
        return self._marking.count(self._ids.buffers[buffer])

    def room(self, buffer: str) -> float:
        """For more parts from equipment, in the buffer and in its transfer."""
        return self._room[buffer] - self.count(buffer) - self.on_the_way(buffer)

    def on_the_way(self, buffer: str) -> int:
        transfer = self._ids.transfers.get(buffer)
        return self._marking.count(transfer.place) if transfer else 0

    def on_sale(self, buffer: str) -> float:
        """The parts that its supplies can still bring in this hour."""
        return sum(
            math.inf if supply.max_per_hour is None else supply.max_per_hour - self.bought[name]
            for name, supply in self._plant.supplies.items()
            if supply.buffer == buffer
        )

    def fetcher(self, takes: Mapping[str, int]) -> Callable[[], bool] | None:
        """A function that tops these inputs up; None if nothing can bring any."""
        fed = [(b, count) for b, count in takes.items() if self._sources[b] or self._buyers[b]]

        def fetch() -> bool:
            brought = False
            for buffer, count in fed:
                for _ in range(count - self.count(buffer)):
                    if not self._bring(buffer):
                        return False
                    brought = True
            return brought

        return fetch if fed else None

    def clearer(self, outputs: tuple[Mapping[str, int], ...]) -> Callable[[bool], bool]:
        """A function that makes room for the outputs of a defective part, or of a good one."""

        def make_room(good: bool) -> bool:
            for buffer, count in outputs[good].items():
                while self.room(buffer) < count:
                    if not self.clear(buffer):
                        return False
            return True

        return make_room

    def inspector(
        self, outputs: Mapping[str, int], chances: Callable[[str], Iterator[float]]
    ) -> Callable[[], None] | None:
        """A function that scraps a share of these outputs, and sends defects on at once."""
        buffers = self._plant.buffers
        checks = [
            (b, count, chances(f"scrap {b}"), self._marking.firer(self._ids.scraps[b]))
            for b, count in outputs.items()
            if buffers[b].scrap_share
        ]
        reworked = [
            b for b in outputs if b in self._plant.defect_buffers and not self._plant.takers_of(b)
        ]

        def inspect() -> None:
            for buffer, count, draws, scrap in checks:
                for _ in range(count):
                    if next(draws) < buffers[buffer].scrap_share and scrap():
                        self.scrapped[buffer] += 1
            for buffer in reworked:
                for _, move in self._targets[buffer]:
                    while move():
                        pass

        return inspect if checks or reworked else None

    def ship_all(self) -> None:
        for name, product in self._plant.products.items():
            buffer, ship = product.buffer, self._ship[name]
            while ship() or (self._is_wanted_and_brought(name, buffer) and ship()):
                pass

    def _is_wanted_and_brought(self, product: str, buffer: str) -> bool:
        has_way_in = bool(self._sources[buffer] or self._buyers[buffer])
        return has_way_in and self._shipping.next_order(product) is not None and self._bring(buffer)

    def _bring(self, buffer: str) -> bool:
        """One part: the plant's own before a bought one."""
        return self._pull(buffer, buying=False) or self._pull(buffer, buying=True)

    def _pull(self, buffer: str, buying: bool, passed: tuple[str, ...] = ()) -> bool:
        if buying:
            for buy in self._buyers[buffer]:
                if buy():
                    return True
        for source, move in self._sources[buffer]:
            if source not in passed and (
                move() or (self._pull(source, buying, (*passed, buffer)) and move())
            ):
                return True
        return False

    def clear(self, buffer: str, passed: tuple[str, ...] = ()) -> bool:
        """One part: shipped if it may be, and else moved on."""
        return any(ship() for ship in self._shippers[buffer]) or any(
            move() or (self.clear(target, (*passed, buffer)) and move())
            for target, move in self._targets[buffer]
            if target not in passed
        )

    def _buyer(self, supply: str, most_per_hour: int | None) -> Firer:
        fire, bought = self._marking.firer(self._ids.supplies[supply]), self.bought
        most = math.inf if most_per_hour is None else most_per_hour

        def buy() -> bool:
            if bought[supply] >= most or not fire():
                return False
            bought[supply] += 1
            return True

        return buy
