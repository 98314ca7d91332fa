"""Rows of an inventory that count both sides of a street, and their split into curb faces."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ..geometry import (
    Flags,
    Shapes,
    as_lines,
    as_points,
    dot,
    headings,
    points_along,
    rightward,
    spread,
)
from ..osm.sides import MEDIAN_M
from ..streets import numbered
from .inventory_sides import COMPASS, says_both
from .overlap import curb_sides
from .snapping import Frontage, long_axes, single_lines
from .table import CAR_M, describe_stops, with_room

ON_CENTRE_M = 2.0
"""No curb is this near the middle of its street."""
SHIFTED_M = 7.0
"""A city's network of centre lines may lie this far from the map's."""
PIECE_M = 10.0
CORNER_M = 8.0
"""A centre line runs to the middle of the junction, but the curb ends this much sooner."""


def counts_both_sides(table: gpd.GeoDataFrame, frontage: Frontage, reach_m: float) -> pd.Series:
    """Which new curbs say `both`, or state no side and are drawn as a centre line."""
    curbs = table[table["new"] & (table["kind"] == "curb") & table.geometry.notna()]
    both = curbs["side"].map(says_both).astype(bool)
    shapes = single_lines(curbs.geometry.to_numpy())
    is_line = (shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) > 0)
    curbs, lines = curbs[is_line], long_axes(shapes[is_line])
    # A loading or disabled bay is on one side, however it is drawn.
    unsaid = ((curbs["side"] == "") & curbs["use"].isin(["parking", "closed"])).to_numpy()
    if unsaid.any():
        found = frontage.curbs(lines, None, reach_m, curbs["street"].to_numpy())
        row = found["row"].to_numpy()
        central = _central(lines[row], found["link"].to_numpy(), unsaid[row], frontage)
        both[curbs.index[row[central]]] = True
    return both.reindex(table.index, fill_value=False)


def _central(lines: Shapes, link: np.ndarray, unsaid: Flags, frontage: Frontage) -> Flags:
    """One line may be off by chance, so the file as a whole is judged first."""
    if not unsaid.any():
        return unsaid
    opposite = frontage.streets.opposite[link]
    street = np.where(opposite >= 0, np.minimum(link, opposite), link)
    across = [_across_m(points_along(lines, s), frontage.lines[street]) for s in (0.25, 0.5, 0.75)]
    off_m = np.median(np.abs(across), axis=0)
    faced = _faced(lines, street, np.median(across, axis=0))
    usual_m = np.median(off_m[unsaid])
    network = usual_m < SHIFTED_M and _meet_at_junctions(lines[unsaid], frontage) >= 0.5
    if (usual_m < ON_CENTRE_M or network) and faced[unsaid].mean() < 0.25:
        return unsaid & (~faced | (off_m < ON_CENTRE_M))
    return unsaid & ~faced & (off_m < ON_CENTRE_M / 2)


def _faced(lines: Shapes, street: np.ndarray, across_m: np.ndarray) -> Flags:
    """Which lines have another beside them on their street, as the two curbs of a block do."""
    middle = as_points(points_along(lines, 0.5))
    one, other = shapely.STRtree(lines).query(middle, "dwithin", 4 * SHIFTED_M)
    share = shapely.line_locate_point(lines[other], middle[one], normalized=True)
    beside = (street[one] == street[other]) & (share > 0) & (share < 1)
    beside &= np.abs(across_m[one] - across_m[other]) > 1.5 * ON_CENTRE_M
    return np.isin(np.arange(len(lines)), [one[beside], other[beside]])


def _across_m(xy: np.ndarray, lines: Shapes) -> np.ndarray:
    """How far each point is to the right of its line."""
    share = np.nan_to_num(shapely.line_locate_point(lines, as_points(xy), normalized=True))
    return dot(rightward(headings(lines, share)), xy - points_along(lines, share))


def _meet_at_junctions(lines: Shapes, frontage: Frontage) -> float:
    """The share of lines that go straight on from another at a junction, which no curb does."""
    ends = np.concatenate([points_along(lines, share) for share in (0, 1)])
    inward = np.concatenate([headings(lines, 0, 10), -headings(lines, 1, 10)])
    junctions = KDTree(np.column_stack([frontage.streets.node_x_m, frontage.streets.node_y_m]))
    apart_m, other = KDTree(ends).query(ends, 6)
    straight = (inward[:, None] * inward[np.minimum(other, len(ends) - 1)]).sum(axis=2) < -0.8
    meets = ((apart_m < 0.5) & straight).any(axis=1) & (junctions.query(ends)[0] < 1.5 * SHIFTED_M)
    return float(meets.reshape(2, -1).any(axis=0).mean())


def split_in_faces(
    rows: gpd.GeoDataFrame, mapped: gpd.GeoDataFrame, frontage: Frontage, reach_m: float
) -> gpd.GeoDataFrame:
    """A row for each side of each block that these rows pass, under the label of its own row.

    A face that gets no spaces is kept, since it still says that the map's parking is not there.
    """
    faces = _faces(rows, frontage, reach_m)
    split = rows.iloc[faces["row"]].copy()
    capacity = _shared_out(faces, rows, _map_density(faces, mapped, frontage))
    faces = with_room(faces, capacity, frontage.streets)
    located = describe_stops(faces.assign(row=faces.index), frontage.streets)
    ids = pd.Series(split["facility"].to_numpy() + ":" + _compass(faces, frontage))
    return split.assign(
        facility=numbered(ids).to_numpy(),
        capacity=capacity,
        side=faces["side"].to_numpy(),
        stops=located["stops"].to_numpy(),
        street=located["street"].to_numpy(),
        geometry=frontage.draw(faces),
    )


def for_each_face(table: gpd.GeoDataFrame, known: pd.DataFrame) -> gpd.GeoDataFrame:
    """Repeat each row that only has the id of an earlier centre line, once for each of its faces.

    Args:
        table: An inventory, whose `capacity` for the whole line is shared as it was before.
        known: The facilities so far, by id.
    """
    faces = known[(known["inventory_id"] != "") & ~known["inventory_id"].isin(known.index)]
    whole = table["facility"].isin(faces["inventory_id"]) & table.geometry.isna()
    if not whole.any():
        return table
    ids = table["facility"][whole].rename("inventory_id").rename_axis("line").reset_index()
    pairs = ids.merge(faces[["inventory_id", "capacity"]].reset_index())
    each = table.loc[pairs["line"]].assign(facility=pairs["facility"].to_numpy())
    if "capacity" in table:
        so_far = pairs.groupby("line")["capacity"]
        share = (so_far.cumsum() / so_far.transform("sum")).to_numpy(float)
        running = np.floor(each["capacity"].astype(float) * share + 0.5)
        spaces = running - running.groupby(level=0).shift(fill_value=0).to_numpy()
        each["capacity"] = np.where(spaces.isna(), pairs["capacity"], spaces)
    result = pd.concat([table[~whole], each]).sort_index(kind="stable")
    result.index = pd.RangeIndex(1, len(result) + 1)
    result.attrs = table.attrs
    return result


def _faces(rows: gpd.GeoDataFrame, frontage: Frontage, reach_m: float) -> pd.DataFrame:
    """The `row`, `link`, `side`, `start_m` and `end_m` of the faces along each row."""
    lines = long_axes(single_lines(rows.geometry.to_numpy()))
    # An odd count keeps a piece at the middle, by which the row was found to have a street.
    count = (shapely.length(lines) // (2 * PIECE_M)).astype(int).clip(max=500) * 2 + 1
    row, rank = spread(count)
    ends = [points_along(lines[row], (rank + end) / count[row]) for end in (0, 1)]
    pieces, names = as_lines(np.stack(ends, axis=1)), rows["street"].to_numpy()[row]
    middle = as_points(points_along(lines[row], (rank + 0.5) / count[row]))
    pieces = np.where(shapely.length(pieces) > 0, pieces, middle)
    own = frontage.curbs(pieces, None, reach_m + PIECE_M / 2, names)
    flip = frontage.streets.opposite[own["link"]]
    flip = np.where((flip >= 0) & (flip < own["link"]), flip, -1)
    length_m = frontage.streets.length_m[own["link"]]
    own = own.assign(
        link=np.where(flip >= 0, flip, own["link"]),
        start_m=np.where(flip >= 0, length_m - own["end_m"], own["start_m"]),
        end_m=np.where(flip >= 0, length_m - own["start_m"], own["end_m"]),
    )
    sides = _both_sides(own, pieces[own["row"]], frontage)
    sides["row"] = row[sides["row"]]
    faces = sides.groupby(["row", "link", "on_right"], as_index=False, sort=False).agg(
        {"start_m": "min", "end_m": "max"}
    )
    along_m = faces["end_m"] - faces["start_m"]
    longest_m = along_m.groupby(faces["row"]).transform("max")
    faces = faces[along_m >= np.minimum(2 * PIECE_M, longest_m / 2)]
    length_m = frontage.streets.length_m[faces["link"]]
    corner_m = np.minimum(CORNER_M, length_m / 4)
    faces[["start_m", "end_m"]] = np.clip(
        faces[["start_m", "end_m"]].to_numpy(), corner_m[:, None], (length_m - corner_m)[:, None]
    )
    return frontage.served(faces.sort_values("row", kind="stable", ignore_index=True))


def _both_sides(own: pd.DataFrame, pieces: Shapes, frontage: Frontage) -> pd.DataFrame:
    """Two faces for each piece. In the median of a divided road, they are its two outer curbs."""
    streets, link = frontage.streets, own["link"].to_numpy()
    middle = shapely.get_coordinates(shapely.centroid(pieces))
    oneway = frontage.links[streets.opposite[frontage.links] < 0]
    piece, hit = shapely.STRtree(frontage.lines[oneway]).query(
        as_points(middle), "dwithin", MEDIAN_M / 2
    )
    near, far = link[piece], oneway[hit]
    near_m, far_m = (_across_m(middle[piece], frontage.lines[half]) for half in (near, far))
    apart_m = shapely.distance(as_points(middle[piece]), frontage.lines[far])
    # Two halves that run opposite ways have what lies between them on the same hand.
    between = (near_m * far_m > 0) & (apart_m < 3 * np.abs(near_m)) & (apart_m < np.abs(far_m) + 1)
    between &= (streets.opposite[near] < 0) & (streets.name[near] == streets.name[far])
    ways = [_heading_at(middle[piece], frontage.lines[half]) for half in (near, far)]
    chosen = np.flatnonzero(between & (dot(*ways) < -0.9))
    chosen = chosen[np.unique(piece[chosen], return_index=True)[1]]
    piece, far = piece[chosen], far[chosen]

    first, second = own.assign(on_right=True), own.assign(on_right=False)
    axes = long_axes(pieces[piece])
    shares = [
        shapely.line_locate_point(frontage.lines[far], shapely.get_point(axes, i), normalized=True)
        for i in (0, -1)
    ]
    at = own.index[piece]
    first.loc[at, "on_right"] = second.loc[at, "on_right"] = near_m[chosen] < 0
    second.loc[at, "link"] = far.astype(second["link"].dtype)
    second.loc[at, ["start_m", "end_m"]] = (np.sort(shares, axis=0) * streets.length_m[far]).T
    return pd.concat([first, second], ignore_index=True)


def _heading_at(xy: np.ndarray, lines: Shapes) -> np.ndarray:
    share = shapely.line_locate_point(lines, as_points(xy), normalized=True)
    return headings(lines, np.nan_to_num(share))


def _map_density(faces: pd.DataFrame, mapped: gpd.GeoDataFrame, frontage: Frontage) -> pd.DataFrame:
    """The map's spaces `per_m` on the side of each face, and whether they are only `guessed`."""
    curbs = mapped[(mapped["kind"] == "curb") & (mapped["use"] == "parking")]
    sides = curb_sides(curbs, frontage)
    spaces = curbs["capacity"].groupby(sides).sum().to_dict()
    guessed = set(sides[curbs["source"] == "assumed"])
    keys = list(zip(faces["link"], faces["side"], strict=True))
    per_m = [spaces.get(key, 0) for key in keys] / frontage.streets.length_m[faces["link"]]
    return pd.DataFrame({"per_m": per_m, "guessed": [key in guessed for key in keys]})


