"""Routes on the turn graph, in memory that grows little faster than the map.

Every link is the root of a small shortest-path tree that covers its surroundings. A few links are
also hubs, with trees eight times as large, and so on until a tree covers the map. A car follows the
smallest tree above its goal that contains the link it is on, so it is handed down from hub to hub
and makes the last blocks exactly. Each tree sees its own perturbation of the travel times: with one
set of weights for everyone, all traffic takes the same few streets and a grid locks.
"""

from typing import Annotated, NamedTuple

import numpy as np

from .arrays import Floats, Streets
from .core.heap import Entry, pop, push
from .core.jit import Key, Record, Single, Table, entry_point, kernel, prefetch
from .core.random import branch, key_of, keys_of, stream, uniform
from .core.references import by_reference

SMALL_MAP_LINKS = 1024
"""Up to this size every tree covers the whole map."""
_FIRST_TREE_LINKS = 128
_GROWTH = 8
_TURN_S = 4.0
_U_TURN_S = 30.0
_SCATTER = 40503
UNREACHED_S = 1e9


class Tree(Record):
    """The ways to one link, as a hash table within `Routes.hops`."""

    root: int
    parent: int
    """The larger tree to follow from outside this one, or -1."""
    start: Annotated[int, np.int64]
    mask: int
    districts: Key
    """A bit for each district in which it has a link."""


class Hop(Record):
    link: int
    """-1 in an empty slot."""
    time_s: Single
    """From the head of `link` to the tail of the root."""


class Routes(NamedTuple):
    """One set of trees. Tree `i` has its root at link `i`; the hubs' trees come after."""

    trees: Table
    hops: Table
    turns: Table
    """For each hop, which of the link's turns leads on. Kept apart, so that it fits in a cache."""


class _Vertex(Record):
    key: Key
    district: Key
    time_s: float
    first_inflow: int
    end_inflow: int
    is_hub: int
    """The hub's number at the level being built, or -1."""
    reached_by: int
    """The last tree to have labelled this link, which saves clearing the labels."""
    label_s: float
    turn: int


class _Inflow(Record):
    link: int
    turn: int
    time_s: float


class _Level(NamedTuple):
    """Trees of one size while they grow."""

    trees: Table
    hops: Table
    turns: Table
    vertices: Table
    inflows: Table
    heap: Table


@kernel
def _first_slot(tree: Tree, link: int) -> int:
    return (link * _SCATTER) & tree.mask


@kernel
def _slot(tree: Tree, hops: Table, link: int) -> int:
    """Where `link` is in the tree's table, or the empty slot where it would go."""
    at = _first_slot(tree, link)
    while hops[tree.start + at].link != link and hops[tree.start + at].link >= 0:
        at = (at + 1) & tree.mask
    return tree.start + at


@kernel
def next_turn(trees: Table, hops: Table, turns: Table, goal_tree: int, link: int) -> int:
    """Which of the turns from `link` leads toward the root of `goal_tree`."""
    tree = trees[goal_tree]
    while tree.parent >= 0:
        slot = _slot(tree, hops, link)
        if hops[slot].link == link:
            return turns[slot]
        tree = trees[tree.parent]
    # A tree of the whole map has a slot for every link.
    return turns[tree.start + _first_slot(tree, link)]


@kernel
def tree_in(trees: Table, goal_tree: int, district: int) -> int:
    """The smallest tree above a goal that reaches a district. The tables of others go unread."""
    while trees[goal_tree].parent >= 0 and not trees[goal_tree].districts & district:
        goal_tree = trees[goal_tree].parent
    return goal_tree


@kernel
def expect_turn(trees: Table, hops: Table, turns: Table, goal_tree: int, link: int) -> None:
    """Start to load what `next_turn` will read."""
    while goal_tree >= 0:
        tree = trees[goal_tree]
        if tree.parent >= 0:
            prefetch(hops, tree.start + _first_slot(tree, link))
        prefetch(turns, tree.start + _first_slot(tree, link))
        goal_tree = tree.parent


@kernel
def time_to(trees: Table, hops: Table, goal_tree: int, link: int) -> float:
    """About how long the way takes. Goals whose own tree holds `link` count as the nearest."""
    handovers = 0
    while goal_tree >= 0:
        hop = hops[_slot(trees[goal_tree], hops, link)]
        if hop.link == link:
            return hop.time_s + 60.0 * handovers
        goal_tree = trees[goal_tree].parent
        handovers += 1
    return UNREACHED_S


@kernel
def _label_inflows(level: _Level, size: int, link: int, time_s: float, mark: int) -> int:
    for at in range(level.vertices[link].first_inflow, level.vertices[link].end_inflow):
        inflow = level.inflows[at]
        before = level.vertices[inflow.link]
        label_s = time_s + inflow.time_s
        if before.reached_by != mark or label_s < before.label_s:
            before.reached_by, before.label_s, before.turn = mark, label_s, inflow.turn
            push(level.heap, size, label_s, inflow.link)
            size += 1
    return size


@kernel
def _grow(level: _Level, mark: int, reach: int, key: int, spread: float) -> int:
    """Dijkstra backward over `reach` links for one tree. Returns a hub close to its root, or -1."""
    tree = level.trees[mark]
    key, hub = branch(key, level.vertices[tree.root].key), level.vertices[tree.root].is_hub
    # The root is left unlabelled, so that it learns the way round the block back to itself.
    size = _label_inflows(level, 0, tree.root, 0.0, mark)
    settled = 0
    while size > 0 and settled < reach:
        time_s = level.heap[0].time_s
        link = pop(level.heap, size)
        size -= 1
        vertex = level.vertices[link]
        if time_s > vertex.label_s:
            continue
        slot = _slot(tree, level.hops, link)
        level.hops[slot].link, level.hops[slot].time_s, level.turns[slot] = (
            link,
            time_s,
            vertex.turn,
        )
        tree.districts |= vertex.district
        settled += 1
        if hub < 0 and 4 * settled <= reach:
            hub = vertex.is_hub
        time_s += vertex.time_s * (1.0 + spread * (2.0 * uniform(key, vertex.key) - 1.0))
        size = _label_inflows(level, size, link, time_s, mark)
    return hub


