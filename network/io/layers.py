"""Reading users' map layers: GeoJSON, GeoPackage, shapefiles and GeoParquet."""

import json
import re
import zipfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pyproj.exceptions
import shapely
import shapely.geometry

from ..errors import InputError
from ..geometry import LONLAT, Shape
from .sheets import check_file, decode

MAX_LAYER_MB = 250
MAX_FEATURES = 500_000
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
"""The files that go with a shapefile."""
_BINARY = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"PAR1")


def is_layer(path: Path) -> bool:
    """Whether a file is a map layer, and not a plain table."""
    start = check_file(path, MAX_LAYER_MB)
    if start.startswith(b"PK"):
        return path.suffix.lower() == ".zip"
    if start.startswith(b"PAR1"):
        return _is_geoparquet(path)
    return start.startswith(_BINARY) or _is_geojson(path)


def _is_geojson(path: Path) -> bool:
    """Other JSON, such as a portal's records or an ArcGIS answer, is a table."""
    with path.open("rb") as file:
        start = decode(file.read(100_000))
    if not start.lstrip().startswith("{") or re.search(r'\}\r?\n\x1e?\{|"esri[GF]', start):
        return False
    listed = re.search(r'"features"\s*:\s*\[(?!\s*\{\s*"attributes")', start)
    return bool(listed) or path.suffix.lower() == ".geojson"


def is_json(path: Path) -> bool:
    """Whether a file opens as JSON does, or is named so."""
    start = decode(check_file(path, MAX_LAYER_MB))
    return start.lstrip().startswith(("{", "[")) or path.suffix.lower().endswith("json")


def _is_geoparquet(path: Path) -> bool:
    import pyarrow.parquet

    try:
        return b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})
    except (OSError, ValueError):
        return False


def read_json(path: Path) -> Any:
    """The content of a JSON file in any Unicode encoding."""
    check_file(path, MAX_LAYER_MB)
    try:
        return json.loads(decode(path.read_bytes()), strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Export it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not valid GeoJSON. Export it again.") from None


def read_layer(path: Path, crs: str | None = None, layer: str | None = None) -> gpd.GeoDataFrame:
    """A layer's features in longitude and latitude. `crs` is for a file that states none."""
    if is_json(path):
        return from_geojson(read_json(path), path, crs)
    if not is_layer(path):
        raise InputError(f"{path} is not GeoJSON, a GeoPackage or a shapefile. Save it as one.")
    try:
        table = gpd.read_parquet(path) if _is_geoparquet(path) else _read_with_gdal(path, layer)
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be read: {str(error).rstrip('.')}.") from None
    return in_degrees(table, path, crs)


def _read_with_gdal(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    import pyogrio

    source = _shapefile_in(path) if zipfile.is_zipfile(path) else str(path.resolve())
    if path.suffix.lower() == ".shp":
        beside = {file.suffix.lower() for file in files_of(path)}
        if lacking := [suffix for suffix in SIDECARS[:2] if suffix not in beside]:
            raise InputError(f"{path} needs its {' and '.join(lacking)} file in the same folder.")
    names = [name for name, geometry in pyogrio.list_layers(source) if geometry]
    if layer not in names and (layer or len(names) != 1):
        raise InputError(
            f"{path} has these layers: {', '.join(names) or 'none'}. Name one in "
            "city.inventory_layer, or save it on its own."
        )
    layer = layer or names[0]
    _check_count(pyogrio.read_info(source, layer, force_feature_count=True)["features"], path)
    return gpd.read_file(source, layer=layer, on_invalid="ignore")


def _shapefile_in(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if "__MACOSX" not in part.filename]
        shapes = [part for part in parts if part.filename.lower().endswith(".shp")]
        if len(shapes) != 1 or not archive.open(shapes[0]).read(4).startswith(_BINARY[1]):
            raise InputError(f"{path} does not hold just one shapefile. Unpack it and name one.")
    if sum(part.file_size for part in parts) > MAX_LAYER_MB * 1e6:
        raise InputError(f"{path} unpacks to over {MAX_LAYER_MB} MB, which is the limit.")
    return f"/vsizip/{path.resolve().as_posix()}/{shapes[0].filename}"


def files_of(path: Path) -> list[Path]:
    """The file, and those that go with it if it is a shapefile."""
    if path.suffix.lower() != ".shp" or not path.is_file():
        return [path]
    beside = sorted(file for file in path.parent.iterdir() if file.stem == path.stem)
    return [path, *(file for file in beside if file.suffix.lower() in SIDECARS)]


def _check_count(features: int, path: Path) -> None:
    if features > MAX_FEATURES:
        raise InputError(
            f"{path} has {features:,} features, and the limit is {MAX_FEATURES:,}. Clip it."
        )


_MALFORMED = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    OverflowError,
    shapely.errors.ShapelyError,
)


def from_geojson(content: Any, path: Path, crs: str | None) -> gpd.GeoDataFrame:
    """A feature collection, a feature or a bare geometry."""
    number = 0
    try:
        if "coordinates" in content:
            content = {"geometry": content}
        features = [content] if "geometry" in content else content["features"]
        _check_count(len(features), path)
        rows, shapes = [], []
        for feature in features:
            number += 1
            own_id = {"id": feature["id"]} if "id" in feature else {}
            rows.append(own_id | (feature.get("properties") or {}))
            shapes.append(shapely.geometry.shape(g) if (g := feature["geometry"]) else None)
        stated = ((content.get("crs") or {}).get("properties") or {}).get("name")
    except InputError:
        raise
    except _MALFORMED as error:
        where = f", feature {number}" if number else ""
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}{where}: not valid GeoJSON ({reason}). Export it again.") from None
    table = pd.DataFrame(rows, index=range(len(rows)), dtype=object)
    table = table.drop(columns="geometry", errors="ignore")
    return in_degrees(gpd.GeoDataFrame(table, geometry=shapes), path, stated or crs)


def in_degrees(table: gpd.GeoDataFrame, path: Path, crs: str | None) -> gpd.GeoDataFrame:
    """The table in longitude and latitude, from its own CRS, or else from `crs`."""
    try:
        source = (
            table.crs if table.crs and not table.crs.is_engineering else pyproj.CRS(crs or LONLAT)
        )
        table = table.set_crs(source, allow_override=True).to_crs(LONLAT)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{path}: the CRS {crs!r} is unknown. Write it as EPSG:2926.") from None
    bounds = table.geometry.bounds.abs()
    beyond = (bounds > np.array([180, 90, 180, 90])).any(axis=1)
    if beyond.sum() > bounds["minx"].notna().sum() / 2:
        raise InputError(
            f"{path}: its coordinates do not fit the CRS {source.name}. Check that x and y are "
            'not swapped, or name the CRS, as in city.inventory_crs = "EPSG:2926".'
        )
    return table.set_geometry(table.geometry.force_2d().where(~beyond, None))


def read_area(path: Path) -> Shape:
    """The union of a layer's polygons."""
    shapes = read_layer(path).geometry.dropna().make_valid().to_numpy()
    shapes = shapes[shapely.area(shapes) > 0]
    if not len(shapes):
        raise InputError(f"{path} holds no polygon. Draw the area as one, not as a line.")
    return shapely.union_all(shapes)
