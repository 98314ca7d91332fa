"""The cheapest ways from edge to edge, found when they are first asked for."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..arrays import Floats
from ..geometry import Ints

MOST_KEPT = 20_000_000
"""Beyond this many pairs of edges, the searches so far are forgotten."""
_AT_ONCE = 64


class _Tree(NamedTuple):
    """The edges that are within reach of one, sorted."""

    edge: np.ndarray
    cost_m: np.ndarray
    before: np.ndarray


class Router:
    """Costs are in metres: an edge's length times its `factor`, and something for each turn."""

    def __init__(
        self,
        length_m: Floats,
        factor: Floats,
        source: Ints,
        target: Ints,
        turn_m: Floats,
        reach_m: float,
    ) -> None:
        self.factor, self.cost_m, self._reach_m = factor, length_m * factor, reach_m
        self._count = count = len(length_m)
        # A search starts from a twin at the edge's end, so it can come round to the edge itself.
        weight = np.append(self.cost_m[source] + turn_m, turn_m) + 1e-6
        ends = np.append(source, count + source), np.tile(target, 2)
        self._arcs = csr_array(
            (weight, tuple(end.astype(np.int32) for end in ends)), shape=(2 * count, 2 * count)
        )
        self._trees: dict[int, _Tree] = {}
        self._kept = 0

    def between(self, sources: Ints, targets: Ints) -> Floats:
        """From the end of each source to the start of each target. Infinite if out of reach."""
        cost_m = np.full((len(sources), len(targets)), np.inf)
        for start in range(0, len(sources), _AT_ONCE):
            for row, tree in enumerate(self._grown(sources[start:][:_AT_ONCE].tolist()), start):
                if len(tree.edge):
                    at = np.searchsorted(tree.edge, targets).clip(max=len(tree.edge) - 1)
                    cost_m[row] = np.where(tree.edge[at] == targets, tree.cost_m[at], np.inf)
        return cost_m

    def path(self, source: int, target: int) -> list[int]:
        """The edges after the source, up to and with a target that is within its reach."""
        (tree,) = self._grown([source])
        edges = [target]
        while (before := int(tree.before[tree.edge.searchsorted(edges[-1])])) < self._count:
            edges.append(before)
        return edges[::-1]

    def _grown(self, sources: list[int]) -> list[_Tree]:
        if self._kept > MOST_KEPT:
            self._trees, self._kept = {}, 0
        if new := [source for source in sources if source not in self._trees]:
            costs_m, befores = dijkstra(
                self._arcs,
                indices=self._count + np.array(new),
                limit=self._reach_m,
                return_predecessors=True,
            )
            for source, cost_m, before in zip(new, costs_m, befores, strict=True):
                edge = np.flatnonzero(np.isfinite(cost_m[: self._count]))
                self._trees[source] = _Tree(edge, cost_m[edge].astype(np.float32), before[edge])
                self._kept += len(edge)
        return [self._trees[source] for source in sources]
