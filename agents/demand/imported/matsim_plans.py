"""One MATSim plan as the trips that its car makes, timed as MATSim would time them."""

import math
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from ....network.arrays import DAY_S
from ....network.io.tables import plain_name
from ...settings.groups import DemandSettings
from .matsim_xml import Element, Person
from .words import Vocabulary

_NAN = math.nan
_DETOUR = 1.3
_SPEEDS_KMH = {"walk": 4.0, "bike": 14.0}
"""For a leg with no travel time. Other modes go at the car's speed."""
_GOODS = ("freight", "truck", "lorry", "goods")


class BadPlan(ValueError):
    """A plan that MATSim could not run either."""


class Trip(NamedTuple):
    """From one real activity to the next."""

    origin: Element
    destination: Element
    stages: list[tuple[bool, Element]]
    """The legs, and the stage activities between them."""


class CarTrip(NamedTuple):
    """The part of a trip that is driven. Its ends are activities, perhaps stages."""

    origin: Element
    destination: Element
    purpose: str
    depart_s: float
    arrive_s: float
    """NaN unless the plan gives it."""
    stay_s: float
    """NaN unless the stay has a length and no time at which it ends."""


@lru_cache(maxsize=200_000)
def _seconds(text: str | None) -> float:
    """MATSim's `hh:mm:ss`, `hh:mm` or plain seconds. Hours may pass 24."""
    if text in (None, "", "undefined", "-Infinity", "Infinity"):
        return _NAN
    try:
        parts = [float(part) for part in str(text).split(":")]
        seconds = sum(p * u for p, u in zip(parts, (3600, 60, 1)[: len(parts)], strict=True))
    except ValueError:
        parts, seconds = [], _NAN
    if not 0 <= seconds < math.inf or min(parts) < 0 or max(parts[1:], default=0) >= 60:
        raise BadPlan(f"{str(text)[:40]!r} is not a time. Write it as 08:30:00")
    return parts[0] if len(parts) == 1 else seconds


def _duration_s(activity: Element) -> float:
    return _seconds(activity.get("max_dur") or activity.get("dur"))


def trips_of(person: Person) -> list[Trip]:
    """A plan's trips. An activity whose type ends in `interaction` is only a change of legs."""
    trips, origin, stages = [], None, []
    for is_leg, element in person.plan:
        if is_leg or element.get("type", "").endswith(" interaction"):
            stages.append((is_leg, element))
            continue
        if origin is not None:
            trips.append(Trip(origin, element, stages))
        elif stages:
            raise BadPlan("the plan must begin with an activity")
        origin, stages = element, []
    if stages:
        raise BadPlan("the plan must end with an activity")
    return trips


