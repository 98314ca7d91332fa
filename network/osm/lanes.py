"""The lanes that cars may use. `lanes` counts bus lanes too, but not cycle or parking lanes."""

import re
from dataclasses import dataclass

from .access import DIRECTIONS, MODES, VEHICLES, Pair, flows, permission
from .extract import Tags

MOST_LANES = 8
RESERVED_FOR = ("psv", "bus", "taxi", "hov", "tram")
_MAIN_ROADS = ("motorway", "trunk", "primary")


def car_lanes(tags: Tags, open_: Pair, left_hand: bool, unread: set[str]) -> tuple[int, int]:
    """Along and against the way. Zero where cars may not go, or every lane is for others."""
    lanes = _Lanes(tags, open_, left_hand, unread)
    marked = lanes.marked()
    reserved = lanes.reserved(marked)
    along, against = (
        min(lanes.for_cars(way, marked, reserved[way]), MOST_LANES) if open_[way] else 0
        for way in (0, 1)
    )
    return along, against


def bus_lane_sides(tags: Tags, open_: Pair, left_hand: bool) -> frozenset[str]:
    """The sides of the way, `left` or `right`, on which a bus lane is at the curb."""
    lanes = _Lanes(tags, open_, left_hand, set())
    marked = lanes.marked()
    reserved = lanes.reserved(marked)
    sides = {side for side in ("left", "right") if lanes.has_busway("", ":both", f":{side}")}
    for way in (0, 1):
        end = 0 if left_hand else -1
        outer = [
            entries[end] for mode in ("psv", "bus") if (entries := lanes.entries(mode, way, marked))
        ]
        if "designated" in outer or (reserved[way] and not outer):
            sides.add(lanes.curb_side(way))
    return frozenset(sides)


def has_bus_lane(tags: Tags, open_: Pair, left_hand: bool) -> Pair:
    """Whether buses have a lane beside the cars, along and against the way."""
    for_buses = {key: text for key, text in tags.items() if not re.search("taxi|hov|tram", key)}
    lanes = _Lanes(for_buses, open_, left_hand, set())
    marked = lanes.marked()
    reserved = lanes.reserved(marked)
    along, against = (
        open_[way]
        and bool(
            reserved[way]
            or lanes.busways(way)
            or any("designated" in lanes.entries(mode, way, marked) for mode in ("psv", "bus"))
        )
        for way in (0, 1)
    )
    return along, against


