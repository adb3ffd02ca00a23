"""Firings a second on one serial line, simulated three ways. Each start and finish is a firing."""

import math
import random
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from statistics import median

import simpy

from experiments.bench.measurement import Measurement
from optimizer.plant.records import Commitment
from sim.calendar.prepare import prepare
from sim.floor.floor import Floor
from sim.inputs.case.load import make_case
from sim.world import World

MACHINES = 28
"""With the control loop, 58 transitions: the size of the engine line."""
PARTS_PER_HOUR, CYCLE_CV, YIELD, CAPACITY, STOCK = 12, 0.1, 0.995, 10, 5
_SIGMA = math.sqrt(math.log1p(CYCLE_CV**2))
_MU = -math.log(PARTS_PER_HOUR) - _SIGMA**2 / 2
_REPEATS = 5

Simulation = Callable[[], int]
"""Runs a line that is already built, and gives the number of firings."""


def measure() -> Iterator[Measurement]:
    rates = [(_rate(compiled(400)), _rate(by_hand(400))) for _ in range(_REPEATS)]
    ours, simpy_rate = (median(column) for column in zip(*rates, strict=True))
    line = f"a serial line of {MACHINES} machines, flat out, median of {_REPEATS} runs"
    yield Measurement("Compiled marking", ours, "firings/s", line)
    method = f"{simpy_rate:,.0f} firings/s as SimPy processes and stores, with no books kept"
    yield Measurement("… against hand-written SimPy", ours / simpy_rate, "×", method)
    if find_spec("simpn") is None:
        yield Measurement("… against SimPN", None, "×", "needs the bench extra")
        return
    simpn_rate = median(_rate(in_simpn(20)) for _ in range(_REPEATS))
    method = f"{simpn_rate:,.0f} firings/s in SimPN"
    yield Measurement("… against SimPN", ours / simpn_rate, "×", method)


def _rate(simulation: Simulation) -> float:
    started = time.process_time()
    return simulation() / (time.process_time() - started)


def compiled(hours: int) -> Simulation:
    machine = {"parts_per_hour": PARTS_PER_HOUR, "cycle": "lognormal", "cycle_cv": CYCLE_CV}
    buffers = [[], *([f"b{i}"] for i in range(1, MACHINES)), []]
    equipment = {
        f"m{i}": {"workshop": f"w{i}", "takes": buffers[i], "gives": buffers[i + 1]}
        | {"yield_floor": YIELD, **machine}
        for i in range(MACHINES)
    }
    case = make_case(
        {
            "currency": "EUR",
            "timezone": "UTC",
            "start": "2025-01-01",
            "prices": {"tariff": {"flat": {"price": 0.1}}},
            "buffers": {
                f"b{i}": {"capacity": CAPACITY, "stock": STOCK} for i in range(1, MACHINES)
            },
            "workshops": {f"w{i}": {} for i in range(MACHINES)},
            "equipment": equipment,
        }
    )
    inputs = prepare(case, hours)
    floor = Floor(inputs, World(inputs), compiled=True, traced=False)
    flat_out = Commitment(dict.fromkeys(equipment, math.inf))
    return lambda: sum(floor.run_hour(flat_out).firings for _ in range(hours))


def by_hand(hours: int) -> Simulation:
    env, rng, firings = simpy.Environment(), random.Random(0), 0
    stores = [simpy.Container(env, CAPACITY, STOCK) for _ in range(MACHINES - 1)]

    def machine(source: simpy.Container | None, target: simpy.Container | None) -> Iterator:
        nonlocal firings
        while True:
            if source:
                yield source.get(1)
            yield env.timeout(rng.lognormvariate(_MU, _SIGMA))
            if rng.random() < YIELD and target:
                yield target.put(1)
            firings += 2

    for source, target in zip([None, *stores], [*stores, None], strict=True):
        env.process(machine(source, target))  # type: ignore[arg-type]

    def simulate() -> int:
        env.run(hours)
        return firings

    return simulate


def in_simpn(hours: int) -> Simulation:
    """A buffer is a place of parts and a place of free slots."""
    from simpn.simulator import SimProblem, SimToken

    net, rng = SimProblem(debugging=False), random.Random(0)

    def place(name: str, tokens: int) -> object:
        variable = net.add_var(name)
        for _ in range(tokens):
            variable.put(1)
        return variable

    parts = [[], *([place(f"b{i}", STOCK)] for i in range(1, MACHINES)), []]
    slots = [[], *([place(f"s{i}", CAPACITY - STOCK)] for i in range(1, MACHINES)), []]

    def start(_free: int, *part: int) -> list:
        return [SimToken(1, delay=rng.lognormvariate(_MU, _SIGMA)), *(SimToken(1) for _ in part)]

    def finish(_busy: int, *slot: int) -> list:
        outputs = [SimToken(1), None] if rng.random() < YIELD else [None, SimToken(1)]
        return [SimToken(1), *(outputs if slot else [])]

    for i in range(MACHINES):
        free, busy = place(f"free{i}", 1), place(f"busy{i}", 0)
        net.add_event([free, *parts[i]], [busy, *slots[i]], start, name=f"start{i}")
        net.add_event(
            [busy, *slots[i + 1]], [free, *parts[i + 1], *slots[i + 1]], finish, name=f"end{i}"
        )

    def simulate() -> int:
        firings = 0
        while net.clock < hours and net.step():
            firings += 1
        return firings

    return simulate
