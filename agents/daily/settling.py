"""Whether learning has settled. Drift is tested on days when drivers could still change."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...strategies.selection import UNUSED
from ..settings import ModelSettings
from .replanning import last_new_plans
from .state import Learned

LEAST_WINDOW_DAYS = 7
_NOISE_LIMIT = 3.0
"""In standard errors. Three figures are tested at once, and a run's days are not independent."""


class Watched(NamedTuple):
    """A column of the days' table, and the largest relative change that counts as none."""

    column: str
    label: str
    limit: float


WATCHED = {
    "mean_utility": Watched("mean_utility_exploiting", "utility", 0.02),
    "mean_search_s": Watched("mean_search_exploiting_s", "search", 0.15),
    "mode_car": Watched("mode_car", "the car's share", 0.01),
}


def tested_days(settings: ModelSettings, day: int, changed_after_day: int) -> range:
    """Two windows of equal length, or no days if the run is too short for them.

    They are the last two thirds of the days on which all could change under the final terms. In a
    run whose plans never change, those are all its days of learning.
    """
    learning, plans = settings.learning, settings.plans
    first, last = changed_after_day, min(day, learning.last_learning_day)
    held_fixed = plans.stop_day is not None and plans.stop_day <= plans.start_day
    if plans.innovation > 0 and not held_fixed and plans.start_day < max(learning.days, day):
        first, last = max(first, plans.start_day), min(day, last_new_plans(settings))
    if learning.last_learning_day < learning.days < day and plans.stop_day is None:
        last = day
    window = max((last - first) // 3, LEAST_WINDOW_DAYS)
    return range(last - 2 * window + 1, last + 1) if 2 * window <= last - first else range(0)


def drift(series: pd.Series) -> tuple[float, float]:
    """The later half's mean less the earlier half's, and the most that daily noise explains."""
    window = len(series) // 2
    change = series.iloc[window:].mean() - series.iloc[:window].mean()
    # From day-to-day differences, so that a steady trend is not taken for noise.
    noise = _NOISE_LIMIT * series.diff().std() / np.sqrt(window)
    return float(np.nan_to_num(change)), float(np.nan_to_num(noise))


def _relative_drift(series: pd.Series, limit: float) -> tuple[float, bool]:
    """The change over the later level, and whether it is beyond both the limit and the noise."""
    change, noise = drift(series)
    level = abs(float(np.nan_to_num(series.iloc[len(series) // 2 :].mean())))
    return change / level if level else 0.0, abs(change) > max(limit * level, noise)


def describe_drift(days: pd.DataFrame) -> str:
    """What still moves over these tested days, as `search by +20%`, or nothing."""
    drifts = [(w.label, *_relative_drift(days[w.column], w.limit)) for w in WATCHED.values()]
    return ", and ".join(f"{label} by {change:+.1%}" for label, change, counts in drifts if counts)


def _why_too_short(settings: ModelSettings, learned: Learned, tested: range) -> str:
    learning, had = settings.learning, learned.day
    had = had if had > learning.days else min(had, learning.last_learning_day)
    widest = int((learned.board.options != UNUSED).sum(axis=1).max(initial=1))
    needed = learning.explore_every * (widest - 1) + 1
    if learning.selection == "round_robin" and had < needed:
        return (
            "The run is too short for drivers to have tried all their strategies: that takes "
            f"{needed} car days of learning, and it has {had}."
        )
    return "" if tested else "The run is too short to tell whether drivers have finished adapting."


class Verdict(NamedTuple):
    """Whether a run has settled."""

    reason: str
    """A sentence that says why it has not, or nothing if it has."""
    facts: dict[str, float | bool]


def judge(settings: ModelSettings, learned: Learned, days: pd.DataFrame) -> Verdict:
    tested = tested_days(settings, learned.day, learned.changed_after_day)
    if reason := _why_too_short(settings, learned, tested):
        facts: dict[str, float | bool] = {"converged": False, "long_enough": False}
    else:
        moving = describe_drift(days[days["day"].isin(tested)])
        reason = moving and f"Results still drift over days {tested[0]} to {tested[-1]}: {moving}."
        facts = {"converged": not moving, "long_enough": True}
    if tested:
        rows = days[days["day"].isin(tested)]
        facts |= {"first_day": tested[0], "last_day": tested[-1]}
        facts |= {
            f"{n}_change": _relative_drift(rows[w.column], w.limit)[0] for n, w in WATCHED.items()
        }
    return Verdict(reason, facts)
