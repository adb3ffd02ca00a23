"""A place/transition net as plain data.

A press that turns blanks into panels is a place `blanks`, a transition `press` and a place
`panels`. These records pickle and compare; the nets that fire are built from them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    id: str
    name: str = ""
    tokens: int = 0
    capacity: int | None = None
    """No firing may leave more tokens here than this, unless it leaves no more than it found."""
    group: str = ""
    """The workshop that the node is drawn in, if any."""


@dataclass(frozen=True)
class Transition:
    id: str
    name: str = ""
    group: str = ""


@dataclass(frozen=True)
class Arc:
    source: str
    target: str
    weight: int = 1
    inhibitor: bool = False
    """From a place: the transition is enabled only while it holds fewer than `weight` tokens."""


@dataclass(frozen=True)
class Net:
    """Ids are unique across places and transitions."""

    name: str
    places: tuple[Place, ...]
    transitions: tuple[Transition, ...]
    arcs: tuple[Arc, ...]
    products: tuple[str, ...] = ()
    """The places that finished goods are sold from."""


@dataclass(frozen=True)
class Colouring:
    places: frozenset[str] = frozenset()
    """Places whose tokens are good or defective."""
    good_only: frozenset[tuple[str, str]] = frozenset()
    """Output arcs, as (transition, place), that carry nothing for a defective part."""
