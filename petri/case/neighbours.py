"""Which machines wait on which."""

from typing import NamedTuple

from petri.case.build import LineNet
from petri.case.line import Line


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
