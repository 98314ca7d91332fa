"""From a route relation's ways to the runs of nodes that its buses drive on the map.

A relation of today lists its ways in order, for one direction. An older one lists them in any
order, gives some the role `forward` or `backward`, and may hold both directions.
"""

import math
from collections.abc import Collection
from itertools import groupby, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from .access import Pair
from .bustags import bus_flows
from .extract import Extract, Relation, Way

GAP_M = 150.0
"""Parts of a route that end and begin this near each other are one, with a way missing."""
IN_ORDER_SHARE = 0.8
"""Of the ways that follow each other in a list, at least so many touch if it is in order."""


class Part(NamedTuple):
    """An unbroken run of a route."""

    nodes: list[int]
    """Rows of the extract's nodes."""
    enters: bool | None = None
    """Whether the route has more before it. None if the relation cannot tell."""
    leaves: bool | None = None
    run: int = 0
    """Parts with the same number are driven by one bus, in their order."""
    is_way_back: bool = False


class Member(NamedTuple):
    """A street of a route, which the map may lack."""

    way: Way | None
    role: str


def route_parts(extract: Extract, route: Relation, only_one: bool) -> list[Part]:
    """The parts on the map. `only_one` says that its line has no other relation."""
    members = [
        Member(
            way if (way := extract.route_ways.get(ref)) and "highway" in way.tags else None, role
        )
        for kind, ref, role in route.members
        if kind == "w" and not role.startswith(("platform", "stop"))
    ]
    one_direction = route.tags.get("public_transport:version") == "2" or not only_one
    if _is_in_order(members):
        nodes = _walk(members)
        parts = _on_map(extract, nodes)
        two_way = all(all(bus_flows(member.way.tags)) for member in members if member.way)
        is_ring = nodes[0] is not None and nodes[0] == nodes[-1]
        if two_way and not one_direction and not is_ring:
            parts += [p._replace(run=1, is_way_back=True) for p in _on_map(extract, nodes[::-1])]
        return parts
    return _joined(extract, _trails(_arcs(extract, members), one_direction))


def _is_in_order(members: list[Member]) -> bool:
    if any(member.way and member.role.startswith(("forward", "backward")) for member in members):
        return False
    touch = [
        not set(one.way.nodes).isdisjoint(two.way.nodes)
        for one, two in pairwise(members)
        if one.way and two.way
    ]
    if not touch:
        return len({member.way.id for member in members if member.way}) == 1
    return sum(touch) >= IN_ORDER_SHARE * len(touch)


def _walk(members: list[Member]) -> list[int | None]:
    """The node ids of ways that are in order, with None for each way that the map lacks."""
    nodes: list[int | None] = []
    ways = [member.way for member in members]
    for way, after in zip(ways, [*ways[1:], None], strict=True):
        if way is None:
            nodes.append(None)
        else:
            nodes += _driven(way, nodes[-1] if nodes else None, after)
    return [node for node, _ in groupby(nodes)]


def _driven(way: Way, came_from: int | None, after: Way | None) -> list[int]:
    """The part of a way between the one before and the one after, in the order of driving."""
    along, against = bus_flows(way.tags)
    nodes = way.nodes if along or not against else way.nodes[::-1]
    onward = set(after.nodes) if after else set()
    if nodes[0] == nodes[-1] and came_from in nodes:
        start = nodes.index(came_from)
        nodes = nodes[start:-1] + nodes[: start + 1]
    elif came_from in nodes:
        start = nodes.index(came_from)
        ahead, behind = nodes[start:], nodes[start::-1]
        turns_back = onward.isdisjoint(ahead[1:]) and not onward.isdisjoint(behind[1:])
        nodes = behind if len(ahead) == 1 or turns_back else ahead
    elif nodes[0] in onward and nodes[-1] not in onward:
        nodes = nodes[::-1]
    if after and nodes[0] != nodes[-1] and nodes[-1] in (after.nodes[0], after.nodes[-1]):
        return nodes
    end = next((at for at, node in enumerate(nodes) if at and node in onward), len(nodes))
    return nodes[: end + 1]


def _on_map(extract: Extract, nodes: list[int | None]) -> list[Part]:
    """As for cars, a step is on the map if either of its ends is."""
    known = np.array([node is not None for node in nodes], dtype=bool)
    rows = np.where(known, extract.rows([node or 0 for node in nodes]), -1)
    kept = extract.on_map(rows[:-1], rows[1:])
    bounds = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [
        Part(rows[start : end + 1].tolist(), start > 0, end < len(kept)) for start, end in bounds
    ]


