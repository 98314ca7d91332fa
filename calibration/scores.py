"""Errors of the fitted model, the uncalibrated one and the naive predictors, on the same cells."""

import numpy as np
import pandas as pd

from ..network import City
from .fitting import Fit, Fits
from .kriging import hourly_mean, smoothed
from .observations import HOURS, Observations

TRAINING, DAYS, PLACES = "training", "held_out_days", "held_out_places"
GOOD_GEH = 5.0


def geh(simulated: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The GEH statistic of hourly counts. Practice asks for 85% of them below 5."""
    return np.sqrt(2 * (simulated - observed) ** 2 / np.maximum(simulated + observed, 1e-9))


def _cells(city: City, fit: Fit, fits: Fits, scored: Observations, split: str) -> pd.DataFrame:
    (sites, observed), (known, trained) = scored.by_site(city), fit.observations.by_site(city)
    usual = np.broadcast_to(hourly_mean(trained), observed.shape)
    models = {
        "calibrated": sites.pooled(fit.simulated.occupancy),
        "uncalibrated": sites.pooled(fits.uncalibrated.occupancy),
        "hourly_mean": usual,
    }
    if split == DAYS:
        same = sites.pooled(fit.observations.means(len(city.facilities)))
        models["same_place_and_hour"] = np.where(np.isnan(same), usual, same)
    if split == PLACES:
        models["spatial_smoothing"] = smoothed(
            trained, known.centres_m(city), sites.centres_m(city)
        )
    site, hour = np.nonzero(~np.isnan(observed))
    columns = {name: grid[site, hour] for name, grid in {"observed": observed, **models}.items()}
    names = np.array(sites.names(city), str)[site]
    return pd.DataFrame({"split": split, "facility": names, "hour": hour, **columns})


def occupancy_cells(city: City, fits: Fits, held_out: Observations | None) -> pd.DataFrame:
    """A row for each split, site and hour: what was observed, and what each model gives.

    Held-out places are scored on the held-out days, if there are any.
    """
    trained = fits.whole.observations
    parts = [_cells(city, fits.whole, fits, trained, TRAINING)]
    if held_out is not None:
        parts.append(_cells(city, fits.whole, fits, held_out, DAYS))
    seen = trained.by_site(city)[0].covered
    for fit in fits.folds:
        places = (held_out or trained).at(seen & ~fit.observations.by_site(city)[0].covered)
        if len(places.occupancy):
            parts.append(_cells(city, fit, fits, places, PLACES))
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


def score(cells: pd.DataFrame) -> pd.DataFrame:
    """`split`, `model`, `mae`, `rmse`, `bias` and `cells`."""
    rows = []
    for split, part in cells.groupby("split", sort=False):
        for model in part.loc[:, "calibrated":].dropna(axis=1):
            error = part[model] - part["observed"]
            row = {"split": split, "model": model, "mae": error.abs().mean()}
            row |= {"rmse": np.sqrt((error**2).mean()), "bias": error.mean(), "cells": len(part)}
            rows.append(row)
    return pd.DataFrame(rows)
