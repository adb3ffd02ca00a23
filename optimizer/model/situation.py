"""All that one plan starts from, and how its hours and orders are laid on the model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimizer.model.grid import Grid, lay_grid
from optimizer.model.steps import Shape
from optimizer.plant.durations import Duration
from optimizer.plant.metering import PlannedPeaks, tariff_of
from optimizer.plant.records import Floats, Order, Outlook, State
from optimizer.plant.timing import longest_lag_hours
from optimizer.rules.open_time import length_h
from optimizer.rules.rulebook import Rulebook
from petri.case.case import Plant

_SPARE_BLOCKS = 4


@dataclass(frozen=True)
class Situation:
    plant: Plant
    state: State
    outlook: Outlook
    yields: Floats
    """By equipment and hour of the horizon, before combinations."""
    stands_alone: bool = False
    """The plan is carried out whole. It returns to normal levels, and works ahead only for
    orders or peaks, never for a lower price of power."""
    firm_levels: bool = True
    """Safety stock and such a return come before money. They give way only to an order."""
    last: Shape | None = None
    """Of the last plan's model, which serves again if it fits."""

    @property
    def hours(self) -> int:
        """Of the horizon."""
        return len(self.outlook)

    @property
    def is_hedged(self) -> bool:
        """Slack helps only a plant that plans again. A lone plan has its service level instead."""
        return self.plant.planner.hedge and not self.stands_alone

    @cached_property
    def later(self) -> Outlook | None:
        later = self.outlook.later
        return later if later and self.plant.planner.look_ahead_days else None

    @cached_property
    def sight(self) -> Outlook:
        """The horizon and the days after it. Its orders and tariff are the horizon's alone."""
        return self.outlook.followed_by(self.later) if self.later else self.outlook

    @cached_property
    def days(self) -> np.ndarray:
        """By hour of sight, counted from the first."""
        days = np.array([moment.toordinal() for moment in self.sight.times])
        return days - days[0]

    @cached_property
    def rules(self) -> Rulebook:
        return Rulebook(self.plant, self.state, self.sight)

    @cached_property
    def open_shares(self) -> dict[str, Floats]:
        """By machine, the part of each hour of sight in which it can start parts."""
        shares = {name: self.sight.open_share(name) for name in self.plant.equipment}
        for name, hours in self.state.outage_hours.items():
            for hour in range(min(math.ceil(hours), len(self.sight))):
                shares[name][hour] = length_h(self.rules.time.to_start(name, hour))
        return shares

    @cached_property
    def repaired_shares(self) -> dict[str, Floats]:
        """By machine whose repair may end at any time: the part of each hour of sight for which it
        is expected to be up."""
        shares, moments_h = {}, (np.arange(4 * len(self.sight)) + 0.5) / 4
        for name, hours in self.state.down_hours.items() if self.is_hedged else ():
            if name not in self.state.outage_hours and hours > 0:
                repair = replace(Duration.of_repair(self.plant.equipment[name]), mean_h=hours)
                shares[name] = 1 - repair.survival(moments_h).reshape(-1, 4).mean(axis=1)
        return shares

    @cached_property
    def up_shares(self) -> dict[str, Floats]:
        """`open_shares`, less such repairs."""
        return {e: own * self.repaired_shares.get(e, 1) for e, own in self.open_shares.items()}

    @cached_property
    def peaks(self) -> PlannedPeaks:
        seen = [self.outlook, *filter(None, [self.later])]
        return PlannedPeaks.of(self.state, [tariff_of(self.plant, outlook) for outlook in seen])

    @cached_property
    def billed(self) -> np.ndarray:
        """By charge, period and hour of sight: whether any of the hour counts."""
        counts = self.peaks.counts
        steps = self.plant.grid.intervals_per_hour
        return np.asarray(counts.reshape(*counts.shape[:2], len(self.sight), steps).any(axis=3))

    @cached_property
    def orders(self) -> list[Order]:
        """All in sight, less what is already shipped."""
        orders = map(self._outstanding, self._all_orders())
        return [order for order in orders if order.due > 0 or order.required]

    @cached_property
    def placed(self) -> list[tuple[Order, int]]:
        """Each order with its lane's row in the model."""
        firsts = np.cumsum([0, *self.shape.lanes]).tolist()
        return [
            (order, first + k)
            for first, lanes in zip(firsts, self._lanes.values(), strict=False)
            for k, lane in enumerate(lanes)
            for order in lane
        ]

    @cached_property
    def grid(self) -> Grid:
        return self._grid.padded(self.hours + self.shape.blocks)

    def by_order(self, by_lane: Floats) -> Iterator[tuple[Order, Floats]]:
        """Each order of the horizon, with its lane's values in the hours in which it is open."""
        hours = np.arange(self.hours)
        for order, lane in self.placed:
            if order.opens < self.hours:
                yield (
                    order,
                    by_lane[lane, hours] * ((order.opens <= hours) & (hours < order.closes)),
                )

    def deadlines(self, order: Order) -> list[int]:
        """The hours by which a plan insists on it. A lone plan weighs the cost of being late."""
        is_on_time = order.late_hours and order.due > 0 and not self.stands_alone
        return [order.due, order.closes] if is_on_time else [order.closes]

    def steps_of(self, order: Order) -> tuple[int, int, int]:
        """Its first step, the first after it falls due, and the first after it closes."""
        hours = (order.opens, order.due, order.closes)
        first, due, end = np.searchsorted(self.grid.edges, hours).tolist()
        return first, due, end

    @cached_property
    def shape(self) -> Shape:
        """With room to spare, so that one model serves a run for long."""
        edges, last = self._grid.edges[self.hours :], self.last
        lanes, blocks = [len(own) for own in self._lanes.values()], len(edges) - 1
        lag = longest_lag_hours(self.plant)
        reach = int((np.searchsorted(edges, edges + lag) - np.arange(len(edges))).max())
        if (
            last
            and last.hours == self.hours
            and last.blocks / 2 <= blocks <= last.blocks
            and all(np.less_equal([reach, *lanes], [last.reach, *last.lanes]))
        ):
            return last
        if blocks and not self.stands_alone:
            blocks, reach = blocks + _SPARE_BLOCKS, min(2 * reach, lag)
            lanes = [max(count, 1) for count in lanes]
        return Shape(self.hours, tuple(lanes), len(self.peaks.names), blocks, reach, self.is_hedged)

    @cached_property
    def _grid(self) -> Grid:
        """A workshop is warm for all of a block or none, so one begins as soon as it can be."""
        cuts = {hour for order in self.orders for hour in (order.opens, order.due, order.closes)}
        cuts |= set(map(self.rules.hours_until_warm, self.plant.batch_shops))
        regime = np.vstack([*self.sight.available.values(), *self.billed])
        return lay_grid(self.sight, self.days, self.hours, regime, cuts)

    @cached_property
    def _lanes(self) -> dict[str, list[list[Order]]]:
        """The orders of each product, in lists within which none overlap."""
        lanes: dict[str, list[list[Order]]] = {product: [] for product in self.plant.products}
        for order in sorted(self.orders, key=lambda order: order.opens):
            own = lanes[order.product]
            if free := next((lane for lane in own if lane[-1].closes <= max(order.opens, 0)), None):
                free.append(order)
            else:
                own.append([order])
        return lanes

    def _all_orders(self) -> Iterator[Order]:
        """Of an order that goes on past the horizon, the days after have the whole. A lone plan
        makes nothing for their optional sales."""
        later = [
            replace(order, opens=order.opens + self.hours, due=order.due + self.hours)
            for order in (self.later.orders if self.later else ())
            if order.due > 0
        ]
        going_on = {order.name for order in later if order.opens < self.hours}
        yield from (order for order in self.outlook.orders if order.name not in going_on)
        for order in later:
            is_bare = self.stands_alone and order.opens >= self.hours
            yield replace(order, limit=order.required) if is_bare else order

    def _outstanding(self, order: Order) -> Order:
        """Of an order that falls due beyond all sight, the share of its time that is in sight."""
        sight, opens = len(self.sight), max(order.opens, 0)
        shipped = self.state.shipped.get(order.name, 0) * (opens < self.hours)
        share = (sight - opens) / (order.due - opens) if order.due > sight else 1.0
        required, limit = (max(parts - shipped, 0) for parts in (order.required, order.limit))
        return replace(
            order,
            due=min(order.due, sight),
            late_hours=min(order.closes, sight) - min(order.due, sight),
            required=round(share * required),
            limit=round(share * (limit if order.due > 0 else required)),
        )
