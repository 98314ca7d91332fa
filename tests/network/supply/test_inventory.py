import json
import zipfile

import geopandas as gpd
import pytest
import shapely
from citychecks import assert_sound
from osmfiles import CRS, EAST_M, NORTH_M, Map, lonlat, served_from

from curbwise.network import InputError, build_city
from curbwise.network.arrays import Use

EASTWARD, WESTWARD = ((0, 0), (100, 0)), ((100, 0), (0, 0))
FACE = 8
"""The estimate for one side of a block of the grid."""


@pytest.fixture(scope="module")
def drawn():
    drawn = Map().grid(2, tags={})
    drawn.node((50, 50), {"amenity": "parking", "capacity": "30"})
    return drawn


@pytest.fixture(scope="module")
def mapped(drawn, tmp_path_factory):
    return drawn.city(tmp_path_factory.mktemp("mapped")).facilities


def with_csv(drawn, folder, text, **settings):
    (folder / "own.csv").write_text(text, encoding="utf-8")
    return drawn.city(folder, inventory=folder / "own.csv", **settings)


def at(x_m, y_m):
    return "{},{}".format(*lonlat(x_m, y_m))


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.zip", "a.parquet", "a.csv"])
def test_every_format_in_any_crs_amends_the_right_side(drawn, mapped, tmp_path, name):
    lines = [shapely.LineString([(EAST_M + x, NORTH_M + y) for x in (15, 85)]) for y in (5, 905)]
    layer = gpd.GeoDataFrame(
        {"KEY": [7, 8], "PLACES": [3, 4], "RATE": 1.5}, geometry=lines, crs=CRS
    )
    layer, path = layer.to_crs(3067), tmp_path / name
    writers = {".csv": layer.to_csv, ".parquet": layer.to_parquet}
    writers.get(path.suffix, layer.to_file)(tmp_path / name.replace(".zip", ".shp"))
    if path.suffix == ".zip":
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
    city = drawn.city(
        tmp_path,
        inventory=path,
        inventory_columns={"facility": "KEY", "capacity": "PLACES", "fee_per_h": "RATE"},
        inventory_crs="EPSG:3067" if path.suffix == ".csv" else None,
    )
    assert_sound(city)
    own = city.facilities.set_index("facility").loc["7"]
    assert own[["capacity", "fee_per_h", "source"]].tolist() == [3, 1.5, "inventory"]
    assert served_from(city, "7") == {WESTWARD}
    assert city.facilities["capacity"].sum() == mapped["capacity"].sum() - FACE + 3
    assert [(row["facility"], row["capacity"]) for row in city.unsnapped] == [("8", 4)]
    assert "did not snap" in city.notes[0]


def test_points_snap_by_side_and_street_name(drawn, tmp_path):
    rows = [
        f"a,{at(50, 0)},S,",
        f"b,{at(50, -1)},North,",
        f"c,{at(5, 8)},,Street 0",
        f"d,{at(5, 8)},,",
    ]
    text = "\n".join(["id,Longitude,Latitude,side,street", *rows])
    city = with_csv(
        drawn, tmp_path, text, inventory_mode="replace", inventory_defaults={"capacity": 2}
    )
    assert city.facilities["capacity"].tolist() == [2] * 4
    links = [EASTWARD, WESTWARD, WESTWARD, ((0, 0), (0, 100))]
    assert [served_from(city, id) for id in "abcd"] == [{link} for link in links]


def test_a_bay_takes_spaces_from_its_face_and_a_lot_replaces_its_twin(drawn, mapped, tmp_path):
    text = f"id,lon,lat,spaces,kind,use\nbay,{at(50, 4)},2,,LZ\nlot,{at(55, 55)},70,Surface lot,\n"
    city = with_csv(drawn, tmp_path, text, inventory_values={"use": {"LZ": "loading"}})
    spaces = city.facilities.groupby(["kind", "use"])["capacity"].sum()
    curb = mapped["capacity"].sum() - 30
    assert spaces.to_dict() == {
        ("curb", "loading"): 2,
        ("curb", "parking"): curb - 2,
        ("lot", "parking"): 70,
    }


