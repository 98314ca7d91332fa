"""A day's car trips as SUMO's vehicles, each with its stops from arriving to leaving the area."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ....network import InputError
from ....network.arrays import Streets
from ...results import MODEL_STATE, Run
from .sumo_streets import element, lane_lengths_m, write

TRIPS = "trips.rou.xml"
_LAST_HOUR_S = 3600.0
"""SUMO goes on for this long after the day's last trip has ended in curbwise."""


@dataclass
class Journey:
    """One car's unbroken time in the area."""

    id: str
    depart_s: float
    first_link: int
    last_link: int
    stops: list[dict[str, Any]] = field(default_factory=list)
    """The attributes of each of SUMO's stops."""
    via: list[int] = field(default_factory=list)
    """The links of its stops, and one in between where two in a row are on the same link."""
    parked: bool = False
    """Whether it starts at its first stop."""
    route: Sequence[int] = ()
    """All its links, if SUMO is not to choose them."""


def write_trips(journeys: Iterable[Journey], folder: Path) -> None:
    """Write `TRIPS`, in the order of departure that SUMO needs."""
    write(folder / TRIPS, "routes", map(_vehicle, sorted(journeys, key=lambda j: j.depart_s)))


def _vehicle(journey: Journey) -> ET.Element:
    stops = [element("stop", **stop) for stop in journey.stops]
    own: dict[str, Any] = {"id": journey.id, "depart": f"{journey.depart_s:.0f}"}
    entering = {"departLane": "best", "departSpeed": "max"}
    own |= {"departPos": "stop"} if journey.parked else entering
    if journey.route:
        route = element("route", edges=" ".join(map(str, journey.route)))
        return element("vehicle", [route, *stops], **own)
    if len(journey.via) > len(stops):
        own["via"] = " ".join(map(str, journey.via))
    return element("trip", stops, **own, from_=journey.first_link, to=journey.last_link)


def day_end_s(run: Run) -> float:
    """When SUMO is to stop."""
    return float(math.ceil(pd.Series([0, run.trips["end_s"].max()]).max() + _LAST_HOUR_S))


def journeys_of(run: Run, places: pd.DataFrame, net: ET.Element) -> Iterator[Journey]:
    """The last day's cars, with those that stood parked from the night before.

    Args:
        run: A finished run.
        places: The facilities that SUMO has, from `write_parking`.
        net: SUMO's streets.
    """
    areas = {place.facility: place for place in places.itertuples()}
    stops = _Stops(run.city.streets, areas, lane_lengths_m(net), day_end_s(run))
    entry_links = _entry_links(run)
    nights = run.stays[run.stays["overnight"] & run.stays["facility"].isin(areas)]
    current: dict[int, Journey] = {}
    for stay in nights.itertuples():
        link = areas[stay.facility].link
        journey = current[stay.driver] = Journey(f"{stay.driver}.0", 0, link, link, parked=True)
        stops.park(journey, stay.facility, {"until": _whole(stay.leave_s, stops.end_s)})
    legs = run.trips[run.trips["mode"] == "car"].sort_values(["driver", "depart_s"], kind="stable")
    numbers = legs.groupby("driver").cumcount() + 1
    for leg, number in zip(legs.itertuples(), numbers, strict=True):
        if leg.from_gate or leg.driver not in current:
            if leg.driver in current:
                yield current[leg.driver]
            link = entry_links[leg.driver] if leg.from_gate else leg.goal_link
            current[leg.driver] = Journey(f"{leg.driver}.{number}", leg.depart_s, link, link)
        stops.end_leg(current[leg.driver], leg)
    yield from current.values()


@dataclass(frozen=True)
class _Stops:
    """Adds stops to journeys."""

    streets: Streets
    areas: dict[str, Any]
    lane_m: dict[str, float]
    end_s: float

    def end_leg(self, journey: Journey, leg: Any) -> None:
        """With a stop, unless the car has left the area or given up."""
        link = journey.last_link = leg.end_link if leg.end_link >= 0 else leg.goal_link
        time = {"until": _whole(self.end_s)}
        if not math.isnan(leg.leave_s):
            time = {"duration": _whole(leg.leave_s - leg.end_s)}
        if leg.outcome == "parked" and leg.facility in self.areas:
            self.park(journey, leg.facility, time)
        elif leg.outcome == "illegal":
            # SUMO's cars cannot pass in a single lane. Runs of format 1 have no `in_lane`.
            blocks = getattr(leg, "in_lane", False) and self.streets.lanes[link] > 1
            at = {"lane": f"{link}_0", "endPos": f"{self.lane_m[f'{link}_0'] / 2:.2f}"}
            manner = {"parking": "false" if blocks else "true", "friendlyPos": "true"}
            self._add(journey, link, at | manner | time)

    def park(self, journey: Journey, facility: str, time: dict[str, int]) -> None:
        area = self.areas[facility]
        self._add(journey, area.link, {"parkingArea": area.Index} | time)

    def _add(self, journey: Journey, link: int, stop: dict[str, Any]) -> None:
        if journey.via[-1:] == [link]:
            # SUMO's router ignores positions, so it would not go round to a stop further back.
            journey.via.append(int(self.streets.turn_link[self.streets.turn_start[link]]))
        journey.via.append(link)
        journey.stops.append(stop)
        journey.last_link = link


def _whole(time_s: float, otherwise_s: float = 0.0) -> int:
    return max(round(otherwise_s if math.isnan(time_s) else time_s), 1)


def _entry_links(run: Run) -> Any:
    file = run.folder / MODEL_STATE / "people.parquet"
    try:
        return pd.read_parquet(file)["entry_link"].to_numpy()
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"{file} is missing or damaged. Repeat the run to make it again."
        ) from None
