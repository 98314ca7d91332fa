"""Static assignment: where trips would drive if nothing held them up, with no simulation."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from .arrays import Floats, Streets
from .core.jit import Record, Table, entry_point
from .geometry import Ints
from .routing import Routes, next_turn, turn_times_s


class Journey(Record):
    """A trip from one link to another."""

    origin: int
    destination: int
    hour: int
    weight: float
    """The passenger car units that it stands for on a usual day."""
    delay_s: float
    """Set by `load`: the sum of the delays along its route."""


@entry_point
def _follow(
    trees: Table,
    hops: Table,
    turns: Table,
    turn_start: Table,
    turn_link: Table,
    journeys: Table,
    delay_s: Table,
    flows: Table,
) -> None:
    for number in range(len(journeys)):
        journey = journeys[number]
        link, journey.delay_s = journey.origin, 0.0
        while True:
            flows[link, journey.hour] += journey.weight
            journey.delay_s += delay_s[link]
            if link == journey.destination:
                break
            turn = next_turn(trees, hops, turns, journey.destination, link)
            link = turn_link[turn_start[link] + turn]


def load(streets: Streets, routes: Routes, journeys: Table, delay_s: Floats) -> Floats:
    """Links by hours: the flows of the journeys on these routes. Sets each journey's `delay_s`."""
    flows = np.zeros((len(delay_s), 24))
    turns = np.array(streets.turn_start, np.int32), np.array(streets.turn_link, np.int32)
    _follow(*routes, *turns, journeys, delay_s, flows)
    return flows


def path_links(streets: Streets, times_s: Floats, origins: Ints, destinations: Ints) -> csr_array:
    """Pairs by links: 1 where the pair's quickest path uses the link, both ends included.

    Pair `i` runs from the link `origins[i]` to the link `destinations[i]`.
    """
    links = len(times_s)
    step_s = turn_times_s(streets) + times_s[streets.turn_link]
    graph = csr_array((step_s, streets.turn_link, streets.turn_start), (links, links))
    roots, tree = np.unique(origins, return_inverse=True)
    before = dijkstra(graph, indices=roots, return_predecessors=True)[1]
    pair, link = np.arange(len(origins)), np.asarray(destinations)
    pairs, used = [pair], [link]
    while len(pair):
        link = before[tree[pair], link]
        pair, link = pair[link >= 0], link[link >= 0]
        pairs.append(pair)
        used.append(link)
    at = np.concatenate(pairs), np.concatenate(used)
    return csr_array((np.ones(len(at[0]), np.float32), at), (len(origins), links))
