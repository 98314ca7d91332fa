"""Building a city from a map."""

import hashlib
from pathlib import Path
from typing import Any

import networkx as nx
import shapely

from .city import City
from .errors import InputError
from .osm.landuse import destinations
from .osm.paths import walking_paths
from .osm.reading import read_osm
from .osm.streetmap import read_streets
from .remarks import Remarks
from .settings import CitySettings
from .supply.mapped import mapped_supply
from .walks import walking_table

HELSINKI = Path(__file__).parent / "data" / "helsinki.osm.pbf"


def build_city(
    source: str | Path | CitySettings | nx.MultiDiGraph | None = None, **settings: Any
) -> City:
    """Build a city from a map."""
    given = source if isinstance(source, CitySettings) else CitySettings(map=source)
    chosen = CitySettings(**(given.model_dump() | settings))
    path, remarks = chosen.map or HELSINKI, Remarks()
    extract = read_osm(path, shapely.box(*chosen.box) if chosen.box else None, remarks)
    try:
        streets = read_streets(extract, chosen, remarks)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    places, venues = destinations(streets, remarks)
    frontage = streets.frontage
    return City(
        name=chosen.name or path.name.split(".")[0].replace("_", " ").title(),
        crs=extract.crs,
        left_hand=frontage.left_hand,
        streets=frontage.streets,
        roads=frontage.roads,
        facilities=mapped_supply(streets, venues, chosen, remarks),
        places=places,
        walks=walking_table(
            frontage.streets, places, chosen.walk_radius_m, walking_paths(streets, places)
        ),
        notes=remarks.all_notes(),
        assumptions=remarks.assumptions,
        checksums={path.name: hashlib.sha256(path.read_bytes()).hexdigest()},
    )
