"""How much each spot on a street draws people, from the buildings, shops and offices near it.

Weights are rough square metres of floor. Only their proportions within a purpose matter.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ..arrays import Floats
from ..diagnostics import Diagnostics
from ..geometry import Ints, Shape, Shapes
from ..landuse.combining import describe_layer, lists_small_buildings, twins_of
from ..landuse.uses import MIXES, Mix
from ..landuse.weights import HOUSE_M2, load_layer, wall_points
from ..places import PURPOSES, points_on_streets
from ..settings import CitySettings
from ..supply.snapping import Frontage
from .expressways import on_ordinary_streets
from .extract import Extract, Feature, Tags
from .streetmap import StreetMap

REACH_M = 250.0
"""A building farther than this from any street is no destination."""
BUILT_UP_M = 50.0
"""A map shows its buildings if half of its streets have one this near."""
_CENTRE_M = 300.0
_OUT_OF_CENTRE = 0.5
"""Jobs and shops where no junction has a signal, over those added where every one has."""
FEW_VENUES_PER_KM = 3
BLOCK_DEPTH_M = 75.0
"""A city's own layer is read this far beyond the outermost streets."""
_NOTHING, _HOME, _WORK, _MIXED = (MIXES[use] for use in ("none", "home", "work", "mixed"))


def _table(mixes: dict[str, Mix]) -> dict[str, Mix]:
    return {name: mix for names, mix in mixes.items() for name in names.split()}


_BUILDINGS = _table(
    {
        "apartments residential house detached semidetached_house terrace": _HOME,
        "dormitory bungalow": _HOME,
        "office government public civic university college school kindergarten hospital": _WORK,
        "commercial": MIXES["commercial"],
        "industrial warehouse manufacture train_station transportation": MIXES["industry"],
        "retail supermarket kiosk mall": MIXES["shop"],
        "hotel museum theatre stadium sports_hall sports_centre": MIXES["hotel"],
        "church cathedral chapel mosque synagogue temple": MIXES["worship"],
        "no roof garage garages parking carport shed hut service construction ruins greenhouse "
        "allotment_house toilets container bridge storage_tank": _NOTHING,
    }
)
_LAND = _table(
    {
        "residential": (0.9, 0.1, 0, 0),
        "commercial education institutional": (0.1, 0.85, 0.05, 0),
        "retail": (0.1, 0.4, 0.5, 0),
        "industrial railway port": (0, 0.3, 0, 0),
        "allotments cemetery garages": _NOTHING,
    }
)
_VENUES = _table(
    {
        "shop=mall shop=department_store": (0, 1500, 5000, 0),
        "shop=supermarket shop=doityourself shop=furniture amenity=marketplace": (0, 300, 1000, 0),
        "shop=vacant shop=no": _NOTHING,
        "shop amenity=pharmacy amenity=bank amenity=post_office amenity=clinic amenity=doctors "
        "amenity=dentist amenity=library": (0, 80, 150, 0),
        "office craft": (0, 300, 0, 0),
        "amenity=hospital amenity=townhall amenity=courthouse": (0, 2000, 500, 0),
        "amenity=cafe amenity=fast_food amenity=ice_cream": (0, 60, 50, 60),
        "amenity=restaurant amenity=bar amenity=pub amenity=nightclub": (0, 100, 0, 200),
        "amenity=cinema amenity=theatre amenity=arts_centre amenity=casino amenity=events_venue "
        "tourism=museum leisure=stadium leisure=sports_centre": (0, 200, 0, 1000),
        "tourism=hotel tourism=gallery leisure=fitness_centre amenity=community_centre "
        "amenity=place_of_worship": (0, 100, 0, 300),
    }
)
_BY_ROAD_CLASS = np.array(
    [
        (1, 0.3, 0.2, 0.2),
        (1, 0.6, 0.4, 0.4),
        (0.7, 1, 1, 1),
        (0.5, 1, 1, 1),
        (0.4, 1, 1, 1),
        (0.1, 0.3, 0.3, 0.3),
    ]
)


def destinations(
    streets: StreetMap, settings: CitySettings, diagnostics: Diagnostics
) -> tuple[pd.DataFrame, Floats | None]:
    """The places table, and where the shops and the like are if the map shows land use."""
    extract, points = streets.extract, points_on_streets(streets.frontage)
    ordinary = on_ordinary_streets(points, streets)
    if not ordinary.any():
        diagnostics.notes.append("The map has no ordinary street, so its expressways have places.")
    places = points[ordinary | ~ordinary.any()].reset_index(drop=True)
    gather = _Gatherer(*(KDTree(table[["x_m", "y_m"]].to_numpy()) for table in (places, points)))
    features = extract.features
    if extract.area is not None and features:
        inside = shapely.intersects(extract.area, _shapes(features))
        features = [feature for feature, keep in zip(features, inside, strict=True) if keep]
    buildings = [f for f in features if "building" in f.tags and f.shape.area]
    venues = [f for f in features if any(_venue(f.tags))]
    venue_xy = shapely.get_coordinates(shapely.centroid(extract.projected(_shapes(venues))))

    of_venues = gather(venue_xy, np.array([_venue(f.tags) for f in venues]).reshape(-1, 4))
    by_class = _BY_ROAD_CLASS[streets.frontage.streets.road_class[places["link"]]]
    street_km = streets.frontage.streets.length_m[streets.frontage.links].sum() / 1000
    walls, floor_m2, building = _floor_space(extract, buildings, features)
    weights, built_up = of_venues + gather(walls, floor_m2), gather.is_built_up(walls)
    if built_up:
        spread_out = by_class * ~weights.any(axis=0)
        said = (
            f"In proportion to the floor space of {len(buildings):,} buildings and to "
            f"{len(venues):,} shops, offices and venues, by their type."
        )
    else:
        spread_out = 500 * by_class
        said = (
            "Spread along the streets by road class, because the map has "
            f"{'few' if buildings else 'no'} buildings."
        )
        if settings.centres_from_signals and (streets.frontage.roads["signal"] >= 0).any():
            spread_out[:, 1:] *= _centrality(streets.frontage, gather.places.data)[:, None]
            said += " Jobs and shops are denser where more of the junctions have signals."
    weights += spread_out
    if settings.land_use:
        layer = load_layer(settings.land_use, settings, extract.crs, _area(streets), diagnostics)
        own = gather(layer.xy, layer.weights)
        twins = twins_of(layer, extract.projected(_shapes(buildings)))
        rest = of_venues + gather(walls, floor_m2 * ~twins[building, None])
        if not (lists_small_buildings(layer) and gather.is_built_up(layer.xy)):
            rest += spread_out
        mode = settings.land_use_mode
        alone = own.any(axis=0) & (layer.counted if mode == "auto" else mode == "replace")
        weights = np.where(own.any(axis=0), own + rest * ~alone, weights)
        said = describe_layer(layer, own, weights, int(twins.sum()), said)
    diagnostics.assumptions["Destinations"] = said
    places[list(PURPOSES)] = weights
    shown = built_up or len(venues) >= FEW_VENUES_PER_KM * street_km
    return places[weights.any(axis=1)].reset_index(drop=True), venue_xy if shown else None


