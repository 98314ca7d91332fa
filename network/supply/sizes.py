"""The spaces of a lot, garage or drawn bay, from its tags or else from its size."""

import math
import re

import numpy as np

from ..osm import values
from ..osm.parkingtags import Parking, TagReader
from ..osm.tagrules import TagRules
from ..settings import CitySettings
from .setbacks import cars_in
from .sites import Site
from .snapping import long_axes

SPACE_M2 = {"multi-storey": 28.2, "underground": 31.3, "garage_boxes": 16.8, "carports": 14.9}
"""Floor area for each space, as the Berlin OpenStreetMap parking project measured it."""
LOT_SPACE_M2, SMALL_LOT_SPACE_M2, BAY_SPACE_M2 = 21.7, 14.5, 12.0
SMALL_LOT = 8
STOREYS = 4
POINT_LOT, POINT_BAY, PRIVATE_GARAGE = 20, 2, 50
PARALLEL_DEPTH_M, ROW_DEPTH_M = 3.8, 7.0
"""The deepest bay that holds cars only lengthways, and the deepest that holds only one row."""
_ONLY_PARKING = ("parking", "garage", "garages", "yes")


def capacity_of(
    site: Site, parking: Parking, reader: TagReader, settings: CitySettings
) -> tuple[int, str]:
    """The number of spaces, and its source."""
    drawn = sum(reader.on(space.tags).read("capacity", values.count) or 1 for space in site.spaces)
    if site.spaces_only:
        return drawn, "tagged"
    if parking.capacity is not None:
        return parking.capacity, "tagged"
    capacity, source = _from_size(site, parking, reader, settings)
    # A few drawn spaces are the special ones; most of them are the whole lot.
    return (drawn, "tagged") if drawn >= 0.6 * capacity > 0 else (capacity, source)


def _from_size(
    site: Site, parking: Parking, reader: TagReader, settings: CitySettings
) -> tuple[int, str]:
    area_m2 = site.shape.area
    if site.is_bay and site.shape.length:
        return max(_cars_in_bay(site, parking.orientation), 1), "measured"
    if not area_m2:
        public = parking.terms.day[12].access in ("public", "customers")
        garage = settings.garage_capacity if public else PRIVATE_GARAGE
        return garage if site.is_garage else POINT_BAY if site.is_bay else POINT_LOT, "assumed"
    sort = site.tags.get("parking") or ("multi-storey" if site.is_garage else "")
    if sort not in SPACE_M2:
        small = min(area_m2 / SMALL_LOT_SPACE_M2, SMALL_LOT)
        return max(round(max(area_m2 / LOT_SPACE_M2, small)), 1), "measured"
    floors, stated = _floors(reader.on(site.tags), sort) if site.is_garage else (1, True)
    return max(round(area_m2 * floors / SPACE_M2[sort]), 1), "measured" if stated else "assumed"


def _cars_in_bay(site: Site, orientation: str) -> int:
    """Only whole cars count. With no orientation tagged, the depth shows how they stand."""
    area_m2, half_m = site.shape.area, site.shape.length / 2
    if not area_m2:
        return cars_in([(0, long_axes(np.array([site.shape]))[0].length)], orientation)
    # Half the outline is the length plus the depth of a strip, however it bends.
    length_m = (half_m + max(half_m**2 - 4 * area_m2, 0) ** 0.5) / 2
    depth_m = area_m2 / length_m
    if not orientation and depth_m > ROW_DEPTH_M:
        return round(area_m2 / BAY_SPACE_M2)
    orientation = orientation or ("parallel" if depth_m <= PARALLEL_DEPTH_M else "perpendicular")
    if orientation != "parallel" and depth_m <= PARALLEL_DEPTH_M and length_m <= ROW_DEPTH_M:
        length_m = depth_m  # The bay is one car deep, and its short side is along the street.
    # Outlines are traced by hand, and 4.98 m is meant for two cars.
    return cars_in([(0, length_m + 0.1)], orientation)


def _floors(given: TagRules, sort: str) -> tuple[float, bool]:
    """The floors that hold cars, above and below ground, and whether tags state them."""
    below = given.read("parking:levels:underground", _floor_count)
    if floors := (given.read("parking:levels", _floor_count) or 0) + (below or 0):
        return floors, True
    listed = given.read("level", _listed_floors) or 0
    if listed > 1:
        return listed, True
    below = given.read("building:levels:underground", _floor_count) or 0
    if sort == "underground":
        return below or 1, bool(below or listed)
    above = given.read("building:levels", _floor_count)
    if above is None:
        return STOREYS + below, False
    above = max(above - (given.read("building:min_level", _floor_count) or 0), 0)
    if given.tags.get("building", "yes") not in _ONLY_PARKING and above > STOREYS:
        return STOREYS + below, False  # Most floors of an office tower are offices.
    return max(above + below, 1), True


def _floor_count(text: str) -> float:
    """A number such as `3` or `2.5`. Some mappers write `-2` for below ground, or list floors."""
    if re.fullmatch(r"-?\d\d?(\.5)?", text := text.strip()):
        return abs(float(text))
    return _listed_floors(text)


def _listed_floors(text: str) -> int:
    """How many floors a `level` such as `-1;-2` or `-3--1` names."""
    floors: set[int] = set()
    for part in re.split("[;,]", text.replace(" ", "")):
        if not (match := re.fullmatch(r"(-?\d\d?(?:\.5)?)(?:-(-?\d\d?))?", part)):
            raise ValueError(text)
        low, high = sorted(math.floor(float(end)) for end in (match[1], match[2] or match[1]))
        floors.update(range(low, high + 1))
    return len(floors)
