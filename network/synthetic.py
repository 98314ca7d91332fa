"""Cities drawn by hand or laid out as a grid, for experiments and tests."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .arrays import Control, Streets
from .city import City
from .errors import InputError
from .geometry import as_points, points_along
from .places import PURPOSES, points_on_streets
from .signals import CYCLE_S
from .streets import assemble
from .supply.snapping import Frontage
from .supply.table import DEFAULTS, describe_stops
from .walks import WALK_RADIUS_M, walking_table

PLANE = "EPSG:3857"
"""Near its origin, on the equator, this CRS is a plane in metres."""
_LINK = {"speed_kmh": 40.0, "lanes": 1, "road_class": 1, "name": ""}
_TIMING = ("cycle_s", "green_start_s", "green_s")
_POSITION = ("link", "start_m", "end_m")

Record = Mapping[str, Any]


def sketch_city(
    nodes: Mapping[Any, tuple[float, float]],
    links: Sequence[tuple],
    *,
    facilities: Iterable[Record] = (),
    places: Iterable[Record] | None = None,
    entries: Collection[Hashable] | None = None,
    exits: Collection[Hashable] | None = None,
    signals: Collection[Hashable] = (),
    cycle_s: float = CYCLE_S,
    u_turns: bool = False,
    left_hand: bool = False,
    walk_radius_m: float = WALK_RADIUS_M,
    name: str = "Sketch",
) -> City:
    """A city from a small plane graph.

    Links, facilities and places keep their order. Outside links are appended wherever a one-way
    street just ends or begins.

    Args:
        nodes: Each node's name and its x and y in metres.
        links: Directed, as `(tail, head)` or `(tail, head, options)`. A link and its reverse make a
            two-way street. The options are `length_m`, `speed_kmh` (40), `lanes` (1), `road_class`
            (1), `name`, `geometry`, and for a signal of its own `green_s`, with `cycle_s` and
            `green_start_s`.
        facilities: Each has a `link` index and a `capacity`, and may have `start_m`, `end_m` and
            any column of `City.facilities`. By default a curb lines its whole link, and a lot or
            garage is entered half way along it.
        places: Each has a `link`, and may have `offset_m` (half way) and the weights `home`,
            `work`, `shop` and `leisure` (1). By default there is one about every 50 m.
        entries: The nodes where outside traffic appears. By default those that no link leads to, or
            failing that the first node.
        exits: Likewise, where it leaves.
        signals: Nodes with a signal on default timings.
        cycle_s: The cycle of those signals.
        u_turns: Allow U-turns at every node, and not only where there is no other way on.
        left_hand: Whether traffic keeps left.
        walk_radius_m: The longest walk that is tabled.
        name: The city's name.

    Returns:
        The city.

    Raises:
        InputError: If a car could not both reach and leave some link, or a facility has an
            impossible value.

    Example:
        >>> from curbwise.network import sketch_city
        >>> nodes = {"west": (0, 0), "east": (200, 0)}
        >>> links = [("west", "east"), ("east", "west")]
        >>> sketch_city(nodes, links, facilities=[{"link": 0, "capacity": 12}])
        <City 'Sketch': 0.2 km of street, 12 spaces>
    """
    node_table = pd.DataFrame(list(nodes.values()), columns=["x_m", "y_m"], dtype=float)
    ids = pd.Series(list(nodes))
    link_table = _link_table(nodes, links)
    tails, heads = {link[0] for link in links}, {link[1] for link in links}
    first = [links[0][0]]
    node_table = node_table.assign(
        id=ids if ids.dtype == np.int64 else ids.astype(str),
        signal=ids.isin(signals),
        u_turn=u_turns,
        entry=ids.isin((tails - heads or first) if entries is None else entries).astype(float),
        exit=ids.isin((heads - tails or first) if exits is None else exits).astype(float),
    )
    network = assemble(node_table, link_table.drop(columns=list(_TIMING)), PLANE, cycle_s=cycle_s)
    if (network.new_link < 0).any():
        tail, head, *_ = links[int(network.new_link.argmin())]
        raise InputError(f"A car cannot both reach and leave the link from {tail} to {head}.")
    streets = _with_timings(network.streets, link_table, cycle_s)
    signal = network.roads["signal"]
    signal_of_own = signal.isin(signal[link_table.index[link_table["green_s"].notna()]])
    network.roads.loc[signal_of_own, "signal"] = -1
    frontage = Frontage(streets, network.roads, left_hand)
    place_table = _place_table(places, frontage)
    return City(
        name=name,
        crs=PLANE,
        left_hand=left_hand,
        streets=streets,
        roads=network.roads,
        facilities=_facility_table(facilities, frontage),
        places=place_table,
        walks=walking_table(streets, place_table, walk_radius_m),
        assumptions={"City": "Synthetic: streets, parking and destinations are all made up."},
    )


def grid_city(
    size: int,
    *,
    block_m: float = 120.0,
    spaces_per_face: int = 5,
    lanes: int = 1,
    speed_kmh: float = 40.0,
    signals: bool = False,
    cycle_s: float = CYCLE_S,
    garages: int = 0,
    garage_capacity: int = 200,
    curb_fee_per_h: float = 0.0,
    garage_fee_per_h: float = 3.0,
    torus: bool = False,
    walk_radius_m: float = WALK_RADIUS_M,
) -> City:
    """A uniform grid of two-way streets, with a curb face beside every link.

    Args:
        size: Junctions along each side.
        block_m: The distance between junctions.
        spaces_per_face: Spaces on one side of one block.
        lanes: In each direction.
        speed_kmh: The speed limit.
        signals: Whether every junction has a signal.
        cycle_s: The cycle of the signals.
        garages: How many garages to spread evenly over the grid.
        garage_capacity: Spaces in each.
        curb_fee_per_h: The fee at the curb, all day.
        garage_fee_per_h: The fee in garages, all day.
        torus: Join opposite edges, so that all junctions are alike and each is a gate. Otherwise
            the junctions on the edge are the gates.
        walk_radius_m: The longest walk that is tabled.

    Returns:
        The city, with a destination about every 50 m.

    Raises:
        InputError: If `size` is below 2, or below 3 for a torus.

    Example:
        >>> from curbwise.network import grid_city
        >>> grid_city(3, spaces_per_face=4)
        <City '3 × 3 grid': 1.4 km of street, 96 spaces>
    """
    if size < (3 if torus else 2):
        raise InputError(f"A grid needs a size of at least 2, and a torus 3, not {size}.")
    cells = list(product(range(size), repeat=2))
    links = []
    for (row, column), (north, east) in product(cells, [(0, 1), (1, 0), (0, -1), (-1, 0)]):
        to_row, to_column = row + north, column + east
        if torus or (0 <= to_row < size and 0 <= to_column < size):
            options = {
                "speed_kmh": speed_kmh,
                "lanes": lanes,
                "name": f"Street {row + 1}" if east else f"Avenue {column + 1}",
                "geometry": shapely.LineString(
                    block_m * np.array([(column, row), (to_column, to_row)])
                ),
            }
            links.append((row * size + column, to_row % size * size + to_column % size, options))

    curb = {"capacity": spaces_per_face, "fee_per_h": curb_fee_per_h}
    city = sketch_city(
        {row * size + column: (column * block_m, row * block_m) for row, column in cells},
        links,
        facilities=[curb | {"link": link} for link in range(len(links)) if spaces_per_face],
        entries=(gates := [r * size + c for r, c in cells if torus or {r, c} & {0, size - 1}]),
        exits=gates,
        signals=range(size * size) if signals else (),
        cycle_s=cycle_s,
        walk_radius_m=walk_radius_m,
        name=f"{size} × {size} {'torus' if torus else 'grid'}",
    )
    if not garages:
        return city
    # A Fibonacci lattice spreads any number of points evenly over a square.
    rank = np.arange(garages)
    xy = np.column_stack([(rank + 0.5) / garages, (0.5 + rank * 0.618034) % 1])
    added = gpd.GeoDataFrame(
        {"facility": [f"garage:{number + 1}" for number in rank]},
        geometry=as_points(xy * block_m * (size - 1)),
        crs=PLANE,
    ).assign(kind="garage", capacity=garage_capacity, fee_per_h=garage_fee_per_h)
    added = added.assign(source="assumed", fee_source="assumed").to_crs(city.facilities.crs)
    return city.with_facilities(pd.concat([city.facilities, added]))


def _records(rows: Iterable[Record], columns: Iterable[str], what: str) -> pd.DataFrame:
    """A table with exactly these columns, blank where a record has no value."""
    table, known = pd.DataFrame(list(rows)), list(columns)
    if unknown := [column for column in table if column not in known]:
        raise InputError(f"A {what} has no {unknown[0]!r}. It may have: {', '.join(known)}.")
    return table.reindex(columns=known)


def _link_table(nodes: Mapping[Any, tuple[float, float]], links: Sequence[tuple]) -> pd.DataFrame:
    row = {node: index for index, node in enumerate(nodes)}
    if not links or any(end not in row for link in links for end in link[:2]):
        raise InputError("A city needs links, and each must join two of its nodes.")
    records = [
        _LINK | {"geometry": shapely.LineString([nodes[tail], nodes[head]])} | dict(*options)
        for tail, head, *options in links
    ]
    table = _records(records, [*_LINK, "geometry", "length_m", *_TIMING], "link")
    index = {link[:2]: number for number, link in enumerate(links)}
    return table.assign(
        tail=[row[link[0]] for link in links],
        head=[row[link[1]] for link in links],
        opposite=[index.get((link[1], link[0]), -1) for link in links],
        length_m=table["length_m"].fillna(pd.Series(shapely.length(table["geometry"].to_numpy()))),
        speed_mps=table["speed_kmh"] / 3.6,
        highway="residential",
        osm_id=0,
        roundabout=False,
        frontage=True,
    )


def _with_timings(streets: Streets, links: pd.DataFrame, cycle_s: float) -> Streets:
    timed = links[links["green_s"].notna()].fillna({"cycle_s": cycle_s, "green_start_s": 0.0})
    changed = {name: getattr(streets, name).copy() for name in ("control", *_TIMING)}
    for name, values in changed.items():
        values[timed.index] = Control.SIGNAL if name == "control" else timed[name]
    return replace(streets, **changed)


def _facility_table(records: Iterable[Record], frontage: Frontage) -> gpd.GeoDataFrame:
    table = _records(records, [*_POSITION, *DEFAULTS], "facility").astype({"link": int})
    kind = table["kind"].astype(object).fillna("curb").astype(str)
    length_m = pd.Series(frontage.streets.length_m[table["link"]])
    start_m = table["start_m"].fillna((length_m / 2).where(kind != "curb", 0.0))
    near_side = "left" if frontage.left_hand else "right"
    table = table.assign(
        row=table.index,
        start_m=start_m,
        end_m=table["end_m"].fillna(length_m).where(kind == "curb", start_m),
        side=table["side"].astype(object).fillna(near_side),
        facility=table["facility"].astype(object).fillna(kind + ":" + table.index.astype(str)),
        source="assumed",
        fee_source="assumed",
    )
    table[["stops", "street"]] = describe_stops(table, frontage.streets)
    lines = frontage.draw(table)
    shapes = np.where(table["start_m"] == table["end_m"], shapely.get_point(lines, 0), lines)
    table["side"] = table["side"].where(kind == "curb", "")
    return gpd.GeoDataFrame(table[list(DEFAULTS)], geometry=shapes, crs=PLANE)


def _place_table(records: Iterable[Record] | None, frontage: Frontage) -> pd.DataFrame:
    if records is None:
        return points_on_streets(frontage).assign(**dict.fromkeys(PURPOSES, 1.0))
    table = _records(records, ["link", "offset_m", *PURPOSES], "place").astype({"link": np.int32})
    length_m = frontage.streets.length_m[table["link"]]
    table["offset_m"] = table["offset_m"].fillna(pd.Series(length_m / 2)).astype(float)
    table[list(PURPOSES)] = table[list(PURPOSES)].fillna(1.0).astype(float)
    x_m, y_m = points_along(frontage.lines[table["link"]], table["offset_m"] / length_m).T
    table = table.assign(place=[f"place:{row}" for row in table.index], x_m=x_m, y_m=y_m)
    return table[["place", "x_m", "y_m", "link", "offset_m", *PURPOSES]]
