"""The MFD of simulated days: ordinary ones give its free branch, and loaded ones the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from ..errors import DataError
from ..forms import FORMS
from ..mfd import Estimate, MfdFit, fit_sample, usable_points
from ..mfd_sample import Sample, consecutive_blocks
from .days import WHOLE

KM_PER_FORCED_MOVE = 10
"""An interval with less driving for each forced move is left out: about 1 in 100 turns."""
_LEAST_TRACING = 3
"""Fewer loaded days do not trace a peak by themselves, and only extend the ordinary ones."""
_FREE_BRANCH = 0.75
"""Up to this share of the accumulation at which loaded days peak, demand sets production."""
_SMOOTH_FORMS = tuple(name for name in FORMS if name != "piecewise")
"""The piecewise form would put the peak of a few days' jams at one of its own knots."""
_ORDINARY = -1


def fit_traffic(ordinary: Sequence[pd.DataFrame], loaded: Sequence[pd.DataFrame] = ()) -> MfdFit:
    """The MFD of simulated days. On the free branch it has the speeds of the ordinary ones."""
    rows = _rows(ordinary, loaded)
    sample, left_out = _sample(rows)
    days = _loaded_days(rows)
    if days < _LEAST_TRACING:
        return replace(fit_sample(sample, tuple(FORMS)), left_out=left_out)
    fit = _widened(replace(fit_sample(sample, _SMOOTH_FORMS), left_out=left_out), days)
    return _with_ordinary_speeds(fit, rows[rows["day"] == _ORDINARY])


def fit_one_form(
    ordinary: Sequence[pd.DataFrame], loaded: Sequence[pd.DataFrame], form: str
) -> pd.DataFrame:
    """A quick curve of `accumulation` and `production`, to set beside another of the same form."""
    return _sample(_rows(ordinary, loaded))[0].curve(form)


def whole_map(traffic: pd.DataFrame) -> pd.DataFrame:
    """A day's rows for all regions together."""
    return traffic[traffic["region"] == WHOLE].reset_index(drop=True)


def while_filling(day: pd.DataFrame) -> pd.DataFrame:
    """A day up to its fullest interval. A jam has less production as it clears than as it grows."""
    return day.iloc[: day["accumulation"].argmax() + 1] if len(day) else day


def _rows(ordinary: Sequence[pd.DataFrame], loaded: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The intervals to fit. Loaded days add only what lies beyond the ordinary ones."""
    usual = whole_map(pd.concat(ordinary))
    interval_h = usual["time_s"].diff().median() / 3600
    usual = usual.assign(day=_ORDINARY, flowing=_is_flowing(usual))
    filling = [while_filling(day) for day in map(whole_map, loaded) if len(day)]
    begin_at = usual["accumulation"].quantile(0.99)
    if len(filling) >= _LEAST_TRACING:
        peaks = [day["accumulation"].iloc[day["production"].argmax()] for day in filling]
        free_branch = _FREE_BRANCH * float(np.median(peaks))
        # A chance jam on an ordinary day is in one corner of the map, and would dent the peak.
        usual = usual[usual["flowing"] & (usual["accumulation"] <= free_branch)]
        begin_at = min(begin_at, free_branch)
    beyond = (
        day[day["accumulation"] > begin_at].assign(day=number, flowing=False)
        for number, day in enumerate(filling)
    )
    rows = pd.concat([usual, *beyond], ignore_index=True)
    if "forced_moves" in rows:
        # Few jammed intervals are free of them, so they count only where they carry the traffic.
        driven_km = rows["production"] * interval_h
        rows["forced_moves"] = rows["forced_moves"] * KM_PER_FORCED_MOVE > driven_km
    return rows


def _is_flowing(usual: pd.DataFrame) -> pd.Series:
    """Whether traffic is light, or has at least half the speed of light traffic."""
    cars, production = usual["accumulation"], usual["production"]
    light = cars <= cars.quantile(0.99) / 4
    free_kmh = production[light].sum() / max(cars[light].sum(), 1e-9)
    return light | (production >= 0.5 * free_kmh * cars)


def _loaded_days(rows: pd.DataFrame) -> int:
    return len(set(rows["day"]) - {_ORDINARY})


def _sample(rows: pd.DataFrame) -> tuple[Sample, int]:
    """The sample, and how many rows it leaves out."""
    points, led, left_out = usable_points(rows, "accumulation", "production", "flowing")
    kept = rows.loc[points.index]
    if (days := _loaded_days(kept)) < _LEAST_TRACING:
        return Sample(points, led, consecutive_blocks(len(points))), left_out
    # A loaded day has one jam, so it is one block. A small city locks within one or two intervals.
    day = kept["day"].to_numpy()
    usual = consecutive_blocks(int((day == _ORDINARY).sum()))
    extra = usual.max(initial=-1) + 1 + pd.factorize(day[day != _ORDINARY])[0]
    return Sample(points, led, np.append(usual, extra), enough=days), left_out


def _widened(fit: MfdFit, days: int) -> MfdFit:
    """A bootstrap of few days is too sure. Student's t and its lost variance correct that."""
    factor = stats.t.ppf(0.975, days - 1) / stats.norm.ppf(0.975) * np.sqrt((days + 1) / (days - 1))

    def wider(estimate: Estimate | None) -> Estimate | None:
        if estimate is None:
            return None
        value = estimate.value
        return Estimate(*(max(float(value + factor * (x - value)), 0.0) for x in estimate))

    middle = fit.curve["production"]
    band = {end: (middle + factor * (fit.curve[end] - middle)).clip(0) for end in ("low", "high")}
    curve = fit.curve.assign(**band)
    return replace(fit, capacity=wider(fit.capacity), critical=wider(fit.critical), curve=curve)


def _with_ordinary_speeds(fit: MfdFit, usual: pd.DataFrame) -> MfdFit:
    """Give the free branch the ordinary days' own curve, and fade into the whole one by its peak.

    No form with a few parameters follows both a jam and the small changes of speed on a usual day.
    """
    try:
        sample, _ = _sample(usual)
    except DataError:
        return fit
    form = sample.choose(tuple(FORMS))[0]
    own, count = sample.curve(form), fit.value_count + len(FORMS[form].guess(1.0))
    own_cars, own_production = own[["accumulation", "production"]].to_numpy()[1:].T
    cars, production = fit.curve[["accumulation", "production"]].to_numpy().T
    peak = cars[production.argmax()]
    edge = min(own_cars[-1], _FREE_BRANCH * peak)
    within = np.minimum(cars, edge)
    ratio = np.interp(within, own_cars, own_production / own_cars) / fit.speed(within).clip(1e-9)
    factor = 1 + (ratio - 1) * np.interp(cars, [edge, peak], [1, 0])
    scaled = {name: fit.curve[name] * factor for name in ("production", "low", "high")}
    scaled["production"] = scaled["production"].clip(upper=production.max())
    return replace(fit, curve=fit.curve.assign(**scaled), value_count=count)
