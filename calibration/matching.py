"""Finding the facility or the street that an observation was made at."""

import numpy as np
import pandas as pd
import shapely

from ..network import City
from ..network.geometry import headings
from ..network.io.points import points_or_none
from ..network.io.tables import check_rows
from ..network.supply.snapping import Frontage
from .readings import numbers

NOTHING = -1
CURB_REACH_M = 30.0
OFFSTREET_REACH_M = 75.0
ID_REACH_M = 300.0
"""An id that is the same as a facility's farther away than this is a coincidence."""
_COMPASS = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}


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


def match_links(sites: pd.DataFrame, city: City) -> np.ndarray:
    """Sites by two: the link counted, and its opposite if the count is of both directions."""
    streets, none = city.streets, np.full(len(sites), NOTHING)
    named = _look_up(sites["link"], pd.Series(streets.link_id)) if "link" in sites else none
    roads = city.roads.assign(frontage=~streets.outside & (city.roads["copy_of"] < 0))
    near = Frontage(streets, roads, city.left_hand).nearest(
        _points(sites), CURB_REACH_M, on_ground=False
    )
    link, bearing = none.copy(), _bearings(sites)
    link[near["row"]] = near["link"]
    share = near["offset_m"].to_numpy() / streets.length_m[near["link"]]
    east, north = headings(roads.geometry.to_numpy()[near["link"]], share).T
    against = np.zeros(len(sites), bool)
    against[near["row"]] = np.cos(np.arctan2(east, north) - np.radians(bearing[near["row"]])) < 0
    back = np.where(link == NOTHING, NOTHING, streets.opposite[link])
    pairs = np.column_stack(
        [np.where(against, back, link), np.where(np.isnan(bearing), back, none)]
    )
    return np.where((named != NOTHING)[:, None], np.column_stack([named, none]), pairs)


def _bearings(sites: pd.DataFrame) -> np.ndarray:
    """Degrees clockwise from north, also from `N`, `NB` or `northbound`. NaN for both ways."""
    if "bearing" not in sites:
        return np.full(len(sites), np.nan)
    words = (
        sites["bearing"]
        .str.lower()
        .str.replace(r"orth|outh|ast|est|bound$|b$|[ -]", "", regex=True)
    )
    text = sites["bearing"].mask(words.isin(_COMPASS), words.map(_COMPASS).astype(str))
    degrees = numbers(sites.assign(bearing=text.mask(words == "both", "")), "bearing")
    check_rows(sites, (degrees < 0) | (degrees > 360), "bearing", "must be from 0 to 360")
    return degrees.to_numpy()
