"""The rules that are broken by what happens in an hour: quotas that find no parts or no room,
jobs that run into a halt, spoiled parts, deadlock, and safety stock."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

from optimizer.rules.rulebook import Rulebook
from optimizer.rules.violation import Rule, Violation
from petri.case.case import Case
from sim.floor.logistics import Logistics
from sim.floor.output import Output


class Incidents:
    """It looks at the floor as the hour has left it."""

    def __init__(self, case: Case, logistics: Logistics) -> None:
        self._case, self._logistics = case, logistics
        self._guarded = {name: b.min_stock for name, b in case.buffers.items() if b.min_stock}

    def missed_quotas(
        self, now: datetime, output: Output, missed: Mapping[str, int], holding: Iterable[str]
    ) -> Iterator[Violation]:
        """`missed` is the starts that each option still owes. An option whose parts and room are
        there by the end of the hour, or follow from the same delay upstream, is only late."""
        units, holding = self._case.equipment, set(holding)
        late = {
            o: n for o, n in missed.items() if output.started.get(o) and not units[o].is_long_job
        }
        while stuck := [o for o in late if self._lack(o, late, holding)]:
            late = {o: parts for o, parts in late.items() if o not in stuck}
        for option, parts in missed.items():
            told = f"{option} starts {output.started.get(option, 0)} of its {output.on[option]:g}"
            if option in late:
                rule, subject, message = Rule.LATE_START, option, f"{told}, for lack of time."
            else:
                lack = self._lack(option, late | {option: parts}, holding)
                rule, subject, message = self._refusal(option, told, lack, output)
            yield Violation(rule, now, (option,), message, subject, parts, by_chance=True)

    def halted_job(self, rules: Rulebook, option: str, begins_h: float) -> Iterator[Violation]:
        if bar := rules.runs_into(option, begins_h):
            fitted = not rules.runs_into(option, rules.first_start_h(option))
            message = f"{option} starts a job, but {bar.cause}."
            yield Violation(bar.rule, rules.now, (option,), message, by_chance=fitted)

    def of_buffers(self, now: datetime, end: datetime, output: Output) -> Iterator[Violation]:
        case = self._case
        for name, parts in output.spoiled.items():
            minutes = case.buffers[name].max_wait_minutes
            message = f"Parts wait in {name} for over {minutes:g} minutes, and {parts:,} spoil."
            users = self._options(*case.givers_to(name), *case.takers_of(name))
            yield Violation(Rule.SPOILED, now, users, message, name, parts, by_chance=True)
        if full := output.deadlock:
            held = (e for buffer in full for e in case.givers_to(buffer) if e in output.work)
            message = (
                "The line deadlocks. These buffers have no room for what a machine holds, and "
                f"nothing can take from them any more: {', '.join(full)}."
            )
            yield Violation(
                Rule.DEADLOCK, now, self._options(*held), message, "line", by_chance=True
            )
        for name, least in self._guarded.items():
            if (below := least - self._logistics.count(name)) > 0:
                message = f"{name} is {below} below its min_stock of {least} at {end:%H:%M}."
                yield Violation(
                    Rule.MIN_STOCK, now, self._options(*case.takers_of(name)), message, name
                )

    def _options(self, *names: str) -> tuple[str, ...]:
        return tuple(option for option in self._case.options if option in names)

    def _lack(
        self, option: str, late: Mapping[str, int], holding: set[str]
    ) -> tuple[Rule, str] | None:
        """The buffer that has too few parts, or too little room, for its missed starts."""
        case, unit, starts = self._case, self._case.equipment[option], late[option]
        for buffer, count in unit.takes.items():
            pool = case.upstream_pool(buffer)
            if sum(self._coming(b, late, holding) for b in pool) < starts * count:
                return Rule.BUFFER_DRY, buffer
        for buffer, count in unit.gives.items():
            pool = case.downstream_pool(buffer)
            taken = (
                late.get(e, 0) * case.equipment[e].takes[b] for b in pool for e in case.takers_of(b)
            )
            room = sum(map(self._logistics.room, pool)) + sum(taken)
            if room < (starts - (option not in holding)) * count:
                return Rule.BUFFER_OVERFLOW, buffer
        return None

    def _coming(self, buffer: str, late: Mapping[str, int], holding: set[str]) -> float:
        """Its stock, what can still be bought, and the parts that are under an hour behind."""
        case, logistics = self._case, self._logistics
        parts = logistics.count(buffer) + logistics.on_sale(buffer)
        if case.buffers[buffer].transfer_minutes >= 60:
            return parts
        for name in case.givers_to(buffer):
            if not (unit := case.equipment[name]).is_long_job:
                parts += unit.gives.get(buffer, 0) * (late.get(name, 0) + (name in holding))
        return parts + logistics.on_the_way(buffer)

    def _refusal(
        self, option: str, told: str, lack: tuple[Rule, str] | None, output: Output
    ) -> tuple[Rule, str, str]:
        """The rule, its subject and the message, by what the machine waited for longest."""
        unit, waits = self._case.equipment[option], dict[str, float]()
        for stop in output.stoppages:
            if stop.equipment == option:
                waits[stop.cause] = waits.get(stop.cause, 0.0) + stop.end_h - stop.start_h
        cause = max(waits, key=waits.__getitem__, default=None)
        if cause == "starved" and unit.takes:
            dry = lack[1] if lack and lack[0] == Rule.BUFFER_DRY else self._emptiest(unit.takes)
            return Rule.BUFFER_DRY, dry, f"{dry} runs dry: {told}."
        if cause == "blocked":
            outputs = {**unit.gives, **({unit.defects_to: 1} if unit.defects_to else {})}
            full = min(outputs, key=lambda buffer: self._logistics.room(buffer) - outputs[buffer])
            places = self._case.buffers[full].capacity
            return Rule.BUFFER_OVERFLOW, full, f"{full} overflows its {places} places: {told}."
        if cause in ("waiting", "starved"):
            return Rule.WORKSHOP_HELD, option, f"{told}, since another option holds its machine."
        if cause == "changeover":
            return Rule.CHANGEOVER, option, f"{told}, since its changeover began late."
        return Rule.CAPACITY, option, f"{told}, since it is still busy with an earlier part."

    def _emptiest(self, takes: Mapping[str, int]) -> str:
        logistics = self._logistics
        return min(takes, key=lambda b: (logistics.count(b) + logistics.on_sale(b)) / takes[b])
