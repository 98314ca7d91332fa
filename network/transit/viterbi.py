"""The likeliest way through the streets past a row of points, after Newson and Krumm (2009).

Each point has a few candidate positions. A point may be passed over, and the way may break off and
begin again. All costs are in metres of detour.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats
from ..geometry import Ints, as_points, headings, points_along
from .graph import BusGraph
from .routing import Router

MOST_CANDIDATES = 10


class Candidates(NamedTuple):
    """Positions on edges, sorted by the point that they stand for."""

    point: Ints
    edge: Ints
    at_m: Floats
    away: Floats
    """The vector from the position to its point."""
    heading: Floats

    @property
    def away_m(self) -> Floats:
        return np.hypot(*self.away.T)

    def best(self, cost_m: Floats) -> tuple["Candidates", Floats]:
        """Each point's cheapest few, of those that are better than passing it over."""
        order = np.lexsort((cost_m, self.point))
        rank = np.arange(len(order)) - np.searchsorted(self.point[order], self.point[order])
        kept = order[(rank < MOST_CANDIDATES) & (cost_m[order] < 0)]
        return Candidates._make(column[kept] for column in self), cost_m[kept]


class Rules(NamedTuple):
    """What the steps between candidates cost."""

    router: Router
    hop_m: Callable[[Floats, Floats], Floats]
    """From the cost of driving, and the distance along the points."""
    most_passed: int
    """The most points in a row that may be passed over without a break."""
    break_m: float
    back_m: float
    """A position this far behind the last one on its edge is noise, and needs no way round."""


def candidates(graph: BusGraph, xy: Floats, reach_m: float) -> Candidates:
    """The nearest position on each edge within reach of each point."""
    points = as_points(xy)
    point, edge = graph.tree.query(points, "dwithin", reach_m)
    lines = graph.lines[edge]
    at_m = shapely.line_locate_point(lines, points[point])
    share = at_m / np.maximum(graph.length_m[edge], 1e-9)
    away = xy[point] - points_along(lines, share)
    return Candidates(point, edge, at_m, away, headings(lines, share, 5.0))


def likeliest(found: Candidates, cost_m: Floats, along_m: Floats, rules: Rules) -> list[list[int]]:
    """The chosen candidates of each unbroken way. `cost_m` is less that of passing a point over."""
    if not len(cost_m):
        return []
    edges, local = np.unique(found.edge, return_inverse=True)
    between_m = rules.router.between(edges, edges)
    done_m = found.at_m * rules.router.factor[found.edge]
    left_m = rules.router.cost_m[found.edge] - done_m
    along_m = along_m[found.point]
    score, before = cost_m.copy(), np.full(len(cost_m), -1)
    joined = np.zeros(len(cost_m), dtype=bool)
    points, starts = np.unique(found.point, return_index=True)
    earliest = np.searchsorted(found.point, points - rules.most_passed - 1)
    best = -1
    for first, start, end in zip(earliest, starts, [*starts[1:], len(score)], strict=True):
        now, past = slice(start, end), slice(first, start)
        if best >= 0 and score[best] + rules.break_m < 0:
            score[now] += score[best] + rules.break_m
            before[now] = best
        if first < start:
            drive_m = left_m[past, None] + between_m[local[past, None], local[now]] + done_m[now]
            ahead = found.at_m[now] - found.at_m[past, None] >= -rules.back_m
            stays = ahead & (local[past, None] == local[now])
            drive_m = np.where(stays, np.abs(done_m[now] - done_m[past, None]), drive_m)
            total = score[past, None] + rules.hop_m(drive_m, along_m[now] - along_m[past, None])
            onward = total.min(axis=0) + cost_m[now]
            joined[now] = onward <= score[now]
            before[now] = np.where(joined[now], first + total.argmin(axis=0), before[now])
            score[now] = np.minimum(onward, score[now])
        cheapest = int(start + score[now].argmin())
        best = cheapest if best < 0 or score[cheapest] < score[best] else best
    return _traced(best, before, joined)


def _traced(last: int, before: Ints, joined: np.ndarray) -> list[list[int]]:
    chains: list[list[int]] = [[]]
    while last >= 0:
        chains[-1].append(last)
        if not joined[last]:
            chains.append([])
        last = int(before[last])
    return [chain[::-1] for chain in reversed(chains) if chain]


def edges_through(found: Candidates, chain: list[int], rules: Rules) -> tuple[list[int], list[int]]:
    """The edges that a chain drives, and which of them each of its candidates is on."""
    edges, on = [int(found.edge[chain[0]])], [0]
    for last, now in pairwise(chain):
        if found.edge[now] != edges[-1] or found.at_m[now] - found.at_m[last] < -rules.back_m:
            edges += rules.router.path(edges[-1], int(found.edge[now]))
        on.append(len(edges) - 1)
    return edges, on
