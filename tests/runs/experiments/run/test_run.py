import errno
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from curbwise.network import InputError, grid_city
from curbwise.runs import Case, load_run, load_scenario, run
from curbwise.runs.cli import main
from curbwise.runs.experiments.run import study
from curbwise.runs.results import DAY_TABLES
from curbwise.runs.storage import checkpoints

ROOT = Path(__file__).parents[4]
FIXTURES = ROOT / "tests/fixtures/format-1"


def assert_same_days(model, finished):
    pd.testing.assert_frame_equal(model.days(), finished.days, check_exact=True)
    pd.testing.assert_frame_equal(model.last_day.trips, finished.trips, check_exact=True)


def test_the_summary_agrees_with_the_tables(finished):
    summary, trips, facilities = finished.summary, finished.trips, finished.facilities
    assert load_run(finished.folder).summary == summary
    assert (summary["seed"], summary["days"], summary["drivers"]) == (5, 6, 500)
    assert summary["street_km"] == pytest.approx(12 * 0.12, rel=0.7)
    assert summary["curb_spaces"] + 10 == facilities["capacity"].sum()
    measured = finished.days.query("measured")
    assert measured["day"].tolist() == [5, 6]
    for name in ("mean_search_s", "mean_walk_m", "revenue", "peak_curb_occupancy"):
        assert summary[name] == pytest.approx(measured[name].mean())
    last, arrivals = measured.iloc[-1], trips[trips["parks"]]
    assert last["mean_search_s"] == pytest.approx(arrivals["search_s"].mean())
    assert last["mean_walk_m"] == pytest.approx(
        arrivals.query("outcome == 'parked'")["walk_m"].mean()
    )
    assert last["revenue"] == pytest.approx(finished.stays["fee"].sum())
    assert summary["findings"][0].startswith("Not settled")
    assert summary["mean_search_s"] > 0
    curb = finished.occupancy.merge(facilities.query("kind == 'curb'"))
    peak = curb.groupby("time_s")["occupied"].sum().max() / summary["curb_spaces"]
    assert last["peak_curb_occupancy"] == pytest.approx(peak, abs=0.05)
    assert "strategies.mine.file" in summary["inputs"]


def test_the_manual_lists_exactly_the_files_figures_and_columns_of_a_run(finished):
    text = (ROOT / "docs/run-folder.md").read_text("utf-8")
    listed = {
        heading: set(re.findall(r"`([^`]+)`", " ".join(re.findall(r"^\|([^|]+)", body, re.M))))
        for heading, body in re.findall(r"^## `?([^`\n]+)`?\n(.*?)(?=^## |\Z)", text, re.M | re.S)
    }
    assert {name.rstrip("/") for name in listed["Files"]} == {
        entry.name for entry in finished.folder.iterdir()
    }
    assert listed["summary.json"] == set(finished.summary)
    for name in (*DAY_TABLES, "days"):
        columns = {re.sub(r"^(share|mode)_.*", r"\1_NAME", c) for c in getattr(finished, name)}
        assert listed[f"{name}.parquet"] == columns, name


def test_the_resolved_scenario_gives_the_same_tables(finished):
    scenario = load_scenario(finished.folder)
    assert scenario.plans.car_constants
    assert scenario.demand.resident.share
    assert_same_days(Case.of(scenario).simulate(), finished)


def test_a_moved_run_goes_on_without_its_input_files(town, finished, tmp_path):
    longer = Case.of(town).simulate()
    longer.step()
    shutil.copytree(finished.folder, tmp_path / "moved")
    away = town.parent.rename(tmp_path / "away")
    try:
        model = load_run(tmp_path / "moved").model()
        model.step()
    finally:
        away.rename(town.parent)
    pd.testing.assert_frame_equal(model.last_day.trips, longer.last_day.trips, check_exact=True)


