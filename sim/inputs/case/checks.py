"""Checks across keys: values that are each possible, but not together."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from petri.case.build import IdClash
from petri.case.case import FORMAT, Case
from petri.case.clock import hours_between
from petri.case.dependence import Combination
from petri.case.series import FILE_OPTIONS, SeriesFile
from petri.case.zones import parse_zone
from sim.inputs.case.batch_checks import batch_faults
from sim.inputs.case.faults import Fault, shown
from sim.inputs.case.keys import Key, join_key
from sim.inputs.case.tariff_checks import tariff_faults

MAX_ENTRIES = {
    **dict.fromkeys(("equipment", "workshops", "buffers", "supplies", "moves", "products"), 1_000),
    **dict.fromkeys(("combinations", "shifts", "maintenance"), 1_000),
    "orders": 10_000,
}
MAX_TOKENS = 2_000_000
_MAX_OVERLAPPING = 12


def unreadable(data: Mapping[str, Any]) -> Iterator[Fault]:
    """Reasons not to look at a case's keys at all."""
    if not data:
        yield Fault(
            ("currency",), "and all other keys are missing. `petriwatt init` writes a case."
        )
    if isinstance(version := data.get("format"), int) and version > FORMAT:
        text = f"is {version}, but this release reads cases up to format {FORMAT}."
        yield Fault(("format",), f"{text} Upgrade Petriwatt.")
    for table, most in MAX_ENTRIES.items():
        if isinstance(entries := data.get(table), Mapping) and len(entries) > most:
            yield Fault((table,), f"has {len(entries):,} entries, but the limit is {most:,}.")


def conflicts(case: Case) -> Iterator[Fault]:
    """These hold up where names are unknown, so that all faults can be told at once."""
    checks = (_equipment, _stock, _moves, _combinations, _line_states, _sales, _energy, _files)
    for check in (*checks, batch_faults, tariff_faults, _times):
        yield from check(case)


def id_clashes(case: Case) -> Iterator[Fault]:
    try:
        _ = case.line_net
    except IdClash as clash:
        tables = case.model_dump(include={*MAX_ENTRIES, "control"})
        first, *others = [*_keys_holding(clash.id, tables, ())] or [("buffers", clash.id)]
        where = f" (see {', '.join(map(join_key, others))})" if others else ""
        text = f"gives the id {shown(clash.id)} to a node, but another has it{where}."
        yield Fault(first, f"{text} Give each its own.")


def _keys_holding(id: str, value: Any, key: Key) -> Iterator[Key]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _keys_holding(id, item, (*key, name))
    elif {"id", "ids", "scrap_id", "control"} & {*key}:
        ids = value if isinstance(value, tuple) else (value,)
        if id in ids:
            yield key


def _ordered(table: Key, record: Any, low: str, high: str, mend: str = "") -> Iterator[Fault]:
    least, most = getattr(record, low), getattr(record, high)
    if most is not None and least > most:
        text = f"is {shown(least)}, but must be at most {high}, which is {shown(most)}. {mend}"
        yield Fault((*table, low), text.strip())


def _equipment(case: Case) -> Iterator[Fault]:
    if not case.options:
        yield Fault(("equipment",), "has no option in a workshop, so there is nothing to plan.")
    for name, unit in case.equipment.items():
        key = ("equipment", name)
        if unit.auxiliary and unit.workshop is not None:
            yield Fault((*key, "auxiliary"), "is true, but it also names a workshop. Keep one.")
        if not unit.auxiliary and unit.workshop is None:
            yield Fault((*key, "workshop"), "is missing. Name one, or set auxiliary = true.")
        if not (unit.takes or unit.gives):
            yield Fault(key, "neither takes nor gives parts. Name its buffers in takes and gives.")
        yield from _ordered(key, unit, "yield_floor", "yield_best")
        for time in ("failure", "repair"):
            shape, cv = getattr(unit, time), getattr(unit, f"{time}_cv")
            if cv != 1 and shape in ("exponential", "fixed"):
                text = f'is {cv:g}, but {time} is "{shape}", which has no spread to choose.'
                yield Fault((*key, f"{time}_cv"), f'{text} Set {time} = "lognormal", for example.')
        if unit.max_hours_per_day and unit.max_hours_per_day < 24:
            mend = "It could not finish a run within a day."
            yield from _ordered(key, unit, "min_run_hours", "max_hours_per_day", mend)
    yield from _rivals(case, ("state", "running"), case.state.running)
    if case.state.minutes_left:
        at_work = [*case.state.minutes_left, *case.state.running]
        yield from _rivals(case, ("state", "minutes_left"), at_work)


