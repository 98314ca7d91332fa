"""Building a city from a map."""

import hashlib
import string
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import networkx as nx
import pydantic
import shapely

from .balance import balanced, only_guessed
from .cache import cached
from .city import City
from .core.money import Assumed, scaled
from .currencies import unit_of
from .diagnostics import Diagnostics
from .errors import InputError
from .geometry import Shape
from .io.layers import MAX_LAYER_MB, files_of, read_area
from .io.sheets import check_file
from .osm.basemap import read_basemap
from .osm.busmap import read_bus_map
from .osm.currency import Exchange, find_money
from .osm.extract import Extract
from .osm.files import file_format
from .osm.graphs import from_graph, read_graphml
from .osm.landuse import destinations
from .osm.paths import walking_paths
from .osm.reading import read_osm
from .osm.streetmap import StreetMap, read_streets
from .settings import FILES, CitySettings
from .supply.feeds.cds_files import companions
from .supply.fees import assume_fees
from .supply.inventories import read_inventories, with_inventories
from .supply.mapped import describe_supply, mapped_supply
from .transit.mapped import mapped_lines
from .transit.settings import TransitSettings
from .walks import walking_table

HELSINKI = Path(__file__).parent / "data" / "helsinki.osm.pbf"


def build_city(
    source: str | Path | CitySettings | nx.MultiDiGraph | None = None,
    *,
    cache: bool = True,
    **settings: Any,
) -> City:
    """Build a city's streets, parking and destinations.

    What was guessed is in the city's `assumptions`, and what was wrong in its `notes`.

    Args:
        source: An OpenStreetMap extract, a GraphML file, an OSMnx graph, or a scenario's `[city]`
            section. By default, central Helsinki.
        cache: Reuse a city that was built before from the same content and settings.
        **settings: Any key of `[city]`, such as `box` or `inventory`.

    Returns:
        The city.

    Raises:
        InputError: If a file cannot be read, a setting is wrong, or the map has no usable streets.

    Example:
        >>> from curbwise.network import build_city
        >>> city = build_city()
        >>> sorted(set(city.facilities["kind"]))
        ['curb', 'garage', 'lot']
    """
    graph = source if isinstance(source, nx.Graph) else None
    chosen = city_settings(None if graph is not None else source, settings)
    if graph is not None:
        name = chosen.name or str(graph.graph.get("name") or "City")
        return _build(graph, chosen.model_copy(update={"name": name}), _checksums(chosen))
    path = chosen.map or HELSINKI
    file_format(path)
    name = chosen.name or _name_of(path)
    chosen = chosen.model_copy(update={"map": path, "name": name})
    checksums = _checksums(chosen)
    if not cache:
        return _build(path, chosen, checksums)
    inputs = chosen.model_dump(mode="json", exclude={*FILES, "name"})
    # The names of these files are part of the city's notes.
    inputs |= {
        "files": list(checksums.values()),
        "inventory": [one.model_dump() | {"file": one.file.name} for one in chosen.inventories()],
        "land_use": chosen.land_use and chosen.land_use.name,
        "assumed": [key for key, value in chosen if isinstance(value, Assumed)],
    }
    city = cached(inputs, lambda: _build(path, chosen, checksums))
    same = (city.name, city.checksums) == (name, checksums)
    return city if same else replace(city, name=name, checksums=checksums)


def in_currency(city: City, settings: CitySettings) -> City:
    """A city that is already built, with the section's currency and scale. Its fees stay."""
    currency = settings.currency or city.currency
    kept = city.units_per_euro if currency == city.currency else None
    unit = unit_of(currency, settings.units_per_euro or kept)
    if unit == (city.currency, city.units_per_euro):
        return city
    said = unit.describe("as the scenario says" if settings.currency else "as the city was built")
    said += " The city was already built, so its own fees are taken as they stand."
    return replace(city, **unit._asdict(), assumptions=city.assumptions | {"Money": said})


def _name_of(path: Path) -> str:
    stem = path.name.split(".")[0]
    if stem.lower() in ("map", "streets", "roads", "network", "export", "extract"):
        stem = path.absolute().parent.name or stem
    return string.capwords(stem.replace("_", " "))


def city_settings(source: Any, changes: dict[str, Any]) -> CitySettings:
    """Checked settings, from a section or a map's path, with some changes."""
    given = source.model_dump() if isinstance(source, CitySettings) else {"map": source}
    try:
        return CitySettings(**(given | changes))
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"city.{fault['loc'][0]}: {fault['msg'].rstrip('.')}.") from None


