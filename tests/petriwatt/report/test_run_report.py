"""What a run's report shows, on ordinary plants and at the edges."""

from itertools import combinations

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

from experiments.cases import load_case
from petriwatt import Run, run
from petriwatt.report.build import read_page
from petriwatt.report.run import replay
from petriwatt.report.run.data import read_run
from petriwatt.report.run.money_plots import money_steps
from petriwatt.report.saved import Saved
from petriwatt.results import figures
from sim.calendar.prepare import prepare
from tests.petriwatt.report.folders import CUT, DRILL, PART, SAW, awkward_case, svg_texts
from tests.plants import simulate, small_case
from tests.sim.inputs.case.shop import write_series


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    folder = tmp_path_factory.mktemp("month")
    case = load_case("engine-line")
    # The compiled net leaves the same trace as the one that `run` fires, in far less time.
    Run(prepare(case, 720), "rule", 0, simulate(case, "rule", 720, traced=True)).save(folder)
    return folder


def assert_legible(figure):
    """Every panel shows something, and no two labels of an axis touch."""
    figure.draw_without_rendering()
    for axes in figure.axes:
        assert axes.has_data()
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            labels = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=False)
            boxes = [text.get_window_extent() for at, text in labels if low <= at <= high]
            assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def assert_replay_matches_stock(folder, hours):
    saved = Saved(folder)
    firings, line = replay.read_replay(saved, read_run(saved)), saved.case.line_net
    hourly, ids = pd.read_csv(folder / "hourly.csv"), [place.id for place in line.net.places]
    for hour in hours:
        marking = dict(zip(ids, replay.marking_at(firings, 60 * (hour + 1)), strict=True))
        assert min(marking.values()) >= 0
        for name, place in line.buffers.items():
            assert marking[place] == hourly[f"parts_in_{name}"][hour]


def test_the_replay_gives_each_hours_stock_with_scrap_and_an_opening_stock(run_folder):
    assert pd.read_csv(run_folder / "equipment.csv")["defective"].sum() > 0
    assert_replay_matches_stock(run_folder, range(24))


def test_the_replay_gives_the_engine_lines_stock_through_a_month(month):
    assert_replay_matches_stock(month, range(0, 720, 7))


def test_a_month_is_under_10_mb_and_is_drawn_by_day(month):
    assert (month / "report.html").stat().st_size < 10_000_000
    plots, grid_kwh = figures(month), pd.read_csv(month / "hourly.csv")["grid_kwh"].to_numpy()
    by_day, by_hour = (
        plots[n].axes[0].lines[0].get_ydata()[::2] for n in ("grid", "grid-mean-day")
    )
    assert by_day == pytest.approx(grid_kwh.reshape(30, 24).mean(axis=1))
    assert by_hour == pytest.approx(grid_kwh.reshape(30, 24).mean(axis=0))
    assert_legible(plots["gantt"])


def test_a_replay_with_too_many_firings_stops_at_a_whole_hour(run_folder, monkeypatch):
    events = pd.read_csv(run_folder / "events.csv")
    in_five_hours = events.index[events["transition"] == "control.observe"][5]
    monkeypatch.setattr(replay, "MAX_FIRINGS", in_five_hours + 3)

    (widget,) = read_page(run_folder).sections[2].blocks

    assert (widget.content["hours"], widget.content["whole"]) == (5, False)
    assert len(widget.content["data"]["kinds"]) == in_five_hours


def test_names_stay_text_in_the_plots(run_folder):
    assert {SAW, DRILL} <= set(svg_texts(run_folder, "gantt"))
    assert CUT in svg_texts(run_folder, "buffers")
    assert PART in svg_texts(run_folder, "output")


def test_the_answer_gives_the_figures_of_a_hand_calculation(tmp_path):
    """The saw makes 6 parts in the last hour of the night tariff, then idles for an hour."""
    case = small_case(start="2025-06-02T05:00", products={})
    typed = pd.DataFrame({"time": ["2025-06-02 05:00", "2025-06-02 06:00"], "saw": [6, "idle"]})
    result = run(case, schedule=typed)
    result._write_files(tmp_path)

    answer = read_page(tmp_path).answer

    # 13 kWh at 0.1 and 1 kWh at 0.3 cost 1.6, or 0.114 a kWh against a mean price of 0.2.
    assert "cost 1.6 EUR, at 43% below the mean price" in answer


def test_the_waterfall_ends_at_the_profit(run_folder):
    *steps, profit = figures(run_folder)["money"].axes[0].patches
    total = pd.read_csv(run_folder / "hourly.csv")["profit"].sum()
    assert sum(bar.get_width() for bar in steps) == pytest.approx(total)
    assert steps[-1].get_x() + steps[-1].get_width() == pytest.approx(profit.get_width())


