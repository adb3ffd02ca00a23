"""Circles of blocked machines."""

from collections.abc import Callable

from petri.case.line import Line


def deadlocked_buffers(
    line: Line, blocked: set[str], count: Callable[[str], int], room: Callable[[str], float]
) -> tuple[str, ...]:
    """Full buffers that block machines, and that nothing can empty any more.

    A blocked machine also stops the other options of a workshop that it holds. A buffer whose
    parts spoil empties itself.
    """
    sold_from = {product.buffer for product in line.products.values()}
    waits_for = {}
    for name in blocked:
        unit = line.equipment[name]
        outputs = {**({unit.defects_to: 1} if unit.defects_to else {}), **unit.gives}
        waits_for[name] = [buffer for buffer, parts in outputs.items() if room(buffer) < parts]

    def too_big(buffer: str) -> set[str]:
        """Takers that need more than it holds, when it has room for no giver's lot either."""
        is_fed = any(supply.buffer == buffer for supply in line.supplies.values())
        lots = [line.equipment[name].gives.get(buffer, 1) for name in line.givers_to(buffer)]
        if line.buffers[buffer].transfer_minutes:  # it goes on filling, a part at a time
            is_fed |= count(buffer) != line.buffers[buffer].capacity
        if is_fed or len(line.upstream_pool(buffer)) > 1 or min(lots, default=0) <= room(buffer):
            return set()
        return {
            n for n in line.takers_of(buffer) if line.equipment[n].takes[buffer] > count(buffer)
        }

    def is_stuck(buffer: str, stuck: set[str]) -> bool:
        pool = line.downstream_pool(buffer)
        held = line.job_shops.intersection(line.equipment[name].workshop for name in stuck)
        stopped = stuck.union(*map(line.options_of, held))
        return not sold_from.intersection(pool) and all(
            line.buffers[b].max_wait_minutes is None
            and (stopped | too_big(b)).issuperset(line.takers_of(b))
            for b in pool
        )

    stuck = blocked
    while (still := {n for n in stuck if any(is_stuck(b, stuck) for b in waits_for[n])}) != stuck:
        stuck = still
    full = {buffer for name in stuck for buffer in waits_for[name] if is_stuck(buffer, stuck)}
    return tuple(buffer for buffer in line.buffers if buffer in full)
