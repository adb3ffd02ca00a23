"""What every report says of the case behind it."""

from collections.abc import Sequence
from datetime import datetime

from experiments.words import counted, moment
from petri.case.case import Case


def period(times: Sequence[datetime]) -> str:
    return f"{counted(len(times), 'hour')} from {moment(times[0], year=True)}"


def case_record(case: Case) -> dict[str, str]:
    """The case, its zone, and the series files that repeating the result needs."""
    sources = {
        "Prices": case.prices,
        "PV forecast": case.pv,
        "Base load": case.load,
        "Measured PV": case.world.pv,
        "Measured expectation": case.world.expectation,
        "Measured load": case.world.load,
    }
    return {
        "Case": f"{case.name}, saved with every setting in case.toml",
        "Time zone": case.timezone,
        **{label: source.file for label, source in sources.items() if source.file},
    }
