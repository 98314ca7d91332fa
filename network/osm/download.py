"""Fetching a map through OSMnx, in bounded time.

Left to itself OSMnx retries a busy server for ever, and uses a reply that was cut short.
"""

import contextlib
import math
import socket
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlparse

import osmium
import osmium.io
import osmium.osm
import osmium.osm.mutable
import osmnx as ox
import requests
import shapely
from osmnx._overpass import _overpass_request

from ..errors import InputError
from ..geometry import Shape
from .reading import FEATURE_KEYS

Result = TypeVar("Result")

MAX_AREA_KM2 = 50.0
SMALLEST_PLACE_KM2 = 0.25
RADIUS_M = 800.0
TRIES = 3
LONGEST_PAUSE_S = 15.0
_DEGREE_M = 111_320.0
_BUSY = (429, 503, 504)
_OFFLINE = "or give a map file that you already have"


class _Busy(Exception):
    """The server asked for a pause of this many seconds."""


@dataclass(frozen=True)
class Servers:
    """Whom to ask, if not OSMnx's own choice, and how long to wait for each answer."""

    overpass: str | None = None
    nominatim: str | None = None
    timeout_s: float = 180.0


def area_km2(area: Shape) -> float:
    """The size of an area given in degrees."""
    return area.area * math.cos(math.radians(area.centroid.y)) * (_DEGREE_M / 1000) ** 2


def square_round(lon: float, lat: float, radius_m: float) -> shapely.Polygon:
    """The box that reaches a distance each way from a point."""
    north = radius_m / _DEGREE_M
    east = north / math.cos(math.radians(lat))
    lons, lats = ([round(x - by, 5), round(x + by, 5)] for x, by in ((lon, east), (lat, north)))
    return shapely.box(lons[0], lats[0], lons[1], lats[1])


def find_place(name: str, radius_m: float | None, servers: Servers) -> tuple[Shape, str]:
    """A place's area and full name. A spot, or a whole city, becomes a box round its centre."""
    url = servers.nominatim or ox.settings.nominatim_url

    def search() -> Any:
        try:
            return ox.geocode_to_gdf(name, which_result=1).iloc[0]
        except ox._errors.InsufficientResponseError as error:
            if "0 results" not in str(error):
                raise
            raise InputError(
                f"{name!r} is neither a file nor a place that OpenStreetMap knows. Add the city "
                "and country, or give --box."
            ) from None

    place = _ask(search, url, {"nominatim_url": url}, servers.timeout_s)
    area = shapely.make_valid(place.geometry)
    if (
        radius_m
        or not SMALLEST_PLACE_KM2 <= area_km2(area.envelope) <= MAX_AREA_KM2
        or not area.area
    ):
        area = square_round(place["lon"], place["lat"], radius_m or RADIUS_M)
    return area, str(place["display_name"])


def download_map(area: Shape, path: Path, servers: Servers) -> None:
    """Save the streets, parking and land use in an area's bounding box, as PBF."""
    if (size_km2 := area_km2(area.envelope)) > MAX_AREA_KM2:
        raise InputError(
            f"The area is {size_km2:,.0f} km², and the limit for a download is {MAX_AREA_KM2:g}. "
            "Choose a smaller one (a box is west, south, east, north), or cut it from a map file."
        )
    west, south, east, north = area.bounds
    keys = "|".join(sorted(FEATURE_KEYS))
    box = f"({south:.7f},{west:.7f},{north:.7f},{east:.7f})"
    query = (
        f"[out:json][timeout:{math.ceil(servers.timeout_s)}];"
        f'(nw["highway"]{box};nw[~"^({keys})$"~"."]{box};'
        f'rel["type"="multipolygon"][~"^({keys})$"~"."]{box};'
        f'rel["type"~"^restriction"]{box};rel["site"="parking"]{box};);(._;>;);out;'
    )
    url = servers.overpass or ox.settings.overpass_url

    def fetch() -> list[dict[str, Any]]:
        return _checked(_overpass_request(OrderedDict(data=query)), urlparse(url).netloc)

    _write(_ask(fetch, url, {"overpass_url": url}, servers.timeout_s), area, path)


