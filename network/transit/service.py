"""Running a line more often, or less."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import LONGEST_HEADWAY_S
from .tables import Lines

_GOLDEN = 0.618034


def headways_s(pattern: np.ndarray, depart_s: np.ndarray) -> np.ndarray:
    """The time since each trip's forerunner, up to an hour. A first trip takes the next one's."""
    gap_s = np.where(np.diff(pattern, prepend=-1) == 0, np.diff(depart_s, prepend=0), np.nan)
    gap_s = np.where(np.isnan(gap_s), np.append(gap_s[1:], np.nan), gap_s)
    return np.nan_to_num(gap_s, nan=LONGEST_HEADWAY_S).clip(1, LONGEST_HEADWAY_S)


def with_frequency(
    lines: Lines, factor: float, patterns: Collection[int], hours: Collection[int] = range(24)
) -> Lines:
    """The lines with `factor` times as many trips of these patterns in these hours.

    The other trips keep their times, and no pattern loses its last trip.
    """
    trips = lines.trips
    pattern, depart_s = trips["pattern"].to_numpy(), trips["depart_s"].to_numpy()
    chosen = np.isin(pattern, list(patterns)) & np.isin(depart_s // 3600 % 24, list(hours))
    gap_s = headways_s(pattern, depart_s)
    spell = np.cumsum(~chosen | ~np.roll(chosen, 1) | (np.diff(pattern, prepend=-1) != 0))
    copied, times_s = [np.flatnonzero(~chosen)], [depart_s[~chosen]]
    for rows in pd.Series(spell[chosen]).groupby(spell[chosen]).indices.values():
        rows = np.flatnonzero(chosen)[rows]
        count = max(int(len(rows) * factor + 0.5), 1)
        # Counting from the gap before the first trip, twice as many fall half way between.
        known_s = np.append(max(depart_s[rows[0]] - gap_s[rows[0]], 0), depart_s[rows])
        rank = np.arange(1, count + 1) * len(rows) / count
        # Lines that are thinned out must not all keep the trips of the same few minutes.
        rank -= int(pattern[rows[0]] * _GOLDEN % 1 * max(len(rows) // count, 1))
        copied.append(rows[np.ceil(rank - 1e-9).astype(int) - 1])
        times_s.append(np.interp(rank, np.arange(len(known_s)), known_s))
    source = np.concatenate(copied)
    changed = trips.iloc[source].assign(depart_s=np.concatenate(times_s)).reset_index(drop=True)
    repeat, name = changed.groupby(source).cumcount(ascending=False), changed["trip"]
    changed["trip"] = name.mask(repeat > 0, name + "+" + repeat.astype(str))
    changed = changed.sort_values(["pattern", "depart_s"], kind="stable")
    return replace(lines, trips=changed.reset_index(drop=True))
