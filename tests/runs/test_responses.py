"""The quick rows of `benchmarks/responses.py`, on a smaller grid and in shorter runs."""

import sys
from pathlib import Path

import pytest

from curbwise.network import grid_city
from curbwise.runs import Case, Executor, load_scenario

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from responding.rows import ROWS, _by
from responding.trials import Trials

QUICK = (1, 2, 3, 5, 6, 10, 12, 14)
SHORT = {"learning.days": 12, "learning.measured_days": 3, "plans.start_day": 3}


@pytest.fixture(scope="module")
def trials():
    city = grid_city(4, garages=2, garage_capacity=60, curb_fee_per_h=2, garage_fee_per_h=3)
    case = Case.of(
        load_scenario(changes=SHORT | {"plans.innovation": 0.3, "learning.regret_every": 0}), city
    )
    with Executor(1) as executor:
        policies = {name for row in (*QUICK, 4) for name in ROWS[row].policies}
        yield Trials(case, executor, 1, policies)


@pytest.mark.slow
def test_the_city_responds_as_it_must(trials):
    results = {row: ROWS[row].check(trials) for row in QUICK}
    assert {row: figures for row, (holds, figures) in results.items() if not holds} == {}


@pytest.mark.parametrize("policy", ["fees up", "limit"])
def test_visits_at_the_curb_shorten(trials, policy):
    """Half of row 4. On so small a grid, turnover falls for most seeds: spaces are left empty."""
    assert _by(trials.effect(policy), "visit_min") < -5
