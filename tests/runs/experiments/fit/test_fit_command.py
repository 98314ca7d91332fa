"""`curbwise fit` on tables that were drawn from known curves, and on real ones."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browser import MARKUP
from pytest import approx

from curbwise.aggregate import fit_mfd
from curbwise.calibration import ReadingSettings
from curbwise.runs import load_run
from curbwise.runs.cli import main
from curbwise.runs.experiments.fit import mfd, scoring
from curbwise.runs.experiments.fit.choosing import fit_sheet
from curbwise.runs.experiments.fit.run_tables import tables_in
from curbwise.runs.experiments.fit.sheet import open_sheet

RUN = Path(__file__).parents[3] / "fixtures/format-2/run"


@pytest.fixture
def one_form(monkeypatch):
    """Choosing among the forms takes most of the time, and has tests of its own."""
    monkeypatch.setattr(mfd, "fit_mfd", partial(fit_mfd, forms=["parabola"]))


def curves_of(table):
    found = fit_sheet(open_sheet(table, "table", ReadingSettings()))
    return {curve.name: curve for curve in found}


def errors(curve):
    return curve.scores.set_index("model")["rmse"]


def status_of(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["fit", *map(str, arguments)])
    return stop.value.code


def greenshields(most_veh_km):
    """Four like detectors, whose capacity is 1,500 vehicles an hour at 60 vehicles a km."""
    rng = np.random.default_rng(0)
    density = np.repeat(rng.uniform(1, most_veh_km, 240), 4)
    time = np.repeat(pd.date_range("2024-03-04", periods=240, freq="h"), 4)
    flow = 50 * density * (1 - density / 120) + rng.normal(0, 10, 960)
    return pd.DataFrame({"loop": [*"abcd"] * 240, "time": time, "flow": flow, "density": density})


def test_the_command_recovers_greenshields_curve(one_form, tmp_path, capsys):
    file, out = tmp_path / "loops.csv", tmp_path / "out"
    greenshields(110).rename(columns={"flow": MARKUP}).assign(length_m=250).to_csv(file)
    assert status_of(file, "--out", out) == 2
    assert f"{file} has no column of flow" in capsys.readouterr().err and not out.exists()

    assert status_of(file, "--out", out, "--column", f"flow={MARKUP}") == 0
    assert "were taken to be in vehicles an hour" in " ".join(capsys.readouterr().out.split())
    summary = json.loads((out / "summary.json").read_bytes())
    assert summary["mfd"]["capacity"]["value"] == approx(1500, rel=0.005)
    assert summary["mfd"]["critical_accumulation"]["value"] == approx(60, rel=0.01)
    curve = pd.read_csv(out / "mfd.csv")
    assert np.interp(30, curve["accumulation"], curve["production"]) == approx(1125, rel=0.005)
    # Only the noise is left: that of the mean of four detectors.
    assert pd.read_csv(out / "scores.csv")["rmse"][0] == approx(10 / 4**0.5, rel=0.15)
    page = (out / "report.html").read_text("utf-8")
    assert "<img src=x" not in page and "&lt;img src=x" in page
    assert (out / "figures/mfd.png").exists()
    assert status_of(file, "--out", out) == 2
    assert "--overwrite" in capsys.readouterr().err


def test_light_traffic_gives_no_capacity(one_form):
    curve = curves_of(greenshields(25))["mfd"]
    assert "do not identify a congested branch" in curve.findings[0]
    assert curve.summary["capacity"] is None


def test_no_prediction_sees_its_own_day():
    rows = pd.DataFrame({"day": np.repeat(range(5), 2), "time_s": [0, 900] * 5})
    rows["y"] = 10.0 * (rows["day"] == 4)
    folds = scoring.by_time(rows)
    baselines = {"truth": lambda _, held: held["y"].to_numpy() + 1}
    scores = scoring.cross_validate(rows, folds, scoring.overall_mean, baselines)
    assert scores["rmse"].tolist() == approx([((4 * 2.5**2 + 10**2) / 5) ** 0.5, 1])
    assert "is worse than" in scoring.verdict(scores, folds, "y", "")


def test_independent_spaces_and_their_daily_peak_are_recovered():
    grid = pd.MultiIndex.from_product([range(5), range(10, 16), range(150)])
    rows = grid.to_frame(index=False, name=["day", "hour", "block"])
    rows["spaces"] = 2 + rows["block"] % 6
    taken = 0.9 - 0.1 * (rows["hour"] - 13).abs()
    found = curves_of(
        rows.assign(occupied=np.random.default_rng(0).binomial(rows["spaces"], taken))
    )
    by_hour = found["occupancy"].table["occupancy"]
    assert by_hour.tolist() == approx([0.6, 0.7, 0.8, 0.9, 0.8, 0.7], abs=0.02)
    chance = found["free_space"]
    assert (chance.summary["scale"], chance.summary["power"]) == approx((1, 1), abs=0.1)
    assert errors(chance)["independent spaces"] < errors(chance)["Erlang's loss formula"]
    assert errors(chance)["fitted curve"] == approx(errors(chance)["independent spaces"], rel=0.15)


@pytest.mark.parametrize("power", [0, 1])
def test_a_search_law_is_found_only_where_there_is_one(power):
    rng = np.random.default_rng(1)
    percent = rng.integers(30, 96, 2000)
    minutes = rng.exponential(0.1 / (1 - percent / 100) ** power)
    curve = curves_of(pd.DataFrame({"occupancy": percent, "Search time (min)": minutes}))["search"]
    assert curve.summary["scale_s"] == approx(6, rel=0.1)
    assert curve.summary["power_low"] < power < curve.summary["power_high"]
    assert ("do not show that it grows" in curve.findings[0]) == (power == 0)


def test_a_runs_occupancy_gets_the_capacities_of_its_curb():
    (blocks,) = tables_in(RUN / "occupancy.parquet").values()
    own = load_run(RUN).traffic.query("region == 'all'").set_index("time_s")["curb_spaces"]
    spaces = blocks.groupby("time_s")["curb_spaces"].sum()
    assert spaces.tolist() == own[spaces.index].tolist()
    assert list(tables_in(RUN)) == [str(RUN / "traffic.parquet"), str(RUN / "occupancy.parquet")]


def test_the_counts_of_paris_are_read_as_the_city_publishes_them(sample_data, monkeypatch):
    monkeypatch.setattr(mfd, "fit_mfd", partial(fit_mfd, forms=["two branches"]))
    curve = curves_of(sample_data / "paris/convention.csv")["mfd"]
    table = pd.read_csv(sample_data / "paris/convention.csv", sep=";")
    busy = table[table["Taux d'occupation"].between(20, 30)]["Débit horaire"]
    assert curve.summary["congested_branch"]
    assert curve.summary["capacity"]["value"] == approx(busy.mean(), rel=0.05)
    assert errors(curve)["fitted curve"] < errors(curve)["mean at that time of day"]
