"""The names and numbers on a net's nodes and arcs, in each way that tools write them.

Three tokens are `<text>3</text>` in the standard, `<value>Default,3</value>` in PIPE and
`initialMarking="3"` in TAPAAL. What cannot be read is refused, never taken for the default.
"""

import re

from petri.pnml.document import Element

TOOL = "Petriwatt"
TOOL_VERSION = "1"
"""The version of what we keep in <toolspecific>, not of the program."""

MAX_COUNT = 10**12
ONLY_PT = "Only place/transition nets are read: unfold it, or export it as a P/T net."

_WHOLE = re.compile(r"\+?([0-9]{1,30})(?:\.0+)?")
_COLOURED_COUNT = re.compile(r"\s*([^\W\d][^,]*?)\s*,\s*([^,]*?)\s*(?:,|$)")


def label(owner: Element, *tags: str) -> str:
    """The text of a label, or "" where there is none."""
    element = owner.one(*tags)
    if element is None:
        return next((owner.attributes[tag] for tag in tags if tag in owner.attributes), "")
    if (inner := element.one("text", "value")) and not inner.children:
        return inner.text
    for child in element.children:
        if child.tag not in ("graphics", "toolspecific"):
            raise child.fault(
                f"the <{element.tag}> of {owner} holds <{child.tag}> where plain <text> is "
                f"expected, as in a coloured net. {ONLY_PT}"
            )
    return element.text or element.attributes.get("value", "")


def ours(owner: Element) -> Element:
    """What Petriwatt's own export added to an element; empty in any other file."""
    for element in owner.all("toolspecific"):
        if element.attributes.get("tool") == TOOL:
            if (version := element.attributes.get("version")) != TOOL_VERSION:
                raise element.fault(
                    f"{owner} has {TOOL} data of version {version}, but this release reads "
                    f"version {TOOL_VERSION}. Upgrade {TOOL}."
                )
            return element
    return Element("toolspecific", {}, owner.source, owner.line)


class Counts:
    """Reads the whole numbers of one net, and sees that they count one colour of token."""

    def __init__(self) -> None:
        self._colours: set[str] = set()

    def read(self, text: str, owner: Element, what: str, least: int = 0) -> int:
        if len(text) < 1000 and text and not _COLOURED_COUNT.sub("", text):
            count = self._sum_colours(text, owner, what)
        else:
            count = _whole(text)
        if count is None or not least <= count <= MAX_COUNT:
            raise owner.fault(
                f"the {what} of {owner} is {text[:40]!r}, but must be a whole number "
                f"from {least} to 10^12, in plain digits."
            )
        return count

    def _sum_colours(self, text: str, owner: Element, what: str) -> int | None:
        total = 0
        for colour, digits in _COLOURED_COUNT.findall(text):
            if (count := _whole(digits)) is None:
                return None
            if count:
                self._colours.add(colour)
            total += count
        if len(self._colours) > 1:
            colours = " and ".join(sorted(self._colours))
            raise owner.fault(
                f"with the {what} of {owner}, this is a coloured net ({colours}). {ONLY_PT}"
            )
        return total


def _whole(text: str) -> int | None:
    match = _WHOLE.fullmatch(text)
    # 1.000 is a thousand in much of the world.
    return int(match[1]) if match and not text.endswith(".000") else None
