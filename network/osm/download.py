"""Finding a place with Nominatim, and fetching a map from Overpass."""

import contextlib
import hashlib
import json
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import osmium
import osmium.io
import osmium.osm
import osmium.osm.mutable
import osmnx as ox
import requests
import shapely

from ..cache import cache_home
from ..errors import InputError
from ..geometry import Shape
from .asking import BusyError, Server, check_status, headers, own_words
from .covertags import PARK_TAGS, WATER_TAGS
from .reading import FEATURE_KEYS, ROUTE_MODES

MAX_AREA_KM2 = 50.0
MAX_REPLY_MB = 1000
SMALLEST_PLACE_KM2 = 0.25
RADIUS_M = 800.0
PLACE_KEPT_S = 7 * 86_400
_DEGREE_M = 111_320.0


@dataclass(frozen=True)
class Servers:
    """Whom to ask, if not OSMnx's own choice, and how long each may take, pauses included."""

    overpass: str | None = None
    nominatim: str | None = None
    timeout_s: float = 180.0
    tell: Callable[[str], None] | None = None
    """Is told of each pause before it begins."""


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
    url = _without(servers.nominatim or ox.settings.nominatim_url, "/search", "/search.php")
    server = Server(url, "--nominatim-url", servers.timeout_s, servers.tell)
    place = _remembered([url, name], lambda: _search(name, server))
    if not place:
        raise InputError(
            f"{name!r} is neither a file nor a place that OpenStreetMap knows. Add the city "
            "and country, or give --box."
        )
    area = shapely.make_valid(shapely.from_wkt(place["outline"]))
    if (
        radius_m
        or not SMALLEST_PLACE_KM2 <= area_km2(area.envelope) <= MAX_AREA_KM2
        or not area.area
    ):
        area = square_round(place["lon"], place["lat"], radius_m or RADIUS_M)
    return area, place["name"]


def _search(name: str, server: Server) -> dict[str, Any]:
    """The best match, if any. OSMnx waits the second that Nominatim wants between requests."""
    replies = []

    def check(response: requests.Response, **_: Any) -> None:
        check_status(response)  # Or OSMnx would ask a busy server again for ever.
        replies.append(response)

    def geocode() -> dict[str, Any]:
        try:
            found = ox.geocode_to_gdf(name, which_result=1).iloc[0]
        except ValueError:
            if replies and replies[-1].json() == []:
                return {}
            raise
        centre = {key: float(found[key]) for key in ("lon", "lat")}
        return {"name": str(found["display_name"]), "outline": found.geometry.wkt, **centre}

    with _osmnx_settings(
        nominatim_url=server.url,
        requests_timeout=server.timeout_s,
        requests_kwargs=ox.settings.requests_kwargs | {"hooks": {"response": check}},
        http_user_agent=headers()["User-Agent"],
        http_referer=headers().get("Referer"),
        use_cache=False,
    ):
        return server.ask(geocode)


