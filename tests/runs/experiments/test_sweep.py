import shutil
import subprocess
import threading

import pandas as pd
import pytest
from processes import CURBWISE, dask_cluster, started, wait_until

from curbwise.network import InputError
from curbwise.runs import Scenario, sweep
from curbwise.runs.commands._values import read_variations
from curbwise.runs.experiments.sweep import study as module
from curbwise.runs.experiments.sweep.design import design

GRID = {"enforcement.fine": [0, 500], "learning.days": [3, 6]}
FLAGS = ["--vary", "enforcement.fine=0,500", "--vary", "learning.days=3,6", "--seeds", "3"]


@pytest.fixture(scope="module")
def expected(town):
    return sweep(town, town.parent / "sweep", vary=GRID, seeds=3, workers=1, quiet=True)


def test_a_row_is_the_run_with_those_keys(town, finished, tmp_path):
    grid = {"learning.adopt": [{"mine": 0.05}], "learning.sets.pickup": [["nobody_wrote_this"]]}
    grid["learning.sets.pickup"].append(finished.scenario.learning.sets.pickup)
    table = sweep(town, tmp_path, vary=grid, workers=1, quiet=True)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "results.parquet"), table)
    failed, done = table.to_dict("records")
    assert "nobody_wrote_this" in failed["error"]
    assert "1 run failed" in (tmp_path / "report.html").read_text("utf-8")
    assert done["error"] == ""
    for figure in ("seed", "mean_search_s", "peak_curb_occupancy", "link_traversals"):
        assert done[figure] == finished.summary[figure]


def test_every_point_has_the_same_seeds_which_differ_from_each_other(expected):
    assert expected["seed"].tolist() == [5, 6, 7] * 4
    assert expected.groupby(list(GRID))["link_traversals"].nunique().tolist() == [3] * 4


@pytest.mark.slow
def test_a_killed_sweep_resumes_without_redoing_or_losing_a_run(
    town, expected, tmp_path, monkeypatch
):
    out = tmp_path / "out"
    command = [*CURBWISE, "sweep", town, *FLAGS, "--workers", "2", "--out", out, "--quiet"]
    with started(command, stderr=subprocess.DEVNULL):
        wait_until(lambda: len(list(out.glob("unfinished/checkpoint/*.json"))) >= 2)
    assert not (out / "summary.json").exists()
    done = {int(file.stem) for file in out.glob("unfinished/checkpoint/*.json")}

    redone, run_one = [], module._run_one
    monkeypatch.setattr(module, "_run_one", lambda cases, n: redone.append(n) or run_one(cases, n))
    table = sweep(town, out, vary=GRID, seeds=3, workers=1, quiet=True)
    assert redone == sorted(set(range(12)) - done)
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


@pytest.mark.slow
def test_a_dask_cluster_with_none_of_the_files_survives_losing_a_worker(
    town, expected, tmp_path, monkeypatch
):
    inputs, out = tmp_path / "inputs", tmp_path / "out"
    shutil.copytree(town.parent, inputs, ignore=shutil.ignore_patterns("run", "sweep"))
    run_all = module._run_all
    monkeypatch.setattr(module, "_run_all", lambda *given: shutil.rmtree(inputs) or run_all(*given))
    saved_at_kill = []

    def kill_midway(worker):
        saved = wait_until(lambda: list(out.glob("unfinished/checkpoint/*.json")))
        worker.kill()
        saved_at_kill.extend(saved)

    with dask_cluster(tmp_path / "cluster") as (address, workers):
        threading.Thread(target=kill_midway, args=workers[:1], daemon=True).start()
        table = sweep(inputs / town.name, out, vary=GRID, seeds=3, scheduler=address, quiet=True)
    assert 0 < len(saved_at_kill) < 12
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def test_a_latin_hypercube_has_one_point_in_each_slice_of_each_range():
    texts = ["enforcement.fine=0..80", "learning.explore_every=3..10", "plans.innovation=0, 0.1"]
    runs = pd.DataFrame(design(Scenario(), *read_variations(texts), samples=8, seeds=2))
    assert len(runs) == 8 * 2 * 2
    points = runs.query("seed == 1 and `plans.innovation` == 0")
    assert sorted(points["enforcement.fine"] // 10) == list(range(8))
    assert sorted(points["learning.explore_every"]) == list(range(3, 11))


@pytest.mark.parametrize(
    ("texts", "samples", "message"),
    [
        (["enforcement.fines=1,2"], None, "Did you mean enforcement.fine"),
        (["enforcement.fine=1,-2"], None, "enforcement.fine = -2 should be"),
        (["enforcement.fine=1..2"], None, "add --samples"),
        (["enforcement.fine=2..1"], 3, "must rise"),
        (["enforcement.fine=1", "enforcement.fine=2"], None, "twice"),
        (["enforcement.fine=1..2"], 10**9, "the most is 100,000"),
    ],
)
def test_a_faulty_design_is_refused_before_any_run(texts, samples, message):
    with pytest.raises(InputError, match=message):
        design(Scenario(), *read_variations(texts), samples, 1)
