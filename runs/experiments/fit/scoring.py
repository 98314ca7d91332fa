"""Errors out of sample: each fifth of the rows is predicted from the others."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....aggregate import DataError
from ...report.words import show
from .moments import MOMENT

FOLDS = 5
CURVE = "fitted curve"
COLUMNS = ["model", "kind", "rmse", "bias", "points"]
_STRETCHES = 20
_ROUNDING = 1e-5
_ALIKE = 0.05
"""Errors within this share of each other are called about the same."""

Predictor = Callable[[pd.DataFrame, pd.DataFrame], np.ndarray]
"""From the rows to fit on and the rows held out, to a `y` for each of those."""


class Folds(NamedTuple):
    """The part to which each row belongs, and what the parts are in words."""

    of_row: np.ndarray
    parts: str


def by_day(rows: pd.DataFrame) -> Folds:
    """Whole days, with neighbouring days together."""
    day, days = pd.factorize(rows["day"], sort=True)
    return Folds(day * min(FOLDS, len(days)) // len(days), "days")


def by_time(rows: pd.DataFrame) -> Folds:
    """Whole days if there are enough, or else stretches. The rows are in order of time.

    Neighbouring intervals are alike, so holding out single ones would flatter any fit.
    """
    if rows["day"].nunique() >= FOLDS:
        return by_day(rows)
    moment = (~rows.duplicated(MOMENT) | rows["time_s"].isna()).cumsum().to_numpy() - 1
    count = moment[-1] + 1
    return Folds(moment * min(_STRETCHES, count) // count % FOLDS, "stretches of time")


def overall_mean(seen: pd.DataFrame, held: pd.DataFrame) -> np.ndarray:
    return np.full(len(held), seen["y"].mean())


def nearest_mean(seen: pd.DataFrame, held: pd.DataFrame) -> np.ndarray:
    """The mean of the √n rows that are nearest in `x`: a table to look up, with no curve."""
    ordered = seen[["x", "y"]].sort_values(["x", "y"])
    window = round(len(seen) ** 0.5) | 1
    means = ordered.rolling(window, center=True, min_periods=1).mean()
    means = means.groupby(ordered["x"].to_numpy()).mean()
    return np.interp(held["x"], means["x"], means["y"])


def usual_at_that_time(seen: pd.DataFrame, held: pd.DataFrame) -> np.ndarray:
    """The mean in the same quarter-hour, on the same kind of day where one was seen."""
    guess = pd.Series(np.nan, range(len(held)))
    seen, held = (
        rows.assign(kind=kind_of_day(rows), quarter=rows["time_s"] // 900) for rows in (seen, held)
    )
    for keys in (["kind", "quarter"], ["quarter"]):
        means = seen.groupby(keys)["y"].mean()
        guess = guess.fillna(held[keys].join(means, on=keys)["y"].reset_index(drop=True))
    return guess.fillna(seen["y"].mean()).to_numpy()


def kind_of_day(rows: pd.DataFrame) -> pd.Series:
    """4 for Monday to Friday, the weekday's own number at the weekend, and -1 if unknown."""
    return rows["weekday"].clip(lower=4).fillna(-1)


def repeats_daily(rows: pd.DataFrame) -> bool:
    """Whether most times of day were seen on several days. One day may run past midnight."""
    days = rows.groupby(rows["time_s"] // 900)["day"].nunique()
    return len(days) > 0 and days.median() > 1


def time_baseline(rows: pd.DataFrame) -> dict[str, Predictor]:
    """The usual value at that time of day, if there are other days to take it from."""
    timed = repeats_daily(rows) and rows["clocked"].all()
    return {"mean at that time of day": usual_at_that_time} if timed else {}


def cross_validate(
    rows: pd.DataFrame,
    folds: Folds,
    curve: Predictor,
    baselines: Mapping[str, Predictor],
    theories: Mapping[str, Predictor] | None = None,
) -> pd.DataFrame:
    """The errors in `y` of each predictor. Empty if some part leaves too little to fit on."""
    models = {CURVE: curve, **baselines, **(theories or {})}
    predicted = {name: np.empty(len(rows)) for name in models}
    parts = [folds.of_row == fold for fold in np.unique(folds.of_row)]
    if len(parts) < 2:
        return pd.DataFrame(columns=COLUMNS)
    try:
        for held in parts:
            for name, predict in models.items():
                predicted[name][held] = predict(rows[~held], rows[held])
    except DataError:
        return pd.DataFrame(columns=COLUMNS)
    misses = pd.DataFrame(predicted).sub(rows["y"].to_numpy(), axis=0)
    # On exact data only the solver's rounding is left, and that must not decide who is better.
    misses = misses.mask(misses.abs() < _ROUNDING * rows["y"].mean(), 0)
    kinds = ["fit", *["baseline"] * len(baselines), *["theory"] * len(theories or {})]
    scores = {"kind": kinds, "rmse": (misses**2).mean() ** 0.5, "bias": misses.mean()}
    return pd.DataFrame(scores).assign(points=len(rows)).reset_index(names="model")


def verdict(scores: pd.DataFrame, folds: Folds, what: str, unit: str) -> str:
    """The curve's error beside that of the best baseline."""
    if scores.empty:
        return "There are too few readings to hold some out, so this curve has not been scored."
    own = scores["rmse"].iloc[0]
    best = scores.loc[scores.loc[scores["kind"] == "baseline", "rmse"].idxmin()]
    if own < (1 - _ALIKE) * best["rmse"]:
        judged = "is better than"
    elif own <= (1 + _ALIKE) * best["rmse"]:
        judged = "is about as good as"
    else:
        judged = "is worse than"
    return (
        f"On {folds.parts} that the fit did not see, the typical error in {what} is {show(own)}"
        f"{unit}. That {judged} the best baseline without a model ({best['model']}), whose "
        f"error is {show(best['rmse'])}{unit}."
    )
