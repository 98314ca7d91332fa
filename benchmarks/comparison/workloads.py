"""The streets and trips that every simulator is given."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from curbwise.network import City, grid_city, sketch_city
from curbwise.network.arrays import Streets

BLOCK_M = 125.0
NO_PARKING = -1


@dataclass(frozen=True)
class Workload:
    """A trip is one car's whole time in the city, with or without a stay at the curb."""

    city: City
    trips: pd.DataFrame
    """In order of `depart_s`, with `entry_link`, `exit_link`, `stay_s`, and the destination both
    as a `place` and as the `curb` beside it."""

    @property
    def parks(self) -> bool:
        return bool((self.trips["curb"] != NO_PARKING).any())

    @property
    def steady_s(self) -> tuple[float, float]:
        """The second half of the departures, in whole five minutes: the city has filled by then."""
        half_s = 300.0 * np.ceil(self.trips["depart_s"].max() / 600)
        return half_s, 2 * half_s

    @property
    def end_s(self) -> float:
        """Peers are stopped an hour after the last stay could have ended."""
        return self.steady_s[1] + float(self.trips["stay_s"].max()) + 3600

    def save(self, folder: Path) -> None:
        self.city.save(folder)
        self.trips.to_parquet(folder / "trips.parquet")

    @classmethod
    def load(cls, folder: Path) -> "Workload":
        return cls(City.load(folder), pd.read_parquet(folder / "trips.parquet"))


def _departures_s(rng: np.random.Generator, trips: int, hours: float) -> np.ndarray:
    return np.sort(rng.integers(0, round(3600 * hours), trips)).astype(float)


def _link_toward(streets: Streets, end: str, node: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Of the links with their `end` at each node, the one that points most nearly at `other`."""
    near, far = (streets.tail, streets.head) if end == "tail" else (streets.head, streets.tail)
    point = streets.node_x_m + 1j * streets.node_y_m
    links = pd.DataFrame({"node": near, "far": point[far]}).reset_index(names="link")
    pairs = pd.DataFrame({"node": node, "other": point[other]}).reset_index().merge(links)
    best = (pairs["far"] - pairs["other"]).abs().groupby(pairs["index"]).idxmin()
    return pairs["link"].to_numpy()[best]


def two_way_grid(size: int, *, signals: bool = False) -> City:
    """Single lanes at 40 km/h, with no parking."""
    return grid_city(size, block_m=BLOCK_M, spaces_per_face=0, signals=signals, walk_radius_m=1)


def one_way_grid(size: int) -> City:
    """The same with signals, and one-way streets that alternate, so that nothing is oncoming."""
    cells = list(product(range(size), repeat=2))
    links = []
    for street, block in product(range(size), range(size - 1)):
        along = (block + 1, block) if street % 2 else (block, block + 1)
        links.append(tuple(street * size + column for column in along))
        links.append(tuple(row * size + street for row in reversed(along)))
    nodes = {row * size + column: (BLOCK_M * column, BLOCK_M * row) for row, column in cells}
    return sketch_city(nodes, links, signals=nodes, walk_radius_m=1)


def uniform(city: City, trips: int, hours: float, seed: int = 0) -> Workload:
    """Trips between junctions drawn uniformly.

    UXsim's trips join nodes, and the others' join links. The first and last links lie on the way,
    so that on a two-way grid the shortest path is the same for all.
    """
    rng, nodes = np.random.default_rng(seed), len(city.streets.node_x_m)
    origin = rng.integers(nodes, size=trips)
    goal = (origin + rng.integers(1, nodes, trips)) % nodes
    first = _link_toward(city.streets, "tail", origin, goal)
    second_node = city.streets.head[first]
    last = _link_toward(city.streets, "head", goal, second_node)
    table = pd.DataFrame(
        {
            "depart_s": _departures_s(rng, trips, hours),
            "entry_link": first,
            "exit_link": np.where(second_node == goal, first, last),
        }
    )
    return Workload(city, table.assign(place=NO_PARKING, curb=NO_PARKING, stay_s=0.0))


def _with_free_curbs_only(city: City) -> City:
    """Drop what SUMO's search does not know of: garages, fees, limits and reserved spaces."""
    table = city.facilities
    public = (table["kind"] == "curb") & (table["use"] == "parking") & (table["access"] == "public")
    reached = table.index.isin(city.stops.facility) & (table["capacity"] > 0)
    kept = ["facility", "kind", "capacity", "side", "street", "stops", "geometry"]
    return city.with_facilities(table.loc[public & reached, kept])


def curb_search(
    city: City, trips: int, hours: float, *, parking: float, occupancy: float, seed: int = 0
) -> Workload:
    """Trips from gate to gate, of which the share `parking` stop at the curb on the way.

    Destinations are spread like the spaces, and all stay as long as fills the share `occupancy`.
    """
    city, rng = _with_free_curbs_only(city), np.random.default_rng(seed)
    streets, capacity = city.streets, city.facilities["capacity"].to_numpy()
    middles = city.facilities.geometry.to_crs(city.crs).centroid.get_coordinates()
    place_beside = KDTree(city.places[["x_m", "y_m"]]).query(middles)[1]
    curb = rng.choice(len(capacity), trips, p=capacity / capacity.sum())
    parks = rng.random(trips) < parking
    table = pd.DataFrame(
        {
            "depart_s": _departures_s(rng, trips, hours),
            "entry_link": rng.choice(streets.entry_link, trips, p=streets.entry_weight),
            "exit_link": rng.choice(streets.exit_link, trips, p=streets.exit_weight),
            "place": np.where(parks, place_beside[curb], NO_PARKING),
            "curb": np.where(parks, curb, NO_PARKING),
            "stay_s": parks * np.round(occupancy * capacity.sum() * 3600 * hours / parks.sum()),
        }
    )
    return Workload(city, table)
