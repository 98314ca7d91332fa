"""MATSim's populations, and other tools' tables, are read with no mapping."""

import gzip
import json

import numpy as np
import pytest
from inland import NORTH_M, city_of, lonlat
from osmfiles import CRS, EAST_M, Map

from curbwise.agents.demand.imported import import_population, matsim_trips
from curbwise.agents.settings import ModelSettings
from curbwise.network import InputError
from curbwise.network.io import tables

H = 3600
XY = {"A": (0, 50), "B": (200, 150), "west": (-9000, 100), "east": (9000, 100), "far": (0, 9000)}


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return city_of(Map().grid(3, tags={"parking:both": "lane"}), tmp_path_factory.mktemp("map"))


@pytest.fixture
def load(city, tmp_path):
    def tables(demand=None, **contents):
        for name, content in contents.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        files = {name: tmp_path / name for name in contents}
        population = import_population(city, ModelSettings(demand=files | (demand or {})), 0)
        tables.notes, tables.warned = map(" ".join, population.provenance[1:])
        people, stops = population.tables()
        places = city.places[["x_m", "y_m"]].to_numpy() - (EAST_M, NORTH_M)
        stops["at"] = [
            min("AB", key=lambda name: np.hypot(*(places[place] - XY[name]))) if place >= 0 else ""
            for place in stops["place"]
        ]
        return people, stops

    return tables


def act(kind, place, more="", tag="activity"):
    x, y = XY[place]
    return f'<{tag} type="{kind}" x="{EAST_M + x}" y="{NORTH_M + y}" {more}/>'


def leg(mode, more=""):
    return f'<leg mode="{mode}" {more}><route type="links">1 2 3</route></leg>'


def person(name, *plan, attributes=None, before=""):
    own = "".join(f'<attribute name="{k}">{v}</attribute>' for k, v in (attributes or {}).items())
    plans = f'{before}<plan selected="yes">{"".join(plan)}</plan>'
    return f'<person id="{name}"><attributes>{own}</attributes>{plans}</person>\n'


def population(*people, crs=CRS):
    return (
        '<?xml version="1.0"?>\n<!DOCTYPE population SYSTEM "population_v6.dtd">\n<population>'
        f'<attributes><attribute name="coordinateReferenceSystem">{crs}</attribute></attributes>\n'
        f"{''.join(people)}</population>"
    )


def there_and_back(mode="car", kind="work_28800", place="A"):
    home = act("home_600.0", "west", 'end_time="07:30:00"')
    visit = act(kind, place, 'end_time="25:00:00"')
    return home, leg(mode, 'trav_time="00:30:00"'), visit, leg(mode), act("home_600.0", "west")


def test_the_selected_plan_with_its_stages_and_attributes(load):
    stage = act("car interaction", "B", 'max_dur="00:00:00"')
    ann = person(
        "ann",
        act("home_43200", "west", 'end_time="07:30:00"'),
        *(leg("walk", 'trav_time="00:02:00"'), stage, leg("car", 'trav_time="1560"'), stage),
        leg("walk", 'trav_time="00:02:00"'),
        act("educ_higher_28800", "A", 'end_time="12:00:00" max_dur="00:05:00"'),
        leg("walk", 'trav_time="00:10:00"'),
        act("leisure", "B", 'max_dur="00:40:00"'),
        leg("walk", 'trav_time="00:10:00"'),
        act("work", "A", 'max_dur="03:00:00"'),
        leg("car"),
        act("shop_daily", "B", 'max_dur="00:20:00"'),
        leg("car"),
        act("home_43200", "west"),
        attributes={"age": 61, "sex": "f", "income": 3000, "carAvail": "always"},
        before=f'<plan selected="no">{"".join(there_and_back(place="B"))}</plan>',
    )
    bob = person("bob", *there_and_back(kind="zoo_600"), attributes={"age": -1, "income": 1000})
    others = [person(mode, *there_and_back(mode)) for mode in ("ride", "pt", "bike", "hover")]
    away = person("away", *there_and_back(place="far"))
    people, stops = load(trips=gzip.compress(population(ann, bob, away, *others).encode()))
    assert people["person"].tolist() == ["ann", "bob"]
    assert people["depart_s"].tolist() == [8 * H - 300] * 2
    assert stops[["purpose", "at", "until_s"]].to_numpy().tolist() == [
        ["work", "A", 16 * H],
        ["shop", "B", 0],
        ["away", "", 0],
        ["shop", "A", 25 * H],
        ["away", "", 0],
    ]
    assert stops["stay_s"][1] == 1200
    assert people.loc[0, ["age", "female", "carAvail"]].tolist() == [61, True, "always"]
    assert people["income"].tolist() == [60_000, 20_000]
    for note in ("has 7 people", "ride (2)", "touch the map, left out: 1", "age cannot be used: 1"):
        assert note in load.notes
    for warning in ("zoo (1)", "hover (2)", "demand.values.mode", "demand.sample_share"):
        assert warning in load.warned


