"""The places where traffic was counted, and the links whose flow each one measures."""

import numpy as np
import pandas as pd
import shapely

from ...network import City
from ...network.io.points import points_or_none, shapes_in
from ...network.io.tables import check_rows
from ..matching import CURB_REACH_M, NOTHING, id_keys, site_names
from ..readings import Source, numbers
from .lines import Roads, both_ways, match_lines, with_costs

_AS_NEAR_M = 3.0
_COMPASS = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}
_BOTH = r"both.*|all|total|combined|c|b|(?:two|2)-? ?way|bidirectional|n[/ -]?s|e[/ -]?w"


def sites_of(text: pd.DataFrame, source: Source) -> pd.DataFrame:
    """For each row: `site` (its name), `link` (an id), `street`, `bearing` and `shape`."""
    blank = pd.Series("", text.index, dtype=str)
    shapes, street = _shapes(text, source), text.get("street", blank)
    names = site_names(text, "link")
    is_line = shapely.get_dimensions(shapes) == 1
    if is_line.any():
        # Two lines can have one middle, and a planner knows a line by its street.
        course = pd.Series(shapely.to_wkb(shapes), text.index)[is_line]
        first = course.index.to_series().groupby(course.to_numpy()).transform("first")
        numbered = street[first].to_numpy() + " #" + first.astype(str)
        names = names.mask(is_line & (text.get("link", blank) == ""), numbered.str.strip())
    names = names.mask(
        names.isin(["", "nan nan"]), (street + " #" + text.index.astype(str)).str.strip()
    )
    found = {"site": (names + " " + text.get("bearing", "")).str.strip(), "street": street}
    found |= {"link": text.get("link", blank), "bearing": _bearings(text), "shape": shapes}
    return pd.DataFrame(found)


def _shapes(text: pd.DataFrame, source: Source) -> np.ndarray:
    """Each row's line if it has one, or else its point, in the city's CRS."""
    points = points_or_none(text.reindex(columns=["x_m", "y_m"]).to_numpy(float))
    if "shape" in text:
        shapes = text["shape"].to_numpy()
    elif "position" in text and text["position"].str.contains("(?i)line|paths").any():
        # Portals give the middle of a line beside its course.
        shapes = shapes_in(text, "position", source.crs, source.extent, "--crs")[0]
    else:
        return points
    return np.where(
        (shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) > 0), shapes, points
    )


def _bearings(text: pd.DataFrame) -> np.ndarray:
    """Degrees clockwise from north, also from `N`, `NB` or `northbound`. NaN for both ways."""
    if "bearing" not in text:
        return np.full(len(text), np.nan)
    given = text["bearing"].str.lower()
    words = given.str.replace(r"orth|outh|ast|est|bound$|b$|[ -]", "", regex=True)
    plain = given.mask(words.isin(_COMPASS), words.map(_COMPASS).astype(str))
    plain = plain.mask(given.str.fullmatch(_BOTH), "")
    mend = "is not a compass direction. If the counts are of both, add --column bearing=-"
    check_rows(text, plain.str.contains("[a-z]{2}|^[a-z]$") & (plain != "nan"), "bearing", mend)
    degrees = numbers(text.assign(bearing=plain), "bearing")
    check_rows(text, (degrees < 0) | (degrees > 360), "bearing", "must be from 0 to 360")
    if 0 < degrees.max() < 10:
        mend = "looks like a code. Write N, E, S or W, or for both ways add --column bearing=-"
        check_rows(text, degrees > 0, "bearing", mend)
    return degrees.to_numpy()


def match_sites(sites: pd.DataFrame, city: City, *, whole_road: bool) -> pd.DataFrame:
    """By `site`, for those on the map: `links`, `weights`, the chief `link` and `other_link`.

    A point is `at_junction` if a street that crosses its own suits it nearly as well.

    Args:
        sites: A row of `sites_of` for each site, with its `daily` count if that is known.
        city: Whose links they are matched to.
        whole_road: Whether a point on one carriageway of a divided road stands for both.
    """
    roads, ids = Roads(city), pd.Index(id_keys(pd.Series(city.streets.link_id)))
    named = ids.get_indexer(id_keys(sites["link"]))
    # A copy's cars are counted with those of its original.
    original = city.roads["copy_of"].to_numpy()[named]
    named = np.where((named != NOTHING) & (original >= 0), original, named)
    rows = np.flatnonzero(named != NOTHING)
    parts = [pd.DataFrame({"site": rows, "link": named[rows], "weight": 1.0, "at_junction": False})]
    dimensions = shapely.get_dimensions(sites["shape"].to_numpy())
    for dimension in (0, 1):
        if len(rows := np.flatnonzero((named == NOTHING) & (dimensions == dimension))):
            own = sites.iloc[rows]
            found = match_lines(own, roads) if dimension else _match_points(own, roads, whole_road)
            parts.append(found.assign(site=rows[found["site"]]))
    pairs = pd.concat(parts).sort_values("weight", ascending=False, kind="stable")
    matched = pairs.groupby("site").agg(links=("link", tuple), weights=("weight", tuple))
    matched["at_junction"] = matched.index.isin(pairs.loc[pairs["at_junction"].eq(True), "site"])
    matched["link"] = [links[0] for links in matched["links"]]
    back = city.streets.opposite[matched["link"].to_numpy(int)]
    matched["other_link"] = [
        other if other in links else NOTHING
        for other, links in zip(back, matched["links"], strict=True)
    ]
    return matched.set_axis(sites["site"].to_numpy()[matched.index])


def _match_points(sites: pd.DataFrame, roads: Roads, whole_road: bool) -> pd.DataFrame:
    points, bearing = sites["shape"].to_numpy(), sites["bearing"].to_numpy()
    near = roads.beside(points, CURB_REACH_M)
    if whole_road:
        near = with_costs(near, sites.iloc[near["point"]], roads)
    else:
        near["cost"] = near["away_m"]
    # A counter with a bearing is not on the street that crosses that bearing.
    turn = np.arctan2(near["east"], near["north"]) - np.radians(bearing[near["point"]])
    near["cost"] += CURB_REACH_M * (np.abs(np.cos(turn)) < 0.3)
    best = near.sort_values(["cost", "link"]).drop_duplicates("point")
    steps = pd.DataFrame({"site": best["point"], "link": best["link"], "weight": 1.0})
    found = both_ways(steps.assign(point=points[best["point"]]), bearing, roads)
    rivals = near.merge(best, on="point", suffixes=("", "_best"))
    across = (
        rivals["east"] * rivals["east_best"] + rivals["north"] * rivals["north_best"]
    ).abs() < 0.7
    unsure = rivals["point"][across & (rivals["cost"] < rivals["cost_best"] + _AS_NEAR_M)]
    found["at_junction"] = found["site"].isin(unsure)
    if whole_road:
        return found
    nearest = best.set_index("point")["link"][found["site"]].to_numpy()
    own = (found["link"] == nearest) | (found["link"] == roads.streets.opposite[nearest])
    return found[own | ~np.isnan(bearing[found["site"]])]
