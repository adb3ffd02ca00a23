"""What every kind of result can do: save its folder with a report, and give the report's plots.

Matplotlib is imported only when one of the two is asked for.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from experiments.files import new_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(folder: str | Path) -> Mapping[str, "Figure"]:
    """The plots of a saved folder's report, as matplotlib figures by name."""
    from experiments.report.build import read_page
    from experiments.report.page import Figures

    return Figures(read_page(Path(folder)))


class Result(ABC):
    @abstractmethod
    def _files(self) -> dict[str, str]:
        """The text of each file of its folder, other than the report."""

    def save(self, folder: str | Path, *, force: bool = False) -> None:
        """Write the folder and its report, or nothing. Only `force` replaces earlier results."""
        from experiments.report.build import write_report

        with new_folder(Path(folder), force) as draft:
            self._write_files(draft)
            write_report(draft, replacing=Path(folder))

    @cached_property
    def figures(self) -> Mapping[str, "Figure"]:
        """The plots of its report, as matplotlib figures by name."""
        with TemporaryDirectory() as folder:
            self._write_files(Path(folder))
            return figures(folder)

    def _write_files(self, folder: Path) -> None:
        for name, text in self._files().items():
            (folder / name).write_text(text, encoding="utf-8")
