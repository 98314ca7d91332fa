"""What drivers mind, and what a trip is worth to them."""

import pytest
from drives import cars, drive, model_of, one_space, parking

from curbwise.network import InputError


def test_utility_is_the_sum_of_its_terms():
    options = {"utility": {"identical": True, "taste_scale": 0}}
    trip = parking(drive(one_space(), cars(0, place=0, stay_s=3520, exit_link=1), **options)).loc[0]
    assert trip["fee"] == pytest.approx(3.0)
    assert trip["utility"] == pytest.approx(-0.067 * 45 / 60 - 0.141 * 80 / 60 - 0.2 * 3)


def test_taste_is_frozen_and_belongs_to_the_place_and_not_the_strategy():
    def utilities(strategy, seed=0):
        model = model_of(one_space(), cars(0, place=0, exit_link=1), strategy=strategy, seed=seed)
        return [parking(model.probe(luck=luck)).loc[0, "utility"] for luck in (1, 2)]

    assert utilities("street") + utilities("memory") == pytest.approx([utilities("street")[0]] * 4)
    assert utilities("street", 1) != pytest.approx(utilities("street"))


def test_the_rich_mind_cost_less_the_old_walking_more_and_short_stays_search_more():
    people = cars([0] * 4, place=0, income=[4e4, 16e4, 4e4, 4e4], age=[45, 45, 75, 45])
    people["stay_s"] = [7200, 7200, 7200, 225 * 4]
    values = model_of(one_space(), people, utility={"spread": 0}).model_state.inputs.personal_values
    assert values["per_money"][1] / values["per_money"][0] == pytest.approx(0.5)
    assert values["per_walk_m"][2] / values["per_walk_m"][0] == pytest.approx(1.45)
    assert values["per_search_s"][3] / values["per_search_s"][0] == pytest.approx(8**0.2)


def test_users_bring_their_own_attributes_coefficients_and_utility(tmp_path):
    file, visitor = tmp_path / "mine.py", cars(0, place=0, stay_s=3520, exit_link=1, thrift=5.0)
    options = {"utility": {"file": file, "identical": True, "taste_scale": 0}}
    file.write_text("def values(activities):\n    return activities.eval('per_money = thrift')\n")
    utility = parking(drive(one_space(), visitor, **options)).loc[0, "utility"]
    assert utility == pytest.approx(-0.067 * 45 / 60 - 0.141 * 80 / 60 - 5 * 3)

    file.write_text("def utility(trips):\n    return -trips['fee'] * trips['thrift']\n")
    assert parking(drive(one_space(), visitor, **options)).loc[0, "utility"] == pytest.approx(-15)

    file.write_text("def utility(trips):\n    return trips['no such column']\n")
    with pytest.raises(InputError, match=r"utility\(\) failed: KeyError.*line 2"):
        drive(one_space(), visitor, **options)
