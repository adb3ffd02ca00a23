"""Rules that hold for all of the source."""

import ast
import re
from pathlib import Path

import pytest

from experiments.cases import load_case

ROOT = Path(__file__).parents[1]
LAYERS = ["petri", "optimizer", "sim", "experiments", "petriwatt"]
STRANGERS = {
    "petri": {"simpy", "pyomo", "typer", "matplotlib"},
    "optimizer": {"simpy", "pathlib", "typer", "matplotlib"},
    "sim": {"typer", "matplotlib"},
}


def nodes_of(package):
    files = sorted((ROOT / package).rglob("*.py"))
    assert files
    for file in files:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            yield f"{file.relative_to(ROOT).as_posix()}:{getattr(node, 'lineno', 1)}", node


def imported_by(node):
    if isinstance(node, ast.ImportFrom) and not node.level:
        return {node.module.split(".")[0]}
    return (
        {name.name.split(".")[0] for name in node.names} if isinstance(node, ast.Import) else set()
    )


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_one_way(package):
    barred = {*LAYERS[LAYERS.index(package) + 1 :], *STRANGERS.get(package, ()), "tests"}
    assert [where for where, node in nodes_of(package) if imported_by(node) & barred] == []


@pytest.mark.parametrize("package", LAYERS)
def test_no_source_names_a_node_or_a_machine_of_the_engine_line(package):
    machines = {name for name in load_case("engine-line").equipment if "_" in name}
    texts = [
        (where, node.value)
        for where, node in nodes_of(package)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    node_id = re.compile(r"\b[PT]([1-9]|[1-5]\d)\b(?![:.]\d)")
    assert [where for where, text in texts if node_id.search(text)] == []
    # The paper's experiments are about this plant, and draw its machines on a floor plan.
    general = [(where, text) for where, text in texts if not where.startswith("experiments/paper/")]
    assert [where for where, text in general if text in machines] == []
