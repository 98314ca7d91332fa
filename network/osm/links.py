"""From blocks to directed links, with their gates and forbidden turns."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..diagnostics import Diagnostics
from ..errors import InputError
from ..geometry import Flags, Ints, as_points
from ..settings import CitySettings
from ..streets import Network, assemble
from .blocks import Block, Layout
from .extract import Extract
from .restrictions import forbidden_runs

GATE_WEIGHTS = np.array([0.2, 1, 3, 6, 9, 9])
"""The outside traffic that a lane brings, by road class."""
EDGE_M = 100.0
"""On a map with no stated edge, a street that ends this near its outline goes on beyond it."""
FEW_GATES = 2
SHORTEST_M = 1.0


def make_network(
    extract: Extract, layout: Layout, settings: CitySettings, diagnostics: Diagnostics
) -> tuple[Network, Ints]:
    """The streets, and for each block the link that runs along it, or -1 if it was left out."""
    links = _links(layout)
    nodes = _nodes(extract, layout, links)
    banned = forbidden_runs(extract, layout, links, settings.weekday, diagnostics)

    def with_gates(gates: Flags) -> Network:
        weight = _gate_weights(len(nodes), links) * gates
        table = nodes.assign(entry=weight, exit=weight)
        return assemble(table, links, extract.crs, banned=banned, cycle_s=settings.cycle_s)

    tries = map(with_gates, _gate_choices(extract, layout, nodes, links, settings))
    network = next(filter(_has_gates, tries), None) or with_gates(np.ones(len(nodes), dtype=bool))
    if not network.roads["frontage"].any():
        raise InputError("there are only motorways and tunnels, and no street to park along.")
    diagnostics.note_count(
        network.unapplied_bans, "Forbidden turns left open, because cars have no other way there"
    )
    along = network.new_link[: len(layout.blocks)]
    lost_km = shapely.length(layout.lines[along < 0]).sum() / 1000
    if lost_km >= 0.05:
        diagnostics.notes.append(
            f"Left out {lost_km:.1f} km of street that cars cannot reach and leave."
        )
    return network, along


def _has_gates(network: Network) -> bool:
    return min(len(network.streets.entry_link), len(network.streets.exit_link)) >= FEW_GATES


def _links(layout: Layout) -> pd.DataFrame:
    """A link along each block, in block order, and then one against each two-way block."""
    blocks = layout.blocks
    two_way = [index for index, block in enumerate(blocks) if all(layout.road(block).open)]
    rows = [_link(layout, block, False) for block in blocks]
    rows += [_link(layout, blocks[index], True) for index in two_way]
    opposite = np.append(np.full(len(blocks), -1), two_way).astype(int)
    opposite[two_way] = len(blocks) + np.arange(len(two_way))
    return pd.DataFrame(rows).assign(
        block=np.append(np.arange(len(blocks)), two_way).astype(int),
        opposite=opposite,
        geometry=np.append(layout.lines, shapely.reverse(layout.lines[two_way])),
    )


def _link(layout: Layout, block: Block, back: bool) -> dict[str, Any]:
    metres = hours = lane_metres = 0.0
    for piece in block.pieces:
        road, direction = layout.roads[piece.way], piece.against != back
        length_m = piece.end_m - piece.start_m + 1e-9
        metres += length_m
        hours += length_m / road.speed_kmh[direction]
        lane_metres += length_m * road.lanes[direction]
    road = layout.road(block)
    first, last = (-1, 0) if back else (0, -1)
    raised = [piece for piece in block.pieces if layout.roads[piece.way].level > 0]
    bridge = np.array([raised[0].start_m, raised[-1].end_m] if raised else [np.nan] * 2) / metres
    bridge_from, bridge_to = 1 - bridge[::-1] if back else bridge
    return {
        "from_row": block.nodes[first],
        "to_row": block.nodes[last],
        "first_way": layout.ways[block.pieces[first].way].id,
        "last_way": layout.ways[block.pieces[last].way].id,
        "length_m": max(block.length_m, SHORTEST_M),
        "speed_mps": metres / hours / 3.6,
        "lanes": round(lane_metres / metres),
        "road_class": road.kind.road_class,
        "name": road.name,
        "highway": road.highway,
        "osm_id": layout.ways[block.main.way].id,
        "roundabout": road.roundabout,
        "frontage": road.frontage and block.length_m > 0,
        "bridge_from": bridge_from,
        "bridge_to": bridge_to,
    }


def _nodes(extract: Extract, layout: Layout, links: pd.DataFrame) -> pd.DataFrame:
    """The node table. Sets each link's `tail` and `head`."""
    rows = links[["from_row", "to_row"]].to_numpy()
    # Each block ends at a barrier in a node of its own, so that no car gets through.
    copy = np.where(np.isin(rows, list(layout.barriers)), links[["block"]].to_numpy(), -1)
    pairs, ends = np.unique(np.stack([rows, copy], -1).reshape(-1, 2), axis=0, return_inverse=True)
    links[["tail", "head"]] = ends.reshape(-1, 2)
    row = pairs[:, 0]
    ids = pd.Series(extract.node_id[row])
    marks = [extract.node_tags.get(node, {}).get("highway", "") for node in ids]
    repeats = ids.duplicated()
    ids[repeats] = min(extract.node_id[0], 0) - 1 - np.arange(repeats.sum())
    return pd.DataFrame(
        {
            "id": ids,
            "row": row,
            "x_m": extract.xy[row, 0],
            "y_m": extract.xy[row, 1],
            "signal": np.isin(row, list(layout.signals)),
            "u_turn": np.isin(marks, ["turning_circle", "turning_loop", "mini_roundabout"]),
        }
    )


