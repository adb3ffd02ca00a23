import pytest

from experiments.cases import BUNDLED, load_case
from petri.errors import InputError
from sim.calendar.prepare import prepare
from tests.plants import small_case

STARTER = BUNDLED["starter"].read_text(encoding="utf-8")
SAW = {"workshop": "sawing", "takes": "bars", "gives": "cut", "parts_per_hour": 1}
ORDER = {"product": "part", "quantity": 1, "due": "2025-06-03"}
STATE = {"equipment": "saw", "ratio": 0.1}


def loss(amount, equipment="saw"):
    return {"equipment": equipment, "affects": "drill", "yield_loss": amount}


def refusal_of(text, tmp_path):
    (tmp_path / "plant.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load_case(tmp_path / "plant.toml")
    return str(caught.value).removeprefix(f"{tmp_path}/")


@pytest.mark.parametrize(
    ("settings", "beginning", "mend"),
    [
        (
            {"equipment.saw.yield_floor": 93},
            "equipment.saw.yield_floor is 93",
            "Did you mean 0.93?",
        ),
        ({"pv.drop_share": "30%"}, 'pv.drop_share is "30%"', "Did you mean 0.3?"),
        ({"pv.peak_kw": "1,250"}, 'pv.peak_kw is "1,250"', "must be a number"),
        ({"pv.peak_kw": True}, "pv.peak_kw is true", "must be a number"),
        ({"load.base_kw": [True]}, "load.base_kw is [true]", "must be a number"),
        ({"equipment.saw.takes": {"bars": True}}, "equipment.saw.takes.bars is true", "a number"),
        ({"pv.peak_kw": "inf"}, "pv.peak_kw is inf", "finite"),
        ({"pv.peak_kw": 1e12}, "pv.peak_kw is 1e+12", "from 0 to 1,000,000,000"),
        ({"buffers.cut.stock": 1.5}, "buffers.cut.stock is 1.5", "whole number"),
        ({"pv.peak": 3}, "pv.peak is not a key", "Did you mean peak_kw?"),
        ({"batery.power_kw": 3}, "batery is not a key", "Did you mean battery?"),
        ({"pv.currency": "EUR"}, "pv.currency is not a key", "top of the file"),
        ({"buffers.cutt.stock": 3}, "buffers.cutt is not in the case", "Did you mean cut?"),
        ({"pv..peak_kw": 3}, '"pv..peak_kw" is not a key', "battery.power_kw"),
        ({"prices": "prices.csv"}, 'prices is "prices.csv"', "Did you mean prices.file?"),
        ({"planner.method": "textbok"}, 'planner.method is "textbok"', "Did you mean textbook?"),
        ({"timezone": "Berlin"}, "timezone cannot be used", "Did you mean Europe/Berlin?"),
        ({"format": 2, "novelty": 1}, "format is 2", "Upgrade Petriwatt."),
        ({"equipment.saw.gives": "cutt"}, 'equipment.saw.gives names "cutt"', "Did you mean cut?"),
        ({"orders.a": ORDER | {"product": "prt"}}, "orders.a.product names", "Did you mean part?"),
        ({"state.running.sow": 1}, "state.running names", "Did you mean saw?"),
        ({"workshops.sawing.shifts": "day"}, "workshops.sawing.shifts names", "None is defined."),
        ({"equipment.saw.workshop": "none"}, "equipment.saw.workshop is missing", "auxiliary"),
        ({"equipment.saw.auxiliary": True}, "equipment.saw.auxiliary is true", "Keep one."),
        ({"equipment": {}}, "equipment has no option", "nothing to plan"),
        ({"equipment.saw.yield_best": 0.9}, "equipment.saw.yield_floor is 1", "at most yield_best"),
        (
            {"equipment.saw.min_run_hours": 5, "equipment.saw.max_hours_per_day": 4},
            *("equipment.saw.min_run_hours is 5", "at most max_hours_per_day"),
        ),
        ({"combinations": {"a": loss(0.6), "b": loss(0.5)}}, "combinations.a.yield_loss", "-0.1"),
        ({"combinations.a": loss(-0.1)}, "combinations.a.yield_loss", "from 1 to 1.1"),
        (
            {"equipment.axe": SAW, "combinations.a": loss(0.1, ["saw", "axe"])},
            *("combinations.a needs saw and axe on at once", "one option at a time"),
        ),
        (
            {"equipment.axe": SAW, "state.running": "{saw=1, axe=2}"},
            "state.running needs",
            "sawing",
        ),
        ({"regulation.gamma1": 2}, "regulation.gamma1 is 2", "at most gamma2"),
        ({"battery": {"min_soc": 0.6, "max_soc": 0.5}}, "battery.min_soc is 0.6", "max_soc"),
        ({"battery.capacity_kwh": 9}, "battery.power_kw is 0", "set both to 0"),
        ({"products.part.max_per_day": 30}, "products.part.order_per_day is 40", "max_per_day"),
        ({"buffers.cut.stock": 21}, "buffers.cut.stock is 21", "capacity, which is 20"),
        ({"equipment.drill.takes.cut": 21}, "equipment.drill.takes.cut is 21", "holds only 20"),
        ({"product_structure.states.a": STATE}, "product_structure.states.a is the last", "Add"),
        (
            {"product_structure.states": {"a": {"ratio": 0}, "b": {"ratio": 0}}},
            *("product_structure.states.a names no equipment", "Put it last."),
        ),
        ({"product_structure.states.a": {}}, "product_structure.states.a.ratio is missing", "Give"),
        ({"buffers.cut.id": "done"}, 'buffers.cut.id gives the id "done"', "its own"),
        ({"equipment.Time": SAW}, "equipment.Time would be taken for the column time", "Rename"),
        ({"equipment.sell_x": SAW}, "equipment.sell_x would be taken", "Rename"),
        ({"equipment.SAW": SAW}, "equipment.SAW would be taken for the column saw", "Rename"),
        ({"products.export": {"buffer": "done", "price": 1}}, "products.export has", "Rename"),
        ({"orders.part": ORDER}, "orders.part has the name of a product", "Rename"),
        ({"orders.part 2025-06-02": ORDER}, 'orders."part 2025-06-02" has the name', "Rename"),
        (
            {"moves": {"a": {"source": "cut", "target": "cut"}}},
            *("moves.a is part of a circle", "Remove one."),
        ),
        (
            {"prices.tariff.day.days": "mon-sat"},
            "prices.tariff has no price for 06:00 on Sun",
            "Add",
        ),
        ({"prices.tariff": "none"}, "prices has neither a file nor a tariff", "Give one"),
        ({"buffers.cut.stock": 10**400}, "buffers.cut.stock is 1000", "from 0 to 1,000,000"),
        ({"pv.column": "P"}, "pv.file is missing", "sets column"),
        ({"pv.file": ""}, "pv.file is empty", "Give a path"),
        ({"start": "2025-06-02T08:30"}, "start is 2025-06-02T08:30", "2025-06-02T08:00?"),
        (
            {"timezone": "Europe/Berlin", "start": "2025-03-30T02:00"},
            *("start is 2025-03-30T02:00:00, but the clocks", "2025-03-30T03:00?"),
        ),
        ({"maintenance.a.equipment": "saw"}, "maintenance.a would last for ever", "start and end"),
        ({"orders.a": ORDER | {"earliest": "2025-06-04"}}, "orders.a.earliest is", "before it is"),
        ({"buffers": {str(n): {} for n in range(1001)}}, "buffers has 1,001 entries", "1,000"),
        (
            {f"buffers.{name}": {"stock": 700_000} for name in ("bars", "cut", "done")},
            *("buffers holds 2,100,000 parts", "2,000,000"),
        ),
    ],
)
def test_one_fault_gets_one_line_with_its_key_and_its_mend(settings, beginning, mend):
    with pytest.raises(InputError) as caught:
        small_case(settings)
    (line,) = str(caught.value).splitlines()
    assert line.startswith(f"case: {beginning}") and mend in line


def test_losses_that_cannot_come_together_are_not_added():
    case = small_case(
        {"equipment.axe": SAW, "combinations": {"a": loss(0.6), "b": loss(0.6, "axe")}}
    )
    assert list(case.combinations) == ["a", "b"]


def test_all_faults_come_at_once_and_none_follows_from_another(tmp_path):
    slips = {
        'currency = "EUR"': "",
        "parts_per_hour = 40": "parts_per_huor = 40",
        "yield_floor = 0.94": "yield_floor = 94",
        'takes = "blanks"': 'takes = "blank"',
        "power_kw = 20": 'power_kw = "20 kW"',
        "capacity = 120": "capacity = 12",
    }
    text = STARTER
    for clean, slip in slips.items():
        text = text.replace(clean, slip)
    heading, *lines = refusal_of(text, tmp_path).splitlines()
    assert heading == "plant.toml: has 6 faults."
    assert {line.split()[0] for line in lines} == {
        *("currency", "equipment.fast_press.parts_per_huor", "equipment.old_press.yield_floor"),
        *("equipment.paint_line.takes", "battery.power_kw", "buffers.blanks.stock"),
    }


@pytest.mark.parametrize(
    ("slip", "mend"),
    [
        ("peak_kw = 30 kW", "its unit is in the key"),
        ("peak_kw = 1,250", "decimal point"),
        ("drop_share = 30%", "as a fraction"),
        ("file = pv.csv", "Text goes in quotes"),
        ("peak_kw: 30", "key = value"),
        ("[load]", "already defined"),
    ],
)
def test_a_syntax_error_names_its_line(tmp_path, slip, mend):
    line = STARTER.splitlines().index("peak_kw = 30") + 1
    message = refusal_of(STARTER.replace("peak_kw = 30", slip), tmp_path)
    assert message.startswith(f"plant.toml, line {line}: ") and slip in message and mend in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "`petriwatt init` writes a case"),
        ("#" * (2 * 2**20 + 1), "larger than the limit of 2 MB"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("# a\n" + "a." * 20_000 + "a = 1", "line 2: a key is nested too deeply"),
        ("[" + '"a" . ' * 20_000 + "a]", "line 1: a key is nested too deeply"),
    ],
    ids=["empty", "huge", "deep", "dotted", "dotted heading"],
)
def test_a_file_that_is_no_case_is_refused(tmp_path, text, cause):
    assert cause in refusal_of(text, tmp_path)


@pytest.mark.parametrize("hours", [0, 200_001, 1.5, True, "24"])
def test_the_hours_of_a_run_are_limited(hours):
    with pytest.raises(InputError, match="from 1 to 200,000 hours"):
        prepare(small_case(), hours)
