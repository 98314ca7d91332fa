"""Centre lines, tariffs in several columns, and several inventories at once."""

import json

import pytest
from citychecks import assert_same_city, assert_sound
from osmfiles import Map, lonlat, served_from

from curbwise.network import InputError, build_city
from curbwise.network.build import load_streets
from curbwise.network.diagnostics import Diagnostics
from curbwise.network.osm.currency import Exchange
from curbwise.network.policy.settings import Policy
from curbwise.network.policy.supply import changed_supply
from curbwise.network.settings import CitySettings
from curbwise.network.supply.amending import snapped
from curbwise.network.supply.inventory import read_inventory
from curbwise.network.supply.mapped import mapped_supply
from curbwise.runs import Case, load_scenario
from curbwise.runs.commands._options import ScenarioFlags
from curbwise.runs.experiments.supply import write_facilities

EASTWARD, WESTWARD = ((0, 0), (100, 0)), ((100, 0), (0, 0))
BLOCK = [(0, 0), (100, 0)]
FEES = ["fee_per_h", "fee_hours", "exceptions"]
FACE = 8
"""The estimate for one side of a block of the grid."""


def layer(folder, *rows, name="own.geojson"):
    """Each row is a point or a list of points, and its properties."""

    def shape(at):
        if isinstance(at, tuple):
            return {"type": "Point", "coordinates": lonlat(*at)}
        return {"type": "LineString", "coordinates": [lonlat(*xy) for xy in at]}

    features = [{"type": "Feature", "geometry": shape(at), "properties": row} for at, row in rows]
    (folder / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return folder / name


def listed(city):
    own = city.facilities[city.facilities["inventory_id"] != ""]
    return dict(zip(own["facility"], own["capacity"], strict=True))


def grid():
    return Map().grid(2, tags={})


def read_map(drawn, folder):
    streets = load_streets(drawn.save(folder), CitySettings(), Diagnostics())
    return mapped_supply(streets, CitySettings(), Exchange(), Diagnostics()), streets.frontage


@pytest.fixture(scope="module")
def streets(tmp_path_factory):
    return read_map(grid(), tmp_path_factory.mktemp("grid"))


def faces_of(file, mapped, frontage):
    """The spaces by face, without the time that a whole city takes."""
    inventory = read_inventory(file, CitySettings(), Diagnostics())
    table = snapped(inventory, mapped, frontage, CitySettings(), Diagnostics())
    return table.query("capacity > 0").set_index("facility")["capacity"].to_dict()


def test_a_centre_line_covers_both_sides_and_goes_by_its_own_id(streets, tmp_path):
    file = layer(tmp_path, ([(0, 1), (100, 1)], {"id": "a", "spaces": 21, "fee": 2}))
    city = grid().city(tmp_path, inventory=file)
    assert_sound(city)
    assert listed(city) == {"a:S": 11, "a:N": 10}
    assert (served_from(city, "a:S"), served_from(city, "a:N")) == ({EASTWARD}, {WESTWARD})
    unlisted = streets[0]["capacity"].sum() - 2 * FACE
    assert city.facilities["capacity"].sum() == unlisted + 21
    assert "Their 21 spaces were split" in city.notes[0]

    dearer = changed_supply(city, Policy(where={"facilities": ["a"]}, fee_per_h=9))
    assert set(dearer.facilities.query("fee_per_h == 9")["facility"]) == {"a:S", "a:N"}
    with pytest.raises(InputError, match="Name one of its faces: a:S, a:N"):
        changed_supply(city, Policy(bays=[{"facility": "a", "loading": "08:00-10:00"}]))

    write_facilities(city.facilities, tmp_path / "all.csv")
    assert_same_city(city, grid().city(tmp_path, inventory=tmp_path / "all.csv"))
    (tmp_path / "less.csv").write_text("id,spaces\na,10\n")
    less = grid().city(tmp_path, inventory=[file, tmp_path / "less.csv"])
    assert listed(less) == {"a:S": 5, "a:N": 5}


SHIFTED = [[(x, 4), (x + 100, 4)] for x in (-100, 0, 100)]


@pytest.mark.parametrize(
    ("rows", "spaces"),
    [
        ([([(10, 6), (90, 6)], "Both sides")], [6, 6]),
        ([((50, 6), "both")], [6, 6]),
        ([(BLOCK, "N")], [12]),
        ([([(10, 4), (90, 4)], "")], [12]),
        ([([(10, y), (90, y)], "") for y in (1.8, -1.8)], [12, 12]),
        ([(line, "") for line in SHIFTED], [6] * 6),
        ([([(0, 0), (200, 0)], "")], [3] * 4),
    ],
    ids=["both", "point", "a side", "a curb", "narrow street", "shifted network", "two blocks"],
)
def test_which_rows_count_both_sides(streets, tmp_path, rows, spaces):
    file = layer(tmp_path, *((at, {"spaces": 12, "side": side}) for at, side in rows))
    assert list(faces_of(file, *streets).values()) == spaces


@pytest.mark.parametrize(
    ("tags", "spaces", "faces"),
    [
        ({"oneway": "yes"}, 20, {"a:S": 10, "a:N": 10}),
        ({"parking:left": "no"}, 14, {"a:S": 14}),
        # The curb is 84 m long, so 16 cars fit on the side that is open.
        ({"parking:left": "no"}, 22, {"a:S": 16, "a:N": 6}),
        ({"parking:both": "no"}, 8, {"a:S": 4, "a:N": 4}),
        (
            {"parking:both": "lane", "parking:left:capacity": "10", "parking:right:capacity": "30"},
            20,
            {"a:S": 15, "a:N": 5},
        ),
        ({}, None, {"a:S": 16, "a:N": 16}),
    ],
)
def test_the_map_says_which_side_has_the_spaces(tmp_path, tags, spaces, faces):
    drawn = grid()
    drawn.street([(0, 50), (100, 50)], tags)
    for x in (0, 100):
        avenue = next(refs for refs, own in drawn.ways.values() if own["name"] == f"Avenue {x}")
        avenue.insert(2, drawn.node((x, 50)))
    file = layer(tmp_path, ([(0, 50), (100, 50)], {"id": "a", "spaces": spaces}))
    assert faces_of(file, *read_map(drawn, tmp_path)) == faces


def test_a_line_in_the_median_counts_the_outer_curbs(tmp_path):
    drawn = Map()
    for x in (0, 100):
        drawn.street([(x, y) for y in (-100, -7, 7, 100)])
    half = {"oneway": "yes", "name": "Broad Way"}
    drawn.street([(0, -7), (100, -7)], half)
    drawn.street([(100, 7), (0, 7)], half)
    file = layer(tmp_path, (BLOCK, {"id": "a", "spaces": 20, "side": "both"}))
    city = drawn.city(tmp_path, inventory=file, left_hand=False)
    assert listed(city) == {"a:S": 10, "a:N": 10}
    assert served_from(city, "a:S") == {((0, -7), (100, -7))}
    assert served_from(city, "a:N") == {((100, 7), (0, 7))}


def one_curb(folder, row, **settings):
    file = layer(folder, ((50, 4), {"id": "a", "spaces": 5} | row))
    return read_inventory(file, CitySettings(**settings), Diagnostics()).table.iloc[0]


@pytest.mark.parametrize(
    "times",
    [
        (8, 11, 11, 18),
        (480, 659, 660, 1079),
        (800, 1100, 1100, 1800),
        ("08AM", "11 a.m.", "11:00:00", "6:00 pm"),
    ],
)
def test_rates_in_time_bands(tmp_path, times):
    names = ("WKD_START1", "WKD_END1", "WKD_START2", "WKD_END2")
    row = dict(zip(names, times, strict=True)) | {"WKD_RATE1": 1, "WKD_RATE2": "$2.50"}
    row |= {"WKD_RATE3": None, "WKD_START3": None, "WKD_END3": None, "PARKING_TIME_LIMIT": "2,0"}
    curb = one_curb(tmp_path, row)
    assert curb[FEES].tolist() == [2.5, "11:00-18:00", "fee 1 08:00-11:00"]
    assert curb[["max_stay_min", "max_stay_hours"]].tolist() == [120, "08:00-18:00"]


def test_bands_follow_the_weekday_and_the_users_names(tmp_path):
    row = {"SAT_RATE1": 4, "SAT_START1": 9, "SAT_END1": 12, "P": 2, "A": "22:00", "B": "02:00"}
    assert one_curb(tmp_path, row, weekday="Sa")[FEES].tolist() == [4, "09:00-12:00", ""]
    names = {"rate_1": "P", "start_1": "A", "end_1": "B"}
    night = one_curb(tmp_path, row, inventory_columns=names)
    assert night[FEES].tolist() == [2, "00:00-02:00, 22:00-24:00", ""]
    with pytest.raises(InputError, match="has rate_1 but not start_1"):
        one_curb(tmp_path, row, inventory_columns={"rate_1": "P"})
    with pytest.raises(InputError, match="column 'A': 'dusk' is not a time of day"):
        one_curb(tmp_path, row | {"A": "dusk"}, inventory_columns=names)


def test_prices_by_stay_and_opening_hours(tmp_path):
    keys = ("id", "DEA_STALLS", "RTE_1HR", "RTE_2HR", "RTE_ALLDAY", "HRS_MONFRI")
    rows = [("a", 40, "5", "8", "20", "6:00am - 12:00am"), ("b", 9, "Call", None, None, "24 hours")]
    rows += [("c", None, None, None, None, None)]
    file = layer(tmp_path, *(((50, 30), dict(zip(keys, row, strict=True))) for row in rows))
    city = grid().city(tmp_path, inventory=file, inventory_mode="replace")
    assert city.facilities[["kind", "exceptions"]].to_numpy().tolist() == [
        ["garage", "closed 00:00-06:00"],
        ["garage", ""],
    ]
    assert city.stay_fees("a", 8 * 3600, [1800, 7200, 14_400, 36_000]).tolist() == [5, 8, 14, 20]
    assert "(Call)" in city.notes[0] and "(c)" in city.notes[1]


def test_listed_garages_do_not_double_the_maps(tmp_path):
    drawn = Map().grid(3)
    for x, y, spaces in ((10, 10, 40), (110, 10, 400), (10, 110, 300)):
        drawn.area(x, y, 30, 30, {"amenity": "parking", "capacity": str(spaces)})
    # The first lot at its postal address, a small neighbour of the second, and an unknown size.
    rows = [((90, 25), 45), ((160, 25), 12), ((25, 125), 0)]
    file = layer(tmp_path, *((at, {"kind": "lot", "spaces": spaces}) for at, spaces in rows))
    city = drawn.city(tmp_path, inventory=file)
    assert sorted(city.facilities["capacity"]) == [12, 45, 300, 400]


def test_several_inventories_keep_their_own_settings(tmp_path):
    drawn = grid()
    drawn.node((150, 150), {"amenity": "parking", "capacity": "30"})
    drawn.save(tmp_path)
    curbs = layer(tmp_path, (BLOCK, {"id": 1, "N": 10}), name="curbs.geojson")
    lots = layer(tmp_path, ((50, 30), {"id": 1, "SIZE": 70}), name="lots.geojson")
    text = """[city]
map = "map.osm"
[[city.inventory]]
file = "curbs.geojson"
mode = "replace"
columns = { capacity = "N" }
[[city.inventory]]
file = "lots.geojson"
columns = { capacity = "SIZE" }
defaults = { kind = "lot" }
"""
    (tmp_path / "city.toml").write_text(text)
    scenario = load_scenario(tmp_path / "city.toml")
    city = Case.of(scenario).city
    assert listed(city) == {"1:S": 5, "1:N": 5, "lots/1": 70}
    assert city.facilities["capacity"].sum() == 110
    assert set(city.checksums) == {"map.osm", "curbs.geojson", "lots.geojson"}
    scenario.save(tmp_path / "again.toml")
    assert load_scenario(tmp_path / "again.toml") == scenario
    assert ScenarioFlags(inventory=[lots]).read(None).city.inventory == lots
    assert ScenarioFlags(inventory=[curbs, lots]).read(None).city.inventory == (curbs, lots)

    (tmp_path / "city.toml").write_text(text.replace('"SIZE"', '"AREA"'))
    with pytest.raises(InputError, match=r"no column 'AREA', which city.inventory\[2\].columns"):
        Case.of(tmp_path / "city.toml")
    with pytest.raises(InputError, match="No inventory has the column 'AREA'"):
        drawn.city(tmp_path, inventory=[curbs, lots], inventory_columns={"capacity": "AREA"})


def test_a_later_inventory_replaces_only_the_stretch_that_it_lies_on(tmp_path):
    stretches = {"a": (10, 40), "b": (50, 90), "c": (55, 90)}
    rows = [([(x, 5) for x in xs], {"id": id, "spaces": 4}) for id, xs in stretches.items()]
    files = [layer(tmp_path, *rows[:2]), layer(tmp_path, rows[2], name="later.geojson")]
    city = grid().city(tmp_path, inventory=files)
    assert set(listed(city)) == {"a", "c"}
    assert "with 4 spaces (b)" in city.notes[0]


def test_the_university_district(sample_data):
    city = build_city(
        sample_data / "osm" / "seattle_udistrict.osm.gz",
        box=(-122.3225, 47.652, -122.307, 47.667),
        inventory=[sample_data / "udistrict" / f"{n}.geojson" for n in ("segments", "garages")],
    )
    own = city.facilities.query("inventory_id != ''").groupby("kind")
    assert own["capacity"].sum().to_dict() == {"curb": 907, "garage": 2121}
    assert own["inventory_id"].nunique()["curb"] == 50
