"""Adding seeds until a comparison is as precise as was asked."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from curbwise.network import InputError, grid_city
from curbwise.runs import compare, load_scenario
from curbwise.runs.cli import main
from curbwise.runs.paired.comparison import Arm
from curbwise.runs.paired.precision import MOST_SEEDS, Precision, to_precision

GRID = grid_city(3, spaces_per_face=3, garages=1, garage_capacity=20, curb_fee_per_h=2.0)
QUANTILES = stats.t.ppf(0.975, np.arange(MOST_SEEDS + 1) - 1)


@dataclass
class Drawn:
    """Stands for a comparison whose differences are known numbers."""

    base: Arm
    policy: Arm

    def row(self, measure):
        values = np.array([*self.base.outcomes.values()])
        reach = QUANTILES[len(values)] * values.std(ddof=1) / np.sqrt(len(values))
        mean = values.mean()
        return {"difference": mean, "low": mean - reach, "high": mean + reach}


def searched(values, limit, seeds=4):
    def run(skipped, count):
        arm = Arm(None, dict(enumerate(values[skipped : skipped + count], skipped)))
        return Drawn(arm, arm)

    return to_precision(run, seeds, [Precision.of("search_s", limit)])


def test_the_truth_is_within_the_limit_19_times_in_20():
    """The limit is what 18 seeds give on average, for a standard deviation of 1."""
    rng = np.random.default_rng(0)
    found = [searched(rng.normal(5, 1, MOST_SEEDS), 0.5) for _ in range(4000)]
    rows = pd.DataFrame([one.row("") for one in found])
    seeds = np.array([len(one.base.outcomes) for one in found])
    assert ((rows["high"] - rows["low"])[seeds < MOST_SEEDS] <= 1).all()
    assert ((rows["difference"] - 5).abs() <= 0.5).mean() >= 0.95
    # The manual's figure for the interval itself, which stopping makes slightly too narrow.
    assert rows.eval("low < 5 < high").mean() == pytest.approx(0.93, abs=0.01)


def test_a_share_of_no_effect_is_never_reached_and_says_so():
    found = searched(np.resize([1.0, -1.0], MOST_SEEDS), "10%", seeds=1)
    assert len(found.base.outcomes) == MOST_SEEDS
    assert "after 32 seeds, and not the ±0" in Precision.of("search_s", "10%").shortfall(found)


@pytest.mark.parametrize(
    ("measure", "limit", "said"),
    [
        ("serch_s", 1, "Did you mean search_s?"),
        *(("revenue", bad, "a number above zero") for bad in (0, "-5%", "nan", "inf", "0,5", "%")),
    ],
)
def test_a_faulty_precision_is_refused(measure, limit, said):
    with pytest.raises(InputError, match=said):
        Precision.of(measure, limit)


def test_added_seeds_are_those_that_more_seeds_would_have_been(tmp_path, capsys):
    GRID.save(tmp_path / "grid")
    (tmp_path / "dear.toml").write_text("[[policy]]\nfee_per_h = 4\n")
    base = load_scenario(tmp_path / "grid", {"demand.drivers": 200, "learning.days": 1})
    options = {"workers": 1, "quiet": True}
    six = compare(base, tmp_path / "dear.toml", tmp_path / "six", seeds=6, **options)
    revenue = six.seeds.query("measure == 'revenue' and group == 'all'")["difference"].to_numpy()
    # Four seeds just miss this limit, with the margin for their uncertain spread.
    limit = 1.7 * QUANTILES[4] * revenue[:4].std(ddof=1) / 2

    flags = ["--precision", f"Revenue={limit}", "--precision", "bus_h=1", "--workers", "1"]
    flags += ["--drivers", "200", "--days", "1", "--out", str(tmp_path / "found")]
    with pytest.raises(SystemExit, match="0"):
        main(["compare", str(tmp_path / "grid"), str(tmp_path / "dear.toml"), *flags])
    tables = [(tmp_path / name / "differences.csv").read_text() for name in ("six", "found")]
    assert tables[0] == tables[1]
    summary = json.loads((tmp_path / "found/summary.json").read_text())
    assert summary["seeds"] == list(range(6))
    assert "bus_h, which this comparison does not have" in summary["warnings"][-1]