@entry_point
def _grow_level(level: _Level, reach: int, key: int, spread: float) -> None:
    """Grow every tree, and give each a hub: a near one, or else its own root."""
    hubs, reference = 0, by_reference(level)
    for mark in range(len(level.trees)):
        tree = level.trees[mark]
        tree.parent = _grow(reference, mark, reach, key, spread)
        if tree.parent < 0:
            tree.parent = hubs
            level.vertices[tree.root].is_hub = hubs
            hubs += 1


def turn_times_s(streets: Streets) -> Floats:
    """The time that route choice adds for each turn."""
    angle_deg = np.abs(streets.turn_angle_deg)
    return np.where(angle_deg > 160, _U_TURN_S, _TURN_S * angle_deg / 90)


def districts_of(streets: Streets) -> np.ndarray:
    """For each link, the bit of its district. There are 64, with equally many links in each."""
    links = np.arange(len(streets.head))
    column, district = np.empty((2, len(links)), np.uint64)
    column[np.argsort(streets.node_x_m[streets.head])] = 8 * links // len(links)
    district[np.lexsort((streets.node_y_m[streets.head], column))] = 64 * links // len(links)
    return np.uint64(1) << district


class Router:
    """Makes `Routes` for one street network from any travel times."""

    def __init__(self, streets: Streets) -> None:
        links = len(streets.length_m)
        origin = np.repeat(np.arange(links), np.diff(streets.turn_start))
        turn, turn_s = np.arange(len(origin)) - streets.turn_start[origin], turn_times_s(streets)
        order = np.argsort(streets.turn_link, kind="stable")
        self._inflows = _Inflow.table(len(origin), link=origin, turn=turn, time_s=turn_s)[order]
        bounds = np.searchsorted(streets.turn_link[order], np.arange(links + 1))
        self._vertices = _Vertex.table(
            links,
            key=keys_of(streets.link_id),
            district=districts_of(streets),
            first_inflow=bounds[:-1],
            end_inflow=bounds[1:],
        )

    def routes(self, link_times_s: Floats, variant: int, spread: float) -> Routes:
        """Trees on these times, each link's off by up to the share `spread` in each tree."""
        links = len(self._vertices)
        self._vertices["time_s"] = link_times_s
        key = stream(key_of("routes"), variant)[0]
        reach = links if links <= SMALL_MAP_LINKS else _FIRST_TREE_LINKS
        levels = [self._level(np.arange(links), reach, key, spread)]
        while reach < links:
            reach = links if 2 * reach * _GROWTH >= links else reach * _GROWTH
            hubs = np.flatnonzero(self._vertices["is_hub"] >= 0)
            hubs = hubs[np.argsort(self._vertices["is_hub"][hubs])]
            levels[-1].trees["parent"] += len(levels[-1].trees)
            levels.append(self._level(hubs, reach, key, spread))
        levels[-1].trees["parent"] = -1
        return join(levels)[0]

    def _level(self, roots: np.ndarray, reach: int, key: int, spread: float) -> Routes:
        # A slot for every link needs no slack, as no two collide; otherwise half stay empty.
        wanted = reach if reach == len(self._vertices) else 2 * reach
        slots = 1 << max(wanted - 1, 1).bit_length()
        start = np.arange(len(roots)) * slots
        trees = Tree.table(len(roots), root=roots, start=start, mask=slots - 1)
        hops = np.full(len(roots) * slots, -1, np.int64).view(Hop.dtype)
        self._vertices["is_hub"] = self._vertices["reached_by"] = -1
        heap = Entry.table(len(self._inflows) + 16)
        turns = np.zeros(len(hops), np.uint8)
        level = _Level(trees, hops, turns, self._vertices, self._inflows, heap)
        _grow_level(level, reach, key, spread)
        return Routes(trees, hops, turns)


def join(parts: list[Routes]) -> tuple[Routes, np.ndarray]:
    """Several sets of trees as one, and the number of the first tree of each."""
    first_tree = np.cumsum([0] + [len(part.trees) for part in parts])
    first_hop = np.cumsum([0] + [len(part.hops) for part in parts])
    trees = np.concatenate([part.trees for part in parts], dtype=Tree.dtype)
    owner = np.repeat(np.arange(len(parts)), np.diff(first_tree))
    trees["start"] += first_hop[owner]
    trees["parent"] += np.where(trees["parent"] >= 0, first_tree[owner], 0)
    # Copying records as plain words is many times faster than field by field.
    hops = np.concatenate([part.hops.view(np.int64) for part in parts]).view(Hop.dtype)
    return Routes(trees, hops, np.concatenate([part.turns for part in parts])), first_tree[:-1]


def split(whole: Routes, parts: list[Routes]) -> list[Routes]:
    """The parts that were joined, as views of the whole's memory."""
    bounds = np.cumsum([len(part.hops) for part in parts])[:-1]
    views = zip(parts, np.split(whole.hops, bounds), np.split(whole.turns, bounds), strict=True)
    return [Routes(part.trees, hops, turns) for part, hops, turns in views]
