"""Forbidding a manoeuvre of several turns, such as a U-turn across the median of a divided road.

A car knows only the link that it is on. So the links in the middle of the manoeuvre get copies,
which only cars from its first link enter, and the last copy lacks the forbidden turn.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .geometry import Flags

_Turns = dict[int, dict[int, float]]
"""For each link, the angle of the turn to each link that it leads to."""


def forbid(
    links: pd.DataFrame, turns: pd.DataFrame, keep: Flags, runs: Collection[Sequence[int]]
) -> tuple[pd.DataFrame, pd.DataFrame, int]:
    """Take runs of links out of a network in which each kept link can reach every other.

    Args:
        links: The link table of `turns.connect`.
        turns: `source`, `target` and `angle_deg`, between kept links.
        keep: Which links are part of the network.
        runs: Three or more links each.

    Returns:
        The links with the copies appended and `copy_of` added; the turns; and how many runs stay
        open because some street could not otherwise be reached or left.
    """
    original, refused = list(range(len(links))), 0
    if runs:
        onward: _Turns = {link: {} for link in np.flatnonzero(keep).tolist()}
        for source, target, angle_deg in turns[["source", "target", "angle_deg"]].itertuples(False):
            onward[source][target] = angle_deg
        # A run that holds a shorter one is then forbidden already.
        for run in sorted(runs, key=len):
            tried, origins = dict(onward), list(original)
            for first in [link for link in onward if original[link] == run[0]]:
                _cut(first, run[1:], tried, origins)
            if _is_connected(tried):
                onward, original = tried, origins
            else:
                refused += 1
        rows = [(a, b, angle) for a in sorted(onward) for b, angle in sorted(onward[a].items())]
        turns = pd.DataFrame(rows, columns=["source", "target", "angle_deg"])
    is_copy = np.arange(len(original)) >= len(links)
    links = links.iloc[original].reset_index(drop=True)
    links = links.assign(
        copy_of=np.where(is_copy, original, -1),
        opposite=links["opposite"].mask(is_copy, -1),
        frontage=links["frontage"] & ~is_copy,
    )
    return links, turns, refused


def _cut(first: int, rest: Sequence[int], onward: _Turns, original: list[int]) -> None:
    """Forbid one run. A link's turns are replaced and never edited, so that this can be undone."""
    path = [first]
    for wanted in rest:
        found = [link for link in onward[path[-1]] if original[link] == wanted]
        if not found:
            return
        path += found
    # With no other way on, the run is already certain at an earlier turn.
    while len(path) > 2 and len(onward[path[-2]]) == 1:
        path.pop()
    for step in range(1, len(path) - 1):
        before, link = path[step - 1 : step + 1]
        if sum(link in targets for targets in onward.values()) > 1:
            path[step] = copy = len(original)
            original.append(original[link])
            onward[copy] = onward[link]
            onward[before] = {copy if to == link else to: a for to, a in onward[before].items()}
    onward[path[-2]] = {to: angle for to, angle in onward[path[-2]].items() if to != path[-1]}


def _is_connected(onward: _Turns) -> bool:
    sources = np.repeat(list(onward), [len(targets) for targets in onward.values()])
    targets = np.fromiter((link for targets in onward.values() for link in targets), np.int32)
    size = max(onward) + 1
    graph = csr_array((np.ones(len(sources)), (sources.astype(np.int32), targets)), (size, size))
    part = connected_components(graph, connection="strong")[1][list(onward)]
    return bool((part == part[0]).all())
