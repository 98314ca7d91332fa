"""What a policy does to the facility table. Rows keep their places, and new ones come last."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import shapely.ops

from ..city import City
from ..errors import InputError
from ..geometry import LONLAT
from ..io.layers import read_area
from ..supply.table import UNREACHABLE, describe_stops, read_stops
from .bays import with_bays
from .settings import NewFacility, Policy, Where
from .terms import change_terms


def changed_supply(city: City, policy: Policy) -> City:
    """The city under one policy."""
    if policy.bays:
        return with_bays(city, policy.bays)
    if policy.new:
        city = _with_new(city, policy.new)
        rows = np.array([len(city.facilities) - 1])
    else:
        rows = np.flatnonzero(select(city, policy.where))
    table = city.facilities.copy()
    if policy.spaces:
        table, rows = _set_apart(city, rows, policy.spaces)
    table.loc[rows, "capacity"] = _capacities(table["capacity"].to_numpy()[rows], policy)
    if policy.zone is not None:
        table.loc[rows, "zone"] = policy.zone
    change_terms(table, rows, policy)
    return city.with_facilities(table)


def select(city: City, where: Where | None) -> np.ndarray:
    """Which facilities meet every key. A key or a name that matches nothing is an error."""
    chosen, met = np.ones(len(city.facilities), bool), []
    for key, wanted in where or ():
        if wanted is None:
            continue
        matches = _matching(city, key, wanted)
        if not (chosen & matches).any():
            raise InputError(_why_none(city, key, chosen, met))
        chosen &= matches
        met.append(f"where.{key}")
    if not chosen.any():
        raise InputError("the city has no parking to change.")
    return chosen


def _matching(city: City, key: str, wanted: Any) -> np.ndarray:
    table = city.facilities
    if key == "polygon":
        return shapely.intersects(area_of(wanted), shapely.centroid(table.geometry.to_numpy()))
    if key == "paid":
        return city.timetable.paid.any(axis=1) == wanted
    names = [wanted] if isinstance(wanted, str) else wanted
    if key == "zone":
        zones = [re.split(r"\s*[;,/]\s*", text.strip()) for text in table["zone"]]
        found = known_names(names, {zone for some in zones for zone in some}, "where.zone", "zone")
        return np.array([not found.isdisjoint(some) for some in zones], bool)
    if key == "streets":
        known = {*table["street"], *city.streets.name.tolist()}
        found = known_names(names, known, "where.streets", "street")
        if bare := {*map(_plain, found)} - {*map(_plain, table["street"])}:
            name = min(name for name in found if _plain(name) in bare)
            raise InputError(f"where.streets: {name} has no parking. Remove it from the list.")
        return table["street"].isin(found).to_numpy()
    if key == "facilities":
        ids = table[["facility", "inventory_id"]]
        found = known_names(names, set(ids.to_numpy().flat), "where.facilities", "facility")
        return ids.isin(found).any(axis=1).to_numpy()
    return table[key].isin(names).to_numpy()


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def known_names(
    names: Iterable[str],
    known: set[str],
    key: str,
    noun: str,
    where_listed: str = "`curbwise supply` lists them all.",
) -> set[str]:
    """The city's own spellings of these names. Ids that differ only in case are kept apart."""
    found: set[str] = set()
    spellings: dict[str, list[str]] = {}
    for name in sorted(known - {""}):
        spellings.setdefault(_plain(name), []).append(name)
    for name in names:
        if _plain(name) not in spellings:
            close = difflib.get_close_matches(_plain(name), list(spellings), 3, 0.6)
            close = close or [other for other in spellings if _plain(name) in other][:3]
            listed = " or ".join(f'"{spellings[other][0]}"' for other in close)
            mend = f"Did you mean {listed}?" if close else where_listed
            raise InputError(f'{key}: there is no {noun} "{name}". {mend}')
        exact = noun == "facility" and name in known
        found.update([name] if exact else spellings[_plain(name)])
    return found


def area_of(polygon: Path | tuple) -> shapely.Geometry:
    if isinstance(polygon, Path):
        return read_area(polygon)
    if len(polygon) < 3:
        raise InputError("where.polygon needs at least three corners.")
    return shapely.make_valid(shapely.Polygon(polygon))


def _extent(city: City) -> str:
    west, south, east, north = city.roads.to_crs(LONLAT).total_bounds
    return (
        f"The city spans longitudes {west:.4f} to {east:.4f} and latitudes {south:.4f} to "
        f"{north:.4f}; write the longitude first."
    )


