import json

import pytest

from experiments.bench import firing, processes
from experiments.bench.measurement import Measurement
from experiments.bench.scaling import multiplied
from experiments.cases import load_case


@pytest.mark.parametrize("build", [firing.compiled, firing.by_hand, firing.in_simpn])
def test_each_simulator_is_timed_on_the_same_work(build):
    if build is firing.in_simpn:
        pytest.importorskip("simpn", reason="the bench extra is not installed")
    # Five hours are too few to drain the buffers, so all 28 machines start and finish 12 an hour.
    assert build(5)() == pytest.approx(2 * 28 * 12 * 5, rel=0.02)


def test_a_multiplied_plant_has_that_many_lines_on_one_site():
    line = load_case()
    plant = multiplied(line, 3)
    assert len(plant.equipment) == 3 * len(line.equipment)
    assert sum(product.order_per_day for product in plant.products.values()) == 300
    assert plant.battery.capacity_kwh == 360


def test_it_prints_measurements_and_keeps_the_keys_that_it_released(cli, monkeypatch):
    monkeypatch.setattr(firing, "measure", lambda: [Measurement("Firing", 7.0, "s", "by hand")])
    assert cli("bench", "--only", "firing")[1].split() == ["Firing", "7.00", "s", "by", "hand"]
    (row,) = json.loads(cli("bench", "--only", "firing", "--json")[1])["measurements"]
    assert (row["value"], row["at_least"], row["at_most"], row["met"]) == (7, None, None, None)


def test_an_unknown_part_is_refused(cli):
    status, _, message = cli("bench", "--only", "planing")
    assert status == 2
    assert "Did you mean planning?" in message


def test_without_wait4_processes_are_timed_and_their_memory_is_left_out_by_name(monkeypatch):
    monkeypatch.delattr("os.wait4", raising=False)
    monkeypatch.setattr(processes, "_STREAM", "print(1.5)")
    rows = list(processes.measure(("-c", "pass")))
    assert [row.name for row in rows if row.value is None] == ["… its memory"] * 2
    assert all("left out" in row.method for row in rows if row.value is None)
    assert sum(row.value is not None for row in rows) == 3
