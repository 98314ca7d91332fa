"""Paired differences."""

import json

import numpy as np
import pandas as pd
import pytest
from browser import MARKUP, opened
from scipy import stats

from curbwise.network import InputError, grid_city
from curbwise.runs import Case, Executor, load_scenario
from curbwise.runs.cli import main
from curbwise.runs.intervals import with_interval
from curbwise.runs.paired.trial import run_paired

GRID = grid_city(3, spaces_per_face=3, garages=1, garage_capacity=20, curb_fee_per_h=2.0)
SMALL = {"demand.drivers": 300, "learning.days": 5, "plans.start_day": 3}
DEARER = {"where": {"kind": "curb"}, "fee_factor": 2}


@pytest.fixture(scope="module")
def base():
    return Case.of(load_scenario(None, SMALL), GRID)


@pytest.fixture(scope="module")
def trial(base):
    others = {
        "same": base,
        "dearer": base.changed({"policy": [DEARER]}),
        "later": base.changed({"policy": [DEARER | {"from_day": 3}]}),
        "more": base.changed({"demand.drivers": 350}),
    }
    with Executor(1) as executor:
        return run_paired(base, others, executor, seeds=2, last_days=1, quiet=True)


def test_the_interval_is_students():
    values = [1.0, 4.0, 2.5, 3.0]
    row = with_interval(pd.DataFrame([[*values, np.nan], [2.0] + [np.nan] * 4]))
    assert row.loc[0, ["low", "high"]].tolist() == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    assert row.loc[1, ["low", "high"]].isna().all()


def test_a_scenario_against_itself_is_exactly_zero(trial):
    comparison = trial.between("same")
    assert len(comparison.differences) > 100
    assert (comparison.seeds["difference"] == 0).all()
    assert (comparison.differences[["low", "high"]].fillna(0) == 0).all(axis=None)
    assert (comparison.facilities["difference"] == 0).all()


def test_differences_are_those_of_two_separate_runs(base, trial):
    """The policy's run is made from the start here, and forked from the base's there."""
    days = [
        case.changed({"seed": 1}).simulate().last_day
        for case in (base, base.changed({"policy": [DEARER | {"from_day": 3}]}))
    ]
    search_s = [day.trips["search_s"].mean() for day in days]
    surplus = [(day.payers["utility"] / day.payers["per_money"]).sum() for day in days]
    paid = [day.payers["paid"].sum() for day in days]
    found = trial.between("later").seeds.query("seed == 1 and group == 'all'")
    found = found.set_index("measure")["difference"]
    assert found["search_s"] == pytest.approx(search_s[1] - search_s[0])
    assert found["welfare"] == pytest.approx(surplus[1] - surplus[0])
    assert found["net_welfare"] == pytest.approx(np.diff(surplus)[0] + np.diff(paid)[0], abs=0.01)


@pytest.mark.parametrize("measure", ["welfare", "revenue", "parking_trips"])
@pytest.mark.parametrize("split", ["income", "purpose"])
def test_groups_add_up_to_the_whole(trial, measure, split):
    rows = trial.between("dearer").differences.query("measure == @measure").set_index("group")
    parts = rows["difference"][rows.index.str.startswith(split)]
    assert parts.sum() == pytest.approx(rows.loc["all", "difference"])


def test_a_dearer_curb_costs_drivers_and_has_an_elasticity(trial):
    comparison = trial.between("dearer")
    assert comparison.row("welfare")["difference"] < 0 < comparison.row("revenue")["difference"]
    assert comparison.prices == pytest.approx((2, 4))
    before, after = (
        arm.outcomes[0].car_hours.drop("garage:1").sum().sum()
        for arm in (comparison.base, comparison.policy)
    )
    found = comparison.seeds.query("seed == 0 and measure == 'elasticity_occupancy'")
    assert found["difference"].item() == pytest.approx(3 * (after - before) / (after + before))
    assert not trial.between("same").differences["measure"].str.startswith("elasticity").any()


def test_other_people_get_no_welfare(trial):
    comparison = trial.between("more")
    assert comparison.row("parking_trips")["difference"] > 0
    assert not comparison.differences["measure"].str.contains("welfare").any()
    assert any("welfare is left out" in text for text in comparison.warnings)


def test_arms_that_cannot_be_paired_are_refused(base):
    for other, message in (
        (Case.of(base.scenario, grid_city(2)), "different streets"),
        (base.changed({"learning.days": 9}), "Give --days for both"),
        (base.changed({"policy": [DEARER | {"from_day": 9}]}), "begins on day 9"),
    ):
        with pytest.raises(InputError, match=message), Executor(1) as executor:
            run_paired(base, {"other": other}, executor)


def test_the_command_writes_its_folder_and_draws_the_maps(tmp_path, capsys):
    GRID.save(tmp_path / "grid")
    new = "new = {facility = 'New', capacity = 30, street = 'Street 1'}"
    (tmp_path / "p.toml").write_text(
        f"city.map = 'grid'\n[[policy]]\nname = {json.dumps(MARKUP)}\n{new}\n"
    )
    flags = "--days 2 --drivers 400 --seeds 2 --workers 1 --out"
    with pytest.raises(SystemExit) as ended:
        main(["compare", str(tmp_path / "p.toml"), *flags.split(), str(tmp_path / "out")])
    assert ended.value.code == 0
    assert "The mean search" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "out/differences.csv")
    assert {"measure", "group", "difference", "low", "high"} <= set(table)
    built = pd.read_csv(tmp_path / "out/facilities.csv").set_index("facility").loc["New"]
    assert built["base"] == 0 < built["difference"]
    with opened(tmp_path / "out/report.html") as page:
        assert MARKUP in page.inner_text("h1")
        assert page.locator(".map").count() == 2