class Planner:
    """Turns trips into car trips, and counts what it passes over."""

    def __init__(self, demand: DemandSettings, car_kmh: float) -> None:
        self.purposes, self.modes = Vocabulary("purpose", demand), Vocabulary("mode", demand)
        self._purpose, self._mode = (
            lru_cache(10_000)(v.loose) for v in (self.purposes, self.modes)
        )
        self._car_kmh = car_kmh
        self.counts: Counter[str] = Counter()
        self.other_modes: Counter[str] = Counter()
        self.unknown_modes: Counter[str] = Counter()

    def drives(self, trips: list[Trip]) -> bool:
        """Whether any trip is by car. Those that are not are counted by their main mode."""
        drives = False
        for trip in trips:
            modes = [element.get("mode", "") for is_leg, element in trip.stages if is_leg]
            if "car" in map(self._mode, modes):
                drives = True
            else:
                main = next((mode for mode in modes if "walk" not in mode), "walk" * bool(modes))
                self.other_modes[main or "none"] += 1
                self.unknown_modes.update({mode for mode in modes if self._mode(mode) is None})
        return drives

    def car_trips(
        self, person: Person, trips: list[Trip], metres: dict[int, tuple[float, float]]
    ) -> list[CarTrip]:
        """`metres` has the position of each activity that has one, by the activity's `id`."""
        found, now_s, exact = [], 0.0, True
        for number, trip in enumerate(trips):
            depart_s = self._departure_s(trip, now_s, exact, first=not number)
            if not depart_s < 2 * DAY_S:
                rule = "after 48:00" if depart_s > 0 else "after an activity that never ends"
                self.counts[f"Trips {rule}, left out"] += len(trips) - number
                break
            times_s, exact = self._times_s(trip, depart_s, metres)
            now_s = times_s[-1]
            if driven := self._driven(trip, metres):
                first, last = driven
                places = [trip.origin, *(element for _, element in trip.stages), trip.destination]
                ends = trip.destination.get("end_time") not in (None, "undefined")
                direct = last == len(trip.stages) and number + 1 < len(trips)
                timed = direct and not ends and self._driven(trips[number + 1], metres)
                found.append(
                    CarTrip(
                        places[first],
                        places[last + 1],
                        self._purpose_of(person, trip, trips[0].origin, metres),
                        times_s[first],
                        times_s[last] if exact else _NAN,
                        _duration_s(trip.destination) if timed else _NAN,
                    )
                )
        return found

    def _departure_s(self, trip: Trip, now_s: float, exact: bool, first: bool) -> float:
        """By the activity's end, or else its duration, or else the departure of the leg."""
        end_s = _seconds(trip.origin.get("end_time"))
        if math.isnan(end_s):
            end_s = now_s + _duration_s(trip.origin)
        if math.isnan(end_s) and trip.stages:
            end_s = _seconds(trip.stages[0][1].get("dep_time"))
        if end_s < now_s and not first:
            self.counts["Activities that end before they are reached, left at once"] += exact
            return now_s
        return end_s

    def _times_s(
        self, trip: Trip, depart_s: float, metres: dict[int, tuple[float, float]]
    ) -> tuple[list[float], bool]:
        """The start of each stage and the end of the last; and whether the plan gives them."""
        times_s, exact = [depart_s], True
        places = [trip.origin, *(element for _, element in trip.stages), trip.destination]
        for at, (is_leg, element) in enumerate(trip.stages):
            took_s = _seconds(element.get("trav_time")) if is_leg else _duration_s(element)
            if is_leg and math.isnan(took_s):
                arrival = element.get("arr_time") or places[at + 2].get("start_time")
                took_s = _seconds(arrival) - times_s[-1]
            if is_leg and not took_s >= 0:
                exact = False
                here = metres.get(id(places[at])) or metres[id(trip.origin)]
                there = metres.get(id(places[at + 2])) or metres[id(trip.destination)]
                kmh = _SPEEDS_KMH.get(element.get("mode", ""), self._car_kmh)
                took_s = _DETOUR * math.dist(here, there) / (kmh / 3.6)
            times_s.append(times_s[-1] + (took_s if took_s > 0 else 0))
        return times_s, exact

    def _driven(self, trip: Trip, metres: dict[int, tuple[float, float]]) -> tuple[int, int] | None:
        """The slice of the stages that the car stands for.

        The model has its own walk from the space, so it takes in the walks at either end. With
        park and ride it stops at the change of mode.
        """
        modes = {at: e.get("mode", "") for at, (is_leg, e) in enumerate(trip.stages) if is_leg}
        by_car = [at for at, mode in modes.items() if self._mode(mode) == "car"]
        if not by_car:
            return None
        ridden = [at for at, mode in modes.items() if "walk" not in mode]
        first, last = by_car[0], by_car[-1] + 1
        if ridden[0] >= first or id(trip.stages[first - 1][1]) not in metres:
            first = 0
        if ridden[-1] < last or id(trip.stages[last][1]) not in metres:
            last = len(trip.stages)
        return first, last

    def _purpose_of(
        self, person: Person, trip: Trip, base: Element, metres: dict[int, tuple[float, float]]
    ) -> str:
        """The built-in purpose, or else the activity's own type."""
        word = trip.destination.get("type", "")
        meant = self._purpose(word)
        names = [person.attributes.get("subpopulation", "")]
        names += [element.get("mode", "") for _, element in trip.stages]
        if meant not in ("home", "away") and is_goods(" ".join(names)):
            if meant and plain_name(word) in self.purposes.own:
                return meant
            return "home" if metres[id(trip.destination)] == metres[id(base)] else "delivery"
        return meant or word


def is_goods(words: str) -> bool:
    """Whether a mode or a subpopulation is one of freight."""
    return any(word in words.lower() for word in _GOODS)
