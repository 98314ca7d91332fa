"""People's random streams, and the distributions that their uniform draws are turned into."""

from functools import cache

import numpy as np
from scipy.special import gammaincinv, ndtri

from ...network.core.random import branch, draws, key_of, stream

_QUANTILES = 4096


def person_keys(seed: int, count: int) -> np.ndarray:
    """The root of each person's random streams."""
    return branch(key_of(("seed", seed)), np.arange(count, dtype=np.uint64))


def normal(keys: np.ndarray, *purpose: object) -> np.ndarray:
    return ndtri(draws(keys, *purpose))


def evenly(keys: np.ndarray, purpose: str, count: int, dimensions: int) -> np.ndarray:
    """Rows of uniform draws that fill their cube evenly: a scrambled Sobol sequence."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, seed=int(stream(keys[:1], "even", purpose)[0]))
    return sequence.random_base2(count.bit_length())[:count].T


@cache
def _gamma_table(cv: float) -> np.ndarray:
    """Equally likely values of mean 1. A table is a hundred times faster than the inverse CDF."""
    values = gammaincinv(cv**-2, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    return values / values.mean()


def gamma(cv: np.ndarray, draw: np.ndarray) -> np.ndarray:
    """Gamma-distributed factors of mean 1, each with its own coefficient of variation."""
    hundredths = np.round(100 * cv).astype(np.int64)
    levels = np.flatnonzero(np.bincount(hundredths, minlength=1))
    tables = np.ones((len(levels), _QUANTILES))
    for row, level in enumerate(levels):
        tables[row] = _gamma_table(level / 100) if level else 1.0
    return tables[np.searchsorted(levels, hundredths), (draw * _QUANTILES).astype(np.int64)]


def time_of_day_s(profile: tuple[float, ...], draw: np.ndarray) -> np.ndarray:
    """Times that follow hourly weights."""
    bounds = np.cumsum((0.0, *profile))
    return np.interp(draw * bounds[-1], bounds, 3600.0 * np.arange(25))
