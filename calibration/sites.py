"""Sites of observation. A site is one facility, or several faces that were counted together."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from ..network import City
from ..network.io.points import points_or_none
from ..network.supply.spaces import general_spaces
from .matching import ID_REACH_M, NOTHING, by_id, id_keys, match_facilities

LINE_REACH_M = 20.0
_ALONG = 0.6
"""A face lies along a line if this share of it is beside the line."""
_SAME_SIDE_M = 2.0
_OFF_CENTRE = 3.0
"""A line that is this many times nearer to one side of the street stands for that side alone."""


def key_of(faces: Iterable[int]) -> str:
    """A site as text that tables can be grouped by: its rows of the city's facilities."""
    return " ".join(map(str, sorted(faces)))


def faces_of(key: str) -> list[int]:
    return [int(row) for row in key.split()]


def shapes_m(city: City) -> np.ndarray:
    return city.facilities.geometry.to_crs(city.crs).to_numpy()


@dataclass(frozen=True)
class Sites:
    """Some sites, and the means of pooling what is known of their facilities."""

    keys: list[str]
    spaces: sparse.csr_array
    """Sites by facilities: the spaces that the facility gives the site."""

    @classmethod
    def of(cls, keys: Iterable[str], city: City) -> Self:
        keys = list(keys)
        faces = [faces_of(key) for key in keys]
        site = np.repeat(np.arange(len(keys)), [len(rows) for rows in faces])
        facility = np.array([row for rows in faces for row in rows], int)
        capacity = np.maximum(city.facilities["capacity"].to_numpy(float), 1)
        shape = len(keys), len(capacity)
        return cls(keys, sparse.csr_array((capacity[facility], (site, facility)), shape))

    @property
    def capacity(self) -> np.ndarray:
        return self.spaces.sum(axis=1)

    @property
    def covered(self) -> np.ndarray:
        """Whether each of the city's facilities is in some site."""
        return self.spaces.sum(axis=0) > 0

    def pooled(self, by_facility: np.ndarray) -> np.ndarray:
        """Each site's mean over its spaces, leaving out those with NaN. Rows are facilities."""
        known = self.spaces @ (~np.isnan(by_facility)).astype(float)
        return self.spaces @ np.nan_to_num(by_facility) / np.where(known > 0, known, np.nan)

    def centres_m(self, city: City) -> np.ndarray:
        """Each site's x and y, or NaN."""
        centres = shapely.centroid(shapes_m(city))
        centres[shapely.is_empty(centres)] = None
        return self.pooled(np.column_stack([shapely.get_x(centres), shapely.get_y(centres)]))

    def names(self, city: City) -> list[str]:
        """The inventory's id, name or street that just these faces have, or else their ids."""
        table, usable = city.facilities, _usable(city)
        curbs = usable & city.is_curb & _general(city)
        ids, known = table["facility"].to_numpy(), {}
        for column, among in (("street", curbs), ("name", curbs), ("inventory_id", usable)):
            rows = np.flatnonzero(among & (table[column] != "").to_numpy())
            for name, faces in pd.Series(rows).groupby(table[column].to_numpy()[rows]):
                if len(faces) > 1 or column == "inventory_id":
                    known[key_of(faces)] = str(name)
        return [known.get(key) or " + ".join(ids[faces_of(key)]) for key in self.keys]


def _usable(city: City) -> np.ndarray:
    reached = np.isin(np.arange(len(city.facilities)), city.stops.facility)
    return reached & (city.facilities["capacity"].to_numpy() > 0)


def _general(city: City) -> np.ndarray:
    return general_spaces(city).max(axis=1) > 0


def unobserved_sites(city: City, observed: Sites) -> Sites:
    """The other public facilities, with those from one row of an inventory as one site."""
    rows = np.flatnonzero(_general(city) & _usable(city) & ~observed.covered)
    table = city.facilities.iloc[rows]
    whole = table["inventory_id"].where(table["inventory_id"] != "", table["facility"])
    groups = pd.Series(rows).groupby([whole.to_numpy(), city.is_curb[rows]], sort=False)
    return Sites.of((key_of(faces) for _, faces in groups), city)


