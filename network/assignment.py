"""Static assignment: the quickest paths between many pairs of links, with no simulation."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from .arrays import Floats, Streets
from .geometry import Ints
from .routing import turn_times_s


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