def test_reading_a_run_runs_no_rule_file(finished, tmp_path):
    shutil.copytree(finished.folder, tmp_path / "run")
    (tmp_path / "run/loud.py").write_text("raise SystemError('ran')")
    load_scenario(finished.folder, {"strategies.mine.file": tmp_path / "run/loud.py"}).save(
        tmp_path / "run/scenario.toml"
    )
    opened = load_run(tmp_path / "run")
    assert len(opened.trips) and len(opened.city.places) and opened.scenario.seed == 5
    with pytest.raises(InputError, match="ran"):
        opened.model().step()


@pytest.mark.usefixtures("unassessed")
def test_a_full_disk_loses_nothing_and_the_run_resumes(
    town, finished, tmp_path, monkeypatch, capsys
):
    def no_room(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    out = shutil.copytree(finished.folder, tmp_path / "out")
    before = {file: file.read_bytes() for file in out.rglob("*") if file.is_file()}
    command = ["run", str(town), "--out", str(out), "--overwrite"]
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "SAVE_EVERY_S", 0)
        patch.setattr(study, "_write_state", no_room)
        with pytest.raises(SystemExit, match="1"):
            main(command)
    assert "no room on the disk" in capsys.readouterr().err
    assert {file: file.read_bytes() for file in before} == before

    with pytest.raises(SystemExit, match="0"):
        main(command)
    printed = capsys.readouterr()
    assert "Going on from day" in printed.err
    assert f"Report: {out / 'report.html'}" in printed.out
    assert not (out / "unfinished").exists()
    for name in (*DAY_TABLES, "days"):
        pd.testing.assert_frame_equal(
            getattr(load_run(out), name), getattr(finished, name), check_exact=True
        )


def test_a_city_made_in_python_is_kept_even_if_nobody_parks(tmp_path):
    scenario = load_scenario(changes={"demand.drivers": 1, "learning.days": 1})
    result = run(scenario, tmp_path / "run", city=grid_city(2, spaces_per_face=0), quiet=True)
    assert result.summary["peak_curb_occupancy"] is None
    assert result.scenario.city.map == tmp_path / "run/state/city"
    assert_same_days(Case.of(result.folder).simulate(), result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gone.toml"], "gone.toml: there is no such file"),
        (["--days", "0"], "learning.days = 0 should be"),
        (["--set", "learning.day=3"], "Did you mean learning.days?"),
        (["--inventory", "gone.csv"], "gone.csv: there is no such file (city.inventory)"),
    ],
)
def test_bad_input_gets_one_message_and_no_folder(
    tmp_path, monkeypatch, capsys, arguments, message
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main(["run", *arguments])
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_files_of_format_1_still_load_and_run():
    old = load_run(FIXTURES / "run")
    assert old.summary["format"] == 1
    assert len(old.days) == 3
    assert set(old.trips["facility"].dropna()) <= set(old.facilities["facility"])
    model = old.model()
    model.step()
    assert model.day == 4

    overlay = load_scenario(FIXTURES / "overlay.toml")
    assert (overlay.seed, overlay.enforcement.fine) == (7, 120)
    assert Case.of(overlay).simulate().days()["share_hasty"].sum() > 0


def test_a_scenario_of_format_1_still_gives_the_trips_that_it_gave():
    old = load_run(FIXTURES / "run")
    again = old.case().simulate().last_day.trips
    columns = ["driver", "strategy", "outcome", "facility", "end_s", "walk_m", "fee", "utility"]
    pd.testing.assert_frame_equal(again[columns], old.trips[columns], check_dtype=False)


def test_files_of_format_2_still_load_and_run():
    folder = FIXTURES.with_name("format-2")
    old = load_run(folder / "run")
    assert (old.summary["format"], old.days["measured"].tolist()) == (2, [False, False, True])
    model = old.model()
    assert (model.model_state.learned.experience.chance < 1).any()
    model.step()
    assert model.day == 4

    model = Case.of(folder / "overlay.toml").simulate()
    assert model.days()["measured"].sum() == 2
    assert model.city.stay_fees("garage:1", 0, [1200, 5400, 36_000]).tolist() == [0, 5, 12]