def test_the_old_form_a_sample_and_the_first_plan(load):
    plan = act("h7", "A", 'dur="07:00"', "act") + leg("car") + act("w8", "B", tag="act")
    plan += leg("car", 'dep_time="17:00:00"') + act("h7", "A", tag="act")
    known = '<knowledge><activity type="shop"/></knowledge>'
    text = (
        f'<plans><person id="1" age="30" sex="m">{known}<plan>{plan}</plan><plan/></person></plans>'
    )
    people, stops = load({"crs": CRS, "sample_share": 0.1}, activities=text)
    rows = people[["group", "depart_s", "age", "female"]].to_numpy().tolist()
    assert rows == [["resident", 7 * H, 30, False]] * 10
    assert stops.query("purpose == 'work'")["until_s"].tolist() == [17 * H] * 10
    assert not load.warned


def test_park_and_ride_freight_and_through_traffic(load):
    home, lot = act("home", "west", 'end_time="07:00:00"'), act("car interaction", "B")
    took = 'trav_time="00:20:00"'
    rider = (home, leg("car", took), lot, leg("pt", took), act("work", "far", 'end_time="16:00"'))
    rider += (leg("pt", took), lot, leg("car", took), home)
    people, stops = load(
        trips=population(
            person("1", *rider),
            person("2", *there_and_back("freight", "service")),
            person("3", *there_and_back(place="east")),
            crs="WGS84_UTM35N",
        )
    )
    assert people["group"].tolist() == ["commuter", "delivery", "through", "through"]
    assert stops.loc[0, ["at", "until_s"]].tolist() == ["B", 16 * H + 1200]
    assert people["depart_s"][0] == 7 * H + 1200 - 300


def test_activities_on_links_need_the_network(load):
    home, drive, _, back, again = there_and_back()
    work = '<activity type="work" link="7" end_time="16:00:00"/>'
    text = population(person("1", home, drive, work, back, again))
    with pytest.raises(InputError, match=r"no x and y.*demand\.zones"):
        load(trips=text)
    nodes = "".join(f'<node id="{y}" x="{EAST_M + 200}" y="{NORTH_M + y}"/>' for y in (100, 200))
    network = f'<network><nodes>{nodes}</nodes><links><link id="7" from="100" to="200"/></links>'
    assert load(trips=text, zones=network + "</network>")[1]["at"][0] == "B"


GOOD = population(person("1", *there_and_back()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GOOD[:-30], "cut short"),
        (gzip.compress(GOOD.encode())[:-30], "cut short"),
        ('<!DOCTYPE p [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><plans>&b;</plans>', "entity 'a'"),
        ("<network/>", "not a MATSim population"),
        (GOOD.replace(CRS, "Atlantis"), "not in degrees.*demand.crs"),
        (GOOD.replace(CRS, "Middle_Earth"), "demand.crs.*'Middle_Earth' is unknown"),
        (GOOD.replace("07:30:00", "7.30 am"), "line 4, person '1': '7.30 am' is not a time"),
        (population(*[person("1", *there_and_back())] * 2), "line 5.*used twice"),
        (GOOD.replace('"car"', '"pt"'), r"Nobody in.*pt \(2\)"),
    ],
    ids=range(9),
)
def test_faults_are_named(load, content, message):
    with pytest.raises(InputError, match=message):
        load(trips=content)


