"""Reading a results folder back, and saying what is wrong with one that is damaged."""

import io
import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from experiments.folders.owned import SUMMARY
from experiments.words import number, plus_minus
from experiments.writing import as_text_cell
from petri.case.case import Case
from petri.case.clock import consecutive_hours
from petri.errors import InputError
from sim.calendar.prepare import MAX_HOURS
from sim.inputs.case.load import read_case

_TRUTHS = {"true": True, "false": False}


class Stored(BaseModel):
    """The part of a JSON file that a report reads. A later release may have added keys."""

    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False, defer_build=True)


class Mean(Stored):
    mean: float
    ci95: tuple[float, float] | None

    @property
    def half_width(self) -> float:
        return (self.ci95[1] - self.ci95[0]) / 2 if self.ci95 else 0.0

    def text(self, *, signed: bool = False) -> str:
        if self.ci95 is None:
            return number(self.mean, signed=signed)
        return plus_minus(self.mean, self.half_width, signed=signed)


class Summary(Stored):
    """What the summary of every kind of folder holds."""

    case: str
    currency: str
    notices: tuple[str, ...] = ()
    versions: Mapping[str, str]


class TimedSummary(Summary):
    start: AwareDatetime
    hours: Annotated[int, Field(ge=1, le=MAX_HOURS)]

    def times(self, case: Case) -> tuple[datetime, ...]:
        return consecutive_hours(case.local(self.start), self.hours)


Model = TypeVar("Model", bound=Stored)


class Saved:
    """A folder that a command wrote. Reading it opens no file outside it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if not folder.is_dir():
            fault = "is a file, not a folder" if folder.exists() else "does not exist"
            raise InputError(f"{folder}: {fault}. Name a folder that --out wrote.")
        if not (folder / SUMMARY).exists():
            raise InputError(
                f"{folder}: has no {SUMMARY}, so it holds no finished result. "
                "Name a folder that --out wrote."
            )

    @cached_property
    def heading(self) -> dict[str, Any]:
        """The summary as it stands, before its kind is known."""
        text = self._text(SUMMARY)
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise self.damaged(SUMMARY, f"is not JSON ({error})") from None
        return content if isinstance(content, dict) else {}

    def summary(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.heading)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            fault = "is missing" if first["type"] == "missing" else f"is {first['input']!r:.40}"
            raise self.damaged(SUMMARY, f"{key} {fault}") from None

    @cached_property
    def case(self) -> Case:
        self._text("case.toml")
        return read_case(self.folder / "case.toml")

    def table(self, name: str, rows: int | None = None) -> "SavedTable":
        """`rows` is how many it must have, where the summary tells."""
        text = self._text(name)
        # A spreadsheet may have saved it again. The first column's name is never a user's.
        separator = next((mark for mark in text[:40] if mark in ",;\t"), ",")
        try:
            # With the header read as a row, a longer row is an error and not a shifted one.
            lines = pd.read_csv(
                io.StringIO(text), sep=separator, header=None, dtype=str, na_filter=False
            )
        except ValueError as error:
            raise self.damaged(name, f"is not a table ({str(error).strip()})") from None
        cells = lines[1:].set_axis(lines.iloc[0], axis=1).reset_index(drop=True)
        cells = cells.loc[:, ~cells.columns.duplicated()]
        if rows is not None and len(cells) != rows:
            raise self.damaged(name, f"has {len(cells):,} rows, but should have {rows:,}")
        return SavedTable(self, name, cells)

    def damaged(self, name: str, fault: str) -> InputError:
        return InputError(
            f"{self.folder / name}: {fault}. The folder has changed since it was saved. "
            "Restore the file, or save the result again."
        )

    def _text(self, name: str) -> str:
        try:
            return (self.folder / name).read_text(encoding="utf-8-sig")
        except FileNotFoundError:
            raise self.damaged(name, "is missing") from None
        except UnicodeError:
            raise self.damaged(name, "is not UTF-8 text") from None
        except OSError as error:
            raise InputError(f"{self.folder / name}: cannot be read: {error.strerror}.") from None


class SavedTable:
    """A CSV file. Each column is checked as it is asked for."""

    def __init__(self, saved: Saved, name: str, cells: pd.DataFrame) -> None:
        self._saved, self._name, self._cells = saved, name, cells

    def __len__(self) -> int:
        return len(self._cells)

    def __contains__(self, column: str) -> bool:
        return as_text_cell(column) in self._cells

    def texts(self, column: str) -> pd.Series:
        if column not in self:
            raise self._saved.damaged(self._name, f"has no column {column}")
        return self._cells[as_text_cell(column)]

    def numbers(self, column: str, *, blanks: bool = False) -> np.ndarray:
        """With `blanks`, an empty cell is NaN."""
        cells = self.texts(column)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        self.require(column, np.isfinite(values) | (blanks & (cells == "")), "a number")
        return values

    def frame(self, columns: Iterable[str], prefix: str = "") -> pd.DataFrame:
        """Columns of numbers, named without their `prefix`."""
        found = {column: self.numbers(prefix + column) for column in columns}
        return pd.DataFrame(found, index=range(len(self)))

    def flags(self, column: str) -> np.ndarray:
        values = self.texts(column).str.lower().map(_TRUTHS)
        self.require(column, values.notna(), "True or False")
        return values.to_numpy(bool)

    def names(self, column: str, known: Collection[str]) -> np.ndarray:
        """Names as the case spells them, without the mark that keeps a formula from running."""
        values = self.texts(column).map({as_text_cell(name): name for name in known})
        self.require(column, values.notna(), "a name that belongs there")
        return values.to_numpy(object)

    def hours(self, times: Sequence[datetime], column: str = "time") -> np.ndarray:
        """Where each row's time stands among `times`."""
        hour_at = {time.timestamp(): hour for hour, time in enumerate(times)}
        cells = self.texts(column)
        values = cells.map({text: hour_at.get(_timestamp(text)) for text in cells.unique()})
        self.require(column, values.notna(), f"one of the hours from {times[0].isoformat()}")
        return values.to_numpy(int)

    def require(self, column: str, fine: Any, wanted: str) -> None:
        if not np.all(fine):
            row = int(np.argmin(fine))
            cell = self.texts(column).iloc[row]
            fault = f"line {row + 2} has {cell!r:.40} under {column}, which is not {wanted}"
            raise self._saved.damaged(self._name, fault)


def _timestamp(text: str) -> float:
    """NaN for what is no time with an offset."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return np.nan
    return time.timestamp() if time.tzinfo else np.nan
