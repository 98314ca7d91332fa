"""The user's own tables become the people that they describe."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from curbwise.agents import ParkingModel
from curbwise.agents.settings.kinds import GROUPS
from curbwise.network import InputError, grid_city

CITY = grid_city(4, spaces_per_face=8)
_MIDDLE = CITY.places[["x_m", "y_m"]].mean().to_numpy()
H = 3600


def lonlat(east_m, north_m):
    point = gpd.points_from_xy(*(_MIDDLE + np.array([east_m, north_m]))[:, None], crs=CITY.crs)
    point = point.to_crs(4326)[0]
    return point.x, point.y


def at(east_m, north_m):
    return "{:.7f},{:.7f}".format(*lonlat(east_m, north_m))


A, B, WEST, EAST, NORTH = at(-60, 30), at(60, -90), at(-3500, 0), at(3500, 0), at(0, 3500)


@pytest.fixture
def model_of(tmp_path):
    def make(demand=None, seed=0, utility=None, **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        files = {name: tmp_path / f"{name}.csv" for name in texts}
        return ParkingModel(
            CITY, {"demand": files | (demand or {}), "utility": utility or {}}, seed
        )

    return make


def offsets_m(places):
    return CITY.places[["x_m", "y_m"]].to_numpy()[places] - _MIDDLE


def told(model):
    return " ".join(model.assumptions().values())


DIARY = f"""person,purpose,lon,lat,start,end,parcels
ann,work,{A},08:30,17:00,0
ann,shop,{B},17:15,18:00,3
bob,home,{B},,07:00,
bob,work,{NORTH},07:30,16:00,
bob,home,{B},16:30,,
"""
PEOPLE = f"id,home_lon,home_lat,income,electric\nann,{WEST},52000,1\nbob,,,,0\ncy,{A},1,0\n"


@pytest.mark.parametrize("slip", ["Ann", "ann.", "ａｎｎ"])
def test_a_person_spelt_in_two_ways_is_reported(model_of, slip):
    assert "two people" not in " ".join(model_of(activities=DIARY).warnings())
    model = model_of(activities=DIARY.replace("ann,shop", f"{slip},shop"))
    assert model.population.people["person"].size == 3
    assert any(repr(slip) in text and "two people" in text for text in model.warnings())


def test_a_diary_is_driven_as_written(model_of):
    model = model_of(activities=DIARY, people=PEOPLE)
    model.step()
    ann, bob = (trips for _, trips in model.last_day.trips.groupby("driver"))
    assert ann["purpose"].tolist() == ["work", "shop", "away"]
    assert np.abs(offsets_m(ann["place"][:2]) - [(-60, 30), (60, -90)]).max() < 31
    assert ann["park_s"].iloc[0] == pytest.approx(8.5 * H, abs=300)
    assert ann["leave_s"][:2].tolist() == pytest.approx([17 * H, 18 * H], abs=60)
    assert bob["purpose"].tolist() == ["away", "home"]
    # 3.3 km to the gate, 30% longer by road, at 35 km/h.
    assert bob["depart_s"].tolist() == pytest.approx([7 * H, 16.5 * H - 300], abs=60)
    people, streets = model.population.people, CITY.streets
    assert streets.node_x_m[streets.tail[people["entry_link"][0]]] == streets.node_x_m.min()
    assert streets.node_y_m[streets.head[people["exit_link"][1]]] == streets.node_y_m.max()
    assert people["income"][0] == 52_000
    assert people["outside_km"][0] == pytest.approx(1.3 * 3.32, abs=0.05)
    assert "2 people from the activities in people.csv and activities.csv" in told(model)
    assert "People with nothing to do, left out: 1" in told(model)
    assert "land use" not in told(model)


def test_further_columns_reach_the_users_utility_and_survive_saving(model_of, tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("def utility(t):\n    return 100 * t.electric + t.parcels.fillna(0)\n")
    model = model_of(activities=DIARY, people=PEOPLE, utility={"file": file})
    model.save(tmp_path / "saved")
    loaded = ParkingModel.load(tmp_path / "saved", CITY, model.settings)
    loaded.step()
    assert loaded.last_day.trips["utility"].tolist() == [100, 103, 100, 0, 0]
    assert loaded.assumptions() == model.assumptions()


def test_the_order_of_rows_and_the_way_of_saving_make_no_difference(model_of):
    head, *rows = DIARY.splitlines()
    messy = "\r\n".join(["\ufeffSurvey 2024", "", head.upper(), *rows[::-1], ""])
    messy = messy.replace(",", ";").replace(".", ",").replace("PARCELS", "parcels")
    for one, other in zip(
        model_of(activities=DIARY).population.tables(),
        model_of(activities=messy).population.tables(),
        strict=True,
    ):
        pd.testing.assert_frame_equal(one, other)


TRIPS = f"""person,depart,from_lon,from_lat,to_lon,to_lat,purpose,mode
1,09:00,{WEST},{A},shop,car
1,10:00,{A},{B},leisure,walk
1,22:00,{A},{B},leisure,car
1,00:30,{B},{WEST},home,car
2,08:00,{WEST},{EAST},work,car
2,17:00,{EAST},{WEST},home,car
3,08:00,{WEST},{NORTH},work,car
4,06:00,{A},{EAST},work,car
5,18:00,{EAST},{B},home,car
"""


def test_a_trip_list_makes_chains_through_traffic_and_one_way_days(model_of):
    model = model_of(trips=TRIPS)
    model.step()
    trips = model.last_day.trips
    trips["person"] = model.population.people["person"][trips["driver"]]
    assert trips.groupby("person")["outcome"].agg(" ".join).to_dict() == {
        "1": "parked parked left",
        "2": "through through",
        "4": "left",
        "5": "parked",
    }
    assert trips["depart_s"][1:3].tolist() == pytest.approx([22 * H, 24.5 * H], abs=60)
    assert "Trips by another mode, left out: 1" in told(model)
    assert "People who never touch the map, left out: 1" in told(model)
    parked = model.last_day.occupancy.groupby("time_s")["occupied"].sum()
    assert parked[[3 * H, 7 * H, 12 * H, 23 * H]].tolist() == [1, 0, 1, 2]


def test_unlinked_trips_go_there_and_back_as_often_as_their_weight(model_of):
    trips = f"arrive,dest_lon,dest_lat,purpose,stay_min,weight\n9:00,{A},shop,45,30\n"
    trips += f"9:45,{WEST},home,,30\n12:00,{B},work,200,10\n"
    _, activities = model_of(trips=trips).population.tables()
    stays = activities.groupby("purpose", observed=True)["stay_s"].agg(["size", "mean"])
    assert stays.to_dict("split")["data"] == [[10, 12_000], [30, 2700], [40, 0]]
    halved = model_of({"drivers": 20}, trips=trips)
    assert halved.population.tables()[0]["group"].value_counts()["shopper"] == 15
    assert "demand.drivers scales the 40 people" in told(halved)


CENTRES = f"zone,lon,lat\n1,{at(-90, 0)}\n2,{at(90, 0)}\nW,{WEST}\nE,{EAST}\nN,{NORTH}\n"
FLOWS = "origin,destination,trips\nW,1,300\nW,2,100\n2,1,50\nW,E,70\nW,N,1000000000\n"


def test_flows_keep_their_totals_zones_and_profile(model_of):
    model = model_of(od=FLOWS, zones=CENTRES, profile="hour,share\n8,75\n14:00,25\n")
    people, activities = model.population.tables()
    counts = people.groupby(["origin", "destination", "group"], observed=True).size()
    assert counts.to_dict() == {
        ("2", "1", "resident"): 50,
        ("W", "1", "shopper"): 300,
        ("W", "2", "shopper"): 100,
        ("W", "E", "through"): 70,
    }
    visits = activities[activities["purpose"] == "shop"].join(people, "driver")
    assert ((offsets_m(visits["place"])[:, 0] < 1e-3) >= (visits["destination"] == "1")).all()
    assert visits["place"].nunique() > 20
    assert (people["depart_s"] < 10 * H).mean() == pytest.approx(0.75, abs=0.06)
    assert people["depart_s"].between(10 * H, 14 * H).sum() == 0
    assert "Trips that never touch the map, left out: 1,000,000,000" in told(model)


def test_a_matrix_over_drawn_zones_and_a_warning_of_both_directions(model_of, tmp_path):
    boxes = {7: (-200, -200, -10, 200), 8: (2000, -100, 3000, 100)}
    features = [
        {
            "properties": {"TAZ": name},
            "geometry": shapely.box(*lonlat(*box[:2]), *lonlat(*box[2:])).__geo_interface__,
        }
        for name, box in boxes.items()
    ]
    (tmp_path / "zones.geojson").write_text(json.dumps({"features": features}))
    model = model_of({"zones": tmp_path / "zones.geojson"}, od=",7,8\n7,0,40\n8,42,0\n")
    people, activities = model.population.tables()
    assert people["group"].value_counts()[["resident", "shopper"]].tolist() == [40, 42]
    assert offsets_m(activities["place"][activities["place"] >= 0])[:, 0].max() < -10
    assert "both directions" in model.warnings()[0]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"activities": DIARY.replace("shop", "HBO")}, "line 3, column 'purpose': 'HBO' must be"),
        ({"activities": DIARY.replace("17:15", "quarter past")}, "line 3, column 'start'"),
        ({"activities": DIARY.replace("08:30,17:00", ",")}, "line 2.*needs a start time"),
        ({"activities": DIARY, "people": "person,age\nann,30\n"}, "line 4.*'bob' is not in"),
        ({"trips": "depart,dest_x,dest_y\n8:00,385000,6672000\n"}, "line 2.*demand.crs"),
        ({"trips": "depart,street\n8:00,Main\n"}, "gives no positions"),
        ({"trips": f"depart,from_x,from_y,to_x,to_y\n8:00,{WEST},{NORTH}\n"}, "Nobody in"),
        ({"trips": f"depart,to_x,to_y,weight\n8:00,{A},9000000\n"}, "limit is 5,000,000"),
        ({"od": FLOWS}, "demand.zones"),
        ({"od": FLOWS + "W,9,5\n", "zones": CENTRES}, "line 7.*'9' is not a zone"),
        ({"od": FLOWS + "W,1,-5\n", "zones": CENTRES}, "line 7.*must be from 0"),
        ({"od": FLOWS, "zones": CENTRES, "profile": "hour,share\n8,0\n"}, "no hour above zero"),
    ],
)
def test_faults_are_named(model_of, texts, message):
    with pytest.raises(InputError, match=message):
        model_of(**texts)


def test_own_names_for_columns_and_words(model_of):
    demand = {"columns": {"person": "PERSID"}, "values": {"purpose": {"HBO": "leisure"}}}
    model = model_of(demand, activities=DIARY.replace("person", "PERSID").replace("shop", "HBO"))
    assert model.population.tables()[1]["purpose"][:2].tolist() == ["work", "leisure"]


def test_even_sampling_follows_a_groups_place_weights_closely():
    favourite = CITY.places["place"][5]
    groups = {name: {"share": 0} for name in GROUPS}
    groups["shopper"] = {"share": 1, "second_stop": 0, "place_weights": {favourite: 10}}
    model = ParkingModel(CITY, {"demand": {"drivers": 3000, "sampling": "even", **groups}})
    visits = model.population.tables()[1].query("purpose == 'shop'")
    weights = CITY.places["shop"] * np.where(CITY.places["place"] == favourite, 10, 1)
    expected = len(visits) * weights / weights.sum()
    assert np.abs(np.bincount(visits["place"]) - expected).max() < 3
