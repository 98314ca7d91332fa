"""The judging of the four claims, and the district that the first one needs."""

import pandas as pd
import pytest

from curbwise.runs.experiments.reproduce.waraich import arms
from curbwise.runs.experiments.reproduce.waraich.claims import judge

AS_CLAIMED = {
    ("overfull, chained", "late_search_s"): 610,
    ("overfull, learners", "late_search_exploiting_s"): 20,
    ("new garage, learners", "search_s"): 50,
    ("k = 10", "utility"): 101,
    ("identical", "walk_m"): 120,
}


@pytest.fixture(scope="module")
def chained():
    return arms.run_arm(1, ("overfull, chained", 0))


def verdicts(columns, figures):
    rows = [{"arm": arm, "seed": seed} for arm in arms.ARMS for seed in range(3)]
    runs = pd.DataFrame(rows).assign(**dict.fromkeys(columns.keys() - {"arm", "seed"}, 100.0))
    for (arm, column), value in figures.items():
        runs.loc[runs["arm"] == arm, column] = value + 0.01 * runs["seed"]
    return [claim.confirmed for claim in judge(runs)]


def test_late_residents_meet_a_full_curb_and_all_park(chained):
    assert chained["late_curb_occupancy"] > 0.98
    assert chained["gave_up_share"] == 0


@pytest.mark.parametrize(
    ("miss", "claim"),
    [
        ({("overfull, learners", "late_search_exploiting_s"): 300}, 1),
        ({("overfull, learners", "late_garage_share"): 99.5}, 1),
        ({("new garage, chained", "search_s"): 70}, 2),
        ({("k = 100", "utility"): 102}, 3),
        ({("identical", "walk_m"): 101}, 4),
    ],
)
def test_each_claim_can_fail_by_itself(chained, miss, claim):
    assert verdicts(chained, AS_CLAIMED | miss) == [number != claim for number in (1, 2, 3, 4)]
