"""Whether a comparison has settled: each arm by itself, and the differences between them."""

from collections.abc import Mapping

import pandas as pd

from ...agents.daily.settling import WATCHED, Watched, describe_drift, drift
from .outcomes import Outcomes

MORE_DAYS = "Raise --days."
"""The advice that ends a reason. A command that has no such flag leaves it out or gives its own."""
_EFFECT_SHARE = 0.15
"""An effect has settled if it moved by no more than this share of itself."""
_TOO_SMALL = 0.25
"""A movement below this share of a single run's limit is too small to matter."""
_EFFECTS = (WATCHED["mean_search_s"], WATCHED["mode_car"], Watched("revenue", "revenue", 0.02))

Runs = Mapping[int, Outcomes]


def why_unsettled(base: Runs, policy: Runs) -> str:
    """A sentence that says why the comparison has not settled, or nothing if it has.

    The days' figures are averaged over the seeds first, which shows a smaller drift than one does.
    """
    first = [next(iter(runs.values())) for runs in (policy, base)]
    if not hasattr(first[0], "convergence"):
        # A user's pickle of a format 1 comparison has no daily figures. Its warnings tell of drift.
        return ""
    if short := [run for run in first if not run.convergence["long_enough"]]:
        return short[0].why_unsettled
    tested = max((run.convergence for run in first), key=lambda facts: facts["first_day"])
    start, end = tested["first_day"], tested["last_day"]
    before, after = (_mean_days(runs).loc[start:end] for runs in (base, policy))
    moving = [watched.label for watched in _EFFECTS if _effect_drifts(before, after, watched)]
    span = f"over days {start} to {end}"
    if moving:
        return f"The effect on {' and on '.join(moving)} still drifts {span}. {MORE_DAYS}"
    for name, days in (("base", before), ("policy", after)):
        if described := describe_drift(days):
            return f"The {name} still drifts {span}: {described}. {MORE_DAYS}"
    return ""


def _mean_days(runs: Runs) -> pd.DataFrame:
    return pd.concat([run.days for run in runs.values()]).groupby(level="day").mean()


def _effect_drifts(before: pd.DataFrame, after: pd.DataFrame, watched: Watched) -> bool:
    effect, level = (after - before)[watched.column], before[watched.column].mean()
    change, noise = drift(effect)
    latest = effect.iloc[len(effect) // 2 :].mean()
    return abs(change) > max(noise, _EFFECT_SHARE * abs(latest), _TOO_SMALL * watched.limit * level)
