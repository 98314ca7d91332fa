"""A position in one cell: a pair of numbers, well-known text or binary, or JSON."""

import json
import re
from typing import Any, NamedTuple

import shapely
import shapely.errors
import shapely.geometry

from ..geometry import LONLAT, Shape

_NUMBER = r"[+-]?\d{1,9}(?:\.\d{1,20})?"
_PAIR = re.compile(rf"[(\[]? ?({_NUMBER})(?: ?[,;] ?| )({_NUMBER}) ?[)\]]?")
_COMMA_PAIR = re.compile(r"\(? ?([+-]?\d{1,9},\d{1,20})(?: ?; ?|,? )([+-]?\d{1,9},\d{1,20}) ?\)?")
_AFTER_ADDRESS = re.compile(r"\(([+-]?\d{1,2}\.\d+), ([+-]?\d{1,3}\.\d+)\)$")
_ANGLE = r"([\d.]{1,20}) ?°? ?(?:([\d.]{1,20}) ?['′] ?)?(?:([\d.]{1,20}) ?(?:\"|″|'') ?)?"
_COMPASS = re.compile(rf"{_ANGLE}([NS])[,; ]{{0,3}}{_ANGLE}([EW])")
_WKT = re.compile(r"(?i)(?:SRID=(\d{1,6});\s*)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)\b.*)", re.S)
_WKB = re.compile(r"(?:0x|\\x)?((?:00|01)[0-9A-Fa-f]{40,})")
_ESRI_CODES = {102100: 3857, 102113: 3857}
_KEYS = (("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"), ("long", "lat"), ("x", "y"))


class Position(NamedTuple):
    """What one cell says."""

    shape: Shape
    crs: str = ""
    """Blank unless the cell states it."""
    ordered: bool = True
    """Whether its form says which number is x. A bare pair does not."""


def position_in(cell: str) -> Position | None:
    """The position in a cell, or None if it holds none."""
    try:
        found = _from_numbers(cell) or _from_well_known(cell) or _from_json(cell)
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
        return None
    except shapely.errors.ShapelyError:
        return None
    return found and found._replace(shape=shapely.force_2d(found.shape))


def _from_numbers(cell: str) -> Position | None:
    if found := _PAIR.fullmatch(cell) or _COMMA_PAIR.fullmatch(cell):
        first, second = (float(number.replace(",", ".")) for number in found.groups())
        return Position(shapely.Point(first, second), ordered=False)
    if found := _AFTER_ADDRESS.search(cell[-60:]):
        return Position(shapely.Point(float(found[2]), float(found[1])), LONLAT)
    if found := _COMPASS.fullmatch(cell):
        lat, lon = (
            sum(float(found[at + n] or 0) / 60**n for n in range(3))
            * (-1 if found[at + 3] in "SW" else 1)
            for at in (1, 5)
        )
        return Position(shapely.Point(lon, lat), LONLAT)
    return None


def _from_well_known(cell: str) -> Position | None:
    # GEOS recurses on collections, so only the plain kinds of geometry are passed to it.
    if found := _WKT.fullmatch(cell):
        return Position(shapely.from_wkt(found[2]), _crs(int(found[1] or 0)))
    if found := _WKB.fullmatch(cell):
        content = bytes.fromhex(found[1])
        kind = int.from_bytes(content[1:5], "little" if content[0] else "big") % 0x10000 % 1000
        if kind <= 3 or (kind <= 6 and len(content) < 50_000):
            shape = shapely.from_wkb(content)
            return Position(shape, _crs(int(shapely.get_srid(shape))))
    return None


def _from_json(cell: str) -> Position | None:
    if not cell.startswith(("{", "[")):
        return None
    # Tables that were saved from Python have its quotation marks.
    content: Any = json.loads(cell if '"' in cell else cell.replace("'", '"'))
    if isinstance(content, list):
        # Socrata's location is a list: an address, the latitude and the longitude.
        lat, lon = content[1:3] if len(content) == 5 else (None, None)
        return Position(shapely.Point(float(lon), float(lat)), LONLAT) if lat and lon else None
    content = content.get("geometry", content)
    reference = content.get("spatialReference") or {}
    crs = _crs(int(reference.get("latestWkid") or reference.get("wkid") or 0))
    if "coordinates" in content:
        stated = ((content.get("crs") or {}).get("properties") or {}).get("name", "")
        return Position(shapely.geometry.shape(content), str(stated))
    if "rings" in content:
        return Position(shapely.Polygon(content["rings"][0]), crs)
    if "paths" in content:
        return Position(shapely.MultiLineString(content["paths"]), crs)
    plain = {key.lower(): value for key, value in content.items()}
    x, y = next(((plain[x], plain[y]) for x, y in _KEYS if {x, y} <= plain.keys()), ("", ""))
    return Position(shapely.Point(float(x), float(y)), crs)


def _crs(code: int) -> str:
    code = _ESRI_CODES.get(code, code)
    return "" if code <= 0 else f"{'ESRI' if code > 100_000 else 'EPSG'}:{code}"
