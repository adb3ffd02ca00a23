"""The base of every record that a user describes: frozen, typed and checked once."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

LARGEST = 1e9
"""Past this, the solver's tolerances are no longer small beside the figures."""

Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(ge=1e-6, le=LARGEST)]
Signed = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, le=1_000_000)]


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_day(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


def _whole_day(values: Any) -> Any:
    values = _as_day(values)
    if isinstance(values, list | tuple) and len(values) not in (1, 24):
        raise ValueError(f"has {len(values)} values, but needs one, or one for each of 24 hours")
    return values


Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
DailyAmounts = Annotated[tuple[Amount, ...], BeforeValidator(_whole_day)]
"""One value, or one for each hour of the local day."""


def at_hour(values: tuple[float, ...], hour_of_day: int) -> float:
    return values[hour_of_day % len(values)]


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )
