"""The Petri net of a line.

An option becomes a start transition, a place for the part in process and a finish transition.
The part's token is coloured good or defective. A defective one leaves by a reject transition
where the option has somewhere to send it; otherwise the finish transition gives no output.

The options of a workshop with a long job share one resource place. A buffer with a transfer time
gets a place before it, and one with a longest wait a transition that spoils.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from petri.case.line import Equipment, EquipmentIds, Line
from petri.net import Arc, Colouring, Net, Place, Transition


class TransferIds(NamedTuple):
    place: str
    arrive: str


@dataclass(frozen=True)
class LineNet:
    """A line's net, and the ids of the nodes that stand for each of its named things."""

    net: Net
    colouring: Colouring
    buffers: dict[str, str]
    equipment: dict[str, EquipmentIds]
    scraps: dict[str, str]
    supplies: dict[str, str]
    moves: dict[str, str]
    products: dict[str, str]
    transfers: dict[str, TransferIds]
    spoils: dict[str, str]


def build_net(line: Line, name: str = "") -> LineNet:
    draft = _Draft()
    buffers = {key: buffer.id or key for key, buffer in line.buffers.items()}
    for key, buffer in line.buffers.items():
        draft.place(Place(buffers[key], _spoken(key), buffer.stock, buffer.capacity))
    transfers = {
        key: _add_transfer(draft, key, buffers[key], line.room_with_transfer(key))
        for key, buffer in line.buffers.items()
        if buffer.transfer_minutes
    }
    inlets = buffers | {key: ids.place for key, ids in transfers.items()}
    equipment = {key: _ids_of(line, key, unit) for key, unit in line.equipment.items()}
    for key, unit in line.equipment.items():
        _add_equipment(draft, line, key, unit, equipment[key], buffers, inlets)

    def link(id: str, label: str, source: str | None, target: str | None) -> str:
        takes, gives = ({buffers[end]: 1} if end else {} for end in (source, target))
        draft.transition(Transition(id, _spoken(label)), takes, gives)
        return id

    supplies = {
        key: link(supply.id or f"{key}.buy", f"buy {key}", None, supply.buffer)
        for key, supply in line.supplies.items()
    }
    moves = {
        key: link(move.id or f"{key}.move", key, move.source, move.target)
        for key, move in line.moves.items()
    }
    scraps = {
        key: link(buffer.scrap_id or f"{key}.scrap", f"scrap {key}", key, None)
        for key, buffer in line.buffers.items()
        if buffer.scrap_share or buffer.scrap_id
    }
    products = {
        key: link(product.id or f"{key}.ship", f"ship {key}", product.buffer, None)
        for key, product in line.products.items()
    }
    spoils = {
        key: link(f"{key}.spoil", f"spoil {key}", key, None)
        for key, buffer in line.buffers.items()
        if buffer.max_wait_minutes is not None
    }
    _add_control_loop(draft, line)
    net = Net(
        name,
        tuple(draft.places.values()),
        tuple(draft.transitions.values()),
        tuple(draft.arcs),
        tuple(dict.fromkeys(buffers[product.buffer] for product in line.products.values())),
    )
    colouring = Colouring(
        frozenset(ids.working for ids in equipment.values()),
        frozenset(
            (equipment[key].finish, inlets[output])
            for key, unit in line.equipment.items()
            for output in unit.gives
        ),
    )
    links = (scraps, supplies, moves, products, transfers, spoils)
    return LineNet(net, colouring, buffers, equipment, *links)


class IdClash(ValueError):
    """One id stands for two different nodes."""

    def __init__(self, id: str) -> None:
        super().__init__(f"the id {id} stands for two different nodes of the net")
        self.id = id


