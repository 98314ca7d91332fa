"""Small CurbLR and CDS feeds, drawn in the metres of `osmfiles`."""

import json

from osmfiles import lonlat

from curbwise.network.diagnostics import Diagnostics
from curbwise.network.settings import CitySettings
from curbwise.network.supply.inventory import read_inventory
from curbwise.network.supply.terms import TERMS, day_of

MAY_2024_MS = 1_714_521_600_000
DAY_MS = 86_400_000


def regulation(activity="parking", category="parking", *, rule=None, **rest):
    return {"rule": {"activity": activity, "priorityCategory": category} | (rule or {})} | rest


def feature(*regulations, start_m=10, end_m=62, **location):
    at = {"shstRefId": "r", "sideOfStreet": "left"}
    at |= {"shstLocationStart": start_m, "shstLocationEnd": end_m}
    return {
        "type": "Feature",
        "geometry": {"type": "LineString", "coordinates": [lonlat(start_m, 0), lonlat(end_m, 0)]},
        "properties": {"location": at | location, "regulations": list(regulations)},
    }


def curblr(*features, **manifest):
    usual = {"priorityHierarchy": ["first", "parking"], "createdDate": "2024-05-01T12:00:00Z"}
    return {"manifest": usual | manifest, "type": "FeatureCollection", "features": list(features)}


def zone(name="z", policies=("p",), start_m=10, end_m=62, **rest):
    corners = [(start_m, 3), (end_m, 3), (end_m, 5), (start_m, 5), (start_m, 3)]
    geometry = {"type": "Polygon", "coordinates": [[lonlat(*xy) for xy in corners]]}
    return {"curb_zone_id": name, "geometry": geometry, "curb_policy_ids": list(policies)} | rest


def policy(*rules, name="p", priority=1, **rest):
    return {"curb_policy_id": name, "priority": priority, "rules": list(rules)} | rest


def response(currency="EUR", **data):
    envelope = {"version": "1.0", "time_zone": "Europe/Helsinki", "last_updated": MAY_2024_MS}
    return envelope | {"currency": currency, "data": data}


def saved(content, path):
    path.write_text(json.dumps(content), encoding="utf-8")
    return path


def read(path, **settings):
    """The rows of an inventory, and its notes as one text."""
    diagnostics = Diagnostics()
    table = read_inventory(path, CitySettings(**settings), diagnostics).table
    return table, " ".join(diagnostics.notes)


def hours_of(table, row=0):
    return day_of(*table[TERMS].iloc[row])


def whose(hour):
    """For whom the curb is in an hour."""
    return hour.access if hour.use == "parking" else hour.use
