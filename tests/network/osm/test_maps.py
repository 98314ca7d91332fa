"""Every form of map gives the same city, and every faulty one a message."""

import bz2
import gzip
import json
import re

import networkx as nx
import osmium
import osmnx as ox
import pytest
import shapely
from citychecks import assert_same_city, assert_sound
from osmfiles import Map, lonlat

from curbwise.network import City, InputError, build, build_city
from curbwise.network.osm import files, reading


@pytest.fixture(scope="module")
def drawn():
    drawn = Map().grid(tags={})
    drawn.street([(0, 0), (40, 60), (100, 100)], {"oneway": "yes", "maxspeed": "20"})
    drawn.node((100, 100), {"highway": "traffic_signals"})
    return drawn


@pytest.fixture(scope="module")
def plain(drawn, tmp_path_factory):
    return drawn.city(tmp_path_factory.mktemp("plain"))


@pytest.mark.parametrize("form", ["gz", "bz2", "pbf", "ways first", "misnamed", "edited"])
def test_forms_of_one_extract(drawn, plain, tmp_path, form):
    path, xml = tmp_path / f"map.osm.{form}", drawn.xml()
    deleted = (
        '<way id="900" action="delete"><nd ref="1"/><nd ref="9"/><tag k="highway" v="road"/></way>'
    )
    if form == "pbf":
        with osmium.SimpleWriter(str(path)) as writer:
            for element in osmium.FileProcessor(str(drawn.save(tmp_path))):
                writer.add(element)
    else:
        xml = {
            "ways first": drawn.xml(reversed),
            "edited": xml.replace("</osm>", deleted + "</osm>"),
        }.get(form, xml)
        pack = {"gz": gzip.compress, "bz2": bz2.compress, "misnamed": gzip.compress}.get(
            form, bytes
        )
        path.write_bytes(pack(xml.encode()))
    assert_same_city(build_city(path, cache=False), plain)


def test_ways_trimmed_to_the_files_bounds_are_gates(drawn, tmp_path):
    (west, south), (east, north) = lonlat(-120, -120), lonlat(320, 900)
    bounds = f'<bounds minlon="{west}" minlat="{south}" maxlon="{east}" maxlat="{north}"/>'
    (tmp_path / "map.osm").write_text(drawn.xml().replace("\n", bounds, 1))
    # The three stubs on the north side are dead ends, far from the edge.
    assert len(build_city(tmp_path / "map.osm", cache=False).streets.entry_link) == 9


def test_negative_ids(drawn, plain, tmp_path):
    (tmp_path / "new.osm").write_text(re.sub(r'(id|ref)="', r'\1="-', drawn.xml()))
    city = build_city(tmp_path / "new.osm", cache=False)
    assert_sound(city)
    assert city.facilities["capacity"].sum() == plain.facilities["capacity"].sum()


@pytest.mark.parametrize("form", ["simplified", "whole", "projected", "graphml", "own"])
def test_osmnx_graphs(drawn, plain, tmp_path, form):
    source = ox.graph_from_xml(drawn.save(tmp_path), simplify=form != "whole")
    if form in ("projected", "graphml"):
        source = ox.project_graph(source)
    if form == "graphml":
        ox.save_graphml(source, source := tmp_path / "map.graphml")
    city = build_city(plain.graph if form == "own" else source, cache=False)
    assert_sound(city)
    for name in ("length_m", "speed_mps", "control"):
        found, expected = (sorted(getattr(c.streets, name)) for c in (city, plain))
        assert found == pytest.approx(expected, abs=0.01)
    assert city.facilities["capacity"].sum() == plain.facilities["capacity"].sum()
    assert "no buildings" in city.assumptions["Destinations"]


def test_a_graph_with_no_positions_is_refused():
    with pytest.raises(InputError, match="node a has no x and y"):
        build_city(nx.MultiDiGraph([("a", "b")]))


def test_a_box_or_polygon_cuts_the_map_and_makes_gates(drawn, tmp_path):
    box = (*lonlat(-50, -50), *lonlat(150, 150))
    (tmp_path / "area.geojson").write_text(shapely.to_geojson(shapely.box(*box)))
    by_box = drawn.city(tmp_path, box=box)
    assert_same_city(by_box, drawn.city(tmp_path, polygon=tmp_path / "area.geojson"))
    assert by_box.street_km == pytest.approx(4 * 0.3 + 0.144, abs=0.002)
    assert len(by_box.streets.entry_link) == len(by_box.streets.exit_link) == 8
    with pytest.raises(InputError, match="no nodes in the chosen area"):
        drawn.city(tmp_path, box=(0, 0, 1, 1))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_json_of_overpass_gives_the_same_city(drawn, plain, tmp_path, encoding):
    reply = json.dumps({"version": 0.6, "elements": drawn.elements()}, indent=1)
    (tmp_path / "map.json").write_text(reply, encoding=encoding)
    assert_same_city(build_city(tmp_path / "map.json", cache=False), plain)


