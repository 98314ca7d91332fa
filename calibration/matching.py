"""Finding the facility or the street that an observation was made at."""

import numpy as np
import pandas as pd
import shapely

from ..network import City
from ..network.io.points import points_or_none

NOTHING = -1
CURB_REACH_M = 30.0
OFFSTREET_REACH_M = 75.0
ID_REACH_M = 300.0
"""An id that is the same as a facility's farther away than this is a coincidence."""


def id_keys(names: pd.Series) -> pd.Series:
    """Ids, whatever their case and whether a spreadsheet took them for numbers."""
    plain = names.astype(str).str.normalize("NFKC").str.strip().str.casefold()
    return plain.str.replace(r"^0{0,40}(\d{1,40}?)(?:\.0)?$", r"\1", regex=True)


def site_names(table: pd.DataFrame, column: str) -> pd.Series:
    """What each row's place of observation is called: by its id, or else by its coordinates."""
    names = pd.Series("", table.index, dtype=str)
    if "lon" in table and "lat" in table:
        names = (table["lon"].astype(str) + " " + table["lat"].astype(str)).fillna("")
    return names.mask(table[column] != "", table[column]) if column in table else names


def _points(sites: pd.DataFrame) -> np.ndarray:
    return points_or_none(sites.reindex(columns=["x_m", "y_m"]).to_numpy(float))


def _look_up(wanted: pd.Series, known: pd.Series) -> np.ndarray:
    keys = id_keys(known.reset_index(drop=True))
    keys = keys[~keys.duplicated(keep=False) & (keys != "")]
    return np.append(keys.index, NOTHING)[pd.Index(keys).get_indexer(id_keys(wanted))]


def by_id(names: pd.Series, city: City) -> np.ndarray:
    """The row of the facility with each id, or else with each name."""
    rows = _look_up(names, city.facilities["facility"])
    return np.where(rows == NOTHING, _look_up(names, city.facilities["name"]), rows)


def match_facilities(sites: pd.DataFrame, city: City, single_spaces: bool = False) -> np.ndarray:
    """Each site's facility: by id or name, or else the nearest that no id has claimed."""
    rows = by_id(sites["facility"], city) if "facility" in sites else np.full(len(sites), NOTHING)
    shapes, points = (
        city.facilities.geometry.to_crs(city.crs).to_numpy(),
        _points(sites),
    )
    rows[(rows != NOTHING) & (shapely.distance(points, shapes[rows]) > ID_REACH_M)] = NOTHING
    curb = city.is_curb
    free = np.setdiff1d(np.flatnonzero(city.facilities["capacity"] > 0), rows)
    loose = np.flatnonzero(rows == NOTHING)
    site, hit = shapely.STRtree(shapes[free]).query(points[loose], "dwithin", OFFSTREET_REACH_M)
    site, hit = loose[site], free[hit]
    away_m = shapely.distance(points[site], shapes[hit])
    cost = away_m.copy()
    if "capacity" in sites and not single_spaces:
        # A garage's point often lies nearer to a curb than to the garage.
        ratio = city.facilities["capacity"].to_numpy()[hit] / sites["capacity"].to_numpy()[site]
        cost += OFFSTREET_REACH_M * (np.abs(np.log(ratio)) > np.log(5))
    pairs = pd.DataFrame({"site": site, "hit": hit, "cost": cost})
    pairs = pairs[(away_m <= CURB_REACH_M) | ~curb[hit]].sort_values("cost", kind="stable")
    best = pairs.drop_duplicates("site")
    rows[best["site"]] = best["hit"]
    if "name" in sites:
        named = by_id(sites["name"], city)
        far = shapely.distance(points, shapes[named]) > ID_REACH_M
        rows = np.where((rows == NOTHING) & ~far, named, rows)
    return rows
