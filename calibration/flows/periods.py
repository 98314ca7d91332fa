"""The periods that a count can be of, and the simulated traffic in each."""

import numpy as np
import pandas as pd
from scipy import sparse

HOURS = 24
TOTALS = {"daily": 24, "am_peak": 25, "pm_peak": 26, "peak": 27}
"""What stands in the column `hour` for a count that is not of one hour of the clock."""
DAILY = TOTALS["daily"]
_WINDOWS = {25: range(12), 26: range(12, HOURS), 27: range(HOURS)}


def site_links(counts: pd.DataFrame, links: int) -> sparse.csr_array:
    """Rows of `counts` by links: the weight of each link's flow in the flow that was counted."""
    ends = np.append(0, np.cumsum(counts["links"].map(len).to_numpy(int)))
    weights = np.concatenate([[], *counts["weights"]])
    columns = np.concatenate([[], *counts["links"]]).astype(int)
    return sparse.csr_array((weights, columns, ends), shape=(len(counts), links))


def hours_counted(hour: np.ndarray, hourly: np.ndarray) -> np.ndarray:
    """Counts by hours: 1 where an hour is part of the count. A peak is the busiest in `hourly`."""
    clock = np.arange(HOURS)
    chosen = (hour[:, None] == clock) | (hour[:, None] == DAILY)
    for period, window in _WINDOWS.items():
        rows = np.flatnonzero(hour == period)
        chosen[rows, window.start + hourly[rows][:, window].argmax(axis=1)] = True
    return chosen.astype(float)


def times_as_many(counts: pd.DataFrame, link_counts: np.ndarray) -> pd.Series:
    """By site, its counts over what they would have been on a day with these cars."""
    sums = counts.assign(expected=simulated(counts, link_counts)).groupby("site")
    # A few cars on both sides keep the ratio finite.
    return (sums["value"].sum() + HOURS) / (sums["expected"].sum() + HOURS)


def simulated(counts: pd.DataFrame, link_counts: np.ndarray) -> np.ndarray:
    """What each count would have been on a day with these cars, given as links by hours."""
    hourly = site_links(counts, len(link_counts)) @ np.asarray(link_counts, float)
    return (hourly * hours_counted(counts["hour"].to_numpy(int), hourly)).sum(axis=1)
