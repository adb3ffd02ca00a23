"""`petriwatt init`"""

import hashlib
import shlex
from pathlib import Path
from typing import Annotated

import typer

from experiments.writing import check_file, write_file
from petri.errors import InputError, suggest
from petriwatt.cli import common

_BUNDLED = (
    "starter",
    "engine-line",
    "furniture-works",
    "unreliable-line",
    "steel-powder",
    "cement",
    "steelmaking",
)
_EARLIER = ("ac9674189acb0a78", "804489745ccb907b", "06ee2d79cdfc30b6")
"""Digests of the cases that earlier releases wrote."""


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where case.toml is written.")],
    from_: Annotated[
        str,
        typer.Option("--from", metavar="NAME", help=f"One of {', '.join(_BUNDLED)}."),
    ] = "starter",
    force: Annotated[bool, typer.Option("--force", help="Replace an unedited case.toml.")] = False,
    json: common.JsonOption = False,
) -> None:
    """Write a commented case to make your own."""
    from experiments.cases import BUNDLED

    if from_ not in BUNDLED:
        raise InputError(f"--from {from_}: is not a bundled case. {suggest(from_, BUNDLED)}")
    path = folder / "case.toml"
    if folder.suffix == ".toml" and not folder.is_dir():
        raise InputError(f"{folder}: init takes a folder, and writes case.toml in it.")
    unedited = {*_EARLIER, *map(_digest, BUNDLED.values())}
    check_file(path, force, lambda file: _digest(file) in unedited, (), "choose another folder")
    write_file(path, BUNDLED[from_].read_bytes())
    if json:
        common.print_json({"case": str(path), "from": from_})
    else:
        print(f"Wrote {path}. Edit it, or run it as it is: petriwatt run {shlex.quote(str(path))}")


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:16]
