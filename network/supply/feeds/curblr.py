"""Reading CurbLR feeds, in which regulations overlap along the curb and are ranked by priority."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import geopandas as gpd
import shapely
import shapely.ops

from ...diagnostics import Diagnostics
from ...errors import InputError
from ...geometry import LONLAT, Shape
from ..setbacks import cars_in
from ..table import CAR_M, MAX_CAPACITY
from . import curblr_fields as fields
from .curblr_rules import permit_zones, regulations_of
from .reading import Reading, checked, plain_key, read_features
from .regulations import MAX_REGULATIONS, Regulation, curb_terms

STATUSES = ("active", "planned", "proposed")


@dataclass(frozen=True, eq=False)
class _Span:
    """One feature: a stretch of curb with its regulations."""

    at: fields.Location
    line: shapely.LineString
    regulations: list[Regulation]
    zones: set[str]

    @property
    def length_m(self) -> float:
        return self.at.shst_location_end - self.at.shst_location_start

    def share(self, at_m: float) -> float:
        return (at_m - self.at.shst_location_start) / self.length_m

    def part(self, start_m: float, end_m: float) -> list[tuple[float, ...]]:
        shares = self.share(start_m), self.share(end_m)
        return list(shapely.ops.substring(self.line, *shares, normalized=True).coords)


class _Piece(NamedTuple):
    """The curb between two neighbouring ends of features."""

    start_m: float
    end_m: float
    over: list[_Span]
    """The shortest first, since that says the most about this spot."""


def is_curblr(content: Any) -> bool:
    """Whether parsed JSON is a CurbLR feed."""
    try:
        keys = {*map(plain_key, content), *map(plain_key, _first_properties(content))}
    except TypeError:
        return False
    return isinstance(content, dict) and ("manifest" in keys or {"location", "regulations"} <= keys)


def _first_properties(content: Any) -> Any:
    try:
        return content["features"][0]["properties"] or ()
    except (KeyError, IndexError, TypeError):
        return ()


def read_curblr(
    content: dict[str, Any], reading: Reading, diagnostics: Diagnostics
) -> gpd.GeoDataFrame:
    """A row for each stretch of like curb, in the columns of the facility table.

    Its `side` is as seen along its line. Stretches where nobody may stop have no capacity.
    """
    path, top = reading.path, {plain_key(key): value for key, value in content.items()}
    manifest = checked(fields.Manifest, top.get("manifest") or {}, f"{path}, manifest", reading)
    reading.today = manifest.last_updated_date or manifest.created_date or reading.today
    features = top.get("features")
    if not isinstance(features, list):
        raise InputError(f"{path} has a CurbLR manifest, but no list of features. Export it again.")
    collection = {"features": features, "crs": top.get("crs")}
    lines = read_features(collection, path, reading.settings.inventory_crs).geometry
    curbs: dict[tuple[str, str], list[_Span]] = defaultdict(list)
    for number, (feature, line) in enumerate(zip(features, lines, strict=True), 1):
        where = f"{path}, feature {number}"
        given = checked(fields.Properties, feature.get("properties"), where, reading)
        try:
            span = _span(given, line, manifest, reading)
        except InputError as error:
            raise InputError(f"{where}: {error}.") from None
        if span:
            curbs[span.at.shst_ref_id, span.at.side_of_street].append(span)
    rows = [row for curb, spans in curbs.items() for row in _stretches(*curb, spans, reading)]
    if not rows:
        said = f"{path} has no regulation that applies on an ordinary {reading.settings.weekday}."
        raise InputError(" ".join([said, *reading.notes()]))
    table = gpd.GeoDataFrame(rows, crs=LONLAT)
    reading.finish(table, manifest.currency, diagnostics)
    return table


def _span(
    given: fields.Properties, line: Shape | None, manifest: fields.Manifest, reading: Reading
) -> _Span | None:
    at = given.location
    if (reading.meaning("status", at.status) or at.status) != "active":
        what = "features that are left out, unless city.inventory_values.status makes them active"
        reading.count(what, at.status)
        return None
    is_line = isinstance(line, shapely.LineString | shapely.MultiLineString) and line.length > 0
    if not is_line or at.shst_location_end - at.shst_location_start < 0.01:
        fault = "shstLocationEnd is not after shstLocationStart" if is_line else "not a line"
        reading.count("features that are left out because they have no length", fault)
        return None
    if at.bays_angle not in CAR_M:
        reading.count("values of baysAngle that are not known, taken as parallel", at.bays_angle)
    if at.side_of_street == "unknown":
        reading.count("features that go to the side that they are drawn on", "sideOfStreet unknown")
    regulations, zones = [], set()
    for one in given.regulations:
        if own := list(regulations_of(one, manifest, reading)):
            regulations += own
            zones |= permit_zones(one, reading)
    if not given.regulations:
        reading.count("features that are left out because they have no regulations")
    line = shapely.LineString(shapely.get_coordinates(line))
    return _Span(at, line, regulations, zones) if regulations else None


def _stretches(
    ref: str, side: str, spans: list[_Span], reading: Reading
) -> Iterator[dict[str, Any]]:
    if sum(len(span.regulations) for span in spans) > MAX_REGULATIONS:
        raise InputError(
            f"{reading.path}: the {side} side of shstRefId {ref!r} has over {MAX_REGULATIONS} "
            "regulations, which is the limit. Give each street its own shstRefId."
        )
    spans = sorted(spans, key=lambda span: span.length_m)
    extents = [(span.at.shst_location_start, span.at.shst_location_end) for span in spans]
    pieces = [
        _Piece(a, b, [s for s, (c, d) in zip(spans, extents, strict=True) if c <= a and b <= d])
        for a, b in pairwise(sorted({at_m for extent in extents for at_m in extent}))
    ]
    for likeness, alike in groupby(pieces, lambda piece: _likeness(piece, reading)):
        if likeness is None:
            continue
        (terms, orientation, counted), run = likeness, list(alike)
        start_m, end_m = run[0].start_m, run[-1].end_m
        row, cars = dict(terms), min(cars_in([(start_m, end_m)], orientation), MAX_CAPACITY)
        if counted:
            bays = counted.at.bays_count or 0
            cars = round(bays * counted.share(end_m)) - round(bays * counted.share(start_m))
        if not row.pop("open"):
            cars = 0
        elif not cars:
            reading.count("stretches that are left out because they have no room for a car")
        yield row | {
            "facility": f"{ref}:{side}:{start_m:g}",
            "capacity": cars,
            "side": side if side != "unknown" else "",
            "street": max(span.at.street_name for piece in run for span in piece.over),
            "geometry": shapely.LineString(
                [xy for piece in run for xy in piece.over[0].part(piece.start_m, piece.end_m)]
            ),
        }


def _likeness(piece: _Piece, reading: Reading) -> tuple[dict[str, Any], str, _Span | None] | None:
    """What pieces of one stretch share: terms, the angle of parking, and who counts the bays."""
    if not piece.over:
        return None
    terms = curb_terms([r for span in piece.over for r in span.regulations], reading)
    terms["zone"] = "; ".join(sorted({zone for span in piece.over for zone in span.zones}))
    # NaN is not equal to itself, and so would keep like pieces apart.
    terms = {key: None if value != value else value for key, value in terms.items()}
    if not terms["open"]:
        return terms, "", None
    angles = (span.at.bays_angle for span in piece.over if CAR_M.keys() & {span.at.bays_angle})
    counted = next((span for span in piece.over if span.at.bays_count is not None), None)
    return terms, next(filter(None, angles), "parallel"), counted
