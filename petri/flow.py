"""Which machines wait on which: their neighbours, and circles of blocked machines."""

from collections.abc import Callable
from typing import NamedTuple

from petri.build import LineNet
from petri.line import Line


class Neighbours(NamedTuple):
    upstream: tuple[str, ...]
    """Equipment that may find room when this one takes its inputs."""
    downstream: tuple[str, ...]
    """Equipment that may be able to start when this one delivers."""


def find_neighbours(line: Line, ids: LineNet) -> dict[str, Neighbours]:
    """Through buffers, moves and shared machines. The order is that of the line."""
    touches = {name: {nodes.working, *nodes.resources} for name, nodes in ids.equipment.items()}
    reaches = {
        name: {
            pooled
            for buffer in (*unit.gives, *([unit.defects_to] if unit.defects_to else []))
            for pooled in line.downstream_pool(buffer)
        }
        for name, unit in line.equipment.items()
    }
    feeds = {
        name: {other for other, unit in line.equipment.items() if reaches[name] & unit.takes.keys()}
        for name in line.equipment
    }
    return {
        name: Neighbours(
            tuple(other for other in line.equipment if name in feeds[other]),
            tuple(
                other
                for other in line.equipment
                if other in feeds[name] or (other != name and touches[other] & touches[name])
            ),
        )
        for name in line.equipment
    }


def deadlocked_buffers(
    line: Line, blocked: set[str], count: Callable[[str], int]
) -> tuple[str, ...]:
    """Full buffers that block machines, and that nothing but those machines can empty."""
    sold_from = {product.buffer for product in line.products.values()}
    waits_for = {}
    for name in blocked:
        unit = line.equipment[name]
        outputs = {**({unit.defects_to: 1} if unit.defects_to else {}), **unit.gives}
        waits_for[name] = [
            buffer
            for buffer, parts in outputs.items()
            if (capacity := line.buffers[buffer].capacity) and count(buffer) + parts > capacity
        ]

    def is_stuck(buffer: str, stuck: set[str]) -> bool:
        pool = line.downstream_pool(buffer)
        return not sold_from.intersection(pool) and all(
            stuck.issuperset(line.takers_of(b)) for b in pool
        )

    stuck = blocked
    while (still := {n for n in stuck if any(is_stuck(b, stuck) for b in waits_for[n])}) != stuck:
        stuck = still
    full = {buffer for name in stuck for buffer in waits_for[name] if is_stuck(buffer, stuck)}
    return tuple(buffer for buffer in line.buffers if buffer in full)
