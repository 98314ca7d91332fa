"""A city as SUMO's input: the same links, lanes, turns, signal plans and parking.

An edge's id is its link's number, and a parking area's is its facility's row.
"""

import os
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ....network import City, InputError
from ....network.arrays import Access, Control, Streets, Use
from ....network.supply.table import CAR_M

NET = "streets.net.xml"
AMBER_S = 3
ALTERNATIVES = 10
VISIBLE_M = 250.0
"""As in SUMO's `generateParkingAreaRerouters.py`, a driver sees if curbs this near are full."""
UNCHECKED = ("--xml-validation", "never", "--xml-validation.net", "never")
"""Validation would fetch schemas from the web."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SEARCHES_AT_ONCE = 256


def element(tag: str, children: Iterable[ET.Element] = (), **attributes: object) -> ET.Element:
    """A trailing underscore is dropped from names, for the sake of `from_`."""
    texts = {k.rstrip("_"): _NOT_IN_XML.sub(" ", str(v)) for k, v in attributes.items() if v != ""}
    made = ET.Element(tag, texts)
    made.extend(list(children))
    return made


def write(path: Path, tag: str, children: Iterable[ET.Element]) -> None:
    """Write an XML file, one element at a time."""
    with path.open("w", encoding="utf-8") as file:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<{tag}>\n')
        for child in children:
            ET.indent(child, level=1)
            file.write(f"  {ET.tostring(child, encoding='unicode')}\n")
        file.write(f"</{tag}>\n")


def program(name: str) -> str:
    """One of SUMO's programs: from its Python package, from `SUMO_HOME`, or from the path."""
    package = getattr(find_spec("sumo"), "submodule_search_locations", None) or ()
    homes = [*package, os.environ.get("SUMO_HOME")]
    folders = [str(Path(home, "bin")) for home in homes if home]
    if found := shutil.which(name, path=os.pathsep.join([*folders, *os.get_exec_path()])):
        return found
    raise InputError(
        f"--to sumo needs SUMO's program {name}, which was not found. Install it with "
        "`pip install eclipse-sumo`, or set SUMO_HOME to the folder where SUMO is."
    )


