"""Where a bus can drive: the cars' links and the map's other ways, cut where they meet."""

from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from ..arrays import Floats
from ..geometry import Flags, Ints, Shape, as_lines, as_points, dot, headings, points_along
from ..supply.snapping import Frontage
from .routing import Router
from .tables import BusMap

MARGIN_M = 45.0
"""The map reaches this far beyond its outermost streets."""
WRONG_WAY_M = 250.0
"""The longest one-way link that a drawn line may be followed against."""
CLASS_FACTORS = np.array([2.5, 1.7, 1.3, 1.15, 1.1, 1.1])
"""What a metre counts for, by road class, when only a line's stops are known. It counts for 1 where
the map has a route."""
UNLIKELY_FACTOR = 4.0
"""The same, on a service road or a closed street of which nothing says that buses use it."""


class BusGraph:
    """Directed edges. Each is a stretch of a `link`, where numbers from `link_count` on are the
    rows of `ways`. `from_m` and `to_m` are in the link's metres, and `length_m` is drawn."""

    def __init__(self, frontage: Frontage, bus_map: BusMap) -> None:
        self.streets, self.roads, self.bus_map = frontage.streets, frontage.roads, bus_map
        self.left_hand, self.link_count = frontage.left_hand, len(frontage.roads)
        real = np.flatnonzero(~self.streets.outside & (self.roads["copy_of"].to_numpy() < 0))
        self.ways = _with_wrong_ways(frontage, real, bus_map)
        ways = self.ways["geometry"].to_numpy()
        parts, owner = _cut(self.roads.geometry.to_numpy()[real], _ends(ways).ravel())
        self.lines = np.append(parts, ways)
        self.link = np.append(real[owner], self.link_count + np.arange(len(ways)))
        self.is_way = self.link >= self.link_count
        self.is_wrong_way = self.link >= self.link_count + len(bus_map.ways)
        self.length_m = shapely.length(self.lines)

        drawn = pd.Series(self.length_m + 1e-9).groupby(self.link)
        whole_m = np.append(self.streets.length_m, shapely.length(ways))[self.link]
        self.is_first = np.diff(self.link, prepend=-1) != 0
        self.is_last = np.diff(self.link, append=-1) != 0
        share = (drawn.cumsum() / drawn.transform("sum")).to_numpy()
        self.to_m = np.where(self.is_last, 1.0, share) * whole_m
        self.from_m = np.where(self.is_first, 0.0, np.roll(self.to_m, 1))
        self.tail, self.head = self._nodes()
        self.tree = shapely.STRtree(self.lines[~self.is_wrong_way])

    def _nodes(self) -> tuple[Ints, Ints]:
        """Edges meet where their ends are at one spot."""
        ends = _ends(self.lines)
        spots = _spots(np.column_stack([self.streets.node_x_m, self.streets.node_y_m]))
        for side, is_end, node in (
            (0, self.is_first, self.streets.tail),
            (1, self.is_last, self.streets.head),
        ):
            at_node = is_end & ~self.is_way
            ends[at_node, side] = spots[node[self.link[at_node]]]
        tail, head = np.unique(ends, return_inverse=True)[1].reshape(-1, 2).T
        return tail, head

    def by_edge(self, of_links: np.ndarray, of_ways: np.ndarray | float) -> np.ndarray:
        """Each edge's value, from those of the links and those of the ways."""
        return np.append(of_links, np.broadcast_to(of_ways, len(self.ways)))[self.link]

    @cached_property
    def area(self) -> Shape:
        """The ground that the map covers."""
        lines = self.lines[~self.is_wrong_way & (self.length_m > 0)]
        xy = shapely.get_coordinates(shapely.segmentize(lines, 50.0))
        thinned = xy[np.unique(_spots(np.round(xy / 20)), return_index=True)[1]]
        area = shapely.concave_hull(shapely.MultiPoint(thinned), 0.15).buffer(MARGIN_M)
        shapely.prepare(area)
        return area

    def covers(self, xy: Floats) -> Flags:
        """Which points are on the map."""
        return shapely.intersects_xy(self.area, xy[:, 0], xy[:, 1])

    @cached_property
    def gates(self) -> tuple[Ints, Ints]:
        """The edges by which a bus can come onto the map, and those by which it can leave."""
        streets = self.streets
        starts = np.append(streets.tail[streets.entry_link], streets.head[streets.outside])
        ends = np.append(streets.head[streets.exit_link], streets.tail[streets.outside])
        entries = self.is_first & np.isin(self.by_edge(streets.tail, -1), starts)
        exits = self.is_last & np.isin(self.by_edge(streets.head, -1), ends)
        return (
            np.flatnonzero(entries | self._runs_out("target", 0.0)),
            np.flatnonzero(exits | self._runs_out("source", 1.0)),
        )

    def _runs_out(self, role: str, end: float) -> Flags:
        """The buses' own ways that just begin, or just end, at the edge of the map."""
        loose = self.is_way & ~self._unlikely
        loose[self._turns[role][~self._turns["u_turn"] & ~self._turns["wrong_way"]]] = False
        tips = as_points(points_along(self.lines[loose], end))
        loose[loose] = shapely.dwithin(self.area.boundary, tips, 2 * MARGIN_M)
        return loose

    @cached_property
    def _unlikely(self) -> Flags:
        for_buses = self.ways["for_buses"].to_numpy(bool)
        return ~self.by_edge(np.ones(self.link_count, dtype=bool), for_buses)

    @cached_property
    def along_shapes(self) -> Router:
        """For the short hops between points of a drawn line, which itself says where buses turn."""
        turns = self._turns
        turn_m = 150 * turns["u_turn"] + 30 * turns["sharp"] + 30 * turns["barrier"]
        factor = np.select([self.is_wrong_way, self._unlikely], [3.0, 1.3], 1.0)
        return self._router(factor, turn_m + 150 * turns["wrong_way"], reach_m=1500.0)

    @cached_property
    def between_stops(self) -> Router:
        """For guessing the way from stop to stop."""
        factor = self.by_edge(CLASS_FACTORS[self.streets.road_class], 1.1)
        factor[self._unlikely] = UNLIKELY_FACTOR
        middles = as_points(points_along(self.lines, 0.5))
        routes = self.bus_map.routes.geometry.to_numpy()
        factor[shapely.STRtree(middles).query(routes, "dwithin", 0.2)[1]] = 1.0
        turns = self._turns
        turn_m = (
            25 * turns["corner"]
            + 150 * turns["sharp"]
            + 600 * turns["u_turn"]
            + 200 * turns["banned"]
            + 400 * turns["barrier"]
        )
        return self._router(factor, turn_m + 1e9 * turns["wrong_way"], reach_m=12_000.0)

    def _router(self, factor: Floats, turn_m: pd.Series, reach_m: float) -> Router:
        source, target = (self._turns[end].to_numpy() for end in ("source", "target"))
        return Router(self.length_m, factor, source, target, turn_m.to_numpy(float), reach_m)

    @cached_property
    def _turns(self) -> pd.DataFrame:
        """Each pair of edges that meet, and what speaks against driving it."""
        streets, edge = self.streets, np.arange(len(self.link))
        turns = pd.DataFrame({"source": edge, "node": self.head}).merge(
            pd.DataFrame({"target": edge, "node": self.tail})
        )
        one, two = turns["source"].to_numpy(), turns["target"].to_numpy()
        cosine = dot(headings(self.lines, 1.0, 8.0)[one], headings(self.lines, 0.0, 8.0)[two])
        exact = dot(headings(self.lines, 1.0, 0.1)[one], headings(self.lines, 0.0, 0.1)[two])
        junction = self.is_last[one] & self.is_first[two] & ~self.is_way[one] & ~self.is_way[two]
        barrier = self.by_edge(streets.head, -1)[one] != self.by_edge(streets.tail, -1)[two]
        copy_of = self.roads["copy_of"].to_numpy()
        original = np.where(copy_of < 0, np.arange(self.link_count), copy_of).astype(np.int64)
        allowed = np.repeat(original, np.diff(streets.turn_start)) << 32
        allowed += original[streets.turn_link]
        return turns.assign(
            corner=cosine < 0.6,
            sharp=cosine < -0.7,
            u_turn=exact < -0.9999,
            wrong_way=self.is_wrong_way[one] | self.is_wrong_way[two],
            barrier=junction & barrier,
            banned=junction & ~np.isin((self.link[one] << 32) + self.link[two], allowed),
        )


