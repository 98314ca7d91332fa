"""Speed limits, whether they are tagged as a number or as a zone."""

import re
from functools import lru_cache

import networkx as nx

from .extract import Tags

_KMH = {None: 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_ZONES_KMH = {"urban": 50, "rural": 80, "living_street": 15, "walk": 7, "motorway": 110}
_ZONES_KMH |= {"none": 120, "nsl_single": 96, "nsl_dual": 112, "nsl_restricted": 48}
"""For a zone whose country OSMnx does not know."""
_ZONE_KEYS = ("zone:maxspeed", "maxspeed:type", "zone:traffic", "source:maxspeed")


def speed_kmh(tags: Tags, direction: str, unread: set[str]) -> float | None:
    """The limit for cars in one direction, or None if none is tagged."""
    stems = ("maxspeed:motorcar", "maxspeed", "maxspeed:lanes")
    limits = [key for stem in stems for key in (f"{stem}:{direction}", stem)]
    for key in (key for key in (*limits, *_ZONE_KEYS) if key in tags):
        if kmh := parse_speed_kmh(tags[key]):
            return kmh
        if key in limits and tags[key] not in ("signals", "variable", "implicit"):
            unread.add(key)
    return None


@lru_cache(maxsize=1024)
def parse_speed_kmh(text: str) -> float | None:
    """A limit such as `50`, `25 mph`, `DE:zone30` or `RU:urban`. Of several, the first."""
    text = re.split("[;|]", text.lower().strip("| "))[0].strip()
    country, _, zone = text.partition(":")
    if match := re.fullmatch(r"(\d+(?:[.,]\d+)?) *(km/h|kmh|kph|mph|knots)?", text):
        kmh = float(match[1].replace(",", ".")) * _KMH[match[2]]
    elif match := re.fullmatch(r"(?:zone:?|urban:?)?(\d+)( ?mph)?", zone):
        kmh = (
            float(match[1]) * _KMH["mph" if match[2] or country[:2] in ("gb", "uk", "us") else None]
        )
    else:
        kmh = _implicit_kmh(country, zone) or _ZONES_KMH.get(text.rpartition(":")[2], 0)
    return kmh if 3 <= kmh <= 160 else None


def _implicit_kmh(country: str, zone: str) -> float:
    """The legal limit in a country's zone, from the table that OSMnx keeps, or zero."""
    if not (re.fullmatch("[a-z]{2}(-[a-z]{2,3})?", country) and re.fullmatch("[a-z_:]+", zone)):
        return 0.0
    import osmnx  # It is slow to import, and most maps have no such tags.

    code = re.sub("^GB", "UK", country.upper())
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for row, name in enumerate((country.upper(), code, code[:2])):
        graph.add_edge(0, 1, highway=str(row), maxspeed=f"{name}:{zone}")
    known = osmnx.add_edge_speeds(graph, fallback=-1).edges(data="speed_kph")
    return next((float(kmh) for *_, kmh in known if kmh > 0), 0.0)
