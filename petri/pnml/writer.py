"""Writing a net as standard place/transition PNML.

The standard has no capacities, workshops or products. They go in <toolspecific>, which other
tools skip; `with_capacity_places` makes the capacities visible to those tools.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from petri.analysis.rules import rules_of
from petri.errors import InputError
from petri.net import Arc, Net, Place, Transition
from petri.pnml.labels import TOOL, TOOL_VERSION

_GRAMMAR = "http://www.pnml.org/version-2009/grammar"
_NOT_IN_ID = re.compile(r"[^A-Za-z0-9_.-]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    """The text without the control characters that XML cannot hold, even escaped."""
    return _NOT_IN_XML.sub("\ufffd", text)


def to_pnml(net: Net, positions: Mapping[str, tuple[float, float]] | None = None) -> str:
    """A document that reads back as an equal net. `positions` are node centres, by id."""
    nodes: list[Place | Transition] = [*net.places, *net.transitions]
    taken = {node.id for node in nodes}
    ids = {node.id: _xml_id(node.id, taken) for node in nodes}
    root = Element("pnml", xmlns=f"{_GRAMMAR}/pnml")
    body = SubElement(root, "net", id=_fresh("net", taken), type=f"{_GRAMMAR}/ptnet")
    _add_label(body, "name", net.name)
    _add_own(body, [("product", product) for product in net.products])
    page = SubElement(body, "page", id=_fresh("page", taken))
    for node in nodes:
        _add_node(page, node, ids[node.id], (positions or {}).get(node.id))
    for number, arc in enumerate(net.arcs, 1):
        ends = {"source": ids[arc.source], "target": ids[arc.target]}
        _add_arc(page, arc, {"id": _fresh(f"arc{number}", taken), **ends})
    indent(root)
    return xml_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n')


def with_capacity_places(net: Net) -> Net:
    """The same behaviour with no capacities: each becomes a place that counts the free room."""
    taken = {place.id for place in net.places} | {transition.id for transition in net.transitions}
    rooms: dict[int, Place] = {}
    for index, place in enumerate(net.places):
        if place.capacity is None:
            continue
        if place.tokens > place.capacity:
            raise InputError(
                f"place {place.id} starts with {place.tokens} tokens, above its capacity of "
                f"{place.capacity}, so its free room cannot be a place. Raise the capacity."
            )
        key, name = _fresh(f"{place.id}_room", taken), f"room in {place.name or place.id}"
        rooms[index] = Place(key, name, place.capacity - place.tokens, group=place.group)
    arcs = [
        Arc(rooms[index].id, transition.id, change)
        if change > 0
        else Arc(transition.id, rooms[index].id, -change)
        for transition, rule in zip(net.transitions, rules_of(net), strict=True)
        for index, change in rule.change.items()
        if index in rooms
    ]
    places = [replace(place, capacity=None) for place in net.places]
    return replace(net, places=(*places, *rooms.values()), arcs=(*net.arcs, *arcs))


def _fresh(wanted: str, taken: set[str]) -> str:
    key, copy = wanted, 1
    while key in taken:
        copy += 1
        key = f"{wanted}_{copy}"
    taken.add(key)
    return key


def _xml_id(key: str, taken: set[str]) -> str:
    """An id that strict tools accept: "3" and "press A" are not."""
    legal = _NOT_IN_ID.sub("_", key)
    if not re.match("[A-Za-z_]", legal):
        legal = f"_{legal}"
    return key if legal == key else _fresh(legal, taken)


def _add_node(
    page: Element, node: Place | Transition, key: str, position: tuple[float, float] | None
) -> None:
    element = SubElement(page, "place" if isinstance(node, Place) else "transition", id=key)
    _add_label(element, "name", node.name)
    if position:
        x, y = (str(round(value)) for value in position)
        SubElement(SubElement(element, "graphics"), "position", x=x, y=y)
    own = [("id", node.id if key != node.id else ""), ("group", node.group)]
    if isinstance(node, Place):
        _add_label(element, "initialMarking", str(node.tokens or ""))
        own.append(("capacity", "" if node.capacity is None else str(node.capacity)))
    _add_own(element, own)


def _add_arc(page: Element, arc: Arc, attributes: dict[str, str]) -> None:
    element = SubElement(page, "arc", attributes)
    if arc.weight != 1:
        _add_label(element, "inscription", str(arc.weight))
    if arc.inhibitor:
        # The standard has no inhibitor arc, so say it as TAPAAL, PIPE and ProM each do.
        element.set("type", "inhibitor")
        SubElement(element, "type", value="inhibitor")
        _add_label(element, "arctype", "inhibitor")


def _add_label(owner: Element, tag: str, text: str) -> None:
    if text:
        SubElement(SubElement(owner, tag), "text").text = text


def _add_own(owner: Element, entries: list[tuple[str, str]]) -> None:
    if entries := [(tag, text) for tag, text in entries if text]:
        own = SubElement(owner, "toolspecific", tool=TOOL, version=TOOL_VERSION)
        for tag, text in entries:
            SubElement(own, tag).text = text
