"""Divided roads, and which side of the road traffic keeps to."""

import numpy as np
import shapely

from ..geometry import Ints, as_points, dot, headings, points_along, rightward
from .blocks import Layout
from .extract import Extract

MEDIAN_M = 40.0
"""The two halves of a divided road are at most this far apart."""
CLEAR_LEAD = 3
"""Votes by which the streets must favour a side to overrule the map's place in the world."""

# Rough outlines, in longitude and latitude, of where traffic keeps left.
_KEEP_LEFT = {
    "British Isles": "-11 51,-7 49.6,-2.6 49.1,-2 49.1,-2.1 50,1.2 50.8,2.2 52,0 61,-9 59",
    "Malta": "14.1 35.7,14.7 35.7,14.7 36.2,14.1 36.2",
    "Cyprus": "32 34.4,34.8 34.4,34.8 35.8,32 35.8",
    "Japan": "122.8 24,131 24,147 43,142 45.7,139 43,129.3 34.5,128 32",
    "Hong Kong": "113.83 22.15,114.45 22.15,114.45 22.5,113.83 22.5",
    "Macau": "113.53 22.1,113.6 22.1,113.6 22.215,113.53 22.215",
    "South Asia": "61.7 25,72 5,83 5,92.3 20.5,96.5 28,88 28,79 32,76 36,71.4 35,69 31.5,63 29",
    "Thailand": "98 7,103 7,102.4 13.9,105.6 14.5,104.6 17.5,100.4 17.6,100 20.4,98 19.6,99.1 13",
    "Malay world": "94 6,105 -11,156 -12,156 -1,127 4,119 4.5,117 7.4,98 7.2",
    "Oceania": "112 -11,153 -10,160 -30,180 -30,180 -48,112 -48",
    "Fiji": "176.5 -19.5,180 -19.5,180 -16,176.5 -16",
    "Southern and East Africa": "11.7 -17.4,17 -36,34 -36,42 -2,41 4,31 3.7,29.7 -1.2,30.9 -1.2,"
    "30.8 -3.3,29.4 -4.6,30.4 -8.3,28.6 -9,28.5 -12.3,22 -13,22 -17.6",
    "Mauritius": "57.2 -20.6,57.9 -20.6,57.9 -19.9,57.2 -19.9",
    "Jamaica": "-78.5 17.6,-76.1 17.6,-76.1 18.6,-78.5 18.6",
    "Bahamas": "-79.2 23.8,-75 23.8,-75 27.2,-79.2 27.2",
    "Trinidad to Saint Lucia": "-61.9 10,-59.3 10,-59.3 14.2,-61.9 14.2",
    "Guyana and Suriname": "-59.8 2,-54.2 2,-54.2 8,-59.8 8",
}


def median_sides(layout: Layout) -> Ints:
    """For each block, 1 if the other half of its road is on its right, -1 on its left, else 0."""
    roads = [layout.road(block) for block in layout.blocks]
    oneway = np.flatnonzero([r.name and not (all(r.open) or r.roundabout) for r in roads])
    names, lines = np.array([roads[i].name for i in oneway]), layout.lines[oneway]
    middle = points_along(lines, 0.5)
    one, other = shapely.STRtree(lines).query(as_points(middle), "dwithin", MEDIAN_M)
    same = (names[one] == names[other]) & (one != other)
    one, other = one[same], other[same]
    share = shapely.line_locate_point(lines[other], as_points(middle[one]), normalized=True)
    share, heading = np.nan_to_num(share), headings(lines[one], 0.5)
    across_m = dot(rightward(heading), points_along(lines[other], share) - middle[one])
    facing = (dot(heading, headings(lines[other], share)) < -0.9) & (np.abs(across_m) > 2)
    sides = np.zeros(len(roads), dtype=np.int64)
    sides[oneway[one[facing]]] = np.sign(across_m[facing])
    return sides


def keeps_left(extract: Extract, layout: Layout, medians: Ints) -> tuple[bool, str]:
    """Whether traffic keeps left, and the evidence."""
    votes = np.append(medians[medians != 0], _roundabout_turns(extract, layout))
    if abs(votes.sum()) >= max(CLEAR_LEAD, len(votes) / 2):
        return bool(votes.sum() > 0), "its divided roads and roundabouts"
    stated = [
        way.tags["driving_side"] == "left" for way in layout.ways if "driving_side" in way.tags
    ]
    if len(stated) > len(layout.ways) / 2:
        return bool(np.mean(stated) > 0.5), "its tags"
    return lies_where_left(extract), "where it is in the world"


def lies_where_left(extract: Extract) -> bool:
    """Whether the map is of a country that keeps left."""
    centre = shapely.Point(np.median(extract.lonlat, axis=0))
    outlines = ([point.split() for point in text.split(",")] for text in _KEEP_LEFT.values())
    return any(shapely.Polygon(np.array(ring, float)).contains(centre) for ring in outlines)


def _roundabout_turns(extract: Extract, layout: Layout) -> list[int]:
    """For each arc of a roundabout, 1 if it bends to the right and -1 if to the left."""
    turns = []
    for block in layout.blocks:
        if layout.road(block).roundabout and len(block.nodes) > 2:
            steps = np.diff(extract.xy[block.nodes], axis=0)
            turns.append(int(np.sign(dot(rightward(steps[:-1]), steps[1:]).sum())))
    return turns
