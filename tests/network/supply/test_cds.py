"""The Curb Data Specification as an inventory. The simulated day is a Tuesday in mid-October."""

import json

import pytest
from feedfiles import DAY_MS, MAY_2024_MS, hours_of, policy, read, response, saved, whose, zone
from osmfiles import Map, lonlat, served_from

from curbwise.network import InputError, grid_city
from curbwise.network.supply.terms import TERMS

PAID = {"activity": "parking", "rate": [{"rate": 200, "rate_unit": "hour"}]}
ZONE, POLICY = zone(num_spaces=9), policy(PAID)


@pytest.fixture
def reader(tmp_path):
    def read_feed(*policies, zones=None, currency="EUR", **settings):
        zones = zones or [zone(policies=[p["curb_policy_id"] for p in policies], num_spaces=9)]
        feed = response(currency, zones=zones, policies=list(policies))
        return read(saved(feed, tmp_path / "feed.json"), **settings)

    return read_feed


def as_feature(one, **changes):
    properties = {key: value for key, value in one.items() if key != "geometry"}
    return {"type": "Feature", "geometry": one["geometry"], "properties": properties | changes}


TWO_FILES = {"zones.json": response(zones=[ZONE]), "policies.json": response(policies=[POLICY])}


@pytest.mark.parametrize(
    ("files", "given"),
    [
        (TWO_FILES, "zones.json"),
        (TWO_FILES, "policies.json"),
        (TWO_FILES | {"summary.json": {"zones": 1, "policies": 1}}, ""),
        ({"a.json": response(zones=[ZONE], policies=[POLICY])}, "a.json"),
        ({"a.json": {"data": [{"zones": [ZONE], "policies": [POLICY]}]}}, "a.json"),
        ({"a.json": list(TWO_FILES.values())}, "a.json"),
        ({"a.json": {"zones": response(zones=[ZONE]), "policies": [POLICY]}}, "a.json"),
        ({"a.json": {"data": ZONE}, "policies.json": {"data": POLICY}}, "a.json"),
        ({"Curb_Zones_24.json": [ZONE], "Curb_Policies_24.json": [POLICY]}, "Curb_Zones_24.json"),
        ({"a.json": {"features": [as_feature(ZONE)], "policies": [POLICY]}}, "a.json"),
        (
            {"a.geojson": {"features": [as_feature(ZONE, curb_policy_ids='["P"]')]}}
            | {"policies.json": [POLICY]},
            "a.geojson",
        ),
    ],
    ids=range(11),
)
def test_every_way_of_saving_a_feed(tmp_path, files, given):
    for name, content in files.items():
        saved(content, tmp_path / name)
    table, notes = read(tmp_path / given)
    assert table[["facility", "capacity", "fee_per_h"]].to_numpy().tolist() == [["z", 9, 2]]
    assert notes == ""


def test_zones_alone_are_parking_with_an_assumed_fee(tmp_path):
    feed = saved(response(zones=[ZONE]) | {"links": {"next": "2"}}, tmp_path / "zones.json")
    city = Map().grid(2).city(tmp_path, inventory=feed)
    assert city.facilities[["capacity", "fee_source"]].to_numpy().tolist() == [[9, "assumed"]]
    assert served_from(city, "z") == {((100, 0), (0, 0))}
    assert all(word in " ".join(city.notes) for word in ("policies.json", "next page"))


LINE = {"type": "LineString", "coordinates": [lonlat(10, 4), lonlat(37, 4)]}


@pytest.mark.parametrize(
    ("fields", "spaces"),
    [
        ({}, 10),
        ({"geometry": LINE}, 5),
        ({"length": 2600}, 5),
        ({"length": 2500, "parking_angle": "perpendicular"}, 10),
        ({"length": 3100, "parking_angle": "angled"}, 10),
        ({"curb_space_ids": ["a", "b"]}, 2),
        ({"length": 2600, "num_spaces": 3}, 3),
    ],
)
def test_spaces(reader, fields, spaces):
    assert reader(POLICY, zones=[zone(**fields)])[0]["capacity"].tolist() == [spaces]