def _directions(way: Way, role: str) -> Pair:
    """Roles are often wrong, so they count only on a two-way street."""
    flows = bus_flows(way.tags)
    if all(flows) and role.startswith(("forward", "backward")):
        return role.startswith("forward"), role.startswith("backward")
    return flows


def _arcs(extract: Extract, members: list[Member]) -> nx.DiGraph:
    """The steps that a route may take. Those that it can take only one way are `certain`."""
    graph = nx.DiGraph()
    listed = [(member.way, member.role) for member in members if member.way]
    directions = [_directions(way, role) for way, role in listed]
    way, first, second = extract.segments([way for way, _ in listed])
    kept = extract.on_map(first, second)
    steps = (way[kept], first[kept], second[kept], extract.distance_m(first, second)[kept])
    for index, one, two, length_m in zip(*(column.tolist() for column in steps), strict=True):
        for is_open, ends in zip(directions[index], ((one, two), (two, one)), strict=True):
            if is_open:
                graph.add_edge(*ends, length_m=length_m, certain=not all(directions[index]))
    return graph


def _trails(graph: nx.DiGraph, one_direction: bool) -> list[list[int]]:
    """The longest direct way through the steps, then the longest through the rest, and so on."""
    trails = []
    for nodes in list(nx.weakly_connected_components(graph)):
        rest = nx.DiGraph(graph.subgraph(sorted(nodes)))
        if not any(certain for _, _, certain in rest.edges.data("certain")):
            trail = _longest(rest, by_certain=False)
            trails += [trail] if one_direction else [trail, trail[::-1]]
            continue
        while trail := _longest(rest, by_certain=True):
            trails.append(trail)
            rest.remove_edges_from(pairwise(trail))
            rest.remove_nodes_from(list(nx.isolates(rest)))
    return [trail for trail in trails if trail]


def _longest(graph: nx.DiGraph, by_certain: bool) -> list[int]:
    """Of the shortest paths from a loose end, the one with most metres, or most certain metres.

    One that reaches another loose end comes first, or it would turn into the other direction.
    """
    starts = [node for node in graph if _is_loose(graph.pred[node], graph.succ[node])]
    ends = {node for node in graph if _is_loose(graph.succ[node], graph.pred[node])}
    best, most = [], (False, 0.0, 0.0)
    for start in starts or sorted(graph)[:1]:
        before, distance_m = nx.dijkstra_predecessor_and_distance(graph, start, weight="length_m")
        counted_m = {start: 0.0}
        for node in list(distance_m)[1:]:
            step = graph[before[node][0]][node]
            counts = step["certain"] or not by_certain
            counted_m[node] = counted_m[before[node][0]] + counts * step["length_m"]
        found, end = max(
            ((node in ends and metres > 0, metres, distance_m[node]), node)
            for node, metres in counted_m.items()
        )
        if found[1] > 0 and found > most:
            best, most = [end], found
            while best[-1] != start:
                best.append(before[best[-1]][0])
    return best[::-1]


def _is_loose(behind: Collection[int], ahead: Collection[int]) -> bool:
    """Whether a node with these neighbours has nothing behind it but the way that it came."""
    return bool(ahead) and (not behind or (len(ahead) == 1 and set(behind) == set(ahead)))


def _joined(extract: Extract, trails: list[list[int]]) -> list[Part]:
    """Trails put end to end across small gaps, unless one is the other's way back."""

    def gap_m(one: list[int], two: list[int]) -> float:
        end, start, origin, goal = extract.xy[[one[-1], two[0], one[0], two[-1]]]
        turns_back = np.dot(end - origin, goal - start) < -0.5 * (
            math.dist(end, origin) * math.dist(goal, start)
        )
        return math.inf if one is two or turns_back else math.dist(end, start)

    while len(trails) > 1:
        pairs = ((gap_m(a, b), i, j) for i, a in enumerate(trails) for j, b in enumerate(trails))
        least_m, first, second = min(pairs)
        if least_m > GAP_M:
            break
        trails[first] = [node for node, _ in groupby(trails[first] + trails[second])]
        del trails[second]
    return [Part(trail, run=run) for run, trail in enumerate(trails)]
