"""On plants that mix every feature, our own sheets keep the rules, and a broken one is named."""

import pytest

from experiments.bench.mixed_plants import mixed_plant
from experiments.bench.rules import named, on_mixed_plants, replay
from optimizer.rules.violation import Rule


@pytest.mark.parametrize("seed", [2, 4, 7, 9])
@pytest.mark.parametrize("maker", ["plan", "ddccg"])
def test_a_planned_sheet_replays_with_no_breach(seed, maker):
    assert replay(mixed_plant(seed), maker).broken == set()


def test_the_rule_policys_sheets_keep_the_rules_until_each_is_broken_on_purpose():
    tried = set()
    for case in map(mixed_plant, range(12)):
        good = replay(case, "rule")
        verdicts = named(case, good.sheet)
        assert good.broken == {rule for rule, is_named in verdicts.items() if not is_named} == set()
        tried |= set(verdicts)
    assert set(Rule) - tried == {Rule.DEADLOCK, Rule.LATE_START}


def test_the_benchmark_counts_sheets_and_breaches():
    assert [row.value for row in on_mixed_plants([4])] == [0, 0, 0]