def _remembered(question: list[str], search: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Nominatim asks that its answers be kept, and blocks those who repeat a question."""
    key = hashlib.sha256(json.dumps(question).encode()).hexdigest()[:32]
    file = cache_home() / "places" / f"{key}.json"
    with contextlib.suppress(OSError, ValueError):
        if time.time() - file.stat().st_mtime < PLACE_KEPT_S:
            return json.loads(file.read_bytes())
    place = search()
    with contextlib.suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(place))
    return place


def _without(url: str, *endings: str) -> str:
    """People copy a server's address with or without the last part of its path."""
    base, mark, query = url.strip().partition("?")
    base = base.rstrip("/")
    for ending in endings:
        base = base.removesuffix(ending)
    return base + mark + query


def download_map(area: Shape, path: Path, servers: Servers) -> None:
    """Save the streets, parking, land use, water and transit routes of an area's box, as PBF."""
    if (size_km2 := area_km2(area.envelope)) > MAX_AREA_KM2:
        raise InputError(
            f"The area is {size_km2:,.0f} km², and the limit for a download is {MAX_AREA_KM2:g}. "
            "Choose a smaller one (a box is west, south, east, north), or cut it from a map file."
        )
    west, south, east, north = area.bounds
    keys = "|".join(sorted(FEATURE_KEYS))
    box = f"({south:.7f},{west:.7f},{north:.7f},{east:.7f})"
    covers = [
        f'["{key}"~"^({"|".join(values)})$"]{box}'
        for table in (WATER_TAGS, PARK_TAGS)
        for key, values in table.items()
        if key not in FEATURE_KEYS
    ]
    query = (
        f"[out:json][timeout:{math.ceil(servers.timeout_s)}];"
        f"({''.join(f'rel{cover};' for cover in covers)})->.covers;"
        f'(nw["highway"]{box};nw[~"^({keys})$"~"."]{box};'
        f'rel["type"="multipolygon"][~"^({keys})$"~"."]{box};'
        f'nw["public_transport"~"^(platform|stop_position)$"]{box};'
        f"{''.join(f'way{cover};' for cover in covers)}way(r.covers){box};"
        f'rel["type"~"^restriction"]{box};rel["site"="parking"]{box};);(._;>;);out;'
        # Lakes and routes come after the recursion, which would fetch each from end to end.
        f'.covers out;rel["type"="route"]["route"~"^({"|".join(ROUTE_MODES)})$"]{box};out;'
    )
    base, mark, key = _without(
        servers.overpass or ox.settings.overpass_url, "/interpreter"
    ).partition("?")
    server = Server(
        f"{base}/interpreter{mark}{key}", "--overpass-url", servers.timeout_s, servers.tell
    )
    elements = server.ask(lambda: _checked(_post(query, server), server.host))
    try:
        _write(elements, area, path)
    except (KeyError, TypeError, ValueError, IndexError):
        path.unlink(missing_ok=True)
        raise server.failure(
            "sent elements that are not OpenStreetMap's. Check --overpass-url,"
        ) from None


def _post(query: str, server: Server) -> dict[str, Any]:
    """OSMnx has no public way to send a query of one's own."""
    options: dict[str, Any] = ox.settings.requests_kwargs | {"stream": True}
    options |= {"headers": headers(), "hooks": {"response": check_status}}
    body, deadline_s = bytearray(), time.monotonic() + server.timeout_s
    with requests.post(server.url, {"data": query}, timeout=server.timeout_s, **options) as reply:
        for piece in reply.iter_content(1 << 16):
            body += piece
            if len(body) > MAX_REPLY_MB * 1e6:
                raise server.failure(f"sent over {MAX_REPLY_MB:,} MB. Choose a smaller area,")
            if time.monotonic() > deadline_s:
                raise TimeoutError
    # Overpass may report an error in a web page with status 200.
    if body.lstrip()[:1] == b"<" and "runtime error" in (said := own_words(body)):
        _explain_remark(said, server.host)
    return json.loads(body)


def _explain_remark(remark: str, host: str) -> None:
    """Overpass has sent its status before the query fails, so the cause is only in these words."""
    if "rate_limited" in remark:
        raise BusyError(429)
    if "too busy" in remark:
        raise BusyError(504)
    mend = "Try later, or name another server with --overpass-url."
    if "timed out" in remark:
        mend = "Raise --timeout-s, or choose a smaller area."
    elif "out of memory" in remark:
        mend = "Choose a smaller area, or cut it from a map file."
    raise InputError(f"{host} sent only part of the map: it said {remark[:200]!r}. {mend}")


def _checked(reply: dict[str, Any], host: str) -> list[dict[str, Any]]:
    if reply.get("remark"):
        _explain_remark(reply["remark"], host)
    elements = reply["elements"]
    nodes = {
        element["id"] for element in elements if element["type"] == "node" and "lat" in element
    }
    ways = [element for element in elements if element["type"] == "way"]
    absent = {node for way in ways for node in way["nodes"]} - nodes
    if absent:
        raise InputError(
            f"{host} sent only part of the map: {len(absent):,} nodes are missing. Try later, or a "
            "smaller area."
        )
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
        once = {(order.index(item["type"]), item["id"]): item for item in elements}
        for _, item in sorted(once.items()):
            own = {"id": item["id"], "tags": item.get("tags", {})}
            if item["type"] == "node":
                writer.add_node(made.Node(location=(item["lon"], item["lat"]), **own))
            elif item["type"] == "way":
                writer.add_way(made.Way(nodes=item["nodes"], **own))
            else:
                members = [(m["type"][0], m["ref"], m["role"]) for m in item["members"]]
                writer.add_relation(made.Relation(members=members, **own))


@contextlib.contextmanager
def _osmnx_settings(**changes: Any) -> Iterator[None]:
    """OSMnx's settings are global, so the user's are put back."""
    before = {name: getattr(ox.settings, name) for name in changes}
    ox.settings.__dict__.update(changes)
    try:
        yield
    finally:
        ox.settings.__dict__.update(before)
