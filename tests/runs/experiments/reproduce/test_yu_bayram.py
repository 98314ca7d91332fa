"""The Detroit study: its grid, the findings that hold on all of it, and its output."""

import json
from functools import partial

import pandas as pd
import pytest
from browser import opened

from curbwise.runs.cli import main
from curbwise.runs.experiments.reproduce.yu_bayram import comparison, instances


def grid(inputs):
    return [instance for instance in instances.everything() if instance.inputs == inputs]


def solved(inputs, policies):
    return pd.DataFrame([row for each in grid(inputs) for row in instances.solve(each, policies)])


def test_the_enumerated_instances_meet_every_level_of_the_grid():
    whole = pd.DataFrame(grid("assumed")).drop(columns=["inputs", "instance"])
    sample = whole[["enumeration" in instance.policies() for instance in grid("assumed")]]
    assert len(whole.drop_duplicates()) == 486
    assert whole.nunique().tolist() == sample.nunique().tolist() == [3, 3, 6, 3, 3]


@pytest.mark.slow
def test_a_static_plan_beats_the_fixed_split_on_the_whole_grid():
    table = comparison.measures(solved("assumed", ["fixed", "static heuristic"]), "assumed")
    fixed, static = table[comparison.MEAN_DELAYS].to_numpy()
    # From an independent implementation of the same equations.
    assert fixed == pytest.approx([37.25, 75.17, 4.94, 45.82], abs=0.02)
    assert static == pytest.approx([27.19, 54.73, 15.05, 20.11], rel=0.02)
    assert table.gridlocked_instances["fixed"] == 226
    assert table.instances_above_fixed["static heuristic"] == 486
    assert table.summed_delay_change_pct["static heuristic"] == pytest.approx(-28, abs=2)


def test_the_fitted_inputs_meet_the_figures_that_they_were_fitted_to():
    results = comparison.results(solved("fitted", ["fixed"]))
    fitted = results[results.standing == "fitted"]
    assert len(fitted) == 5
    assert fitted.computed.tolist() == pytest.approx(fitted.published.tolist(), abs=0.1)


def test_the_command_writes_its_tables_and_report(tmp_path, monkeypatch, capsys):
    few = [each for each in instances.everything() if each.instance == 19]
    monkeypatch.setattr(instances, "everything", lambda: few)
    # Enumerating a quarter of the curb takes a sixteenth of the time.
    monkeypatch.setattr(instances, "detroit", partial(instances.detroit, spaces=65))
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", "yu-bayram", "--out", str(tmp_path), "--workers", "1"])
    assert stop.value.code == 0
    assert "split in 1 of 1" in capsys.readouterr().out

    results = pd.read_csv(tmp_path / "results.csv").set_index(["case", "measure"])
    runs = pd.read_csv(tmp_path / "instances.csv").query("inputs == 'assumed'")
    profit = runs.groupby("policy").profit.mean()
    gain = results.loc["dynamic solver, assumed"].loc["profit_over_static_pct"]
    assert (gain.published, gain.standing) == (20, "predicted")
    assert gain.computed == pytest.approx(
        100 * (profit["dynamic solver"] - profit["static solver"]) / abs(profit["static solver"])
    )
    claims = json.loads((tmp_path / "summary.json").read_text("utf-8"))["claims"]
    assert claims[1]["assumed"] is True
    with opened(tmp_path / "report.html") as page:
        assert page.locator("figure .scroll img").count() == 2
        assert "177.24" in page.inner_text("body")