def _with_wrong_ways(frontage: Frontage, real: Ints, bus_map: BusMap) -> pd.DataFrame:
    """The map's ways, and then each short one-way link in reverse.

    A map often lacks the tag that lets buses go against the traffic. Where a drawn line does so
    and any way round is far longer, the line is likelier to be right.
    """
    streets = frontage.streets
    links = real[(streets.opposite[real] < 0) & (streets.length_m[real] <= WRONG_WAY_M)]
    links = links[streets.road_class[links] < 5]
    backwards = {
        "name": streets.name[links],
        "speed_mps": streets.speed_mps[links],
        "for_buses": np.zeros(len(links), dtype=bool),
        "off_street": np.zeros(len(links), dtype=bool),
        "geometry": shapely.reverse(frontage.roads.geometry.to_numpy()[links]),
    }
    return pd.DataFrame(
        {name: np.append(bus_map.ways[name].to_numpy(), more) for name, more in backwards.items()}
    )


def _spots(xy: Floats) -> np.ndarray:
    """Points as single values that can be compared, to the millimetre."""
    return np.round(xy[:, 0], 3) + 1j * np.round(xy[:, 1], 3)


def _ends(lines: np.ndarray) -> np.ndarray:
    ends = (shapely.get_coordinates(shapely.get_point(lines, at)) for at in (0, -1))
    return np.column_stack([_spots(xy) for xy in ends])


def _cut(lines: np.ndarray, spots: np.ndarray) -> tuple[np.ndarray, Ints]:
    """The lines cut at their vertices on these spots, and the line that each part is from."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    first, last = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    cut = np.isin(_spots(xy), spots) & ~first & ~last
    vertex = np.repeat(np.arange(len(xy)), 1 + cut)
    starts = first[vertex] | (np.diff(vertex, prepend=-1) == 0)
    return as_lines(xy[vertex], np.cumsum(starts) - 1), line[vertex[starts]]
