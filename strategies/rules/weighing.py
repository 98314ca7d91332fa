"""A rule that weighs the fee, the walk and the chance of room among the places that it knows."""

import math

from ..moves import RETRY_S, best_prospect
from ..rule import rule
from ..view import AT_SPACE, DRIVE_ON, NONE, PARK, View, look_toward
from .offstreet import street_then_garage

TIE = 1e-9
"""Two places as far before the door as after it tie. The first is taken, whatever the rounding."""


@rule(compiled=True)
def best_value(view: View, retry_s: float = RETRY_S, patience_s: float = 300.0) -> int:
    """Aim for the curb or garage with the best prospect, and take a space that beats going on.

    When every known place has been tried, the driver searches like `street_then_garage`.

    Args:
        view: What the driver sees.
        retry_s: The seconds of search that the driver expects to lose at a full place. A larger
            value makes it prefer places that usually have room.
        patience_s: The seconds of search after which the driver expects to lose twice as much at
            each full place. So it comes to prefer a sure one.

    Returns:
        The action to take.
    """
    facility, elsewhere = best_prospect(view, retry_s * (1 + view.search_s / patience_s))
    ahead = view.ahead.utility if view.ahead.facility != NONE else -math.inf
    if view.moment == AT_SPACE and view.space.utility >= max(ahead, elsewhere) - TIE:
        return PARK
    if (view.goal != NONE and not view.target.tried) or ahead > elsewhere:
        return DRIVE_ON
    if facility == NONE:
        return street_then_garage(view, 180.0, 100.0, 100.0)
    return look_toward(facility)
