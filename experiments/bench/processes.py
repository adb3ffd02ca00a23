"""Whole processes, timed from outside, as a user would see them."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median

from experiments.bench.record import Measurement

_COMMAND = "from experiments.cli import main; main()"
_STREAM = """
import sys, time
from experiments.cases import load_case
from sim.inputs import prepare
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


def measure() -> Iterator[Measurement]:
    if not hasattr(os, "wait4"):
        yield Measurement("Whole processes", None, "s", "needs Linux or macOS")
        return
    seconds, _, _ = _median_of(_COMMAND, "--help")
    yield Measurement("petriwatt --help", seconds, "s", f"median of {_REPEATS}", at_most=0.5)
    seconds, megabytes, _ = _median_of(_COMMAND, "run")
    yield Measurement(
        "The default day", seconds, "s", f"petriwatt run, median of {_REPEATS}", at_most=12
    )
    yield Measurement("… its memory", megabytes, "MB", "peak resident size", at_most=400)

    (_, short_mb, short_s), (_, long_mb, long_s) = (_median_of(_STREAM, h) for h in ("480", "4800"))
    method = f"the loop under rule: {short_s:.2f} s for 480 h, {long_s:.1f} s for 4,800 h"
    yield Measurement("Ten times the hours", long_s / short_s, "×", method, at_most=11)
    method = f"{short_mb:.0f} MB and {long_mb:.0f} MB"
    yield Measurement("… its memory", long_mb / short_mb, "×", method, at_most=1.1)


def _median_of(*arguments: str) -> tuple[float, ...]:
    runs = [_spawn(*arguments) for _ in range(_REPEATS)]
    return tuple(median(column) for column in zip(*runs, strict=True))


def _spawn(code: str, argument: str) -> tuple[float, float, float]:
    """Wall seconds, peak megabytes, and the seconds that the streaming script reports."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", code, argument], stdout=subprocess.PIPE) as child:
        printed = child.stdout.read() if child.stdout else b""
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return time.perf_counter() - started, megabytes, float(printed) if code == _STREAM else 0.0
