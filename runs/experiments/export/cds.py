"""A city's curb as the two responses of the Curb Data Specification's Curbs API."""

import json
import uuid
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import shapely
import tzfpy

from ....network import InputError
from ....network.currencies import currency_at
from ....network.diagnostics import first_few
from ....network.osm.hours import WEEKDAYS
from ....network.supply.feeds.cds_fields import smallest_units
from ....network.supply.feeds.cds_rates import is_approximate
from ....network.supply.feeds.cds_rules import write_rule
from ....network.supply.feeds.timespans import DAY_NAMES
from ....network.supply.terms import TERMS, Hour, day_of, format_hours
from .source import Exported
from .zones import DECIMALS, Outline, drawn, outlines

VERSION = "1.0"
_NAMESPACE = uuid.uuid5(uuid.NAMESPACE_OID, "curbwise")
Json = dict[str, Any]


def write_cds(source: Exported, folder: Path) -> Json:
    """Write `zones.json` and `policies.json`, and return the facts for the summary."""
    city, stamp = source.city, source.written_ms
    faces = drawn(city, city.facilities[city.is_curb & (city.facilities["capacity"] > 0)])
    if faces.empty:
        raise InputError(f"{city.name} has no curb spaces, and CDS holds nothing else.")
    middle = faces.geometry.iloc[len(faces) // 2].centroid
    currency = city.currency or currency_at(middle.x, middle.y) or "EUR"
    units, policies, zones, approximate = smallest_units(currency), {}, [], []
    policies_for = cache(lambda day: _policies(day, source.weekday, units, stamp))
    for face, outline in zip(faces.itertuples(), outlines(city, faces), strict=True):
        day = tuple(day_of(*(getattr(face, column) for column in TERMS)))
        own = {policy["curb_policy_id"]: policy for policy in policies_for(day)}
        policies |= own
        zones += _zones(face, outline, list(own), stamp)
        if any(is_approximate(hour, units) for hour in set(day)):
            approximate.append(face.facility)
    envelope = {
        "version": VERSION,
        "time_zone": tzfpy.get_tz(middle.x, middle.y) or "UTC",
        "last_updated": stamp,
        "currency": currency,
    }
    for name, items in (("zones", zones), ("policies", list(policies.values()))):
        text = json.dumps(envelope | {"data": {name: items}}, ensure_ascii=False, allow_nan=False)
        (folder / f"{name}.json").write_text(text + "\n", encoding="utf-8")
    spaces = int(faces["capacity"].sum())
    said = f"{spaces:,} curb spaces are in {len(zones):,} zones, with {len(policies):,} policies."
    return {
        "currency": currency,
        "zones": len(zones),
        "policies": len(policies),
        "curb_spaces": spaces,
        "findings": [said],
        "warnings": _warnings(source, faces, approximate, currency),
    }


def _warnings(
    source: Exported, faces: pd.DataFrame, approximate: list[str], currency: str
) -> list[str]:
    guessed = faces.loc[(faces[["source", "fee_source"]] == "assumed").any(axis=1), "capacity"]
    said = {
        f"The number or the fee of {guessed.sum():,} spaces is assumed. Check them before you "
        "publish the files.": len(guessed),
        "CDS has only whole numbers for rates and durations, so other programs will find other "
        f"prices on {len(approximate):,} faces: {first_few(approximate, 3)}.": approximate,
        f"The run does not state its currency, so {currency} is written.": not source.city.currency,
        "Prices that a controller set during the day are not included. They are in the run's "
        "prices.parquet.": source.run and (source.run.folder / "prices.parquet").exists(),
    }
    return [warning for warning, applies in said.items() if applies]


def _id_of(*content: Any) -> str:
    return str(uuid.uuid5(_NAMESPACE, json.dumps(content, sort_keys=True)))


def _policies(day: tuple[Hour, ...], weekday: str, units: int, stamp: int) -> list[Json]:
    """One for each set of terms, and last a ban for the users whom those do not name."""
    hours: dict[Hour, list[int]] = defaultdict(list)
    for hour, terms in enumerate(day):
        hours[terms].append(hour)
    rules = [(write_rule(terms, units), when) for terms, when in hours.items()]
    if kept := [hour for rule, when in rules if "user_classes" in rule for hour in when]:
        rules.append(({"activity": "no parking"}, kept))
    policies = []
    for priority, (rule, when) in enumerate(rules, 1):
        content = {"priority": priority, "rules": [rule], "time_spans": _spans(when, weekday)}
        policies.append({"curb_policy_id": _id_of(content), "published_date": stamp} | content)
    return policies


def _spans(hours: list[int], weekday: str) -> list[Json]:
    spans = []
    for text in format_hours(hours).split(", "):
        start, end = text.split("-")
        span: Json = {"days_of_week": [DAY_NAMES[WEEKDAYS.index(weekday)][:3]]}
        span |= {"time_of_day_start": start}
        # CDS has no 24:00: a span with no end lasts until midnight.
        spans.append(span if end == "24:00" else span | {"time_of_day_end": end})
    return spans


def _zones(face: Any, outline: Outline, policy_ids: list[str], stamp: int) -> list[Json]:
    texts = ("facility", "name", "side", "zone", "stops", "source", "fee_source")
    noted = {column: getattr(face, column) for column in texts} | {
        "osm_id": None if pd.isna(face.osm_id) else int(face.osm_id),
        "shape": shapely.to_wkt(face.geometry, rounding_precision=DECIMALS),
        "half_width_m": outline.half_width_m,
    }
    zones = []
    for polygon, spaces in zip(outline.polygons, outline.spaces, strict=True):
        geometry = shapely.transform(polygon, lambda lonlat: lonlat.round(DECIMALS))
        keeps_id = _is_uuid(face.facility) and geometry.equals_exact(
            face.geometry, 2e-7, normalize=True
        )
        zone = {
            "curb_zone_id": face.facility if keeps_id else _id_of(face.facility, geometry.wkt),
            "geometry": geometry.__geo_interface__,
            "curb_policy_ids": policy_ids,
            **dict.fromkeys(("published_date", "last_updated_date", "start_date"), stamp),
            "name": face.name or face.facility,
            **({"street_name": face.street} if face.street else {}),
            "num_spaces": spaces,
            "curbwise": {key: value for key, value in noted.items() if value not in (None, "")},
        }
        zones.append(zone)
    return zones


def _is_uuid(text: str) -> bool:
    try:
        return str(uuid.UUID(text)) == text.lower()
    except ValueError:
        return False
