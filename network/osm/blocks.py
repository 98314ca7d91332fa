"""Cutting and joining a map's ways into blocks, each running from one junction to the next."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats
from ..diagnostics import Diagnostics
from ..errors import InputError
from ..geometry import Flags, Ints, as_lines
from .extract import Extract, Relation, Way
from .reading import CUT_IT_DOWN
from .roadtags import Road, RoadReader

MAX_STREET_KM = 3000
SIGNAL_REACH_M = 40.0
"""A signal this near a junction is its stop line."""
CROSSING_REACH_M = 20.0
"""A signalled pedestrian crossing this near a junction shows that the junction has signals."""


class Piece(NamedTuple):
    """The part of a block that lies on one way."""

    way: int
    """Index of `Layout.ways`."""
    against: bool
    """Whether the block runs against the order of the way's nodes."""
    start_m: float
    end_m: float


@dataclass
class Block:
    """A street between junctions. A one-way block runs the way that its traffic does."""

    nodes: list[int]
    """Rows of the extract's nodes."""
    at_m: Floats
    """How far along each node is."""
    pieces: list[Piece]

    @property
    def length_m(self) -> float:
        return float(self.at_m[-1])

    @cached_property
    def main(self) -> Piece:
        """The longest piece, which gives the block its name and class."""
        return max(self.pieces, key=lambda piece: piece.end_m - piece.start_m)


@dataclass
class Layout:
    """The drivable streets of a map. Nodes are rows of the extract's nodes."""

    ways: list[Way]
    roads: list[Road]
    blocks: list[Block]
    lines: np.ndarray
    """Each block's centre line."""
    signals: set[int]
    cut: set[int]
    """Where a street goes on beyond the map."""
    barriers: set[int]
    way_length_m: dict[int, float]
    """By OSM id, counting what lies outside the chosen area too."""

    def road(self, block: Block) -> Road:
        """The road that most of a block is on."""
        return self.roads[block.main.way]

    @cached_property
    def meeting(self) -> dict[int, list[int]]:
        """The blocks that end at each junction."""
        blocks = defaultdict(list)
        for index, block in enumerate(self.blocks):
            blocks[block.nodes[0]].append(index)
            blocks[block.nodes[-1]].append(index)
        return dict(blocks)


