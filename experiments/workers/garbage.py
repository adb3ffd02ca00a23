"""Garbage collection for work that builds one short-lived floor after another."""

import gc
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def collecting_after_each(items: Iterable[T]) -> Iterator[T]:
    """A floor is a cycle of objects. Left to itself, Python finds it still in use, takes it for
    long-lived, and frees it only in a slow walk through every object of every library."""
    if not gc.isenabled():
        yield from items
        return
    gc.disable()
    try:
        for item in items:
            yield item
            gc.collect(0)
    finally:
        gc.enable()
