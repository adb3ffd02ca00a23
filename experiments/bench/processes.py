"""Whole processes, timed from outside, as a user would see them."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from statistics import median

from experiments.bench.measurement import Measurement

_STREAM = """
import sys, time
from experiments.cases import load_case
from sim.calendar.prepare import prepare
from sim.ledger import Totals
from sim.loop import closed_loop
from sim.policies.rule import Rule
from sim.world import World

started = time.process_time()
inputs = prepare(load_case(), int(sys.argv[1]))
Totals.of(closed_loop(inputs, Rule(inputs.case), World(inputs)))
print(time.process_time() - started)
"""
_REPEATS = 3


def measure(command: Sequence[str]) -> Iterator[Measurement]:
    """`command` is the interpreter's arguments that start the command line."""
    seconds, _, _ = _median_of(*command, "--help")
    yield Measurement("petriwatt --help", seconds, "s", f"median of {_REPEATS}")
    seconds, megabytes, _ = _median_of(*command, "run")
    yield Measurement("The default day", seconds, "s", f"petriwatt run, median of {_REPEATS}")
    yield _memory(megabytes, "MB", "peak resident size")

    (_, short_mb, short_s), (_, long_mb, long_s) = (
        _median_of("-c", _STREAM, hours) for hours in ("480", "4800")
    )
    method = f"the loop under rule: {short_s:.2f} s for 480 h, {long_s:.1f} s for 4,800 h"
    yield Measurement("Ten times the hours", long_s / short_s, "×", method)
    yield _memory(long_mb / short_mb, "×", f"{short_mb:.0f} MB and {long_mb:.0f} MB")


def _memory(value: float, unit: str, method: str) -> Measurement:
    if math.isnan(value):
        return Measurement("… its memory", None, unit, "left out: it needs Linux or macOS")
    return Measurement("… its memory", value, unit, method)


def _median_of(*arguments: str) -> tuple[float, ...]:
    runs = [_spawn(*arguments) for _ in range(_REPEATS)]
    return tuple(median(column) for column in zip(*runs, strict=True))


def _spawn(*arguments: str) -> tuple[float, float, float]:
    """Wall seconds, peak megabytes (NaN on Windows), and the seconds that `_STREAM` reports."""
    started, megabytes = time.perf_counter(), math.nan
    with subprocess.Popen([sys.executable, "-P", *arguments], stdout=subprocess.PIPE) as child:
        printed = child.stdout.read() if child.stdout else b""
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    return time.perf_counter() - started, megabytes, float(printed) if _STREAM in arguments else 0.0