def rule(activity, *classes, **rest):
    return {"activity": activity, "user_classes": list(classes)} | rest


@pytest.mark.parametrize(
    ("first", "second", "user"),
    [
        (rule("no stopping"), PAID, "closed"),
        (PAID, rule("no stopping"), "public"),
        (rule("travel"), PAID, "closed"),
        (rule("no travel"), PAID, "public"),
        (rule("unloading"), PAID, "loading"),
        (rule("stopping"), PAID, "pickup"),
        (rule("no parking"), rule("loading"), "loading"),
        (rule("no loading"), rule("loading"), "closed"),
        (rule("no parking", "truck"), PAID, "public"),
        (rule("loading", "truck", "permit"), PAID, "loading"),
        (rule("parking", "permit"), PAID, "public"),
        (rule("parking", "rideshare", "electric"), PAID, "public"),
        (rule("parking", "permit"), rule("no parking"), "permit"),
        (rule("parking", "car", "electric"), rule("no travel"), "closed"),
        (rule("parking", "handicap-accessible"), rule("no travel"), "disabled"),
        (rule("no parking", user_classes_except=["resident_permit"]), PAID, "permit"),
        (rule("no parking", user_classes_except=["bus"]), PAID, "closed"),
        (rule("parking", purposes=["delivery", "taxi"]), rule("no travel"), "loading"),
        (rule("no stopping", purposes=["emergency_use"]), PAID, "closed"),
    ],
)
def test_the_lowest_priority_that_binds_a_user_wins(reader, first, second, user):
    table, _ = reader(policy(second, name="b", priority=10), policy(first, name="a", priority=9))
    assert whose(hours_of(table)[12]) == user


MORNING = {"time_of_day_start": "07:00", "time_of_day_end": "09:00"}
HOLIDAYS = {"designated_period": "holidays", "designated_period_except": True}


@pytest.mark.parametrize(
    ("spans", "closed", "noted"),
    [
        ([MORNING | {"days_of_week": ["mon", "tue"]}], [7, 8], ""),
        ([MORNING | {"days_of_week": ["sat"]}, {"time_of_day_start": "23:00"}], [23], ""),
        (
            [{"days_of_week": ["mon"], "time_of_day_start": "23:00", "time_of_day_end": "1:00"}],
            [0],
            "",
        ),
        ([MORNING | {"months": [10, 11], "end_date": None}], [7, 8], ""),
        ([{"months": [1]}], [], "months"),
        ([{"days_of_month": [8, 9, 10, 11, 12, 13, 14]}], [], "days_of_month"),
        ([{"weeks_of_month": [1, 3]}], [], "weeks_of_month"),
        ([MORNING | {"start_date": MAY_2024_MS - DAY_MS}], [7, 8], ""),
        ([{"start_date": MAY_2024_MS + DAY_MS}], [], "start_date"),
        ([{"start_date": MAY_2024_MS, "end_date": MAY_2024_MS + 3 * DAY_MS}], [], "temporary"),
        ([{"designated_period": "snow emergency"}], [], "snow emergency"),
        ([MORNING | HOLIDAYS], [7, 8], ""),
        ([MORNING, HOLIDAYS], [7, 8], "designated_period_except"),
    ],
)
def test_time_spans(reader, spans, closed, noted):
    ban = policy(rule("no parking"), name="ban", priority=0, time_spans=spans)
    table, notes = reader(POLICY, ban)
    assert [h for h, hour in enumerate(hours_of(table)) if hour.use == "closed"] == closed
    assert noted in notes if noted else not notes


