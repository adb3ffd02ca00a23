"""Remembering what follows from a plant alone, since each hour's plan asks for it again."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class _Same:
    """A plant is frozen, but its tables cannot be hashed. So it is known by its identity."""

    def __init__(self, plant: object) -> None:
        self.plant = plant

    def __hash__(self) -> int:
        return id(self.plant)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.plant is self.plant


def per_plant(function: Function) -> Function:
    """For a function of a plant and of numbers. Callers must not change what it gives."""
    remembered = lru_cache(maxsize=64)(lambda same, *more: function(same.plant, *more))

    @wraps(function)
    def recall(plant: object, *more: Hashable) -> Any:
        return remembered(_Same(plant), *more)

    return cast(Function, recall)
