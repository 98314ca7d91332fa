"""Errors of the fitted model, the uncalibrated one and the naive predictors, on the same cells."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..network import City
from .fitting import Fit, Fits
from .observations import HOURS, Observations
from .targets import centres_m

TRAINING, DAYS, PLACES = "training", "held_out_days", "held_out_places"
SMOOTHING_M = 50.0
GOOD_GEH = 5.0
_NEIGHBOURS = 64


def geh(simulated: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The GEH statistic of hourly counts. Practice asks for 85% of them below 5."""
    return np.sqrt(2 * (simulated - observed) ** 2 / np.maximum(simulated + observed, 1e-9))


def hourly_mean(trained: np.ndarray) -> np.ndarray:
    """The mean over the facilities, for each of them. An hour with none has the day's mean."""
    seen = (~np.isnan(trained)).sum(axis=0)
    means = np.where(seen, np.nansum(trained, axis=0) / np.maximum(seen, 1), np.nanmean(trained))
    return np.broadcast_to(means, trained.shape)


def smoothed(trained: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """The Gaussian-weighted mean of the observed facilities around each."""
    known = np.flatnonzero(~np.isnan(trained).all(axis=1))
    ranks = list(range(1, min(_NEIGHBOURS, len(known)) + 1))
    away_m, near = KDTree(np.nan_to_num(xy[known])).query(np.nan_to_num(xy), ranks)
    weights = np.exp((away_m[:, :1] ** 2 - away_m**2) / (2 * SMOOTHING_M**2))[..., None]
    values = trained[known[near]]
    total = (weights * ~np.isnan(values)).sum(axis=1)
    means = np.nansum(weights * values, axis=1) / np.maximum(total, 1e-300)
    return np.where(total > 0, means, hourly_mean(trained))


def _cells(city: City, fit: Fit, fits: Fits, scored: Observations, split: str) -> pd.DataFrame:
    count = len(city.facilities)
    observed, trained = scored.means(count), fit.observations.means(count)
    models = {
        "calibrated": fit.simulated.occupancy,
        "uncalibrated": fits.uncalibrated.occupancy,
        "hourly_mean": hourly_mean(trained),
    }
    if split == DAYS:
        models["same_place_and_hour"] = np.where(np.isnan(trained), hourly_mean(trained), trained)
    if split == PLACES:
        models["spatial_smoothing"] = smoothed(trained, centres_m(city))
    facility, hour = np.nonzero(~np.isnan(observed))
    columns = {
        name: grid[facility, hour] for name, grid in {"observed": observed, **models}.items()
    }
    names = city.facilities["facility"].to_numpy()[facility]
    return pd.DataFrame({"split": split, "facility": names, "hour": hour, **columns})


def occupancy_cells(city: City, fits: Fits, held_out: Observations | None) -> pd.DataFrame:
    """A row for each split, facility and hour: what was observed, and what each model gives.

    Held-out places are scored on the held-out days, if there are any.
    """
    trained = fits.whole.observations
    parts = [_cells(city, fits.whole, fits, trained, TRAINING)]
    if held_out is not None:
        parts.append(_cells(city, fits.whole, fits, held_out, DAYS))
    for fold, fit in enumerate(fits.folds):
        places = trained.occupancy.loc[trained.occupancy["fold"] == fold, "facility"]
        parts.append(_cells(city, fit, fits, (held_out or trained).at(places), PLACES))
    return pd.concat(parts, ignore_index=True)


def count_cells(fits: Fits, held_out: Observations | None) -> pd.DataFrame:
    """The same for traffic counts, by counter and hour."""
    parts = []
    for split, observations in ((TRAINING, fits.whole.observations), (DAYS, held_out)):
        if observations is not None:
            counts = observations.mean_counts()
            at = counts["link"], counts["other_link"], counts["hour"]
            table = counts[["site", "hour"]].assign(split=split, observed=counts["value"])
            table["calibrated"] = fits.whole.simulated.counted(*at)
            parts.append(table.assign(uncalibrated=fits.uncalibrated.counted(*at)))
    return pd.concat(parts, ignore_index=True)


def search_cells(fits: Fits, held_out: Observations | None) -> pd.DataFrame:
    """The same for search times, by hour. One with no hour is of the whole day."""
    parts = []
    for split, observations in ((TRAINING, fits.whole.observations), (DAYS, held_out)):
        if observations is not None:
            means = observations.mean_searches()
            hour = means.index.to_numpy(int)
            columns = {
                "hour": np.where(hour < HOURS, hour, np.nan),
                "observed": means.to_numpy(),
                "calibrated": fits.whole.simulated.search_s[hour],
                "uncalibrated": fits.uncalibrated.search_s[hour],
            }
            parts.append(pd.DataFrame({"split": split, **columns}))
    return pd.concat(parts, ignore_index=True)


def score(cells: pd.DataFrame, *, counts: bool = False) -> pd.DataFrame:
    """`split`, `model`, `mae`, `rmse`, `bias` and `cells`; and for counts, the GEH."""
    rows = []
    for split, part in cells.groupby("split", sort=False):
        for model in part.loc[:, "calibrated":].dropna(axis=1):
            error = part[model] - part["observed"]
            row = {"split": split, "model": model, "mae": error.abs().mean()}
            row |= {"rmse": np.sqrt((error**2).mean()), "bias": error.mean(), "cells": len(part)}
            if counts:
                statistic = geh(part[model], part["observed"])
                row |= {"mean_geh": statistic.mean(), "geh_below_5": (statistic < GOOD_GEH).mean()}
            rows.append(row)
    return pd.DataFrame(rows)
