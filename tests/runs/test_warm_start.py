"""Comparisons and tournaments that go on from what the drivers of a run folder have learned."""

import json
import shutil

import pytest

from curbwise.network import InputError, grid_city
from curbwise.runs import compare, load_run, load_scenario, run, tournament
from curbwise.runs.cli import main
from curbwise.runs.coupling.assess import Assessment
from curbwise.runs.coupling.traced import TracedMfd
from curbwise.runs.paired.going_on import obstacle
from curbwise.runs.warm_start import WarmStart
from curbwise.strategies import rules

GRID = grid_city(3, spaces_per_face=3, garages=1, garage_capacity=60, curb_fee_per_h=2.0)
DAYS = 32
SMALL = {"demand.drivers": 400, "learning.days": DAYS, "plans.start_day": 4}
SMALL |= {"learning.explore_every": 5, "learning.regret_every": 0}
HERE = {"workers": 1, "quiet": True}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    nothing = Assessment(TracedMfd(None), None, None, None, "Left out, to save time.", [])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("curbwise.runs.experiments.run.study.assess", lambda *_, **__: nothing)
        out = tmp_path_factory.mktemp("warm") / "run"
        finished = run(load_scenario(None, SMALL), out, city=GRID, quiet=True)
    assert finished.summary["convergence"]["converged"]
    return finished.folder


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr("curbwise.runs.paired.going_on.ADAPTING_DAYS", 3)


def test_both_arms_go_on_from_the_run_with_its_people(folder, tmp_path, brief):
    scenario = load_scenario(folder)
    dearer = scenario.changed({"policy": [{"fee_factor": 2, "from_day": DAYS + 1}]})
    found = compare(folder, dearer, tmp_path / "out", seeds=2, last_days=1, **HERE)
    learned = load_run(folder).days.set_index("day")["revenue"]
    base, policy = (
        [x.days["revenue"] for x in arm.outcomes.values()] for arm in (found.base, found.policy)
    )
    for revenue in (*base, *policy):
        assert revenue.index[-1] == DAYS + 3
        assert revenue.loc[:DAYS].equals(learned)
    assert base[0].iloc[-1] != base[1].iloc[-1]
    assert all(
        after[DAYS + 1] > 1.2 * before[DAYS + 1] for before, after in zip(base, policy, strict=True)
    )
    assert f"went on from day {DAYS} of a finished run" in (tmp_path / "out/report.html").read_text(
        "utf-8"
    )


def test_a_policy_that_changes_nothing_gives_exactly_zero(folder, tmp_path, brief, capsys):
    fine = load_scenario(folder).enforcement.fine
    (tmp_path / "same.toml").write_text(f"[[policy]]\nfine = {fine}\n")
    flags = ["--seeds", "2", "--workers", "1", "--out", str(tmp_path / "out")]
    with pytest.raises(SystemExit, match="0"):
        main(["compare", str(folder), str(tmp_path / "same.toml"), *flags])
    said = capsys.readouterr()
    assert "Going on from" in said.err
    assert "Every difference is exactly zero" in said.out
    assert json.loads((tmp_path / "out/summary.json").read_text())["learned_days"] == DAYS


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"policy": [{"guidance_share": 0.5}, {"fine": 200}]}, ""),
        ({"policy": [{"fee_factor": 2, "from_day": DAYS + 1}]}, ""),
        ({"policy": [{"fee_factor": 2}]}, f"give it from_day = {DAYS + 1}"),
        ({"policy": [{"permit_share": 0.1}]}, "their habits depend"),
        ({"policy": [{"fine": 200, "from_day": 9}]}, "a from_day other than 1 or 33"),
        ({"search.max_search_s": 600}, "does more than add"),
        ({"uncertainty.draws": 8}, "assumptions are varied"),
    ],
)
def test_only_policies_that_give_the_same_answer_go_on(folder, changes, said):
    before = load_scenario(folder)
    found = obstacle(before, before.changed(changes))
    assert said in found
    assert bool(found) == bool(said)


def test_a_scenario_file_or_an_unsettled_run_is_no_start(folder, tmp_path, capsys):
    assert WarmStart.of(folder / "scenario.toml", quiet=False) is None
    assert capsys.readouterr().err == ""
    copy = shutil.copytree(folder, tmp_path / "run")
    summary = json.loads((copy / "summary.json").read_text("utf-8"))
    summary["convergence"]["converged"] = False
    (copy / "summary.json").write_text(json.dumps(summary))
    assert WarmStart.of(copy, quiet=False) is None
    assert "its learning had not settled" in capsys.readouterr().err
    later = load_scenario(copy, {"policy": [{"fine": 9, "from_day": DAYS + 1}]})
    with pytest.raises(InputError, match="raise --days"):
        compare(copy, later, tmp_path / "out", **HERE)


def test_flags_that_change_the_run_make_drivers_learn_anew(folder, tmp_path, capsys):
    flags = ["--days", "1", "--seeds", "1", "--out", str(tmp_path / "out")]
    with pytest.raises(SystemExit, match="0"):
        main(["compare", str(folder), "guidance", *flags])
    assert json.loads((tmp_path / "out/summary.json").read_text())["learned_days"] == 0


def test_a_tournament_goes_on_from_the_run_and_a_copy_still_ties(folder, tmp_path):
    def twin(view):
        return rules.street(view)

    brief = {"against": ["street", "garage"], "ways": ["all"], "trial_days": 1, "seeds": 2}
    brief |= {"days": 0}
    table = tournament(twin, folder, tmp_path / "out", **brief, **HERE).set_index("strategy")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["warm_up_days"], summary["from_a_run"]) == (DAYS, True)
    assert table.loc["twin", "gain"] == table.loc["street", "gain"] != table.loc["garage", "gain"]
    assert table.loc["twin", "gain_low"] < table.loc["twin", "gain_high"]


def test_a_tournament_goes_on_only_when_asked_and_only_from_a_run(folder, tmp_path, capsys):
    flags = ["--against", "street", "--ways", "all", "--trial-days", "1", "--seeds", "1"]
    for days, said in (([], "give --days 0"), (["--days", "0"], "Going on from")):
        with pytest.raises(SystemExit, match="0"):
            main(["tournament", str(folder), *flags, *days, "--out", str(tmp_path / said)])
        assert said in capsys.readouterr().err
    with pytest.raises(InputError, match="must each be 1 or more"):
        tournament([], folder / "scenario.toml", tmp_path / "out", days=0, **HERE)