def _checksums(settings: CitySettings) -> dict[str, str]:
    sums = {}
    for setting, path in settings.files():
        own = [] if setting == "inventory" and path.is_dir() else files_of(path)
        for part in [*own, *(companions(path) if setting == "inventory" else ())]:
            if setting != "map" and part not in own[1:]:
                check_file(part, MAX_LAYER_MB)
            with part.open("rb") as file:
                name = part.name
                while name in sums:
                    name = f"{setting}/{name}"
                sums[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return sums


def _build(
    source: Path | nx.MultiDiGraph, settings: CitySettings, checksums: dict[str, str]
) -> City:
    diagnostics = Diagnostics()
    inventories = read_inventories(settings, diagnostics)
    streets = load_streets(source, settings, diagnostics)
    frontage = streets.frontage
    places, venues = destinations(streets, settings, diagnostics)
    exchange = find_money(streets.extract, settings.currency, settings.units_per_euro, diagnostics)
    settings = scaled(settings, exchange.unit.units_per_euro)
    facilities, unsnapped = mapped_supply(streets, settings, exchange, diagnostics), []
    exchange.note(diagnostics)
    assume_fees(facilities, venues, settings)
    if settings.balance_destinations:
        usual = _usual_supply(streets, settings, facilities)
        if settings.land_use and only_guessed(usual):
            diagnostics.assumptions["Destinations by car"] = (
                "None are moved for want of parking, since all the map's parking is a guess."
            )
        else:
            places = balanced(places, usual, diagnostics)
    if inventories:
        inventories = [
            one._replace(settings=scaled(one.settings, exchange.unit.units_per_euro))
            for one in inventories
        ]
        facilities, unsnapped = with_inventories(facilities, inventories, frontage, diagnostics)
        assume_fees(facilities, venues, settings)
    describe_supply(facilities, settings, exchange.unit, diagnostics)
    paths = walking_paths(streets, places)
    bus_map = read_bus_map(streets, settings.weekday)
    return City(
        name=settings.name or "",
        crs=streets.extract.crs,
        left_hand=frontage.left_hand,
        streets=frontage.streets,
        roads=frontage.roads,
        facilities=facilities,
        places=places,
        walks=walking_table(frontage.streets, places, settings.walk_radius_m, paths),
        notes=diagnostics.all_notes(),
        assumptions=diagnostics.assumptions,
        checksums=checksums,
        unsnapped=unsnapped,
        currency=exchange.unit.currency,
        units_per_euro=exchange.unit.units_per_euro,
        bus_map=bus_map,
        lines=mapped_lines(frontage, bus_map, TransitSettings()),
        basemap=read_basemap(streets),
    )


def _usual_supply(
    streets: StreetMap, settings: CitySettings, mapped: gpd.GeoDataFrame
) -> gpd.GeoDataFrame:
    """The map's parking on default settings, so that changing those leaves demand alone."""
    usual = CitySettings()
    keys = ("weekday", "untagged_share", "garage_capacity")
    same = all(getattr(settings, key) == getattr(usual, key) for key in keys)
    return mapped if same else mapped_supply(streets, usual, Exchange(), Diagnostics())


def load_streets(
    source: Path | nx.MultiDiGraph, settings: CitySettings, diagnostics: Diagnostics
) -> StreetMap:
    """Read a map of any kind, cut it to the chosen area and make its street network."""
    area = chosen_area(settings)
    content: Extract | nx.MultiDiGraph
    if not isinstance(source, Path):
        content = source
    elif file_format(source) == "graphml":
        content = read_graphml(source)
    else:
        content = read_osm(source, area, diagnostics)
    try:
        extract = content if isinstance(content, Extract) else from_graph(content, area)
        return read_streets(extract, settings, diagnostics)
    except InputError as error:
        raise InputError(f"{source if isinstance(source, Path) else 'Graph'}: {error}") from None


def chosen_area(settings: CitySettings) -> Shape | None:
    """What the box and the polygon leave of the map, or None for all of it."""
    areas = [shapely.box(*settings.box)] if settings.box else []
    areas += [read_area(settings.polygon)] if settings.polygon else []
    if not areas:
        return None
    area = shapely.intersection_all(areas)
    if not area.area:
        raise InputError(f"city.box and {settings.polygon} do not overlap. Give only one of them.")
    shapely.prepare(area)
    return area