def lay_out(extract: Extract, reader: RoadReader) -> Layout:
    """The largest connected set of streets in the extract's area, as blocks."""
    diagnostics = reader.diagnostics
    read = [(way, road) for way in extract.ways if (road := reader.road(way.tags))]
    ways, roads = [way for way, _ in read], [road for _, road in read]
    way, first, second = extract.segments(ways)
    whole = (first >= 0) & (second >= 0)
    length_m = extract.distance_m(first, second) * whole
    inside, keep = extract.inside, extract.on_map(first, second)
    _check_size(length_m[keep].sum() / 1000)

    ends = np.append(first, second)
    cut = ends[(np.tile(~keep, 2) | ~inside[ends]) & (ends >= 0)]
    last = np.maximum(first, second)
    clipped = np.intersect1d(way[~whole & (last >= 0) & inside[last]], way[keep])
    diagnostics.note_count(
        len(clipped), "Streets that name nodes missing from the map, of which the rest was kept"
    )
    way_length_m: dict[int, float] = defaultdict(float)
    for row, total_m in enumerate(np.bincount(way, length_m, len(ways))):
        way_length_m[ways[row].id] += total_m

    keep[keep] = _main_part(first[keep], second[keep], length_m[keep], diagnostics)
    tagged = dict(
        zip(extract.rows(list(extract.node_tags)).tolist(), extract.node_tags.values(), strict=True)
    )
    on_streets = {*first[keep].tolist(), *second[keep].tolist()}
    barriers = {n for n, tags in tagged.items() if n in on_streets and reader.blocks_cars(tags)}
    cuts = {*cut.tolist(), *extract.rows(list(extract.cut)).tolist()}
    vias = extract.rows(_via_nodes(extract.restrictions, ways))

    joiner = _Joiner(roads, way[keep], first[keep], second[keep], length_m[keep])
    stops = cuts | barriers | set(vias.tolist())
    signals = _signals(list(joiner.blocks(set())), joiner, tagged)
    # A loop is halved, so that no link ends where it starts.
    loops = (b.nodes for b in joiner.blocks(stops | signals) if b.nodes[0] == b.nodes[-1])
    halves = {node for nodes in loops for node in (nodes[0], nodes[len(nodes) // 2])}
    blocks = list(joiner.blocks(stops | signals | halves))
    lines = as_lines(
        extract.xy[[node for block in blocks for node in block.nodes]],
        indices=np.repeat(np.arange(len(blocks)), [len(block.nodes) for block in blocks]),
    )
    return Layout(ways, roads, blocks, lines, signals, cuts, barriers, dict(way_length_m))


def _via_nodes(restrictions: list[Relation], ways: list[Way]) -> list[int]:
    """Where each restriction leaves its `from` way, and where it enters its `to` way."""
    by_id = {way.id: way.nodes for way in ways}
    nodes = []
    for turn in restrictions:
        ends, middle = (
            {node for role in roles for way in turn.ids("w", role) for node in by_id.get(way, ())}
            for roles in (("from", "to"), ("via",))
        )
        nodes += [*turn.ids("n", "via"), *(ends & middle)]
    return nodes


def _check_size(street_km: float) -> None:
    if not street_km:
        raise InputError(
            "there are no streets that cars may use. Check the area, and that the export "
            "includes ways tagged `highway` with their nodes."
        )
    if street_km > MAX_STREET_KM:
        raise InputError(
            f"there are {street_km:,.0f} km of street, and the limit is {MAX_STREET_KM:,}. "
            + CUT_IT_DOWN
        )


def _main_part(first: Ints, second: Ints, length_m: Floats, diagnostics: Diagnostics) -> Flags:
    size = max(first.max(), second.max()) + 1
    graph = csr_array((np.ones(len(first)), (first, second)), shape=(size, size))
    part = connected_components(graph, directed=False)[1][first]
    main = part == np.bincount(part, length_m).argmax()
    if (apart_km := length_m[~main].sum() / 1000) >= 0.05:
        diagnostics.notes.append(
            f"Left out {apart_km:.1f} km of street that does not join the rest."
        )
    return main


class _Joiner:
    """Follows segments between junctions. A step is a segment and whether it is reversed."""

    def __init__(
        self, roads: list[Road], way: Ints, first: Ints, second: Ints, length_m: Floats
    ) -> None:
        self.roads, self.way, self.length_m = roads, way.tolist(), length_m
        self.ends = list(zip(first.tolist(), second.tolist(), strict=True))
        self.leaving: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for segment, (start, end) in enumerate(self.ends):
            self.leaving[start].append((segment, False))
            self.leaving[end].append((segment, True))
        self.junctions = {node for node in self.leaving if not self._runs_through(node)}

    def _runs_through(self, node: int) -> bool:
        if len(self.leaving[node]) != 2:
            return False
        (one, one_back), (two, two_back) = self.leaving[node]
        a, b = self.roads[self.way[one]], self.roads[self.way[two]]
        same_flow = (a.open[one_back], a.open[not one_back]) == (
            b.open[not two_back],
            b.open[two_back],
        )
        return same_flow and (a.frontage, a.roundabout) == (b.frontage, b.roundabout)

    def blocks(self, more_ends: set[int]) -> Iterator[Block]:
        ends = self.junctions | (more_ends & self.leaving.keys())
        used: set[int] = set()
        # Nodes other than ends come last, to start any ring that has no junction.
        for node in [*sorted(ends), *self.leaving]:
            for segment, back in self.leaving[node]:
                if segment not in used and self.roads[self.way[segment]].open[back]:
                    steps = self._follow(node, (segment, back), ends)
                    used.update(segment for segment, _ in steps)
                    yield self._block(node, steps)

    def _follow(self, start: int, step: tuple[int, bool], ends: set[int]) -> list[tuple[int, bool]]:
        steps = [step]
        while (node := self.ends[step[0]][not step[1]]) not in ends and node != start:
            one, two = self.leaving[node]
            step = two if one[0] == step[0] else one
            steps.append(step)
        return steps

    def _block(self, start: int, steps: list[tuple[int, bool]]) -> Block:
        at_m = np.append(0, np.cumsum(self.length_m[[segment for segment, _ in steps]]))
        pieces, done = [], 0
        for (way, back), run in groupby(steps, lambda step: (self.way[step[0]], step[1])):
            count = len(list(run))
            pieces.append(Piece(way, back, float(at_m[done]), float(at_m[done + count])))
            done += count
        return Block(
            [start, *(self.ends[segment][not back] for segment, back in steps)], at_m, pieces
        )


def _signals(blocks: list[Block], joiner: _Joiner, tagged: dict[int, dict[str, str]]) -> set[int]:
    """The nodes where cars wait at red: signals move to the junction that they guard."""
    signals = set()
    for block in blocks:
        ends = [(0.0, block.nodes[0]), (block.length_m, block.nodes[-1])]
        junctions = [(at_m, node) for at_m, node in ends if len(joiner.leaving[node]) > 2]
        for node, at_m in zip(block.nodes, block.at_m, strict=True):
            tags = tagged.get(node, {})
            signal = tags.get("highway") == "traffic_signals"
            if tags.get("traffic_signals") in ("emergency", "blinker", "ramp_meter", "bridge"):
                continue
            if signal or tags.get("crossing") == "traffic_signals":
                away_m, junction = min(
                    ((abs(at_m - m), n) for m, n in junctions), default=(np.inf, 0)
                )
                if away_m <= (SIGNAL_REACH_M if signal else CROSSING_REACH_M):
                    signals.add(junction)
                elif signal:
                    signals.add(node)
    return signals
