"""A city's own land use, and the roads that have no destinations."""

import geopandas as gpd
import pytest
import shapely
from citychecks import assert_sound
from osmfiles import CRS, EAST_M, NORTH_M, Map, lonlat

from curbwise.network import InputError, build_city
from curbwise.network.build import load_streets
from curbwise.network.diagnostics import Diagnostics
from curbwise.network.landuse.uses import use_of
from curbwise.network.osm.landuse import destinations
from curbwise.network.places import PURPOSES, rows_of_places
from curbwise.network.settings import CitySettings


def at(x_m, y_m):
    return "{},{}".format(*lonlat(x_m, y_m))


def with_file(folder, text, drawn=None, **settings):
    (folder / "use.csv").write_text(text, encoding="utf-8")
    drawn = drawn or Map().grid(2)
    return drawn.city(folder, land_use=folder / "use.csv", balance_destinations=False, **settings)


def totals(city):
    return city.places[list(PURPOSES)].sum().tolist()


def test_floor_space_goes_to_the_nearest_place_by_its_use(tmp_path):
    rows = [f"{at(25, 9)},Apartments,10000", f"{at(75, 91)},R9,20000", f"{at(75, 9)},Odd,0"]
    text = "\n".join(["lon,lat,Land use,GFA sqft", *rows, f"{at(25, 400)},Office,5000"])
    city = with_file(tmp_path, text, land_use_mode="replace", land_use_values={"R9": "shop"})
    assert_sound(city)
    assert totals(city)[:3] == pytest.approx([929.03, 0.3 * 1858.06, 0.7 * 1858.06], 1e-4)
    home = city.places.loc[city.places["home"].idxmax()]
    assert (home["x_m"] - EAST_M, home["y_m"] - NORTH_M) == pytest.approx((25, 0), abs=0.1)
    assert "off the map: 1" in city.notes[0] and "Odd (1)" in city.notes[1]
    assert "home 100%, work 100%, shop 100%, leisure 0%" in city.assumptions["Destinations"]


def test_a_listed_building_takes_the_place_of_the_maps(tmp_path):
    drawn = Map().grid(2)
    for x in (10, 60):
        drawn.area(x, 10, 20, 20, {"building": "office", "building:levels": "2"})
    before = totals(drawn.city(tmp_path, balance_destinations=False))
    city = with_file(tmp_path, f"lon,lat,use,floor_m2\n{at(20, 20)},office,5000", drawn)
    assert totals(city) == pytest.approx([before[0], before[1] - 800 + 5000, *before[2:]], 1e-3)


def test_counts_replace_the_purposes_that_they_cover(tmp_path):
    before = totals(Map().grid(2).city(tmp_path, balance_destinations=False))
    text = f"lon,lat,C000\n{at(25, 9)},30\n{at(75, 91)},10"
    city = with_file(tmp_path, text, land_use_columns={"jobs": "C000"})
    work = city.places["work"]
    assert sorted(work[work > 0] / work.sum()) == [0.25, 0.75]
    assert totals(city)[::2] == before[::2]


def test_outlines_have_their_footprint_times_their_storeys(tmp_path):
    boxes = [(10, 10, 30, 40), (-60, -60, 160, 160)]
    shapes = [shapely.box(EAST_M + a, NORTH_M + b, EAST_M + c, NORTH_M + d) for a, b, c, d in boxes]
    table = {"use": ["Office", "Residential"], "Floors": [5, None]}
    gpd.GeoDataFrame(table, geometry=shapes, crs=CRS).to_file(tmp_path / "use.gpkg")
    settings = {"land_use_mode": "replace", "balance_destinations": False}
    city = Map().grid(2).city(tmp_path, land_use=tmp_path / "use.gpkg", **settings)
    assert totals(city)[:2] == pytest.approx([220**2, 5 * 600], 1e-3)
    assert (city.places["home"] > 0).sum() >= 10


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("use,jobs\nshop,3", {}, "gives no positions"),
        (f"lon,lat,x2\n{at(9, 9)},1", {}, "gives no use, floor space"),
        (f"lon,lat,jobs\n{at(9, 9)},-3", {}, "line 2, column 'jobs'"),
        (f"lat,lon,jobs\n{at(9, 9)},3", {}, "swapped"),
        (f"lon,lat,jobs\n{at(9, 9000)},3", {}, "none of its rows lies on the map"),
        (f"lon,lat,jobs\n{at(9, 9)},3", {"land_use_columns": {"use": "U"}}, "no column 'U'"),
    ],
    ids=range(6),
)
def test_faults_are_named(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=f"use.csv.*{message}"):
        with_file(tmp_path, text, **settings)


def test_words_for_uses():
    words = {
        "Non-Refrigerated Warehouse": "industry",
        "Residence Hall/Dormitory": "home",
        "NonResidential": "commercial",
        "Apartments with retail": "mixed",
        "Office Parking Garage": "none",
        "K-12 School": "work",
        "Barn": "",
    }
    assert {word: use_of(word) for word in words} == words


def with_road(tags, ramps=False):
    """A road along y = 200, which the grid's two avenues reach directly or by ramps."""
    drawn = Map().grid(2)
    for x in (0, 100):
        drawn.street([(x, 200), (x, 260)], {"highway": "trunk_link"} if ramps else {})
    drawn.street([(x, 260) for x in (-200, 0, 100, 300)], {"highway": "trunk"} | tags)
    return drawn


@pytest.mark.parametrize(
    ("tags", "ramps", "has_places"),
    [
        ({}, False, True),
        ({"maxspeed": "70"}, False, True),
        ({"foot": "no", "sidewalk": "separate"}, False, True),
        ({}, True, False),
        ({"maxspeed": "100"}, False, False),
        ({"maxspeed": "70", "oneway": "yes"}, False, False),
        ({"foot": "no"}, False, False),
        ({"highway": "primary", "bridge": "viaduct"}, False, False),
        ({"highway": "secondary_link"}, False, False),
    ],
)
def test_only_ordinary_streets_have_destinations(tmp_path, tags, ramps, has_places):
    streets = load_streets(with_road(tags, ramps).save(tmp_path), CitySettings(), Diagnostics())
    places, _ = destinations(streets, CitySettings(), Diagnostics())
    assert (places["y_m"] - NORTH_M > 255).any() == has_places
    assert (places["y_m"] - NORTH_M).between(205, 255).any() != ramps


def test_buildings_and_old_ids_beside_an_expressway_go_to_the_nearest_street(tmp_path):
    cities = []
    for tags in ({}, {"maxspeed": "100"}):
        drawn = with_road(tags)
        drawn.area(260, 440, 20, 20, {"building": "retail", "building:levels": "50"})
        cities.append(drawn.city(tmp_path, balance_destinations=False))
    before, after = (city.places.loc[city.places["shop"].idxmax()] for city in cities)
    assert after["shop"] > 0.7 * 400 * 50
    assert rows_of_places(cities[1], [before["place"], "1>2#99"]).tolist() == [after.name, -1]


def test_belltown(sample_data):
    folder = sample_data / "belltown"
    city = build_city(folder / "streets.osm", land_use=folder / "buildings.csv")
    assert city.assumptions["Destinations"].startswith("187 rows of buildings.csv")
    assert "square feet" in city.assumptions["Land use sizes"]
    assert "Other (5), a blank (2)" in " ".join(city.notes)
