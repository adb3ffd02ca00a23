import tomllib

import pytest

from petri.errors import InputError
from sim.calendar.prepare import prepare
from sim.inputs.case.load import case_as_toml, change_case, make_case
from tests.plants import simulate, small_case
from tests.sim.inputs.case.shop import write_series

TWO_DAYS = [10 + hour for hour in range(24)] + [14 + hour for hour in range(24)]
STATES = {"sawing": {"equipment": "saw"}, "other": {}}
LOG = """\
time,saw,main_sales,by_product_sales
2025-05-29 08:00,on,100,30
2025-05-29 09:00,off,200,10
2025-05-30 08:00,6,300,10
2025-05-30 09:00,idle,0,20
2025-05-30 10:00,0,200,
"""


def with_history(tmp_path, values=TWO_DAYS, settings=None, **file):
    path = write_series(tmp_path / "grid.csv", "Expected (kW)", values, "2025-05-31T00:00", **file)
    return small_case({"regulation.history.file": path} | (settings or {}))


def with_log(tmp_path, text, settings=None):
    (tmp_path / "log.csv").write_text(text)
    structure = {"states": STATES, "history": {"file": tmp_path / "log.csv"}}
    return small_case(settings, product_structure=structure)


def test_mean_and_deviation_are_those_of_each_hour_of_the_day(tmp_path):
    regulation = with_history(tmp_path).regulation
    assert regulation.mean_kw == tuple(12 + hour for hour in range(24))
    assert regulation.sd_kw == (2,) * 24  # eq. 10b divides by T, not by T - 1


def test_hours_of_the_day_are_the_plants_own(tmp_path):
    case = with_history(tmp_path, settings={"timezone": "+08:00", "start": "2025-06-03"})
    assert case.regulation.mean_kw[7:9] == (12 + 23, 12)


def test_an_hour_with_a_gap_in_it_is_left_out(tmp_path):
    quarters = [1, 2, 3, 6] * 24 + [5] * 96 + [None, 99, 99, 99] + [7] * 92
    case = with_history(tmp_path, quarters, {"start": "2025-06-03"}, minutes=15)
    assert case.regulation.mean_kw[:2] == ((3 + 5) / 2, (3 + 5 + 7) / 3)


def test_what_the_draw_and_the_offset_took_off_is_added_back(tmp_path):
    settings = {"regulation.draw_coefficient": 0.5, "regulation.offset_kw": 3}
    draws = write_series(tmp_path / "draw.csv", "Draw (kW)", [20] * 24 + [12] * 24, "2025-05-31")
    known = with_history(tmp_path, settings=settings | {"regulation.draw_history.file": draws})
    assert (known.regulation.mean_kw[0], known.regulation.sd_kw[0]) == (10 + 10 + 3, 0)
    guessed = with_history(tmp_path, settings=settings)
    assert guessed.regulation.mean_kw[0] == 1.5 * 12 + 3
    assert "taken to have drawn what the grid expected" in guessed.remarks[0]


def test_hours_from_the_start_on_do_not_enter_the_estimate(tmp_path):
    case = with_history(tmp_path, TWO_DAYS + [500] * 5)
    assert case.regulation.mean_kw[0] == 12
    assert "5 hours from the start on were left out" in prepare(case, 1).notices[0]


def test_moving_the_start_into_the_history_gets_a_notice(tmp_path):
    earlier = change_case(with_history(tmp_path), {"start": "2025-06-01T23:00"})
    assert "policies know something of the future" in prepare(earlier, 1).notices[-1]


def test_one_day_is_too_short_for_a_deviation(tmp_path):
    with pytest.raises(InputError, match=r"grid\.csv: .* 06:00 .* needs 2 or more"):
        with_history(tmp_path, TWO_DAYS[:30])


def test_an_estimated_case_no_longer_needs_its_files(tmp_path):
    case = with_log(tmp_path, LOG, {"regulation": with_history(tmp_path).regulation})
    for path in tmp_path.iterdir():
        path.unlink()
    assert make_case(tomllib.loads(case_as_toml(case))) == case
    assert not simulate(case, "ddccg", 1)[0].planning.fallback


@pytest.mark.parametrize(
    "text",
    [
        LOG,
        "Date;Time;State;Main sales;By-product sales\n30.05.2025;10:00;other;200,0;0\n"
        "29.05.2025;08:00;Sawing;100,0;30\n29.05.2025;09:00;other;200,0;10\n"
        "30.05.2025;08:00;sawing;300,0;10\n30.05.2025;09:00;sawing;0,0;20\n",
        f"{LOG}2025-06-02 00:00,on,1,1000\n",
    ],
    ids=["options", "states", "runs past the start"],
)
def test_a_log_gives_each_states_ratio_and_its_counts_by_hour(tmp_path, text):
    sawing, other = with_log(tmp_path, text).product_structure.states.values()
    assert (sawing.ratio, other.ratio) == (60 / 400, 10 / 400)
    assert sawing.count == (0,) * 8 + (2, 1) + (0,) * 14
    assert other.count == (0,) * 9 + (1, 1) + (0,) * 13


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",on,", ",maybe,", "line 2: saw is 'maybe'"),
        (",100,", ",-100,", "line 2: main_sales is '-100'"),
        ("time,saw", "time,sow", "needs one column saw"),
        ("29 09:00", "29 08:00", "line 3: is not the one row of a whole hour"),
        (",200,", ",0,", "Give product_structure.states.other.ratio"),
    ],
)
def test_a_faulty_log_is_refused_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        with_log(tmp_path, LOG.replace(old, new))
