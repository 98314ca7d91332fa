"""A curbwise city as SUMO's input: the same links, lanes, turns, signal plans and curb spaces."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from curbwise.network import City
from curbwise.network.arrays import Control, Streets

from .workloads import NO_PARKING

AMBER_S = 3
ALTERNATIVES = 10
VISIBLE_M = 250.0
"""As in SUMO's `generateParkingAreaRerouters.py`, a driver sees if curbs this near are full."""
_ACROSS_TRAFFIC = set("lLt")


def element(tag: str, children: Iterable[ET.Element] = (), **attributes: object) -> ET.Element:
    """A trailing underscore is dropped from names, for the sake of `from_`."""
    made = ET.Element(tag, {name.rstrip("_"): str(value) for name, value in attributes.items()})
    made.extend(list(children))
    return made


def write(path: Path, tag: str, children: Iterable[ET.Element]) -> Path:
    ET.ElementTree(element(tag, children)).write(path, encoding="utf-8")
    return path


def nodes(streets: Streets) -> Iterable[ET.Element]:
    signalled = set(streets.head[streets.control == Control.SIGNAL])
    for node, (x_m, y_m) in enumerate(zip(streets.node_x_m, streets.node_y_m, strict=True)):
        kind = "traffic_light" if node in signalled else "priority"
        yield element("node", id=node, x=x_m, y=y_m, type=kind)


def edges(city: City) -> Iterable[ET.Element]:
    streets = city.streets
    for link, line in enumerate(city.roads.geometry):
        edge = element(
            "edge",
            id=link,
            from_=streets.tail[link],
            to=streets.head[link],
            numLanes=streets.lanes[link],
            speed=streets.speed_mps[link],
            priority=streets.road_class[link],
            shape=" ".join(f"{x:.2f},{y:.2f}" for x, y in line.coords),
            spreadType="right" if streets.opposite[link] >= 0 else "center",
        )
        if streets.outside[link]:
            edge.set("length", str(streets.length_m[link]))
        yield edge


def _turn_sources(streets: Streets) -> np.ndarray:
    return np.repeat(np.arange(len(streets.tail)), np.diff(streets.turn_start))


def connections(streets: Streets) -> Iterable[ET.Element]:
    for source, target in zip(_turn_sources(streets), streets.turn_link, strict=True):
        yield element("connection", from_=source, to=target)


def _light(streets: Streets, connection: ET.Element, second: int) -> str:
    """A small `g` gives way: across oncoming traffic, or from a link that has no signal."""
    link = int(connection.attrib["from"])
    if streets.control[link] != Control.SIGNAL:
        return "g"
    past_green_s = (second - streets.green_start_s[link]) % streets.cycle_s[link]
    past_green_s -= streets.green_s[link]
    if past_green_s < 0:
        return "g" if connection.get("dir") in _ACROSS_TRAFFIC else "G"
    return "y" if past_green_s < AMBER_S else "r"


def signal_plans(streets: Streets, net: ET.Element) -> Iterable[ET.Element]:
    """Programs that replace those that `netconvert` made up."""
    by_signal = defaultdict(list)
    for connection in net.iterfind("connection[@tl]"):
        by_signal[connection.get("tl")].append(connection)
    for signal, ways in by_signal.items():
        ways.sort(key=lambda way: int(way.attrib["linkIndex"]))
        cycle_s = round(max(streets.cycle_s[int(way.attrib["from"])] for way in ways))
        states = ["".join(_light(streets, way, t_s) for way in ways) for t_s in range(cycle_s)]
        phases = [element("phase", duration=len(list(run)), state=s) for s, run in groupby(states)]
        yield element("tlLogic", phases, id=signal, type="static", programID="same", offset=0)


def _curbs(city: City) -> pd.DataFrame:
    """A row a facility. One that runs along several links is put on the longest stretch."""
    stops = pd.DataFrame(vars(city.stops))
    longest = (stops["end_m"] - stops["start_m"]).groupby(stops["facility"]).idxmax()
    return stops.loc[longest].set_index("facility").assign(capacity=city.facilities["capacity"])


def parking_areas(city: City, net: ET.Element) -> Iterable[ET.Element]:
    """Junctions take up the ends of SUMO's lanes, so positions shrink in proportion."""
    lane_m = {lane.get("id"): float(lane.attrib["length"]) for lane in net.iter("lane")}
    for curb in _curbs(city).itertuples():
        lane = f"{curb.link}_0"
        scale = lane_m[lane] / city.streets.length_m[curb.link]
        yield element(
            "parkingArea",
            id=curb.Index,
            lane=lane,
            startPos=curb.start_m * scale,
            endPos=curb.end_m * scale,
            roadsideCapacity=curb.capacity,
            friendlyPos=True,
        )


def rerouters(city: City) -> Iterable[ET.Element]:
    """SUMO's search: a driver who finds a curb full picks among the nearest others by road."""
    streets, curbs = city.streets, _curbs(city)
    source, link = _turn_sources(streets), curbs["link"].to_numpy()
    turns = csr_array((streets.length_m[source], (source, streets.turn_link)))
    away_m = dijkstra(turns, indices=link)[:, link]
    away_m += curbs["start_m"].to_numpy() - curbs["end_m"].to_numpy()[:, None]
    np.fill_diagonal(away_m, -np.inf)
    for row, facility in enumerate(curbs.index):
        others = [
            element("parkingAreaReroute", id=curbs.index[to], visible=away_m[row, to] <= VISIBLE_M)
            for to in np.argsort(away_m[row])[: 1 + ALTERNATIVES]
        ]
        yield element("rerouter", [element("interval", others)], id=facility, edges=link[row])


_ENTERING = {"departLane": "best", "departSpeed": "max"}


def routed_vehicles(trips: pd.DataFrame, routes: pd.Series) -> Iterable[ET.Element]:
    for car, depart_s in trips["depart_s"].items():
        route = element("route", edges=" ".join(map(str, routes[car])))
        yield element("vehicle", [route], id=car, depart=depart_s, **_ENTERING)


def unrouted_trips(trips: pd.DataFrame) -> Iterable[ET.Element]:
    for trip in trips.itertuples():
        stop = element("stop", parkingArea=trip.curb, duration=trip.stay_s)
        yield element(
            "trip",
            [] if trip.curb == NO_PARKING else [stop],
            id=trip.Index,
            depart=trip.depart_s,
            from_=trip.entry_link,
            to=trip.exit_link,
            **_ENTERING,
        )
