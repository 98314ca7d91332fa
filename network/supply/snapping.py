"""Attaching drawn parking to the links that serve it."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from ..arrays import Floats, Streets
from ..geometry import (
    Flags,
    Ints,
    Shapes,
    as_lines,
    as_points,
    curb_lines,
    dot,
    headings,
    points_along,
    rightward,
)

CURB_REACH_M = 30.0
"""The farthest that a curb can be from its street's centre line."""
ENTRANCE_REACH_M = 250.0
"""The farthest that a lot or garage can be from a street."""
CROSSWISE_M = 25.0
"""A street at right angles to a curb counts as this much farther from it."""


@dataclass(frozen=True)
class Frontage:
    """The streets along which one can park, enter a lot or visit a place."""

    streets: Streets
    roads: gpd.GeoDataFrame
    left_hand: bool

    @cached_property
    def lines(self) -> Shapes:
        """The centre line of every link."""
        return self.roads.geometry.to_numpy()

    @cached_property
    def links(self) -> Ints:
        """One link of each street."""
        index, opposite = np.arange(len(self.lines)), self.streets.opposite
        return index[self.roads["frontage"].to_numpy() & ((opposite < 0) | (index < opposite))]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.lines[self.links])

    @cached_property
    def _bridges(self) -> Floats:
        """For each link, the shares of its length between which it is on a bridge, or NaN."""
        return self.roads[["bridge_from", "bridge_to"]].to_numpy(float)

    @cached_property
    def _ground(self) -> tuple[shapely.STRtree, Ints]:
        """The parts of the streets that are not on a bridge, and the link of each."""
        raised = ~np.isnan(self._bridges[self.links, 0])
        links, parts = list(self.links[~raised]), list(self.lines[self.links[~raised]])
        for link, line in zip(self.links[raised], self.lines[self.links[raised]], strict=True):
            for start, end in ((0, self._bridges[link, 0]), (self._bridges[link, 1], 1)):
                if end - start > 1e-6:
                    parts.append(substring(line, start, end, normalized=True))
                    links.append(link)
        return (shapely.STRtree(parts), np.array(links)) if parts else (self._tree, self.links)

    def nearest(self, shapes: Shapes, reach_m: float, on_ground: bool = True) -> pd.DataFrame:
        """The `link` and `offset_m` nearest to each shape that has one within reach, by `row`.

        What is `on_ground` cannot be reached from a bridge that passes over it.
        """
        tree, links = self._ground if on_ground else (self._tree, self.links)
        row, hit = tree.query_nearest(shapes, max_distance=reach_m, all_matches=False)
        link = links[hit]
        touch = shapely.get_point(shapely.shortest_line(tree.geometries[hit], shapes[row]), 0)
        share = shapely.line_locate_point(self.lines[link], touch, normalized=True)
        offset_m = np.nan_to_num(share) * self.streets.length_m[link]
        return pd.DataFrame({"row": row, "link": link, "offset_m": offset_m})

    def entrances(self, spots: pd.DataFrame) -> pd.DataFrame:
        """Stops in both directions at each `link` and `offset_m`."""
        length_m = self.streets.length_m[spots["link"]]
        back = spots.assign(
            link=self.streets.opposite[spots["link"]], offset_m=length_m - spots["offset_m"]
        )
        both = pd.concat([spots, back[back["link"] >= 0]], ignore_index=True)
        both = both.drop_duplicates(["row", "link"]).rename(columns={"offset_m": "start_m"})
        return both.assign(end_m=both["start_m"])

    def curbs(
        self,
        shapes: Shapes,
        toward: Floats | None = None,
        reach_m: float = CURB_REACH_M,
        names: Shapes | None = None,
        on_ground: Flags | bool = False,
    ) -> pd.DataFrame:
        """The `link`, `side`, `start_m` and `end_m` of each curb that has a street, by `row`.

        Args:
            shapes: Points, lines or areas beside a street.
            toward: For each, a vector from the centre line to the curb's side, or zeros to judge
                by where it is drawn.
            reach_m: How far away its street may be.
            names: For each, the name of its street, or a blank.
            on_ground: For each, whether it is known not to be on a bridge.
        """
        axes = long_axes(shapes)
        middle = as_points(points_along(axes, 0.5))
        row, hit = self._tree.query(middle, predicate="dwithin", distance=reach_m)
        lines = self.lines[self.links[hit]]
        share = np.nan_to_num(shapely.line_locate_point(lines, middle[row], normalized=True))
        right = rightward(headings(lines, share))
        away = shapely.get_coordinates(middle)[row] - points_along(lines, share)
        cost = np.hypot(*away.T) + CROSSWISE_M * np.abs(dot(right, headings(axes, 0.5, 10)[row]))
        if toward is not None:
            told = np.hypot(*toward[row].T) > 0
            away = np.where(told[:, None], toward[row], away)
            cost += told * CROSSWISE_M * (1 - np.abs(dot(right, toward[row])))
        if names is not None:
            pairs = zip(names[row], self.streets.name[self.links[hit]], strict=True)
            cost -= CROSSWISE_M * np.array([_likeness(*pair) for pair in pairs])
        first, last = self._bridges[self.links[hit]].T
        below = np.broadcast_to(on_ground, len(shapes))[row] & (first <= share) & (share <= last)
        order = np.lexsort((cost, row))
        order = order[~below[order]]
        best = order[np.unique(row[order], return_index=True)[1]]

        row, link = row[best], self.links[hit[best]]
        ends = [
            shapely.line_locate_point(lines[best], shapely.get_point(axes[row], i), normalized=True)
            for i in (0, -1)
        ]
        start_m, end_m = np.sort(np.nan_to_num(ends), axis=0) * self.streets.length_m[link]
        on_right = dot(right[best], away[best]) >= 0
        found = {"row": row, "link": link, "on_right": on_right, "start_m": start_m, "end_m": end_m}
        return self.served(pd.DataFrame(found))

    def served(self, faces: pd.DataFrame) -> pd.DataFrame:
        """Move faces to the direction of travel that passes them, and name their `side` of it.

        Args:
            faces: `link`, `start_m`, `end_m` and `on_right`, which is as seen along that link.
        """
        link, on_right = faces["link"].to_numpy(), faces["on_right"].to_numpy(bool)
        flip = (self.streets.opposite[link] >= 0) & (on_right == self.left_hand)
        length_m = self.streets.length_m[link]
        return faces.drop(columns="on_right").assign(
            link=np.where(flip, self.streets.opposite[link], link),
            side=np.where(on_right != flip, "right", "left"),
            start_m=np.where(flip, length_m - faces["end_m"], faces["start_m"]),
            end_m=np.where(flip, length_m - faces["start_m"], faces["end_m"]),
        )

    def draw(self, faces: pd.DataFrame) -> Shapes:
        """A line beside the street for each `link`, `side`, `start_m` and `end_m`."""
        link = faces["link"].to_numpy(int)
        start, end = faces[["start_m", "end_m"]].to_numpy(float).T / self.streets.length_m[link]
        return curb_lines(self.lines[link], start, end, (faces["side"] == "right").to_numpy())


