"""Ranking rules, naming them on the command line, and tracing one driver."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from curbwise.network import InputError, grid_city
from curbwise.runs import Case, Executor, Trace, load_scenario, tournament, trace
from curbwise.runs.cli import main
from curbwise.runs.config.rule_files import with_rules
from curbwise.runs.experiments.tournament import standings
from curbwise.runs.experiments.tournament.field import make_field
from curbwise.runs.experiments.tournament.rounds import Terms, play
from curbwise.runs.experiments.tournament.scoring import scores_of
from curbwise.strategies import AT_SPACE, DRIVE_ON, rules

EXAMPLES = Path(__file__).parents[3] / "examples" / "rules.py"
GRID = grid_city(3, spaces_per_face=3, garages=1, garage_capacity=60, curb_fee_per_h=3)
SMALL = load_scenario(None, {"demand.drivers": 300, "learning.days": 2})


def twin(view):
    return rules.street(view)


def dawdler(view):
    """Circles for five minutes before it takes a space."""
    if view.moment == AT_SPACE and view.search_s < 300:
        return DRIVE_ON
    return rules.street(view)


@pytest.fixture(scope="module")
def scores():
    field = make_field(SMALL, [twin, dawdler], ["street", "garage"], {})
    terms = Terms(("few", "all", "learn"), 0.3, warm_up_days=2, trial_days=1, learning_days=1)
    with Executor(1) as executor:
        return play(Case.of(SMALL, GRID), None, field, terms, [0, 1], executor, True)[0]


def test_a_copy_of_a_rule_ties_with_it_exactly(scores):
    table = standings.ranking(scores).set_index(["way", "strategy"])
    for way in ("few", "all", "learn"):
        same = ["rank", "mean_utility", "low", "gain", "others_cost", "search_s"]
        assert table.loc[(way, "twin"), same].equals(table.loc[(way, "street"), same])


def test_wasting_five_minutes_shows_in_search_and_utility(scores):
    table = standings.ranking(scores).query("way == 'few'").set_index("strategy")
    extra = table.loc["dawdler"][["search_s", "gain"]] - table.loc["street"][["search_s", "gain"]]
    assert 250 < extra["search_s"] < 400
    assert extra["gain"] < -4 * SMALL.utility.search_per_min
    assert table["behind"].tolist() == pytest.approx(table["gain"].iloc[0] - table["gain"])


def test_the_uptake_of_a_rule_that_all_have_already_counts_its_earlier_users(scores):
    row = scores.query("way == 'learn' and strategy == 'garage' and group == 'all'")
    assert row["uptake"].between(0.01, 0.99).all()


def test_groups_split_the_trips(scores):
    trips = scores.query("way == 'all' and strategy == 'twin' and seed == 0").set_index("group")
    by_split = trips["trips"].groupby(trips.index.str.split(":").str[0]).sum()
    assert by_split.to_dict() == dict.fromkeys(by_split.index, by_split["all"])
    assert set(by_split.index) == {"all", "occupancy", "group", "income"}


@pytest.fixture(scope="module")
def day():
    scenario = with_rules(
        SMALL.changed({"demand.drivers": 700}), [f"{EXAMPLES}:good_enough"], adopt=0.3
    )
    return Case.of(scenario, GRID).simulate().last_day


def test_the_scored_trips_are_the_adopters_own(day):
    trips = scores_of(day).trips
    assert (
        day.record.inputs.adopters(0.3)[trips.index] == (trips["strategy"] == "good_enough")
    ).all()
    shoppers = day.trips.query("group == 'shopper' and mode == 'car'")
    whole_days = shoppers.groupby("driver")["utility"].sum()
    scored = trips.groupby("driver")["utility"].sum()[whole_days.index]
    np.testing.assert_allclose(scored, whole_days)


def test_a_trace_draws_the_distance_that_was_driven(day):
    trips = day.trips.query("kind == 'curb' and group in ('shopper', 'evening') and cruise_m > 0")
    found = Trace.of(day, int(trips["driver"][trips["search_s"].idxmax()]))
    lengths = found.path.to_crs(GRID.crs).length.groupby(found.path["what"]).sum()
    assert lengths.sum() == pytest.approx(found.trips[["drive_m", "cruise_m"]].sum().sum(), abs=2)
    assert lengths["searching"] == pytest.approx(found.trips["cruise_m"].sum(), abs=2)
    assert found.decisions["moment"].iloc[0] == "AT_START"
    parked = found.decisions.query("action == 'PARK'")["facility"]
    assert parked.tolist() == found.trips.query("kind == 'curb'")["facility"].tolist()
    by_bus = day.trips.query("mode != 'car'")["driver"].iloc[0]
    with pytest.raises(InputError, match="went by another mode"):
        Trace.of(day, by_bus)


def test_a_traced_day_is_that_of_the_finished_run(finished, tmp_path):
    found = trace(finished.folder, tmp_path / "out", quiet=True)
    own = finished.trips.query("strategy == 'mine'")
    assert found.driver == own["driver"][own["search_s"].idxmax()]
    theirs = finished.trips[finished.trips["driver"] == found.driver]
    assert found.trips["end_s"].tolist() == theirs["end_s"].tolist()
    assert len(pd.read_csv(tmp_path / "out/decisions.csv")) == len(found.decisions) > 0
    assert "not the trips of" not in (tmp_path / "out/summary.json").read_text("utf-8")


def test_a_trace_says_if_it_cannot_repeat_the_run(finished, tmp_path):
    copy = shutil.copytree(finished.folder, tmp_path / "run")
    finished.days.eval("mean_utility = mean_utility + 0.001").to_parquet(copy / "days.parquet")
    trace(copy, tmp_path / "out", day=1, quiet=True)
    assert "not the trips of" in (tmp_path / "out/summary.json").read_text("utf-8")


def test_named_rules_join_the_open_sets(tmp_path):
    (tmp_path / "copy.py").write_text("def street(view):\n    return 1\n")
    sets = with_rules(SMALL, [EXAMPLES, tmp_path / "copy.py"]).learning.sets
    assert sets.shop == (*SMALL.learning.sets.shop, "read_the_street", "good_enough", "copy:street")
    assert sets.delivery == SMALL.learning.sets.delivery


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": f"{EXAMPLES}:good_enuf"}, "Did you mean 'good_enough'"),
        ({"rules": "missing.py"}, "Cannot read"),
        ({"against": ["garaje"]}, "Did you mean 'garage'"),
        ({"vary": {"street.walk": [1]}}, "no parameter 'walk'. It has: walk_m"),
        ({"vary": {"stret.walk_m": [1]}}, "Did you mean street"),
        ({"vary": {"street.walk_m": ["far"]}}, "give numbers"),
        ({"vary": {"street.walk_m": range(101)}}, "the limit is 100"),
        ({"ways": ["some"]}, "choose among few, all, learn"),
        ({"against": []}, "no rule to rank"),
    ],
)
def test_a_faulty_field_is_refused_at_once(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        tournament(**options, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_command_runs_a_users_rule_on_two_processes(tmp_path):
    GRID.save(tmp_path / "grid")
    flags = "--against none --vary good_enough.slack_per_min=0.2,3 --ways all --seeds 2 --days 1"
    flags += " --trial-days 1 --drivers 300 --set learning.days=2 --workers 2 --quiet --out"
    arguments = [f"{EXAMPLES}:good_enough", str(tmp_path / "grid"), *flags.split()]
    with pytest.raises(SystemExit) as ended:
        main(["tournament", *arguments, str(tmp_path / "out")])
    assert ended.value.code == 0
    table = pd.read_csv(tmp_path / "out/ranking.csv").set_index("strategy")
    field = make_field(SMALL, [f"{EXAMPLES}:good_enough"], [], {})
    with Executor(1) as executor:
        alone = play(
            Case.of(SMALL, GRID), None, field, Terms(["all"], 1, 1, 1, 1), [0, 1], executor, True
        )
    figures = ["mean_utility", "low", "high"]
    assert table.loc["good_enough(slack_per_min=0.2)", figures].tolist() == pytest.approx(
        standings.ranking(alone[0]).loc[0, figures].tolist(), abs=1e-12
    )
    assert table["mean_utility"].nunique() == 2
