"""`petriwatt bench`"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from petri.errors import InputError, suggest
from petriwatt.cli import common

if TYPE_CHECKING:
    from experiments.bench.measurement import Measurement

# Processes come first: a child's peak memory starts from its parent's, which is still small then.
_QUICK = ("processes", "firing", "planning", "hard", "robust")
_SLOW = ("loop", "plants", "mixed", "rules", "machine", "lines")
PARTS = (*_QUICK, *_SLOW)
_UNUSED_KEYS = dict.fromkeys(("at_least", "at_most", "met"))
"""Programs may still read them."""


def bench(
    only: Annotated[
        str,
        typer.Option(metavar="A,B", help=f"What to measure. Also: {', '.join(_SLOW)}."),
    ] = ",".join(_QUICK),
    time_limit: Annotated[
        float, typer.Option(min=0.1, help="Seconds that one timed plan may take.")
    ] = 60,
    json: common.JsonOption = False,
) -> None:
    """Measure speed against the textbook method and other simulators. Takes about 12 minutes."""
    import os
    import platform

    from experiments.stored import versions

    chosen = [part.strip() for part in only.split(",")]
    for part in chosen:
        if part not in PARTS:
            raise InputError(f"--only {part}: is no part of the benchmark. {suggest(part, PARTS)}")
    rows = []
    for part in (part for part in PARTS if part in chosen):
        for row in _measure(part, time_limit):
            rows.append({"part": part, **vars(row), **_UNUSED_KEYS})
            typer.echo(_describe(row), err=json)
    if json:
        machine = {"system": platform.platform(), "cores": os.cpu_count()}
        common.print_json({"measurements": rows, "machine": machine, "versions": versions()})


def _measure(part: str, time_limit_s: float) -> Iterator["Measurement"]:
    from experiments.bench import processes

    if part == "processes":
        return processes.measure(command=("-m", "petriwatt"))
    from experiments.bench import firing, lot_sizing, planning, risk, rules, trust

    parts: dict[str, Callable[[], Iterator[Measurement]]] = {
        "firing": firing.measure,
        "planning": partial(planning.against_textbook, time_limit_s),
        "hard": planning.on_hard_models,
        "robust": partial(lot_sizing.measure, time_limit_s),
        "loop": partial(planning.in_closed_loop, time_limit_s),
        "plants": trust.on_random_plants,
        "mixed": trust.on_mixed_plants,
        "rules": rules.on_mixed_plants,
        "machine": risk.on_one_machine,
        "lines": risk.on_lines,
    }
    return parts[part]()


def _describe(row: "Measurement") -> str:
    value = (
        "-" if row.value is None else f"{row.value:,.{0 if row.value >= 100 else 2}f} {row.unit}"
    )
    return f"{row.name:<36}{value:>18}\n    {row.method}"