def _rivals(case: Case, key: Key, names: Iterable[str]) -> Iterator[Fault]:
    chosen: dict[str, str] = {}
    for name in names:
        workshop = name in case.equipment and case.equipment[name].workshop
        if workshop and chosen.setdefault(workshop, name) != name:
            text = f"needs {chosen[workshop]} and {name} on at once"
            yield Fault(key, f"{text}, but the workshop {workshop} runs one option at a time.")


def _stock(case: Case) -> Iterator[Fault]:
    for name, buffer in case.buffers.items():
        for level in ("stock", "min_stock"):
            yield from _ordered(("buffers", name), buffer, level, "capacity")
    for name, unit in case.equipment.items():
        for side, counts in (("takes", unit.takes), ("gives", unit.gives)):
            for buffer_name, count in counts.items():
                room = buffer_name in case.buffers and case.buffers[buffer_name].capacity
                if room and count > room:
                    text = f"is {count}, but that buffer holds only {room}. Raise its capacity."
                    yield Fault(("equipment", name, side, buffer_name), text)
    normal = sum(buffer.stock for buffer in case.buffers.values())
    for key, parts in (
        (("buffers",), normal),
        (("state", "stock"), sum(case.state.stock.values())),
    ):
        if parts > MAX_TOKENS:
            text = f"holds {parts:,} parts, but the limit is {MAX_TOKENS:,}. Count in boxes."
            yield Fault(key, text)


def _moves(case: Case) -> Iterator[Fault]:
    reported: set[str] = set()
    sources = {move.source for move in case.moves.values()} & set(case.buffers)
    for name, move in case.moves.items():
        if move.target not in sources or move.source in reported:
            continue
        if move.source in (reached := case.downstream_pool(move.target)):
            reported.update(reached)
            text = f"is part of a circle of moves that leads back to {move.source}. Remove one."
            yield Fault(("moves", name), text)


def _combinations(case: Case) -> Iterator[Fault]:
    for name, combination in case.combinations.items():
        options = (*combination.equipment, combination.affects)
        yield from _rivals(case, ("combinations", name), options)
    for affected in dict.fromkeys(c.affects for c in case.combinations.values()):
        if (unit := case.equipment.get(affected)) is None:
            continue
        for sign, rate in ((1, unit.yield_floor), (-1, unit.yield_top)):
            pulling = {
                name: c
                for name, c in case.combinations.items()
                if c.affects == affected and sign * c.yield_loss > 0
            }
            reached = rate - sign * _largest_change(case, list(pulling.values()), ())
            if not -1e-9 <= reached <= 1 + 1e-9:
                text = f"takes the yield of {affected} from {rate:g} to {reached:.4g}"
                together = f", with {', '.join(list(pulling)[1:])}" if len(pulling) > 1 else ""
                key = ("combinations", next(iter(pulling)), "yield_loss")
                yield Fault(key, f"{text}{together}, but a yield lies between 0 and 1.")


def _largest_change(case: Case, combinations: Sequence[Combination], on: tuple[str, ...]) -> float:
    """Of combinations that can be on together; past a dozen, all are taken to be."""
    if not 0 < len(combinations) <= _MAX_OVERLAPPING:
        return sum(abs(combination.yield_loss) for combination in combinations)
    first, *rest = combinations
    without, joined = _largest_change(case, rest, on), (*on, *first.equipment)
    if any(_rivals(case, (), joined)):
        return without
    return max(without, abs(first.yield_loss) + _largest_change(case, rest, joined))


