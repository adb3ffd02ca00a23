import json

import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from experiments.study import journal
from experiments.study.settings import shown, split_values
from petri.errors import InputError
from petriwatt import Study, study
from petriwatt.cli.study_text import verdict
from sim.calendar.prepare import prepare
from sim.inputs.case.load import case_as_toml
from sim.world import World
from tests.experiments.study.own_policies import AfraidOfTheDark, Idle, Steady
from tests.plants import small_case

CHANCY = {"equipment.saw.yield_floor": 0.6, "equipment.saw.yield_best": 0.9, "pv.peak_kw": 10}
OWN = "tests.experiments.study.own_policies"


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes far longer than these studies do."""
    monkeypatch.setattr(Study, "save", lambda *args, **options: None)


@pytest.fixture
def case_file(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(case_as_toml(small_case(CHANCY)))
    return path


def small_study(case=None, **options):
    defaults = {"policies": ["rule", Steady], "replications": 3, "hours": 6, "workers": 0}
    return study(case or small_case(CHANCY), **defaults | options)


def test_the_command_writes_a_folder_that_agrees_with_its_summary(
    cli, case_file, tmp_path, no_plots
):
    status, text, _ = cli(
        *("study", case_file, "--policies", f"rule, {OWN}:Steady", "--replications", 5),
        *(
            "--vary",
            "supplies.steel.price=1,2.5",
            "--workers",
            0,
            "--out",
            tmp_path / "s",
            "--json",
        ),
    )
    summary, rows = json.loads(text), pd.read_csv(tmp_path / "s" / "results.csv")
    assert (status, summary["kind"], summary["replications"], len(rows)) == (0, "study", 5, 20)
    assert summary == json.loads((tmp_path / "s" / "summary.json").read_text())
    dear = rows[rows["supplies.steel.price"] == 2.5]
    rule, steady = (group["profit"].to_numpy() for _, group in dear.groupby("policy", sort=False))
    result, difference = summary["results"][2], summary["differences"][1]
    assert result["settings"] == difference["settings"] == {"supplies.steel.price": 2.5}
    assert result["profit"]["ci95"] == approx(stats.ttest_1samp(rule, 0).confidence_interval())
    assert difference["profit"]["ci95"] == approx(
        stats.ttest_rel(rule, steady).confidence_interval()
    )


def test_every_policy_meets_the_same_days():
    class Twin(Steady):
        pass

    result = small_study(policies=[Steady, Twin], hours=24)
    assert result.results["profit"].nunique() == 3
    assert result.summary["differences"][0]["profit"]["ci95"] == [0, 0]
    assert "is not significant" in verdict(result.summary["differences"][0])


def test_a_clear_loser_is_named():
    assert " less than rule" in verdict(
        small_study(policies=[Idle, "rule"]).summary["differences"][0]
    )


def test_a_stress_is_run_beside_the_unstressed_world():
    case = small_case({"world.random": False, "pv.peak_kw": 10, "load.base_kw": 20})
    rows = small_study(case, policies=[Idle], replications=1, hours=24, stress=["cloudy"]).results
    sun_kwh = 10 * sum(case.pv.profile)
    assert list(rows["stress"]) == ["none", "cloudy"]
    assert list(rows["grid_kwh"]) == approx([480 - sun_kwh, 480 - 0.6 * sun_kwh])


def test_the_start_can_be_varied_with_another_key():
    vary = {"start": "2025-06-02T00:00,2025-06-02T12:00", "load.base_kw": [1, 2]}
    rows = small_study(small_case(), policies=[Idle], replications=1, vary=vary).results
    assert list(rows["power_cost"]) == approx([0.6, 1.2, 1.8, 3.6])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5 ,3,", ["1", "2.5", "3"]),
        ("[1,2],[3,4]", ["[1,2]", "[3,4]"]),
        ('"a,b.csv",c.csv', ['"a,b.csv"', "c.csv"]),
        ("Ann's.csv,Bo's.csv", ["Ann's.csv", "Bo's.csv"]),
        ("10，20", ["10", "20"]),
    ],
)
def test_values_are_split_only_at_their_own_commas(text, values):
    assert split_values(text) == values


def test_a_typed_number_is_shown_as_one_but_a_name_with_a_leading_zero_stays():
    typed = ["0", "-12", "0.5", ".5", "1e3", "01", "0800"]
    assert [shown(text) for text in typed] == [0, -12, 0.5, 0.5, 1000, "01", "0800"]


def test_a_sheet_is_replayed_over_its_own_hours(tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("time,saw,drill\n" + "".join(f"2025-06-02 0{h}:00,2,2\n" for h in range(4)))
    result = small_study(policies=["fixed", Steady], schedule=sheet, hours=None)
    assert result.summary["hours"] == 4
    saved = tmp_path / "saved.csv"
    saved.write_text(result._files()["schedule.csv"])
    again = small_study(policies=["fixed", Steady], schedule=saved, hours=None)
    assert again.results.equals(result.results)
    assert result.summary["differences"][0]["profit"]["ci95"] == [0, 0]


def test_more_replications_extend_a_folder(tmp_path, no_report):
    small_study(replications=2, out=tmp_path)
    told = []
    extended = small_study(replications=5, out=tmp_path, progress=lambda *at: told.append(at))
    assert told[-1] == (6, 6)
    assert extended.results.equals(small_study(replications=5).results)
    assert small_study(replications=1, out=tmp_path).results.equals(
        small_study(replications=1).results
    )


def test_a_line_that_was_cut_short_or_altered_is_run_again(tmp_path, no_report):
    whole = small_study(out=tmp_path).results
    file = tmp_path / journal.NAME
    file.write_bytes(file.read_bytes()[:-40].replace(b'"revenue": ', b'"revenue": 9', 1))
    assert small_study(out=tmp_path).results.equals(whole)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed: 0 there, 1 here"),
        ({"hours": 7}, "hours"),
        ({"policies": ["rule"]}, "policies"),
        ({"stress": ["all"]}, "vary"),
        ({"settings": {"supplies.steel.price": 2}}, "the case changed"),
    ],
)
def test_a_folder_of_another_study_is_refused_and_left_alone(tmp_path, no_report, change, named):
    small_study(out=tmp_path)
    before = (tmp_path / journal.NAME).read_bytes()
    with pytest.raises(InputError, match=f"different study.*{named}"):
        small_study(out=tmp_path, **change)
    assert (tmp_path / journal.NAME).read_bytes() == before
    forced = small_study(out=tmp_path, force=True, **change)
    assert forced.results.equals(small_study(**change).results)


def test_a_changed_series_file_makes_another_study(tmp_path, no_report):
    file = tmp_path / "prices.csv"

    def priced_at(price):
        rows = (f"2025-06-0{2 + h // 24} {h % 24:02}:00+00:00,{price}\n" for h in range(48))
        file.write_text("time,price (EUR/kWh)\n" + "".join(rows))
        return small_study(settings={"prices.file": str(file)}, out=tmp_path / "s")

    priced_at(0.25)
    with pytest.raises(InputError, match="the series changed"):
        priced_at(0.5)


def test_another_version_makes_another_study(tmp_path, no_report, monkeypatch):
    small_study(out=tmp_path)
    newer = journal.decisive_versions() | {"petriwatt": "99"}
    monkeypatch.setattr(journal, "decisive_versions", lambda: newer)
    with pytest.raises(InputError, match="petriwatt version"):
        small_study(out=tmp_path)


def test_a_folder_of_other_files_is_refused(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        small_study(out=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_a_replication_that_raises_is_reported_and_tried_again(tmp_path, no_report, monkeypatch):
    case = small_case(CHANCY, start="2025-06-02T12:00")
    inputs = prepare(case, 1)
    dark = [n for n in range(8) if World(inputs, 5, n).pv_kwh[0] < inputs.outlook.pv_kwh[0]]
    assert 0 < len(dark) < 8
    options = {"policies": [AfraidOfTheDark, "rule"], "replications": 8, "hours": 1, "seed": 5}
    result = small_study(case, out=tmp_path, **options)
    assert [(f["seed"], f["replication"]) for f in result.summary["failures"]] == [
        (5, n) for n in dark
    ]
    assert list(result.results["error"]).count("ZeroDivisionError: too dark") == len(dark)
    assert result.summary["differences"][0]["profit"]["count"] == 8 - len(dark)
    assert "own_policies.py" in result.failures["traceback"][0]
    monkeypatch.setenv("NO_FEAR", "1")
    assert small_study(case, out=tmp_path, **options).failures.empty


def test_the_command_fails_aloud_when_every_replication_does(cli, case_file, tmp_path):
    status, _, errors = cli(
        *("study", case_file, "--policies", f"{OWN}:AfraidOfTheDark", "--replications", 2),
        *("--seed", 7, "--workers", 0, "--out", tmp_path / "s"),
    )
    assert status == 1
    assert "seed 7, replication 1: ZeroDivisionError: too dark" in errors
    assert len(pd.read_csv(tmp_path / "s" / "failures.csv")) == 2


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--policies rul", "Did you mean rule?"),
        ("--policies rule,rule", "named twice"),
        ("--policies fixed", "--schedule"),
        ("--replications 0", "1 or more"),
        ("--warmup -1", "0 or more"),
        ("--hours 5 --days 2", "not both"),
        ("--workers -1", "from 0"),
        ("--vary pv.peak_kw", "KEY=A,B"),
        ("--vary pv.peak_kw=", "no values"),
        ("--vary pv.peak_kv=1,2", "peak_kw"),
        ("--vary pv.peak_kw=1,-2", "-2"),
        ("--vary pv.drop_share=0,5,0,7", "with a point"),
        ("--vary pv.peak_kw=1,2 --set pv.peak_kw=3", "both set and varied"),
        ("--stress clody", "Did you mean cloudy?"),
        ("--stress cloudy --vary world.pv_factor=1,2", "also set or varied"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, case_file, tmp_path, words, said):
    status, _, errors = cli("study", case_file, *words.split(), "--out", tmp_path / "s")
    assert status == 2
    assert said in errors
    assert not (tmp_path / "s").exists()
