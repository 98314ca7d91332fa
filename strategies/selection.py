"""Which strategy runs today (Waraich, Dobler and Axhausen, 2012).

A choice is one driver's one activity at one place. It has a row here, with a column for each
strategy in its set.
"""

from dataclasses import dataclass

import numpy as np

from ..network.core.random import draws, pick_by_row
from .settings import LearningSettings

UNUSED = -1


@dataclass
class Scoreboard:
    """What every driver has learned about its strategies."""

    options: np.ndarray
    """The strategies' numbers, padded with `UNUSED`."""
    scores: np.ndarray
    """Minus infinity until the strategy has run."""
    runs: np.ndarray
    last_day: np.ndarray

    @classmethod
    def blank(cls, options: np.ndarray) -> "Scoreboard":
        shape = options.shape
        unscored = np.full(shape, -np.inf, np.float32)
        return cls(options, unscored, np.zeros(shape, np.int32), np.zeros(shape, np.int32))

    def with_options(self, options: np.ndarray) -> "Scoreboard":
        """The board for other sets. A strategy that stays in a set keeps its score."""
        board = Scoreboard.blank(options)
        for old in range(self.options.shape[1]):
            rows, new = np.nonzero((options == self.options[:, [old]]) & (options != UNUSED))
            for name in ("scores", "runs", "last_day"):
                getattr(board, name)[rows, new] = getattr(self, name)[rows, old]
        return board

    def sizes(self, rows: np.ndarray) -> np.ndarray:
        return (self.options[rows] != UNUSED).sum(axis=1)

    def best(self, rows: np.ndarray) -> np.ndarray:
        """The column of each row's best-scored strategy, or `UNUSED` if none has run."""
        scores = self.scores[rows]
        column = scores.argmax(axis=1)
        return np.where(np.isfinite(scores[np.arange(len(rows)), column]), column, UNUSED)

    def latest(self, rows: np.ndarray) -> np.ndarray:
        """The column of the strategy that ran last, or `UNUSED`."""
        days = self.last_day[rows]
        column = days.argmax(axis=1)
        return np.where(days[np.arange(len(rows)), column] > 0, column, UNUSED)

    def record(
        self, rows: np.ndarray, columns: np.ndarray, scores: np.ndarray, day: int, weight: float
    ) -> None:
        """Average in the day's scores: evenly at first, and then with `weight` on the newest."""
        at = rows, columns
        self.runs[at] += 1
        before = np.where(self.runs[at] > 1, self.scores[at], 0.0)
        self.scores[at] = before + np.maximum(weight, 1 / self.runs[at]) * (scores - before)
        self.last_day[at] = day


def select(
    board: Scoreboard,
    rows: np.ndarray,
    settings: LearningSettings,
    *,
    names: list[str],
    keys: np.ndarray,
    day_keys: np.ndarray,
    exploring: np.ndarray,
) -> np.ndarray:
    """The column of the strategy that each row runs today.

    Args:
        board: The scores so far.
        rows: The choices that are made today.
        settings: The selection mode and its parameters.
        names: The strategies, by number.
        keys: Each row's random stream, the same every day.
        day_keys: Each row's random stream for today.
        exploring: For round robin, the rows whose k-th day it is.
    """
    if settings.selection == "round_robin":
        return _round_robin(board, rows, keys, exploring)
    options = board.options[rows]
    weights = np.array([settings.shares.get(name, 1.0) for name in names] + [0.0])[options]
    weights = np.where(weights.any(axis=1, keepdims=True), weights, options != UNUSED)
    if settings.selection == "fixed":
        return pick_by_row(weights, draws(keys, "fixed strategy"))
    scores = np.where(weights > 0, board.scores[rows], -np.inf)
    # A strategy that has not run yet is taken to be as good as the best.
    scored = np.isfinite(scores)
    best = np.nan_to_num(scores.max(axis=1, keepdims=True), neginf=0.0)
    weights = weights * np.exp(np.where(scored, scores - best, 0.0) / settings.logit_scale)
    return pick_by_row(weights, draws(day_keys, "strategy"))


def _round_robin(
    board: Scoreboard, rows: np.ndarray, keys: np.ndarray, exploring: np.ndarray
) -> np.ndarray:
    columns = board.best(rows)
    trying = exploring | (columns == UNUSED)
    options, width = board.options[rows[trying]], board.options.shape[1]
    # Those that never ran tie at day 0, and come in an order of the driver's own.
    order = np.column_stack([draws(keys[trying], "order", column) for column in range(width)])
    waited = np.where(options == UNUSED, np.inf, board.last_day[rows[trying]] + order)
    columns[trying] = waited.argmin(axis=1)
    return columns
