import pandas as pd
import pytest
from osmfiles import Map

from curbwise.network import InputError, grid_city
from curbwise.network.policy.settings import Policy
from curbwise.network.policy.supply import changed_supply
from curbwise.runs import export_supply, load_scenario
from curbwise.runs.policy.words import describe
from curbwise.runs.report.tariffs import tariff_in_words

TERMS = {"fee_per_h": 2.0, "free_min": 15, "flat_fee": 1, "fee_steps": "60: 3", "daily_max": 12}


def after(*policies, **terms):
    city = grid_city(2)
    city = city.with_facilities(city.facilities[:1].assign(facility="a", **terms))
    for policy in load_scenario(changes={"policy": policies}).policy:
        city = changed_supply(city, policy)
    return city


def fees(city, arrive_h=9):
    return city.stay_fees("a", 3600 * arrive_h, [600, 1800, 7200, 28_800]).tolist()


def test_each_part_is_set_scaled_and_lifted():
    assert fees(after(TERMS)) == [0, 4, 6, 12]
    assert fees(after(TERMS, {"where": {"paid": True}, "fee_factor": 1.5})) == [0, 6, 9, 18]
    assert not after(TERMS, {"fee_factor": 0}).timetable.paid.any()
    lifted = {"free_min": 0, "flat_fee": 0, "fee_steps": "none", "daily_max": 0}
    assert fees(after(TERMS, lifted)) == pytest.approx([1 / 3, 1, 4, 16])


def test_an_hourly_rate_replaces_a_flat_fee_in_its_hours():
    city = after({"where": {"paid": True}, "fee_per_h": 6, "hours": "08:00-18:00"}, flat_fee=5)
    assert (fees(city), fees(city, 20)) == ([1, 3, 12, 48], [5] * 4)


def test_other_changes_keep_the_hours_of_a_flat_fee():
    city = after({"max_stay_min": 60}, flat_fee=5, fee_hours="08:00-18:00")
    assert (fees(city), fees(city, 20)) == ([5] * 4, [0] * 4)


def test_two_flat_fees_are_refused():
    with pytest.raises(InputError, match="different flat fees"):
        after({"flat_fee": 2, "hours": "18:00-22:00"}, flat_fee=5)


def test_large_amounts_survive_as_exceptions():
    city = after({"fee_per_h": 1_234_567.5, "hours": "08:00-09:00"}, fee_per_h=200_000.0)
    assert city.timetable.fee_per_h[0, 8] == 1_234_567.5


def test_words():
    assert tariff_in_words(next(after(TERMS).facilities.itertuples()), "EUR") == (
        "first 15 min free; a flat 1 EUR a day plus 3 EUR up to 60 min; then 2 EUR an hour; "
        "at most 12 EUR a day"
    )
    assert describe(Policy(flat_fee=1500, fee_steps="none"), "JPY") == (
        "At each facility, the flat fee is 1,500 JPY and the fee has no steps."
    )


@pytest.mark.parametrize("name", ["supply.csv", "supply.geojson", "supply.gpkg"])
def test_tariffs_go_through_an_export_and_back(tmp_path, name):
    drawn = Map().grid(2, tags={})
    charges = ("2 EUR/hour; 3.125 EUR/2 hours; 9 EUR/day", "5 EUR", "1 EUR/45 min")
    for number, charge in enumerate(charges):
        tags = {"charge": charge, "fee:conditional": "yes @ (08:00-20:00 AND stay > 15 min)"}
        drawn.node((100 * number - 50, -30), {"amenity": "parking"} | tags)
    before = export_supply(drawn.city(tmp_path), tmp_path / name, quiet=True)
    assert (before["free_min"] == 15).sum() == 3
    again = drawn.city(tmp_path, inventory=tmp_path / name).facilities
    pd.testing.assert_frame_equal(before.drop(columns="geometry"), again.drop(columns="geometry"))
    assert "first 15 min free" in (tmp_path / "supply.html").read_text(encoding="utf-8")
