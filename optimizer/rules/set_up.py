"""Changeovers. A paint booth must be cleaned between black and white.

What must be cleaned out is what was last made. To set up for grey in between, and make nothing,
saves only the time that it took.
"""

from itertools import permutations, product
from typing import NamedTuple

from optimizer.plant.records import State
from petri.case.line import Line, Workshop


class SetUp(NamedTuple):
    option: str | None = None
    """What the workshop is set up for, or is being changed over to."""
    left_h: float = 0.0
    last_made: str | None = None
    """The last option that started a part, if that is another one."""
    spent_h: float = 0.0
    """The time of all changeovers since then."""

    @classmethod
    def of(cls, state: State, workshop: str) -> "SetUp":
        option, left_h = state.set_up_for.get(workshop), state.changeover_hours.get(workshop, 0.0)
        return cls(option, left_h, *state.changed_from.get(workshop, (None, 0.0)))

    def towards(self, workshop: Workshop, option: str) -> "SetUp":
        """A changeover that is asked for before the last has ended follows it."""
        if option == self.option or not workshop.changeover_minutes:
            return self
        made = self.last_made or self.option
        hours = max(
            workshop.changeover_hours(self.option, option),
            workshop.changeover_hours(made, option) - self.spent_h,
        )
        if made in (None, option):
            return SetUp(option, self.left_h + hours)
        return SetUp(option, self.left_h + hours, made, self.spent_h + hours)

    def used(self) -> "SetUp":
        """Once its option has started a part."""
        return SetUp(self.option)


def short_cuts(line: Line, name: str) -> dict[tuple[str, str], tuple[str, float]]:
    """The changeovers (b, c) that take longer if b has made nothing: for each, the option before
    b after which it takes longest, and that time."""
    workshop, options = line.workshops[name], line.options_of(name)
    if not isinstance(workshop.changeover_minutes, dict):
        return {}
    direct = {(a, b): workshop.changeover_hours(a, b) for a, b in product(options, repeat=2)}
    least = dict(direct)
    for between, a, b in product(options, repeat=3):
        least[a, b] = min(least[a, b], least[a, between] + least[between, b])
    found = {}
    for b, c in permutations(options, 2):
        hours, a = max((direct[a, c] - least[a, b], a) for a in options)
        if hours > direct[b, c] + 1e-9:
            found[b, c] = a, hours
    return found
