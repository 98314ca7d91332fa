"""The reproduction's table and report. The optimiser, tested elsewhere, takes one step here."""

import pandas as pd
import pytest

from curbwise.aggregate.family import pricing
from curbwise.network import InputError
from curbwise.runs import reproduce


@pytest.mark.slow
def test_each_result_is_marked_and_each_study_has_its_figure(tmp_path, monkeypatch):
    monkeypatch.setattr(pricing, "_ROUNDS", ((1, 1),))
    reproduce("zheng-geroliminis", tmp_path, quiet=True)
    results = pd.read_csv(tmp_path / "results.csv").set_index(["case", "measure"])
    assert results.notna().all(axis=None)
    base = results.loc["base", "person-hours"]
    assert base.tolist() == [45_337, pytest.approx(44_945, abs=1), "fitted"]
    assert set(results.loc[["P1-A", "P1-B"], "standing"]) == {"predicted"}
    assert len(list((tmp_path / "figures").glob("*.png"))) == 7


@pytest.mark.parametrize(
    ("name", "message"),
    [("zheng", "Choose from: waraich"), ("Zheng_Geroliminis", "--days does not")],
)
def test_an_unknown_study_or_a_flag_that_it_would_ignore_is_refused(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        reproduce(name, tmp_path / "out", days=3)
    assert not (tmp_path / "out").exists()
