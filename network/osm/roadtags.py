"""What tags say about driving on a way or past a barrier, and which of them were not applied."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ..diagnostics import Diagnostics
from . import access
from .daytime import RULE, SUFFIX, by_hour, each_hour, usual
from .extract import Tags
from .hours import opening_hours
from .keys import NOT_FOR_CARS
from .lanes import RESERVED_FOR, bus_lane_sides, car_lanes
from .speeds import speed_kmh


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
BY_LEAVE = dict.fromkeys(("pedestrian", "busway"), KINDS["living_street"])
"""Ways that cars drive only where a tag lets all of them."""

_MODE, _OTHERS = "|".join(access.MODES), "|".join(RESERVED_FOR)
_APPLIED = re.compile(
    rf"(?:(?:{_MODE}|lanes|lanes:(?:{_OTHERS})|maxspeed(?::motorcar)?|"
    rf"(?:{_MODE}|{_OTHERS}|bicycle|cycleway|turn|maxspeed):lanes)(?::forward|:backward)?|"
    rf"oneway(?::(?:{_MODE}|{_OTHERS}))?|(?:busway|cycleway)(?::left|:right|:both)?|"
    r"max(?:height|width|length|weight|axleload)(?::physical)?|lanes:both_ways|maxspeed:type|"
    r"zone:maxspeed|zone:traffic|source:maxspeed|highway|junction|hov|barrier|locked|kerb)"
    rf"(?:{SUFFIX})?|opening_hours"
)
_ON_DRIVING = re.compile(
    rf"(?:{_MODE}|oneway|lanes|maxspeed|busway|toll|(?:hour|day|date)_(?:on|off))(?::.*)?"
)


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
    level: int
    """1 on a bridge, -1 in a tunnel, and otherwise 0."""
    bus_lanes: frozenset[str]
    """The sides, `left` or `right`, that have one at the curb."""


class _Driving(NamedTuple):
    """A way in one hour."""

    lanes: tuple[int, int]
    speed_kmh: tuple[float, float]
    speed_tagged: bool
    bus_lanes: frozenset[str]


@dataclass(frozen=True)
class RoadReader:
    """Reads ways and barriers for one weekday, and notes what it cannot apply as tagged."""

    weekday: str
    left_hand: bool
    diagnostics: Diagnostics

    def road(self, tags: Tags) -> Road | None:
        """None if cars are not simulated on the way."""
        highway = tags["highway"]
        kind = (KINDS | BY_LEAVE).get(highway.removesuffix("_link"))
        if kind is None or not _is_street(tags):
            return None
        day, unread = _driving(_applied(tags), self.weekday, self.left_hand)
        self._note(tags, unread, changes=len(set(day)) > 1)
        lanes = usual([hour.lanes[0] for hour in day]), usual([hour.lanes[1] for hour in day])
        if not any(lanes):
            self._note_left_out(tags, ever_open=any(any(hour.lanes) for hour in day))
            return None
        self._note_unapplied(tags)
        level = _level(tags)
        fast = "yes" in (tags.get("motorroad"), tags.get("expressway"))
        return Road(
            kind=kind,
            highway=highway,
            name=tags.get("name") or tags.get("ref", ""),
            open=(lanes[0] > 0, lanes[1] > 0),
            speed_kmh=(usual([h.speed_kmh[0] for h in day]), usual([h.speed_kmh[1] for h in day])),
            speed_tagged=any(hour.speed_tagged for hour in day),
            lanes=lanes,
            roundabout=access.is_roundabout(tags),
            frontage=not (level < 0 or fast or highway.startswith("motorway")),
            level=level,
            bus_lanes=frozenset().union(*(hour.bus_lanes for hour in day)),
        )

    def blocks_cars(self, node: Tags) -> bool:
        """Whether a node on a street is a barrier that closes it."""
        if "barrier" not in node:
            return False
        unread: set[str] = set()
        hours = _hourly(dict(_applied(node)), self.weekday, unread)
        day = each_hour(hours, lambda tags: access.may_pass(tags, unread))
        passes = [allowed is not False for allowed in day]
        self._note(node, unread, changes=len(set(passes)) > 1)
        if set(day) == {None}:
            self.diagnostics.count_tag(
                "Barriers with no access tags, taken to be open", f"barrier={node['barrier']}"
            )
        return not usual(passes)

    def _note(self, tags: Tags, unread: set[str] | frozenset[str], changes: bool) -> None:
        for key in sorted(unread):
            for name in (name for name in (key, key + SUFFIX) if name in tags):
                self.diagnostics.cannot_read(name, tags[name])
        for key, _ in _applied(tags) if changes else ():
            if key.endswith((SUFFIX, "opening_hours")):
                note_part_time(key, self.diagnostics)

    def _note_left_out(self, tags: Tags, ever_open: bool) -> None:
        """A street that is plainly closed to cars needs no note."""
        keys = [key for key, _ in _applied(tags)]
        if tags.get("oneway") == "reversible":
            causes = ["oneway=reversible"]
        elif ever_open or any(access.may_drive(tags, set(), tags["highway"] not in BY_LEAVE)):
            causes = [key for key in keys if key.endswith((SUFFIX, "opening_hours"))]
            causes = causes or [key for key in keys if re.search("lanes:|:lanes", key)]
        else:
            causes = []
        for cause in causes:
            self.diagnostics.count_tag("Ways left out as closed to cars by day", cause)

    def _note_unapplied(self, tags: Tags) -> None:
        for key, value in tags.items():
            bears = _ON_DRIVING.fullmatch(key) and not NOT_FOR_CARS.search(key)
            if bears and not _APPLIED.fullmatch(key) and (key, value) != ("toll", "no"):
                self.diagnostics.not_applied(key)
        key = next((key for key in access.MODES if key in tags), "")
        if tags.get(key) == "destination":
            self.diagnostics.count_tag(
                "Ways for access only, which through traffic uses too", f"{key}=destination"
            )


def note_part_time(key: str, diagnostics: Diagnostics) -> None:
    """Count a rule that changes during the day, and say how such rules are applied."""
    diagnostics.count_tag("Part-time rules of the road, applied all day or not at all", key)
    diagnostics.assumptions["Part-time rules"] = RULE


def _level(tags: Tags) -> int:
    """1 for a bridge, -1 for a tunnel, and 0 on the ground. `layer` alone only orders crossings."""
    if tags.get("tunnel", "no") not in ("no", "building_passage"):
        return -1
    if tags.get("location") == "underground":
        return -1
    return int(tags.get("bridge", "no") not in ("no", "low_water_crossing"))


def _is_street(tags: Tags) -> bool:
    """Service roads count only if they are lined with parking."""
    if tags.get("area") == "yes":
        return False
    if tags["highway"] in BY_LEAVE:
        return any(tags.get(mode) in access.FOR_ANYONE for mode in access.VEHICLES)
    if tags["highway"] == "service":
        parked = {"lane", "street_side", "on_kerb", "half_on_kerb", "parallel", "diagonal"}
        sides = (v for k, v in tags.items() if re.fullmatch(r"parking:(lane:)?[a-z]+", k))
        return "service" not in tags and not (parked | {"perpendicular"}).isdisjoint(sides)
    return True


def _applied(tags: Tags) -> tuple[tuple[str, str], ...]:
    return tuple(item for item in tags.items() if _APPLIED.fullmatch(item[0]))


def _hourly(tags: Tags, weekday: str, unread: set[str]) -> list[Tags]:
    day = by_hour(tags, weekday, unread)
    if "opening_hours" not in tags:
        return day
    hours, whole = opening_hours(tags["opening_hours"], weekday)
    unread.update(() if whole else ["opening_hours"])
    shut = {f"motorcar:{direction}": "no" for direction in access.DIRECTIONS}
    return [now if hour in hours else now | shut for hour, now in enumerate(day)]


@lru_cache(maxsize=4096)
def _driving(
    items: tuple[tuple[str, str], ...], weekday: str, left_hand: bool
) -> tuple[list[_Driving], frozenset[str]]:
    """A way in each hour, and the keys that could not be read."""
    unread: set[str] = set()
    highway = dict(items)["highway"]
    default_kmh = (KINDS | BY_LEAVE)[highway.removesuffix("_link")].speed_kmh
    default_kmh = min(default_kmh, 50) if highway.endswith("_link") else default_kmh

    def read(tags: Tags) -> _Driving:
        open_ = access.may_drive(tags, unread, highway not in BY_LEAVE)
        along, against = (speed_kmh(tags, direction, unread) for direction in access.DIRECTIONS)
        speeds = along or default_kmh, against or default_kmh
        lanes = car_lanes(tags, open_, left_hand, unread)
        return _Driving(
            lanes, speeds, bool(along or against), bus_lane_sides(tags, open_, left_hand)
        )

    day = each_hour(_hourly(dict(items), weekday, unread), read)
    return day, frozenset(unread)
