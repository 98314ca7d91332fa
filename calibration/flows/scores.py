"""Errors in traffic counts: of the fitted scenario, the one before, and guesses with no model."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ...network import City
from ..scores import DAYS, GOOD_GEH, PLACES, TRAINING, geh
from .estimation import TrafficFit, mean_counts
from .periods import HOURS, TOTALS, simulated
from .unknowns import streets_of

MODELS = ("calibrated", "uncalibrated", "constant", "road_class_mean", "same_street")
_PERIODS = {hour: name for name, hour in TOTALS.items()}


def count_cells(city: City, fit: TrafficFit, held_out: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each split, site and period: what was counted, and what each model gives.

    `held_out` has the counts of days that the fit did not see. `neighbour_m` is the distance from
    a held-out site to the nearest fitted one on its street.
    """
    counts, before = fit.counts, fit.before.link_counts
    splits = [(TRAINING, counts, counts, fit.whole)]
    if held_out is not None and len(held_out):
        splits.append((DAYS, mean_counts(held_out), counts, fit.whole))
    for fold, outcome in enumerate(fit.folds):
        unseen = counts["fold"] == fold
        splits.append((PLACES, counts[unseen], counts[~unseen], outcome))
    parts = []
    for split, scored, trained, outcome in splits:
        columns = {
            "site": scored["site"],
            "hour": scored["hour"].where(scored["hour"] < HOURS).astype("Int64"),
            "split": split,
            "period": scored["hour"].map(_PERIODS).fillna("hour"),
            "observed": scored["value"],
            "calibrated": simulated(scored, outcome.link_counts),
            "uncalibrated": simulated(scored, before),
        }
        guesses = _guesses(_placed(scored, city), _placed(trained, city))
        if split != PLACES:
            guesses[["same_street", "neighbour_m"]] = np.nan
        parts.append(pd.DataFrame(columns).join(guesses))
    return pd.concat(parts, ignore_index=True)


def _placed(counts: pd.DataFrame, city: City) -> pd.DataFrame:
    link = counts["link"].to_numpy(int)
    middles = shapely.line_interpolate_point(
        city.roads.geometry.to_numpy()[link], 0.5, normalized=True
    )
    x_m, y_m = shapely.get_coordinates(middles).T
    return counts.assign(
        x_m=x_m, y_m=y_m, street=streets_of(city)[link], road_class=city.streets.road_class[link]
    )


def _guesses(scored: pd.DataFrame, trained: pd.DataFrame) -> pd.DataFrame:
    """Each guess falls back on the simpler one before it."""

    def mean_by(*keys: str) -> pd.Series:
        return scored.join(trained.groupby(list(keys))["value"].mean().rename("mean"), keys)["mean"]

    found = pd.DataFrame({"constant": mean_by("hour").fillna(trained["value"].mean())})
    found["road_class_mean"] = mean_by("hour", "road_class").fillna(found["constant"])
    found["same_street"], found["neighbour_m"] = found["road_class_mean"], np.nan
    known = dict(list(trained.groupby(["street", "hour"])))
    for key, part in scored.groupby(["street", "hour"]):
        if key in known:
            away_m, near = KDTree(known[key][["x_m", "y_m"]]).query(part[["x_m", "y_m"]])
            found.loc[part.index, "same_street"] = known[key]["value"].to_numpy()[near]
            found.loc[part.index, "neighbour_m"] = away_m
    return found


def count_scores(cells: pd.DataFrame) -> pd.DataFrame:
    """A row for each split, period and model.

    `link_error` is the RMSE over the mean count, and `total_ratio` the model's total over that of
    the counts. The GEH is defined for flows of one hour, and so is blank for daily totals.
    """
    rows = []
    for (split, period), part in cells.groupby(["split", "period"], sort=False):
        observed = part["observed"].to_numpy()
        mean = observed.mean() or np.nan
        for model, values in part[list(MODELS)].dropna(axis=1).items():
            error, statistic = values.to_numpy() - observed, geh(values.to_numpy(), observed)
            rmse, hourly = np.sqrt((error**2).mean()), period != "daily"
            rows.append(
                {
                    "split": split,
                    "model": model,
                    "mae": np.abs(error).mean(),
                    "rmse": rmse,
                    "bias": error.mean(),
                    "cells": len(part),
                    "mean_geh": statistic.mean() if hourly else np.nan,
                    "geh_below_5": (statistic < GOOD_GEH).mean() if hourly else np.nan,
                    "period": period,
                    "link_error": rmse / mean,
                    "total_ratio": values.mean() / mean,
                }
            )
    return pd.DataFrame(rows)
