"""The one exception that means "the input is at fault", shared by every package."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause; commands exit with 2."""


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a misspelling of, if any is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or lists the choices when none is near."""
    known = list(choices)
    if meant := nearest(word, known):
        return f"Did you mean {meant}?"
    if not known:
        return "None is defined."
    return f"Choose from {', '.join(known[:12])}{', …' if len(known) > 12 else '.'}"
