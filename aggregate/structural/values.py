"""The fitted values of the structural model, each with its meaning."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..family.engine.records import Table


class Range(NamedTuple):
    """The bounds of a value."""

    least: float
    most: float
    meaning: str


def _value(start: float, least: float, most: float, meaning: str) -> Any:
    return field(default=start, metadata={"range": Range(least, most, meaning)})


@dataclass(frozen=True)
class Behaviour:
    """How drivers choose and search. A fit starts from the defaults, which suit Helsinki."""

    taste_scale: float = _value(0.2, 0.03, 2, "Spread of tastes for places to park (utility)")
    resident_scale: float = _value(0.2, 0.03, 2, "The same for residents at home (utility)")
    walk_weight: float = _value(1.0, 0.2, 5, "Factor on the cost of the walk")
    retry_s: float = _value(180.0, 5, 2000, "Search that a driver fears at a full place (s)")
    impatience_per_km: float = _value(1.0, 0.02, 50, "Growth of that fear in each km of search")
    belief_lag_s: float = _value(400.0, 60, 20_000, "Age of what drivers know of occupancy (s)")
    habit: float = _value(0.6, 0.01, 0.93, "Weight of the usual day in that knowledge")
    garage_constant: float = _value(-0.1, -3, 3, "Liking for a garage over the curb (utility)")
    lot_constant: float = _value(0.0, -3, 3, "Liking for a lot over the curb (utility)")
    resident_garage_constant: float = _value(0.0, -3, 3, "Residents' further liking for both")
    stop_garage_constant: float = _value(0.0, -3, 3, "Short stops' liking for both (utility)")
    lane_constant: float = _value(-1.3, -5, 2, "Liking for an illegal stop, apart from the fine")
    curb_pooling: float = _value(0.6, 0.01, 1.5, "How much a long curb raises the chance of room")
    garage_pooling: float = _value(0.9, 0.1, 1.5, "The same for a large lot or garage")
    curb_approach_km: float = _value(0.02, 1e-3, 2, "Search along a curb or lot (km)")
    vacancy_power: float = _value(0.2, -0.2, 1.5, "Power of 1 ÷ vacancy by which that grows")
    approach_per_walk: float = _value(0.4, 5e-3, 10, "Further km of search for each km of walk")
    garage_approach_km: float = _value(0.025, 1e-3, 2, "Search on the way to a garage (km)")
    curb_try_km: float = _value(0.05, 2e-3, 5, "Search after a full curb (km)")
    lot_try_km: float = _value(0.2, 2e-3, 5, "Search after a full lot (km)")
    garage_try_km: float = _value(0.35, 2e-3, 5, "Search after a full garage (km)")
    search_stay_power: float = _value(0.1, -1, 1, "Power of the stay by which a search grows")
    resident_search_factor: float = _value(0.8, 0.05, 10, "Factor on the search of residents")
    stop_search_factor: float = _value(0.5, 0.01, 5, "Factor on the search of short stops")
    inside_factor: float = _value(1.3, 0.1, 10, "Factor on the search in a garage, for its queue")
    mode_response: float = _value(1.0, 0.05, 10, "Factor on the shift to other modes")
    stay_response: float = _value(1.0, 0.05, 4, "Power on the shortening of stays")

    def record(self) -> Table:
        """For compiled code."""
        layout = np.dtype([(part.name, float) for part in fields(self)], align=True)
        return np.array([tuple(vars(self).values())], layout)


RANGES: dict[str, Range] = {part.name: part.metadata["range"] for part in fields(Behaviour)}
HABIT = "habit"
"""Only days to which the drivers have not adapted show this."""
RESPONSE = ("mode_response", "stay_response")
"""Only a trial of other prices can show these."""


OF_STREETS = {
    "running_km": "Drive to the place of parking (km)",
    "through_km": "Drive across the region (km)",
    "outgoing_km": "Drive out from a space (km)",
    "search_speed_share": "Speed of searchers, as a share of that of traffic",
    "hindrance": "How much searchers slow the other cars",
}


@dataclass(frozen=True, eq=False)
class Streets:
    """How traffic moves."""

    mfd: Any
    """A table of `accumulation` and `production` with nobody searching, or a speed by hour."""
    running_km: Any
    through_km: Any
    outgoing_km: Any
    """For each car that leaves a space or gives up. Those bound for another place add nothing."""
    search_speed_share: float = 1.0
    """The speed of searchers over that of the other cars."""
    hindrance: float = 0.0
    """As in `Downtown`."""

    @property
    def mean_running_km(self) -> float:
        return float(pd.Series(self.running_km).mean())
