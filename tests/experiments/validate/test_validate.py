"""Sampled days, the worst case, the verdict and the repair, on plants with known answers."""

import json

import pandas as pd
import pytest
from scipy.stats import binom

import petriwatt
from experiments.sheets.laying import lay_sheet
from experiments.validate.days import Sampling, sample_days
from experiments.validate.service import service_share
from experiments.validate.tables import order_table
from sim.inputs.case.load import case_as_toml
from sim.inputs.sheet.read import read_sheet
from tests.experiments.validate.sheets import BATTERY, one_machine, sheet
from tests.plants import small_case

GOOD = sheet(saw=[5] * 8, drill=dict.fromkeys(range(1, 9), 5))


def validate(frame, case, replications=2, **options):
    return petriwatt.validate(frame, case, replications=replications, **options)


@pytest.fixture
def files(tmp_path):
    def save(frame, case):
        frame.to_csv(tmp_path / "monday.csv", index=False)
        (tmp_path / "case.toml").write_text(case_as_toml(case))
        return tmp_path / "monday.csv", "--case", tmp_path / "case.toml", "--replications", 5

    return save


def test_the_interval_covers_a_binomial_answer_about_95_times_in_100():
    case, truth, trials = one_machine(0.8, (8, "01:00")), binom.sf(7, 10, 0.8), 150
    read = read_sheet(sheet(1, press=[10]), case)
    inputs = lay_sheet(read, case)[0].closed()
    orders = pd.concat(
        order_table(inputs, sample_days(inputs, read.schedule, Sampling(seed, range(40))))
        for seed in range(trials)
    )
    covered = ((orders.ci95_low <= truth) & (truth <= orders.ci95_high)).sum()
    assert binom.ppf(0.002, trials, 0.95) <= covered < trials
    assert orders.probability.mean() == pytest.approx(truth, abs=3 * (0.22 / 40 / trials) ** 0.5)


def test_two_workers_sample_the_same_days_as_one():
    case, frame = one_machine(0.8, (8, "01:00")), sheet(1, press=[10])
    alone, shared = (validate(frame, case, 60, workers=workers) for workers in (1, 2))
    assert alone.results.equals(shared.results)
    assert alone.summary == shared.summary


def test_a_certain_day_has_the_profit_worked_out_by_hand():
    summary = validate(GOOD, small_case()).summary
    # 11 kWh an hour each: the saw has 6 night hours and 2 by day, the drill 5 and 3.
    power_cost = 11 * (11 * 0.1 + 5 * 0.3)
    assert summary["verdict"] == "pass"
    assert summary["order_probability"] == {"part": 1}
    assert summary["power_cost"]["mean"] == pytest.approx(power_cost)
    assert summary["profit"]["p05"] == pytest.approx(40 * (10 - 1) - power_cost)
    assert summary["peak_kw"]["mean"] == pytest.approx(22)


def test_the_tables_say_where_and_when_the_line_starves():
    result = validate(sheet(2, saw=[3], drill={1: "on"}), small_case())
    (stop,) = result.stoppages.itertuples()
    assert (stop.equipment, stop.time.hour) == ("drill", 1)
    assert stop.starved_hours == pytest.approx(0.5)
    stock = result.quantiles.query("quantity == 'stock' and name == 'cut'")
    assert stock.p50.tolist() == [3, 0]


def test_the_verdict_follows_the_service_level():
    case, frame = one_machine(0.8, (8, "01:00")), sheet(1, press=[10])  # met on 68% of days
    verdicts = [validate(frame, case, 200, service_level=level).passed for level in (0.5, "90%")]
    assert verdicts == [True, False]


def test_a_service_level_is_a_share_or_a_percentage():
    assert {service_share(level) for level in (0.95, 95, "95%", "0,95")} == {0.95}
    for level in ("high", -1, 101, "nan"):
        with pytest.raises(petriwatt.InputError, match="Write it like"):
            service_share(level)


@pytest.mark.parametrize(
    ("battery_kw", "forecast", "worst"),
    [
        # Stored energy is worth the mean price, 0.2. A free battery buys 5 kWh and uses them later.
        (None, 0.1 * 9 + 0.3 * 1, 0.1 * 9 + 0.3 * 3),
        ([0, 2], 0.1 * 4 + 0.3 * 4 + 0.2 * 2, 0.1 * 4 + 0.3 * 6 + 0.2 * 2),
    ],
)
def test_the_worst_case_takes_pv_away_in_the_dearest_hour(battery_kw, forecast, worst):
    pv = {"peak_kw": 4, "profile": 1, "drop_share": 0.5, "budget_hours": 1}
    case = one_machine(1, (1, "07:00"), settings={"pv": pv, "battery": BATTERY})
    columns = {"battery_kw": battery_kw} if battery_kw else {}
    found = validate(sheet(2, 5, press=[4, 5], **columns), case).summary["worst_case"]
    assert (found["forecast_energy_cost"], found["energy_cost"]) == pytest.approx((forecast, worst))
    assert found["pv_low"] == ["2025-06-02T06:00:00+00:00"]


