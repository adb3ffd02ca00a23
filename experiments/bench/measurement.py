"""One line of the benchmark."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    name: str
    value: float | None
    """None where it could not be measured; `method` says why."""
    unit: str
    method: str
