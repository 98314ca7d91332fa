"""From the rows of a land-use layer to square metres of floor for each purpose."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..arrays import Floats
from ..currencies import currency_at
from ..diagnostics import Diagnostics, first_few
from ..errors import InputError
from ..geometry import LONLAT, Flags, Ints, Shape, Shapes, spread
from ..io.cells import BLANKS
from ..io.points import Extent
from ..io.tables import plain_name
from ..settings import CitySettings
from .reading import AREAS, COUNTS, own_columns, read_land_use
from .uses import MIXES, use_of

SQFT_M2 = 0.3048**2
JOB_M2, RESIDENT_M2, DWELLING_M2 = 25.0, 40.0, 80.0
"""The floor that each stands for, where counts and buildings are added up."""
HOUSE_M2 = 250.0
UNSIZED_M2 = 1000.0
"""For each point of a file that gives uses but no sizes."""
ZONE_M2 = 20_000.0
"""A larger outline is a zone, with streets inside it, and not a building."""


@dataclass(frozen=True)
class Layer:
    """The part of a city's own land use that lies on the map."""

    name: str
    shapes: Shapes
    floor_m2: Floats
    """The floor of each row, or 0 for one that has counts instead."""
    xy: Floats
    """Points round the walls of each building, or over each zone."""
    weights: Floats
    """For each point, by purpose."""
    counted: Flags
    """For each purpose, whether its weights come from counts of jobs or residents."""


def load_layer(
    path: Path, settings: CitySettings, crs: str, area: Shape, diagnostics: Diagnostics
) -> Layer:
    """Read `city.land_use`, and keep what lies in an area, which is in metres of `crs`."""
    table = read_land_use(path, settings, Extent(crs, area.envelope), diagnostics)
    shapely.prepare(area)
    placed, inside = table.geometry.notna(), shapely.intersects(area, table.geometry.to_numpy())
    if not inside.any():
        raise InputError(
            f"{path}: none of its rows lies on the map. Check the map, city.land_use_crs, and that "
            "longitude and latitude are not swapped."
        )
    diagnostics.note_count((~placed).sum(), f"Rows of {path.name} left out as having no position")
    diagnostics.note_count((placed & ~inside).sum(), f"Rows of {path.name} that lie off the map")
    table = table[inside]
    mix = _mixes(table, path, settings, diagnostics)
    counts = _from_counts(table, mix)
    counted = counts.sum(axis=0) > 0
    floor_m2 = _floor_m2(table, path, bool(counted.any()), diagnostics)
    weights = np.where(counted, counts, floor_m2[:, None] * mix)
    if not weights.any():
        raise InputError(
            f"{path}: none of its rows on the map has floor space in use, jobs or residents. Check "
            "city.land_use_columns and city.land_use_values."
        )
    shapes = table.geometry.to_numpy()
    xy, row = points_on(shapes)
    each = (weights / np.maximum(np.bincount(row, minlength=len(shapes)), 1)[:, None])[row]
    keep = shapely.intersects_xy(area, *xy.T)
    return Layer(path.name, shapes, floor_m2, xy[keep], each[keep], counted)


def wall_points(shapes: Shapes) -> tuple[Floats, Ints]:
    """Points round the walls of each building, and the building of each."""
    walls = shapely.boundary(shapely.convex_hull(shapes))
    count = np.ceil(shapely.length(walls) / 60).astype(int).clip(1, 20)
    row, rank = spread(count)
    points = shapely.line_interpolate_point(
        shapely.boundary(shapes)[row], rank / count[row], normalized=True
    )
    return shapely.get_coordinates(points), row


def points_on(shapes: Shapes) -> tuple[Floats, Ints]:
    """Points that share each shape's weight equally, and the shape of each."""
    area_m2 = shapely.area(shapes)
    outline = np.isin(shapely.get_type_id(shapes), (3, 6)) & (area_m2 > 0) & (area_m2 <= ZONE_M2)
    xy, row = wall_points(shapes[outline])
    parts = [(xy, np.flatnonzero(outline)[row])]
    for zone in np.flatnonzero(area_m2 > ZONE_M2):
        west, south, east, north = shapes[zone].bounds
        step_m = max(40.0, (east - west) / 60, (north - south) / 60)
        spans = (np.arange(a + step_m / 2, b, step_m) for a, b in ((west, east), (south, north)))
        grid = np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 2)
        grid = grid[shapely.intersects_xy(shapes[zone], *grid.T)]
        parts.append((grid, np.full(len(grid), zone)))
    rest = np.setdiff1d(np.arange(len(shapes)), np.concatenate([row for _, row in parts]))
    parts.append((shapely.get_coordinates(shapely.point_on_surface(shapes[rest])), rest))
    return np.concatenate([xy for xy, _ in parts]), np.concatenate([row for _, row in parts])


