"""The floor as the loop sees it: observe it, and run it for an hour on a commitment."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any

from simpy import Environment

from optimizer.plant.durations import Duration
from optimizer.plant.records import COLD, Commitment, State
from optimizer.plant.tariff import Peaks
from optimizer.plant.uncertainty import line_state, yield_losses
from optimizer.rules.breaches import Breaches
from optimizer.rules.open_time import covers
from optimizer.rules.rulebook import GAPS, Rulebook, Switched
from optimizer.rules.violation import Rule, Violation
from petri.marking import CompiledMarking, Marking, SnakesMarking
from sim.calendar.prepare import Inputs
from sim.floor.deadlock import deadlocked_buffers
from sim.floor.incidents import Incidents
from sim.floor.logistics import Logistics
from sim.floor.machine import Draws, Machine, Sleeper, Stoppage, Transitions, wake_all
from sim.floor.output import Output
from sim.floor.power import Power
from sim.floor.shipping import Shipping, WholeParts
from sim.floor.stores import Store, WatchedMarking
from sim.floor.timing import settled_hours
from sim.floor.trace import Firing, TracedMarking
from sim.floor.workshops import Shop, ShopMachine
from sim.world import World

_LAST_START_H = 1e-7
"""A part that would start this close to the stroke of the hour belongs to the next."""
_OF_QUOTAS = {*GAPS, Rule.CAPACITY, Rule.CHANGEOVER, Rule.WORKSHOP_HELD, Rule.ONE_OPTION}


class Floor:
    """It enforces what is physical, carries out the rest as it is told, and if it is `judged`
    records each rule that is broken."""

    def __init__(
        self, inputs: Inputs, world: World, *, compiled: bool, traced: bool, judged: bool = True
    ) -> None:
        self._case = case = inputs.case
        self._outlook, self._world, self._env = inputs.outlook, world, Environment()
        self._times = inputs.sight.calendar.times
        self._trace: list[Firing] = []
        marking: Marking = (
            CompiledMarking(inputs.compiled_net)
            if compiled
            else SnakesMarking(inputs.opening_net, case.line_net.colouring)
        )
        marking = TracedMarking(marking, self._env, self._trace) if traced else marking
        self._wake_list: list[Sleeper] = []
        self._stores = {
            name: Store(case, name, marking, self._env, self._wake_list)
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
        self._shipping = Shipping(inputs, ship)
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
        self._power = Power(case, self._machines)
        self._incidents = Incidents(case, self._logistics) if judged else None
        steps = case.grid.intervals_per_hour
        self._readings_h = [step / steps for step in range(steps + 1)]
        self._whole_parts = WholeParts()
        self._hour = self._firings = 0
        self._run_hours = dict(inputs.opening.run_hours)
        self._hours_today = Counter(inputs.opening.hours_today)
        self._states_seen: dict[tuple[str, int], int] = {}
        self._heat = {
            w: inputs.opening.heat.get(w, COLD)
            for w in case.batch_shops
            if case.workshops[w].has_states
        }
        self._in_process = dict(inputs.opening.in_process)
        for name, share in self._in_process.items():
            work_h = 1 / case.equipment[name].parts_per_hour
            left_h = settled_hours(0, share * work_h)
            self._machines[name].take_over(left_h / share if share else work_h, left_h)

    def observe(self, soc_kwh: float, peak_kw: float, peaks: Peaks) -> State:
        """The state at the top of the hour. It hides a part's quality and a repair's end."""
        count, stores = self._marking.count, self._stores.items()
        return self._state(
            stock={name: count(place) for name, place in self._case.line_net.buffers.items()},
            soc_kwh=soc_kwh,
            peak_kw=peak_kw,
            shipped=dict(self._shipping.shipped),
            line_states_seen=dict(self._states_seen),
            peaks=peaks,
            in_transfer={name: lots for name, store in stores if (lots := store.in_transfer())},
            waited={name: lots for name, store in stores if (lots := store.waited())},
        )

    def _state(self, **rest: Any) -> State:
        """What the rules go by, and the `rest`."""
        out = self._case.outage_hours(self._hour)
        broken = (name for name in self._in_process if self._machines[name].stopped == "broken")
        set_ups = [(name, shop.set_up) for name, shop in self._shops.items() if shop.set_up.option]
        return State(
            run_hours=dict(self._run_hours),
            hours_today=dict(self._hours_today),
            in_process=dict(self._in_process),
            down_hours={name: self._repair_left_h(name) for name in broken} | out,
            outage_hours=out,
            heat=dict(self._heat),
            set_up_for={name: str(s.option) for name, s in set_ups},
            changeover_hours={name: s.left_h for name, s in set_ups if s.left_h},
            changed_from={name: (s.last_made, s.spent_h) for name, s in set_ups if s.last_made},
            **rest,
        )

    def _repair_left_h(self, name: str) -> float:
        """As it can be expected from how long the repair has taken so far."""
        repair = Duration.of_repair(self._case.equipment[name])
        return max(repair.mean_left_h(self._hour - self._machines[name].failed_h), 0.0)

    def run_hour(self, commitment: Commitment) -> Output:
        rules = Rulebook(self._case, self._state(stock={}), self._outlook, self._hour)
        self._send_state()
        self._take_decision()
        switched = rules.switch(commitment)
        self._shipping.open_hour(self._hour, commitment.sales)
        quotas, active = self._open_hour(rules, switched, commitment)
        self._work(rules, switched, active)
        self._logistics.ship_all()
        self._wake_list += [machine for machine in active if machine.stopped == "blocked"]
        self._wake_list += self._stores.values()
        wake_all(self._wake_list)
        self._logistics.ship_all()
        output = self._take_output(switched, quotas, active)
        if self._incidents:
            output.violations.extend(Breaches(rules, commitment, switched, quotas, self._hour))
            output.violations.extend(self._what_happened(self._incidents, rules, output))
        self._clear_tallies()
        self._count_hours(switched)
        return output

    def _open_hour(
        self, rules: Rulebook, switched: Switched, commitment: Commitment
    ) -> tuple[dict[str, float], list[Machine]]:
        """Gives the quota of each option that is on, and the machines that can do anything."""
        hour, asked, active = self._hour, commitment.quotas, []
        working = {*switched.told}.intersection(switched.on)
        for shop in self._shops.values():
            shop.open_hour(hour, rules, working)
        working.update(name for name in self._auxiliaries if rules.time.to_start(name))
        for name, hours in rules.state.outage_hours.items():
            if self._machines[name].stopped != "broken":
                self._stoppages.append(Stoppage(name, "broken", hour, hour + min(hours, 1)))
        losses, rates = yield_losses(self._case, switched.on), self._world.yields[:, hour].tolist()
        for (name, machine), rate in zip(self._machines.items(), rates, strict=True):
            if name in working:
                machine.switch_on()
                machine.quota = self._whole_parts.round(name, asked.get(name, math.inf))
                machine.yield_rate = rate - losses.get(name, 0.0)
                if name in self._paced:
                    machine.pace(hour, rules.time.to_start(name))
            if machine.quota or machine.holding:
                active.append(machine)
        switched_on = [name for name in switched.on if name not in self._run_hours]
        self._power.open_hour(hour, switched.on, switched_on, switched.during, self._in_process)
        return {name: self._machines[name].quota for name in switched.on}, active

    def _work(self, rules: Rulebook, switched: Switched, active: list[Machine]) -> None:
        """Run the clock through the hour. It stops at each reading of the meter, and each gap."""
        hour, time, powered = self._hour, rules.time, [*switched.on, *self._auxiliaries]
        gaps = {
            name: (time.to_start(name), time.to_go_on(name))
            for name in time.with_gaps(dict.fromkeys([*powered, *self._in_process]))
        }
        edges = {
            edge for both in gaps.values() for spans in both for span in spans for edge in span
        }
        for machine in active:
            machine.closed = False
            if machine.halted and machine.name not in gaps:
                machine.halt(False)
        for start_h, end_h in pairwise(sorted(edges.union(self._readings_h))):
            is_edge = not start_h or start_h in edges
            for name, (to_start, to_go_on) in gaps.items() if is_edge else ():
                self._machines[name].close(not covers(to_start, start_h))
                self._machines[name].halt(not covers(to_go_on, start_h))
            if is_edge:
                self._wake_list += [*self._stores.values(), *active]
                wake_all(self._wake_list)
            self._env.run(hour + end_h - _LAST_START_H)
            for machine in active:
                machine.closed |= end_h == 1 or (
                    machine.name in gaps and not covers(gaps[machine.name][0], end_h)
                )
            self._env.run(hour + end_h)
            drawing = [n for n in powered if n not in gaps or self._draws(n, rules, start_h)]
            self._power.read(start_h, end_h, active, drawing)
        for machine in active:
            machine.quota = 0

    def _draws(self, name: str, rules: Rulebook, at_h: float) -> bool:
        """In its open time, when down in an open hour, and while a long job keeps it on."""
        machine, is_down = self._machines[name], rules.state.outage_hours.get(name, 0) > at_h
        if covers(rules.time.to_start(name), at_h) or (
            is_down and self._outlook.available[name][self._hour]
        ):
            return True
        holds = name in self._in_process or machine.holding
        return holds and self._case.equipment[name].is_long_job and not machine.halted

    def _what_happened(
        self, incidents: Incidents, rules: Rulebook, output: Output
    ) -> Iterator[Violation]:
        """A quota that was wrong from the start, or that met a breakdown, is not blamed again."""
        now, end = self._times[self._hour : self._hour + 2]
        started = output.started
        if missed := {
            o: int(q) - started[o] for o, q in output.on.items() if started.get(o, 0) < q < math.inf
        }:
            excused = {o for v in output.violations if v.rule in _OF_QUOTAS for o in v.equipment}
            excused |= {
                stop.equipment
                for stop in output.stoppages
                if stop.cause == "broken" and stop.equipment not in rules.state.outage_hours
            }
            missed = {option: parts for option, parts in missed.items() if option not in excused}
            yield from incidents.missed_quotas(now, output, missed, self._in_process)
        for machine in (m for shop in self._shops.values() for m in shop.machines):
            if started.get(machine.name) and self._case.equipment[machine.name].is_long_job:
                yield from incidents.halted_job(rules, machine.name, machine.started_h - self._hour)
        yield from incidents.of_buffers(now, end, output)

    def _take_output(
        self, switched: Switched, on: dict[str, float], active: list[Machine]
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
            self._stoppages += shop.changeovers
        blocked = {machine.name for machine in active if machine.stopped == "blocked"}
        delivered, short, fell_due, overdue = self._shipping.close_hour(self._hour)
        return Output(
            on=on,
            switched_on=tuple(name for name in on if name not in self._run_hours),
            started=started,
            good=good,
            defective=defective,
            work=work,
            interval_load_kwh=tuple(self._power.load_kwh),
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
            deadlock=deadlocked_buffers(self._case, blocked, logistics.count, logistics.room)
            if blocked
            else (),
            firings=self._marking.firings - self._firings,
            trace=tuple(self._trace),
            spoiled={name: store.spoiled for name, store in self._stores.items() if store.spoiled},
            heat=switched.during,
        )

    def _clear_tallies(self) -> None:
        for store in self._stores.values():
            store.spoiled = 0
        self._firings, logistics = self._marking.firings, self._logistics
        for tally in (logistics.bought, logistics.scrapped, self._stoppages, self._trace):
            tally.clear()

    def _count_hours(self, switched: Switched) -> None:
        on, (now, following) = switched.on, self._times[self._hour : self._hour + 2]
        self._hour, self._heat = self._hour + 1, switched.after
        self._run_hours = {name: self._run_hours.get(name, 0) + 1 for name in on}
        self._hours_today.update(on)
        if state := line_state(self._case.product_structure, on):
            self._states_seen[state, now.hour] = self._states_seen.get((state, now.hour), 0) + 1
        if following.date() != now.date():
            self._hours_today.clear()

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
        outputs = ({unit.defects_to: 1} if unit.defects_to else {}, unit.gives)
        machine.continuous = unit.continuous
        machine.fetch = logistics.fetcher(unit.takes)
        machine.make_room = logistics.clearer(outputs)
        transfers = self._case.line_net.transfers  # their parts are inspected when they arrive
        machine.after_delivery = tuple(
            logistics.inspector(
                {b: n for b, n in parts.items() if b not in transfers}, self._chances
            )
            for parts in outputs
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
