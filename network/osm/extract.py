"""The part of a map that matters here, whatever file it came from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..geometry import LONLAT, Flags, Ints, Shape, Shapes, utm_zone

Tags = dict[str, str]


class Way(NamedTuple):
    """A street or path."""

    id: int
    nodes: list[int]
    """Node ids, some of which the map may lack."""
    tags: Tags


class Feature(NamedTuple):
    """Parking, a building, a shop or the like."""

    type: str
    """`node`, `way` or `relation`."""
    id: int
    tags: Tags
    shape: Shape


class Cover(NamedTuple):
    """Water, a park or a stretch of coast."""

    kind: str
    outline: Shape
    """The lines of its edge, as far as the map has their nodes."""


class Relation(NamedTuple):
    """A turn restriction, a multipolygon, a parking site or a route."""

    id: int
    members: list[tuple[str, int, str]]
    """Type (`n`, `w` or `r`), id and role."""
    tags: Tags

    def ids(self, type: str, role: str) -> list[int]:
        """The members of one type in one role."""
        return [member[1] for member in self.members if member[::2] == (type, role)]


@dataclass
class Extract:
    """A map, in longitude and latitude."""

    node_id: Ints
    """Sorted."""
    lonlat: Floats
    node_tags: dict[int, Tags]
    ways: list[Way]
    features: list[Feature] = field(default_factory=list)
    restrictions: list[Relation] = field(default_factory=list)
    sites: list[Relation] = field(default_factory=list)
    area: Shape | None = None
    """Where the map is complete, if that is known."""
    cut: set[int] = field(default_factory=set)
    """Nodes that are known to have more streets than the map shows."""
    routes: list[Relation] = field(default_factory=list)
    """Of public transport. The map may lack any of their members."""
    route_ways: dict[int, Way] = field(default_factory=dict)
    """Their streets, tracks and platforms."""
    stop_tags: dict[int, Tags] = field(default_factory=dict)
    """The nodes where public transport stops."""
    covers: list[Cover] = field(default_factory=list)

    def rows(self, ids: ArrayLike) -> Ints:
        """The row of each node, or -1 if the map lacks it."""
        wanted = np.asarray(ids, dtype=np.int64)
        row = np.searchsorted(self.node_id, wanted).clip(max=len(self.node_id) - 1)
        return np.where(self.node_id[row] == wanted, row, -1)

    @cached_property
    def crs(self) -> str:
        """The metric CRS that suits the map."""
        return utm_zone(*np.median(self.lonlat, axis=0))

    @cached_property
    def inside(self) -> Flags:
        """Which nodes are in `area`. A spare last entry is False, for the row -1."""
        if self.area is None:
            return np.append(np.ones(len(self.node_id), dtype=bool), False)
        return np.append(shapely.intersects_xy(self.area, *self.lonlat.T), False)

    @cached_property
    def xy(self) -> Floats:
        """Each node's position in `crs`."""
        return self._to_metres(self.lonlat)

    def projected(self, shapes: Shapes) -> Shapes:
        """Shapes moved from longitude and latitude to `crs`."""
        return shapely.transform(shapes, self._to_metres)

    def _to_metres(self, lonlat: Floats) -> Floats:
        transformer = pyproj.Transformer.from_crs(LONLAT, self.crs, always_xy=True)
        return np.column_stack(transformer.transform(*lonlat.T))

    def segments(self, ways: list[Way]) -> tuple[Ints, Ints, Ints]:
        """Each step along the ways: the way's index, and the rows (or -1) of its two nodes."""
        ids = np.array([node for way in ways for node in way.nodes], dtype=np.int64)
        way = np.repeat(np.arange(len(ways)), [len(way.nodes) for way in ways])
        step = np.flatnonzero((way[:-1] == way[1:]) & (ids[:-1] != ids[1:]))
        rows = self.rows(ids)
        return way[step], rows[step], rows[step + 1]

    def on_map(self, first: Ints, second: Ints) -> Flags:
        """Which steps between node rows have both their nodes, and one of them in `area`."""
        return (first >= 0) & (second >= 0) & (self.inside[first] | self.inside[second])

    def distance_m(self, first: Ints, second: Ints) -> Floats:
        """The straight line between pairs of node rows."""
        return np.hypot(*(self.xy[first] - self.xy[second]).T)
