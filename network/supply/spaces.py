"""Questions about a city's parking: how many spaces there are, where, and for whom."""

import numpy as np
import pandas as pd

from ..arrays import Access, Use
from ..city import City
from ..geometry import spread


def general_spaces(city: City) -> np.ndarray:
    """Facilities by hours: the spaces in reach of a car that are open to all or by permit."""
    terms = city.timetable
    general = (terms.use == Use.PARKING) & (terms.access <= Access.PERMIT)
    reached = np.isin(np.arange(len(city.facilities)), city.stops.facility)
    return general * (city.facilities["capacity"].to_numpy() * reached)[:, None]


def general_curb_spaces(city: City) -> np.ndarray:
    """The same, at the curb only."""
    return general_spaces(city) * city.is_curb[:, None]


def is_private(city: City) -> np.ndarray:
    """Which facilities are reserved for their holders, going by noon."""
    terms = city.timetable
    return (terms.use[:, 12] == Use.PARKING) & (terms.access[:, 12] == Access.PRIVATE)


def spaces_by_stop(city: City) -> np.ndarray:
    """One for a door. A curb's capacity is shared among its stretches by their length."""
    stops, facilities = city.stops, city.facilities
    capacity = facilities["capacity"].to_numpy()[stops.facility]
    length_m = pd.Series(stops.end_m - stops.start_m + 1e-6)
    by_facility = length_m.groupby(stops.facility)
    total_m, until_m = by_facility.transform("sum"), by_facility.cumsum()
    until, before = (np.round(capacity * m / total_m) for m in (until_m, until_m - length_m))
    is_curb = city.is_curb[stops.facility]
    return np.where(is_curb, until - before, capacity > 0).astype(np.int64)


def curb_spaces(city: City) -> pd.DataFrame:
    """Each curb space that cars can reach: its face's `row`, `number`, link and extent."""
    stops = city.stops
    is_curb = city.is_curb[stops.facility]
    count = spaces_by_stop(city) * is_curb
    stop, rank = spread(count)
    length_m = (stops.end_m - stops.start_m)[stop] / count[stop]
    spaces = pd.DataFrame(
        {
            "row": stops.facility[stop],
            "link": stops.link[stop],
            "start_m": stops.start_m[stop] + rank * length_m,
            "end_m": stops.start_m[stop] + (rank + 1) * length_m,
        }
    ).sort_values("row", kind="stable", ignore_index=True)
    return spaces.assign(number=spaces.groupby("row").cumcount() + 1)