def test_rows_can_be_changed_by_id_alone(drawn, mapped, tmp_path):
    before = mapped.iloc[3]
    city = with_csv(drawn, tmp_path, f"facility,fee\n{before['facility']},9\n")
    after = city.facilities.set_index("facility").loc[before["facility"]]
    assert len(city.facilities) == len(mapped)
    assert after[["fee_per_h", "fee_source"]].tolist() == [9, "inventory"]
    kept = ["capacity", "source", "stops", "fee_hours"]
    assert after[kept].tolist() == before[kept].tolist()


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (f"lon,lat,spaces\n{at(50, 4)},-1", {}, "line 2, column 'spaces': '-1' must be from 0"),
        (f"lon,lat\n{at(50, 4)}", {}, "line 2.*number of spaces.*inventory_columns"),
        (f"lon,lat,spaces,use\n{at(50, 4)},1,XY", {}, "line 2.*'XY' must be one of"),
        (f"lon,lat,spaces,fee_hours\n{at(50, 4)},1,noon", {}, "line 2.*'noon' cannot be read"),
        (f"lat,lon,spaces\n{at(50, 4)},1", {}, "none of its rows is near.*swapped"),
        ("x,y,spaces\n500050,6670004,1", {}, "do not fit the CRS.*inventory_crs"),
        ("x,y,spaces\n500050,6670004,1", {"inventory_crs": "local"}, "'local' is unknown"),
        ("east,north,spaces\n1,2,3", {}, "gives no positions.*east, north"),
        ("x,y,n\n1,2,3", {"inventory_columns": {"capacity": "m"}}, "no column 'm'"),
        ('{"type": "FeatureCollection", "features": [', {}, "line 1: not valid JSON"),
    ],
    ids=range(10),
)
def test_faults_name_their_place_and_mend(drawn, tmp_path, text, settings, message):
    with pytest.raises(InputError, match=f"own.csv.*{message}"):
        with_csv(drawn, tmp_path, text, **settings)


def test_curblr_ranks_overlapping_regulations(drawn, tmp_path):
    def feature(start_m, end_m, activity, **regulation):
        place = {"shstRefId": "r", "sideOfStreet": "left"}
        place |= {"shstLocationStart": start_m, "shstLocationEnd": end_m}
        rule = {"rule": {"activity": activity, "priorityCategory": activity}}
        return {
            "properties": {"location": place, "regulations": [rule | regulation]},
            "geometry": {
                "type": "LineString",
                "coordinates": [lonlat(start_m, 0), lonlat(end_m, 0)],
            },
        }

    mornings = {"daysOfWeek": {"days": ["tu"]}, "timesOfDay": [{"from": "07:00", "to": "10:00"}]}
    features = [
        feature(10, 90, "parking", payment={"rates": [{"fees": [0.5], "durations": [15]}]}),
        feature(62, 80, "loading", timeSpans=[mornings]),
        feature(80, 90, "no parking"),
        feature(10, 90, "no parking", userClasses=[{"classes": ["truck"]}]),
    ]
    feed = {"manifest": {"priorityHierarchy": ["no parking", "loading", "parking"]}}
    (tmp_path / "feed.json").write_text(json.dumps(feed | {"features": features}))
    city = drawn.city(tmp_path, inventory=tmp_path / "feed.json", inventory_mode="replace")
    assert city.facilities["capacity"].tolist() == [10, 3]
    assert served_from(city, "r:left:10") == {WESTWARD}
    assert city.timetable.use[:, 8].tolist() == [Use.PARKING, Use.LOADING]
    assert city.timetable.fee_per_h[:, 12].tolist() == [2, 2]


