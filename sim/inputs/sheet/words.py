"""What planners write in a sheet: words for on and off, headings, units and totals."""

import math
import re
from enum import Enum
from typing import NamedTuple

from petri.case.case import Plant
from petri.errors import nearest, suggest
from sim.inputs.tables import is_number
from sim.inputs.tables.workbook import is_unsaved

BATTERY = "battery_kw"
SELL = "sell_"
STATE = "_state"

_NOTHING: dict[str, float | None] = dict.fromkeys(
    ("", "off", "false", "no", "n", "nein", "aus", "-", "–", "—")
)
_ON = ("on", "true", "x", "×", "✓", "✔", "√", "yes", "y", "ja", "an", "ein", "run", "running")
POWER_WORDS = _NOTHING | {"idle": 0.0}
QUOTA_WORDS = POWER_WORDS | dict.fromkeys(_ON, math.inf)
STATE_WORDS: dict[str, float | None] = {
    **dict.fromkeys(
        (*_NOTHING, "0", "shut-down", "shutdown", "shut down", "stopping", "cold"), 0.0
    ),
    **dict.fromkeys((*_ON, "1", "idle", "standby", "stand-by", "stand by", "warm"), math.inf),
    **dict.fromkeys(("warm-up", "warmup", "warm up", "warming"), math.inf),
    "": None,
}
"""Whether the workshop is asked to be warm. The state that it is then in follows from its times."""


class Role(Enum):
    """What a column is for, if it is not the plant's."""

    DAY = "date day weekday day_of_week start_date from_date datum tag wochentag 日期 星期"
    TIME = (
        "time hour start start_time timestamp datetime date_time from from_time time_from begin "
        "starts time_slot slot period zeit uhrzeit stunde von beginn 时间 开始 开始时间"
    )
    END_DAY = "end_date to_date finish_date"
    END = (
        "to end until till finish stop ends end_time to_time time_to finish_time bis ende "
        "结束 结束时间"
    )
    DURATION = "duration hours length run_time dauer"
    MACHINE = "machine machines equipment resource option maschine anlage 设备"
    AMOUNT = "quantity qty amount parts pcs pieces units volume output menge stück anzahl 数量"
    RATE = "rate speed quota"
    REMARK = (
        "note notes comment comments remark remarks shift operator operators crew team worker "
        "staff supervisor foreman leader lead who name initials signature sign_off signed checked "
        "by job order batch lot product article customer description status week unit uom "
        "workshop no nr number id # schicht bediener bemerkung bemerkungen auftrag 班次 备注 操作员"
    )


_ROLES = {word: role for role in Role for word in role.value.split()}
_TOTAL = re.compile(
    r"(^|_)((sub|grand)?totals?|sum|(zwischen|tages)?summe|gesamt|insgesamt|σ|∑|average|avg|mean)"
    r"($|_)|[合总小]计"
)
_PER_HOUR = re.compile(r"(^|_)((per|pro|an?|each)_)?(h|hr|hour|std|stunde|小时)$")
_PARTS = (
    "parts part pcs pc pieces piece units unit items ea each qty quantity count stk stück 件 "
    "on_off x yes_no 0_1 1_0"
)
_CLOCK_UNITS = ("h", "hr", "hrs", "hours", "hh:mm", "h:mm", "24h", "local", "local_time", "uhr")


def plain(heading: str) -> str:
    """`Press A`, `press-a` and `Battery (kW)` are all spellings of a name."""
    return re.sub(r"[\s_()\[\]/,-]+", "_", word(heading)).strip("_")


def word(text: str) -> str:
    return text.removeprefix("'").casefold()


def is_value(text: str) -> bool:
    """Whether it could be a machine's cell that says something."""
    is_amount = is_number(text.removesuffix("%")) or is_unsaved(text)
    return is_amount or QUOTA_WORDS.get(word(text)) is not None


def is_total(label: str) -> bool:
    return _TOTAL.search(plain(label.replace(":", " "))) is not None


def is_hourly(unit: str) -> bool:
    return _PER_HOUR.search(plain(unit.replace(".", ""))) is not None


class Heading(NamedTuple):
    meaning: str | Role
    """A column of the plant's schedule, or another column's role."""
    unit: str = ""


class Vocabulary:
    """The headings that mean something for one plant."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.names = [*plant.options, BATTERY, *(SELL + product for product in plant.products)]
        self.states = {name + STATE: name for name, w in plant.workshops.items() if w.has_states}
        """The workshop of each column of states."""
        self.names += self.states
        self._known: dict[str, str | Role] = {
            **_ROLES,
            "battery": BATTERY,
            **{plain(name): name for name in reversed(self.names)},
            **{name: name for name in self.names},
        }
        things = [plain(name) for name in (*plant.buffers, *plant.products)]
        self._parts = {"", *_PARTS.split(), *things, *(f"{thing}s" for thing in things)}

    def read(self, text: str) -> Heading | None:
        for spelling in (text, text.removeprefix("'"), plain(text), plain(text.rstrip(":."))):
            if spelling in self._known:
                return Heading(self._known[spelling], "kW" * (spelling.endswith(BATTERY)))
        if is_hourly(text) and self.fits(Role.RATE, text):
            return Heading(Role.RATE)
        # A name with its unit, which is anything in brackets, or else one that we know.
        for cut in reversed([*re.finditer(r"\s+in\s+|[\s,/_]+|(?=[(\[])", text[:200])]):
            meaning, unit = self._known.get(plain(text[: cut.start()])), text[cut.end() :]
            if meaning and (unit.startswith(("(", "[")) or self.fits(meaning, unit)):
                return Heading(meaning, unit.strip("()[] "))
        words = plain(text.replace(".", " ")).split("_")
        if is_total(text) or all(_ROLES.get(each) is Role.REMARK for each in words):
            return Heading(Role.REMARK)
        return None

    def meaning(self, text: str) -> str | Role | None:
        heading = self.read(text) if text else None
        return heading.meaning if heading else None

    def is_name(self, text: str) -> bool:
        return isinstance(self.meaning(text), str)

    def fits(self, meaning: str | Role, unit: str) -> bool:
        """Whether a column of this meaning can be in this unit."""
        spelt = plain(unit.replace(".", ""))
        if meaning == BATTERY:
            return spelt == "kw"
        if meaning in (Role.TIME, Role.END, Role.DURATION):
            return spelt in ("", *_CLOCK_UNITS)
        if isinstance(meaning, str) or meaning in (Role.AMOUNT, Role.RATE):
            in_parts = _PER_HOUR.sub("", spelt) in self._parts
            return in_parts and spelt not in _CLOCK_UNITS
        return not spelt

    def resembles(self, text: str, names: list[str]) -> bool:
        return nearest(plain(re.split(r"[(\[]", text)[0]), map(plain, names)) is not None

    def why_unknown(self, text: str) -> str:
        plant, name = self.plant, text[:60]
        for each in plant.equipment:
            if plain(each) == plain(text):
                return f"{name} is auxiliary, and works whenever it has parts. Remove it."
        for each in plant.workshops:
            if plain(each) == plain(text) and (options := plant.options_of(each)):
                states = f" Its states go under {each}{STATE}." * (each + STATE in self.states)
                return f"{name} is a workshop. Name its equipment: {', '.join(options)}.{states}"
        hint = suggest(name, ["time", *self.names])
        return f"{name!r} is not a column of this plant's schedule. {hint}"