@dataclass
class _Lanes:
    """Reads one way's lane tags. `way` is 0 along the order of its nodes, and 1 against."""

    tags: Tags
    open: Pair
    left_hand: bool
    unread: set[str]

    def __post_init__(self) -> None:
        # A street that is one-way for cars alone still has its lanes in both directions.
        general = flows(self.tags, self.unread, VEHICLES[1:])
        self.one_way = None if all(general) or all(self.open) else int(general[1])

    def count(self, key: str) -> int:
        """Zero if the tag is absent. Of several values, the first."""
        if key not in self.tags:
            return 0
        if match := re.fullmatch(r"([0-9]{1,2})(?:[.,;].*)?", self.tags[key].strip()):
            return int(match[1])
        self.unread.add(key)
        return 0

    def marked(self) -> list[int]:
        """The lanes for all motor traffic in each direction, or zero where that is not known."""
        total = max(self.count("lanes") - self.count("lanes:both_ways"), 0)
        given = [self.count(f"lanes:{direction}") for direction in DIRECTIONS]
        if self.one_way is not None:
            way, other = self.one_way, 1 - self.one_way
            given[other] = given[other] or self._counted(other) or self._has_contraflow()
            given[way] = given[way] or (max(total - given[other], 1) if total else 0)
            return given
        listed = [len(self.entries("turn", way)) for way in (0, 1)]
        if not any(given) and total > 2 and sum(listed) <= total and max(listed) < total:
            given = listed
        return [
            own or (max(total - other if other else total // 2, 1) if total else 0)
            for own, other in (given, given[::-1])
        ]

    def _has_contraflow(self) -> bool:
        exempt = any(self.tags.get(f"oneway:{mode}") == "no" for mode in RESERVED_FOR)
        drawn = any(v == "opposite_lane" for k, v in self.tags.items() if k.startswith("busway"))
        return exempt or drawn or "opposite_share_busway" in self.tags.values()

    def _counted(self, way: int | None) -> int:
        """As `lanes:psv` and its kin have it. `psv` covers buses and taxis, which share a lane."""
        suffix = "" if way is None else f":{DIRECTIONS[way]}"
        shared = max(self.count(f"lanes:{mode}{suffix}") for mode in ("psv", "bus", "taxi"))
        return shared + self.count(f"lanes:hov{suffix}")

    def reserved(self, marked: list[int]) -> list[int]:
        """The lanes in each direction that counts give to buses and the like."""
        counts = [self._counted(0), self._counted(1)]
        for _ in range(self._counted(None) - sum(counts)):
            if self.one_way is not None:
                other = 1 - self.one_way
                counts[other if counts[other] < marked[other] else self.one_way] += 1
            else:
                # With no direction given, the lane is where cars are barred or have most room.
                room = [
                    (not self.open[w], self.busways(w) - counts[w], marked[w] - counts[w])
                    for w in (0, 1)
                ]
                way = room.index(max(room))
                if marked[way] - counts[way] > self.open[way]:
                    counts[way] += 1
                elif marked[way]:
                    # It would close a direction, and the tags do not say which.
                    self.unread.update(f"lanes:{mode}" for mode in RESERVED_FOR)
        return counts

    def curb_side(self, way: int) -> str:
        return "left" if bool(way) != self.left_hand else "right"

    def has_busway(self, *suffixes: str) -> bool:
        return any(
            self.tags.get(f"busway{suffix}") == "lane"
            or self.tags.get(f"cycleway{suffix}") == "share_busway"
            for suffix in suffixes
        )

    def busways(self, way: int) -> int:
        """Bus lanes that are tagged by the side of the street, in one direction."""
        offside = self.one_way == way and not self._has_contraflow()
        return self.has_busway("", ":both", f":{self.curb_side(way)}") + (
            offside and self.has_busway(":both", f":{self.curb_side(1 - way)}")
        )

    def entries(self, key: str, way: int, marked: list[int] | None = None) -> list[str]:
        """The values of `key:lanes` for one direction."""
        text = self.tags.get(f"{key}:lanes:{DIRECTIONS[way]}")
        if text is not None:
            return [entry.strip() for entry in text.split("|")]
        if f"{key}:lanes" not in self.tags or marked is None:
            return []
        entries = [entry.strip() for entry in self.tags[f"{key}:lanes"].split("|")]
        if len(entries) == sum(marked):
            # Both directions in one list, from the left as the way runs.
            first = 0 if self.left_hand else 1
            return entries[: marked[first]] if way == first else entries[marked[first] :]
        if self.one_way is None and all(self.open):
            self.unread.add(f"{key}:lanes")
            return []
        return entries

    def for_cars(self, way: int, marked: list[int], reserved: int) -> int:
        """Only a count or a ban can take a direction's last lane; a designation leaves it."""
        lanes = marked[way]
        listed, least = self._listed(way, marked)
        if not lanes:
            main = self.tags.get("highway") in _MAIN_ROADS and not all(self.open)
            return 1 + main if listed is None else max(listed, least)
        if listed is not None:
            return max(min(listed, lanes - reserved), least if reserved < lanes else 0)
        return max(lanes - reserved, 0) if reserved else max(lanes - self.busways(way), 1)

    def _listed(self, way: int, marked: list[int]) -> tuple[int | None, int]:
        """The lanes that lists such as `bus:lanes` leave, or None; and 0 if they ban them all."""
        access = [self.entries(mode, way, marked) for mode in MODES]
        others = [self.entries(mode, way, marked) for mode in RESERVED_FOR]
        cycles = [self.entries(key, way, marked) for key in ("bicycle", "cycleway")]
        size = max(map(len, (*access, *others, *cycles)))
        if not size:
            return None, 1
        if size > marked[way]:
            others += cycles

        def at(lists: list[list[str]], lane: int) -> list[str]:
            return [entries[lane] for entries in lists if lane < len(entries)]

        free = banned = 0
        for lane in range(size):
            stated = next((p for p in map(permission, at(access, lane)) if p is not None), None)
            taken = not {"designated", "lane", "track"}.isdisjoint(at(others, lane))
            free += not taken if stated is None else stated
            banned += stated is False
        unlisted = max(marked[way] - size, 0)
        return free + unlisted, int(banned < size + unlisted)
