"""The floor as the loop sees it: observe it, and run it for an hour on a commitment."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial

from simpy import Environment

from optimizer.plant.heat import state_kwh, top_up_kw
from optimizer.plant.records import Commitment, Heat, Order, State
from optimizer.plant.tariff import Peaks
from optimizer.plant.uncertainty import line_state, yield_losses
from petri.marking import CompiledMarking, CompiledNet, Marking, SnakesMarking
from petri.net import Colouring, Net
from sim.calendar.prepare import Inputs
from sim.floor.deadlock import deadlocked_buffers
from sim.floor.logistics import Logistics
from sim.floor.machine import Draws, Machine, Sleeper, Stoppage, Transitions, wake_all
from sim.floor.shipping import Shipping, WholeParts
from sim.floor.stores import Store, WatchedMarking
from sim.floor.timing import settled_hours
from sim.floor.trace import Firing, TracedMarking
from sim.floor.workshops import Shop, ShopMachine
from sim.world import World

_LAST_START_H = 1e-7
"""A part that would start this close to the stroke of the hour belongs to the next."""


@dataclass(frozen=True)
class Output:
    """What the floor did in one hour. A name that is missing from a mapping stands for 0."""

    on: Mapping[str, float]
    """The options that were on, with their quotas in whole parts."""
    switched_on: tuple[str, ...]
    started: Mapping[str, int]
    good: Mapping[str, int]
    defective: Mapping[str, int]
    work: Mapping[str, float]
    """Parts' worth of work done, with a part that spans two hours split between them."""
    interval_load_kwh: tuple[float, ...]
    """The line's, without the site's base load, in each interval of the meter."""
    bought: Mapping[str, int]
    scrapped: Mapping[str, int]
    """By the buffer at which inspection scrapped them."""
    delivered: Mapping[Order, int]
    short: Mapping[Order, int]
    """For each order that closed at the end of this hour, the parts that it never got."""
    fell_due: Mapping[Order, int]
    """For each order that fell due at the end of this hour, the parts missing; 0 if it was met.
    The first hour also has those that were overdue at the start."""
    overdue: Mapping[Order, int]
    """For each order past its due time, the parts missing at the top of this hour, if any."""
    stoppages: tuple[Stoppage, ...]
    deadlock: tuple[str, ...]
    """Buffers that block a machine, and that nothing can empty any more."""
    firings: int
    trace: tuple[Firing, ...]
    spoiled: Mapping[str, int] = field(default_factory=dict)
    """By the buffer in which they waited too long."""
    heat: Mapping[str, Heat] = field(default_factory=dict)
    """During this hour, for each workshop with states."""

    @property
    def load_kwh(self) -> float:
        return sum(self.interval_load_kwh)


