"""The SNAKES net and its compiled marking both follow the firing rule, on random nets."""

import random

import pytest

from petri.marking import CompiledMarking, CompiledNet, SnakesMarking
from petri.net import Arc, Colouring, Net, Place, Transition


def random_net(rng):
    """With weights, capacities, inhibitors, self-loops, parallel arcs, sources and sinks."""
    places = [Place(f"p{i}", "", rng.randint(0, 3), rng.choice([None, 3, 5])) for i in range(5)]
    transitions = [Transition(f"t{i}", "") for i in range(8)]
    arcs = []
    for t in transitions:
        takes, gives, inhibitors = (
            rng.choices(places, k=rng.choice(counts))
            for counts in ((0, 1, 2), (0, 1, 2), (0, 0, 1))
        )
        arcs += [Arc(p.id, t.id, rng.randint(1, 2)) for p in takes]
        arcs += [Arc(t.id, p.id, rng.randint(1, 2)) for p in gives]
        arcs += [Arc(p.id, t.id, rng.randint(1, 4), inhibitor=True) for p in inhibitors]
    return Net("random", tuple(places), tuple(transitions), tuple(arcs))


def after_firing(net, tokens, transition):
    """The textbook rule. None if the transition is not enabled."""
    after = dict(tokens)
    for arc in net.arcs:
        if arc.target == transition and arc.inhibitor and tokens[arc.source] >= arc.weight:
            return None
        if arc.target == transition and not arc.inhibitor:
            after[arc.source] -= arc.weight
    if min(after.values()) < 0:
        return None
    for arc in net.arcs:
        if arc.source == transition:
            after[arc.target] += arc.weight
    return None if any(p.capacity and after[p.id] > p.capacity for p in net.places) else after


@pytest.mark.parametrize("seed", range(30))
def test_both_markings_follow_the_firing_rule(seed):
    rng = random.Random(seed)
    net = random_net(rng)
    markings = SnakesMarking(net), CompiledMarking(CompiledNet(SnakesMarking(net)))
    tokens, firings = {place.id: place.tokens for place in net.places}, 0
    for transition in rng.choices(net.transitions, k=60):
        after = after_firing(net, tokens, transition.id)
        tokens, firings = after or tokens, firings + bool(after)
        for marking in markings:
            assert marking.firer(transition.id)() == bool(after)
            assert {place: marking.count(place) for place in tokens} == tokens
            assert marking.firings == firings


@pytest.mark.parametrize("good", [True, False])
def test_a_part_keeps_its_colour_in_the_snakes_net_and_only_a_good_one_gives_output(good):
    places = Place("sheets", tokens=1), Place("press"), Place("panels")
    arcs = (Arc("sheets", "start"), Arc("start", "press"), Arc("press", "finish"))
    steps = Transition("start"), Transition("finish")
    net = Net("press", places, steps, (*arcs, Arc("finish", "panels", 2)))
    marking = SnakesMarking(net, Colouring(frozenset({"press"}), frozenset({("finish", "panels")})))
    assert marking.firer("start", good)()
    assert list(marking.petri_net.place("press")) == [good]
    assert [mode["good"] for mode in marking.petri_net.transition("finish").modes()] == [good]
    assert not marking.firer("finish", not good)()
    assert marking.firer("finish", good)()
    assert [marking.count(place.id) for place in places] == [0, 0, 2 * good]
