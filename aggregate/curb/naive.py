"""Forecasts that need no model: the training days, interpolated and scaled in several ways."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.interpolate import make_interp_spline

from .days import HOURS, SERIES, CurbDay, by_case, mean_series
from .records import PARKING, USES

BETWEEN_LEVELS = ("neighbours", "mean", "line", "parabola")
BETWEEN_CURBS = ("neighbours", "extrapolated", "mean", "fewest bays")


def best_naive(training: Sequence[CurbDay], cases: Sequence[Sequence[CurbDay]]) -> np.ndarray:
    """Cases by hours by series: for each series, the forecast that is nearest to these very days.

    That choice is made with hindsight, so no one of the forecasts would have done better.
    """
    seen = np.array([mean_series(case).to_numpy() for case in cases])
    known = by_case(training)
    series = np.array([mean_series(days).to_numpy() for days in known])
    forecasts = np.array([list(_forecasts(known, series, case)) for case in cases])
    best = ((forecasts - seen[:, None]) ** 2).sum(axis=(0, 2)).argmin(axis=0)
    return np.take_along_axis(forecasts, best[None, None, None], axis=1)[:, 0]


def _forecasts(
    known: list[list[CurbDay]], series: np.ndarray, case: Sequence[CurbDay]
) -> Iterator[np.ndarray]:
    """Weighted means of the known cases' series: as they are, and scaled by each hour's demand."""
    *demands, demand = (np.mean([day.demand for day in days], axis=0) for days in (*known, case))
    firsts = [days[0] for days in known]
    by_level = [_level_weights(firsts, case[0].level, way) for way in BETWEEN_LEVELS]
    by_curb = [_curb_weights(firsts, case[0], way) for way in BETWEEN_CURBS]
    for of_level, of_curb in product(by_level, by_curb):
        weights = of_level[:, None, None] * of_curb
        mean, usual = (weights * series).sum(axis=0).clip(min=0), (weights * demands).sum(axis=0)
        yield mean
        yield mean * np.divide(demand, usual, out=np.ones(usual.shape), where=usual > 1e-9)


def _level_weights(known: Sequence[CurbDay], level: float, way: str) -> np.ndarray:
    """A weight for each known case. Those of one curb add up to 1."""
    curbs, levels = np.array([day.curb for day in known]), np.array([day.level for day in known])
    weights = np.zeros(len(known))
    for curb in set(curbs):
        own = levels[curbs == curb]
        if way == "neighbours":
            weights[curbs == curb] = _interpolation(own, np.array([level]), beyond=True)[0]
        else:
            degree = min(("mean", "line", "parabola").index(way), len(own) - 1)
            weights[curbs == curb] = np.polyval(np.polyfit(own, np.eye(len(own)), degree), level)
    return weights


def _curb_weights(known: Sequence[CurbDay], day: CurbDay, way: str) -> np.ndarray:
    """Known cases by hours by series. A curb that is not known is placed by each hour's bays."""
    curbs = {other.curb: other for other in known}
    bays, wanted = np.array([_bays(other) for other in curbs.values()]), _bays(day)
    weights = np.zeros(bays.shape)
    if way == "mean":
        weights[:] = 1 / len(curbs)
    elif way == "fewest bays":
        weights[bays.sum(axis=(1, 2)).argmin()] = 1
    elif day.curb in curbs:
        weights[list(curbs).index(day.curb)] = 1
    else:
        for hour, column in np.ndindex(HOURS, len(SERIES)):
            weights[:, hour, column] = _interpolation(
                bays[:, hour, column], wanted[hour, [column]], beyond=way == "extrapolated"
            )[0]
    return weights[[list(curbs).index(other.curb) for other in known]]


def _bays(day: CurbDay) -> np.ndarray:
    """Hours by series: a short stop's own bays, and for the other series all bays."""
    own = {use: day.uses == USES.index(use) for use in USES[1:]}
    return np.column_stack([own.get(use, day.uses > PARKING).sum(axis=0) for use, _ in SERIES])


def _interpolation(known: np.ndarray, wanted: np.ndarray, *, beyond: bool) -> np.ndarray:
    """Wanted by known points: the weights of straight lines. Equal points share theirs."""
    points, place, count = np.unique(known, return_inverse=True, return_counts=True)
    lines = make_interp_spline(points, np.eye(len(points)), k=min(len(points) - 1, 1))
    return (lines(wanted if beyond else wanted.clip(points[0], points[-1])) / count)[:, place]
