"""The fit finds what made its observations, and never sees what is held out."""

import inspect
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from browser import opened

from curbwise.agents import ParkingModel
from curbwise.calibration import behaviour, fitting, read_observations, response
from curbwise.calibration.behaviour import Parameter
from curbwise.calibration.flows import estimation
from curbwise.calibration.journal import Journal, work
from curbwise.calibration.kriging import Points, krige
from curbwise.calibration.parameters import ParameterSpace
from curbwise.calibration.response import Response
from curbwise.calibration.sampling import Trial, run_trial
from curbwise.calibration.targets import make_targets
from curbwise.network import InputError, grid_city
from curbwise.runs import Case, Executor, calibrate, cli, load_scenario
from curbwise.runs.report.page import Page

CITY = grid_city(3, spaces_per_face=20, garages=1, garage_capacity=300, curb_fee_per_h=2.0)
BASE = load_scenario(None, {"demand.drivers": 1200, "learning.days": 2, "learning.regret_every": 0})
CASE = Case.of(BASE, CITY)
TRUE_DRIVERS = 1800


def start(changes):
    return CASE.changed(changes).start()


@pytest.fixture(scope="module")
def seen():
    """Occupancy and one street's counts on five days, each of another population."""
    occupancy, counts = [], []
    for day in range(5):
        last = CASE.changed({"demand.drivers": TRUE_DRIVERS, "seed": 100 + day}).simulate().last_day
        occupancy.append(last.occupancy.assign(day=day))
        passed = last.link_speeds.query("link == 2 and 7 <= hour < 20")
        names = CITY.streets.link_id[passed["link"]]
        counts.append(passed.assign(link=names, day=day, count=passed["cars"]))
    return pd.concat(occupancy), pd.concat(counts)


@pytest.fixture(scope="module")
def fitted(seen, tmp_path_factory):
    out = tmp_path_factory.mktemp("fit") / "out"
    tables = {"observed": seen[0], "counts": seen[1], "searches": pd.DataFrame({"search_s": [20]})}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "ROUGH", fitting.ROUGH[:2])
        patch.setattr(fitting, "FINE", fitting.FINE[-2:])
        patch.setattr(response, "_ITERATIONS", 30)
        patch.setattr(estimation, "ROUNDS", estimation.ROUNDS[:1])
        return calibrate(BASE, out, city=CITY, seeds=1, workers=1, quiet=True, **tables)


def test_total_demand_is_recovered(fitted):
    before, after = start({}).settings.demand, fitted.scenario.demand
    parking = after.drivers * (1 - after.through.share)
    assert parking == pytest.approx(TRUE_DRIVERS * (1 - before.through.share), rel=0.05)
    bias = fitted.scores.set_index(["split", "model"])["bias"].abs()
    assert bias["training", "calibrated"] < bias["training", "uncalibrated"]


def test_counts_steer_through_traffic_and_no_driver_is_blinded(fitted):
    assert fitted.scenario.demand.through.gate_pairs
    assert fitted.scenario.utility.constants
    assert not fitted.scenario.search.appeal


def test_constants_tell_apart_the_two_sides_of_a_street():
    """No demand can: both sides serve the same doors."""
    forward = CITY.streets.opposite[CITY.stops.link] > CITY.stops.link
    liked = CITY.is_curb & np.isin(np.arange(len(CITY.is_curb)), CITY.stops.facility[forward])
    seen = CITY.facilities[["facility"]].assign(share=np.where(liked, 0.4, 0.1))[CITY.is_curb]
    seen = seen.merge(pd.DataFrame({"hour": range(10, 17)}), how="cross")
    sample = run_trial(start, Trial({}, 7, days=2, watched=1))
    space = ParameterSpace(start({}))
    targets = make_targets(CITY, read_observations(CITY, seen), sample.occupancy)
    step = Response(space, space.origin(), sample, targets).best_step(constants=True)
    after = run_trial(start, Trial(space.changes(step.parameters), 8, days=2, watched=1))
    gaps = [
        run.occupancy[liked, 10:17].mean() - run.occupancy[CITY.is_curb & ~liked, 10:17].mean()
        for run in (sample, after)
    ]
    assert gaps == pytest.approx([0, 0.3], abs=0.1)