@lru_cache(maxsize=4096)
def _likeness(name: str, other: str) -> float:
    """The share of one street name's words that start a word of the other, as `Ave` does."""
    words, others = (re.findall(r"\w+", text.casefold()) for text in (name, other))
    return sum(any(o.startswith(word) for o in others) for word in words) / max(len(words), 1)


def long_axes(shapes: Shapes) -> Shapes:
    """A line for each shape: itself, the long axis of an area, or one of no length at a point."""
    axes = np.array(shapes, dtype=object)
    other = np.flatnonzero(shapely.get_type_id(axes) != shapely.GeometryType.LINESTRING)
    if not len(other):
        return axes
    # The hair's breadth makes a rectangle of anything, so that each has five coordinates.
    boxes = shapely.oriented_envelope(shapely.buffer(axes[other], 1e-3, quad_segs=1))
    corners = shapely.get_coordinates(boxes).reshape(-1, 5, 2)
    one, two = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 1]
    half = np.where((np.hypot(*one.T) > np.hypot(*two.T))[:, None], one, two) / 2
    half[np.hypot(*half.T) < 0.01] = 0
    centre = corners[:, :4].mean(axis=1)
    axes[other] = as_lines(np.stack([centre - half, centre + half], axis=1))
    return axes


def single_lines(shapes: Shapes) -> Shapes:
    """Layers store single lines as multi-lines, which have no direction."""
    many = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
    shapes = np.array(shapes, dtype=object)
    merged = shapely.line_merge(shapes[many], directed=True)
    shapes[many] = np.where(shapely.is_empty(merged), shapes[many], merged)
    return shapes
