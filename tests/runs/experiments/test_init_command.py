import re

import pytest
import shapely
from mapserver import place, serving
from osmfiles import Map, lonlat

from curbwise.network import build_city
from curbwise.runs import load_scenario
from curbwise.runs.cli import main

DRAWN = Map().grid(7, tags={})
WHOLE = {"elements": DRAWN.elements()}
BOX = (*lonlat(-50, -50), *lonlat(150, 150))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("CURBWISE_CACHE_DIR", str(tmp_path.with_name("cities")))


def init(*arguments, replies=(500,)):
    """The exit status, and the requests that were made."""
    with serving(*replies) as (url, asked), pytest.raises(SystemExit) as ended:
        main(["init", *arguments, "--overpass-url", url, "--nominatim-url", url])
    return ended.value.code, asked


def test_from_a_file_with_every_hint_valid(tmp_path):
    DRAWN.save(tmp_path)
    assert init("map.osm", "--box", ",".join(map(str, BOX)), "--out", "study") == (0, [])
    path = tmp_path / "study" / "scenario.toml"
    assert 'map = "../map.osm"' in path.read_text("utf-8")
    assert load_scenario(path).city.box == BOX

    path.write_text(re.sub(r"(?m)^# (?=\w+ = )", "", path.read_text("utf-8")), "utf-8")
    assert load_scenario(path).city.left_hand is False
    assert load_scenario(path).learning.days == load_scenario().learning.days


def test_from_a_box_and_then_offline():
    status, asked = init("--box", ",".join(map(str, BOX)), replies=[WHOLE])
    assert (status, len(asked)) == (0, 1)
    assert build_city(load_scenario("scenario.toml").city).street_km == pytest.approx(1.2, 0.01)


def test_from_a_place(tmp_path):
    outline = shapely.Polygon([lonlat(-50, -50), lonlat(700, -50), lonlat(-50, 700)])
    status, asked = init(
        "Kallio, Helsinki", "--out", "kallio.toml", replies=[place(outline), WHOLE]
    )
    assert status == 0
    assert "q=Kallio, Helsinki" in asked[0]
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"kallio.toml", "kallio.osm.pbf", "kallio-area.geojson"}
    city = build_city(load_scenario("kallio.toml").city)
    assert city.name == "Kallio, Helsinki"
    assert city.street_km == pytest.approx(2 * 0.1 * sum(range(2, 9)), 0.01)


@pytest.mark.parametrize(
    ("arguments", "message", "requests"),
    [
        ([], "Name a map file or a place", 0),
        (["absent.osm.pbf"], "absent.osm.pbf: cannot read the map", 0),
        (["--box", "24.9,60.1"], "write west,south,east,north", 0),
        (["--box", "25,60.1,24.9,60.2"], "the lesser ones first", 0),
        (["--box", "24.9,60.1,24.91,60.11"], "status 500", 1),
    ],
)
def test_a_failure_leaves_nothing(tmp_path, capsys, arguments, message, requests):
    status, asked = init(*arguments)
    assert (status, len(asked)) == (2, requests)
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
