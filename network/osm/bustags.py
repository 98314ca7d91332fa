"""What tags say about buses: where they may drive, their lanes, and when a route runs."""

import math
import re

from . import access
from .access import DIRECTIONS, Pair
from .daytime import by_hour, each_hour
from .extract import Tags
from .lanes import has_bus_lane
from .roadtags import KINDS
from .speeds import speed_kmh

BUSWAY_KMH = 40.0
SHARED_KMH = 15.0
"""On a pedestrian street or the like, where no limit is tagged."""
_BUSWAYS = ("busway", "bus_guideway")
_BUS = ("bus", "psv")
_LET_IN = frozenset({"yes", "designated", "permissive", "official", "only", "opposite_lane"})
_NOT_THROUGH = frozenset({"parking_aisle", "drive-through", "emergency_access"})
_ON_LANES = re.compile(r"lanes|busway|cycleway|oneway|highway|junction")
_NIGHT_REF = re.compile(r"N ?\d+[A-Z]?|\d+[A-Z]?N")


def bus_flows(tags: Tags) -> Pair:
    """The directions in which a bus may go, if it may use the way at all."""
    if tags.get("oneway") == "reversible":
        return True, True
    if any(tags.get(key) == "no" for mode in _BUS for key in (f"oneway:{mode}", f"{mode}:oneway")):
        return True, True
    if any(
        value == "opposite_share_busway"
        or (value.startswith("opposite") and key.startswith(("busway", *_BUS)))
        for key, value in tags.items()
    ):
        return True, True
    along, against = (
        flow
        or any(tags.get(f"{mode}:{direction}") in _LET_IN for mode in _BUS)
        or any(tags.get(f"lanes:{mode}:{direction}", "0") != "0" for mode in _BUS)
        for flow, direction in zip(
            access.flows(tags, set(), (*_BUS, *access.VEHICLES[1:])), DIRECTIONS, strict=True
        )
    )
    return along, against


def is_for_buses(tags: Tags) -> bool:
    """Whether the tags name buses among those who may use the way."""
    if stated := next((tags[mode] for mode in _BUS if mode in tags), None):
        return stated in _LET_IN
    return (
        tags["highway"] in _BUSWAYS
        or tags.get("service") in ("bus", "busway")
        or any(tags.get(mode) in _BUS for mode in access.MODES)
        or any(
            re.search("bus|psv", key) and (value != "no") != ("oneway" in key)
            for key, value in tags.items()
            if key.startswith(("oneway:", "lanes:", "busway", "bus:", "psv:"))
        )
    )


def could_take_bus(tags: Tags) -> bool:
    """Whether a bus could drive on the way, should a timetable send it there."""
    if tags.get("area") == "yes" or tags["highway"] in ("platform", "bus_stop"):
        return False
    if tags["highway"].removesuffix("_link") in KINDS:
        barred = next((tags[mode] for mode in _BUS if mode in tags), "") == "no"
        return is_for_buses(tags) or not (barred or tags.get("service") in _NOT_THROUGH)
    return tags["highway"] in (*_BUSWAYS, "pedestrian", "track") and is_for_buses(tags)


def bus_speed_mps(tags: Tags, against: bool) -> float:
    """The tagged limit, or that of the kind of way."""
    kind = KINDS.get(tags["highway"].removesuffix("_link"))
    usual_kmh = BUSWAY_KMH if tags["highway"] in _BUSWAYS else SHARED_KMH
    tagged_kmh = speed_kmh(tags, DIRECTIONS[against], set())
    return (tagged_kmh or (kind.speed_kmh if kind else usual_kmh)) / 3.6


def bus_lane_hours(tags: Tags, open_: Pair, left_hand: bool, weekday: str) -> tuple[int, int]:
    """A bit for each hour with a bus lane, along and against the way."""
    bearing = {key: value for key, value in tags.items() if _ON_LANES.search(key)}
    if not any(re.search("bus|psv", key + value) for key, value in bearing.items()):
        return 0, 0
    day = each_hour(
        by_hour(bearing, weekday, set()), lambda now: has_bus_lane(now, open_, left_hand)
    )
    along, against = (sum(now[way] << hour for hour, now in enumerate(day)) for way in (0, 1))
    return along, against


def bay_directions(tags: Tags, left_hand: bool) -> Pair:
    """Whether buses along and against the way have a bay."""
    near, far = ("left", "right") if left_hand else ("right", "left")
    side = tags.get("bus_bay")
    return side in (near, "both", "yes"), side in (far, "both", "yes")


def line_name(tags: Tags) -> str:
    """A route's number, or failing that its name."""
    return (tags.get("ref") or tags.get("name") or "").strip()


def is_night_line(tags: Tags) -> bool:
    """By its tags, or by a number such as N1 or 23N."""
    if tags.get("by_night") == "only" or "night" in (tags.get("service"), tags.get("bus")):
        return True
    return tags.get("by_night") != "no" and bool(_NIGHT_REF.fullmatch(line_name(tags)))


def headway_min(tags: Tags) -> float:
    """From `interval`, which is minutes, H:MM or H:MM:SS. NaN if there is none that makes sense."""
    for key in ("interval", "headway:midday", "headway"):
        text = tags.get(key, "").strip()
        if clock := re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?", text):
            hours, minutes, seconds = map(int, clock.groups("0"))
            found = 60 * hours + minutes + seconds / 60
        elif plain := re.fullmatch(r"([0-9]{1,4}(?:\.[0-9]+)?) ?(?:min|mins|minutes)?", text):
            found = float(plain[1])
        else:
            continue
        if 1 <= found <= 1440:
            return found
    return math.nan
