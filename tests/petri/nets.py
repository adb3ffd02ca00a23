"""Small nets for tests, and the firing rule stated naively, straight from the arcs."""

import random

import networkx as nx

from petri.net import Arc, Net, Place, Transition


def net_of(steps, tokens=None, capacities=None, products=()):
    """`steps` maps a transition to "inputs > outputs"; "a a" weighs 2, and "!a" inhibits."""
    arcs, places = [], dict.fromkeys(tokens or {})
    for step, text in steps.items():
        takes, gives = (side.split() for side in text.split(">"))
        places |= dict.fromkeys(word.lstrip("!") for word in takes + gives)
        for word in dict.fromkeys(takes):
            arcs.append(Arc(word.lstrip("!"), step, takes.count(word), word.startswith("!")))
        arcs += [Arc(step, word, gives.count(word)) for word in dict.fromkeys(gives)]
    return Net(
        "test",
        tuple(Place(p, "", (tokens or {}).get(p, 0), (capacities or {}).get(p)) for p in places),
        tuple(map(Transition, steps)),
        tuple(arcs),
        tuple(products),
    )


def random_net(seed, size=4, groups=("",)):
    """With weights, parallel arcs, self-loops, inhibitors and places that start over capacity."""
    pick = random.Random(seed).choice
    places = [
        Place(f"p{n}", "", pick([0, 0, 1, 2, 3]), pick([None, None, 1, 2, 4]), pick(groups))
        for n in range(size)
    ]
    steps = [Transition(f"t{n}", "", pick(groups)) for n in range(size)]
    arcs = []
    for step in steps:
        arcs += [Arc(pick(places).id, step.id, pick([1, 1, 2])) for _ in range(pick([0, 1, 1, 2]))]
        arcs += [Arc(step.id, pick(places).id, pick([1, 1, 2])) for _ in range(pick([0, 1, 1, 2]))]
        arcs += [Arc(pick(places).id, step.id, pick([1, 3]), True)] * pick([0, 0, 0, 1])
    return Net("random", tuple(places), tuple(steps), tuple(arcs), ("p0",))


def start_of(net):
    return tuple(place.tokens for place in net.places)


def fired(net, marking, step):
    """The marking after a firing, or None if the transition is not enabled."""
    before = {place.id: tokens for place, tokens in zip(net.places, marking, strict=True)}
    after = dict(before)
    for arc in net.arcs:
        if arc.target == step and not arc.inhibitor:
            after[arc.source] -= arc.weight
        if arc.target == step and arc.inhibitor and before[arc.source] >= arc.weight:
            return None
    if min(after.values()) < 0:
        return None
    for arc in net.arcs:
        if arc.source == step:
            after[arc.target] += arc.weight
    for place in net.places:
        if place.capacity is not None and after[place.id] > max(place.capacity, before[place.id]):
            return None
    return tuple(after.values())


def replay(net, steps):
    marking = start_of(net)
    for step in steps:
        marking = fired(net, marking, step)
        assert marking is not None, f"{step} is not enabled"
    return marking


def state_graph(net, limit=200):
    """Every marking and firing, or None if there are more markings than the limit."""
    graph, waiting = nx.MultiDiGraph(), [start_of(net)]
    graph.add_node(start_of(net))
    while waiting and len(graph) <= limit:
        marking = waiting.pop()
        for step in net.transitions:
            if (after := fired(net, marking, step.id)) is not None:
                waiting += [after] * (after not in graph)
                graph.add_edge(marking, after, step.id)
    return None if waiting else graph
