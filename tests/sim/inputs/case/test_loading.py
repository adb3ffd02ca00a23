"""Case files as people save them, settings as people type them, and the resolved case."""

import pickle
from datetime import date, datetime
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

from experiments.cases import BUNDLED, load_case
from experiments.reference import reference_page
from sim.calendar.prepare import prepare
from sim.inputs.case.load import case_as_toml, change_case
from tests.plants import small_case
from tests.sim.inputs.case.shop import write_series

STARTER = BUNDLED["starter"].read_text(encoding="utf-8")


def value_at(case, key):
    def step(table, name):
        return table[name] if isinstance(table, dict) else getattr(table, name)

    return reduce(step, key.split("."), case)


@pytest.mark.parametrize(
    ("key", "given", "value"),
    [
        ("load.base_kw", "2.5", (2.5,)),
        ("load.base_kw", np.arange(24), tuple(range(24))),
        ("pv.drop_share", "0,125", 0.125),
        ("planner.horizon_hours", np.int64(12), 12),
        ("planner.robust", "False", False),
        ("name", "2023", "2023"),
        ("name", 2023, "2023"),
        ("name", "none", "none"),
        ("name", '"true"', "true"),
        ("start", "2025-07-01 8:00", datetime(2025, 7, 1, 8)),
        ("start", date(2025, 7, 1), datetime(2025, 7, 1)),
        ("holidays", "2025-12-25, 2025-12-26", (date(2025, 12, 25), date(2025, 12, 26))),
        ("prices.tariff.night.hours", '["01-02", "03-04"]', ("01-02", "03-04")),
        ("prices.tariff.night.hours", "[01-02,03-04]", ("01-02", "03-04")),
        ("prices.tariff.night.months", "6,7", (6, 7)),
        ("products.part.days", "Fri-Mon", ("fri", "sat", "sun", "mon")),
        ("equipment.drill.takes", "{ cut = 2, bars = 1 }", {"cut": 2, "bars": 1}),
        ("equipment.drill.takes", "[cut,cut]", {"cut": 2}),
        ("equipment.drill.takes.bars", "3", 3),
        ("buffers.cut.capacity", "none", None),
        ("buffers.cut.capacity", None, None),
    ],
)
def test_a_setting_is_read_by_the_type_of_its_key(key, given, value):
    assert value_at(small_case({key: given}), key) == value
    assert value_at(change_case(small_case(), {key: given}), key) == value


def test_a_name_with_a_dot_is_quoted():
    case = small_case({'shifts."no. 1"': '{ days = "mon" }', "shifts.'no. 1'.hours": "06-14"})
    assert case.shifts["no. 1"].hours == ("06-14",)


def test_none_removes_a_table_or_an_entry():
    case = load_case("starter", {"battery": "none", "equipment.old_press": "none"})
    assert (case.battery.capacity_kwh, case.options) == (0, ("fast_press", "paint_line"))


def test_none_removes_an_input_that_was_written_as_a_name():
    assert small_case({"equipment.saw.takes.bars": "none"}).equipment["saw"].takes == {}


def test_a_changed_copy_leaves_the_original_alone_and_has_its_own_net():
    case = small_case()
    changed = change_case(case, {"buffers.cut.stock": 5})
    assert case == small_case()
    tokens = [{place.id: place.tokens for place in c.net.places}["cut"] for c in (case, changed)]
    assert tokens == [0, 5]