def _gate_choices(
    extract: Extract,
    layout: Layout,
    nodes: pd.DataFrame,
    links: pd.DataFrame,
    settings: CitySettings,
) -> list[Flags]:
    """Which nodes are gates: those on the map's edge, and wider choices should those be few."""
    points = as_points(nodes[["x_m", "y_m"]].to_numpy())
    hull = shapely.concave_hull(shapely.MultiPoint(list(points)), 0.3)
    outline = hull.boundary if hull.area else hull
    shapely.prepare(outline)
    rim = shapely.dwithin(outline, points, EDGE_M)
    tail, head, node = links["tail"], links["head"], nodes.index
    blocks = links.drop_duplicates("block")[["tail", "head"]].to_numpy().ravel()
    loose = (np.bincount(blocks, minlength=len(nodes)) == 1) | ~node.isin(tail) | ~node.isin(head)
    loose &= ~nodes["row"].isin(layout.barriers).to_numpy() & ~nodes["u_turn"].to_numpy()
    main = links[links["road_class"] >= 3]
    on_main = node.isin(main["tail"]) | node.isin(main["head"])

    gates = nodes["row"].isin(layout.cut).to_numpy() | (loose & rim & on_main)
    if extract.area is None:
        gates = gates | (loose & (rim | on_main))
    elif not layout.cut:
        # Some tools trim ways to their box, which leaves no sign but their nearness to its edge.
        edge = extract.projected(np.array([extract.area.boundary]))[0]
        greater = links[links["road_class"] >= 2]
        on_greater = node.isin(greater["tail"]) | node.isin(greater["head"])
        outermost = on_greater & shapely.dwithin(outline, points, 1.0)
        gates = gates | ((loose | outermost) & shapely.dwithin(edge, points, EDGE_M))
    if extract.area is None and not extract.cut:
        # A graph cut at its junctions shows no stubs where its main roads leave.
        gates = gates | (on_main & shapely.dwithin(outline, points, 1.0))
        if settings.gates_at_road_ends:
            ends = main.drop_duplicates("block")[["tail", "head"]].to_numpy().ravel()
            gates = gates | (rim & (np.bincount(ends, minlength=len(nodes)) == 1))
    return [gates, gates | (loose & rim), gates | shapely.dwithin(outline, points, 1.0) | loose]


def _gate_weights(count: int, links: pd.DataFrame) -> np.ndarray:
    # However wide a motorway is, it reaches the streets by ramps of one lane.
    lanes = links["lanes"].where(~links["highway"].str.startswith("motorway"), 0.6)
    weight = np.zeros(count)
    for end in ("tail", "head"):
        np.maximum.at(weight, links[end], GATE_WEIGHTS[links["road_class"]] * lanes)
    return weight
