"""The planner's settings."""

from typing import Annotated, Literal

from pydantic import Field

from petri.case.record import Count, Positive, Record, Share


class PlannerSettings(Record):
    """How plans are made."""

    horizon_hours: Annotated[int, Field(ge=1, le=336)] = 24
    """Hours that each plan of a run schedules."""
    look_ahead_days: Annotated[int, Field(ge=0, le=35)] = 7
    """Days after those that a plan takes account of, in coarse blocks. The plant's lead time,
    closed days, dated orders and a demand charge lengthen this. With 0 it sees no further."""
    replan_hours: Annotated[int, Field(ge=1, le=336)] = 1
    """Hours between plans, at most `horizon_hours`; 24 is the paper's day-ahead plan. In between,
    the equipment follows the last plan, and the battery still responds."""
    method: Literal["fast", "textbook"] = "fast"
    """`textbook` is Algorithm 1 with MILP masters and sub-problems throughout."""
    gap: Annotated[float, Field(ge=0, le=10)] = 0.02
    """A plan stops when its bounds are this close, as a fraction of the upper one. That base is
    held between a tenth of the energy cost at stake and the whole of it."""
    time_limit_s: Positive = 60.0
    """Safety net on the time of one plan. A run that reaches it may not repeat exactly."""
    node_limit: Count = 0
    """Branch-and-bound nodes that an hourly plan may spend on a gap that its dive left open."""
    robust: bool = True
    """Plan for the worst yield, PV and expectation; if not, for their means."""
    hedge: bool = True
    """A run weighs cheap power against the expected loss from breakdowns, defects and the two
    errors below."""
    load_error_sd: Share = 0.0
    """The relative error of the base load for which it keeps room under a limit or a peak."""
    demand_cv: Share = 0.0
    """The relative error of the daily orders for which it keeps stock."""
    yield_ddu: bool = True
    """Yield depends on line combinations (eq. 8)."""
    regulation_ddu: bool = True
    """The grid's expectation depends on the draw (eq. 11a)."""
    structure_ddu: bool = True
    """The weight of by-products depends on the line's state (eqs. 18-22)."""
    whole_parts: bool = False
    """Quotas and sales are whole numbers in the model itself. Exact, but far slower."""