@dataclass
class _Draft:
    places: dict[str, Place] = field(default_factory=dict)
    transitions: dict[str, Transition] = field(default_factory=dict)
    arcs: list[Arc] = field(default_factory=list)
    shapes: dict[str, object] = field(default_factory=dict)

    def place(self, place: Place, role: str | None = None) -> None:
        """Places of one `role` may share an id; a buffer has none."""
        if self._is_new(place.id, role or object()):
            self.places[place.id] = place

    def transition(self, node: Transition, takes: dict[str, int], gives: dict[str, int]) -> None:
        if self._is_new(node.id, (takes, gives)):
            self.transitions[node.id] = node
            self.arcs += [Arc(place, node.id, weight) for place, weight in takes.items()]
            self.arcs += [Arc(node.id, place, weight) for place, weight in gives.items()]

    def _is_new(self, id: str, shape: object) -> bool:
        is_new = id not in self.shapes
        if self.shapes.setdefault(id, shape) != shape:
            raise IdClash(id)
        return is_new


def _add_transfer(draft: _Draft, key: str, buffer: str, room: int | None) -> TransferIds:
    ids = TransferIds(f"{key}.in_transfer", f"{key}.arrive")
    draft.place(Place(ids.place, f"to {_spoken(key)}", 0, room))
    draft.transition(Transition(ids.arrive, f"reach {_spoken(key)}"), {ids.place: 1}, {buffer: 1})
    return ids


def _shared_place(line: Line, unit: Equipment) -> str | None:
    """Its id is not that of an option's own, since a workshop may have an option's name."""
    workshop = str(unit.workshop)
    is_shared = workshop in line.job_shops and len(line.options_of(workshop)) > 1
    return f"{workshop}.vacant" if is_shared and unit.workshop else None


def _ids_of(line: Line, name: str, unit: Equipment) -> EquipmentIds:
    ids = unit.ids or EquipmentIds(
        start=f"{name}.start",
        working=f"{name}.working",
        finish=f"{name}.finish",
        resources=(_shared_place(line, unit) or f"{name}.free",),
    )
    reject = (ids.reject or f"{name}.reject") if unit.defects_to else None
    return ids.model_copy(update={"reject": reject})


def _add_equipment(
    draft: _Draft,
    line: Line,
    key: str,
    unit: Equipment,
    ids: EquipmentIds,
    buffers: dict[str, str],
    inlets: dict[str, str],
) -> None:
    """It takes from the places of `buffers`, and gives to those of `inlets`."""
    name = unit.label or _spoken(key)
    group = (
        (line.workshops[unit.workshop].label or _spoken(unit.workshop)) if unit.workshop else name
    )
    draft.place(Place(ids.working, f"in {name}", 0, 1, group), "working")
    for resource in ids.resources:
        owner = group if resource == _shared_place(line, unit) else name
        draft.place(Place(resource, f"{owner} free", 1, None, group), "resource")
    held, working = dict.fromkeys(ids.resources, 1), {ids.working: 1}
    takes = {buffers[buffer]: count for buffer, count in unit.takes.items()}
    gives = {inlets[buffer]: count for buffer, count in unit.gives.items()}
    draft.transition(Transition(ids.start, f"{name} starts", group), takes | held, working)
    draft.transition(Transition(ids.finish, f"{name} finishes", group), working, gives | held)
    if ids.reject and unit.defects_to:
        rejects = {inlets[unit.defects_to]: 1}
        draft.transition(Transition(ids.reject, f"{name} rejects", group), working, rejects | held)


def _add_control_loop(draft: _Draft, line: Line) -> None:
    ids, group = line.control, "Control"
    for place in ids.ready:
        draft.place(Place(place, "controller ready", 1, None, group))
    draft.place(Place(ids.planning, "planning", 0, None, group))
    ready, planning = dict.fromkeys(ids.ready, 1), {ids.planning: 1}
    draft.transition(Transition(ids.observe, "state goes out", group), ready, planning)
    draft.transition(Transition(ids.decide, "decision comes back", group), planning, ready)


def _spoken(key: str) -> str:
    return key.replace("_", " ")
