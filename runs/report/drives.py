"""Vehicles' tracks, in the compact form that a map plays."""

from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...network import City
from ...network.geometry import spread

MOVING = ("running", "searching", "outgoing", "garage_queue")
SEEKING = ("searching", "garage_queue")
_UNIT_DEG = 1e-5
_BEND_STEP_M = 20.0


def every_way(city: City) -> gpd.GeoDataFrame:
    """The links and then the busways, with `length_m` and `outside`."""
    streets, busways = city.streets, city.lines.busways
    columns = {
        "length_m": np.append(streets.length_m, busways["length_m"]),
        "outside": np.append(streets.outside, np.zeros(len(busways), bool)),
    }
    lines = [*city.roads.geometry, *busways.geometry]
    return gpd.GeoDataFrame(columns, geometry=lines, crs=city.crs)


def drives(tracks: pd.DataFrame, city: City) -> dict[str, Any]:
    """Each unbroken drive as steps in time, longitude and latitude, and its searching stretch."""
    ways = every_way(city)
    points = _points(tracks, ways)
    place = _lon_lat(ways, points["link"].to_numpy(), points["offset_m"].to_numpy())
    origin = place.min(axis=0).round(5) if len(place) else np.zeros(2)
    values = np.vstack([points["time_s"], ((place - origin) / _UNIT_DEG).T]).round().astype(int)
    starts = np.flatnonzero(np.diff(points["drive"], prepend=-1))
    steps = np.diff(values, prepend=0)
    steps[:, starts] = values[:, starts]
    seeking, found = points["seeking"].to_numpy(), []
    for start, end in pairwise([*starts, len(points)]):
        marked = seeking[start:end].nonzero()[0].tolist()
        stretch = [marked[0], marked[-1] + 1] if marked else [0, 0]
        found.append([*steps[:, start:end].tolist(), stretch])
    return {"origin": origin.tolist(), "unit": _UNIT_DEG, "drives": found}


def count_points(tracks: pd.DataFrame, city: City) -> int:
    """How many points `drives` writes, at about 8 bytes each. Winding streets need many."""
    return len(_points(tracks, every_way(city)))


def _lon_lat(ways: gpd.GeoDataFrame, link: np.ndarray, offset_m: np.ndarray) -> np.ndarray:
    """Places along links. All links are laid end to end, which is far quicker than Shapely."""
    corners, owner = shapely.get_coordinates(ways.geometry, return_index=True)
    along_m = np.append(0, np.hypot(*np.diff(corners, axis=0).T) + 1e-6).cumsum()
    first_m = along_m[np.searchsorted(owner, link)]
    last_m = along_m[np.searchsorted(owner, link, side="right") - 1]
    wanted_m = first_m + (last_m - first_m) * (offset_m / ways["length_m"].to_numpy()[link]).clip(
        0, 1
    )
    degrees = shapely.get_coordinates(ways.geometry.to_crs(4326))
    return np.column_stack([np.interp(wanted_m, along_m, axis) for axis in degrees.T])


def _points(tracks: pd.DataFrame, ways: gpd.GeoDataFrame) -> pd.DataFrame:
    """The marks of moving cars, with more between them wherever a link bends."""
    length_m, outside = ways["length_m"].to_numpy(), ways["outside"].to_numpy()
    marks = tracks.sort_values(["driver", "time_s"], kind="stable", ignore_index=True)
    link, offset_m, time_s = (marks[name].to_numpy() for name in ("link", "offset_m", "time_s"))
    moving = marks["state"].isin(MOVING).to_numpy() & (link >= 0) & ~outside[link]
    moving &= marks["driver"].eq(marks["driver"].shift(-1)).to_numpy()
    was_moving = np.roll(moving, 1)
    end_m = np.where(np.roll(link, -1) == link, np.roll(offset_m, -1), length_m[link])
    lines = ways.geometry.to_numpy()
    bends = shapely.get_num_points(shapely.simplify(lines, 3.0))[link] > 2
    steps = np.where(bends, np.ceil((end_m - offset_m) / _BEND_STEP_M).clip(1), 1) * moving
    # A drive's last mark also gives the point where it ends.
    counts = steps.astype(int) + (moving & ~np.roll(moving, -1))
    row, rank = spread(counts)
    part = rank / steps[row]
    return pd.DataFrame(
        {
            "drive": (moving & ~was_moving).cumsum()[row],
            "time_s": time_s[row] + part * (np.roll(time_s, -1) - time_s)[row],
            "link": link[row],
            "offset_m": offset_m[row] + part * (end_m - offset_m)[row],
            "seeking": marks["state"].isin(SEEKING).to_numpy()[row],
        }
    )
