"""From each seed's scores to rankings with intervals."""

import pandas as pd

from ...intervals import with_interval
from ...paired.outcomes import ALL, INCOMES
from .scoring import OCCUPANCIES

_LEVELS = {
    "search_s": "search_s",
    "walk_m": "walk_m",
    "fee": "fee",
    "gave_up": "gave_up_share",
    "illegal": "illegal_share",
    "uptake": "uptake",
    "trips": "trips",
}


def _summary(scores: pd.DataFrame, column: str, keys: list[str]) -> pd.DataFrame:
    """`column`, `column_low` and `column_high`."""
    wide = scores.pivot(index=keys, columns="seed", values=column)
    ends = {end: f"{column}_{end}" for end in ("low", "high")}
    return with_interval(wide, column).rename(columns=ends)


def _table(scores: pd.DataFrame, keys: list[str], paired: list[str]) -> pd.DataFrame:
    names = {"utility": "mean_utility", "utility_low": "low", "utility_high": "high"}
    levels = scores.groupby(keys, sort=False)[list(_LEVELS)].mean().rename(columns=_LEVELS)
    parts = [_summary(scores, column, keys) for column in ("utility", *paired)]
    return pd.concat([*parts, levels], axis=1).reindex(levels.index).rename(columns=names)


def ranking(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each way and strategy, the best first.

    `lead` is the paired gain on the next in rank, and `behind` the paired gap to the first.
    """
    tables = []
    for way, rows in scores[scores["group"] == ALL].groupby("way", sort=False):
        gains = rows.pivot(index="strategy", columns="seed", values="gain")
        order = rows.groupby("strategy")["utility"].mean().sort_values(ascending=False).index
        gains = gains.reindex(order)
        gaps = {"behind": gains.iloc[0] - gains, "lead": gains - gains.shift(-1)}
        at = pd.MultiIndex.from_frame(rows[["strategy", "seed"]])
        rows = rows.assign(**{n: gap.stack().reindex(at).to_numpy() for n, gap in gaps.items()})
        table = _table(rows, ["strategy"], ["gain", "lead", "behind", "others_cost"]).reindex(order)
        table = table.reset_index()
        table.insert(0, "rank", table["mean_utility"].rank(method="min", ascending=False))
        table.insert(0, "way", way)
        tables.append(table.astype({"rank": int}))
    return pd.concat(tables, ignore_index=True)


def by_group(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each way, strategy and group of trips."""
    rows = scores[scores["group"] != ALL]
    kinds = sorted(set(rows["group"]) - {*OCCUPANCIES, *INCOMES})
    order = {name: rank for rank, name in enumerate([*OCCUPANCIES, *kinds, *INCOMES])}
    rows = rows.sort_values("group", key=lambda names: names.map(order), kind="stable")
    return _table(rows, ["way", "strategy", "group"], ["gain"]).reset_index()