def test_the_exit_status_is_the_verdict(cli, files, tmp_path, no_plots):
    status, out, _ = cli("validate", *files(GOOD, small_case()), "--out", tmp_path / "out")
    assert (status, "PASS" in out) == (0, True)
    assert json.loads((tmp_path / "out/summary.json").read_text())["kind"] == "validation"
    assert len(pd.read_csv(tmp_path / "out/results.csv")) == 5

    status, out, _ = cli("validate", *files(sheet(saw={3: 9}), small_case()), "--json")
    summary = json.loads(out)
    assert (status, summary["verdict"]) == (1, "fail")
    assert summary["violations"][0]["time"] == "2025-06-02T03:00:00+00:00"

    status, out, err = cli("validate", *files(sheet(sow=[3]), small_case()))
    assert (status, out, "Did you mean saw?" in err) == (2, "", True)


def test_a_repair_changes_only_the_faulty_cell_and_keeps_an_earlier_one(cli, files, tmp_path):
    words = files(sheet(saw=[5] * 7 + [9], drill=["off"] + ["on"] * 8), small_case())
    status, out, _ = cli("validate", *words, "--repair", "--json")
    (change,) = json.loads(out)["repair"]["changes"]
    assert (status, change["column"], change["before"], change["after"]) == (1, "saw", 9, 6)
    assert cli("validate", tmp_path / "monday-repaired.csv", *words[1:])[0] == 0
    assert cli("validate", *words, "--repair")[0] == 2


def test_a_repair_adds_the_parts_that_the_service_level_needs():
    result = validate(sheet(4, press=[10, 10]), one_machine(0.8, (16, "04:00")), 200, repair=True)
    started = sum(cell for cell in result.repaired.schedule.press if cell != "off")
    assert (result.passed, result.repaired.passed, len(result.changes)) == (False, True, 1)
    assert binom.sf(15, started, 0.8) >= 0.9


@pytest.mark.parametrize(
    ("case", "obstacle"),
    [
        (one_machine(1, (25, "02:00")), "order rush .* only 20 of its 25 parts.$"),
        (
            one_machine(1, (15, "02:00"), settings={"grid.import_limit_kw": 10}),
            "only 10 of its 15 parts. It would fit without the import limit of 10 kW",
        ),
        (one_machine(0.8, (16, "02:00")), "order rush .* meets it on"),
        (
            one_machine(1, (0, "02:00"), settings={"grid.import_limit_kw": 1, "load.base_kw": 2}),
            "rule import_limit is in the way",
        ),
    ],
)
def test_with_no_repair_it_names_what_is_in_the_way(case, obstacle):
    result = validate(sheet(2, press=[5, 5]), case, repair=True)
    assert result.repaired is None
    assert pd.Series(result.summary["repair"]["obstacle"]).str.contains(obstacle).all()


def test_a_repair_tells_its_steps_and_stops_at_the_time_limit(cli, files):
    words = files(sheet(4, press=[10, 10]), one_machine(0.5, (12, "04:00")))
    _, out, err = cli(
        "validate", *words, "--repair", "--json", "--set", "planner.time_limit_s=1e-6"
    )
    assert "Repair, round 1" in err and "round 2" not in err
    assert "stopped at planner.time_limit_s" in json.loads(out)["repair"]["obstacle"]
    _, out, err = cli("validate", *words, "--repair", "--json")
    assert ("round 2" in err, json.loads(out)["repair"]["status"]) == (True, "repaired")


def test_with_no_service_level_a_rule_is_in_the_way_and_never_an_order():
    case = one_machine(1, (15, "02:00"), settings={"grid.import_limit_kw": 1, "load.base_kw": 2})
    result = validate(sheet(2, press=[5, 5]), case, repair=True, service_level=0)
    assert result.summary["repair"]["obstacle"].startswith("The rule import_limit is in the way")


def test_a_repair_draws_no_warning_from_pyomo(caplog):
    """Pyomo prints its warnings on standard output, where they would spoil --json."""
    assert validate(sheet(2, saw=[9]), small_case(), repair=True, service_level=0).repaired
    assert [record.getMessage() for record in caplog.records] == []
