"""Buffers in which time matters: parts take a while to get there, or spoil if they stay."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from simpy import Environment, Event

from optimizer.plant.records import Lots
from petri.case.build import LineNet
from petri.case.case import Case
from petri.marking import Firer, Marking
from sim.floor.machine import Machine, Sleeper, wake_all
from sim.floor.timing import settled_hours

_GRACE_H = 1e-5
"""A part can still be taken at the very end of its longest wait, whatever the rounding."""


@dataclass(slots=True)
class _Lot:
    arrives_h: float
    parts: int


class Store:
    """It follows the net's counts, and keeps the times of the parts behind them."""

    def __init__(
        self,
        case: Case,
        name: str,
        marking: Marking,
        env: Environment,
        wake_list: list[Sleeper],
    ) -> None:
        ids, self._room = case.line_net, case.room_with_transfer(name) or math.inf
        self._buffer, self._env, self._wake_list = case.buffers[name], env, wake_list
        self._count, self._place = marking.count, ids.buffers[name]
        self._transfer, self._scrap = ids.transfers.get(name), ids.scraps.get(name)
        self._enter = marking.firer(self._transfer.arrive) if self._transfer else lambda: False
        self._spoil = marking.firer(ids.spoils[name]) if name in ids.spoils else lambda: False
        self.places = {self._place, *([self._transfer.place] if self._transfer else [])}
        self.clear: Callable[[], bool] = lambda: False
        """Ships a part or moves it on, if it can."""
        self.inspect: Callable[[], None] | None = None
        self.near: list[Machine] = []
        """Those that may wait for its parts or for its room."""
        self.spoiled = 0
        self._sent: deque[_Lot] = deque()
        self._arrived: deque[_Lot] = deque()
        """Their transfer has ended, but they have found no room."""
        self._inside: deque[_Lot] = deque()
        self._parts_outside = self._parts_inside = 0
        self._is_watching = False
        self.recount()

    def recount(self, transition: str = "") -> None:
        """After a firing that may have changed its places."""
        now_h = self._env.now
        if self._transfer and (sent := self._count(self._transfer.place) - self._parts_outside):
            hours = settled_hours(now_h, self._buffer.transfer_minutes / 60)
            self._parts_outside += sent
            self._sent.append(_Lot(now_h + hours, sent))
            self._env.timeout(hours).callbacks.append(self._arrive)
        change = self._count(self._place) - self._parts_inside
        if change > 0:
            self._put(now_h, change)
        elif change < 0:
            self._take(-change, newest=transition == self._scrap)
            if self._arrived:
                self._wake_list.append(self)

    def wake(self) -> None:
        """Let in the parts that wait for room."""
        entered = False
        while self._arrived and (self._enter() or (self.clear() and self._enter())):
            entered = True
            self._parts_outside -= 1
            self._put(self._arrived[0].arrives_h, 1)
            _remove(self._arrived, 1, 0)
            if self.inspect:
                self.inspect()
        if entered:
            self._wake_near()

    def has_room(self, parts: int) -> bool:
        """For so many more in transfer. What is on the way must fit in when it arrives."""
        return self._parts_inside + self._parts_outside + parts <= self._room

    def in_transfer(self) -> Lots:
        now_h, lots = self._env.now, (*self._arrived, *self._sent)
        return _merged((max(lot.arrives_h - now_h, 0.0), lot.parts) for lot in lots)

    def waited(self) -> Lots:
        return _merged((self._env.now - lot.arrives_h, lot.parts) for lot in self._inside)

    def _arrive(self, _: Event) -> None:
        self._arrived.append(self._sent.popleft())
        self._wake_list.append(self)
        wake_all(self._wake_list)

    def _put(self, arrived_h: float, parts: int) -> None:
        self._parts_inside += parts
        if self._buffer.max_wait_minutes is None:
            return
        if self._inside and self._inside[-1].arrives_h >= arrived_h:
            self._inside[-1].parts += parts
        else:
            self._inside.append(_Lot(arrived_h, parts))
        self._watch()

    def _take(self, parts: int, newest: bool = False) -> None:
        self._parts_inside -= parts
        _remove(self._inside, parts, -1 if newest else 0)

    def _hours_to_spoil(self) -> float:
        """Of the oldest part."""
        waited_h = self._env.now - self._inside[0].arrives_h
        return (self._buffer.max_wait_minutes or 0.0) / 60 - waited_h

    def _watch(self) -> None:
        if self._inside and not self._is_watching:
            self._is_watching = True
            hours = max(self._hours_to_spoil() + _GRACE_H, 0.0)
            self._env.timeout(hours).callbacks.append(self._expire)

    def _expire(self, _: Event) -> None:
        """A part that can be shipped or moved on is saved."""
        while self._inside and self._hours_to_spoil() < -_GRACE_H / 2:
            if not self.clear() and self._spoil():
                self.spoiled += 1
                self.recount()
        self._is_watching = False
        self._watch()
        self._wake_near()
        wake_all(self._wake_list)

    def _wake_near(self) -> None:
        self._wake_list += [machine for machine in self.near if machine.stopped]


class WatchedMarking:
    """A marking that asks the stores for room, and tells them of the firings that touch them."""

    def __init__(self, marking: Marking, ids: LineNet, stores: Mapping[str, Store]) -> None:
        self._marking, self._good_only = marking, ids.colouring.good_only
        inlets = {nodes.place: stores[name] for name, nodes in ids.transfers.items()}
        self._sent = [(arc, inlets[arc.target]) for arc in ids.net.arcs if arc.target in inlets]
        store_at = {place: store for store in stores.values() for place in store.places}
        self._touched: dict[str, list[Store]] = {}
        for arc in ids.net.arcs:
            for place, transition in ((arc.source, arc.target), (arc.target, arc.source)):
                if place in store_at:
                    self._touched.setdefault(transition, []).append(store_at[place])

    def firer(self, transition: str, good: bool = True) -> Firer:
        fire, stores = self._marking.firer(transition, good), self._touched.get(transition, [])
        sent = [
            (store, arc.weight)
            for arc, store in self._sent
            if arc.source == transition
            and (good or (arc.source, arc.target) not in self._good_only)
        ]

        def fire_and_tell() -> bool:
            if sent and not all(store.has_room(parts) for store, parts in sent):
                return False
            if fired := fire():
                for store in stores:
                    store.recount(transition)
            return fired

        return fire_and_tell if stores else fire

    def count(self, place: str) -> int:
        return self._marking.count(place)

    @property
    def firings(self) -> int:
        return self._marking.firings


def _remove(lots: deque[_Lot], parts: int, end: int) -> None:
    while parts and lots:
        taken = min(parts, lots[end].parts)
        parts -= taken
        lots[end].parts -= taken
        if not lots[end].parts:
            del lots[end]


def _merged(lots: Iterable[tuple[float, int]]) -> Lots:
    """Without the noise of the clock."""
    merged: dict[float, int] = {}
    for hours, parts in lots:
        merged[round(hours, 6)] = merged.get(round(hours, 6), 0) + parts
    return tuple(merged.items())
