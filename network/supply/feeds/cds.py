"""Reading the zones and policies of the Curb Data Specification as an inventory."""

import math
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...diagnostics import Diagnostics
from ...errors import InputError
from ...geometry import LONLAT, Shape
from ..setbacks import cars_in
from ..table import MAX_CAPACITY
from ..terms import TERMS
from . import cds_fields as fields
from .cds_files import Found
from .cds_rules import regulations_of
from .reading import Reading, checked, read_features
from .regulations import MAX_REGULATIONS, UNPRICED, Regulation, curb_terms

_ANGLES = {"angled": "diagonal"} | {a: a for a in ("parallel", "perpendicular", "diagonal", "")}
_METRES_PER_DEGREE = 111_200.0


def read_cds(found: Found, reading: Reading, diagnostics: Diagnostics) -> gpd.GeoDataFrame:
    """A row for each zone, in the columns of the facility table.

    If curbwise exported the feed, there is a row for each face, and the column `stops`.
    """
    zones = [checked(fields.Zone, zone, where, reading) for where, zone in found.zones]
    policies = _policies(found, reading)
    envelopes = [checked(fields.Envelope, top, where, None) for where, top in found.envelopes]
    _set_date(zones, [e.last_updated for e in envelopes], policies, reading)
    for kind, followed in found.pages.items():
        if all(followed):
            reading.count("responses whose next page is not in the same folder", f"links of {kind}")
    zones = _valid(zones, reading)
    shapes = _shapes(zones, found.crs, reading)
    currencies = {envelope.currency.upper() for envelope in envelopes} - {""}
    if len(currencies) > 1:
        listed = " and ".join(sorted(currencies))
        raise InputError(f"{reading.path}: its files give the currency as {listed}. Keep one.")
    currency = min(currencies, default="")
    terms_under = _reader_of_terms(policies, currency or reading.currency_of(shapes), reading)
    rows = []
    for zone, shape in zip(zones, shapes, strict=True):
        row = dict(terms_under(zone.curb_policy_ids))
        spaces = _capacity(zone, shape, found.spaces[zone.curb_zone_id.lower()], reading)
        if row["open"] and not spaces and not zone.curbwise:
            reading.count("zones that are left out for having no room for a car", zone.curb_zone_id)
        if zone.entire_roadway:
            reading.count("zones that are taken not to block their street", "entire_roadway")
        row |= {"facility": zone.curb_zone_id, "name": zone.name, "capacity": spaces}
        row |= {"street": zone.street_name, "side": zone.street_side, "geometry": shape}
        rows.append(row | (_face(zone.curbwise, shape) if zone.curbwise else {}))
    table = gpd.GeoDataFrame(pd.DataFrame(rows).drop(columns="open"), crs=LONLAT)
    reading.finish(table, currency, diagnostics)
    return _joined(table) if "stops" in table else table


def _policies(found: Found, reading: Reading) -> dict[str, tuple[str, fields.Policy]]:
    """With their places, by id in lower case."""
    policies: dict[str, tuple[str, fields.Policy]] = {}
    for where, given in found.policies:
        policy = checked(fields.Policy, given, where, reading)
        if policies.setdefault(policy.curb_policy_id.lower(), (where, policy))[1] != policy:
            raise InputError(f"{where}: another policy has this curb_policy_id. Give each its own.")
    return policies


def _set_date(
    zones: list[fields.Zone],
    updated: list[date | None],
    policies: dict[str, tuple[str, fields.Policy]],
    reading: Reading,
) -> None:
    """The feed's latest date, or for a plan of which nothing has begun, when all of it has."""
    dates = [*updated, *(policy.published_date for _, policy in policies.values())]
    dates += [day for zone in zones for day in (zone.published_date, zone.last_updated_date)]
    # Some feeds fill their required dates with zeros.
    reading.today = max((day for day in dates if day and day.year > 1970), default=reading.today)
    if all(zone.start_date and zone.start_date > reading.today for zone in zones):
        reading.today = max(zone.start_date for zone in zones if zone.start_date)


def _valid(zones: list[fields.Zone], reading: Reading) -> list[fields.Zone]:
    valid: dict[str, list[fields.Zone]] = {}
    today, kept = reading.today, []
    for zone in zones:
        ended = zone.end_date and zone.end_date <= today
        if ended or (zone.start_date and zone.start_date > today):
            what = f"zones that are left out because they are not valid on {today}"
            reading.count(what, "end_date" if ended else "start_date")
        elif zone in valid.setdefault(zone.curb_zone_id, [])[:1]:
            reading.count("zones that are listed again, and are read once", zone.curb_zone_id)
        else:
            valid[zone.curb_zone_id].append(zone)
            kept.append(zone)
    if not kept:
        raise InputError(f"{reading.path}: every zone has an end_date, and is retired by {today}.")
    return kept


