"""The three selection modes, on made-up scores."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.network.core.random import branch, key_of, stream
from curbwise.strategies.selection import Scoreboard, select
from curbwise.strategies.settings import LearningSettings

NAMES = ["a", "b", "c"]
ROWS = np.arange(4000)
KEYS = branch(key_of(0), ROWS.astype(np.uint64))


def choose(board, day=1, exploring=False, **learning):
    day_keys, exploring = stream(KEYS, day), np.broadcast_to(exploring, len(ROWS))
    options = {"names": NAMES, "keys": KEYS, "day_keys": day_keys, "exploring": exploring}
    return select(board, ROWS, LearningSettings(**learning), **options)


def blank():
    return Scoreboard.blank(np.tile(np.arange(3, dtype=np.int16), (len(ROWS), 1)))


def shares(columns):
    return np.bincount(columns, minlength=3) / len(columns)


def test_fixed_follows_the_shares_and_never_changes():
    options = {"selection": "fixed", "shares": {"a": 3, "c": 0}}
    first = choose(blank(), 1, **options)
    assert shares(first) == pytest.approx([0.75, 0.25, 0], abs=0.02)
    assert (choose(blank(), 2, **options) == first).all()


def test_probabilistic_is_a_logit_on_the_scores():
    board, scores = blank(), np.array([-1.0, -1.2, -1.5])
    board.scores[:] = scores
    odds = np.exp(scores / 0.2)
    chosen = choose(board, selection="probabilistic")
    assert shares(chosen) == pytest.approx(odds / odds.sum(), abs=0.02)


def test_round_robin_starts_at_random_and_tries_the_longest_unused():
    board, ran = blank(), []
    for day in range(1, 7):
        ran.append(choose(board, day, exploring=True))
        board.record(ROWS, ran[-1], np.zeros(len(ROWS)), day, 0.3)
    assert shares(ran[0]) == pytest.approx([1 / 3] * 3, abs=0.03)
    assert (np.sort(ran[:3], axis=0).T == [0, 1, 2]).all()
    assert (np.array(ran[:3]) == ran[3:]).all()


def test_averaging_finds_the_true_best_more_often_than_the_last_score():
    def on_true_best(weight):
        board, rng = blank(), np.random.default_rng(0)
        for day in range(1, 200):
            ran = choose(board, day, exploring=(ROWS + day) % 10 == 0)
            board.record(ROWS, ran, rng.normal(-1.0 * ran), day, weight)
        return (board.best(ROWS) == 0).mean()

    assert on_true_best(0.3) > on_true_best(1.0) + 0.15


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.floats(-50, 5), min_size=1, max_size=12), st.floats(0.05, 1))
def test_a_score_stays_among_those_earned_and_survives_a_change_of_set(earned, weight):
    board, row = Scoreboard.blank(np.array([[0, 1]], np.int16)), np.array([0])
    for day, score in enumerate(earned, 1):
        board.record(row, np.array([1]), np.array([score]), day, weight)
    assert min(earned) - 1e-4 <= board.scores[0, 1] <= max(earned) + 1e-4
    changed = board.with_options(np.array([[1, 2, -1]], np.int16))
    assert changed.scores[0].tolist() == [board.scores[0, 1], -np.inf, -np.inf]