def test_only_zones_that_are_valid_on_the_feeds_date_are_read(reader):
    dates = {"old": {"end_date": MAY_2024_MS}, "next": {"start_date": MAY_2024_MS + DAY_MS}}
    dates |= {"now": {"start_date": MAY_2024_MS, "end_date": MAY_2024_MS + DAY_MS}}
    table, notes = reader(POLICY, zones=[zone(name, **own) for name, own in dates.items()])
    assert table["facility"].tolist() == ["now"]
    assert "not valid on 2024-05-01: 2" in notes


def rate(amount, unit="hour", start=None, end=None, **rest):
    return {"rate": amount, "rate_unit": unit, "start_duration": start, "end_duration": end} | rest


@pytest.fixture(scope="module")
def grid():
    return grid_city(2)


@pytest.mark.parametrize(
    ("rates", "currency", "prices"),
    [
        ([rate(5, "minute")], "EUR", [1.5, 6, 15]),
        ([rate(300)], "JPY", [150, 600, 1500]),
        ([rate(500)], "KWD", [0.25, 1, 2.5]),
        ([rate(200, maximum_fee=700)], "USD", [1, 4, 7]),
        ([rate(200, end=3)], "USD", [1, 4, 6]),
        ([rate(200, start=1)], "USD", [0, 2, 8]),
        ([rate(0, "minute", 0, 30), rate(2, "minute", 30)], "USD", [0, 1.8, 5.4]),
        ([rate(300, start=1), rate(100, end=1)], "USD", [1, 4, 13]),
        (
            [rate(2, "minute", 0, 60, increment_duration=20), rate(300, start=1)],
            "USD",
            [0.8, 4.2, 13.2],
        ),
        ([rate(900, "day")], "USD", [9, 9, 9]),
    ],
)
def test_the_prices_of_half_an_hour_two_hours_and_five(reader, grid, rates, currency, prices):
    table, _ = reader(policy(rule("parking", rate=rates)), currency=currency)
    city = grid.with_facilities(grid.facilities.assign(**table[TERMS].iloc[0]))
    fees = city.stay_fees(city.facilities["facility"][0], 36_000, [1800, 7200, 18_000])
    assert fees == pytest.approx(prices)


def test_limits_have_units_and_what_is_not_applied_is_named(reader):
    rates = [rate(100, increment_duration=1, increment_amount=25, rate_unit_period="calendar")]
    limited = rule("parking", max_stay=2, max_stay_unit="hour", no_return=30, rate=rates, tow=True)
    fleet = policy(rule("no stopping"), name="fleet", priority=0, data_source_operator_id=["x"])
    table, notes = reader(
        policy(limited, rule("juggling")), fleet, inventory_defaults={"zone": "A"}
    )
    assert hours_of(table)[12][:4] == ("parking", "public", 1, 120)
    named = "increment_duration increment_amount rate_unit_period no_return tow juggling "
    named += "data_source_operator_id inventory_defaults"
    assert [name for name in named.split() if name not in notes] == []


@pytest.mark.parametrize(
    ("feed", "message"),
    [
        (response(policies=[POLICY]), "holds no zones.*zones.json"),
        (response(zones=[]), "holds no zones"),
        (response(zones=[ZONE | {"geometry": None}]), "include_geometry"),
        (response(zones=[ZONE | {"num_spaces": -1}]), "zone 'z': num_spaces is -1"),
        (response(zones=[ZONE, {"name": "x"}]), "curb_zone_id is missing"),
        (response(zones=[ZONE], policies=[POLICY, policy()]), "another policy has this"),
        (
            json.loads(json.dumps(response(zones=[ZONE], policies=[POLICY])).replace("hour", "hr")),
            r"policy 'p': rules\[1\].rate\[1\].rate_unit is 'hr'. Write one of second",
        ),
    ],
    ids=range(7),
)
def test_faults_name_their_place_and_mend(tmp_path, feed, message):
    with pytest.raises(InputError, match=f"feed.json.*{message}"):
        read(saved(feed, tmp_path / "feed.json"))
