"""A city: streets, parking and the places that people go to."""

import json
import zipfile
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from .arrays import DAY_S, Control, Stops, Streets, Timetable, Walks
from .drawing import draw, notebook_view
from .errors import InputError
from .geometry import LONLAT
from .supply.snapping import Frontage
from .supply.table import make_stops, tidy
from .supply.terms import make_timetable
from .transit.tables import BusMap, Lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_FACTS = ("name", "crs", "left_hand", "notes", "assumptions", "checksums", "unsnapped")
_NO_MONEY = {"currency": "", "units_per_euro": 1.0}
"""What stands for the money of a city that was saved before money had a unit."""
_LATER_ROADS = {"bridge_from": np.nan, "bridge_to": np.nan, "copy_of": -1, "signal": -1, "phase": 0}
"""The columns of `roads` that a city of the first release lacks."""
_LONGEST_STAY_S = 366 * DAY_S
_BASEMAP = "basemap.parquet"


def _no_basemap() -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame({"kind": pd.Series(dtype="str")}, geometry=[])


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """Everything about a place that drivers do not change. Make one with `build_city`."""

    name: str
    """The name that reports show."""
    crs: str
    """The metric CRS of every `x_m` and `y_m`."""
    left_hand: bool
    """Whether traffic keeps to the left."""
    streets: Streets
    roads: gpd.GeoDataFrame
    """Each link's centre line in `crs`, its end nodes `u` and `v`, `osm_id`, `highway`, and
    `frontage`: whether parking and places can line it. It is on a bridge between the shares
    `bridge_from` and `bridge_to` of its length. A link that only serves to forbid a manoeuvre is a
    `copy_of` another, and the others have -1 there. The approaches of one `signal` share a number,
    and have green in `phase` 0 or 1. It is -1 where there is none, or its timing is fixed."""
    facilities: gpd.GeoDataFrame
    """A row for each curb face, lot and garage, in longitude and latitude."""
    places: pd.DataFrame
    """A row for each destination, with `place`, `x_m`, `y_m`, `link`, `offset_m`, and the weights
    `home`, `work`, `shop` and `leisure`."""
    walks: Walks
    notes: list[str] = field(default_factory=list)
    """What was wrong with the inputs, in sentences."""
    assumptions: dict[str, str] = field(default_factory=dict)
    """What was guessed, by topic."""
    checksums: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each input file."""
    unsnapped: list[dict[str, Any]] = field(default_factory=list)
    """The id, capacity and position of each of the inventory's rows that no street was found for,
    with the reason."""
    currency: str = "EUR"
    """The ISO 4217 code of the money in which all amounts are given. Blank if not known."""
    units_per_euro: float = 1.0
    """The factor on default amounts, such as the fine, which were chosen in euros."""
    bus_map: BusMap = field(default_factory=BusMap)
    """The bus lanes, and what else the map says about buses."""
    lines: Lines = field(default_factory=Lines)
    """The bus lines, as the tables `patterns`, `steps`, `calls` and `trips`. What could not be laid
    on the streets is in `unmatched`."""
    basemap: gpd.GeoDataFrame = field(default_factory=_no_basemap)
    """The polygons that maps draw under the streets, in `crs`. The `kind` of each is `ground`,
    `park`, `water` or `building`. No result depends on them."""
    stops: Stops = field(init=False)
    timetable: Timetable = field(init=False)
    """Each facility's terms on the simulated weekday. Its `use`, `access`, `fee_per_h`,
    `max_stay_s` and `paid` (whether anything is charged) are arrays of facilities by 24 hours."""

    def __post_init__(self) -> None:
        absent = {name: blank for name, blank in _LATER_ROADS.items() if name not in self.roads}
        if absent:
            object.__setattr__(self, "roads", self.roads.assign(**absent))
        facilities = tidy(self.facilities, Frontage(self.streets, self.roads, self.left_hand))
        object.__setattr__(self, "facilities", facilities)
        object.__setattr__(self, "stops", make_stops(facilities, self.streets))
        object.__setattr__(self, "timetable", make_timetable(facilities))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An old pickle lacks money, buses, the basemap and some columns of its tables."""
        no_buses = {} if "lines" in state else {"bus_map": BusMap(), "lines": Lines()}
        vars(self).update(_NO_MONEY | no_buses | {"basemap": _no_basemap()} | state)
        if "units_per_euro" not in state or "inventory_id" not in self.facilities:
            self.__post_init__()

    def __repr__(self) -> str:
        spaces = self.facilities["capacity"].sum()
        return f"<City {self.name!r}: {self.street_km:.1f} km of street, {spaces:,} spaces>"

    def _repr_html_(self) -> str:
        spaces = self.facilities.groupby(self.is_curb)["capacity"].sum()
        lines = [
            f"It has {self.street_km:.1f} km of street, {spaces.get(True, 0):,} curb spaces and "
            f"{spaces.get(False, 0):,} spaces in lots and garages.",
            "Lines are curbs, and squares are lots and garages.",
            "Its `assumptions` say what was guessed, and its `notes` what was wrong in the inputs.",
        ]
        return notebook_view(self.name, lines, self.plot())

    def plot(
        self, values: pd.Series | None = None, label: str = "", *, diverging: bool = False
    ) -> "Figure":
        """Draw the parking on the streets, buildings, water and parks.

        Args:
            values: A number for each facility, with its id as the index. A facility with none is
                grey, or is left out if it has no spaces. By default, the hourly rate at noon.
            label: The title of the colour scale, with its unit.
            diverging: Centre the scale on zero, for differences.

        Returns:
            A matplotlib figure. Lines are curbs, and squares are lots and garages.

        Raises:
            InputError: If the index of `values` holds no id of a facility.

        Example:
            >>> from curbwise.network import grid_city
            >>> city = grid_city(2)
            >>> figure = city.plot(city.facilities.set_index("facility")["capacity"], "Spaces")
            >>> figure.axes[1].get_ylabel()
            'Spaces'
        """
        table = self.facilities.to_crs(self.crs)
        if values is None:
            table["value"] = np.where(table["capacity"], self.timetable.fee_per_h[:, 12], np.nan)
            label = label or f"Rate at 12:00, {self.currency or 'money'} an hour"
        elif len(values) and not table["facility"].isin(values.index).any():
            raise InputError('Index the values by facility, as with `.set_index("facility")`.')
        else:
            table["value"] = values.astype(float).reindex(table["facility"]).to_numpy()
        shown = ((table["capacity"] > 0) | table["value"].notna()) & table.geometry.is_valid
        roads = self.roads[~self.streets.outside]
        return draw(self.basemap, roads, table[shown & ~table.is_empty], label, diverging)

    @property
    def street_km(self) -> float:
        """The length of the streets, counting a two-way street once."""
        streets = self.streets
        share = np.where(streets.opposite >= 0, 0.5, 1.0) * self._is_street
        return float(streets.length_m @ share / 1000)

    @property
    def _is_street(self) -> np.ndarray:
        """Which links stand for a street of their own."""
        return ~self.streets.outside & (self.roads["copy_of"].to_numpy() < 0)

    @cached_property
    def is_curb(self) -> np.ndarray:
        """Which facilities are curb faces."""
        return (self.facilities["kind"] == "curb").to_numpy()

    @cached_property
    def has_charges(self) -> np.ndarray:
        """Which facilities have free minutes, a flat fee, steps or a daily maximum."""
        limits = self.facilities[["free_min", "daily_max"]].to_numpy() > 0
        return limits.any(axis=1) | self.timetable.lump.any(axis=1)

    def stay_fees(self, facility: ArrayLike, arrive_s: ArrayLike, stay_s: ArrayLike) -> np.ndarray:
        """Price stays with the code that prices them for the simulated drivers.

        Each argument is one value or many, and they are broadcast as in NumPy. The price is that
        for a driver with no permit. Whether the stay is allowed is not checked.

        Args:
            facility: Ids, as in the `facility` column of `facilities`.
            arrive_s: The times of arrival, in seconds after midnight.
            stay_s: The lengths of the stays in seconds, up to a year.

        Returns:
            The price of each stay, in `currency`.

        Raises:
            InputError: If an id is unknown, a time is negative or missing, or the arguments have
                lengths that do not match.

        Example:
            >>> from curbwise.network import grid_city
            >>> city = grid_city(2)
            >>> terms = {"fee_per_h": 2.0, "free_min": 30, "daily_max": 12.0}
            >>> city = city.with_facilities(city.facilities.assign(**terms))
            >>> first = city.facilities["facility"][0]
            >>> city.stay_fees(first, 9 * 3600, [1200, 7200, 36_000]).tolist()
            [0.0, 3.0, 12.0]
        """
        # Numba is slow to import, and most users of a city never price a stay.
        from .supply.billing import fill_fees, tariff_table

        try:
            times = np.asarray(arrive_s, float), np.asarray(stay_s, float)
            ids, arrive, stay = np.broadcast_arrays(np.asarray(facility, object), *times)
        except (TypeError, ValueError):
            raise InputError(
                "facility, arrive_s and stay_s must each be one value or equally many, with the "
                "times as numbers of seconds."
            ) from None
        rows = pd.Index(self.facilities["facility"]).get_indexer(ids.ravel())
        if (rows < 0).any():
            raise InputError(f"{self.name} has no facility {ids.ravel()[rows.argmin()]!r}.")
        for name, values in (("arrive_s", arrive), ("stay_s", stay)):
            if not ((values >= 0) & (values <= _LONGEST_STAY_S)).all():
                raise InputError(f"{name} must be from 0 to {_LONGEST_STAY_S:,} seconds.")
        fees = np.zeros(len(rows))
        fill_fees(tariff_table(self), rows, arrive.flatten(), stay.flatten(), fees)
        return fees.reshape(ids.shape)

    def with_facilities(self, facilities: gpd.GeoDataFrame) -> Self:
        """The same city with another parking supply.

        Args:
            facilities: Usually an edited copy of `self.facilities`. A new row needs `facility`,
                `kind`, `capacity` and a geometry, by which it is attached to the nearest street. To
                move a row, change its geometry and blank its `stops`.

        Returns:
            A new city. This one stays as it is.

        Raises:
            InputError: If a row has no id or no capacity, or has an impossible value.

        Example:
            >>> from curbwise.network import grid_city
            >>> city = grid_city(2)
            >>> dearer = city.with_facilities(city.facilities.assign(fee_per_h=4.0))
            >>> float(dearer.timetable.fee_per_h[0, 12])
            4.0
        """
        return replace(self, facilities=facilities)

    def links(self) -> gpd.GeoDataFrame:
        """List the links, which are the streets in each direction from one junction to the next.

        Returns:
            A row for each link, by its number, with `link_id`, `name`, `length_m`, `speed_mps`,
            `lanes`, `road_class`, `outside`, `oneway`, `control`, the end nodes `u` and `v`,
            `osm_id`, `highway` and its line in longitude and latitude. A street in the middle of a
            forbidden manoeuvre has a second link, whose `copy_of` is the number of the first.
        """
        columns = ("link_id", "name", "length_m", "speed_mps", "lanes", "road_class", "outside")
        control = np.array([control.name.lower() for control in Control])[self.streets.control]
        table = self.roads.assign(
            **{column: getattr(self.streets, column) for column in columns},
            oneway=self.streets.opposite < 0,
            control=control,
        )
        order = [*columns, "oneway", "control", "u", "v", "osm_id", "highway", "copy_of"]
        return table[[*order, "geometry"]].rename_axis("link").to_crs(LONLAT)

    @cached_property
    def graph(self) -> nx.MultiDiGraph:
        """The streets as an OSMnx graph. Edges have a `link` index. No edge is outside."""
        graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True, name=self.name)
        links = self.links()[self._is_street]
        for link in links.itertuples():
            back = 0 <= self.streets.opposite[link.Index] < link.Index
            graph.add_edge(
                link.u,
                link.v,
                link=link.Index,
                osmid=link.osm_id,
                name=link.name,
                highway=link.highway,
                oneway=link.oneway,
                reversed=bool(back),
                lanes=str(link.lanes * (1 if link.oneway else 2)),
                length=link.length_m,
                speed_kph=3.6 * link.speed_mps,
                travel_time=link.length_m / link.speed_mps,
                geometry=link.geometry,
            )
        streets, roads = self.streets, self.roads
        ids = dict(zip([*streets.tail, *streets.head], [*roads["u"], *roads["v"]], strict=True))
        points = gpd.points_from_xy(streets.node_x_m, streets.node_y_m, crs=self.crs)
        for node, (x, y) in enumerate(shapely.get_coordinates(points.to_crs(LONLAT)).tolist()):
            graph.add_node(ids[node], x=x, y=y)
        for node in graph:
            graph.nodes[node]["street_count"] = len(set(nx.all_neighbors(graph, node)))
        for node in links.loc[links["control"] == "signal", "v"]:
            graph.nodes[node]["highway"] = "traffic_signals"
        return graph

    def save(self, folder: str | Path) -> None:
        """Write the city as Parquet, JSON and plain arrays.

        Args:
            folder: Where to write. It is made if need be.

        Raises:
            OSError: If the folder cannot be written.
        """
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("roads", "facilities", "places"):
            getattr(self, name).to_parquet(folder / f"{name}.parquet")
        for name, arrays in (("streets", self.streets), ("walks", self.walks)):
            np.savez(folder / name, **{f.name: getattr(arrays, f.name) for f in fields(arrays)})
        for name in ("bus_map", "lines"):
            getattr(self, name).save(folder / name)
        self.basemap.to_parquet(folder / _BASEMAP)
        facts = {"format": FORMAT} | {name: getattr(self, name) for name in (*_FACTS, *_NO_MONEY)}
        (folder / "city.json").write_text(json.dumps(facts, indent=1), encoding="utf-8")

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Read a city that `save` wrote. No code in the folder is run.

        Args:
            folder: The folder that was saved to.

        Returns:
            The city.

        Raises:
            InputError: If the folder is damaged, or is from a later version of curbwise.
        """
        folder = Path(folder)
        try:
            facts = json.loads((folder / "city.json").read_text(encoding="utf-8"))
            if facts["format"] != FORMAT:
                raise InputError(f"it has format {facts['format']}; upgrade curbwise")
            walks = _arrays(folder / "walks.npz")
            basemap = folder / _BASEMAP
            return cls(
                streets=Streets(**_arrays(folder / "streets.npz")),
                walks=Walks(radius_m=float(walks.pop("radius_m")), **walks),
                roads=gpd.read_parquet(folder / "roads.parquet"),
                facilities=gpd.read_parquet(folder / "facilities.parquet"),
                places=pd.read_parquet(folder / "places.parquet"),
                bus_map=BusMap.load(folder / "bus_map"),
                lines=Lines.load(folder / "lines"),
                basemap=gpd.read_parquet(basemap) if basemap.exists() else _no_basemap(),
                **{name: facts[name] for name in _FACTS},
                **{name: facts.get(name, blank) for name, blank in _NO_MONEY.items()},
            )
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{folder} does not hold a whole saved city: {error}") from error


def _arrays(path: Path) -> dict[str, Any]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)
