"""All that one plan starts from, and how its orders and its tail are laid on the model."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimizer.model.blocks import block_edges
from optimizer.model.first_stage import Shape
from optimizer.plant.metering import PlannedPeaks, tariff_of
from optimizer.plant.records import Floats, Order, Outlook, State
from optimizer.rules.open_time import length_h
from optimizer.rules.rulebook import Rulebook
from petri.case.case import Plant

_SPARE_BLOCKS = 8


@dataclass(frozen=True)
class Situation:
    plant: Plant
    state: State
    outlook: Outlook
    yields: Floats
    """By equipment and hour, before combinations."""
    stands_alone: bool = False
    """The plan is carried out whole. It returns to normal levels, and works ahead only for
    orders or peaks, never for a lower price of power."""
    firm_levels: bool = True
    """Safety stock and such a return come before money. They give way only to an order."""
    last_on: Floats | None = None
    """The last plan's switches, moved to these hours."""

    @property
    def hours(self) -> int:
        return len(self.outlook)

    @cached_property
    def rules(self) -> Rulebook:
        return Rulebook(self.plant, self.state, self.outlook)

    def open_share(self, name: str) -> Floats:
        """The part of each hour in which it can start parts."""
        shares = self.outlook.open_share(name)
        for hour in range(min(math.ceil(self.state.outage_hours.get(name, 0)), self.hours)):
            shares[hour] = length_h(self.rules.time.to_start(name, hour))
        return shares

    @cached_property
    def later(self) -> Outlook | None:
        later = self.outlook.later
        return later if later and self.plant.planner.look_ahead_days else None

    @cached_property
    def peaks(self) -> PlannedPeaks:
        """For the horizon and the tail."""
        seen = [self.outlook, *filter(None, [self.later])]
        return PlannedPeaks.of(self.state, [tariff_of(self.plant, outlook) for outlook in seen])

    @cached_property
    def later_peaks(self) -> PlannedPeaks:
        return self.peaks.window(slice(self.hours * self.plant.grid.intervals_per_hour, None))

    @cached_property
    def billed_later(self) -> np.ndarray:
        """By charge, period and hour of the tail: whether any of the hour counts."""
        counts, steps = self.later_peaks.counts, self.plant.grid.intervals_per_hour
        return counts.reshape(*counts.shape[:2], counts.shape[2] // steps, steps).max(axis=3)

    @cached_property
    def edges(self) -> list[int]:
        """Where the tail's blocks start and end, in its own hours."""
        return block_edges(self.outlook, self.later, self.billed_later) if self.later else [0]

    @cached_property
    def orders(self) -> list[Order]:
        """Those of the horizon, less what is already shipped."""
        sight = self.hours + self.edges[-1]
        orders = (self._outstanding(order, 0, sight) for order in self.outlook.orders)
        return [order for order in orders if order.due > 0 or order.required]

    @cached_property
    def lanes(self) -> dict[str, list[list[Order]]]:
        """The tail's orders of each product, in lists within which none overlap."""
        lanes: dict[str, list[list[Order]]] = {product: [] for product in self.plant.products}
        for order in sorted(self.later.orders if self.later else (), key=lambda o: o.opens):
            left, own = self._outstanding(order, -self.hours, self.edges[-1]), lanes[order.product]
            if left.due <= -self.hours and not left.required:
                continue
            free = next((lane for lane in own if lane[-1].closes <= max(order.opens, 0)), None)
            if free is None:
                own.append([left])
            else:
                free.append(left)
        return lanes

    def orders_of(self, product: str) -> list[Order]:
        return [order for order in self.orders if order.product == product]

    def slots(self, shape: Shape) -> list[Order | None]:
        return [
            order
            for product, count in zip(self.plant.products, shape.slots, strict=True)
            for order in [*self.orders_of(product), *[None] * count][:count]
        ]

    def all_lanes(self, shape: Shape) -> list[list[Order]]:
        return [
            lane
            for own, count in zip(self.lanes.values(), shape.lanes, strict=True)
            for lane in [*own, *[[]] * count][:count]
        ]

    def shape(self, last: Shape | None = None) -> Shape:
        """With room to spare, and the last one if that fits, so that one model serves for long."""
        slots = [len(self.orders_of(product)) for product in self.plant.products]
        lanes, blocks = [len(own) for own in self.lanes.values()], len(self.edges) - 1
        if last and last.hours == self.hours and last.blocks / 2 <= blocks <= last.blocks:
            needed, there = [*slots, *lanes], [*last.slots, *last.lanes]
            if all(np.less_equal(needed, there)):
                return last
        if self.stands_alone:
            return Shape(self.hours, tuple(slots), len(self.peaks.names), blocks, tuple(lanes))
        return Shape(
            self.hours,
            tuple(max(count + count % 2, 2) for count in slots),
            len(self.peaks.names),
            blocks and (blocks // _SPARE_BLOCKS + 1) * _SPARE_BLOCKS,
            tuple(max(count, 1) for count in lanes),
        )

    def _outstanding(self, order: Order, now: int, sight: int) -> Order:
        """Of an order that falls due beyond all sight, the share of its time that is in sight."""
        is_begun = now == 0 or order.opens < 0
        shipped, opens = is_begun * self.state.shipped.get(order.name, 0), max(order.opens, now)
        share = (sight - opens) / (order.due - opens) if order.due > sight else 1.0
        required, limit = (max(parts - shipped, 0) for parts in (order.required, order.limit))
        limit = limit if order.due > now else required
        return replace(
            order,
            due=min(order.due, sight),
            late_hours=min(order.closes, sight) - min(order.due, sight),
            required=round(share * required),
            limit=round(share * limit),
        )
