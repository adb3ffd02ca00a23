"""The cases that come with Petriwatt, and finding a case by name or path."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from petri.case.case import Case
from petri.errors import InputError, suggest
from sim.inputs.case.load import change_case, read_case

BUNDLED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def load_case(
    case: str | Path | Case = "engine-line", settings: Mapping[str, Any] | None = None
) -> Case:
    """A bundled case, a case file or a loaded case, with `settings` overriding its dotted keys."""
    if isinstance(case, Case):
        return change_case(case, settings) if settings else case
    if Path(case).is_file():
        return read_case(Path(case), settings)
    if str(case) in BUNDLED:
        keys = list(settings or ())
        if "prices.file" in keys and not any(key.startswith("prices.tariff") for key in keys):
            # Its own prices only stand in for a file.
            settings = {"prices.tariff": None, **(settings or {})}
        return read_case(BUNDLED[str(case)], settings)
    raise InputError(f"{case}: is neither a file nor a bundled case. {suggest(str(case), BUNDLED)}")