@pytest.mark.parametrize("name", BUNDLED)
def test_a_resolved_case_reloads_equal_and_in_order(name, tmp_path):
    case = load_case(name)
    (tmp_path / "case.toml").write_text(case_as_toml(case), encoding="utf-8")
    again = load_case(tmp_path / "case.toml")
    assert again == case == pickle.loads(pickle.dumps(case))
    for key in ("equipment", "buffers", "prices.tariff", "product_structure.states"):
        assert list(value_at(again, key)) == list(value_at(case, key))
    assert [n for n in prepare(case, 24).notices if "hourly peaks" not in n] == []


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """A case in a folder of its own, which names a column of a price file beside it."""
    (tmp_path / "plant" / "new").mkdir(parents=True)
    write_series(tmp_path / "plant/new/prices.csv", "2022,2023", ["1,200"] * 48, "2025-06-01T22:00")
    prices = '[prices]\nfile = "new\\prices.csv"\ncolumn = 2023\nunit = "EUR/MWh"\ntimezone = "UTC"'
    (tmp_path / "plant/case.toml").write_text(f"{STARTER}\n{prices}", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return Path("plant/case.toml")


def test_paths_count_from_the_case_file_and_in_settings_from_the_current_folder(plant, monkeypatch):
    write_series(Path("load.csv"), "Load (kW)", [7] * 48, "2025-06-01T22:00")
    Path("plant/new/resolved.toml").write_text(
        case_as_toml(load_case(plant, {"load.file": "load.csv"}))
    )
    monkeypatch.chdir("plant/new")
    outlook = prepare(load_case("resolved.toml"), 1).outlook
    assert (outlook.price[0], outlook.base_load_kwh[0]) == (0.2, 7)


def test_another_file_is_not_read_with_the_unit_of_the_first(plant):
    write_series(Path("other.csv"), "Price (EUR/kWh)", [0.3] * 48, "2025-06-01T22:00")
    inputs = prepare(load_case(plant, {"prices.file": "other.csv"}), 1)
    assert inputs.outlook.price[0] == 0.3
    assert "without prices.column, prices.timezone, prices.unit" in inputs.notices[0]
    assert load_case(plant, {"prices.file": "plant/new/prices.csv"}) == load_case(plant)
    assert prepare(load_case(plant, {"prices.file": "none"}), 1).outlook.price[0] == 0.19


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "slips",
    [
        {"\n": "\r\n"},
        {"\n": "\r"},
        {"format = 1": "```toml\nformat = 1", "0.04\n": "0.04\n```\n"},
        {'"EUR"': "“EUR”", '"sheets"': "„sheets“", '"pressing"': "‘pressing’", "14-22": "14–22"},
        {"0.97": "0,97", "0.32": "0,32", "0.19": "0,19", "2.0": "2,0"},
        {"T00:00:00": " 00:00", " = ": "\u00a0=\u00a0"},
    ],
)
def test_a_case_reads_the_same_however_it_was_saved(tmp_path, encoding, slips):
    name = "Müller’s “1,5” shop = 2,5"
    text = STARTER.replace("─", "-")
    for clean, slip in slips.items():
        text = text.replace(clean, slip)
    (tmp_path / "case.toml").write_bytes(text.replace("Bracket shop", name).encode(encoding))
    case = load_case(tmp_path / "case.toml", {"shifts.late.hours": "14-22"})
    assert case == load_case("starter", {"name": name})


@pytest.mark.parametrize(
    ("name", "saved", "said"),
    [
        ("프레스 공장", lambda text: text.encode("cp949"), "guessed as cp949"),
        ("Fië Läg", lambda text: text.encode().replace("ë".encode(), b"\xeb"), "not utf-8"),
    ],
)
def test_a_run_says_what_was_guessed_of_a_cases_encoding(tmp_path, name, saved, said):
    (tmp_path / "case.toml").write_bytes(saved(STARTER.replace("Bracket shop", name)))
    case = load_case(tmp_path / "case.toml")
    assert case.name == name
    assert said in prepare(case, 1).notices[0]


def test_a_case_can_date_a_series_and_hold_its_values(tmp_path):
    (tmp_path / "load.csv").write_text("time,kW\n00:00,1\n02:00,3\n03:00,4\n05:00,6")
    keys = {"file": tmp_path / "load.csv", "timezone": "UTC", "date": "2025-06-02", "gaps": "hold"}
    settings = {f"load.{key}": value for key, value in keys.items()}
    case = load_case("starter", {"timezone": "UTC", "start": "2025-06-02", **settings})
    (tmp_path / "case.toml").write_text(case_as_toml(case), encoding="utf-8")
    outlook = prepare(load_case(tmp_path / "case.toml"), 6).outlook
    assert outlook.base_load_kwh[:6].tolist() == [1, 1, 3, 4, 4, 6]


def test_the_reference_page_is_current():
    page = Path(__file__).parents[4] / "docs" / "case.md"
    assert page.read_text(encoding="utf-8") == reference_page(), (
        "run: python -m experiments.reference > docs/case.md"
    )
    assert "| None |" not in reference_page()
