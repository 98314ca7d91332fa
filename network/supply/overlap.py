"""Which of the map's facilities an inventory stands for."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..geometry import as_lines, points_along, spread
from .snapping import Frontage, long_axes, single_lines
from .table import read_stops

SAME_LOT_M = 25.0
"""A lot of the inventory stands for the map's nearest one within this distance."""


def uncovered(
    mapped: gpd.GeoDataFrame, table: gpd.GeoDataFrame, frontage: Frontage
) -> gpd.GeoDataFrame:
    """The map's facilities for which the inventory has nothing.

    Parking, or its absence, in the inventory speaks for its whole side of the block. A lone loading
    or disabled bay only takes its spaces from the face that it lies on.
    """
    kept = mapped[~mapped["facility"].isin(table["facility"])].copy()
    new = table[table["new"]]
    curbs, lots = kept[kept["kind"] == "curb"], kept[kept["kind"] != "curb"]
    added = new[new["kind"] == "curb"]
    general = added["use"].isin(["parking", "closed"])
    sides = curb_sides(curbs, frontage)
    covered = {*curb_sides(added[general], frontage), *_sides_along(added[general], frontage)}
    gone = [row for row, side in sides.items() if side in covered]
    for row, side in curb_sides(added[~general], frontage).items():
        beside = curbs.geometry[sides.map(side.__eq__).astype(bool)].distance(added.geometry[row])
        if len(beside) and beside.min() < 10:
            kept.loc[beside.idxmin(), "capacity"] -= added.at[row, "capacity"]
    own = new.geometry[new["kind"] != "curb"].to_numpy()
    _, twins = shapely.STRtree(lots.geometry.to_numpy()).query_nearest(own, SAME_LOT_M)
    kept = kept.drop([*gone, *lots.index[twins]])
    return kept[kept["capacity"] > 0]


def curb_sides(curbs: gpd.GeoDataFrame, frontage: Frontage) -> pd.Series:
    """The link and side of each curb."""
    links = read_stops(curbs["stops"], frontage.streets)["link"]
    return pd.Series(list(zip(links, curbs["side"], strict=True)), curbs.index, dtype=object)


def _sides_along(curbs: gpd.GeoDataFrame, frontage: Frontage) -> list[tuple[int, str]]:
    """The link and side of every 20 m of each long curb, which may pass several links."""
    lines = long_axes(single_lines(curbs.geometry.to_numpy()))
    count = (shapely.length(lines) // 20).astype(int)
    row, rank = spread(np.where(count > 1, count, 0))
    ends = [points_along(lines[row], (rank + share) / count[row]) for share in (0.4, 0.6)]
    faces = frontage.curbs(as_lines(np.stack(ends, axis=1)), reach_m=15)
    return list(zip(faces["link"], faces["side"], strict=True))
