"""A share or a rate that is measured on trips, and varies with their traits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.util import hash_array
from scipy.special import expit, logit

_ROUNDS = 12
_LEAST = 1e-4


@dataclass(frozen=True, eq=False)
class Rates:
    """A mean, and an effect for each cell of some cross-tables of the trips.

    The effects add up in the logarithm of a rate, or in the log-odds of a share. That of a cell
    with few events shrinks toward zero, so that small zones borrow from the whole district.
    """

    is_share: bool
    base: float
    effects: dict[tuple[str, ...], pd.Series]
    """For the traits of each table, by the key of the cell."""

    @classmethod
    def measure(
        cls,
        trips: pd.DataFrame,
        tables: Sequence[Sequence[str]],
        events: ArrayLike,
        exposure: ArrayLike | None = None,
    ) -> Self:
        """Measure events for each unit of `exposure`, or without it the share of trips with one."""
        counts, is_share = np.asarray(events, float), exposure is None
        size = np.ones(len(trips)) if exposure is None else np.asarray(exposure, float)
        mean = max(counts.sum() / max(size.sum(), 1.0), _LEAST)
        base = float(logit(min(mean, 1 - _LEAST)) if is_share else np.log(mean))
        if trips.empty:
            return cls(is_share, base, {})
        cells = [pd.factorize(keys) for keys in _cell_keys(trips, tables)]
        effects, total = [np.zeros(len(index)) for _, index in cells], np.full(len(trips), base)
        for _ in range(_ROUNDS):
            for (cell, _), effect in zip(cells, effects, strict=True):
                expected = expit(total) if is_share else size * np.exp(total)
                variance = expected * (1 - expected) if is_share else expected
                # A step of Newton's method, with a standard normal prior on each effect.
                slope = np.bincount(cell, counts - expected) - effect
                step = (slope / (np.bincount(cell, variance) + 1)).clip(-1, 1)
                effect += step
                total += step[cell]
        keyed = (pd.Series(effect, keys) for effect, (_, keys) in zip(effects, cells, strict=True))
        return cls(is_share, base, dict(zip(map(tuple, tables), keyed, strict=True)))

    def of(self, trips: pd.DataFrame) -> np.ndarray:
        """The share or rate for each of these trips."""
        total = np.full(len(trips), self.base)
        cells = _cell_keys(trips, list(self.effects))
        for effect, keys in zip(self.effects.values(), cells, strict=True):
            total += np.append(effect.to_numpy(), 0.0)[effect.index.get_indexer(pd.Index(keys))]
        return expit(total) if self.is_share else np.exp(total)


def _cell_keys(trips: pd.DataFrame, tables: Sequence[Sequence[str]]) -> list[np.ndarray]:
    """For each table, a hash of each trip's traits. This is far quicker than a `MultiIndex`."""
    hashes = {name: hash_array(trips[name].to_numpy()) for name in set().union(*tables)}
    return [reduce(lambda a, b: hash_array(a) ^ b, [hashes[n] for n in names]) for names in tables]