def _line_states(case: Case) -> Iterator[Fault]:
    structure = case.product_structure
    if structure.history.file and not structure.states:
        yield Fault(("product_structure", "states"), "is missing. Name the states to be counted.")
    for number, (name, state) in enumerate(structure.states.items(), 1):
        key = ("product_structure", "states", name)
        if number == len(structure.states) and state.equipment:
            yield Fault(key, "is the last state, but names equipment. Add one that names none.")
        if number < len(structure.states) and not state.equipment:
            yield Fault(key, "names no equipment, so it hides the states after it. Put it last.")
        if "ratio" not in state.model_fields_set and not structure.history.file:
            yield Fault((*key, "ratio"), "is missing. Give it, or product_structure.history.file.")
        yield from _rivals(case, (*key, "equipment"), state.equipment)


def _sales(case: Case) -> Iterator[Fault]:
    for name, sold in case.products.items():
        mend = "That limit includes the daily order."
        yield from _ordered(("products", name), sold, "order_per_day", "max_per_day", mend)


def _energy(case: Case) -> Iterator[Fault]:
    battery = case.battery
    yield from _ordered(("battery",), battery, "min_soc", "max_soc")
    yield from _ordered(("regulation",), case.regulation, "gamma1", "gamma2")
    if battery.capacity_kwh and not battery.power_kw:
        text = f"is 0, but capacity_kwh is {battery.capacity_kwh:g}."
        yield Fault(("battery", "power_kw"), f"{text} Give it, or for no battery set both to 0.")
    if case.grid.export_limit_kw and case.grid.export_price is None:
        text = "is missing, but export_limit_kw is set. Give it, or 0 for unpaid export."
        yield Fault(("grid", "export_price"), text)
    if max(case.pv.profile) > 1:
        text = f"reaches {max(case.pv.profile):g}, but holds shares of peak_kw, from 0 to 1."
        yield Fault(("pv", "profile"), text)


def _files(case: Case) -> Iterator[Fault]:
    for key, source in case.series_files().items():
        options = [name for name in FILE_OPTIONS if getattr(source, name, None) is not None]
        if source.file == "":
            yield Fault((*key, "file"), "is empty. Give a path, or leave it out.")
        if source.file is None and options:
            text = f"is missing, but {join_key(key)} sets {', '.join(options)} for it."
            yield Fault((*key, "file"), f"{text} Name the file, or remove that.")
    regulation = case.regulation
    if regulation.draw_history != SeriesFile() and regulation.history.file is None:
        yield Fault(("regulation", "history", "file"), "is missing, but draw_history is set.")


def _times(case: Case) -> Iterator[Fault]:
    start = case.local(case.start)
    if case.start.tzinfo is None and start.replace(tzinfo=None) != case.start:
        text = (
            f"is {shown(case.start)}, but the clocks of {parse_zone(case.timezone)} skip that hour."
        )
        yield Fault(("start",), f"{text} Did you mean {start:%Y-%m-%dT%H}:00?")
    elif start.minute or start.second or start.microsecond:
        text = f"is {shown(case.start)}, but must be on the hour of the plant's clock."
        yield Fault(("start",), f"{text} Did you mean {start:%Y-%m-%dT%H}:00?")
    for name, job in case.maintenance.items():
        key = ("maintenance", name)
        if not (job.start or job.end) and job.slots().all():
            yield Fault(key, "would last for ever. Give start and end, or hours, days or months.")
        if job.start and job.end and _hours(case, job.start, job.end) <= 0:
            text = f"is {shown(job.end)}, but must come after start, which is {shown(job.start)}."
            yield Fault((*key, "end"), text)
    for name, order in case.orders.items():
        if order.earliest and _hours(case, order.earliest, order.due) < 1:
            text = f"is {shown(order.earliest)}, but must be an hour or more before it is due."
            yield Fault(("orders", name, "earliest"), text)


def _hours(case: Case, first: datetime, second: datetime) -> float:
    return hours_between(case.local(first), case.local(second))