def match_sites(sites: pd.DataFrame, city: City, single_spaces: bool) -> list[str]:
    """The key of each site, or a blank if it matches nothing that cars can use.

    The id of an inventory's row gives all the facilities made from it. Next come a facility's own
    id or name, the faces along a line, and the facility nearest a point. A site with no position
    may also be the name of several faces, or of a street.
    """
    usable, shapes, points = (
        _usable(city),
        shapes_m(city),
        points_or_none(sites.reindex(columns=["x_m", "y_m"]).to_numpy(float)),
    )
    names = sites["facility"] if "facility" in sites else pd.Series("", sites.index, dtype=str)
    curbs = usable & city.is_curb & _general(city)
    by_row, by_name, by_street = (
        _sharing(names, city.facilities[column], among)
        for column, among in (("inventory_id", usable), ("name", curbs), ("street", curbs))
    )
    named, nearest = by_id(names, city), match_facilities(sites, city, single_spaces)
    lines = sites["shape"].to_numpy() if "shape" in sites else np.full(len(sites), None)
    tree = shapely.STRtree(np.where(curbs, shapes, np.array(None)))

    def faces(at: int) -> list[int]:
        if by_row[at] and not shapely.distance(points[at], shapes[by_row[at]]).min() > ID_REACH_M:
            return by_row[at]
        if lines[at] is not None and (named[at] == NOTHING or named[at] != nearest[at]):
            along = _along(lines[at], tree)
            # The nearest will do only if it is a face that was given as a point.
            is_point = shapely.get_dimensions(shapes[nearest[at]]) == 0
            if along or not (is_point and curbs[nearest[at]]):
                return along
        if nearest[at] != NOTHING:
            return [nearest[at]] if usable[nearest[at]] else []
        return by_name[at] or by_street[at] if points[at] is None else []

    return [key_of(faces(at)) for at in range(len(sites))]


def _sharing(wanted: pd.Series, known: pd.Series, among: np.ndarray) -> list[list[int]]:
    """For each wanted text, the rows that have it."""
    rows = np.flatnonzero(among & (known != "").to_numpy())
    groups = pd.Series(rows).groupby(id_keys(known.iloc[rows]).to_numpy()).agg(list).to_dict()
    return [groups.get(key, []) for key in id_keys(wanted)]


def _beside(line: shapely.LineString, faces: np.ndarray) -> np.ndarray:
    """Of each face, the length that runs beside the line, as a share of the shorter of the two."""
    ends = shapely.line_interpolate_point(faces[:, None], np.linspace(0, 1, 9), normalized=True)
    near = shapely.distance(ends, line) <= LINE_REACH_M
    along_m = np.abs(np.diff(shapely.line_locate_point(line, ends))) * (near[:, 1:] & near[:, :-1])
    return along_m.sum(axis=1) / np.maximum(np.minimum(shapely.length(faces), line.length), 1e-9)


def _along(line: shapely.LineString, tree: shapely.STRtree) -> list[int]:
    """The faces on both sides of a centre line, or on the one side where the line was drawn."""
    rows = tree.query(line, "dwithin", LINE_REACH_M)
    rows = rows[shapely.get_dimensions(tree.geometries[rows]) == 1]
    rows = rows[_beside(line, tree.geometries[rows]) >= _ALONG]
    middles = shapely.line_interpolate_point(tree.geometries[rows], 0.5, normalized=True)
    abreast = shapely.line_interpolate_point(line, shapely.line_locate_point(line, middles))
    away_m = shapely.distance(abreast, tree.geometries[rows])
    return rows[away_m <= _OFF_CENTRE * away_m.min(initial=np.inf) + _SAME_SIDE_M].tolist()