def test_the_folder_holds_a_scenario_that_runs_scores_and_a_report(fitted, seen):
    model = Case.of(fitted.folder / "scenario.toml").simulate()
    assert len(model.population) == fitted.summary["drivers"]
    shares = (
        seen[0].merge(CITY.facilities).eval("share = occupied / capacity\nhour = time_s // 3600")
    )
    earlier, last = (
        part.groupby(["facility", "hour"])["share"].mean()
        for _, part in shares.groupby(shares["day"] == 4)
    )
    errors = pd.read_csv(fitted.folder / "scores.csv").set_index(["split", "model"])["mae"]
    naive = (earlier - last).abs().mean()
    assert errors["held_out_days", "same_place_and_hour"] == pytest.approx(naive, abs=1e-5)
    assert ("held_out_places", "spatial_smoothing") in errors
    counts = json.loads((fitted.folder / "summary.json").read_text())["count_scores"]
    assert [row["model"] for row in counts[:2]] == ["calibrated", "uncalibrated"]
    with opened(fitted.folder / "report.html") as page:
        assert "cannot pin down" in page.inner_text("body")


@pytest.mark.slow
def test_held_out_data_and_interruptions_leave_the_fit_as_it_is(seen, tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "ROUGH", fitting.ROUGH[:1])
    monkeypatch.setattr(fitting, "FINE", fitting.FINE[1:2])
    monkeypatch.setattr(response, "_ITERATIONS", 3)
    monkeypatch.setattr(
        "curbwise.runs.experiments.calibrate.study.calibration_page", lambda *_: Page("")
    )

    brief = BASE.changed({"learning.days": 1, "demand.drivers": 300})

    def fit(table, out):
        return calibrate(brief, out, observed=table, city=CITY, seeds=1, workers=1, quiet=True)

    plain = fit(seen[0], tmp_path / "plain")
    before, after = start({"demand.drivers": 300}).settings.demand, plain.scenario.demand
    assert after.drivers * after.through.share == pytest.approx(300 * before.through.share, abs=1)
    assert after.through.profile == before.through.profile
    trials = []

    def killed_once(*arguments):
        trials.append(arguments)
        if len(trials) == 4:
            raise KeyboardInterrupt
        return run_trial(*arguments)

    monkeypatch.setattr(fitting, "run_trial", killed_once)
    other_day = seen[0].assign(occupied=seen[0]["occupied"].mask(seen[0]["day"] == 4, 1))
    with pytest.raises(KeyboardInterrupt):
        fit(other_day, tmp_path / "other")
    resumed = fit(other_day, tmp_path / "other")
    # One first look, two rounds of two fits and five scored runs; and the one that was killed.
    assert len(trials) == 1 + 4 + 5 + 1
    assert resumed.scenario.settings == plain.scenario.settings
    assert not resumed.scores.equals(plain.scores)

    observations = read_observations(CITY, seen[0])
    table = observations.occupancy
    emptied = table.assign(value=table["value"].mask(table["fold"] == 0, 0.0))
    sizes = {"folds": 1, "seeds": 1}
    with Executor(1) as executor:
        one, other = (
            fitting.fit(lambda c: Case.of(brief.changed(c), CITY).start(), executor, part, **sizes)
            for part in (observations, replace(observations, occupancy=emptied))
        )
    assert one.folds[0].changes == other.folds[0].changes
    assert one.whole.changes != other.whole.changes


def test_a_sample_is_the_time_average_and_its_response_has_the_right_gradient(seen):
    sample = run_trial(start, Trial({}, 7, days=1, watched=1))
    model = start({"seed": 7})
    model.step()
    stays = model.last_day.stays
    parked_h = (stays["leave_s"].fillna(86_400).clip(upper=86_400) - stays["park_s"]).clip(0) / 3600
    assert sample.occupancy.sum(axis=1) @ CITY.facilities["capacity"] == pytest.approx(
        parked_h.sum()
    )

    space = ParameterSpace(model)
    targets = make_targets(CITY, read_observations(CITY, *seen), sample.occupancy)
    weighed, random = Response(space, space.origin(), sample, targets), np.random.default_rng(0)
    point = 0.3 * random.normal(size=len(space.origin().flat()))
    way = 1e-6 * random.normal(size=len(point))
    for cost in (weighed.misfit, lambda parameters: weighed.misfit(parameters, True), space.prior):
        (below, _), (_, slope), (above, _) = (
            cost(space.origin().shaped(point + side * way)) for side in (-1, 0, 1)
        )
        assert above - below == pytest.approx(2 * slope.flat() @ way, rel=1e-4)