@dataclass(frozen=True)
class _Gatherer:
    """Adds weights up at the nearest place."""

    places: KDTree
    roadside: KDTree
    """The places, and also the points along expressways and the like."""

    def __call__(self, xy: Floats, weights: Floats) -> Floats:
        near = self.roadside.query(xy, distance_upper_bound=REACH_M)[1] < self.roadside.n
        total = np.zeros((self.places.n, len(PURPOSES)))
        np.add.at(total, self.places.query(xy[near])[1], weights[near])
        return total

    def is_built_up(self, walls: Floats) -> bool:
        return bool(np.mean(KDTree(walls).query(self.places.data)[0] <= BUILT_UP_M) >= 0.5)


def _centrality(frontage: Frontage, xy: Floats) -> Floats:
    """A factor of mean 1 that follows the share of the streets near by that end at a signal."""
    streets = frontage.streets
    ends = KDTree(np.column_stack([streets.node_x_m, streets.node_y_m])[streets.head])
    signalled = KDTree(ends.data[frontage.roads["signal"] >= 0])
    near, at_signals = (
        tree.query_ball_point(xy, _CENTRE_M, return_length=True) for tree in (ends, signalled)
    )
    factor = _OUT_OF_CENTRE + at_signals / np.maximum(near, 1)
    return factor / factor.mean()


def _area(streets: StreetMap) -> Shape:
    """In metres. A file for a whole city must not heap what lies beyond on the map's edge."""
    extract, frontage = streets.extract, streets.frontage
    xy = shapely.get_coordinates(frontage.lines[frontage.links])
    hull = shapely.MultiPoint(xy).convex_hull.buffer(BLOCK_DEPTH_M)
    if extract.area is None:
        return hull
    return hull & shapely.make_valid(extract.projected(np.array([extract.area]))[0])


def _shapes(features: list[Feature]) -> Shapes:
    return np.array([feature.shape for feature in features], dtype=object)


def _venue(tags: Tags) -> Mix:
    for key in ("shop", "amenity", "tourism", "leisure", "office", "craft"):
        if key in tags and (mix := _VENUES.get(f"{key}={tags[key]}", _VENUES.get(key))):
            return mix
    return _NOTHING


def _floor_space(
    extract: Extract, buildings: list[Feature], features: list[Feature]
) -> tuple[Floats, Floats, Ints]:
    """Points round the walls, the share of the floor space behind each, and its building."""
    if not buildings:
        return np.empty((0, 2)), np.empty((0, 4)), np.empty(0, np.int64)
    shapes = extract.projected(_shapes(buildings))
    area_m2 = shapely.area(shapes)
    floors = np.array([_floors(building.tags) for building in buildings])
    small, stated = area_m2 < HOUSE_M2, floors > 0
    usual = np.median(floors[stated & ~small]) if (stated & ~small).sum() >= 10 else 3
    floors = np.where(stated, floors, np.where(small, np.where(area_m2 < 40, 1, 2), usual))

    mix = np.where(small[:, None], _HOME, _MIXED)
    zones = [f for f in features if f.tags.get("landuse") in _LAND and f.shape.area]
    zones.sort(key=lambda zone: -zone.shape.area)
    zone, building = shapely.STRtree(shapely.centroid(shapes)).query(
        shapely.make_valid(extract.projected(_shapes(zones))), "contains"
    )
    mix[building] = np.array([_LAND[z.tags["landuse"]] for z in zones]).reshape(-1, 4)[zone]
    for row, tags in enumerate(building.tags for building in buildings):
        for key in ("building", "amenity", "tourism"):
            if tags.get(key) in _BUILDINGS:
                mix[row] = _BUILDINGS[tags[key]]

    walls, row = wall_points(shapes)
    return walls, (mix * (area_m2 * floors / np.bincount(row))[:, None])[row], row


def _floors(tags: Tags) -> float:
    """As tagged, or from the height, or 0."""
    for key, each in (("building:levels", 1.0), ("height", 3.5)):
        if match := re.match(r"\d{1,3}(\.\d+)?", tags.get(key, "")):
            return min(max(float(match[0]) / each, 1), 100)
    return 0.0
