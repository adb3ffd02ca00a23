"""The two promises: what a release stored still opens, and what it offered is still there."""

import dataclasses
import inspect
import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import petriwatt
from petriwatt.cli import app

RELEASES = sorted((Path(__file__).parent / "released").iterdir())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def flags(command, words=()):
    for name, below in getattr(command, "commands", {}).items():
        yield from flags(below, (*words, name))
    options = (option for parameter in command.params for option in parameter.opts)
    yield from (" ".join([*words, option]) for option in (*options, "--help"))


def python_names():
    for name in petriwatt.__all__:
        yield name
        found = getattr(petriwatt, name)
        if dataclasses.is_dataclass(found):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(found))
        if inspect.isclass(found):
            yield from (f"{name}.{member}" for member in dir(found))
        elif inspect.isfunction(found):
            yield from (f"{name}({key})" for key in inspect.signature(found).parameters)


def keys(summary, above=""):
    for key, value in summary.items():
        yield above + key
        if isinstance(value, dict) and key != "shortfall":
            yield from keys(value, f"{above}{key}.")


def test_no_name_or_flag_is_gone(release):
    offered = set(json.loads((release / "offered.json").read_text()))
    offered.discard("report --out")  # its help mentions the flag, but it never took one
    assert offered - {*python_names(), *flags(typer.main.get_command(app))} == set()


def test_the_users_program_runs(release):
    names = runpy.run_path(str(release / "program.py"))  # it has assertions of its own
    assert names["check"].passed if release.name == "0.1.0" else names["simulation"].done


def test_every_case_loads(release):
    files = sorted(release.glob("*/case.toml"))
    assert len(files) == {"0.1.0": 8, "0.2.0": 11}[release.name]
    assert all(petriwatt.load_case(file).equipment for file in files)


@pytest.mark.parametrize("kind", ["run", "plan", "validation", "study", "paper"])
def test_a_stored_folder_gives_its_report(release, kind, tmp_path, cli):
    if (kind, release.name) == ("paper", "0.2.0"):
        pytest.skip("this release's samples hold no paper")
    folder = shutil.copytree(release / kind, tmp_path / kind)
    assert cli("report", folder)[0] == 0
    assert (folder / "report.html").is_file()
    assert any((folder / "figures").iterdir())


def test_the_stored_run_replays_to_the_same_energy_and_parts(release):
    folder = release / "run"
    summary = json.loads((folder / "summary.json").read_text())
    again = petriwatt.run(
        folder / "case.toml", schedule=folder / "schedule.csv", seed=summary["seed"]
    )
    stored = pd.read_csv(folder / "hourly.csv")
    physical = stored.filter(regex="_kwh$|^shipped_|^parts_in_|^power_cost$").columns
    assert len(physical) > 10
    pd.testing.assert_frame_equal(
        again.hourly[physical], stored[physical], check_dtype=False, atol=1e-6
    )
    assert set(stored) <= set(again.hourly)
    assert set(keys(summary)) <= set(keys(again.summary))


def test_no_key_of_a_plans_or_a_validations_summary_is_gone(release):
    case, sheet = release / "plan" / "case.toml", release / "plan" / "schedule.csv"
    today = {
        "plan": petriwatt.plan(case),
        "validation": petriwatt.validate(sheet, case, replications=5, workers=0),
    }
    for kind, result in today.items():
        stored = json.loads((release / kind / "summary.json").read_text())
        assert set(keys(stored)) - set(keys(result.summary)) == set()