def _shapes(zones: list[fields.Zone], crs: Any, reading: Reading) -> gpd.GeoSeries:
    given = [zone.geometry and zone.geometry.get("geometry", zone.geometry) for zone in zones]
    collection = {"features": [{"geometry": geometry} for geometry in given], "crs": crs}
    # The specification allows only degrees, so a CRS is for a layer that came from a GIS.
    exported = any(zone.curbwise for zone in zones)
    layer = read_features(
        collection, reading.path, None if exported else reading.settings.inventory_crs
    )
    if layer.geometry.isna().all():
        raise InputError(
            f"{reading.path}: no zone has a geometry. Fetch the zones with include_geometry=true."
        )
    return layer.geometry


def _reader_of_terms(
    policies: dict[str, tuple[str, fields.Policy]], currency: str, reading: Reading
) -> Callable[[tuple[str, ...]], dict[str, Any]]:
    """A function from a zone's policies to its columns. Each policy is read once."""

    @cache
    def regulations(policy_id: str) -> list[Regulation]:
        where, policy = policies[policy_id]
        try:
            return list(regulations_of(policy, fields.smallest_units(currency), reading))
        except InputError as error:
            raise InputError(f"{where}: {error}.") from None

    @cache
    def terms(known: frozenset[str]) -> dict[str, Any]:
        own = [regulation for policy_id in sorted(known) for regulation in regulations(policy_id)]
        if len(own) > MAX_REGULATIONS:
            raise InputError(
                f"{reading.path}: a zone has over {MAX_REGULATIONS} rules, which is the limit."
            )
        return curb_terms(own, reading) | {"unregulated": not own}

    def terms_under(ids: tuple[str, ...]) -> dict[str, Any]:
        known = frozenset(name.lower() for name in ids if name.lower() in policies)
        for name in ids:
            if name.lower() not in known:
                what = "curb_policy_ids that are not applied because no policies.json has them"
                reading.count(what, name)
        columns = dict(terms(known))
        if not known:
            reading.count("zones with no policy, which are taken as parking with an assumed fee")
            columns["fee_per_h"] = math.nan
        elif columns["unregulated"]:
            reading.count(f"zones with no rule on an ordinary {reading.settings.weekday}, so free")
        del columns["unregulated"], columns[UNPRICED]
        return columns

    return terms_under


def _capacity(zone: fields.Zone, shape: Shape | None, listed: int, reading: Reading) -> int:
    if zone.num_spaces is not None:
        return zone.num_spaces
    if marked := len(zone.curb_space_ids) or listed:
        return min(marked, MAX_CAPACITY)
    if zone.parking_angle not in _ANGLES:
        what = "values of parking_angle that are not known, taken as parallel"
        reading.count(what, zone.parking_angle)
    if not (length_m := zone.length / 100 or _length_m(shape)):
        reading.count("zones with no num_spaces and no length, which get one space")
        return 1
    reading.count("zones with no num_spaces, whose spaces are counted from their length")
    return min(cars_in([(0, length_m)], _ANGLES.get(zone.parking_angle, "")), MAX_CAPACITY)


def _in_metres(shape: Shape, lat: float) -> Shape:
    scale = _METRES_PER_DEGREE * np.array([math.cos(math.radians(lat)), 1])
    return shapely.transform(shape, lambda lonlat: lonlat * scale)


def _length_m(shape: Shape | None) -> float:
    """Of a line, or of the strip that has a polygon's area and perimeter, which may be curved."""
    if shape is None:
        return 0.0
    shape = _in_metres(shape, shape.bounds[1])
    if not shape.area:
        return shape.length
    half_m = shape.length / 2
    return (half_m + math.sqrt(max(half_m**2 - 4 * shape.area, 0))) / 2


def _face(face: fields.Face, polygon: Shape | None) -> dict[str, Any]:
    """The columns that curbwise noted. Those of its position hold until the zone is moved."""
    columns = face.model_dump(exclude={"shape", "stops", "side"}) | {"stops": "", "side": ""}
    shape = shapely.from_wkt(face.shape, on_invalid="ignore") if face.shape.isascii() else None
    if shape is None or polygon is None or shape.is_empty:
        return columns
    if not np.isfinite(shapely.get_coordinates(shape)).all() or max(map(abs, shape.bounds)) > 180:
        return columns
    lat = polygon.bounds[1]
    corners = shapely.points(shapely.get_coordinates(_in_metres(polygon, lat)))
    if not shapely.distance(corners, _in_metres(shape, lat)).max() <= 1.1 * face.half_width_m + 0.1:
        return columns
    return columns | {"geometry": shape, "stops": face.stops, "side": face.side}


def _joined(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A face that was exported as several zones is one row again, unless they now differ."""
    table["stops"] = table["stops"].fillna("")
    alike = table.groupby(["facility", "stops", *TERMS], dropna=False, sort=False).ngroup()
    alike = alike.where(table["stops"] != "", -1 - table.index.to_series())
    table["capacity"] = table["capacity"].groupby(alike).transform("sum").clip(upper=MAX_CAPACITY)
    return table[~alike.duplicated()].reset_index(drop=True)