def test_json_with_the_geometry_inside_its_ways(drawn, plain, tmp_path):
    elements = drawn.elements()
    at = {e["id"]: {"lat": e["lat"], "lon": e["lon"]} for e in elements if e["type"] == "node"}
    kept = [
        e | {"geometry": [at[n] for n in e.get("nodes", ())]}
        for e in elements
        if e["tags"] or "nodes" in e
    ]
    (tmp_path / "map.json").write_text(json.dumps({"elements": kept}))
    assert_same_city(build_city(tmp_path / "map.json", cache=False), plain)


@pytest.mark.parametrize(
    "form",
    [
        '<bounds minlat="{1}" minlon="{0}" maxlat="{3}" maxlon="{2}" origin="editor"/>',
        "<bound box='{1},{0},{3},{2}'/>",
    ],
)
def test_the_map_covers_each_of_its_bounds(tmp_path, form):
    drawn = Map()
    drawn.street([(x, 0) for x in range(0, 1001, 100)])
    spans = ((-10, 420), (410, 750))
    bounds = "".join(form.format(*lonlat(west, -50), *lonlat(east, 50)) for west, east in spans)
    (tmp_path / "map.osm").write_text(drawn.xml().replace(">", ">" + bounds, 1))
    assert build_city(tmp_path / "map.osm", cache=False).street_km == pytest.approx(0.8, 0.01)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda xml: b"", "is empty"),
        (lambda xml: b"<html>Too many requests</html>", "a web page"),
        (lambda xml: b"a,b\n1,2", "not a map"),
        (lambda xml: b'{"type": "FeatureCollection", "features": []}', "is GeoJSON"),
        (lambda xml: b'{"elements": [{"type": "node", "id"', "damaged or cut short"),
        (lambda xml: b'{"elements": [], "remark": "runtime error: memory"}', "partial.*memory"),
        (lambda xml: xml[:900], "damaged or cut short"),
        (lambda xml: gzip.compress(xml)[:300], "cannot read the map"),
        (lambda xml: re.sub(rb"<node [^>]*></node>", b"", xml), "left out all untagged nodes"),
        (
            lambda xml: xml.replace(b"</osm>", b"<remark> runtime error: timed out</remark></osm>"),
            "partial export.*timed out",
        ),
    ],
)
def test_faulty_files_name_their_cause(drawn, tmp_path, spoil, cause):
    (tmp_path / "bad.osm").write_bytes(spoil(drawn.xml().encode()))
    with pytest.raises(InputError, match=f"bad.osm.*{cause}"):
        build_city(tmp_path / "bad.osm", cache=False)


@pytest.mark.parametrize("limit", ["MAX_FILE_MB", "MAX_XML_MB", "MAX_NODES"])
def test_limits_are_enforced(drawn, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(reading if hasattr(reading, limit) else files, limit, 0)
    with pytest.raises(InputError, match="limit"):
        drawn.city(tmp_path)


def test_the_cache_goes_by_content(drawn, plain, tmp_path, monkeypatch):
    monkeypatch.setenv("CURBWISE_CACHE_DIR", str(tmp_path / "cache"))
    builds = []
    monkeypatch.setattr(build, "_build", lambda *_: builds.append(1) or plain)
    path = drawn.save(tmp_path)
    (tmp_path / "moved").mkdir()

    build_city(path)
    assert_same_city(build_city(drawn.save(tmp_path / "moved")), plain)
    assert len(builds) == 1
    next((tmp_path / "cache").rglob("walks.npz")).write_bytes(b"damaged")
    build_city(path)
    build_city(path)
    assert len(builds) == 2
    build_city(path, cycle_s=60)
    path.write_text(drawn.xml().replace("20", "30"))
    build_city(path)
    assert len(builds) == 4


def test_helsinki(tmp_path):
    city = build_city(cache=False)
    assert_sound(city)
    # Of the extract's 21.2 km, some is cut off from the rest by its edge.
    assert 19.5 < city.street_km < 21.3
    assert not city.left_hand
    assert 35 <= (city.facilities["kind"] != "curb").sum() < 43
    assert (city.places[["home", "work", "shop", "leisure"]] > 0).sum().min() > 50
    city.save(tmp_path)
    assert_same_city(City.load(tmp_path), city)


@pytest.mark.parametrize(
    ("name", "left_hand"),
    [
        ("osm/berlin_borsigwalde.osm.pbf", False),
        ("osm/london_city.osm.pbf", True),
        ("osm/west_oakland.osm.bz2", False),
        ("osm/lower_manhattan.graphml", False),
    ],
)
def test_sample_maps(sample_data, name, left_hand):
    box = (-74.02, 40.70, -73.99, 40.72) if "manhattan" in name else None
    city = build_city(sample_data / name, box=box, cache=False)
    assert_sound(city)
    assert city.left_hand == left_hand
    assert 35 < city.street_km < 100


def test_the_sample_with_no_untagged_nodes(sample_data):
    with pytest.raises(InputError, match="956 of the 1,036 nodes"):
        build_city(sample_data / "osm/sf_downtown_missing_nodes.osm", cache=False)
