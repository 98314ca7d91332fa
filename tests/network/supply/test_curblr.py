"""CurbLR, field by field. The simulated day is a Tuesday in mid-October."""

from itertools import permutations

import pytest
from feedfiles import curblr, feature, hours_of, read, regulation, saved, whose
from osmfiles import Map

from curbwise.network import InputError, build_city

PAID = regulation(payment={"rates": [{"fees": [2], "durations": [60]}]})


@pytest.fixture
def reader(tmp_path):
    return lambda feed, **settings: read(saved(feed, tmp_path / "feed.json"), **settings)


def for_class(*names, activity="parking", category="parking", **user):
    return regulation(activity, category, userClasses=[{"classes": list(names)} | user])


def between(start, end, **span):
    return [{"timesOfDay": [{"from": start, "to": end}]} | span]


@pytest.mark.parametrize(
    ("regulations", "user", "fee"),
    [
        ([for_class("permit"), PAID], "public", 2),
        ([for_class("handicap"), for_class("motorcycle"), PAID], "public", 2),
        ([for_class("permit", category="first"), PAID], "permit", 0),
        ([for_class("permit"), regulation("no parking")], "permit", 0),
        ([for_class("permit"), regulation("no parking", "first")], "closed", 0),
        ([regulation(), PAID], "public", 2),
        ([regulation("no parking"), PAID], "closed", 0),
        ([regulation("loading"), for_class("handicap")], "loading", 0),
        ([for_class("truck", activity="no parking", category="first"), PAID], "public", 2),
        ([for_class("bus", activity="loading", category="first"), PAID], "closed", 0),
        ([regulation("No Parking", "FIRST"), PAID], "closed", 0),
    ],
)
def test_the_order_of_regulations_makes_no_difference(reader, regulations, user, fee):
    for order in permutations(regulations):
        noon = hours_of(reader(curblr(feature(*order)))[0])[12]
        assert (whose(noon), noon.fee_per_h) == (user, fee)


@pytest.mark.parametrize(
    ("name", "activity", "user"),
    [
        ("resident permit", "parking", "permit"),
        ("Residential_Permit", "parking", "permit"),
        ("disabled permit", "parking", "disabled"),
        ("passenger", "parking", "public"),
        ("passenger", "loading", "pickup"),
        ("commercial", "parking", "loading"),
        ("food truck", "parking", "closed"),
        ("taxi", "standing", "closed"),
    ],
)
def test_classes(reader, name, activity, user):
    table, notes = reader(curblr(feature(for_class(name, activity=activity))))
    assert whose(hours_of(table)[12]) == user
    assert (name in notes) == (user == "closed")


def test_a_class_can_be_given_a_meaning_and_permits_keep_their_zones(reader):
    feed = curblr(feature(for_class("student", subclasses=["F", "N"])))
    table, notes = reader(feed, inventory_values={"user_class": {"Student": "permit"}})
    assert (table.loc[0, ["access", "zone"]].tolist(), notes) == (["permit", "F; N"], "")


@pytest.mark.parametrize(
    ("activity", "limit", "unit", "user"),
    [
        ("no parking", {"minLength": 20}, "feet", "public"),
        ("no parking", {"minLength": 10}, "feet", "closed"),
        ("no parking", {"minLength": 10}, "metres", "public"),
        ("parking", {"maxHeight": 6}, "feet", "public"),
        ("parking", {"maxLength": 3}, "metres", "closed"),
        ("no parking", {"minWeight": 3}, "feet", "public"),
    ],
)
def test_limits_on_vehicles_are_judged_by_a_usual_car(reader, activity, limit, unit, user):
    limited = regulation(activity, "first", userClasses=[limit])
    table, notes = reader(curblr(feature(limited, PAID), unitHeightLength=unit))
    assert whose(hours_of(table)[12]) == user
    assert "limits on vehicles" in notes


