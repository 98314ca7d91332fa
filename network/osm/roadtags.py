"""What a way's tags say about driving on it."""

import re
from typing import NamedTuple

from ..diagnostics import Diagnostics
from .extract import Tags


class RoadKind(NamedTuple):
    """Defaults for one value of `highway`."""

    road_class: int
    speed_kmh: float
    width_m: float
    """Curb to curb, for set-backs on the streets that it crosses."""


KINDS = {
    "motorway": RoadKind(5, 90, 17),
    "trunk": RoadKind(5, 60, 17),
    "primary": RoadKind(4, 50, 17),
    "secondary": RoadKind(3, 50, 15),
    "tertiary": RoadKind(2, 40, 13),
    "unclassified": RoadKind(1, 30, 11),
    "residential": RoadKind(1, 30, 11),
    "road": RoadKind(1, 30, 11),
    "living_street": RoadKind(0, 15, 8),
    "service": RoadKind(0, 15, 5),
}
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
"""Most specific first."""
_OPEN = {"yes", "permissive", "destination", "designated", "public", "unknown", "discouraged"}
_BLOCKS = {"bollard", "block", "bus_trap", "jersey_barrier", "planter", "cycle_barrier", "chain"}
_KMH = {None: 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_ZONES_KMH = {"urban": 50, "rural": 80, "living_street": 15, "walk": 7, "motorway": 110}
_ZONES_KMH |= {"none": 120, "nsl_single": 96, "nsl_dual": 112, "nsl_restricted": 48}


class Road(NamedTuple):
    """A drivable way. Pairs are along and against the order of its nodes."""

    kind: RoadKind
    highway: str
    name: str
    open: tuple[bool, bool]
    speed_kmh: tuple[float, float]
    speed_tagged: bool
    lanes: tuple[int, int]
    roundabout: bool
    frontage: bool


def open_to_cars(tags: Tags) -> bool:
    """Whether anyone may drive here, if only to a destination."""
    for key in ACCESS_KEYS:
        if key in tags and "=" not in tags[key]:
            return not _OPEN.isdisjoint(map(str.strip, tags[key].split(";")))
    return True


def blocks_cars(node: Tags) -> bool:
    """Whether a node is a barrier that closes its street."""
    if "barrier" not in node:
        return False
    if any(key in node for key in ACCESS_KEYS):
        return not open_to_cars(node)
    return node["barrier"] in _BLOCKS


def is_street(tags: Tags) -> bool:
    """Whether cars are simulated on a way. Service roads count only if lined with parking."""
    highway = tags["highway"].removesuffix("_link")
    if highway not in KINDS or tags.get("area") == "yes" or not open_to_cars(tags):
        return False
    if highway == "service":
        parked = {"lane", "street_side", "on_kerb", "half_on_kerb", "parallel", "diagonal"}
        sides = (v for k, v in tags.items() if re.fullmatch(r"parking:(lane:)?[a-z]+", k))
        return "service" not in tags and not (parked | {"perpendicular"}).isdisjoint(sides)
    return True


def directions(tags: Tags) -> tuple[bool, bool]:
    """Whether cars may drive along, and against, the order of the way's nodes."""
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway:motor_vehicle") or tags.get("oneway", "yes" if implied else "no")
    if oneway.lower() in ("-1", "reverse"):
        return False, True
    return True, oneway.lower() not in ("yes", "true", "1", "reversible")


def read_road(tags: Tags, diagnostics: Diagnostics) -> Road:
    """Read a way for which `is_street` holds."""
    highway = tags["highway"]
    kind = KINDS[highway.removesuffix("_link")]
    open_ = directions(tags)
    default_kmh = min(kind.speed_kmh, 50) if highway.endswith("_link") else kind.speed_kmh
    along, against = (_speed_kmh(tags, way, diagnostics) for way in ("forward", "backward"))
    underground = tags.get("tunnel", "no") not in ("no", "building_passage")
    fast = highway.startswith("motorway") or "yes" in (
        tags.get("motorroad"),
        tags.get("expressway"),
    )
    return Road(
        kind=kind,
        highway=highway,
        name=tags.get("name") or tags.get("ref", ""),
        open=open_,
        speed_kmh=(along or default_kmh, against or default_kmh),
        speed_tagged=bool(along or against),
        lanes=_lanes(tags, all(open_), diagnostics),
        roundabout=tags.get("junction") in ("roundabout", "circular"),
        frontage=not (underground or fast),
    )


def parse_speed_kmh(text: str) -> float | None:
    """A limit such as `50`, `25 mph`, `DE:zone30` or `IT:urban`. Of several, the first."""
    text = re.split("[;|]", text.lower())[0].strip()
    if match := re.fullmatch(r"(\d+(?:\.\d+)?) *(km/h|kmh|kph|mph|knots)?", text):
        kmh = float(match[1]) * _KMH[match[2]]
    elif match := re.fullmatch(r"([a-z]{2}):(?:zone:?)?(\d+)", text):
        kmh = float(match[2]) * _KMH["mph" if match[1] in ("gb", "uk", "us") else None]
    else:
        kmh = _ZONES_KMH.get(text.rpartition(":")[2], 0)
    return kmh if 3 <= kmh <= 160 else None


def _speed_kmh(tags: Tags, direction: str, diagnostics: Diagnostics) -> float | None:
    for key in (f"maxspeed:{direction}", "maxspeed", "maxspeed:type", "source:maxspeed"):
        if key in tags:
            if kmh := parse_speed_kmh(tags[key]):
                return kmh
            if key == "maxspeed" and direction == "forward" and tags[key] != "signals":
                diagnostics.cannot_read(key, tags[key])
    return None


def _lanes(tags: Tags, two_way: bool, diagnostics: Diagnostics) -> tuple[int, int]:
    def count(key: str) -> int:
        if key not in tags:
            return 0
        if match := re.fullmatch(r"(\d{1,2})(?:[.;].*)?", tags[key].strip()):
            return int(match[1])
        diagnostics.cannot_read(key, tags[key])
        return 0

    total = count("lanes") - count("lanes:both_ways")
    if not two_way:
        main = tags["highway"] in ("motorway", "trunk", "primary")
        along = against = total or (2 if main else 1)
    else:
        along, against = count("lanes:forward"), count("lanes:backward")
        along = along or (total - against if against else total // 2)
        against = against or (total - along if "lanes:forward" in tags else total // 2)
    return min(max(along, 1), 8), min(max(against, 1), 8)
