"""Split a model's error among its inputs, by replacing each with what was measured."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from .days import mean_series
from .fitting import FamilyFit
from .scoring import ScoredLevel, comparable, nrmse
from .streets import lengths_km, measured_speeds

CAUSES = {"mfd": "the MFD", "behaviour": "the search law", "lengths": "trip lengths"}
_PARKING = ["searching", "on_street", "garage"]


def split_error(fit: FamilyFit, levels: Sequence[ScoredLevel]) -> pd.DataFrame:
    """Causes by series: each cause's Shapley value, and the `rest`."""
    observed = pd.concat([level.observed for level in levels])
    runs = [_conditional_runs(fit, level) for level in levels]
    error = {parts: nrmse(observed, pd.concat(x[parts] for x in runs)) for parts in runs[0]}
    orders, shares = list(permutations(CAUSES)), {}
    for cause in CAUSES:
        before = [frozenset(order[: order.index(cause)]) for order in orders]
        shares[cause] = sum(error[parts] - error[parts | {cause}] for parts in before)
    return (pd.DataFrame(shares) / len(orders)).assign(rest=error[frozenset(CAUSES)]).T


def _conditional_runs(fit: FamilyFit, level: ScoredLevel) -> dict[frozenset[str], pd.DataFrame]:
    """The series with each set of inputs as measured."""
    share = fit.streets.search_speed_share
    measured = {
        "mfd": {"mfd": measured_speeds(level.days, share), "hindrance": 0.0},
        "lengths": lengths_km(level.days, share, by_hour=True),
    }
    parkings, seen, runs = fit.lay_out_all(level.days), mean_series(level.days), {}
    for parts in (x for size in range(3) for x in combinations(measured, size)):
        streets = replace(
            fit.streets, **{k: v for part in parts for k, v in measured[part].items()}
        )
        stocks = replace(fit, streets=streets).mean_stocks(parkings)
        runs[frozenset(parts)] = comparable(stocks, level.demand)
        runs[frozenset([*parts, "behaviour"])] = comparable(_as_parked(stocks, seen), level.demand)
    return runs


def _as_parked(stocks: pd.DataFrame, seen: pd.DataFrame) -> pd.DataFrame:
    """With each hour's mean number of searching and parked cars as it was measured."""
    hour = np.arange(len(stocks)) // 4
    shift = (seen[_PARKING] - stocks[_PARKING]).groupby(hour).transform("mean")
    moving = stocks["accumulation"] + shift["searching"]
    production = stocks["production"] * (moving / stocks["accumulation"]).where(
        stocks["accumulation"] > 0, 1
    )
    return stocks.assign(**stocks[_PARKING] + shift, accumulation=moving, production=production)