@pytest.mark.parametrize(
    ("spans", "closed", "noted"),
    [
        (between("07:00", "09:00", daysOfWeek={"days": ["TU"]}), [7, 8], ""),
        (between("22:00", "02:00", daysOfWeek={"days": ["mo"]}), [0, 1], ""),
        (between("22:00", "02:00", daysOfWeek={"days": ["tu"]}), [22, 23], ""),
        (between("22:00", "23:59"), [22, 23], ""),
        (between("07:40", "09:40"), [8, 9], "07:40-09:40"),
        ([{"timesOfDay": {"from": "07:00", "until": "08:00"}}], [7], ""),
        (between("07:00", "08:00", effectiveDates=[{"from": "10-01", "to": "03-31"}]), [7], ""),
        ([{"effectiveDates": [{"from": "12-01", "to": "03-31"}]}], [], "effectiveDates"),
        ([{"effectiveDates": [{"from": "2024-04-30", "to": "2024-05-02"}]}], [], "temporary"),
        ([{"effectiveDates": [{"from": "2020-01-01", "to": "2023-01-01"}]}], [], "2024-05-01"),
        (between("07:00", "08:00", effectiveDates=[{"from": "2020-01-01"}]), [7], ""),
        ([{"daysOfMonth": ["14", "last"]}], [], "daysOfMonth"),
        (between("07:00", "08:00", daysOfMonth=["odd", "even"]), [7], ""),
        ([{"daysOfWeek": {"days": ["tu"], "occurrencesInMonth": ["2nd"]}}], [], "occurrences"),
        ([{"designatedPeriods": [{"name": "snow", "apply": "Only_During"}]}], [], "snow"),
        (
            between(
                "07:00", "08:00", designatedPeriod={"name": "school days", "apply": "only during"}
            ),
            [7],
            "",
        ),
        (between("07:00", "08:00", phaseOfMoon="full"), [7], "phaseOfMoon"),
    ],
)
def test_time_spans(reader, spans, closed, noted):
    table, notes = reader(curblr(feature(regulation("no parking", "first", timeSpans=spans), PAID)))
    assert [h for h, hour in enumerate(hours_of(table)) if hour.use == "closed"] == closed
    assert noted in notes if noted else not notes


def test_each_rate_has_its_own_hours(reader):
    rates = [
        {"fees": [4], "durations": [60]},
        {"fees": [0.25], "durations": [15], "timeSpans": between("06:00", "12:00")},
        {"fees": [9], "durations": [60], "timeSpans": [{"daysOfWeek": {"days": ["sa"]}}]},
    ]
    rule = {"MaxStay": 90, "noReturn": 30}
    paid = regulation(rule=rule, timeSpans=between("08:00", "20:00"), payment={"rates": rates})
    table, notes = reader(curblr(feature(paid), currency="USD"), currency="EUR")
    day = hours_of(table)
    assert [hour.fee_per_h for hour in day] == [0] * 8 + [1] * 4 + [4] * 8 + [0] * 4
    assert day[8].max_stay_min == day[19].max_stay_min == 90
    assert "noReturn" in notes
    assert "USD, not EUR" in notes


def test_payment_with_no_rate_costs_the_assumed_fee(tmp_path):
    paid = regulation(rule={"payment": True}, timeSpans=between("09:00", "11:00"))
    feed = saved(curblr(feature(paid)), tmp_path / "feed.json")
    city = Map().grid(2).city(tmp_path, inventory=feed, curb_fee_per_h=2.5)
    assert city.timetable.fee_per_h[0].tolist() == [0] * 9 + [2.5] * 2 + [0] * 13
    assert city.facilities["fee_source"].tolist() == ["assumed"]


def test_proposals_are_not_in_force_unless_asked_for(reader):
    ban = feature(regulation("no parking", "first"), status="Proposed")
    table, notes = reader(curblr(feature(PAID), ban))
    assert (table["capacity"].tolist(), "proposed" in notes) == ([10], True)
    asked = {"status": {"proposed": "active"}}
    assert reader(curblr(feature(PAID), ban), inventory_values=asked)[0]["capacity"].sum() == 0
    with pytest.raises(InputError, match=r"inventory_values\.status"):
        reader(curblr(ban))


def test_bays_are_counted_as_stated_or_by_their_angle(reader):
    assert reader(curblr(feature(PAID, baysAngle="Perpendicular")))[0]["capacity"].sum() == 20
    loading = feature(regulation("loading", "first"), start_m=49)
    table, _ = reader(curblr(feature(PAID, baysCount=8), loading))
    assert table["capacity"].tolist() == [6, 2]


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (regulation("dancing"), r"rule.activity is 'dancing'. Write one of parking"),
        (regulation(timeSpans=between("7am", "09:00")), r"times_of_day\[1\].start is '7am'"),
        (regulation(payment={"rates": [{"fees": [1]}]}), "one duration for each fee"),
        ({}, "rule is missing"),
    ],
)
def test_faults_name_their_feature_and_field(reader, wrong, message):
    with pytest.raises(InputError, match=f"feed.json, feature 2: .*{message}"):
        reader(curblr(feature(PAID), feature(PAID, wrong)))


def test_portland(sample_data):
    folder = sample_data / "portland"
    city = build_city(
        folder / "streets.osm.pbf",
        box=(-122.69, 45.51, -122.67, 45.53),
        inventory=folder / "survey.curblr.json",
        inventory_mode="replace",
        cache=False,
    )
    # The survey's meters take 0.50 dollars for 15 minutes, from 08:00 to 19:00.
    assert set(city.timetable.fee_per_h[:, 12]) == {0, 2}
    assert not city.timetable.fee_per_h[:, [7, 19]].any()
    assert not any("not known" in note for note in city.notes)
