"""From a downloaded file to one record, whose fields are checked as they are taken."""

import json
import math
from contextlib import suppress
from typing import Any

import numpy as np

from petri.case.record import LARGEST
from petri.errors import InputError
from sim.inputs.tables import decode, read_bytes

# The database's bulk export and older versions of its API have other names for some fields.
_SPELLINGS = {
    **{f"{kind}strux": f"{kind}structure" for kind in ("energyrate", "demandrate", "flatdemand")},
    **{
        f"{kind}{days}sched": f"{kind}{days}schedule"
        for kind in ("energy", "demand")
        for days in ("weekday", "weekend")
    },
    **{f"{kind}keyvals": f"{kind}attrs" for kind in ("energy", "demand", "fixed")},
    "coincidentratestrux": "coincidentratestructure",
    "coincidentsched": "coincidentrateschedule",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "ratename": "name",
    "utilityname": "utility",
}


class RateRecord:
    """Its fields leave `unread` as they are taken, so that what is left can be told."""

    def __init__(self, file: str, fields: dict[str, Any]) -> None:
        self.file = file
        self.unread = {
            _SPELLINGS.get(key.lower(), key.lower()): value
            for key, value in fields.items()
            if value not in (None, "", [], {})
        }
        self.notices: list[str] = []

    def error(self, text: str) -> InputError:
        return InputError(f"{self.file}: {text}")

    def note(self, text: str) -> None:
        self.notices.append(f"{self.file}: {text}")

    def text(self, field: str, default: str = "") -> str:
        return " ".join(str(self.unread.pop(field, default)).split())

    def number(self, field: str) -> float:
        return self.as_number(self.unread.pop(field, None), field)

    def as_number(self, value: Any, place: str) -> float:
        with suppress(TypeError, ValueError, OverflowError):
            if abs(number := float(0 if value in (None, "") else value)) <= LARGEST:
                return number
        raise self.error(f"{place} is {json.dumps(value)[:60]}, but must be a number.")

    def table(self, field: str, shape: tuple[int, ...] = (12,)) -> np.ndarray:
        """A number a month, or a month and hour; zeros if it is left out."""
        cells = np.array(self.unread.pop(field, np.zeros(shape).tolist()), object)
        if cells.shape != shape:
            raise self.error(f"{field} must hold 12 months{' of 24 hours' * (len(shape) > 1)}.")
        return np.reshape([self.as_number(cell, field) for cell in cells.flat], shape)

    def periods(self, field: str) -> list[list[dict[str, Any]]]:
        """The tiers of each period."""
        periods = self.unread.pop(field, [])
        with suppress(TypeError, AttributeError):
            # The bulk export wraps each list in a table of one key.
            bare: Any = [[*p.values(), []][0] if isinstance(p, dict) else p for p in periods]
            return [[{k.lower(): v for k, v in tier.items()} for tier in p or []] for p in bare]
        raise self.error(f"{field} must be a list of periods, each a list of tiers.")


def read_record(file: str, label: str | None = None) -> RateRecord:
    guesses: list[str] = []
    text = decode(read_bytes(file), file, notices=guesses)
    try:
        data = json.loads(text, parse_constant=_no_value)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file}, line {error.lineno}: is not valid JSON: {error.msg}. Download the record "
            "from the Utility Rate Database as JSON."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{file}: is nested too deeply, or has too long a number.") from None
    items = data.get("items", data) if isinstance(data, dict) else data
    listed = items if isinstance(items, list) else [items]
    records = [RateRecord(file, item) for item in listed if isinstance(item, dict)]
    chosen = [record for record in records if label in (None, _label(record))]
    if len(chosen) == 1:
        chosen[0].notices += guesses
        return chosen[0]
    if not records:
        raise InputError(f"{file}: holds no record of the Utility Rate Database.")
    names = "; ".join(f"{_label(record)} ({record.text('name')})" for record in records[:10])
    cause = f"holds {len(chosen):,} records" if chosen else f"has no record {label!r}"
    more = "; …" if records[10:] else ""
    raise InputError(f"{file}: {cause}. Set prices.urdb.label to one of: {names}{more}.")


def _label(record: RateRecord) -> str:
    id = record.unread.get("_id")
    return str(record.unread.get("label", id.get("$oid") if isinstance(id, dict) else id))


def _no_value(word: str) -> float | None:
    """A record that went through a data frame has NaN for what it lacks."""
    return None if word == "NaN" else math.inf