@pytest.mark.parametrize(
    ("fees", "durations", "prices"),
    [
        ([1, 2, 3], [60, 60, 60], [1, 3, 4.5]),
        ([0, 1], [30, 30], [0, 2, 4]),
        ([0.5, 1], [15, 30], [1, 3, 5]),
        ([9], [1440], [9, 9, 9]),
    ],
)
def test_curblr_fees_buy_their_durations_in_turn(drawn, tmp_path, fees, durations, prices):
    place = {"shstRefId": "r", "sideOfStreet": "left"}
    place |= {"shstLocationStart": 10, "shstLocationEnd": 90}
    payment = {"rates": [{"fees": fees, "durations": durations}]}
    regulation = {"rule": {"activity": "parking"}, "payment": payment}
    feature = {
        "properties": {"location": place, "regulations": [regulation]},
        "geometry": {"type": "LineString", "coordinates": [lonlat(10, 0), lonlat(90, 0)]},
    }
    (tmp_path / "feed.json").write_text(json.dumps({"manifest": {}, "features": [feature]}))
    city = drawn.city(tmp_path, inventory=tmp_path / "feed.json", inventory_mode="replace")
    assert city.stay_fees("r:left:10", 36_000, [1800, 5400, 9000]) == pytest.approx(prices)


def test_tariffs_under_their_usual_names(drawn, tmp_path):
    text = (
        "id,lon,lat,spaces,kind,Hourly rate,Free minutes,Flat rate,Price steps,Daily cap\n"
        f"a,{at(50, 4)},5,curb,,,€5,,\n"
        f'b,{at(50, 40)},5,garage,3,15,,"1 h = 2,50; 120 min: 4",10\n'
    )
    city = with_csv(drawn, tmp_path, text, inventory_mode="replace")
    assert city.stay_fees("a", [12 * 3600, 20 * 3600], 3600).tolist() == [5, 0]
    assert city.stay_fees("b", 0, [600, 3600, 3 * 3600, 36_000]).tolist() == [0, 2.5, 7, 10]
    assert set(city.facilities["fee_source"]) == {"inventory"}


@pytest.mark.parametrize("steps", ["60:02", "60: 5; 120: 2", "120: 2; 60: 5", "60: 1.500", "2"])
def test_unclear_steps_are_refused_by_line(drawn, tmp_path, steps):
    with pytest.raises(InputError, match=r"line 2.*Write"):
        with_csv(drawn, tmp_path, f"lon,lat,spaces,fee_steps\n{at(50, 4)},5,{steps}\n")


def test_an_inventory_price_replaces_the_maps_flat_fee(tmp_path):
    drawn = Map().grid(2)
    lot = drawn.node((50, 30), {"amenity": "parking", "charge": "5 EUR"})
    city = with_csv(drawn, tmp_path, f"facility,fee_per_h\nnode/{lot},2\n")
    assert city.stay_fees(f"node/{lot}", 0, 3600) == 2


def test_belltown(sample_data):
    folder = sample_data / "belltown"
    city = build_city(
        folder / "streets.osm",
        inventory=folder / "blockfaces.geojson",
        inventory_mode="replace",
        cache=False,
    )
    assert len(city.unsnapped) == 3
    assert (
        city.facilities["capacity"].sum() + sum(row["capacity"] for row in city.unsnapped) == 1949
    )
    # A face on the wrong side or street would lie over another.
    stops = city.stops
    overlap_m = (stops.end_m[:-1] - stops.start_m[1:])[stops.link[:-1] == stops.link[1:]]
    assert overlap_m.max() < 15


def test_columns_and_words_that_had_no_effect_are_named(drawn, tmp_path):
    text = f"lon,lat,spaces,SAT_RATE1,PeakHour,Editor,length_feet,side\n{at(50, 4)},3,2,60,A,9,odd"
    city = with_csv(drawn, tmp_path, text, inventory_values={"use": {"LZ": "loading"}})
    unread, idle, sides = city.notes[:3]
    assert "not read: SAT_RATE1, PeakHour. To read one, name it in city.inventory_col" in unread
    assert "no effect on use" in idle
    assert "(odd)" in sides


@pytest.mark.parametrize("layout", ["[{0}, {1}]", "{0}\n{1}\n"])
def test_json_records_are_a_table(drawn, tmp_path, layout):
    places = [dict(zip(("lon", "lat"), lonlat(x_m, 4), strict=True)) for x_m in (30, 70)]
    text = layout.format(*(json.dumps(place | {"spaces": 3}) for place in places))
    (tmp_path / "own.json").write_text(text)
    city = drawn.city(tmp_path, inventory=tmp_path / "own.json", inventory_mode="replace")
    assert city.facilities["capacity"].tolist() == [3, 3]
