"""The file in which each replication is saved as it finishes, so that a kill loses none.

Its first line says which study it belongs to. Each other line is one replication.
"""

import json
import zlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from experiments.folders.owned import JOURNAL as NAME
from experiments.folders.owned import journal_header
from experiments.folders.replacing import Files, check_folder, new_result
from experiments.stored import decisive_versions
from experiments.workers.tasks import Key, Record
from experiments.writing import as_input_error
from petri.errors import InputError

FORMAT = 1
ABOUT = "about"
"""The header's key for what a report needs, which is no part of the study's identity."""


def read_records(folder: Path) -> Iterator[tuple[Key, Record]]:
    """A line that was cut short or altered, or is another study's, is passed over."""
    study = _mark(journal_header(folder))
    with (folder / NAME).open("rb") as lines:
        next(lines)
        for line in lines:
            try:
                entry = json.loads(line)
                intact = entry.pop("crc32") == _checksum(entry)
            except (ValueError, KeyError, TypeError, AttributeError):
                continue
            if intact and entry.get("study", study) == study:  # the first release marked no line
                yield (entry["arm"], entry["replication"]), entry["record"]


class Journal:
    """It writes nothing until the first replication is added. The caller locks the folder."""

    def __init__(
        self,
        folder: Path,
        identity: Mapping[str, Any],
        files: Files,
        *,
        force: bool = False,
        read: Collection[Path] = (),
    ) -> None:
        """`identity` holds all that the records depend on. `force` replaces another study.

        `files` are those that the finished study will write, and `read` those that it reads.
        """
        self._folder, self._read = folder, read
        made_with = {f"{name} version": found for name, found in decisive_versions().items()}
        self._header = json.loads(json.dumps({"format": FORMAT, **identity, **made_with}))
        self._mark = _mark(self._header)
        saved = journal_header(folder)
        self._resumes, self._begun = bool(saved) and not force, False
        if self._resumes:
            self._refuse_another_study(saved)
        check_folder(folder, {**files, NAME: None}, force=force or self._resumes, read=read)

    def is_in(self, folder: Path) -> bool:
        return _mark(journal_header(folder)) == self._mark

    def records(self) -> Iterator[tuple[Key, Record]]:
        return read_records(self._folder) if self._resumes or self._begun else iter(())

    def add(self, key: Key, record: Record) -> None:
        """Each entry opens its own line, so that it never joins one that was cut short."""
        entry = {"arm": key[0], "replication": key[1], "record": record, "study": self._mark}
        line = json.dumps(entry | {"crc32": _checksum(entry)})
        self.begin()
        with as_input_error(self._folder / NAME), (self._folder / NAME).open("ab") as file:
            file.write(b"\n" + line.encode())

    def begin(self) -> None:
        """Remove the folder's last result, which a new record puts out of date."""
        if self._begun:
            return
        kept = [NAME] * self._resumes
        with new_result(
            self._folder, force=True, read=self._read, keeps=kept.__contains__
        ) as draft:
            if not self._resumes:
                (draft / NAME).write_bytes(json.dumps(self._header).encode())
        self._begun = True

    def _refuse_another_study(self, saved: Mapping[str, Any]) -> None:
        mend = "Choose another --out, or add --force to replace it."
        if saved.get("kind") == "study":
            mend += f" `petriwatt report {self._folder}` shows the replications that it holds."
        # Another release writes a case otherwise, so its version is the better explanation.
        for name, asked in sorted(self._header.items(), key=lambda item: "digest" in item[0]):
            if name == ABOUT or saved.get(name) == asked:
                continue
            if name.endswith(" digest"):
                change = f"the {name.removesuffix(' digest')} changed"
            else:
                there, here = (json.dumps(x, ensure_ascii=False) for x in (saved.get(name), asked))
                change = f"{name}: {there} there, {here} here"
            raise InputError(f"{self._folder}: holds a different study ({change}). {mend}")


def _mark(header: Mapping[str, Any]) -> int:
    return _checksum({key: value for key, value in header.items() if key != ABOUT})


def _checksum(entry: Mapping[str, Any]) -> int:
    return zlib.crc32(json.dumps(entry).encode())
