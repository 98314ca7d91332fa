"""Where a policy has its effects."""

from typing import Any

from ..report.maps import coloured_map
from .comparison import Comparison
from .readable import parked_change

_FEW_ARRIVALS = 10
_INTERVAL = {"low": "Interval from", "high": "Interval to"}


def difference_maps(comparison: Comparison) -> dict[str, dict[str, Any]]:
    """The data of the maps of `parked` cars and of `search`."""
    return {"parked": _parked(comparison), "search": _search(comparison)}


def _parked(comparison: Comparison) -> dict[str, Any]:
    facilities, label = parked_change(comparison.facilities)
    return coloured_map(
        facilities,
        "points",
        label=label,
        details={"facility": "Facility", "street": "Street", "base_capacity": "Spaces in the base"}
        | {"capacity": "Spaces under the policy", "base": "Cars in the base"}
        | {"policy": "Cars under the policy", "difference": "Difference", **_INTERVAL},
        diverging=True,
        spaces="spaces",
        caption="Cars parked from 08:00 to 20:00, policy minus base. Lines are curbs, and squares "
        "are lots and garages. The details of each give its interval.",
    )


def _search(comparison: Comparison) -> dict[str, Any]:
    streets = comparison.streets
    return coloured_map(
        streets[streets["arrivals"] >= min(_FEW_ARRIVALS, streets["arrivals"].median())],
        "difference",
        label="Change in mean search, s",
        details={"street": "Street", "arrivals": "Arrivals a day", "base": "Search in the base, s"}
        | {"policy": "Search under the policy, s", **_INTERVAL},
        diverging=True,
        caption="Search by the street of the destination, policy minus base. Streets with few "
        "arrivals are left out.",
    )
