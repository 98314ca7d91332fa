"""Finding the streets that a bus drives, from its drawn line or from its stops alone."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Floats
from ..geometry import Flags, Ints, dot, points_along, rightward
from .graph import BusGraph
from .polylines import CENTRE_M, Polyline, distances_along_m
from .viterbi import Candidates, Rules, candidates, edges_through, likeliest

SAMPLE_M = 20.0
SHAPE_REACH_M = 30.0
"""A drawn line may be this far from its street."""
WAY_ROUND_M = 1200.0
"""The longest detour round a part of a drawn line that no street follows."""
STOP_REACH_M = 40.0
"""A stop may be this far from its street."""
STOP_WORTH_M = 1500.0
"""The longest detour, beyond twice the straight line, that is taken to serve a stop."""
BEYOND_FACTOR = 1.5
"""What a straight metre beyond the map counts for, in choosing a gate."""


@dataclass(frozen=True)
class Path:
    """Edges that follow each other. Distances are from the start of the first."""

    edges: list[int]
    start_m: float
    end_m: float
    points: Ints
    """The points that it was matched to: samples of a drawn line, or stops."""
    points_m: Floats
    """Where it passes each."""

    def polyline(self, graph: BusGraph) -> Polyline:
        return Polyline(shapely.get_coordinates(graph.lines[self.edges]))


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and the end of each run of true values."""
    bounds = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(bounds[::2], bounds[1::2], strict=True))


def samples_m(shape: Polyline) -> Floats:
    """The distances along a drawn line at which it is matched."""
    return np.linspace(0, shape.length_m, int(np.ceil(shape.length_m / SAMPLE_M)) + 1)


def match_shape(graph: BusGraph, shape: Polyline) -> list[Path]:
    """The ways across the map that follow a drawn line."""
    along_m = samples_m(shape)
    xy, heading = shape.at(along_m), shape.heading(along_m)
    rules = Rules(
        graph.along_shapes,
        hop_m=lambda drive_m, drawn_m: 0.6 * np.abs(drive_m - drawn_m),
        most_passed=25,
        break_m=250.0,
        back_m=10.0,
    )
    paths = []
    for start, end in runs(graph.covers(xy)):
        found = candidates(graph, xy[start:end], SHAPE_REACH_M)
        found = found._replace(point=found.point + start)
        askew = 1 - dot(found.heading, heading[found.point])
        found, cost_m = found.best(found.away_m + 25 * askew - SHAPE_REACH_M - 5)
        chains = likeliest(found, cost_m, along_m, rules)
        if len(chains) > 1:
            # Going round is better than a break, but losing a whole end to avoid one is not.
            firm = likeliest(found, cost_m, along_m, rules._replace(break_m=0.6 * WAY_ROUND_M))
            if firm[0][0] <= chains[0][-1] and firm[-1][-1] >= chains[-1][0]:
                chains = firm
        paths += [_path(graph, found, chain, rules) for chain in chains]
    return paths


def match_stops(graph: BusGraph, xy: Floats) -> list[Path]:
    """The likeliest ways across the map that serve stops, some of which may be beyond it."""
    along_m = distances_along_m(xy)
    rules = Rules(
        graph.between_stops,
        hop_m=lambda drive_m, straight_m: drive_m - 2 * straight_m,
        most_passed=4,
        break_m=1.5 * STOP_WORTH_M,
        back_m=10.0,
    )
    paths = []
    for start, end in runs(graph.covers(xy)):
        found = candidates(graph, xy[start:end], STOP_REACH_M)
        found = found._replace(point=found.point + start)
        found, cost_m = found.best(_stop_cost_m(graph, found) - STOP_WORTH_M)
        if not len(cost_m):
            continue
        ends = (xy[start - 1] if start else None, xy[end] if end < len(xy) else None)
        for leaving, beyond in enumerate(ends):
            if beyond is not None:
                own = found.point == found.point[-leaving]
                gate_m = _gate_costs_m(graph, found.edge[own], beyond, bool(leaving)).min(axis=1)
                if np.isfinite(gate_m).any():
                    cost_m[own] += np.minimum(gate_m - gate_m.min(), STOP_WORTH_M / 2)
        chains = likeliest(found, cost_m, along_m, rules)
        own_paths = [_path(graph, found, chain, rules) for chain in chains]
        for leaving, beyond in enumerate(ends):
            if beyond is not None:
                own_paths[-leaving] = _to_gate(graph, own_paths[-leaving], beyond, bool(leaving))
        paths += own_paths
    return paths


def _stop_cost_m(graph: BusGraph, found: Candidates) -> Floats:
    """A stop is likely to be near its street, on the curb side, and not above a tunnel."""
    right_m = dot(found.away, rightward(found.heading))
    across = (right_m if graph.left_hand else -right_m) > CENTRE_M
    lined = graph.by_edge(graph.roads["frontage"].to_numpy(bool), True)[found.edge]
    return 8 * found.away_m + 150 * across + 60 * ~lined


def _path(graph: BusGraph, found: Candidates, chain: list[int], rules: Rules) -> Path:
    edges, on = edges_through(found, chain, rules)
    starts_m = np.append(0.0, np.cumsum(graph.length_m[edges]))
    points_m = np.maximum.accumulate(starts_m[on] + found.at_m[chain])
    return Path(edges, float(points_m[0]), float(points_m[-1]), found.point[chain], points_m)


def _gate_costs_m(graph: BusGraph, edges: Ints, beyond: Floats, leaving: bool) -> Floats:
    """For each edge and gate, the cost between the edge and a stop beyond the map."""
    router, gates = graph.between_stops, graph.gates[leaving]
    drive_m = router.between(edges, gates) if leaving else router.between(gates, edges).T
    drive_m = np.where(edges[:, None] == gates, 0.0, drive_m + router.cost_m[gates])
    outer = points_along(graph.lines[gates], float(leaving))
    cost_m = drive_m + BEYOND_FACTOR * np.hypot(*(outer - beyond).T)
    return cost_m if len(gates) else np.full((len(edges), 1), np.inf)


def _to_gate(graph: BusGraph, path: Path, beyond: Floats, leaving: bool) -> Path:
    """The path with its way to or from the best gate, if it has one."""
    edge = path.edges[-leaving]
    (cost_m,) = _gate_costs_m(graph, np.array([edge]), beyond, leaving)
    if not np.isfinite(cost_m).any():
        return path
    gate = int(graph.gates[leaving][cost_m.argmin()])
    if leaving:
        edges = path.edges + ([] if gate == edge else graph.between_stops.path(edge, gate))
        return replace(path, edges=edges, end_m=float(graph.length_m[edges].sum()))
    first = [] if gate == edge else [gate, *graph.between_stops.path(gate, edge)[:-1]]
    added_m = float(graph.length_m[first].sum())
    return Path(first + path.edges, 0.0, path.end_m + added_m, path.points, path.points_m + added_m)
