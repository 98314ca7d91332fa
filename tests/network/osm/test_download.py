import socket

import osmnx as ox
import pytest
import shapely
from citychecks import assert_same_city
from mapserver import TRICKLE, place, serving
from osmfiles import Map, lonlat

from curbwise.network import InputError, build_city
from curbwise.network.osm.download import Servers, area_km2, download_map, find_place

AREA = shapely.box(*lonlat(-150, -150), *lonlat(350, 350))
DRAWN = Map().grid(tags={"parking:both": "lane"})
WHOLE = {"elements": DRAWN.elements()}


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def test_a_busy_server_is_asked_again_and_its_map_is_saved_whole(tmp_path):
    before = ox.settings.overpass_url, ox.settings.requests_kwargs, socket.getaddrinfo
    with serving(429, WHOLE) as (url, asked):
        download_map(AREA, tmp_path / "map.osm.pbf", Servers(url, url))
    west, south, east, north = AREA.bounds
    assert len(asked) == 2
    assert f"({south:.7f},{west:.7f},{north:.7f},{east:.7f})" in asked[1]
    assert (ox.settings.overpass_url, ox.settings.requests_kwargs, socket.getaddrinfo) == before
    city = build_city(tmp_path / "map.osm.pbf", cache=False)
    assert_same_city(city, DRAWN.city(tmp_path, box=AREA.bounds))


@pytest.mark.parametrize(
    ("reply", "message", "requests"),
    [
        (429, "limited your rate", 3),
        (504, "is busy", 3),
        (500, "status 500", 1),
        ({"elements": []}, "empty reply", 1),
        (WHOLE | {"remark": "runtime error: Query timed out"}, "only part.*timed out", 1),
        ({"elements": WHOLE["elements"][3:]}, "only part.*3 nodes are missing", 1),
        (b'{"elements": [', "cut short", 1),
        ((b'{"elements": [', 999), "broke off", 1),
        (b"<html>Sign in</html>", "not a map", 1),
        (TRICKLE, "did not answer within 3 s", 1),
    ],
    ids=range(10),
)
def test_failures_are_explained_and_save_nothing(tmp_path, reply, message, requests):
    with serving(reply) as (url, asked), pytest.raises(InputError, match=message):
        download_map(AREA, tmp_path / "map.osm.pbf", Servers(url, url, timeout_s=3))
    assert len(asked) == requests
    assert not list(tmp_path.iterdir())


def test_no_network(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=r"cannot be reached|did not answer"):
            download_map(AREA, tmp_path / "map.osm.pbf", Servers(url, url, timeout_s=5))


def test_too_large_an_area_is_refused_without_asking(tmp_path):
    with serving(WHOLE) as (url, asked), pytest.raises(InputError, match="limit for a download"):
        download_map(AREA.buffer(0.2), tmp_path / "map.osm.pbf", Servers(url, url))
    assert not asked


def test_a_whole_city_becomes_a_box_round_its_centre_and_an_unknown_one_a_message():
    with serving(place(AREA.buffer(0.2)), []) as (url, _):
        area, _ = find_place("Helsinki", None, Servers(url, url))
        with pytest.raises(InputError, match="'Atlantis' is neither a file nor a place"):
            find_place("Atlantis", None, Servers(url, url))
    assert area_km2(area) == pytest.approx(1.6**2, rel=0.01)
    assert area.contains(AREA)