def _mixes(
    table: gpd.GeoDataFrame, path: Path, settings: CitySettings, diagnostics: Diagnostics
) -> Floats:
    own = {plain_name(word): use for word, use in settings.land_use_values.items()}
    words = table["use"] if "use" in table else pd.Series("", table.index)
    meanings = {word: own.get(plain_name(word)) or use_of(word) for word in words.unique()}
    uses = words.map(meanings)
    if "use" in table and (unknown := words[uses == ""].value_counts()).any():
        listed = (
            f"{'a blank' if str(word).lower() in BLANKS else str(word)[:60]} ({count:,})"
            for word, count in unknown.items()
        )
        diagnostics.notes.append(
            f"Rows of {path.name} whose use is not known, and is taken as mixed: "
            f"{first_few(listed, 12)}. city.land_use_values can translate the words."
        )
    known = [f"{word[:60]} as {use}" for word, use in sorted(meanings.items()) if use]
    if known or not any(column in table for column in COUNTS):
        said = first_few(known, 40) or "None is known, so all buildings are taken as mixed"
        diagnostics.assumptions["Land uses"] = f"{said}."
    if idle := [
        w for w in settings.land_use_values if plain_name(w) not in map(plain_name, meanings)
    ]:
        diagnostics.notes.append(
            f"Words of city.land_use_values that no row on the map has: {first_few(idle, 12)}."
        )
    return np.array([MIXES[use or "mixed"] for use in uses], float)


def _from_counts(table: pd.DataFrame, mix: Floats) -> Floats:
    """Jobs in shops and restaurants also stand for the visits that those draw."""
    jobs, shop, leisure, residents, dwellings = table.reindex(columns=COUNTS).to_numpy(float).T
    home_m2 = np.where(np.isnan(residents), dwellings * DWELLING_M2, residents * RESIDENT_M2)
    visits = np.column_stack([shop, leisure])
    if not table.columns.isin(AREAS).any():
        by_use = np.where(mix[:, 2:] >= MIXES["hotel"][3], jobs[:, None], 0)
        visits = np.where(np.isnan(visits), by_use, visits)
    return np.nan_to_num(np.column_stack([home_m2, JOB_M2 * jobs, JOB_M2 * visits]))


def _floor_m2(
    table: gpd.GeoDataFrame, path: Path, has_counts: bool, diagnostics: Diagnostics
) -> Floats:
    """As stated, or the footprint times the storeys, or else as in the file's other rows."""
    if has_counts and not table.columns.isin([*AREAS, "storeys"]).any():
        return np.zeros(len(table))
    given = table.reindex(columns=[*AREAS, "storeys"]).astype(float)
    given, said = given.where(given > 0), []
    unit_m2 = 1.0
    if given[["floor_area", "footprint"]].notna().any(axis=None):
        spot = table.geometry.iloc[:1].centroid.to_crs(LONLAT).get_coordinates().iloc[0]
        unit_m2 = SQFT_M2 if currency_at(*spot) == "USD" else 1.0
        unit = "square metres" if unit_m2 == 1 else "square feet"
        said.append(f"Areas with no unit in their heading are read as {unit}, as is usual there.")

    def stated(name: str, bare: str) -> pd.Series:
        m2 = given[f"{name}_m2"].fillna(SQFT_M2 * given[f"{name}_sqft"])
        return m2.fillna(unit_m2 * given[bare])

    floor_m2 = stated("floor", "floor_area")
    footprint_m2 = stated("footprint", "footprint").fillna(table.area.where(table.area > 0))
    usual = np.select([footprint_m2 < HOUSE_M2, footprint_m2 > ZONE_M2], [2, 1], 3)
    if guessed := (floor_m2.isna() & footprint_m2.notna() & given["storeys"].isna()).sum():
        said.append(
            f"{guessed:,} outlines have no storeys: houses get two, larger buildings three, and "
            f"zones of over {ZONE_M2 / 1e4:g} hectares one."
        )
    floor_m2 = floor_m2.fillna(
        footprint_m2 * given["storeys"].fillna(pd.Series(usual, given.index))
    )
    # A stated zero is an empty plot, and not a missing size.
    floor_m2 = floor_m2.mask(floor_m2.isna() & table.filter(AREAS).eq(0).any(axis=1), 0.0)
    if floor_m2.isna().all() and "use" not in table and not has_counts:
        raise InputError(
            f"{path} gives no use, floor space, jobs or residents. Name its columns as in "
            'city.land_use_columns = {use = "USE", floor_m2 = "AREA"}. '
            f"Its columns are: {first_few(own_columns(table), 40)}."
        )
    typical_m2 = floor_m2[floor_m2 > 0].median() if (floor_m2 > 0).any() else UNSIZED_M2
    what = f"Rows of {path.name} with no size, which get {typical_m2:,.0f} m² of floor each"
    diagnostics.note_count(floor_m2.isna().sum(), what)
    if said:
        diagnostics.assumptions["Land use sizes"] = " ".join(said)
    return floor_m2.fillna(typical_m2).to_numpy()