def _why_none(city: City, key: str, chosen: np.ndarray, met: list[str]) -> str:
    among = f" among the {chosen.sum():,} picked by {' and '.join(met)}" if met else ""
    if key == "polygon":
        mend = _extent(city)
    elif key in ("kind", "use", "access") and chosen.any():
        present = " or ".join(f'"{name}"' for name in sorted(set(city.facilities[key][chosen])))
        mend = f"Did you mean {present}?"
    else:
        mend = "Change or remove it."
    return f"where.{key} matches no facility{among}. {mend}"


def _with_new(city: City, new: NewFacility) -> City:
    if new.facility in set(city.facilities["facility"]):
        raise InputError(f'new.facility: "{new.facility}" exists already. Choose another id.')
    point = shapely.Point(new.at) if new.at else _middle_of(city, new.street or "")
    row = {"facility": new.facility, "name": new.facility, "kind": new.kind}
    added = gpd.GeoDataFrame([row | {"capacity": new.capacity}], geometry=[point], crs=LONLAT)
    built = city.with_facilities(pd.concat([city.facilities, added], ignore_index=True))
    if built.facilities["stops"].iloc[-1] == UNREACHABLE:
        raise InputError(f"new.at: no street is near enough to serve it. {_extent(city)}")
    return built


def _middle_of(city: City, street: str) -> shapely.Point:
    """Half way along the link that is nearest to the centre of the street."""
    names = known_names([street], set(city.streets.name.tolist()), "new.street", "street")
    lines = city.roads.geometry[np.isin(city.streets.name, list(names))]
    middles = lines.interpolate(0.5, normalized=True)
    nearest = middles.distance(lines.union_all().centroid).idxmin()
    return middles.to_crs(LONLAT)[nearest]


def _capacities(capacity: np.ndarray, policy: Policy) -> np.ndarray:
    if policy.capacity is not None:
        return np.full(len(capacity), policy.capacity)
    if policy.capacity_factor is not None:
        # Rounding the running total keeps a tenth of many small curbs from coming to nothing.
        running = np.floor(np.cumsum(capacity) * policy.capacity_factor + 0.5)
        return np.diff(running, prepend=0).astype(np.int64)
    return np.maximum(capacity + (policy.capacity_added or 0), 0)


def _set_apart(city: City, rows: np.ndarray, spaces: int) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """Make the last spaces of each facility a new one. A facility with no more is taken whole."""
    table = city.facilities.copy()
    larger = table["capacity"].to_numpy()[rows] > spaces
    parts, ids = table.loc[rows[larger]].copy(), set(table["facility"])
    curbs = parts[(parts["kind"] == "curb") & (parts["stops"] != UNREACHABLE)]
    if len(curbs):
        kept = 1 - spaces / curbs["capacity"]
        for half, start, end in ((table, kept * 0, kept), (parts, kept, kept * 0 + 1)):
            half.loc[curbs.index, "stops"] = _parts_of_stops(city, curbs["stops"], start, end)
            half.loc[curbs.index, "geometry"] = [*map(_part_of_line, curbs.geometry, start, end)]
    table.loc[parts.index, "capacity"] -= spaces
    parts.loc[:, "facility"] = [_free_id(name, ids) for name in parts["facility"]]
    added = np.arange(len(table), len(table) + len(parts))
    table = pd.concat([table, parts.assign(capacity=spaces)], ignore_index=True)
    return table, np.append(rows[~larger], added)


def _free_id(name: str, ids: set[str]) -> str:
    return next(free for n in itertools.count(2) if (free := f"{name}#{n}") not in ids)


def _parts_of_stops(city: City, texts: pd.Series, start: pd.Series, end: pd.Series) -> pd.Series:
    """The stretch between two shares of each curb's length. A curb with no length stays whole."""
    stops = read_stops(texts, city.streets).reset_index(names="row")
    length_m = stops["end_m"] - stops["start_m"]
    by_curb = length_m.groupby(stops["row"])
    whole_m, before_m = by_curb.transform("sum"), by_curb.cumsum() - length_m
    from_m, to_m = (
        (stops["row"].map(share) * whole_m - before_m).clip(0, length_m) for share in (start, end)
    )
    stops = stops.assign(start_m=stops["start_m"] + from_m, end_m=stops["start_m"] + to_m)
    return describe_stops(stops[to_m > from_m], city.streets)["stops"].combine_first(texts)


def _part_of_line(shape: shapely.Geometry, start: float, end: float) -> shapely.Geometry:
    if not isinstance(shape, shapely.LineString):
        return shape
    return shapely.ops.substring(shape, start, end, normalized=True)