def test_a_facility_is_used_as_its_appeal_allows():
    first, second = CITY.facilities["facility"][:2]
    appeal = {first: 0.0, second: [1.0] * 12 + [0.0] * 12}
    model = ParkingModel(CITY, {"demand": {"drivers": 2000}, "search": {"appeal": appeal}})
    model.step()
    arrivals_s = model.last_day.stays.groupby("facility")["park_s"].max()
    assert first not in arrivals_s
    assert 8 * 3600 < arrivals_s[second] < 12 * 3600


def test_kriging_follows_a_field_a_trait_and_a_street_and_shrugs_off_noise():
    random = np.random.default_rng(0)
    xy, traits = random.uniform(0, 1000, (260, 2)), random.normal(size=(260, 1))
    field, noise = np.sin(xy[:, :1] / 150) + 0.5 * traits, random.normal(0, 0.3, (200, 1))
    points = Points(xy, (xy[:, 1] // 50).astype(int), traits, np.ones(260))
    by_street = 0.5 * (-1.0) ** points.street[:, None]
    for truth, most in ((field, 0.13), (0 * field, 0.07), (by_street, 0.25)):
        found = krige(
            points.at(np.arange(200)), truth[:200] + noise, points.at(np.arange(200, 260))
        )
        assert np.abs(found - truth[200:]).mean() < most


def test_a_parameter_is_found_if_it_matters_and_named_if_it_does_not():
    parameters = [Parameter("matters", 0.05, 0.8, given=0.1), Parameter("idle", 0, 10, given=4)]
    points, random = behaviour.design(2), np.random.default_rng(0)
    effect, unit = random.normal(size=600), np.arange(600) // 6
    errors = (points[:, :1, None] - 0.5) * effect + random.normal(0, 0.1, (len(points), 2, 600))
    matters, idle = behaviour.estimate(
        parameters, points, errors + random.normal(0, 0.2, 600), unit
    )
    assert matters.identified
    assert matters.low < 0.2 < matters.high
    assert (idle.identified, idle.value) == (False, 4)


def test_without_a_budget_the_clock_changes_nothing(monkeypatch):
    ticks = iter(range(0, 10**9, 10**6))
    monkeypatch.setattr("curbwise.calibration.journal.time.monotonic", lambda: next(ticks))
    assert inspect.signature(calibrate).parameters["budget_min"].default is None
    journal = Journal(None, np.inf, work(5, 100), lambda: None)
    granted = [journal.step(1, 100, lambda days: {}, reserve_runs=1)["days"] for _ in range(5)]
    assert granted == [100] * 5


def test_the_budget_shortens_and_then_skips_steps(monkeypatch):
    clock = {"s": 0.0}
    monkeypatch.setattr("curbwise.calibration.journal.time.monotonic", lambda: clock["s"])

    def do(days):
        clock["s"] += work(1, days)
        return {}

    for budget_s, outcome in ((2000, (0, 0)), (400, (10, 0)), (60, (5, 5))):
        journal = Journal(None, budget_s, work(2, 1) + work(10, 100), lambda: None)
        journal.step(1, 1, do)
        journal.step(1, 1, do)
        for _ in range(9):
            journal.step(1, 100, do, reserve_runs=1)
        journal.step(1, 100, do)
        assert journal.spent_s <= budget_s
        assert (journal.shortened, journal.skipped) == outcome


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fit", "utility.walk_per_min"], "section.key=low..high"),
        (["--fit", "utility.walk_per_min=1,2"], "give bounds"),
        (["--fit", "utility.walk_per_mn=1..2"], "Did you mean utility.walk_per_min"),
        (["--fit", "utility.walk_per_min=-1..2"], "greater than or equal to 0"),
        (["--fit", "utility.walk_per_min=2..1"], "lower bound"),
        (["--fit", "demand.drivers=100..200"], "not a behavioural parameter"),
        (["--fit", "utility.constants.a=0..1"], "not a behavioural parameter"),
    ],
)
def test_bad_flags_are_named(flags, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(["calibrate", "--observed", "seen.csv", *flags])
    assert message in capsys.readouterr().err


def test_a_day_cannot_be_both_fitted_and_held_out():
    table = pd.DataFrame(
        {"id": CITY.facilities["facility"], "time": "2024-05-14 08:00", "share": 1}
    )
    with pytest.raises(InputError, match="both observed and held out"):
        calibrate(BASE, observed=table, held_out=table, city=CITY, quiet=True)