def write_streets(city: City, folder: Path) -> ET.Element:
    """Write the plain files and `signals.add.xml`, have SUMO make `NET`, and return that."""
    netconvert, streets = program("netconvert"), city.streets
    write(folder / "streets.nod.xml", "nodes", _nodes(city))
    write(folder / "streets.edg.xml", "edges", _edges(city))
    write(folder / "streets.con.xml", "connections", _connections(streets))
    files = ("-n", "streets.nod.xml", "-e", "streets.edg.xml", "-x", "streets.con.xml", "-o", NET)
    command = [netconvert, *UNCHECKED, *files, "--lefthand", str(city.left_hand)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise InputError(f"SUMO's netconvert failed: {' '.join(done.stderr.split())[-500:]}")
    net = ET.parse(folder / NET).getroot()
    write(folder / "signals.add.xml", "additional", _signal_plans(city, net))
    return net


def _nodes(city: City) -> Iterator[ET.Element]:
    streets = city.streets
    signalled = set(streets.head[streets.control == Control.SIGNAL])
    bounds = ",".join(f"{value:.2f}" for value in city.roads.total_bounds)
    degrees = ",".join(f"{value:.6f}" for value in city.links().total_bounds)
    yield element(
        "location",
        netOffset="0,0",
        convBoundary=bounds,
        origBoundary=degrees,
        projParameter=_projection(city.crs),
    )
    for node, (x_m, y_m) in enumerate(zip(streets.node_x_m, streets.node_y_m, strict=True)):
        kind = "traffic_light" if node in signalled else "priority"
        yield element("node", id=node, x=x_m, y=y_m, type=kind)


def _projection(crs: str) -> str:
    """As SUMO writes it, since it may lack the database to look up an EPSG code. `!` is none."""
    zone = pyproj.CRS(crs).utm_zone
    south = " +south" if zone and zone.endswith("S") else ""
    return f"+proj=utm +zone={zone[:-1]}{south} +ellps=WGS84 +units=m +no_defs" if zone else "!"


def _edges(city: City) -> Iterator[ET.Element]:
    streets = city.streets
    for link, (line, copy_of) in enumerate(city.roads[["geometry", "copy_of"]].to_numpy()):
        two_way = streets.opposite[link if copy_of < 0 else copy_of] >= 0
        yield element(
            "edge",
            id=link,
            name=streets.name[link],
            from_=streets.tail[link],
            to=streets.head[link],
            numLanes=streets.lanes[link],
            speed=streets.speed_mps[link],
            priority=streets.road_class[link],
            shape=" ".join(f"{x:.2f},{y:.2f}" for x, y in line.coords),
            spreadType="right" if two_way else "center",
            length=str(streets.length_m[link]) if streets.outside[link] else "",
        )


def _turn_sources(streets: Streets) -> np.ndarray:
    return np.repeat(np.arange(len(streets.tail)), np.diff(streets.turn_start))


def _connections(streets: Streets) -> Iterator[ET.Element]:
    for source, target in zip(_turn_sources(streets), streets.turn_link, strict=True):
        yield element("connection", from_=source, to=target)


def lost_turns(streets: Streets, net: ET.Element) -> int:
    """How many of the permitted turns `netconvert` has not built."""
    built = {(way.get("from"), way.get("to")) for way in net.iterfind("connection")}
    turns = zip(map(str, _turn_sources(streets)), map(str, streets.turn_link), strict=True)
    return len(set(turns) - built)


def _light(city: City, connection: ET.Element, second: int) -> str:
    """A small `g` gives way: across oncoming traffic, or from a link that has no signal."""
    streets, link = city.streets, int(connection.attrib["from"])
    if streets.control[link] != Control.SIGNAL:
        return "g"
    past_green_s = (second - streets.green_start_s[link]) % streets.cycle_s[link]
    past_green_s -= streets.green_s[link]
    if past_green_s < 0:
        return "g" if connection.attrib["dir"] in ("rRT" if city.left_hand else "lLt") else "G"
    return "y" if past_green_s < AMBER_S else "r"


def _signal_plans(city: City, net: ET.Element) -> Iterator[ET.Element]:
    """Programs that replace those that `netconvert` made up."""
    by_signal = defaultdict(list)
    for connection in net.iterfind("connection[@tl]"):
        by_signal[connection.get("tl")].append(connection)
    for signal, ways in by_signal.items():
        ways.sort(key=lambda way: int(way.attrib["linkIndex"]))
        cycle_s = round(max(city.streets.cycle_s[int(way.attrib["from"])] for way in ways))
        states = ["".join(_light(city, way, t_s) for way in ways) for t_s in range(cycle_s)]
        phases = [element("phase", duration=len(list(run)), state=s) for s, run in groupby(states)]
        yield element("tlLogic", phases, id=signal, type="static", programID="curbwise", offset=0)


def _places(city: City) -> pd.DataFrame:
    """By row, each facility that has spaces and a street. One with several has the longest."""
    stops = pd.DataFrame(vars(city.stops))
    longest = (stops["end_m"] - stops["start_m"]).groupby(stops["facility"]).idxmax()
    places = stops.loc[longest].set_index("facility")
    places = places.join(city.facilities[["facility", "capacity", "side"]])
    return places[places["capacity"] > 0]


def write_parking(city: City, net: ET.Element, folder: Path) -> pd.DataFrame:
    """Write `parking.add.xml`, and return the row and the link of each facility in it."""
    places = _places(city)
    areas = [*_areas(city, places, net), *_rerouters(city, places)]
    write(folder / "parking.add.xml", "additional", areas)
    return places


def lane_lengths_m(net: ET.Element) -> dict[str, float]:
    """By the lane's id."""
    return {lane.attrib["id"]: float(lane.attrib["length"]) for lane in net.iter("lane")}


def _areas(city: City, places: pd.DataFrame, net: ET.Element) -> Iterator[ET.Element]:
    """Junctions take up the ends of SUMO's lanes, so positions shrink in proportion."""
    lane_m = lane_lengths_m(net)
    for place in places.itertuples():
        far_side = place.side == ("right" if city.left_hand else "left")
        lane = f"{place.link}_{city.streets.lanes[place.link] - 1 if far_side else 0}"
        scale = lane_m[lane] / city.streets.length_m[place.link]
        # A garage's door is a point, but a car needs its own length to stop in.
        end_m = min(max(place.end_m * scale, CAR_M["parallel"]), lane_m[lane])
        start_m = max(min(place.start_m * scale, end_m - CAR_M["parallel"]), 0)
        yield element(
            "parkingArea",
            id=place.Index,
            name=place.facility,
            lane=lane,
            startPos=f"{start_m:.2f}",
            endPos=f"{end_m:.2f}",
            roadsideCapacity=place.capacity,
            lefthand="true" if far_side else "",
            friendlyPos="true",
        )


def _rerouters(city: City, places: pd.DataFrame) -> Iterator[ET.Element]:
    """SUMO's search: a driver who finds no room picks among the nearest public places by road."""
    streets, terms = city.streets, city.timetable
    source, link = _turn_sources(streets), places["link"].to_numpy()
    shape = (len(streets.tail),) * 2
    turns = csr_array((streets.length_m[source], (source, streets.turn_link)), shape)
    is_public = (terms.use[:, 12] == Use.PARKING) & (terms.access[:, 12] == Access.PUBLIC)
    start_m = np.where(is_public[places.index], places["start_m"], np.inf)
    for first in range(0, len(places), _SEARCHES_AT_ONCE):
        by_link_m = dijkstra(turns, indices=link[first : first + _SEARCHES_AT_ONCE])
        for row, to_link_m in enumerate(by_link_m, first):
            away_m = to_link_m[link] + start_m - places["end_m"].iloc[row]
            away_m[row] = -np.inf
            others = [
                element("parkingAreaReroute", id=places.index[to], visible=away_m[to] <= VISIBLE_M)
                for to in np.argsort(away_m, kind="stable")[: 1 + ALTERNATIVES]
                if away_m[to] < np.inf
            ]
            interval = element("interval", others, begin=0, end=10**7)
            yield element("rerouter", [interval], id=places.index[row], edges=link[row])
