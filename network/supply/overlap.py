"""Which of the map's facilities an inventory stands for."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..geometry import as_lines, points_along, spread
from .snapping import Frontage, long_axes, single_lines
from .table import read_stops

SAME_LOT_M = 25.0
"""A lot of the inventory stands for the map's nearest one within this distance..."""
MUCH_LARGER = 4
AT_THE_DOOR_M = 5.0
"""...unless that has so many times its spaces, and an outline that is farther off than this."""
SAME_ADDRESS_M = 75.0
ALIKE = 2
"""A point is often a postal address, so it may be this far from a lot of about its size."""


def uncovered(
    mapped: gpd.GeoDataFrame, table: gpd.GeoDataFrame, frontage: Frontage
) -> gpd.GeoDataFrame:
    """The map's facilities for which the inventory has nothing.

    Parking, or its absence, in the inventory speaks for its whole side of the block. A lone loading
    or disabled bay only takes its spaces from the face that it lies on. What an earlier
    inventory has listed is no guess, and gives way only to a row in the same spot.
    """
    kept = mapped[~mapped["facility"].isin(table["facility"])].copy()
    new = table[table["new"]]
    if kept.empty:
        return kept
    curbs, lots = kept[kept["kind"] == "curb"], kept[kept["kind"] != "curb"]
    added = new[new["kind"] == "curb"]
    general = added["use"].isin(["parking", "closed"])
    sides = curb_sides(curbs, frontage)
    covered = {*curb_sides(added[general], frontage), *_sides_along(added[general], frontage)}
    listed = is_listed(curbs)
    gone = [row for row, side in sides[~listed].items() if side in covered]
    gone += _overlaid(curbs[listed], added[general], frontage)
    for row, side in curb_sides(added[~general], frontage).items():
        beside = curbs.geometry[sides.map(side.__eq__).astype(bool)].distance(added.geometry[row])
        if len(beside) and beside.min() < 10:
            kept.loc[beside.idxmin(), "capacity"] -= added.at[row, "capacity"]
    kept = kept.drop([*gone, *lots.index[_twins(lots, new[new["kind"] != "curb"])]])
    return kept[(kept["capacity"] > 0) | (mapped["capacity"][kept.index] == 0)]


def is_listed(table: pd.DataFrame) -> pd.Series:
    """Which facilities an inventory has added to the map's."""
    return table["osm_id"].isna() & (table["inventory_id"] != "")


def _overlaid(earlier: pd.DataFrame, later: pd.DataFrame, frontage: Frontage) -> list[int]:
    """The earlier stretches of parking that lie mostly under later ones."""
    earlier = earlier[earlier["use"] == "parking"]
    if earlier.empty or later.empty:
        return []
    under, over = (
        read_stops(rows["stops"], frontage.streets).join(rows["side"]) for rows in (earlier, later)
    )
    pairs = under.reset_index(names="row").merge(over, on=["link", "side"], suffixes=("", "_2"))
    shared_m = pairs[["end_m", "end_m_2"]].min(axis=1) - pairs[["start_m", "start_m_2"]].max(axis=1)
    shared_m = shared_m.clip(lower=0).groupby(pairs["row"]).sum()
    length_m = (under["end_m"] - under["start_m"]).groupby(level=0).sum()
    return shared_m.index[shared_m > length_m[shared_m.index] / 2].tolist()


def _twins(lots: gpd.GeoDataFrame, listed: gpd.GeoDataFrame) -> list[int]:
    """The positions of the map's lots and garages that the listed ones stand for."""
    # Registers write 0 for a size that they do not know.
    listed = listed[(listed["capacity"] > 0) | (listed["use"] == "closed")]
    shapes, own = lots.geometry.to_numpy(), listed.geometry.to_numpy()
    row, lot = shapely.STRtree(shapes).query(own, "dwithin", SAME_ADDRESS_M)
    apart_m, spaces = shapely.distance(own[row], shapes[lot]), listed["capacity"].to_numpy()[row]
    ratio = np.where(spaces > 0, lots["capacity"].to_numpy()[lot] / np.maximum(spaces, 1), 1)
    pairs = pd.DataFrame({"row": row, "lot": lot, "apart_m": apart_m})
    dwarfed = (ratio > MUCH_LARGER) & (apart_m > AT_THE_DOOR_M) & (shapely.area(shapes[lot]) > 0)
    of_map = ~is_listed(lots).to_numpy()[lot]
    near = pairs[(apart_m <= np.where(of_map, SAME_LOT_M, AT_THE_DOOR_M)) & ~dwarfed]
    near = near[near["apart_m"] == near.groupby("row")["apart_m"].transform("min")]
    matched, twins = set(near["row"]), set(near["lot"])
    alike = (ratio >= 1 / ALIKE) & (ratio <= ALIKE) & (shapely.get_dimensions(own[row]) == 0)
    alike &= (spaces > 0) & of_map
    for one, other, _ in pairs[alike].sort_values("apart_m", kind="stable").itertuples(index=False):
        if one not in matched and other not in twins:
            matched.add(one)
            twins.add(other)
    return sorted(twins)


def curb_sides(curbs: gpd.GeoDataFrame, frontage: Frontage) -> pd.Series:
    """The link and side of each curb."""
    # A face that a bay has cut in two is still on one side of one link.
    first = curbs["stops"].map(lambda stops: stops.partition(";")[0])
    links = read_stops(first, frontage.streets)["link"]
    return pd.Series(list(zip(links, curbs["side"], strict=True)), curbs.index, dtype=object)


def _sides_along(curbs: gpd.GeoDataFrame, frontage: Frontage) -> list[tuple[int, str]]:
    """The link and side of every 20 m of each long curb, which may pass several links."""
    lines = long_axes(single_lines(curbs.geometry.to_numpy()))
    count = (shapely.length(lines) // 20).astype(int)
    row, rank = spread(np.where(count > 1, count, 0))
    ends = [points_along(lines[row], (rank + share) / count[row]) for share in (0.4, 0.6)]
    faces = frontage.curbs(as_lines(np.stack(ends, axis=1)), reach_m=15)
    return list(zip(faces["link"], faces["side"], strict=True))