def _checked(reply: dict[str, Any], host: str) -> list[dict[str, Any]]:
    elements = reply["elements"]
    nodes = {
        element["id"] for element in elements if element["type"] == "node" and "lat" in element
    }
    ways = [element for element in elements if element["type"] == "way"]
    absent = {node for way in ways for node in way["nodes"]} - nodes
    if "remark" in reply or absent:
        sign = (
            f"it said {reply['remark'][:200]!r}"
            if "remark" in reply
            else f"{len(absent):,} nodes are missing"
        )
        raise InputError(f"{host} sent only part of the map: {sign}. Try later, or a smaller area.")
    if not any("highway" in way.get("tags", ()) for way in ways):
        raise InputError(
            f"{host} sent an empty reply: the area has no streets. A box is west, south, east, "
            "north, in degrees."
        )
    return elements


def _write(elements: list[dict[str, Any]], area: Shape, path: Path) -> None:
    header, made = osmium.io.Header(), osmium.osm.mutable
    header.add_box(osmium.osm.Box(*area.bounds))
    order = ("node", "way", "relation")
    with osmium.SimpleWriter(str(path), header=header, overwrite=True) as writer:
        for item in sorted(elements, key=lambda item: (order.index(item["type"]), item["id"])):
            own = {"id": item["id"], "tags": item.get("tags", {})}
            if item["type"] == "node":
                writer.add_node(made.Node(location=(item["lon"], item["lat"]), **own))
            elif item["type"] == "way":
                writer.add_way(made.Way(nodes=item["nodes"], **own))
            else:
                members = [(m["type"][0], m["ref"], m["role"]) for m in item["members"]]
                writer.add_relation(made.Relation(members=members, **own))


def _ask(
    request: Callable[[], Result], url: str, settings: dict[str, str], timeout_s: float
) -> Result:
    """Make a request, a few times if the server is busy, and explain any failure."""
    host = urlparse(url).netloc or url
    with _osmnx_settings(requests_timeout=timeout_s, **settings):
        try:
            return _patiently(request, time.monotonic() + timeout_s)
        except InputError:
            raise
        except (TimeoutError, requests.Timeout):
            fault = f"did not answer within {timeout_s:g} s. Try later, raise --timeout-s,"
        except _Busy:
            fault = "is busy or has limited your rate. Try in a few minutes,"
        except requests.HTTPError as error:
            fault = f"refused the request with status {error}. Try later,"
        except requests.exceptions.ChunkedEncodingError:
            fault = "broke off its reply part of the way through. Try again,"
        except OSError:
            fault = "cannot be reached. Check the network,"
        except (ValueError, KeyError, TypeError, AttributeError):
            fault = "sent a reply that is cut short or is not a map. Try later,"
    raise InputError(f"{host} {fault} {_OFFLINE}.")


def _patiently(request: Callable[[], Result], deadline_s: float) -> Result:
    for _ in range(TRIES - 1):
        try:
            return _by_deadline(request, deadline_s)
        except _Busy as busy:
            if time.monotonic() + busy.args[0] + 1 > deadline_s:
                raise
            time.sleep(busy.args[0])
    return _by_deadline(request, deadline_s)


def _by_deadline(request: Callable[[], Result], deadline_s: float) -> Result:
    """A timeout in `requests` is for each byte, so a server that trickles would outlast it."""
    answer: Future[Result] = Future()

    def work() -> None:
        try:
            answer.set_result(request())
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return answer.result(deadline_s - time.monotonic())


def _check_status(response: requests.Response, **_: Any) -> None:
    if response.status_code in _BUSY:
        asked = response.headers.get("Retry-After", "")
        raise _Busy(min(float(asked), LONGEST_PAUSE_S) if asked.isdigit() else 5.0)
    if response.status_code >= 400:
        raise requests.HTTPError(response.status_code)


@contextlib.contextmanager
def _osmnx_settings(**changes: Any) -> Iterator[None]:
    """OSMnx's settings are global, and it also replaces `socket.getaddrinfo`. Both are put back."""
    changes |= {
        "use_cache": False,
        "overpass_rate_limit": False,
        "doh_url_template": None,
        "requests_kwargs": ox.settings.requests_kwargs | {"hooks": {"response": _check_status}},
    }
    before, resolver = {name: getattr(ox.settings, name) for name in changes}, socket.getaddrinfo
    ox.settings.__dict__.update(changes)
    try:
        yield
    finally:
        ox.settings.__dict__.update(before)
        socket.getaddrinfo = resolver
