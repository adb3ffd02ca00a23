"""Checks on a case's names: each one that is used exists, and none can be taken for another."""

import re
from collections.abc import Collection, Iterable, Iterator

from petri.case.case import Case
from petri.errors import suggest
from sim.inputs.case.faults import Fault, shown
from sim.inputs.case.keys import Key

MAX_NAME_LENGTH = 100
_NAMED = ("buffers", "workshops", "equipment", "supplies", "moves", "products", "orders", "shifts")


def unknown_names(case: Case) -> Iterator[Fault]:
    known: dict[str, Collection[str]] = {
        "a buffer": case.buffers,
        "a workshop": case.workshops,
        "equipment": case.equipment,
        "an option of a workshop": case.options,
        "a product": case.products,
        "a shift": case.shifts,
        "a demand charge": case.grid.all_demand_charges,
    }
    for key, names, what in _uses(case):
        for name in [names] if isinstance(names, str) else names or ():
            if name not in known[what]:
                hint = suggest(name, known[what])
                yield Fault(key, f"names {shown(name)}, which is not {what}. {hint}")


def _uses(case: Case) -> Iterator[tuple[Key, str | Iterable[str] | None, str]]:
    option = "an option of a workshop"
    uses = {
        ("equipment",): {
            "workshop": "a workshop",
            **dict.fromkeys(("takes", "gives", "defects_to"), "a buffer"),
        },
        ("workshops",): {"shifts": "a shift"},
        ("supplies",): {"buffer": "a buffer"},
        ("moves",): {"source": "a buffer", "target": "a buffer"},
        ("products",): {"buffer": "a buffer"},
        ("orders",): {"product": "a product"},
        ("maintenance",): {"equipment": "equipment"},
        ("combinations",): {"equipment": option, "affects": "equipment"},
        ("product_structure", "states"): {"equipment": option},
        ("world", "outages"): {"equipment": "equipment"},
    }
    for table, fields in uses.items():
        entries = getattr(getattr(case, table[0]) if table[1:] else case, table[-1])
        for name, entry in entries.items():
            for field, what in fields.items():
                yield (*table, name, field), getattr(entry, field), what
    yield ("state", "stock"), case.state.stock, "a buffer"
    yield ("state", "running"), case.state.running, option
    yield ("state", "hours_today"), case.state.hours_today, option
    yield ("state", "warm"), case.state.warm, "a workshop"
    yield ("state", "set_up_for"), case.state.set_up_for, "a workshop"
    yield ("state", "minutes_left"), case.state.minutes_left, "equipment"
    yield ("state", "down_hours"), case.state.down_hours, "equipment"
    yield ("state", "shipped_today"), case.state.shipped_today, "a product"
    yield ("state", "peaks_kw"), case.state.peaks_kw, "a demand charge"
    yield ("state", "earlier_peaks_kw"), case.state.earlier_peaks_kw, "a demand charge"


def clashing_names(case: Case) -> Iterator[Fault]:
    for table in _NAMED:
        for name in getattr(case, table):
            if not (
                0 < len(name) <= MAX_NAME_LENGTH and name.isprintable() and name == name.strip()
            ):
                rule = f"1 to {MAX_NAME_LENGTH} visible characters, with no space at either end"
                yield Fault((table, name[:MAX_NAME_LENGTH]), f"needs a name of {rule}.")
    columns = {"time": "time", "battery_kw": "battery_kw"}
    for table, prefix, suffix, names in (
        ("products", "sell_", "", case.products),
        ("workshops", "", "_state", [name for name, w in case.workshops.items() if w.has_states]),
        ("equipment", "", "", case.options),
    ):
        for name in names:
            column = re.sub(r"[\s_-]+", "_", f"{prefix}{name}{suffix}".casefold())
            if column in columns or (column.startswith("sell_") and not prefix):
                other = columns.get(column, "sell_<product>")
                text = f"would be taken for the column {other} of a schedule. Rename it."
                yield Fault((table, name), text)
            columns[column] = f"{prefix}{name}{suffix}"
    if "export" in case.products:
        yield Fault(("products", "export"), "has the name of exported power's revenue. Rename it.")
    for name in case.orders:
        if re.sub(r" \d{4}-\d\d-\d\d$", "", name) in case.products or name in case.products:
            text = "has the name of a product or of its daily order. Rename it."
            yield Fault(("orders", name), text)