def test_the_waterfall_tells_late_orders_from_missed_ones(run_folder):
    summary = read_run(Saved(run_folder)).summary
    steps = dict(money_steps(summary.model_copy(update={"cost": {"late": 5, "shortfall": 7}})))
    assert (steps["Late orders"], steps["Missed orders"]) == (-5, -7)


def test_the_gantt_chart_shows_all_the_blocked_time(run_folder):
    stops = pd.read_csv(run_folder / "stoppages.csv").query("cause == 'blocked'")
    figure = figures(run_folder)["gantt"]
    key = next(k for k in figure.legends[0].legend_handles if k.get_label() == "Blocked")
    (bars,) = (p for p in figure.axes[0].patches if p.get_facecolor() == key.get_facecolor())
    corners = bars.get_path().vertices.reshape(-1, 5, 2)
    assert corners[:, :2, 0] == pytest.approx(stops[["start_h", "end_h"]].to_numpy())


def test_a_plant_with_no_battery_pv_regulation_or_plans_has_no_plot_of_them(run_folder):
    assert set(figures(run_folder)) == {"grid", "gantt", "buffers", "output", "money"}


def test_one_planned_hour_of_a_full_site_fills_every_plot():
    site = {
        "battery": {"capacity_kwh": 20, "power_kw": 5},
        "pv": {"peak_kw": 10},
        "regulation": {"cost_per_kwh": 0.1, "mean_kw": 10},
    }
    case = awkward_case({"planner.horizon_hours": 4}, start="2025-06-02T23:00", **site)
    result = run(case, hours=1)

    assert {"regulation", "battery", "load", "bounds"} <= set(result.figures)
    for figure in result.figures.values():
        assert_legible(figure)
    reached = result.figures["bounds"].axes[0].lines[0].get_ydata()
    assert reached == pytest.approx([-result.plans["upper_bound"][0]] * 2)


def test_a_plant_that_does_nothing_has_no_empty_plot():
    typed = pd.DataFrame({"time": ["2025-06-02 05:00"], "saw": ["off"]})
    assert set(run(small_case(products={}), schedule=typed).figures) == {"grid"}


def test_a_25_hour_day_is_labelled_by_the_wall_clock():
    case = small_case(timezone="Europe/Berlin", start="2025-10-26T00:00")
    axes = run(case, policy="rule", hours=25).figures["grid"].axes[-1]
    labels = [text.get_text()[:5] for text in axes.get_xticklabels()]
    assert dict(zip(axes.get_xticks(), labels, strict=True)) == {
        0: "00:00",
        7: "06:00",
        13: "12:00",
        19: "18:00",
        25: "00:00",
    }


def test_a_fine_meter_is_drawn_by_interval_in_kw(tmp_path, no_plots):
    load = write_series(tmp_path / "load.csv", "kW", [4, 4, 20, 4] * 48, minutes=15)
    case = small_case({"grid.meter_minutes": 15, "load.file": load}, products={})
    typed = pd.DataFrame({"time": ["2025-06-02 05:00"], "saw": ["off"]})
    run(case, schedule=typed).save(tmp_path / "out")

    (plot,) = read_page(tmp_path / "out").sections[0].blocks

    x, y = plot.figure().axes[0].lines[0].get_data()
    assert (list(x[::2]), list(y[::2])) == ([0, 0.25, 0.5, 0.75], [4, 4, 20, 4])
    assert "peak quarter-hour drew 20 kW (Mon 2 Jun, 05:30)" in plot.caption


def test_of_200_machines_the_gantt_chart_keeps_50_and_the_table_all(tmp_path):
    machine = {"takes": "bars", "gives": "done", "parts_per_hour": 2, "kwh_per_part": 1}
    names = [f"machine {number}" for number in range(200)]
    case = small_case(
        buffers={"bars": {}, "done": {}},
        workshops={name: {} for name in names},
        equipment={name: machine | {"workshop": name} for name in names},
        world={"outages": {"late": {"equipment": "machine 199", "after_hours": 0, "hours": 1}}},
    )
    typed = pd.DataFrame({"time": ["2025-06-02 00:00"]} | dict.fromkeys(names, 2))
    run(case, schedule=typed)._write_files(tmp_path)

    gantt, table, *_ = read_page(tmp_path).sections[1].blocks

    figure = gantt.figure()
    rows = [text.get_text() for text in figure.axes[0].get_yticklabels()]
    assert (len(rows), rows[-1], len(table.rows)) == (50, "machine 199", 200)
    assert_legible(figure)


def test_drawing_leaves_the_users_matplotlib_settings_alone_and_ignores_them(run_folder, tmp_path):
    with mpl.rc_context({"text.usetex": True, "font.size": 30}):
        figure = figures(run_folder)["grid"]
        figure.savefig(tmp_path / "grid.png")
        assert (mpl.rcParams["text.usetex"], mpl.rcParams["font.size"]) == (True, 30)
    assert np.all([text.get_fontsize() < 12 for text in figure.axes[0].get_yticklabels()])
