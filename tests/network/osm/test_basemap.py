"""Buildings, water and parks, also where the map's edge cuts them."""

import pytest
import shapely
from osmfiles import EAST_M, NORTH_M, Map

from curbwise.network import City, build_city

MISSING = 999_999
"""A node that the file does not hold."""


def kinds_at(city, x_m, y_m):
    inside = city.basemap.contains(shapely.Point(EAST_M + x_m, NORTH_M + y_m))
    return set(city.basemap["kind"][inside]) - {"ground"}


def area_m2(city, kind):
    return city.basemap.area[city.basemap["kind"] == kind].sum()


def test_areas_keep_their_size_and_a_lake_its_island(tmp_path):
    town = Map().grid()
    town.area(10, 10, 30, 20, {"building": "yes"})
    town.area(50, 50, 30, 20, {"building": "yes", "location": "underground"})
    town.area(110, 10, 80, 80, {"leisure": "park"})
    shore, island = town.area(110, 110, 80, 80), town.area(140, 140, 20, 20)
    members = [("way", shore, "outer"), ("way", island, "inner")]
    town.relation(members, {"type": "multipolygon", "natural": "water"})
    city = town.city(tmp_path)
    areas = [area_m2(city, kind) for kind in ("building", "park", "water")]
    assert areas == pytest.approx([30 * 20, 80 * 80, 80 * 80 - 20 * 20], rel=0.01)
    assert kinds_at(city, 150, 150) == set()

    city.save(tmp_path / "city")
    assert City.load(tmp_path / "city").basemap.equals(city.basemap)
    (tmp_path / "city/basemap.parquet").unlink()
    assert City.load(tmp_path / "city").basemap.empty


@pytest.mark.parametrize("northward", [True, False])
def test_the_sea_lies_to_the_right_of_the_coast(tmp_path, northward):
    town, coast = Map().grid(), [(320, -170), (330, 100), (320, 370)]
    for part in (coast[:2], coast[1:]):
        town.way(part if northward else part[::-1], {"natural": "coastline"})
    city = town.city(tmp_path)
    east, west = (kinds_at(city, x_m, 100) == {"water"} for x_m in (360, 290))
    assert (east, west) == (northward, not northward)


@pytest.mark.parametrize(("key", "value"), [("natural", "water"), ("leisure", "park")])
@pytest.mark.parametrize("step", [1, -1])
def test_an_area_that_the_edge_cuts_lies_away_from_the_streets(tmp_path, key, value, step):
    town = Map().grid()
    town.way([MISSING, (370, 220), (240, 240), (220, 370), MISSING][::step], {key: value})
    city = town.city(tmp_path)
    assert kinds_at(city, 350, 350) == {value}
    assert kinds_at(city, 50, 50) == kinds_at(city, 350, 50) == set()


def test_a_river_keeps_its_two_banks_dry(tmp_path):
    town = Map().grid()
    banks = [town.way([MISSING, (-170, y), (370, y), MISSING]) for y in (130, 170)]
    members = [("way", bank, "outer") for bank in banks]
    town.relation(members, {"type": "multipolygon", "natural": "water"})
    city = town.city(tmp_path)
    assert [kinds_at(city, 50, y) for y in (110, 150, 190)] == [set(), {"water"}, set()]


def test_helsinki_has_its_strait_its_esplanade_and_its_cathedral():
    basemap = build_city().basemap.to_crs(4326)
    places = {
        "water": (24.947, 60.1765),
        "park": (24.9465, 60.16758),
        "building": (24.9522, 60.1704),
    }
    for kind, place in places.items():
        assert set(basemap["kind"][basemap.contains(shapely.Point(place))]) == {"ground", kind}
