import socket
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import osmnx as ox
import pytest
import shapely
from citychecks import assert_same_city
from mapserver import TRICKLE, Reply, place, serving
from osmfiles import Map, lonlat

from curbwise.network import InputError, build_city
from curbwise.network.osm import download
from curbwise.network.osm.download import Servers, area_km2, download_map, find_place

AREA = shapely.box(*lonlat(-150, -150), *lonlat(350, 350))
DRAWN = Map().grid(tags={"parking:both": "lane"})
WHOLE = {"elements": DRAWN.elements()}


PAGE = b"<html><p>The data is under ODbL.</p><p><strong>Error</strong>: %s </p></html>"
NOW = "Tue, 03 Mar 2020 10:00:00 GMT"


@pytest.fixture(autouse=True)
def waits(monkeypatch, tmp_path_factory):
    """The pauses that were taken, none of which is really slept."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("CURBWISE_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
    taken = []
    monkeypatch.setattr(time, "sleep", taken.append)
    return taken


def fetch(folder, url, **options):
    download_map(AREA, folder / "map.osm.pbf", Servers(url, url, **options))


def test_a_busy_server_is_asked_again_and_its_map_is_saved_whole(tmp_path):
    told = []
    with serving(429, WHOLE) as (url, asked):
        fetch(tmp_path, url, tell=told.append)
    west, south, east, north = AREA.bounds
    assert len(asked) == 2
    assert f"({south:.7f},{west:.7f},{north:.7f},{east:.7f})" in asked[1]
    assert "a pause of 30 s" in told[0]
    city = build_city(tmp_path / "map.osm.pbf", cache=False)
    assert_same_city(city, DRAWN.city(tmp_path, box=AREA.bounds))


@pytest.mark.parametrize(
    ("reply", "pause_s"),
    [
        (429, 30),
        (504, 30),
        (Reply(429, {"Retry-After": "2"}), 30),
        (Reply(429, {"Retry-After": "60"}), 60),
        (Reply(429, {"Retry-After": "soon"}), 30),
        (Reply(503, {"Retry-After": "Tue, 03 Mar 2020 10:01:30 GMT", "Date": NOW}), 90),
        (Reply(503, {"Retry-After": "Tue Mar  3 10:01:30 2020", "Date": NOW}), 90),
        (Reply(429, {"Retry-After": NOW}), 30),
        (PAGE % b"runtime error: open64: 0 Success. The server is probably too busy", 30),
        ({"elements": [], "remark": "runtime error: Dispatcher_Client::rate_limited"}, 30),
    ],
    ids=range(10),
)
def test_a_pause_is_taken_in_full(tmp_path, waits, reply, pause_s):
    with serving(reply, WHOLE) as (url, _):
        fetch(tmp_path, url)
    assert waits == [pause_s]


def test_a_long_pause_stops_this_command_and_the_next_without_another_request(tmp_path, waits):
    with serving(Reply(429, {"Retry-After": "3600"}), WHOLE) as (url, asked):
        for _ in range(2):
            with pytest.raises(InputError, match=r"a pause of 3,(600|59.) s"):
                fetch(tmp_path, url)
        assert (len(asked), waits) == (1, [])
        fetch(tmp_path, url, timeout_s=4000)
    assert waits == [pytest.approx(3600, abs=10)]


@pytest.mark.parametrize(
    ("reply", "message", "requests"),
    [
        (429, "limited your rate", 3),
        (504, "is busy", 3),
        (500, "status 500: it failed", 1),
        (Reply(400, body=PAGE % b"line 1: parse error"), "'line 1: parse error'.*understand", 1),
        (403, "blocked your address", 1),
        (404, "no such service at /interpreter. Check --overpass-url", 1),
        (406, "does not accept this client", 1),
        (Reply(301, {"Location": "/new"}), "moved to '/new'", 1),
        ({"elements": []}, "empty reply", 1),
        (WHOLE | {"remark": "runtime error: Query timed out"}, "timed out.*Raise --timeout-s", 1),
        ({"remark": "runtime error: Query run out of memory"}, "memory.*smaller area", 1),
        ({"elements": WHOLE["elements"][3:]}, "only part.*3 nodes are missing", 1),
        ({"elements": [*WHOLE["elements"], {"type": "relation", "id": 1}]}, "not OpenStreetMap", 1),
        (b'{"elements": [', "cut short", 1),
        (Reply(200, {"Content-Length": "999"}, b'{"elements": ['), "broke off", 1),
        (b"<html>Sign in</html>", "not a map", 1),
        ([], "not a map", 1),
    ],
    ids=range(17),
)
def test_failures_are_explained_and_save_nothing(tmp_path, reply, message, requests):
    with serving(reply) as (url, asked), pytest.raises(InputError, match=message):
        fetch(tmp_path, url)
    assert len(asked) == requests
    assert not list(tmp_path.iterdir())


def test_a_reply_without_end_is_given_up(tmp_path, monkeypatch):
    settings = dict(vars(ox.settings))
    with serving(TRICKLE) as (url, _):
        with pytest.raises(InputError, match=r"did not answer within 0\.3 s"):
            fetch(tmp_path, url, timeout_s=0.3)
        with pytest.raises(InputError, match=r"did not answer within 0\.3 s"):
            find_place("Kallio", None, Servers(url, url, timeout_s=0.3))
        assert vars(ox.settings) == settings
    monkeypatch.setattr(download, "MAX_REPLY_MB", 0.001)
    with serving(WHOLE) as (url, _), pytest.raises(InputError, match="sent over"):
        fetch(tmp_path, url)


@pytest.mark.parametrize("path", ["/api", "/api/", "/api/interpreter", "/api/interpreter/"])
def test_an_address_may_end_in_interpreter(tmp_path, path):
    with serving(WHOLE) as (url, asked):
        fetch(tmp_path, url + path)
        fetch(tmp_path, f"{url}{path}?key=1")
    assert [text.partition("data=")[0] for text in asked] == [
        "/api/interpreter",
        "/api/interpreter?key=1",
    ]


@pytest.mark.parametrize("url", ["127.0.0.1/api", "ftp://127.0.0.1", "http://127.0.0.1:port"])
def test_what_is_no_web_address_is_refused(tmp_path, url):
    with pytest.raises(InputError, match="--overpass-url must be a web address"):
        fetch(tmp_path, url)


@pytest.mark.parametrize("contact", ["", "planner@example.org"])
def test_both_servers_are_told_the_applications_name(tmp_path, monkeypatch, contact):
    if contact:
        monkeypatch.setattr(ox.settings, "http_user_agent", contact)
    with serving(place(AREA), WHOLE) as (url, asked):
        find_place("Kallio", None, Servers(url, url + "/search"))
        fetch(tmp_path, url)
    assert asked[0].startswith("/search?")
    name = f"curbwise/{version('curbwise')} (parking simulation) {contact}".strip()
    assert [(r.headers["User-Agent"], r.headers["Referer"]) for r in asked] == [(name, None)] * 2


def test_nominatim_is_asked_each_question_once_and_a_second_apart(waits):
    with serving(429, place(AREA), []) as (url, asked):
        found = [find_place("Kallio", None, Servers(url, url)) for _ in range(2)]
        for _ in range(2):
            with pytest.raises(InputError, match="neither a file nor a place"):
                find_place("Atlantis", None, Servers(url, url))
    assert found[0] == found[1]
    assert found[0][0].contains(AREA)
    assert (len(asked), waits) == (3, [1, 30, 1, 1])


def test_two_commands_do_not_ask_one_server_at_once(tmp_path):
    with serving(TRICKLE) as (url, asked), ThreadPoolExecutor() as pool:
        first = pool.submit(fetch, tmp_path, url, timeout_s=1)
        while not asked and not first.done():
            pass
        with pytest.raises(InputError, match="another command of yours"):
            fetch(tmp_path, url, timeout_s=0.05)
    assert len(asked) == 1


def test_downloads_work_with_no_cache_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("CURBWISE_CACHE_DIR", str(tmp_path / "file"))
    with serving(429, place(AREA)) as (url, _):
        assert find_place("Kallio", None, Servers(url, url))[1] == "Kallio, Helsinki, Finland"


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
