"""`curbwise validate --policy`, on a little grid."""

import json

import pandas as pd
import pytest
from browser import MARKUP, opened

from curbwise.network import InputError, grid_city
from curbwise.runs import load_scenario, run, validate_policy
from curbwise.runs.cli import main
from curbwise.runs.experiments.validate_policy import study
from curbwise.runs.experiments.validate_policy.effects import is_hit
from curbwise.runs.experiments.validate_policy.predicting import left_out

SMALL = {"demand.drivers": 900, "learning.days": 8, "learning.explore_every": 2}
SMALL |= {"plans.start_day": 2, "plans.innovation": 0.5}


@pytest.fixture
def base(tmp_path, unassessed):
    city = grid_city(3, spaces_per_face=2, garages=1, garage_capacity=80, garage_fee_per_h=3.0)
    return run(load_scenario(None, SMALL), tmp_path / "run", city=city, quiet=True)


@pytest.mark.usefixtures("hasty_fits")
@pytest.mark.slow
def test_policies_are_predicted_and_then_run_on_other_drivers(base, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "LEARNING_DAYS", 10)
    monkeypatch.setattr(study, "ADAPTING_DAYS", 10)
    name = "=" + MARKUP.replace("/", "")
    dear, fewer = tmp_path / "dear.toml", tmp_path / f"{name}.toml"
    dear.write_text("[[policy]]\nwhere.kind = 'curb'\nfee_per_h = 4.0\n")
    fewer.write_text("[[policy]]\nwhere.kind = 'curb'\ncapacity_factor = 0.5\n")
    out, flags = tmp_path / "out", ["--seeds", "2", "--workers", "1", "--quiet"]
    policies = ["--policy", str(dear), "--policy", str(fewer)]
    with pytest.raises(SystemExit) as stop:
        main(["validate", str(base.folder), *policies, "--out", str(out), *flags])
    assert stop.value.code == 0

    effects = pd.read_csv(out / "effects.csv")
    assert not effects["policy"].str.startswith("=").any()
    rows = effects.query("policy == 'dear'").set_index(["model", "measure"])
    both = rows.loc["fitted", ["predicted", "agents"]]
    assert (both.loc[["search_h", "curb_occupancy"]] < 0).all(axis=None)
    assert both.loc["revenue", "predicted"] == pytest.approx(
        both.loc["revenue", "agents"], rel=0.35
    )
    # Neither the published form nor the baseline can see a price.
    assert not rows.loc[["published", "naive"], "predicted"].any()
    summary = json.loads((out / "summary.json").read_bytes())
    assert (summary["seed"], summary["seeds"]) == (0, [1, 2])
    with opened(out / "report.html") as page:
        assert summary["findings"][0] in page.inner_text("body")
        assert name in page.inner_text("body")


def test_a_policy_that_cannot_be_predicted_is_refused_before_any_work(finished, tmp_path):
    file, out = tmp_path / "policy.toml", tmp_path / "out"
    for text, message in {
        "seed = 5": "changes nothing",
        "demand.drivers = 5": "needs the same people",
        "[[policy]]\nwhere.streets = 'Nowhere'\nfee_per_h = 1": "policy.toml: .*Nowhere",
    }.items():
        file.write_text(text)
        with pytest.raises(InputError, match=message):
            validate_policy(finished, file, out)
    with pytest.raises(InputError, match=r"Ready scenarios: .*new-garage"):
        validate_policy(finished, ["no-such-policy"], out)
    assert not out.exists()


def test_a_hit_is_within_35_percent_or_inside_the_interval():
    table = pd.DataFrame({"predicted": [13.4, 13.6, 6.6, -10, 30], "agents": 10.0, "low": 9.0})
    assert is_hit(table.assign(high=[11, 11, 11, 11, 31])).tolist() == [1, 0, 1, 0, 1]


def test_what_the_model_does_not_see_is_named():
    base = load_scenario()
    assert left_out(base, load_scenario("guidance")) == ["guidance_share"]
    assert left_out(base, base.changed({"pricing.scheme": "blocks"})) == ["pricing.scheme"]
    assert left_out(base, base.changed({"pricing.scheme": "feedback"})) == []
    assert left_out(base, load_scenario("stricter-enforcement")) == []
