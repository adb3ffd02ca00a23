"""The four jobs as a user calls them, with results that save and plot themselves.

Matplotlib is slow to import, so the report is imported only when it is asked for.
"""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from contextlib import nullcontext
from functools import cached_property, wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, ParamSpec, Self, TypeVar

from experiments.folders.lock import locked
from experiments.folders.replacing import check_folder, file_names, new_result
from experiments.folders.sources import files_read
from experiments.plan import plan as planning
from experiments.run import run as running
from experiments.study import study as studying
from experiments.validate import validate as validating
from experiments.writing import write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(folder: str | Path) -> Mapping[str, "Figure"]:
    """The plots of a saved folder's report, as matplotlib figures by name."""
    from petriwatt.report.build import read_page
    from petriwatt.report.page import Figures

    return Figures(read_page(Path(folder)))


def check_out(
    out: Path | None, force: bool, tables: Collection[str], case: str, *arguments: object
) -> None:
    """Refuse before the work a folder that `save` would refuse, for a job with these arguments."""
    if out:
        check_folder(out, file_names(*tables), force=force, read=files_read(case, *arguments))


def save_folder(
    files: Mapping[str, str],
    folder: Path,
    *,
    force: bool,
    read: Collection[Path],
    keep: Collection[str],
) -> None:
    """Write these files and their report, or nothing. Of an earlier result, `keep` stays."""
    from petriwatt.report.build import read_page
    from petriwatt.report.page import write_page

    with new_result(folder, force=force, read=read, keeps=keep.__contains__) as draft:
        write_files(files, draft)
        write_page(read_page(draft), draft)


class Result(ABC):
    """A job's record, which can also be saved and plotted."""

    _read: frozenset[Path] = frozenset()

    @classmethod
    def _of(cls, record: Any, read: frozenset[Path] = frozenset()) -> Self:
        result = cls.__new__(cls)
        vars(result).update(vars(record), _read=read)
        return result

    @abstractmethod
    def _files(self) -> dict[str, str]:
        """The text of each file of its folder, other than the report."""

    def _keeps(self, folder: Path) -> list[str]:
        """The files in a folder that belong to it already."""
        return []

    def save(self, folder: str | Path, *, force: bool = False) -> None:
        """Write the folder and its report, or nothing.

        Only `force` replaces an earlier result, and never a user's file or one that was read.
        """
        path = Path(folder)
        save_folder(self._files(), path, force=force, read=self._read, keep=self._keeps(path))

    @cached_property
    def figures(self) -> Mapping[str, "Figure"]:
        """The plots of its report, as matplotlib figures by name."""
        with TemporaryDirectory() as folder:
            self._write_files(Path(folder))
            return figures(folder)

    def _write_files(self, folder: Path) -> None:
        write_files(self._files(), folder)


class Run(running.RunRecord, Result):
    """The result of `run`: a summary, and tables as DataFrames."""


class DayPlan(planning.PlanRecord, Result):
    """The result of `plan`: a summary with the bounds, and the schedule."""


class Validation(validating.ValidationRecord, Result):
    """The result of `validate`: a verdict, a summary, and tables as DataFrames."""

    repaired: "Validation | None"

    @classmethod
    def _of(cls, record: validating.ValidationRecord, read: frozenset[Path] = frozenset()) -> Self:
        result = super()._of(record, read)
        result.repaired = None if record.repaired is None else cls._of(record.repaired, read)
        return result


class Study(studying.StudyRecord, Result):
    """The result of `study`: a summary, and tables as DataFrames.

    Only a folder given to `study` as `out` can resume; one that `save` writes cannot.
    """


Arguments = ParamSpec("Arguments")
Kind = TypeVar("Kind", bound=Result)


def _giving(kind: type[Kind], job: Callable[Arguments, object]) -> Callable[Arguments, Kind]:
    """The job with its own signature. One that takes `out` has its result saved there."""

    @wraps(job, assigned=("__name__", "__qualname__", "__doc__"))
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Kind:
        given = inspect.signature(job).bind(*arguments, **options)
        given.apply_defaults()
        out = given.arguments.pop("out", None)
        with nullcontext() if out is None else locked(Path(out)):
            record = job(*arguments, **options)
            case = validating.case_for(given.arguments.get("schedule", ""), given.arguments["case"])
            result = kind._of(record, files_read(case, given.arguments))
            if out is not None:
                result.save(out, force=True)
        return result

    return call


run = _giving(Run, running.run)
plan = _giving(DayPlan, planning.plan)
validate = _giving(Validation, validating.validate)
study = _giving(Study, studying.study)
