"""When equipment can work: its shifts, less its maintenance."""

from typing import Annotated

from pydantic import Field

from petri.case.clock import Time, When
from petri.case.record import Names


class Shift(When):
    """Hours in which the plant works; all hours if there are no shifts. A night shift belongs
    to the day on which it starts. Only a shift whose `days` name "holiday" works on those."""


class Maintenance(When):
    """Planned hours in which equipment is off: once, or every week."""

    equipment: Annotated[Names, Field(min_length=1)]
    """The equipment that is off."""
    start: Time | None = None
    """Not before this time. A meter interval that it or `end` cuts is lost whole."""
    end: Time | None = None
    """Not from this time on."""
