"""The files that a job reads, so that saving its result replaces none of them."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from petri.case.case import Case
from petri.errors import InputError
from sim.inputs.case.syntax import read_tables


def files_read(case: str | Path | Case, *arguments: object) -> frozenset[Path]:
    """Every file that the case or an argument names, under whichever key."""
    texts = list(_texts([case.model_dump() if isinstance(case, Case) else case, *arguments]))
    if isinstance(case, str | Path) and os.path.isfile(case):
        with suppress(InputError):  # the job says what is wrong with it
            beside = _texts(read_tables(Path(case), notices=[]))
            texts += [os.path.join(Path(case).parent, os.path.expanduser(text)) for text in beside]
    paths = map(os.path.expanduser, set(texts))
    return frozenset(Path(path).absolute() for path in paths if os.path.isfile(path))


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str | Path):
        # As it stands, and as an item of --vary or a path typed on Windows.
        yield str(value)
        yield from (item.strip(" \"'").replace("\\", "/") for item in str(value).split(","))
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)
