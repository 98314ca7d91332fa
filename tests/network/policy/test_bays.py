"""Bays cut out of curb faces: where their spaces lie, their hours, and bad input."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.network import InputError, sketch_city
from curbwise.network.arrays import Use
from curbwise.network.policy.bays import Bay, with_bays
from curbwise.network.supply.spaces import curb_spaces
from curbwise.runs import Case, load_scenario

FACE = {"facility": "face", "link": 0, "start_m": 20, "end_m": 80, "capacity": 10}
CITY = sketch_city(
    {"a": (0, 0), "b": (100, 0)},
    [("a", "b"), ("b", "a")],
    facilities=[
        FACE | {"fee_per_h": 3.0, "max_stay_min": 60},
        {"facility": "old", "link": 1, "capacity": 2, "use": "loading"},
        {"facility": "garage", "kind": "garage", "link": 1, "capacity": 50},
    ],
)


def test_a_bay_has_its_own_hours_and_the_face_keeps_the_rest():
    bay = Bay(facility="face", first=3, spaces=2, loading="07:00-10:00", pickup="18:00-20:00")
    city = with_bays(CITY, [bay])
    table, terms = city.facilities, city.timetable
    assert table.facility.tolist() == ["face", "old", "garage", "face#bay3"]
    assert table.capacity.tolist() == [8, 2, 50, 2]
    assert curb_spaces(city).query("row == 3").start_m.tolist() == [32, 38]
    assert table.to_crs(city.crs).length[[0, 3]].tolist() == pytest.approx([48, 12])
    uses = [Use.PARKING, Use.LOADING, Use.PARKING, Use.PICKUP, Use.PARKING]
    assert terms.use[3].tolist() == np.repeat(uses, [7, 3, 8, 2, 4]).tolist()
    is_parking = terms.use[3] == Use.PARKING
    assert (terms.fee_per_h[3] == 3 * is_parking).all()
    assert (terms.max_stay_s[3] == np.where(is_parking, 3600, np.inf)).all()
    assert (terms.use[0] == Use.PARKING).all()


def test_a_bay_with_no_hours_becomes_parking():
    city = with_bays(CITY, [Bay(facility="old", spaces=2)])
    assert city.facilities.capacity.tolist() == [10, 0, 50, 2]
    assert (city.timetable.use[3] == Use.PARKING).all()


@settings(derandomize=True, deadline=None, max_examples=6)
@given(st.sets(st.integers(1, 10), min_size=1, max_size=8))
def test_no_space_moves_or_is_lost_however_often_a_face_is_cut(numbers):
    city = with_bays(CITY, [Bay(facility="face", first=n, pickup="0-24") for n in numbers])
    city = with_bays(city, [Bay(facility="face", spaces=2, loading="8-9")])
    starts_m = curb_spaces(city).query("link == 0").start_m
    assert sorted(starts_m) == pytest.approx(range(20, 80, 6))


@pytest.mark.parametrize(
    ("bays", "message"),
    [
        ('{facility = "garage"}', r'policy\[1\]: bays\[1\]: "garage" is not a curb face'),
        ('{facility = "face", first = 10, spaces = 2}', "has 10 spaces.* end at space 11"),
        ('{facility = "face", spaces = 2}, {facility = "face", first = 2}', r"with bays\[1\]"),
        ('{facility = "face", pickup = "7-10", loading = "9-12"}', "both cover 09:00"),
        ('{facility = "face", pickup = "mornings"}', "cannot read the hours"),
    ],
)
def test_bad_bays_are_named(tmp_path, bays, message):
    (tmp_path / "plan.toml").write_text(f"[[policy]]\nbays = [{bays}]")
    with pytest.raises(InputError, match=message):
        case = Case.of(load_scenario(tmp_path / "plan.toml"), CITY)
        case.city_on(1)
