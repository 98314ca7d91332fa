"""Comparisons under drawn assumptions, and the test of whether their differences have settled."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from curbwise.network import InputError, grid_city
from curbwise.runs import load_scenario
from curbwise.runs.cli import main
from curbwise.runs.config.uncertainty import INPUTS, UncertaintySettings
from curbwise.runs.paired.robustness import robustness, strongest_input
from curbwise.runs.paired.settling import why_unsettled
from curbwise.runs.paired.uncertainty import draw_factors

FACTORS = draw_factors(UncertaintySettings(draws=16), seed=0)
NOISE = pd.Series(np.random.default_rng(0).normal(0, 0.05, 16))


def test_the_draws_cover_each_range_evenly():
    assert sorted((16 * (np.log2(FACTORS["mode_taste"]) + 1) / 2).astype(int)) == list(range(16))
    assert FACTORS["demand"].between(0.85, 1.15).all()


def test_the_input_that_matters_most_is_found_and_chance_is_not_taken_for_one():
    effect = 10 * FACTORS["demand"] + 0.3 * FACTORS["value_of_time"] + NOISE
    assert strongest_input(FACTORS, effect) == "demand"
    assert strongest_input(FACTORS, NOISE) == strongest_input(FACTORS, 0 * NOISE) == ""


def test_a_conclusion_survives_only_if_it_is_clear_and_every_draw_has_its_sign():
    effects = {"firm": 1 + NOISE, "flips": FACTORS["walking"] - 0.8, "unclear": 1 + NOISE}
    draws = pd.concat(
        FACTORS.assign(measure=n, group="all", difference=e) for n, e in effects.items()
    )
    usual = pd.DataFrame({"measure": list(effects), "group": "all", "difference": 1.0, "high": 2.0})
    found = robustness(usual.assign(low=[0.5, 0.5, -0.1]), draws.reset_index())
    assert found["survives"].tolist() == [True, False, False]
    assert found["matters_most"]["flips", "all"] == "walking"


@pytest.mark.parametrize("changes", [{"draws": 3}, {"walking": [2, 1]}, {"demand": [0, 1]}])
def test_unusable_ranges_are_refused(changes):
    with pytest.raises(InputError, match="uncertainty"):
        load_scenario(changes={"uncertainty": changes})


@pytest.mark.slow
def test_the_flag_adds_draws_and_says_what_survives(tmp_path):
    grid_city(3, garages=1, curb_fee_per_h=2.0).save(tmp_path / "grid")
    (tmp_path / "dear.toml").write_text(
        "city.map = 'grid'\ndemand.drivers = 400\nlearning.days = 3\nplans.start_day = 1\n"
        "uncertainty.draws = 8\n[[policy]]\nfee_factor = 1.5\n"
    )
    flags = ["--uncertain", "--seeds", "3", "--workers", "1", "--out", str(tmp_path / "out")]
    with pytest.raises(SystemExit, match="0"):
        main(["compare", str(tmp_path / "dear.toml"), *flags, "--quiet"])
    draws = pd.read_csv(tmp_path / "out/draws.csv").query("measure == 'welfare' and group == 'all'")
    assert draws[["seed", *INPUTS]].nunique().eq(8).all()
    table = pd.read_csv(tmp_path / "out/differences.csv").set_index(["measure", "group"])
    welfare = table.loc["welfare", "all"]
    assert (
        welfare[["lowest", "highest"]].tolist() == draws["difference"].agg(["min", "max"]).tolist()
    )
    assert welfare["survives"]
    findings = json.loads((tmp_path / "out/summary.json").read_bytes())["findings"]
    assert findings[0].startswith("Not settled")
    assert "travellers' welfare" in findings[-2].partition("It does not")[0]


def arm(car_share):
    """One seed's days, whose own drift is too slow to count."""
    days = pd.DataFrame({"mode_car": car_share, "revenue": 1000.0}, pd.RangeIndex(36, name="day"))
    days = days.assign(mean_utility_exploiting=-2.0, mean_search_exploiting_s=40.0)
    facts = {"long_enough": True, "first_day": 0, "last_day": 35}
    return {0: SimpleNamespace(days=days, convergence=facts)}


def test_a_drifting_difference_is_found_where_each_arm_alone_would_pass():
    base, growing = arm(0.7), arm(0.69 - 0.0002 * np.arange(36))
    assert why_unsettled(growing, growing) == why_unsettled(base, arm(0.68)) == ""
    assert why_unsettled(base, growing).startswith("The effect on the car's share still drifts")