class Floor:
    def __init__(self, inputs: Inputs, world: World, *, compiled: bool, traced: bool) -> None:
        self._case = case = inputs.case
        self._outlook, self._world, self._env = inputs.outlook, world, Environment()
        self._times = inputs.sight.calendar.times
        self._trace: list[Firing] = []
        net, colouring = opening_net(inputs), case.line_net.colouring
        marking: Marking = (
            CompiledMarking(_compile(net, colouring)) if compiled else SnakesMarking(net, colouring)
        )
        marking = TracedMarking(marking, self._env, self._trace) if traced else marking
        self._wake_list: list[Sleeper] = []
        self._stores = {
            name: Store(name, buffer, case.line_net, marking, self._env, self._wake_list)
            for name, buffer in case.buffers.items()
            if buffer.is_timed
        }
        self._shops = {
            name: Shop(case, name, inputs.opening, self._env, self._wake_list)
            for name in case.batch_shops
        }
        self._marking = marking = (
            WatchedMarking(marking, case.line_net, self._stores) if self._stores else marking
        )
        ship = {name: marking.firer(id) for name, id in case.line_net.products.items()}
        self._shipping = Shipping(case, inputs.outlook.orders, inputs.opening.shipped, ship)
        self._logistics = Logistics(case, case.line_net, marking, self._shipping)
        self._send_state, self._take_decision = map(
            marking.firer, (case.control.observe, case.control.decide)
        )
        self._stoppages: list[Stoppage] = []
        self._chances = cache(world.chances)
        self._machines = {name: self._build_machine(name) for name in case.equipment}
        self._connect_machines()
        self._connect_stores()
        self._auxiliaries = [name for name, unit in case.equipment.items() if unit.auxiliary]
        is_fine = case.grid.intervals_per_hour > 1
        units = case.equipment.items()
        self._paced = {name for name, u in units if (is_fine if u.paced is None else u.paced)}
        self._top_up_kw = {name: kw for name, unit in units if (kw := top_up_kw(case, unit))}
        self._whole_parts = WholeParts()
        self._hour = self._firings = 0
        self._run_hours = dict(inputs.opening.run_hours)
        self._hours_today = Counter(inputs.opening.hours_today)
        self._states_seen: dict[tuple[str, int], int] = {}
        self._in_process = dict(inputs.opening.in_process)
        for name, share in self._in_process.items():
            work_h = 1 / case.equipment[name].parts_per_hour
            left_h = settled_hours(0, share * work_h)
            self._machines[name].take_over(left_h / share if share else work_h, left_h)

    def observe(self, soc_kwh: float, peak_kw: float, peaks: Peaks) -> State:
        """The state at the top of the hour. It hides a part's quality and a repair's end."""
        units, count = self._case.equipment, self._marking.count
        shops, stores = self._shops.items(), self._stores.items()
        broken = {
            n: units[n].mttr_hours
            for n in self._in_process
            if self._machines[n].stopped == "broken"
        }
        return State(
            stock={name: count(place) for name, place in self._case.line_net.buffers.items()},
            soc_kwh=soc_kwh,
            peak_kw=peak_kw,
            run_hours=dict(self._run_hours),
            hours_today=dict(self._hours_today),
            in_process=dict(self._in_process),
            down_hours=broken | self._world.outage_hours(self._hour),
            shipped=dict(self._shipping.shipped),
            line_states_seen=dict(self._states_seen),
            peaks=peaks,
            heat={name: shop.heat for name, shop in shops if shop.workshop.has_states},
            set_up_for={name: shop.set_up_for for name, shop in shops if shop.set_up_for},
            changeover_hours={name: h for name, shop in shops if (h := shop.changeover_hours)},
            in_transfer={name: lots for name, store in stores if (lots := store.in_transfer())},
            waited={name: lots for name, store in stores if (lots := store.waited())},
        )

    def run_hour(self, commitment: Commitment) -> Output:
        hour, available = self._hour, self._outlook.available
        self._send_state()
        self._take_decision()
        told = tuple(o for o in self._case.options if o in commitment.quotas and available[o][hour])
        on = self._open_shops(commitment, told) if self._shops else told
        self._shipping.open_hour(hour, commitment.sales)
        active = self._set_quotas(on, told, commitment)
        quotas = {name: self._machines[name].quota for name in on}
        load_kwh = self._work(on, active)
        self._logistics.ship_all()
        self._wake_list += [machine for machine in active if machine.stopped == "blocked"]
        self._wake_list += self._stores.values()
        wake_all(self._wake_list)
        self._logistics.ship_all()
        output = self._take_output(quotas, active, load_kwh)
        self._count_hours(on)
        return output

    def _open_shops(self, commitment: Commitment, told: tuple[str, ...]) -> tuple[str, ...]:
        """The options that are on: not those of a cold workshop, but any whose job runs on."""
        case = self._case
        on = {option for option in told if case.equipment[option].workshop not in self._shops}
        on = on.union(*(shop.open_hour(commitment, told) for shop in self._shops.values()))
        return tuple(option for option in case.options if option in on)

    def _work(self, on: tuple[str, ...], active: list[Machine]) -> tuple[float, ...]:
        """Run the clock through the hour, and give the line's load in each meter interval.

        It stops wherever the meter is read or a shift may change.
        """
        hour, units, quarters = self._hour, self._case.equipment, self._outlook.open_quarters
        steps = self._case.grid.intervals_per_hour
        stops = 4 if quarters else steps
        powered = [*on, *self._open_auxiliaries()]
        starting_kwh = sum(units[name].startup_kwh for name in on if name not in self._run_hours)
        load_kwh, worked_kwh = [starting_kwh / steps] * steps, 0.0
        topped_up = [name for name in on if name in self._top_up_kw]
        for stop in range(stops):
            closed = {name for name, is_open in quarters.items() if not is_open[hour, stop]}
            for machine in active if quarters else ():
                machine.close(machine.name in closed)
            if quarters or not stop:
                self._wake_list += [*self._stores.values(), *active]
                wake_all(self._wake_list)
            self._env.run(hour + (stop + 1) / stops - _LAST_START_H)
            for machine in active if quarters or stop == stops - 1 else ():
                machine.closed = True
            self._env.run(hour + (stop + 1) / stops)
            so_far_kwh = sum(units[m.name].kwh_per_part * self._parts_worked(m) for m in active)
            so_far_kwh += sum(self._topped_up_kwh(o, (stop + 1) / stops) for o in topped_up)
            drawing = [name for name in powered if name not in closed or self._works_on(name)]
            idle_kwh = self._idle_kwh(drawing, on, stop / stops, 1 / stops)
            load_kwh[stop * steps // stops] += so_far_kwh - worked_kwh + idle_kwh
            worked_kwh = so_far_kwh
        for machine in active:
            machine.quota, machine.closed = 0, False
        return tuple(load_kwh)

    def _open_auxiliaries(self) -> list[str]:
        return [name for name in self._auxiliaries if self._outlook.available[name][self._hour]]

    def _topped_up_kwh(self, name: str, hours: float) -> float:
        """In this hour so far, for the time in which it has not worked."""
        unit, machine = self._case.equipment[name], self._machines[name]
        hours -= self._parts_worked(machine) / unit.parts_per_hour
        hours -= 0.0 if unit.broken_kw is None else machine.broken_hours(self._hour)
        return self._top_up_kw[name] * max(hours, 0.0)

    def _works_on(self, name: str) -> bool:
        """Whether a long job keeps it on while its shift is closed."""
        holds = name in self._in_process or self._machines[name].holding
        return holds and self._case.equipment[name].is_long_job

    def _idle_kwh(
        self, drawing: list[str], on: tuple[str, ...], at_h: float, hours: float
    ) -> float:
        """All that is drawn beside the parts' own energy, in the `hours` that have just ended."""
        units = self._case.equipment
        kwh = sum(units[name].idle_kw for name in drawing) * hours
        for name in drawing:
            if (broken_kw := units[name].broken_kw) is not None:
                broken_h = self._machines[name].broken_hours(self._hour + at_h)
                kwh += (broken_kw - units[name].idle_kw) * broken_h
        for shop in self._shops.values():
            is_on = any(machine.name in on for machine in shop.machines)
            kwh += state_kwh(shop.workshop, shop.during, is_on, at_h, at_h + hours)
        return kwh

    def _parts_worked(self, machine: Machine) -> float:
        """In this hour so far."""
        return machine.started + self._in_process.get(machine.name, 0.0) - machine.share_left()

    def _pace(self, machine: Machine) -> None:
        """Its starts are spread evenly from its first open quarter to its last."""
        first, end = 0, 4
        if (quarters := self._outlook.open_quarters.get(machine.name)) is not None:
            first, end = quarters[self._hour].argmax(), 4 - quarters[self._hour][::-1].argmax()
        machine.first_start_h = self._hour + float(first) / 4
        machine.takt_h = float(end - first) / 4 / machine.quota if machine.quota else 0.0

    def _set_quotas(
        self, on: tuple[str, ...], told: tuple[str, ...], commitment: Commitment
    ) -> list[Machine]:
        """Gives the machines that can do anything in this hour."""
        hour, case, active = self._hour, self._case, []
        losses, out = yield_losses(case, on), self._world.outage_hours(hour)
        rates = self._world.yields[:, hour].tolist()
        working = {*(name for name in on if name in told), *self._open_auxiliaries()}
        for (name, machine), rate in zip(self._machines.items(), rates, strict=True):
            if name in out:
                self._stoppages.append(Stoppage(name, "broken", hour, hour + 1))
            elif name in working:
                machine.switch_on()
                machine.quota = self._whole_parts.round(name, commitment.quotas.get(name, math.inf))
                machine.yield_rate = rate - losses.get(name, 0.0)
                if name in self._paced:
                    self._pace(machine)
            if machine.quota or machine.holding:
                active.append(machine)
        return active

    def _take_output(
        self, on: dict[str, float], active: list[Machine], load_kwh: tuple[float, ...]
    ) -> Output:
        before, logistics = self._in_process, self._logistics
        self._in_process = after = {m.name: m.share_left() for m in active if m.holding}
        started, good, defective, work = {}, {}, {}, {}
        for machine in active:
            name = machine.name
            started[name], defective[name] = machine.started, machine.defective
            good[name] = machine.finished - machine.defective
            work[name] = machine.started + before.get(name, 0.0) - after.get(name, 0.0)
            machine.started = machine.finished = machine.defective = 0
            if machine.stopped:
                machine.log_stoppage()
                machine.stopped = machine.stopped if machine.holding else None
        for shop in self._shops.values():
            self._stoppages += shop.changeovers(self._hour)
        delivered, short, fell_due, overdue = self._shipping.close_hour(self._hour)
        output = Output(
            on=on,
            switched_on=tuple(name for name in on if name not in self._run_hours),
            started=started,
            good=good,
            defective=defective,
            work=work,
            interval_load_kwh=load_kwh,
            bought=dict(logistics.bought),
            scrapped=dict(logistics.scrapped),
            delivered=delivered,
            short=short,
            fell_due=fell_due,
            overdue=overdue,
            # Auxiliary equipment waits for work most of the time, and that is no loss.
            stoppages=tuple(
                s for s in self._stoppages if s.cause != "starved" or s.equipment in on
            ),
            deadlock=self._deadlocked_buffers(active),
            firings=self._marking.firings - self._firings,
            trace=tuple(self._trace),
            spoiled={name: store.spoiled for name, store in self._stores.items() if store.spoiled},
            heat={n: shop.during for n, shop in self._shops.items() if shop.workshop.has_states},
        )
        for store in self._stores.values():
            store.spoiled = 0
        self._firings = self._marking.firings
        for tally in (logistics.bought, logistics.scrapped, self._stoppages, self._trace):
            tally.clear()
        return output

    def _count_hours(self, on: tuple[str, ...]) -> None:
        now, following = self._times[self._hour : self._hour + 2]
        self._hour += 1
        self._run_hours = {name: self._run_hours.get(name, 0) + 1 for name in on}
        self._hours_today.update(on)
        if state := line_state(self._case.product_structure, on):
            self._states_seen[state, now.hour] = self._states_seen.get((state, now.hour), 0) + 1
        if following.date() != now.date():
            self._hours_today.clear()

    def _deadlocked_buffers(self, active: list[Machine]) -> tuple[str, ...]:
        blocked = {machine.name for machine in active if machine.stopped == "blocked"}
        return deadlocked_buffers(self._case, blocked, self._logistics.count) if blocked else ()

    def _build_machine(self, name: str) -> Machine:
        unit, ids = self._case.equipment[name], self._case.line_net.equipment[name]
        firer, world, logistics = self._marking.firer, self._world, self._logistics
        transitions = Transitions(
            (firer(ids.start, False), firer(ids.start, True)),
            (firer(ids.reject or ids.finish, False), firer(ids.finish, True)),
        )
        cycle_hours = world.cycle_hours(name)
        if unit.is_long_job:
            cycle_hours = (settled_hours(self._env.now, hours) for hours in cycle_hours)
        draws = Draws(world.chances(f"quality {name}"), cycle_hours, world.failures(name))
        kind = ShopMachine if unit.workshop in self._shops else Machine
        machine = kind(name, self._env, transitions, draws, self._stoppages, self._wake_list)
        if isinstance(machine, ShopMachine):
            machine.shop = self._shops[str(unit.workshop)]
            machine.shop.machines.append(machine)
        # What goes into transfer needs no room, and is inspected when it arrives.
        outputs = tuple(
            {b: count for b, count in parts.items() if b not in self._case.line_net.transfers}
            for parts in ({unit.defects_to: 1} if unit.defects_to else {}, unit.gives)
        )
        machine.continuous = unit.continuous
        machine.fetch = logistics.fetcher(unit.takes)
        machine.make_room = logistics.clearer(outputs)
        machine.after_delivery = tuple(
            logistics.inspector(parts, self._chances) for parts in outputs
        )
        return machine

    def _connect_machines(self) -> None:
        for name, (upstream, downstream) in self._case.neighbours.items():
            self._machines[name].upstream = [self._machines[other] for other in upstream]
            self._machines[name].downstream = [self._machines[other] for other in downstream]

    def _connect_stores(self) -> None:
        case = self._case
        for name, store in self._stores.items():
            store.clear = partial(self._logistics.clear, name)
            store.inspect = self._logistics.inspector({name: 1}, self._chances)
            pool = {*case.upstream_pool(name), *case.downstream_pool(name)}
            near = {unit for b in pool for unit in (*case.takers_of(b), *case.givers_to(b))}
            store.near = [machine for machine in self._machines.values() if machine.name in near]


def opening_net(inputs: Inputs) -> Net:
    """The case's net, marked with the opening stock and the parts in process."""
    ids = inputs.case.line_net
    tokens = {ids.buffers[name]: count for name, count in inputs.opening.stock.items()}
    for nodes in (ids.equipment[name] for name in inputs.opening.in_process):
        tokens |= {nodes.working: 1, **dict.fromkeys(nodes.resources, 0)}
    if all(tokens.get(place.id, place.tokens) == place.tokens for place in ids.net.places):
        return ids.net
    places = (replace(place, tokens=tokens.get(place.id, place.tokens)) for place in ids.net.places)
    return replace(ids.net, places=tuple(places))


@lru_cache(maxsize=4)
def _compile(net: Net, colouring: Colouring) -> CompiledNet:
    return CompiledNet(SnakesMarking(net, colouring))
