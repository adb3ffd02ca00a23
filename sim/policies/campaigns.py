"""One hour of the rule policies on a batch plant, which works to its orders in campaigns.

A level pace would warm up and change over for a few parts at a time. So each workshop does what
is needed soonest, stays on its option while that has work, and stops when there is none.
"""

import math
from dataclasses import replace

import numpy as np

from optimizer.plant.records import WARM, Commitment, Order, Outlook, State
from optimizer.plant.values import part_values
from optimizer.rules.heat import stands_by
from optimizer.rules.open_time import NOISE_H
from optimizer.rules.rulebook import Rulebook
from petri.case.case import Case
from sim.policies.freshness import Freshness
from sim.policies.requirements import Requirements, expected_stock

HOURS_PER_HOUR_OF_WORK = 1.2
"""A campaign that waits for cheap hours leaves itself this much time."""


def lead_hours(plant: Case) -> int:
    """Enough for one part to pass every workshop of a cold plant, each with a changeover."""
    hours = float(max(workshop.warm_up_hours for workshop in plant.workshops.values()))
    for name, workshop in plant.workshops.items():
        options = plant.options_of(name)
        steps = (
            1 / unit.parts_per_hour
            + max((plant.buffers[b].transfer_minutes for b in unit.gives), default=0) / 60
            + max(workshop.changeover_hours(before, option) for before in options)
            for option in options
            for unit in [plant.equipment[option]]
        )
        hours += max(steps, default=0.0)
    return math.ceil(hours - NOISE_H)


