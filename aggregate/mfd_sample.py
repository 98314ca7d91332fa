"""The points of an MFD, binned for fitting, and what they show of a peak."""

from typing import Self

import numpy as np
import pandas as pd

from .checks import Floats
from .forms import FORMS

LEAST_DROP = 0.05
"""Production must fall by this share beyond its peak to count as a congested branch."""
GRID = np.linspace(0, 1, 401)
_ENOUGH = 10
"""The points that must lie beyond a peak to show that it is one."""
_BINS, _BLOCKS, _FOLDS = 40, 40, 5


def consecutive_blocks(rows: int) -> np.ndarray:
    """A block for each row. Neighbouring intervals are alike, so they share one."""
    return np.arange(rows) * min(_BLOCKS, rows // 2) // max(rows, 1)


def _bin(values: Floats, among: Floats) -> Floats:
    return (
        (np.sqrt(values / values[among].max(initial=1e-9)) * _BINS).clip(0, _BINS - 1).astype(int)
    )


class Sample:
    """Scaled points, summed by bin and by block. Whole blocks are held out and reweighted."""

    def __init__(self, points: pd.DataFrame, led: Floats, block: np.ndarray) -> None:
        self.points, self.enough = points, _ENOUGH
        x, y = points["accumulation"].to_numpy(), points["production"].to_numpy()
        self.blocks = int(block.max()) + 1
        bins = np.where(led, _BINS + _bin(y, led), _bin(x, ~led))
        cell, cells = block * 2 * _BINS + bins, self.blocks * 2 * _BINS
        sums = np.array([np.bincount(cell, values, cells) for values in (np.ones(len(x)), x, y)])
        sums = sums.reshape(3, self.blocks, -1)
        count = sums[0].sum(0).clip(1)
        mean_x = sums[1].sum(0) / count
        self.top_x, self.top_y = max(mean_x.max(), x[~led].max(initial=0)), y.max()
        self.sums = sums / np.reshape([1, self.top_x, self.top_y], (3, 1, 1))
        # Scatter grows with traffic, and a crowd of quiet hours must not drown the few busy ones.
        self.bin_weight = 1 / (np.sqrt(count) * (self.sums[2].sum(0) / count + 0.1))
        self.x, self.y, self.block = x / self.top_x, y / self.top_y, block
        self.all_led = (~led).sum() < self.enough

    @classmethod
    def of_jams(cls, points: pd.DataFrame, jam: np.ndarray) -> Self:
        """The points of a few jams, numbered from zero, each of which is independent of the others.

        All points weigh the same, since most lie near the peak, which is what matters. A small
        city locks within minutes, so each jam may give only one point beyond it.
        """
        sample = cls(points, np.zeros(len(points), bool), jam)
        sample.bin_weight = np.ones_like(sample.bin_weight)
        sample.enough = min(sample.blocks, _ENOUGH)
        return sample

    def means(self, block_weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Each bin's accumulation, production and weight."""
        count, x, y = block_weights @ self.sums
        seen = count > 0
        return x[seen] / count[seen], y[seen] / count[seen], (count * self.bin_weight)[seen]

    def fit(self, form: str, block_weights: Floats, start: Floats | None = None) -> Floats:
        return FORMS[form].fit(*self.means(block_weights), start)

    def curve(self, form: str) -> pd.DataFrame:
        """The accumulations and productions of one form's fit, in the points' own units."""
        fitted = self.fit(form, np.ones(self.blocks))
        production = self.top_y * FORMS[form].curve(GRID, fitted).clip(0)
        return pd.DataFrame({"accumulation": self.top_x * GRID, "production": production})

    def cross_validate(self, form: str) -> float:
        folds, start = [], None
        for fold in range(min(_FOLDS, self.blocks)):
            held = 1.0 * (np.arange(self.blocks) % _FOLDS == fold)
            start = self.fit(form, 1 - held, start)
            x, y, weights = self.means(held)
            folds.append([FORMS[form].curve(x, start) - y, y, weights])
        miss, y, weights = np.hstack(folds)
        return float(np.sqrt(np.average(miss**2, weights=weights)) / np.average(y, weights=weights))

    def falls_beyond(self, peak: float, draws: Floats) -> bool:
        """Judged on the points themselves, since some forms must fall whatever the data do."""
        if self.all_led:
            return False
        far_from = min((peak + 1) / 2, np.sort(self.x)[-self.enough])
        far = self.x >= far_from
        away = np.where(far, np.inf, np.abs(self.x - peak))
        near = ~far & (away <= max(0.2 * peak, np.sort(away)[self.enough - 1]))
        if far_from <= 1.2 * peak or near.sum() < 3:
            return False
        drop = 1 - self.y[far].mean() / self.y[near].mean()
        lower = self._means(far, draws) < self._means(near, draws)
        return bool(drop >= LEAST_DROP and lower.mean() >= 0.975 and self._is_clear(near, far))

    def _means(self, chosen: Floats, draws: Floats) -> Floats:
        count, total = (np.bincount(self.block, chosen * v, self.blocks) for v in (1.0, self.y))
        return (draws @ total) / (draws @ count)

    def _is_clear(self, near: Floats, far: Floats) -> bool:
        """The blocks miss the scatter of points that all lie in one, so it is checked too."""
        error = np.sqrt(sum(self.y[rows].var(ddof=1) / rows.sum() for rows in (near, far)))
        return self.y[near].mean() - self.y[far].mean() > 3 * error

    def levels_off(self, curve: Floats) -> bool:
        """Whether the curve gains little over the upper third of the well-observed range."""
        if self.all_led:
            return False
        end = np.sort(self.x)[-self.enough]
        before, after = np.interp([2 / 3 * end, end], GRID, curve)
        return bool(GRID[curve.argmax()] < end or after < (1 + LEAST_DROP) * before)
