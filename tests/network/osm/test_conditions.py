"""Times and conditions, against the hours that their specification gives."""

import pytest

from curbwise.network.osm import values
from curbwise.network.osm.conditions import read_clauses
from curbwise.network.osm.hours import hours_on, opening_hours

DAY = list(range(24))


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Mo-Fr 07:00-09:00,15:00-16:00", [7, 8, 15]),
        ("Mo-Fr 09:00-11:00, Sa 09:00-18:00", [9, 10]),
        ("Mo-Fr 08:00-18:00; Tu 08:00-09:00", [8]),
        ("Mo-Su 08:00-18:00; Tu off", []),
        ("Mo-Fr 08:00-18:00; Tu 12:00-13:00 off", [8, 9, 10, 11, 13, 14, 15, 16, 17]),
        ("Su-We 22:00-01:00; PH off", [0, 22, 23]),
        ("Mo 22:00-06:00", [0, 1, 2, 3, 4, 5]),
        ("Tu 22:00-26:00", [22, 23]),
        ("Nov-Mar 08:00-10:00", []),
        ("Apr 01-Oct 31 Tu 08:00-10:00", [8, 9]),
        ("Oct 01-15", DAY),
        ("Oct 16-31", []),
        ("Oct 31-Apr 01", []),
        ("2019 Sep 01-2019 Nov 30", []),
        ("week 01-53 Tu 08:00-10:00", [8, 9]),
        ("Tu[1,3] 08:00-10:00", []),
        ("Tu[1-2] 08:00-10:00", []),
        ("Mo-Fr 08:00-10:00; Tu[2] off", [8, 9]),
        ("sunrise-09:00", [7, 8]),
        ("Su off", DAY),
        ("closed", []),
        # As mappers write them in spite of the syntax.
        ("8-10", [8, 9]),
        ("Oct 8:00-10", [8, 9]),
        ("Mo-Fr 09.00-11.00", [9, 10]),
        ("Mo-Fr 0900-1100", [9, 10]),
        ("Mo-Fr 9h00-11h", [9, 10]),
        ("Mo-Fr 22-24h", [22, 23]),
        ("Tu 24h", DAY),
        ("Sa 08:00-10:00; Mo-Fr 24 h", DAY),
        ("monday – FRIDAY: 11am to 1:30pm;", [11, 12]),
        ("Mo-FR07:00-09:00", [7, 8]),
        ("7:00-9:00;15:00-16:00", [7, 8, 15]),
        ('Mo-Fr 08:00-10:00 "with a disc"', [8, 9]),
        ("Mo-Fr 08:00-10:00 Sa 09:00-14:00", [8, 9]),
        ('Mo-Fr 08:00-10:00 || "on request"', [8, 9]),
        ("October-March 08:00-10:00", [8, 9]),
    ],
)
def test_hours_on_a_tuesday_in_october(text, hours):
    assert hours_on(text, "Tu") == (frozenset(hours), True)


def test_a_rule_that_cannot_be_read_leaves_the_others_standing():
    assert hours_on("Mo-Fr 08:00-10:00; market days", "Tu") == ({8, 9}, False)
    assert opening_hours("weekdays, by day; Sa 08:00-10:00", "Tu") == (set(DAY), False)
    rules, whole = read_clauses("no @ (full moon); yes @ (08:00-10:00)", "Tu")
    assert [(value, when.hours) for value, when in rules] == [("no", set()), ("yes", {8, 9})]
    assert not whole


@pytest.mark.parametrize(
    ("when", "user", "hours"),
    [
        ("08:00-10:00 AND snow", "public", []),
        ("(08:00-10:00) AND (weight < 3.5)", "public", [8, 9]),
        ("Sa 08:00-12:00; Tu 08:00-10:00 AND length<5", "public", [8, 9]),
        ("weight>7,5", "public", []),
        ("occupants>1", "public", []),
        ("fuel=electric", "public", []),
        ("residents AND 08:00-10:00", "public", []),
        ("residents AND 08:00-10:00", "permit", [8, 9]),
        ("disabled; residents", "permit", DAY),
        ("taxi, delivery", "delivery", DAY),
    ],
)
def test_conditions_on_the_car_and_its_driver(when, user, hours):
    rules, whole = read_clauses(f"yes @ ({when})", "Tu")
    assert whole
    assert [hour for hour in DAY if any(rule.holds(hour, user) for _, rule in rules)] == hours


def test_durations_and_sizes():
    assert list(map(values.minutes, ["90 min", "1.5 hours", "1h30", "01:30"])) == [90] * 4
    sizes = map(values.size, ["2", "2,0 m", "200 cm", "6'7\"", "2000 kg"])
    assert list(sizes) == pytest.approx([2] * 5, abs=0.01)