class Campaigns:
    def __init__(self, plant: Case, state: State, outlook: Outlook, by_price: bool) -> None:
        """If it goes `by_price`, a plant at rest waits for the cheapest hours that will do."""
        self._plant, self._state, self._outlook = plant, state, outlook
        self._rules = Rulebook(plant, state, outlook)
        self._lead_h, price = lead_hours(plant), float(outlook.price.mean())
        values = part_values(plant, price)
        orders = [self._worthwhile(order, values) for order in outlook.orders]
        released = [order for order in orders if self._release_hour(order) <= 0]
        self._needed = Requirements(plant, state, released, len(outlook), price)
        coming = [self._release_hour(order) for order in orders if order not in released]
        self._next_order_h = min(coming, default=len(outlook))
        is_at_rest = not (state.run_hours or state.in_process or state.in_transfer)
        self._begins_h = self._cheapest_start() if by_price and is_at_rest else 0
        self._freshness = Freshness(self._rules, self._needed)
        self._quotas: dict[str, float] = {}
        self._expected, self._at_hand = expected_stock(plant, state), self._arriving_now()
        self._coming = dict(self._expected)
        """By buffer: its stock, and all that is on its way or has been started in this hour."""
        self._open = [order for order in orders if order.opens <= 0]
        for order in self._open:
            left = max(order.limit - state.shipped.get(order.name, 0), 0)
            self._expected[plant.products[order.product].buffer] -= left

    def commitment(self) -> Commitment:
        """Parts that one workshop starts may let the next start more, so it goes round."""
        plant, outlook = self._plant, self._outlook
        chosen = {name: self._kept_option(name) for name in plant.workshops}
        self._quotas |= {option: 0.0 for option in chosen.values() if option}
        queues = {name: self._queue(name) for name in plant.workshops}
        auxiliaries = [[name] for name, unit in plant.equipment.items() if unit.auxiliary]
        has_grown = True
        while has_grown:
            has_grown = False
            for queue in (*queues.values(), *auxiliaries):
                for option in [o for o in queue if o in self._quotas] or queue:
                    if self._start_more(option):
                        has_grown = True
                        break
                    if self._is_worth_waiting_for(option):
                        break
        for queue in queues.values():
            if queue and self._quotas.keys().isdisjoint(queue) and self._must_prepare(queue[0]):
                self._quotas[queue[0]] = 0
        quotas = {
            o: self._quotas[o]
            for o in plant.options
            if o in self._quotas and outlook.available[o][0]
        }
        shops = (name for name, workshop in plant.workshops.items() if workshop.has_states)
        sales = {p: self._sales(p) for p in plant.products if not plant.is_end_product(p)}
        warm = (w for w in shops if self._needs_warmth(w) and not self._rules.may_not_warm(w))
        return Commitment(quotas, sales, frozenset(warm))

    def _sales(self, product: str) -> float:
        """Of parts that have other uses: what orders require, and what those uses leave over."""
        plant, shipped = self._plant, self._state.shipped
        orders = [order for order in self._open if order.product == product]
        pool = plant.upstream_pool(plant.products[product].buffer)
        spare = sum(
            self._coming[buffer]
            - plant.buffers[buffer].normal
            - sum(
                self._needed.starts[m] * plant.equipment[m].takes[buffer]
                for m in plant.takers_of(buffer)
            )
            for buffer in pool
        )
        required, limit = (
            sum(max(getattr(order, term) - shipped.get(order.name, 0), 0) for order in orders)
            for term in ("required", "limit")
        )
        return min(max(math.floor(spare), required), limit)

    def _worthwhile(self, order: Order, values: dict[str, float]) -> Order:
        pays = order.price > values[self._plant.products[order.product].buffer]
        return order if pays and order.due > 0 else replace(order, limit=order.required)

    def _release_hour(self, order: Order) -> int:
        """Work on a dated order begins at once, and on a daily one in time for its day."""
        sold_from = self._plant.buffers[self._plant.products[order.product].buffer]
        if sold_from.max_wait_minutes is not None:
            return order.opens
        return 0 if order.name in self._plant.orders else order.opens - self._lead_h

    def _cheapest_start(self) -> int:
        outlook, work = self._outlook, self._needed.work_hours
        if not work:
            return 0
        needed = [outlook.available[name] for name in self._needed.starts]
        is_open, starts = np.all(needed, axis=0), np.arange(len(outlook))
        for due, hours in work.items():
            open_left = np.resize(is_open, max(due, 1))[::-1].cumsum()[::-1]
            starts = starts[: (open_left >= HOURS_PER_HOUR_OF_WORK * hours + self._lead_h).sum()]
        if not len(starts) or not is_open.any():
            return 0
        length, prices = math.ceil(max(work.values())), outlook.price[is_open]
        firsts = is_open.cumsum()[starts] - is_open[starts]
        shops = {self._plant.equipment[name].workshop for name in self._needed.starts}
        warm_up = max((self._rules.hours_until_warm(w) for w in shops if w), default=0)
        costs = [prices.take(range(first, first + length), mode="wrap").mean() for first in firsts]
        earliest = min(warm_up, len(starts) - 1)
        return earliest + int(np.argmin(np.round(costs[earliest:], 9)))

    def _arriving_now(self) -> dict[str, float]:
        """Stock, and all that can arrive before this hour ends."""
        plant, state = self._plant, self._state
        parts = {name: float(state.stock.get(name, 0)) for name in plant.buffers}
        for name, lots in state.in_transfer.items():
            parts[name] += sum(count for hours, count in lots if hours < 1 - NOISE_H)
        for supply in plant.supplies.values():
            parts[supply.buffer] += math.inf if supply.max_per_hour is None else supply.max_per_hour
        for name in state.in_process:
            unit = plant.equipment[name]
            for buffer, count in unit.gives.items() if not unit.continuous else ():
                parts[buffer] += count * self._is_in_this_hour(
                    buffer, self._rules.part_ends_h(name)
                )
        return parts

    def _is_in_this_hour(self, buffer: str, ends_h: float) -> bool:
        return ends_h + self._plant.buffers[buffer].transfer_minutes / 60 < 1 - NOISE_H

    def _kept_option(self, name: str) -> str | None:
        """The one that a job or a minimum run keeps on."""
        return next(filter(self._rules.must_run, self._plant.options_of(name)), None)

    def _queue(self, name: str) -> list[str]:
        """Its options that may work now: those whose parts would spoil first, then by urgency."""
        plant, state, rank = self._plant, self._state, self._needed.rank
        if self._rules.hours_until_warm(name):
            return []
        if kept := self._kept_option(name):
            return [kept]
        last = state.set_up_for.get(name)
        options = [last] if name in state.changeover_hours else plant.options_of(name)
        return sorted(
            (o for o in options if o and (o in rank or self._perishing(o))),
            key=lambda o: (
                not self._perishing(o),
                rank.get(o, (0,))[0],
                o != last,
                rank.get(o, ()),
            ),
        )

    def _perishing(self, option: str) -> int:
        """The starts that would use up its inputs that have a longest wait, and no other use."""
        plant, needed, starts = self._plant, self._needed.starts, 0
        for buffer, count in plant.equipment[option].takes.items():
            if plant.buffers[buffer].max_wait_minutes is not None:
                has_rival = any(needed[o] for o in plant.takers_of(buffer) if o != option)
                most = needed[option] if has_rival else math.inf
                starts = max(starts, int(min(self._coming[buffer] // count, most)))
        return starts

    def _must_prepare(self, option: str) -> bool:
        """Whether to change over ahead of parts that could not wait for it."""
        plant, unit = self._plant, self._plant.equipment[option]
        is_timed = any(plant.buffers[b].max_wait_minutes is not None for b in unit.takes)
        is_due = is_timed and not self._begins_h and self._rules.ready_h(option) > 0
        return is_due and self._may_be_on(option, for_a_job=False)

    def _may_be_on(self, option: str, for_a_job: bool) -> bool:
        is_up = self._state.down_hours.get(option, 0) < 1
        return is_up and not self._rules.may_not_run(option, for_a_job=for_a_job)

    def _most_starts(self, option: str) -> int:
        """A job that must wait for its parts might start at any time in the hour."""
        unit, stock = self._plant.equipment[option], self._state.stock
        supplied = {s.buffer for s in self._plant.supplies.values() if s.max_per_hour is None}
        waits = any(b not in supplied and stock.get(b, 0) < n for b, n in unit.takes.items())
        if unit.is_long_job and waits and self._rules.runs_into(option, 1 - 2 * NOISE_H):
            return 0
        return self._rules.most_starts(option)[0]

    def _start_more(self, option: str) -> bool:
        plant, state, unit = self._plant, self._state, self._plant.equipment[option]
        most, rate = self._most_starts(option), unit.parts_per_hour
        if not self._may_be_on(option, for_a_job=bool(most)):
            return False
        lost_h = self._rules.first_start_h(option)
        done, perishing = self._quotas.get(option, 0), self._perishing(option)
        wanted = max(self._needed.starts[option] * (not self._begins_h), perishing) - done
        fits = most - done
        starts = int(min(wanted, self._inputs(option), self._room(option) + perishing))
        if starts > 0 and lost_h >= 1 - NOISE_H and option not in self._quotas:
            self._quotas[option] = 0  # for a changeover that takes the whole hour
            return True
        is_fed_on = any(o in state.run_hours for b in unit.takes for o in plant.givers_to(b))
        too_few = not done and self._inputs(option) < min(unit.min_load * rate, wanted, fits)
        if too_few and is_fed_on and not perishing and option not in self._quotas:
            return False
        started = 0
        while started < min(starts, fits) and (
            perishing or self._freshness.admits(option, lost_h + (done + started + 1) / rate)
        ):
            started += 1
        if started:
            self._quotas[option] = done + started
            self._move_parts(option, started, 0.0 if unit.continuous else lost_h + 1 / rate)
        return bool(started)

    def _inputs(self, option: str) -> float:
        plant, takes = self._plant, self._plant.equipment[option].takes.items()
        pools = (sum(self._at_hand[b] for b in plant.upstream_pool(each)) / n for each, n in takes)
        return min(pools, default=math.inf)

    def _room(self, option: str) -> float:
        """Parts in transfer need none yet."""
        plant, unit, starts = self._plant, self._plant.equipment[option], math.inf
        for output, count in unit.gives.items():
            pool = plant.downstream_pool(output)
            free = sum((plant.buffers[b].capacity or math.inf) - self._expected[b] for b in pool)
            on_the_way = math.ceil(
                unit.parts_per_hour * plant.buffers[output].transfer_minutes / 60
            )
            starts = min(starts, free / count + on_the_way)
        return max(starts, 0.0)

    def _move_parts(self, option: str, starts: int, first_ends_h: float) -> None:
        unit = self._plant.equipment[option]
        for buffer, count in unit.takes.items():
            self._at_hand[buffer] -= count * starts
            self._expected[buffer] -= count * starts
        for buffer, count in unit.gives.items():
            self._at_hand[buffer] += count * starts * self._is_in_this_hour(buffer, first_ends_h)
            self._expected[buffer] += count * starts
            self._coming[buffer] += count * starts

    def _is_worth_waiting_for(self, option: str) -> bool:
        """Whether its inputs are on their way, so that to change over now would be in vain."""
        state, unit = self._state, self._plant.equipment[option]
        if state.set_up_for.get(unit.workshop or "") != option or self._inputs(option) >= 1:
            return False
        return all(max(self._coming[b], self._at_hand[b]) >= n for b, n in unit.takes.items())

    def _needs_warmth(self, name: str) -> bool:
        plant, outlook, options = self._plant, self._outlook, self._plant.options_of(name)
        if any(map(self._perishing, options)):
            return True
        needed = [option for option in options if self._needed.starts[option]]
        first = self._begins_h if needed else self._next_order_h
        time, hours = self._rules.time, range(first, len(outlook))
        gap = next((h for h in hours if any(time.to_start(o, h) for o in needed or options)), None)
        if gap is None:
            return False
        if self._state.heat.get(name) == WARM:
            return stands_by(plant.workshops[name], gap)
        warming = sum(not self._rules.halts_warm_up(name, hour) for hour in range(gap))
        return bool(needed) and warming <= plant.workshops[name].warm_up_hours
