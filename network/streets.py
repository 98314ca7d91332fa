"""From tables of nodes and links to the arrays that the engine drives on."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from .arrays import Floats, Indices, Streets
from .geometry import Ints
from .manoeuvres import forbid
from .signals import CYCLE_S, controls
from .turns import connect


@dataclass(frozen=True)
class Network:
    """Assembled streets, and where the rows that they were made from ended up."""

    streets: Streets
    roads: gpd.GeoDataFrame
    """See `City.roads`."""
    new_link: Ints
    """The index of each link that was given, or -1 if it was dropped as unreachable."""
    unapplied_bans: int
    """How many of the forbidden runs are open, because cars would otherwise be trapped."""


def assemble(
    nodes: pd.DataFrame,
    links: pd.DataFrame,
    crs: str,
    *,
    banned: Collection[Sequence[int]] = (),
    cycle_s: float = CYCLE_S,
) -> Network:
    """Work out turns, signals and gates, and drop the links that a car could not reach and leave.

    Args:
        nodes: `id`, `x_m`, `y_m`, `signal`, `u_turn`, and gate weights `entry` and `exit`.
        links: `tail` and `head` (rows of `nodes`), `length_m`, `speed_mps`, `lanes`, `road_class`,
            `name`, `highway`, `osm_id`, `opposite`, `roundabout`, `frontage` and `geometry`.
            `bridge_from` and `bridge_to` may be given too.
        crs: The metric CRS of both.
        banned: Runs of two or more links that no car may drive one after another.
        cycle_s: The cycle of every signal.
    """
    given = len(links)
    pairs = {(run[0], run[1]) for run in banned if len(run) == 2}
    links, turns, keep = connect(nodes, links, pairs)
    turns = turns[keep[turns["source"]] & keep[turns["target"]]]
    unapplied = len(pairs.intersection(zip(turns["source"], turns["target"], strict=True)))
    links, turns, refused = forbid(links, turns, keep, [run for run in banned if len(run) > 2])
    keep = np.append(keep, np.ones(len(links) - len(keep), dtype=bool))
    new_link = np.append(np.where(keep, np.cumsum(keep) - 1, -1), -1)
    links = links[keep].reset_index(drop=True)
    old_node, ends = np.unique(links[["tail", "head"]].to_numpy(), return_inverse=True)
    links[["tail", "head"]] = ends.reshape(-1, 2)
    nodes = nodes.iloc[old_node].reset_index(drop=True)

    ids = nodes["id"].to_numpy()
    roads = gpd.GeoDataFrame(
        links.reindex(columns=["osm_id", "highway", "frontage", "bridge_from", "bridge_to"]).assign(
            u=ids[links["tail"]], v=ids[links["head"]], copy_of=new_link[links["copy_of"]]
        ),
        geometry=links["geometry"].to_numpy(),
        crs=crs,
    )
    control = controls(nodes, links, cycle_s)
    roads[["signal", "phase"]] = control[["signal", "phase"]]
    entry_link, entry_weight = _gates(links, "tail", nodes["entry"].to_numpy())
    exit_link, exit_weight = _gates(links, "head", nodes["exit"].to_numpy())
    first_turn = np.searchsorted(new_link[turns["source"]], np.arange(len(links) + 1))
    streets = Streets(
        node_x_m=np.array(nodes["x_m"], float),
        node_y_m=np.array(nodes["y_m"], float),
        link_id=np.array(numbered(roads["u"].astype(str) + ">" + roads["v"].astype(str)), str),
        name=np.array(links["name"], str),
        tail=np.array(links["tail"], np.int32),
        head=np.array(links["head"], np.int32),
        length_m=np.array(links["length_m"], float),
        speed_mps=np.array(links["speed_mps"], float),
        lanes=np.array(links["lanes"], np.int32),
        road_class=np.array(links["road_class"], np.int8),
        outside=np.array(links["outside"], bool),
        opposite=new_link[links["opposite"]].astype(np.int32),
        control=np.array(control["control"], np.int8),
        cycle_s=np.array(control["cycle_s"], float),
        green_start_s=np.array(control["green_start_s"], float),
        green_s=np.array(control["green_s"], float),
        turn_start=first_turn.astype(np.int32),
        turn_link=new_link[turns["target"]].astype(np.int32),
        turn_angle_deg=np.array(turns["angle_deg"], float),
        entry_link=entry_link,
        entry_weight=entry_weight,
        exit_link=exit_link,
        exit_weight=exit_weight,
    )
    return Network(streets, roads, new_link[:given], unapplied + refused)


def numbered(ids: pd.Series) -> pd.Series:
    """The ids made unique: repeats get `/2`, `/3` and so on."""
    rank = ids.groupby(ids).cumcount() + 1
    return ids.where(rank == 1, ids + "/" + rank.astype(str))


def _gates(links: pd.DataFrame, end: str, weight: Floats) -> tuple[Indices, Floats]:
    """The links with a gate at one end, sharing out the weight of each gate."""
    node = links[end].to_numpy()
    real = ~links["outside"].to_numpy() & (links["copy_of"].to_numpy() < 0)
    gates = np.flatnonzero((weight[node] > 0) & real)
    shares = weight[node[gates]] / np.bincount(node[gates], minlength=1)[node[gates]]
    return gates.astype(np.int32), shares / shares.sum()
