"""What a policy does to bus lanes and to the frequency of lines."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ..city import City
from ..errors import InputError
from ..geometry import LONLAT
from ..supply.terms import parse_hours
from ..transit.service import with_frequency
from .settings import Policy, Where
from .supply import area_of, known_names
from .terms import change_terms

JOINING_M = 40.0
"""A new bus lane runs on across a link this short between two of its parts, as in a junction."""
_LISTED = "A run's report lists them all."


def changed_buses(city: City, policy: Policy) -> City:
    """The city under a policy with a `bus_lane` or a `frequency_factor`."""
    lines, hours = city.lines, parse_hours(policy.hours or "")
    if not len(lines):
        raise InputError("the city has no bus lines. Name a GTFS feed in transit.gtfs.")
    patterns = np.arange(len(lines.patterns))
    if policy.lines is not None:
        names = [policy.lines] if isinstance(policy.lines, str) else policy.lines
        found = known_names(names, set(lines.patterns["line"]), "lines", "bus line", _LISTED)
        patterns = np.flatnonzero(lines.patterns["line"].isin(found))
    if policy.frequency_factor is not None:
        changed = with_frequency(lines, policy.frequency_factor, patterns, hours)
        if policy.frequency_factor != 1 and changed.trips.equals(lines.trips):
            raise InputError("too few of these buses run in these hours for the factor to count.")
        return replace(city, lines=changed)
    bits = sum(1 << hour for hour in hours)
    chosen = _links_without_a_lane(city, policy.where or Where(), patterns, bits)
    if policy.bus_lane == "parking":
        return _from_parking(city, chosen, policy, bits)
    return _from_a_lane(city, chosen, bits)


def _links_without_a_lane(city: City, where: Where, patterns: np.ndarray, bits: int) -> np.ndarray:
    """The chosen links that these patterns drive, and that lack a bus lane in some of the hours."""
    streets, steps = city.streets, city.lines.steps
    chosen = np.ones(len(streets.tail), bool)
    if where.streets is not None:
        names = [where.streets] if isinstance(where.streets, str) else where.streets
        found = known_names(names, set(streets.name.tolist()), "where.streets", "street")
        chosen &= np.isin(streets.name, list(found))
    if where.polygon is not None:
        middles = city.roads.geometry.interpolate(0.5, normalized=True).to_crs(LONLAT)
        chosen &= shapely.intersects(area_of(where.polygon), middles.to_numpy())
    chosen &= np.isin(np.arange(len(chosen)), steps["link"][steps["pattern"].isin(patterns)])
    if not chosen.any():
        raise InputError("no bus drives there, so a bus lane would serve nobody.")
    chosen &= hours_by_link(city) & bits != bits
    if not chosen.any():
        raise InputError("buses already have a lane there.")
    return chosen


def _from_a_lane(city: City, chosen: np.ndarray, bits: int) -> City:
    wide = chosen & (city.streets.lanes > 1)
    if not wide.any():
        raise InputError(
            'cars have only one lane there. Take the curb parking instead (bus_lane = "parking").'
        )
    # A copy of a link is the same street to the cars on it.
    wide |= np.append(wide, False)[city.roads["copy_of"]]
    return replace(city, bus_map=replace(city.bus_map, lanes=_lanes(city, wide, bits, taken=True)))


def _from_parking(city: City, chosen: np.ndarray, policy: Policy, bits: int) -> City:
    """Where a one-way street has parking on both sides, that beside the bus stops is taken."""
    stops, table = city.stops, city.facilities.copy()
    is_face = city.is_curb & (table["capacity"].to_numpy() > 0)
    faces = pd.DataFrame({"row": stops.facility, "link": stops.link})
    faces = faces[is_face[stops.facility] & chosen[stops.link]]
    if faces.empty:
        raise InputError(
            "there is no curb parking where the buses drive. Take a lane of the cars instead "
            '(bus_lane = "lane").'
        )
    near = (table["side"] == ("left" if city.left_hand else "right")).to_numpy()[faces["row"]]
    faces = faces[near | ~faces["link"].isin(faces["link"][near])]
    made = np.isin(np.arange(len(chosen)), faces["link"])
    made |= chosen & _joins(city, made | (hours_by_link(city) & bits == bits))
    change_terms(table, faces["row"].unique(), policy.model_copy(update={"use": "closed"}))
    lanes = _lanes(city, made, bits, taken=False)
    return replace(city, facilities=table, bus_map=replace(city.bus_map, lanes=lanes))


def _joins(city: City, has_lane: np.ndarray) -> np.ndarray:
    """The short links that buses drive straight from one bus lane into another."""
    steps = city.lines.steps
    link, pattern = steps["link"].to_numpy(), steps["pattern"].to_numpy()
    lane = np.append(has_lane, np.ones(len(city.lines.busways), bool))[link]
    between = link[1:-1][lane[:-2] & lane[2:] & (pattern[:-2] == pattern[2:])]
    return np.isin(np.arange(len(has_lane)), between) & (city.streets.length_m <= JOINING_M)


def hours_by_link(city: City, column: str = "hours") -> np.ndarray:
    """For each link, a bit for each hour in which it has a bus lane."""
    lanes, bits = city.bus_map.lanes, np.zeros(len(city.streets.tail), np.int32)
    bits[lanes["link"]] = lanes[column]
    return bits


def _lanes(city: City, made: np.ndarray, bits: int, *, taken: bool) -> pd.DataFrame:
    hours, taken_hours = hours_by_link(city), hours_by_link(city, "taken_hours")
    taken_hours[made] |= bits & ~hours[made] if taken else 0
    hours[made] |= bits
    link = np.flatnonzero(hours).astype(np.int32)
    return pd.DataFrame({"link": link, "hours": hours[link], "taken_hours": taken_hours[link]})