def test_the_table_of_trips(load):
    west, a, b = (f"{EAST_M + XY[n][0]};{NORTH_M + XY[n][1]}" for n in ("west", "A", "B"))
    text = f"""person;dep_time;trav_time;main_mode;end_activity_type;start_x;start_y;end_x;end_y
1;07:30:00;00:30:00;car;work_28800;{west};{a}
1;17:00:00;00:05:00;walk;leisure_3600;{a};{b}
1;25:30:00;00:30:00;car;home_600.0;{a};{west}
2;09:00:00;00:30:00;ride;work_28800;{west};{a}
3;50:00:00;00:30:00;car;work_28800;{west};{a}
"""
    people, stops = load({"crs": CRS}, trips=gzip.compress(text.encode()))
    assert people[["person", "depart_s"]].to_numpy().tolist() == [["1", 8 * H - 300]]
    assert stops.loc[0, ["purpose", "at", "until_s"]].tolist() == ["work", "A", 25.5 * H]
    assert "after 48:00, left out: 1" in load.notes and "ride (1)" in load.notes
    with pytest.raises(InputError, match=r"demand\.crs"):
        load(trips=text)


def test_the_table_of_trips_is_held_only_for_those_who_come(load, monkeypatch):
    monkeypatch.setattr(tables, "MAX_ROWS", 10)
    monkeypatch.setattr(matsim_trips, "_BATCH", 7)
    west, a = (f"{EAST_M + XY[n][0]};{NORTH_M + XY[n][1]}" for n in ("west", "A"))
    far = f"{EAST_M - 20_000};{NORTH_M}"
    rows = [f"far{n % 25};08:00:00;00:10:00;car;work;{west};{far}" for n in range(50)]
    rows.insert(3, f"near;07:30:00;00:30:00;car;work;{west};{a}")
    rows.append(f"near;17:00:00;00:30:00;car;home;{a};{west}")
    header = "person;dep_time;trav_time;main_mode;end_activity_type;start_x;start_y;end_x;end_y"
    people, stops = load({"crs": CRS}, trips="\n".join([header, *rows]))
    assert people["person"].tolist() == ["near"] and stops.loc[0, "until_s"] == 17 * H
    assert "no trip that touches the map, left out: 25." in load.notes
    with pytest.raises(InputError, match="line 53, column 'dep_time'"):
        load({"crs": CRS}, trips="\n".join([header, *rows]).replace("17:00:00", "late"))


ZONES = "zone_id,x_coord,y_coord\n1,{},{}\n2,{},{}\n".format(*lonlat(0, 50), *lonlat(-9000, 0))


def test_other_tools_names_and_the_key_that_mends_the_rest(load):
    for names in ("orig_taz,dest_taz,total", "o_zone_id,d_zone_id,volume"):
        assert len(load(od=f"{names}\n2,1,12\n", zones=ZONES)[0]) == 12
    assert len(load({"sample_share": 0.25}, od="o,d,trips\n2,1,1.5\n", zones=ZONES)[0]) == 6
    for od, message in (("von,nach,n\n2,1,12\n", r"demand\.columns"), ("2,1,12\n", "header seems")):
        with pytest.raises(InputError, match=message):
            load(od=od, zones=ZONES)
    load({"columns": {"weight": "WT"}}, od="o,d,trips,vot\n2,1,12,9\n", zones=ZONES)
    assert "'WT' for weight" in load.warned and "not used: vot" in load.notes


def test_stamps_seconds_and_positions_in_one_cell(load):
    cell = '"{1}, {0}"'.format(*lonlat(200, 150))
    people, stops = load(trips=f"arrive,destination\n2024-04-02T06:00:00Z,{cell}\n")
    assert (people["depart_s"][0], stops["at"][0]) == (9 * H - 300, "B")
    ends = {"origin": lonlat(0, 50), "destination": lonlat(200, 150)}
    record = {end: {"lon": lon, "lat": lat} for end, (lon, lat) in ends.items()}
    assert load(trips=json.dumps(record | {"depart": "8:00"}))[1]["at"].tolist() == ["A", "B", "A"]
    seconds = f"depart,dest_location\n32400,{cell}\n"
    with pytest.raises(InputError, match='depart_s = "depart"'):
        load(trips=seconds)
    assert load({"columns": {"depart_s": "depart"}}, trips=seconds)[0]["depart_s"][0] == 9 * H
