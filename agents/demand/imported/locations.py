"""From coordinates, zones and place names to the city's places and gates."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ....network import City, InputError
from ....network.core.random import pick, pick_by_row
from ....network.io.headers import describe_columns
from ....network.io.layers import is_layer, read_layer
from ....network.io.points import (
    centres,
    holds_positions,
    points_or_none,
    project,
    refuse_swapped,
    shapes_in,
)
from ....network.io.tables import check_rows, plain_name
from ....network.places import rows_of_places
from ...settings.kinds import AWAY
from ..gates import gate_points
from ..places import place_weights
from ..population import NOWHERE
from .reading import Reader, position_columns

NO_ZONE = -1
_OUTSIDE = ("outside", "external", "ext")
_EXCHANGE = "Exchange them in demand.columns"
_CALLED = {"": "Positions", "home_": "Homes", "origin_": "Origins", "destination_": "Destinations"}
_FAR_MOVE_M = 100.0
_GATES_TRIED = 4
_GATE_DETOUR_M = 200.0
"""A gate that is this much farther than the nearest draws 1/e as much for its size."""


class Locator:
    """Finds where the rows of demand tables are."""

    def __init__(self, city: City, reader: Reader) -> None:
        if not len(city.places):
            raise InputError("The city has no places to go to.")
        self.city, self.reader = city, reader
        self._demand, self._diagnostics = reader.demand, reader.diagnostics
        self._xy = city.places[["x_m", "y_m"]].to_numpy()
        self._tree = KDTree(self._xy)
        nodes = np.column_stack([city.streets.node_x_m, city.streets.node_y_m])
        self._area = shapely.MultiPoint(nodes).convex_hull
        shapely.prepare(self._area)

    def positions(
        self, table: pd.DataFrame, prefix: str = "", on_plane: bool = False
    ) -> pd.DataFrame:
        """Each row's `x_m` and `y_m`, and its `place` or `zone` if it is within the map.

        With `on_plane`, its coordinates are in the map's CRS already.
        """
        found = pd.DataFrame(
            {"x_m": np.nan, "y_m": np.nan, "place": NOWHERE, "zone": NO_ZONE}, table.index
        )
        lon, lat, zone, place = (prefix + name for name in ("lon", "lat", "zone", "place"))
        if zone in table and not self._demand.zones and holds_positions(table[zone]):
            whole, zone = zone, ""
        else:
            whole = prefix + "position"
        if lon in table or lat in table or whole in table:
            if whole in table:
                xy = centres(_shapes(table, whole, self.reader))
            else:
                xy = self.coordinates(table, prefix, on_plane)
            found[["x_m", "y_m"]] = xy
            found["place"] = self._nearest(xy, counted_as=_CALLED[prefix])
        if place in table:
            rows = rows_of_places(self.city, table[place])
            wrong = (rows < 0) & (table[place] != "") & found["x_m"].isna()
            check_rows(table, wrong, place, "is not a place of the city. Give lon and lat instead")
            found.loc[rows >= 0, "place"] = rows[rows >= 0]
            found.loc[rows >= 0, ["x_m", "y_m"]] = self._xy[rows[rows >= 0]]
        if zone in table and (unplaced := found["x_m"].isna() & (table[zone] != "")).any():
            found.loc[unplaced] = self.zone_positions(table[unplaced], zone)
        return found

    def coordinates(self, table: pd.DataFrame, prefix: str, on_plane: bool) -> np.ndarray:
        """The columns `lon` and `lat` in the map's CRS."""
        lon, lat = prefix + "lon", prefix + "lat"
        if on_plane:
            return table[[lon, lat]].to_numpy(float)
        xy = project(table, lon, lat, self._demand.crs, self.city.crs, "demand.crs")
        refuse_swapped(table, lon, lat, self._demand.crs, self.reader.extent, _EXCHANGE)
        return xy

    def zone_positions(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """`positions` for a column of zone names."""
        names = table[column].map({name: zone_key(name) for name in table[column].unique()})
        known = self.zones.index if not names.isin(_OUTSIDE).all() else pd.Index([])
        rows = known.get_indexer(names)
        mend = f"is not a zone of {self._demand.zones}. Add it there, or write outside"
        check_rows(table, (rows < 0) & ~names.isin(_OUTSIDE), column, mend)
        zones = self.zones if len(known) else pd.DataFrame(columns=["x_m", "y_m", "inside"])
        xy = np.vstack([zones[["x_m", "y_m"]].to_numpy(float), [np.nan, np.nan]])[rows]
        inside = np.append(zones["inside"].to_numpy(bool), False)[rows]
        columns = {"place": NOWHERE, "zone": np.where(inside, rows, NO_ZONE)}
        return pd.DataFrame({"x_m": xy[:, 0], "y_m": xy[:, 1], **columns}, table.index)

    def _nearest(self, xy: np.ndarray, counted_as: str = "") -> np.ndarray:
        """The nearest place to each point that is on the map or within reach of it."""
        given = np.isfinite(xy).all(axis=1)
        away_m, place = self._tree.query(xy[given])
        within = (away_m <= self._demand.reach_m) | shapely.contains_xy(self._area, xy[given])
        if counted_as:
            what = f"{counted_as} moved over {_FAR_MOVE_M:g} m to the nearest street"
            self._diagnostics.note_count((within & (away_m > _FAR_MOVE_M)).sum(), what)
        places = np.full(len(xy), NOWHERE)
        places[given] = np.where(within, place, NOWHERE)
        return places

    @cached_property
    def zones(self) -> pd.DataFrame:
        """By name: the centre, the rows of the `places` in it, and whether it has any."""
        if self._demand.zones is None:
            raise InputError("The demand names zones. Give a file of them as demand.zones.")
        names, shapes = _read_zones(self._demand.zones, self.reader)
        middles = centres(shapes)
        near, drawn = self._nearest(middles), shapely.area(shapes) > 0
        place, zone = shapely.STRtree(shapes).query(shapely.points(self._xy), "intersects")
        if len(points := np.flatnonzero(~drawn & (near != NOWHERE))):
            place = np.append(place, np.arange(len(self._xy)))
            zone = np.append(zone, points[KDTree(middles[points]).query(self._xy)[1]])
        members = pd.Series(place).groupby(zone).unique().to_dict()
        on_map = shapely.area(shapely.intersection(shapes, self._area.buffer(self._demand.reach_m)))
        mostly_off = drawn & (on_map < shapely.area(shapes) / 2)
        for row in np.flatnonzero((near != NOWHERE) & ~mostly_off):
            members.setdefault(row, near[[row]])
        inside = np.isin(np.arange(len(names)), list(members))
        if (spilling := inside & mostly_off).any():
            self._diagnostics.warnings.append(
                f"{spilling.sum():,} zones, such as {names[spilling].iloc[0]!r}, lie mostly beyond "
                "the map, and all their trips were put within it. Split them at the map's edge."
            )
        columns = {"inside": inside, "places": [members.get(row) for row in range(len(names))]}
        table = pd.DataFrame({"x_m": middles[:, 0], "y_m": middles[:, 1], **columns})
        return table.set_axis(pd.Index(names.map(zone_key)))

    def places(self, stops: pd.DataFrame, draw: np.ndarray) -> np.ndarray:
        """Each stop's place. Within a zone it is drawn by the land use that suits the purpose."""
        places = stops["place"].to_numpy().copy()
        zoned = stops[["purpose", "zone"]].reset_index(drop=True).query("zone >= 0")
        for purpose, part in zoned.query(f"purpose != {AWAY}").groupby("purpose"):
            pull = place_weights(self.city, self._demand, purpose) + 1e-12
            for zone, rows in part.groupby("zone").groups.items():
                members = self.zones["places"].iloc[zone]
                places[rows] = members[pick(pull[members], draw[rows])]
        return places

    def crosses(self, origin_xy: np.ndarray, destination_xy: np.ndarray) -> np.ndarray:
        """Whether the straight line passes over the map. One with an unknown end does."""
        ends = np.stack([origin_xy, destination_xy], axis=1)
        known = np.isfinite(ends).all(axis=(1, 2))
        crosses = np.ones(len(ends), bool)
        crosses[known] = shapely.intersects(self._area, shapely.linestrings(ends[known]))
        return crosses

    def touches(self, origin_xy: np.ndarray, destination_xy: np.ndarray) -> np.ndarray:
        """Whether each trip begins or ends on the map, or passes over it."""
        inside = (self._nearest(origin_xy) != NOWHERE) | (self._nearest(destination_xy) != NOWHERE)
        return inside | self.crosses(origin_xy, destination_xy)

    def gates(
        self, xy: np.ndarray, draw: np.ndarray, *, leaving: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """A gate's link on the side of each point, and the straight distance to it."""
        streets, points = self.city.streets, gate_points(self.city.streets)[leaving]
        links = streets.exit_link if leaving else streets.entry_link
        weights = streets.exit_weight if leaving else streets.entry_weight
        away_m, near = KDTree(points).query(xy, list(range(1, min(_GATES_TRIED, len(links)) + 1)))
        pull = weights[near] * np.exp((away_m[:, :1] - away_m) / _GATE_DETOUR_M)
        at = np.arange(len(xy)), pick_by_row(pull, draw)
        return links[near[at]], away_m[at]


def zone_key(name: str) -> str:
    """A zone's name, whatever its case and whether a spreadsheet took it for a number."""
    name = name.strip().casefold().removesuffix(".0")
    return str(int(name)) if name.isdecimal() and len(name) < 40 else name


def _read_zones(path: Path, reader: Reader) -> tuple[pd.Series, np.ndarray]:
    demand, crs, names = reader.demand, reader.extent.crs, {"zone": ["id", "name", "taz_id", "no"]}
    if is_layer(path):
        layer = read_layer(path, demand.crs)
        source = pd.DataFrame(layer.drop(columns=layer.geometry.name))
        table = reader.table(source, {"zone": "text"}, ["zone"], names, str(path))
        shapes = layer.geometry.to_crs(crs).make_valid().to_numpy()
    else:
        columns = position_columns("")
        del columns["place"]
        table = reader.table(path, columns, ["zone"], names)
        need_position(path, table.drop(columns="zone"), "", "position")
        if "position" in table:
            shapes = shapely.make_valid(_shapes(table, "position", reader))
        else:
            shapes = points_or_none(project(table, "lon", "lat", demand.crs, crs, "demand.crs"))
            refuse_swapped(table, "lon", "lat", demand.crs, reader.extent, _EXCHANGE)
    blank = pd.Series(shapely.is_missing(shapes) | shapely.is_empty(shapes), table.index)
    check_rows(table, blank, "zone", "has no position")
    keys = table["zone"].map(zone_key)
    check_rows(table, keys.duplicated() | (keys.map(plain_name) == ""), "zone", "must be unique")
    return table["zone"], shapes


def _shapes(table: pd.DataFrame, column: str, reader: Reader) -> np.ndarray:
    shapes, notes = shapes_in(table, column, reader.demand.crs, reader.extent, "demand.crs")
    reader.diagnostics.notes += notes
    return shapes


def need_position(path: Path, table: pd.DataFrame, prefix: str, other: str = "zone") -> None:
    """Refuse a table that does not say where its rows are."""
    if not any(column in table for column in position_columns(prefix)):
        raise InputError(
            f"{path} gives no positions. It needs the columns {prefix}lon and {prefix}lat, or "
            f'{prefix}{other}; name yours as in demand.columns = {{{prefix}lon = "X_COORD"}}. '
            + describe_columns(table.attrs["columns"])
        )
