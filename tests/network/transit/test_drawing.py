"""Lines drawn by hand, and the policies that change lanes and frequencies."""

import numpy as np
import pydantic
import pytest

from curbwise.network import InputError, add_bus_line, sketch_city
from curbwise.network.arrays import Use
from curbwise.network.policy.buses import changed_buses
from curbwise.network.policy.settings import Policy

PEAK = 1 << 7 | 1 << 8


@pytest.fixture(scope="module")
def city():
    """High Street is three one-way links, the middle one short. Buses leave by Broad Street."""
    nodes = {n: (x_m, 0) for n, x_m in enumerate((0, 200, 220, 420, 620))} | {5: (420, 200)}
    high, broad = {"name": "High Street"}, {"name": "Broad Street", "lanes": 2}
    links = [(0, 1, high), (1, 2, high), (2, 3, high), (3, 4, broad), (3, 5, {"name": "Lane"})]
    sides = [(0, "right"), (0, "left"), (2, "left"), (4, "right")]
    faces = [{"link": link, "side": side, "capacity": 10} for link, side in sides]
    city = sketch_city(nodes, links, facilities=faces)
    city = add_bus_line(city, "7", [0, 1, 2, 3], np.arange(6 * 3600, 10 * 3600, 1200))
    return add_bus_line(city, "N1", [3], [3600])


def lanes(city):
    return city.bus_map.lanes.set_index("link").apply(tuple, axis=1).to_dict()


def test_parking_becomes_a_bus_lane_on_the_curb_side_and_across_a_junction(city):
    policy = Policy(bus_lane="parking", where={"streets": "high street"}, hours="07:00-09:00")
    changed = changed_buses(city, policy)
    assert lanes(changed) == dict.fromkeys((0, 1, 2), (PEAK, 0))
    closed = changed.timetable.use == Use.CLOSED
    assert [np.flatnonzero(face).tolist() for face in closed] == [[7, 8], [], [7, 8], []]
    assert city.bus_map.lanes.empty


def test_a_lane_is_taken_only_where_cars_keep_one(city):
    changed = changed_buses(city, Policy(bus_lane="lane", hours="07:00-09:00"))
    assert lanes(changed) == {3: (PEAK, PEAK)}
    assert lanes(changed_buses(changed, Policy(bus_lane="lane", hours="08:00-10:00"))) == {
        3: (PEAK | 1 << 9,) * 2
    }


@pytest.mark.parametrize(
    ("factor", "minutes"),
    [(2, [0, 20, 40, 50, 60, 70, 80, 90, 100, 120]), (1 / 3, [0, 20, 40, 100, 120, 140])],
)
def test_a_frequency_changes_the_trips_of_its_lines_and_hours(city, factor, minutes):
    lines = changed_buses(city, Policy(frequency_factor=factor, lines=7, hours="07:00-08:00")).lines
    assert (lines.trips["depart_s"][: len(minutes)] / 60 - 360).tolist() == minutes
    assert lines.trips.query("pattern == 1")["depart_s"].tolist() == [3600]
    assert lines.trips["trip"].is_unique
    assert lines.usual_trips.equals(city.lines.usual_trips)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"bus_lane": "lane", "where": {"streets": "High Street"}}, "only one lane"),
        ({"bus_lane": "parking", "where": {"streets": "Broad Street"}}, "no curb parking"),
        ({"bus_lane": "parking", "where": {"streets": "Lane"}}, "no bus drives there"),
        ({"bus_lane": "parking", "lines": "n1"}, "no curb parking"),
        ({"bus_lane": "lane", "where": {"streets": "Brod Street"}}, 'mean "Broad Street"'),
        ({"frequency_factor": 2, "lines": "8"}, 'no bus line "8"'),
        ({"frequency_factor": 2, "hours": "12:00-13:00"}, "too few of these buses"),
    ],
)
def test_a_policy_that_would_change_nothing_says_why(city, policy, message):
    with pytest.raises(InputError, match=message):
        changed_buses(city, Policy(**policy))


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"bus_lane": "lane", "fee_per_h": 2}, "of their own"),
        ({"bus_lane": "lane", "frequency_factor": 2}, "of their own"),
        ({"bus_lane": "lane", "where": {"kind": "curb"}}, "where.streets"),
        ({"frequency_factor": 2, "where": {"streets": "Lane"}}, "write lines"),
        ({"fee_per_h": 2, "lines": "7"}, "lines goes with"),
        ({"frequency_factor": 0}, "0.1"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(policy, message):
    with pytest.raises(pydantic.ValidationError, match=message):
        Policy(**policy)


@pytest.mark.parametrize(
    ("links", "depart_s", "stops", "message"),
    [
        ([0, 2], [0], [], "does not begin where"),
        ([0, 99], [0], [], "numbered from 0"),
        ([0], [], [], "needs departures"),
        ([0], [np.nan], [], "needs departures"),
        ([0], [0], [(1, 5)], "not on the line"),
        ([0], [0], [(0, 201)], "not on the line"),
    ],
)
def test_an_impossible_line_is_refused(city, links, depart_s, stops, message):
    with pytest.raises(InputError, match=message):
        add_bus_line(city, "8", links, depart_s, stops=stops)
