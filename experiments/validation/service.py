"""The service level: the least chance of meeting each order that a user accepts."""

from petri.errors import InputError

DEFAULT_LEVEL = 0.9


def service_share(level: float | str) -> float:
    """0.9, 90 and "90%" all mean the same."""
    text = str(level).strip()
    try:
        number = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        number = -1.0
    if not 0 <= number <= 100:
        raise InputError(f"The service level is {text!r}. Write it like 0.9 or 90%.")
    return number / 100 if number > 1 or text.endswith("%") else number
