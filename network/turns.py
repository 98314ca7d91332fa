"""Which links lead to which, arranged so that no link traps a car."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.spatial import KDTree

from .arrays import MAX_TURNS
from .geometry import Flags, Ints, as_lines, dot, headings, rightward

DETOUR = 1.5
"""An outside link is this many times the straight line, so that it is never a short cut..."""
ROUND_THE_BLOCK_M = 200.0
"""...plus this."""
OUTSIDE_SPEED_MPS = 30 / 3.6


def connect(
    nodes: pd.DataFrame, links: pd.DataFrame, banned: Collection[tuple[int, int]]
) -> tuple[pd.DataFrame, pd.DataFrame, Flags]:
    """Find the turns, adding U-turns and outside links where a car would otherwise be stuck.

    Args:
        nodes: `x_m`, `y_m` and `u_turn`, whether turning round is allowed at the node.
        links: The link table of `streets.assemble`.
        banned: Pairs of links between which turning is forbidden.

    Returns:
        The links with the outside ones appended; the turns (`source`, `target`, `angle_deg`); and
        which links are in the largest set that can all be reached from each other.
    """
    turns = _candidates(links)
    forbidden = pd.MultiIndex.from_frame(turns[["source", "target"]]).isin(list(banned))
    welcome = nodes["u_turn"].to_numpy()[links["head"].to_numpy()[turns["source"]]]
    allowed = ~forbidden & (~turns["back"].to_numpy() | welcome)
    # Turn round at a dead end; failing that, the restrictions on the link must be mistaken.
    for last_resort in (turns["back"].to_numpy(), np.True_):
        allowed |= last_resort & ~turns["source"].isin(turns["source"][allowed]).to_numpy()

    links = links.assign(outside=False)
    # Tying up one loose end can bring others within reach.
    while found := _ways_round(nodes, links, turns[allowed]):
        links = pd.concat([links, found[0]], ignore_index=True)
        turns = pd.concat([turns, found[1]], ignore_index=True)
        allowed = np.append(allowed, np.ones(len(found[1]), dtype=bool))

    part = _parts(len(links), turns[allowed])
    allowed |= turns["back"].to_numpy() & (part[turns["source"]] != part[turns["target"]])
    turns = _straightest(turns[allowed])
    part = _parts(len(links), turns)
    inside_m = np.where(links["outside"], 0, links["length_m"])
    return links, turns, part == np.bincount(part, inside_m).argmax()


def _candidates(links: pd.DataFrame) -> pd.DataFrame:
    """Every pair of links that meet at a node."""
    index = np.arange(len(links))
    turns = pd.DataFrame({"source": index, "node": links["head"]}).merge(
        pd.DataFrame({"target": index, "node": links["tail"]})
    )
    lines = links["geometry"].to_numpy()
    arriving = headings(lines, 1.0, reach_m=10)[turns["source"]]
    leaving = headings(lines, 0.0, reach_m=10)[turns["target"]]
    angle = np.degrees(np.arctan2(dot(rightward(arriving), leaving), dot(arriving, leaving)))
    back = links["opposite"].to_numpy()[turns["source"]] == turns["target"].to_numpy()
    return turns.drop(columns="node").assign(back=back, angle_deg=np.where(back, 180.0, angle))


def _matrix(count: int, turns: pd.DataFrame) -> csr_array:
    ends = turns["source"].to_numpy(np.int32), turns["target"].to_numpy(np.int32)
    return csr_array((np.ones(len(turns)), ends), shape=(count, count))


def _parts(count: int, turns: pd.DataFrame) -> Ints:
    return connected_components(_matrix(count, turns), connection="strong")[1]


def _straightest(turns: pd.DataFrame) -> pd.DataFrame:
    """At most `MAX_TURNS` from each link, in order of source and target."""
    rank = turns["angle_deg"].abs().groupby(turns["source"]).rank(method="first")
    return turns[rank <= MAX_TURNS].sort_values(["source", "target"])


def _ways_round(
    nodes: pd.DataFrame, links: pd.DataFrame, turns: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Outside links from each one-way exit and to each one-way entry, and their turns."""
    xy = nodes[["x_m", "y_m"]].to_numpy()
    tail, head = links["tail"].to_numpy(), links["head"].to_numpy()
    inside = ~links["outside"].to_numpy(bool)
    starts = inside & ~np.isin(tail, head[inside])
    ends = inside & ~np.isin(head, tail[inside])
    sinks, sources = (
        ends & ~links.index.isin(turns["source"]),
        starts & ~links.index.isin(turns["target"]),
    )
    if not (sinks.any() or sources.any()):
        return None

    # Loose ends are tied to ends that serve the main network, not merely to each other.
    matrix, part = _matrix(len(links), turns), _parts(len(links), turns)
    size = np.bincount(part, links["length_m"]) * np.where(np.bincount(part) > 1, 1, 1e-9)
    hub = int(np.argmax(part == size.argmax()))
    downstream, upstream = (
        inside & links.index.isin(breadth_first_order(m, hub, return_predecessors=False))
        for m in (matrix, matrix.T.tocsr())
    )
    exits = np.flatnonzero(downstream & (ends | (nodes["exit"].to_numpy()[head] > 0)))
    entries = np.flatnonzero(upstream & (starts | (nodes["entry"].to_numpy()[tail] > 0)))
    exits = exits if len(exits) else np.flatnonzero(downstream)
    entries = entries if len(entries) else np.flatnonzero(upstream)

    out, into = np.flatnonzero(sinks & downstream), np.flatnonzero(sources & upstream)
    back_in = entries[KDTree(xy[tail[entries]]).query(xy[head[out]])[1]]
    into = np.setdiff1d(into, back_in)
    came_from = exits[KDTree(xy[head[exits]]).query(xy[tail[into]])[1]]
    before, after = np.append(out, came_from), np.append(back_in, into)
    if not len(before):
        return None

    lines = as_lines(np.stack([xy[head[before]], xy[tail[after]]], axis=1))
    outside = pd.DataFrame(
        {
            "tail": head[before],
            "head": tail[after],
            "length_m": DETOUR * shapely.length(lines) + ROUND_THE_BLOCK_M,
            "speed_mps": np.minimum(OUTSIDE_SPEED_MPS, links["speed_mps"].to_numpy()[before]),
            "lanes": links["lanes"].to_numpy()[before],
            "road_class": 0,
            "name": "",
            "highway": "",
            "osm_id": 0,
            "opposite": -1,
            "roundabout": False,
            "frontage": False,
            "outside": True,
            "geometry": lines,
        }
    )
    added = len(links) + np.arange(len(outside))
    joins = pd.DataFrame({"source": np.append(before, added), "target": np.append(added, after)})
    return outside, joins.assign(back=False, angle_deg=0.0)
