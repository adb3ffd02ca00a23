"""The bundled engine line is the net reconstructed from the paper's Table III."""

from experiments.cases import load_case
from petri.marking import SnakesMarking

TAKES_AND_GIVES = """
    T1: > P1;               T2: P1 P2 > P3;         T3: P3 > P6 P2;         T4: P1 P5 > P4;
    T5: P4 > P6 P5;         T6: P6 P8 > P7;         T7: P7 > P9 P8;         T8: P9 > P19;
    T9: P9 > P17;           T10: P18 > P10;         T11: P9 > P10;          T12: P10 > P11;
    T13: P11 > P12;         T14: P12 > P13;         T15: P13 > P14;         T16: P14 > P15;
    T17: P15 > P16;         T18: P16 > P27;         T19: P17 > P18;         T20: P19 > P21;
    T21: P18 > P21;         T22: P21 > P22;         T23: P22 > P23;         T24: P23 > P24;
    T25: P24 > P25;         T26: P25 > P26;         T27: P26 > P27;         T28: P28 > P42 P29;
    T29: P55 P29 > P28;     T30: P41 P20 > P40;     T31: P34 P32 > P33;     T32: P34 P31 > P30;
    T33: P30 > P39 P31;     T34: P33 > P39 P32;     T35: P36 > P34 P35;     T36: P9 P35 > P36;
    T37: P9 P37 > P38;      T38: P38 > P54 P37;     T39: P40 > P41 P20;     T40: P55 >;
    T41: P56 > P49;         T42: P56 >;             T43: P54 > P34;         T44: P27 > P49;
    T45: P42 P45 > P46;     T46: P39 P43 > P44;     T47: P44 > P42 P43;     T48: P44 > P55 P43;
    T49: P49 P51 > P47;     T50: P46 > P49 P45;     T51: P46 > P55 P45;     T52: P54 >;
    T53: P47 > P48 P51;     T54: P47 > P56 P51;     T55: P50 > P57 P52 P53; T56: P48 P52 P53 > P50;
    T57: P57 >;             T58: > P21;
"""
RESOURCES = "P2 P5 P8 P20 P29 P31 P32 P35 P37 P41 P43 P45 P51 P52 P53"
WORKSHOPS = (
    "T2 T4; T6; T11 T10 T9 T8; T13 T22; T15 T24; T17 T26; T36 T37; T32 T31; T46; T45; T49; T56"
)


def expected_arcs():
    arcs = []
    for entry in TAKES_AND_GIVES.split(";")[:-1]:
        transition, takes, gives = (part.split() for part in entry.replace(">", ":").split(":"))
        arcs += [(place, *transition) for place in takes]
        arcs += [(*transition, place) for place in gives]
    return sorted(arcs)


def test_it_has_57_places_58_transitions_and_these_141_arcs():
    net = load_case("engine-line").net
    assert sorted(p.id for p in net.places) == sorted(f"P{n}" for n in range(1, 58))
    assert sorted(t.id for t in net.transitions) == sorted(f"T{n}" for n in range(1, 59))
    assert sorted((arc.source, arc.target) for arc in net.arcs) == expected_arcs()
    assert len(net.arcs) == 141
    assert all(arc.weight == 1 and not arc.inhibitor for arc in net.arcs)


def test_the_snakes_net_has_the_same_arcs_and_a_token_in_each_resource():
    case = load_case("engine-line")
    net = SnakesMarking(case.net, case.line_net.colouring).petri_net
    arcs = [(place.name, t.name) for t in net.transition() for place, _ in t.input()]
    arcs += [(t.name, place.name) for t in net.transition() for place, _ in t.output()]
    assert sorted(arcs) == expected_arcs()
    buffers = case.line_net.buffers.values()
    marked = {p.name: len(p.tokens) for p in net.place() if p.tokens and p.name not in buffers}
    assert marked == dict.fromkeys(RESOURCES.split(), 1)


def test_it_has_twelve_workshops_with_these_options():
    case = load_case("engine-line")
    starts = [{case.equipment[o].ids.start for o in case.options_of(w)} for w in case.workshops]
    assert starts == [set(options.split()) for options in WORKSHOPS.split(";")]
