import json

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from browser import MARKUP, opened
from citychecks import assert_same_city
from osmfiles import Map, lonlat, served_from

from curbwise.network import build_city
from curbwise.runs import export_supply
from curbwise.runs.cli import main


@pytest.fixture(scope="module")
def map_file(tmp_path_factory):
    drawn = Map().grid(2, tags={})
    rules = {"fee": "yes", "charge": "1.25 EUR/hour", "maxstay": "90 min", "zone": "007"}
    rules["restriction:conditional"] = "loading_only @ (07:00-09:00)"
    tags = {"parking:both": "lane"} | {f"parking:both:{key}": rule for key, rule in rules.items()}
    drawn.street([(200, 0), (200, 100)], tags | {"name": "=Töölö; " + MARKUP})
    drawn.area(20, 20, 40, 30, {"amenity": "parking", "capacity:disabled": "2"})
    drawn.node((150, 50), {"amenity": "parking", "parking": "underground"})
    return drawn.save(tmp_path_factory.mktemp("map"))


@pytest.fixture(scope="module")
def city(map_file):
    return build_city(map_file, cache=False)


@pytest.mark.parametrize("name", ["supply.csv", "supply.geojson", "supply.gpkg"])
def test_an_unedited_export_gives_the_same_city(map_file, city, tmp_path, name):
    export_supply(city, tmp_path / name, quiet=True)
    assert_same_city(build_city(map_file, inventory=tmp_path / name, cache=False), city)


def test_edits_in_a_spreadsheet(map_file, city, tmp_path):
    export_supply(city, tmp_path, quiet=True)
    table = pd.read_csv(tmp_path / "supply.csv", dtype={"zone": str})
    table.loc[0, "capacity"] = 3
    table.loc[1, ["lon", "lat"]] = lonlat(50, 104)
    new = {"facility": "new", "kind": "garage", "capacity": 99, "fee_per_h": 1.5}
    new["lon"], new["lat"] = lonlat(50, -10)
    table = pd.concat([table.drop(index=2), pd.DataFrame([new])])
    table.to_csv(tmp_path / "edited.csv", sep=";", decimal=",", encoding="cp1252", index=False)

    edited = build_city(map_file, inventory=tmp_path / "edited.csv", cache=False)
    ids, rows = city.facilities["facility"], edited.facilities.set_index("facility")
    assert rows.index.tolist() == [*ids.drop(index=2), "new"]
    assert rows.index[rows["source"] == "inventory"].tolist() == [ids[0], "new"]
    assert rows.loc[[ids[0], "new"], "capacity"].tolist() == [3, 99]
    assert served_from(edited, ids[1]) == {((100, 100), (0, 100))}
    assert served_from(edited, "new") == {((0, 0), (100, 0)), ((100, 0), (0, 0))}


def test_a_shape_moved_in_a_gis_is_snapped_again(map_file, city, tmp_path):
    export_supply(city, tmp_path / "supply.gpkg", quiet=True)
    layer = gpd.read_file(tmp_path / "supply.gpkg")
    layer.loc[0, "geometry"] = shapely.LineString([lonlat(20, 96), lonlat(80, 96)])
    layer.to_crs(3067).to_file(tmp_path / "moved.gpkg")
    moved = build_city(map_file, inventory=tmp_path / "moved.gpkg", cache=False)
    assert served_from(moved, layer["facility"][0]) == {((0, 100), (100, 100))}
    assert moved.facilities["stops"][1:].equals(city.facilities["stops"][1:])


def test_the_command_maps_sources_lists_strays_and_replaces_nothing(map_file, tmp_path, capsys):
    rows = [
        f"{id},{lonlat(50, y)[0]},{lonlat(50, y)[1]},4" for id, y in (("near", 4), ("far", 900))
    ]
    (tmp_path / "own.csv").write_text("\n".join(["id,lon,lat,spaces", *rows]))
    out = tmp_path / "out" / "supply.csv"
    arguments = [
        "supply",
        str(map_file),
        "--inventory",
        str(tmp_path / "own.csv"),
        "--out",
        str(out),
    ]
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    assert pd.read_csv(out.with_name("supply-unsnapped.csv"))["facility"].tolist() == ["far"]
    assert "'=Töölö" in out.read_text("utf-8")

    out.write_text("my edits")
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert "supply.csv exists already" in capsys.readouterr().err
    assert out.read_text() == "my edits"
    with opened(out.with_suffix(".html")) as page:
        text = page.inner_text("body")
    assert all(word in text for word in ("measured", "assumed", "inventory", "no street within"))


def test_geojson_follows_rfc_7946_and_reads_back_beside_another_crs(map_file, city, tmp_path):
    clockwise = shapely.orient_polygons(city.facilities.geometry.to_numpy(), exterior_cw=True)
    turned = city.with_facilities(city.facilities.set_geometry(clockwise, crs=4326))
    export_supply(turned, tmp_path / "supply.geojson", quiet=True)
    content = json.loads((tmp_path / "supply.geojson").read_bytes())
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in content["features"]]
    assert "crs" not in content
    assert {shape.exterior.is_ccw for shape in shapes if shape.area} == {True}
    assert shapely.total_bounds(shapes)[:2] == pytest.approx(lonlat(0, 0), abs=0.01)
    inventory = {"inventory": tmp_path / "supply.geojson", "inventory_crs": "EPSG:3067"}
    assert_same_city(build_city(map_file, cache=False, **inventory), city)
