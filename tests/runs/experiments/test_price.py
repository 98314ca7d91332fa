import json

import numpy as np
import pandas as pd
import pytest

from curbwise.network import InputError, grid_city
from curbwise.runs import Case, load_scenario, price
from curbwise.runs.experiments.price.report import verdict
from curbwise.runs.experiments.price.study import first_day
from curbwise.runs.pricing.changes import as_policies

CITY = grid_city(3, spaces_per_face=2, garages=1, garage_capacity=80, garage_fee_per_h=3.0)
SMALL = {
    "demand.drivers": 600,
    "learning.days": 8,
    "learning.explore_every": 2,
    "plans.start_day": 2,
    "plans.innovation": 0.5,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("price") / "out"


@pytest.fixture(scope="module")
def study(folder, hasty_fits):
    scenario = load_scenario(None, SMALL)
    return price(scenario, folder, city=CITY, period_h=12, seeds=2, workers=1, quiet=True)


def test_a_free_full_curb_is_made_dearer_and_the_agents_respond_in_the_predicted_direction(study):
    assert study.schedule.loc[12, "curb_change"] > 0 > study.schedule.loc[12, "garage_change"]
    gains = study.gains.set_index(["scheme", "measure"]).loc["schedule", ["predicted", "realised"]]
    assert (gains.loc["search_h"] < 0).all()
    assert (gains.loc["net_welfare"] > 0).all()


def test_the_check_uses_seeds_that_the_fit_did_not(study, folder):
    summary = json.loads((folder / "summary.json").read_bytes())
    assert (summary["seed"], summary["seeds"]) == (0, [1, 2])
    assert len(summary["trials"]) == 3  # The curb is free, so it cannot be made cheaper.
    differences = pd.read_csv(folder / "differences.csv").set_index(["measure", "group"])
    realised = pd.read_csv(folder / "gains.csv").loc[0, "realised"]
    assert differences.loc[("net_welfare", "all"), "difference"] == pytest.approx(realised)


@pytest.mark.parametrize("scheme", ["schedule", "feedback"])
def test_a_written_overlay_gives_the_run_that_was_checked(study, folder, scheme):
    revenues = []

    def count(model):
        revenues.append(model.last_day.stays["fee"].sum())

    Case.of(folder / f"{scheme}.toml").changed({"seed": 1}).simulate(after_day=count)
    checked = study.trial.arms[scheme].outcomes[1].figures["revenue", "all"]
    assert np.mean(revenues[-study.trial.last_days :]) == pytest.approx(checked, rel=1e-5)


def test_in_a_city_that_jams_new_prices_wait_until_people_may_change_mode():
    scenario, jammed = load_scenario(), np.full(100, 50)
    assert first_day(scenario, np.r_[50, np.zeros(99)]) == 1
    assert first_day(scenario, jammed) == 31
    assert first_day(scenario.changed({"learning.days": 40}), jammed) == 1


def test_the_model_is_given_the_rates_that_the_written_policies_give(study):
    changes = np.column_stack([np.arange(24) / 8 - 1, np.arange(24) % 7 - 4.0])
    city = Case.of(load_scenario(None, SMALL), CITY).with_policies(as_policies(changes, "Test"))
    assert study.fit.rates(changes) == pytest.approx(city.city_on(1).timetable.fee_per_h)


@pytest.mark.parametrize(
    ("predicted", "low", "high", "words"),
    [
        (5, np.nan, np.nan, "One seed"),
        (5, -1, 9, "cannot be told from no gain"),
        (5, -9, -1, "does harm"),
        (5, 1, 9, "within its interval"),
        (5, 1, 3, "overstates"),
        (5, 7, 9, "understates"),
    ],
)
def test_the_verdict_follows_the_interval(predicted, low, high, words):
    row = {"predicted": predicted, "realised": (low + high) / 2, "low": low, "high": high}
    assert words in verdict(pd.Series(row))


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"reach": 0}, "--reach must be from"),
        ({}, {"reach": np.nan}, "--reach must be from"),
        ({}, {"period_h": 5}, "must divide the day"),
        ({"pricing.scheme": "blocks"}, {}, "pricing.scheme=tariffs"),
        ({"policy": [{"access": "private"}]}, {}, "no public parking to price"),
    ],
)
def test_what_cannot_be_priced_is_refused_and_leaves_no_folder(changes, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        price(load_scenario(None, changes), tmp_path / "out", city=CITY, **options)
    assert not (tmp_path / "out").exists()