def _shared_out(faces: pd.DataFrame, rows: pd.DataFrame, on_map: pd.DataFrame) -> np.ndarray:
    """Whole spaces for each face, which add up to its row's.

    They go by length, or by the map's own counts where it has them. A side where the map has no
    parking gets only those that do not fit on the others.
    """
    row = faces["row"].to_numpy()

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(row, values, len(rows))[row]

    spaces = rows["capacity"].to_numpy(float)[row]
    length_m = (faces["end_m"] - faces["start_m"]).to_numpy()
    is_point = total(length_m) == 0
    length_m = np.where(is_point, spaces * CAR_M["parallel"], length_m) + 1e-6
    per_m = on_map["per_m"].to_numpy()
    usable = (per_m > 0) | (total(per_m) == 0)
    counted = (total(on_map["guessed"].to_numpy(float)) == 0) & (total(per_m) > 0)
    car_m = rows["orientation"].map(CAR_M).to_numpy(float)[row]
    room = total(np.floor(usable * length_m * np.maximum(1 / car_m, per_m) + 0.5))
    spaces = np.where(rows["measured"].to_numpy(bool)[row] & ~is_point, room, spaces)
    weight, spare_m = usable * length_m * np.where(counted, per_m, 1), ~usable * length_m
    beyond = np.where(total(spare_m) > 0, np.maximum(spaces - room, 0), 0)
    # Even a side that the map closes is no fuller than the rest.
    beyond = np.minimum(beyond, spaces * total(spare_m) / total(length_m))
    exact = (spaces - beyond) * weight / total(weight)
    exact += beyond * spare_m / np.maximum(total(spare_m), 1e-9)
    running = np.floor(pd.Series(exact).groupby(row).cumsum() + 0.5 + 1e-9)
    return (running - running.groupby(row).shift(fill_value=0)).to_numpy(np.int64)


def _compass(faces: pd.DataFrame, frontage: Frontage) -> np.ndarray:
    """The side of the street that each face is on, such as `NE`."""
    link = faces["link"].to_numpy()
    share = (faces["start_m"] + faces["end_m"]).to_numpy() / 2 / frontage.streets.length_m[link]
    east, north = rightward(headings(frontage.lines[link], share, 25)).T
    eighths = np.round(np.arctan2(east, north) * 4 / np.pi) + 4 * (faces["side"] == "left")
    return np.array([point.upper() for point in COMPASS], object)[eighths.astype(int) % 8]
