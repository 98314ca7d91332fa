"""The roads that have no addresses: expressways, slip roads and bridges."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..geometry import Flags
from .blocks import Layout
from .extract import Tags
from .roadtags import Road
from .streetmap import StreetMap

TRUNK_KMH = 80
DIVIDED_TRUNK_KMH = 70
DIVIDED_KMH = 85
"""From these speed limits on, a road is an expressway. Town streets reach 50 mph, or 80.5 km/h."""
SEPARATED_M = 500.0
"""A trunk road with ramps or bridges is grade separated if no street meets it for this far."""


def on_ordinary_streets(places: pd.DataFrame, streets: StreetMap) -> Flags:
    """Which points, by their `link` and `offset_m`, could be the address of a building."""
    layout, network = streets.layout, streets.frontage.streets
    block_of = np.full(len(network.opposite), -1)
    block_of[streets.along[streets.along >= 0]] = np.flatnonzero(streets.along >= 0)
    link, offset_m = places["link"].to_numpy(), places["offset_m"].to_numpy()
    back = block_of[link] < 0
    blocks = block_of[np.where(back, network.opposite[link], link)]
    at_m = np.where(back, network.length_m[link] - offset_m, offset_m)
    closed = [_has_no_addresses(r, w.tags) for r, w in zip(layout.roads, layout.ways, strict=True)]
    ordinary = ~_grade_separated(layout)[blocks]
    for row, block in enumerate(layout.blocks[index] for index in blocks):
        piece = next((p for p in block.pieces if at_m[row] <= p.end_m), block.pieces[-1])
        ordinary[row] &= not (closed[piece.way] or _is_slip(layout.road(block)))
    return ordinary


def _is_slip(road: Road) -> bool:
    return road.highway.endswith("_link")


def _has_no_addresses(road: Road, tags: Tags) -> bool:
    divided = not all(road.open) and not road.roundabout
    if road.highway == "trunk":
        fast = max(road.speed_kmh) >= (DIVIDED_TRUNK_KMH if divided else TRUNK_KMH)
        walks = {v not in ("no", "none") for k, v in tags.items() if k.startswith("sidewalk")}
        # Pedestrians are also kept off a street whose sidewalks are drawn on their own.
        fast |= True not in walks and (tags.get("foot") == "no" or (divided and False in walks))
    else:
        fast = divided and max(road.speed_kmh) >= DIVIDED_KMH
    return fast or road.level != 0 or _is_slip(road)


def _grade_separated(layout: Layout) -> Flags:
    """Which blocks are on a stretch of trunk road that cars join only by ramps."""
    count = len(layout.blocks)
    trunk = np.array([layout.road(block).highway == "trunk" for block in layout.blocks])
    tells = np.array([any(layout.roads[p.way].level for p in b.pieces) for b in layout.blocks])
    at_grade, joins = np.zeros(count, bool), [(0, 0)]
    for node, meeting in layout.meeting.items():
        if not (own := [index for index in meeting if trunk[index]]):
            continue
        # A short ramp is often one block with the street that it leads to.
        blocks = [layout.blocks[index] for index in meeting]
        ends = [layout.roads[b.pieces[0 if b.nodes[0] == node else -1].way] for b in blocks]
        ramps = [_is_slip(road) or road.highway == "motorway" for road in ends]
        through = [road.highway == "trunk" and not road.roundabout for road in ends]
        if node in layout.signals or sum(ramps) + sum(through) < len(ends):
            at_grade[own] = True
        else:
            joins += [(own[0], index) for index in own[1:]]
            tells[own] |= any(ramps)
    graph = csr_array((np.ones(len(joins)), tuple(np.transpose(joins))), shape=(count, count))
    stretch = connected_components(graph, directed=False)[1]
    length_m = np.bincount(stretch, [block.length_m for block in layout.blocks])
    apart = (length_m >= SEPARATED_M) | (np.bincount(stretch, at_grade) == 0)
    return trunk & (apart & (np.bincount(stretch, tells) > 0))[stretch]
