"""The MFD of simulated days: ordinary ones give its free branch, and loaded ones the rest."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from ..errors import DataError
from ..mfd import Estimate, MfdFit, fit_mfd, fit_sample, usable_points
from ..mfd_sample import Sample
from .days import WHOLE

KM_PER_FORCED_MOVE = 10
"""An interval with less driving for each forced move is left out: about 1 in 100 turns."""
_LEAST_TRACING = 3
"""Fewer loaded days do not trace a peak by themselves, and only extend the ordinary ones."""
_FREE_BRANCH = 0.7
"""Up to this share of the accumulation at the peak, the ordinary days give the speeds."""
_PEAKED_FORMS = ("exponential", "two branches")
"""The polynomials fit a jam badly, and the piecewise form would peak at one of its own knots."""


def fit_traffic(ordinary: Sequence[pd.DataFrame], loaded: Sequence[pd.DataFrame] = ()) -> MfdFit:
    """The MFD of simulated days. On the free branch it has the speeds of the ordinary ones."""
    usual = whole_map(pd.concat(ordinary))
    usual = _with_forced_flags(usual.assign(flowing=is_flowing(usual)))
    try:
        sample, left_out = _jams(loaded)
    except DataError:
        busiest = usual["accumulation"].quantile(0.99)
        beyond = [day[day["accumulation"] > busiest] for day in _filling(loaded)]
        return fit_mfd(pd.concat([usual, *beyond]), demand_led="flowing")
    fit = _widened(replace(fit_sample(sample, _PEAKED_FORMS), left_out=left_out), sample.blocks)
    # A chance jam on an ordinary day is in one corner of the map, and would dent the curve.
    free = usual["flowing"] & (usual["accumulation"] <= _FREE_BRANCH * _peak(fit))
    with suppress(DataError):
        fit = _joined(fit_mfd(usual[free], demand_led="flowing"), fit)
    return fit


def peak_of(loaded: Sequence[pd.DataFrame], form: str) -> pd.Series:
    """The `accumulation` and `production` at the top of one form, fitted to loaded days."""
    curve = _jams(loaded)[0].curve(form)
    return curve.iloc[curve["production"].argmax()]


def whole_map(traffic: pd.DataFrame) -> pd.DataFrame:
    """A day's rows for all regions together."""
    return traffic[traffic["region"] == WHOLE].reset_index(drop=True)


def while_filling(day: pd.DataFrame) -> pd.DataFrame:
    """A day up to its fullest interval. A jam has less production as it clears than as it grows."""
    return day.iloc[: day["accumulation"].argmax() + 1] if len(day) else day


def is_flowing(usual: pd.DataFrame) -> pd.Series:
    """Whether traffic is light, or has at least half the speed of light traffic."""
    cars, production = usual["accumulation"], usual["production"]
    light = cars <= cars.quantile(0.99) / 4
    free_kmh = production[light].sum() / max(cars[light].sum(), 1e-9)
    return light | (production >= 0.5 * free_kmh * cars)


def _with_forced_flags(rows: pd.DataFrame) -> pd.DataFrame:
    """Few jammed intervals have no forced move, so those count only where they carry traffic."""
    if "forced_moves" not in rows:
        return rows
    driven_km = rows["production"] * rows["time_s"].diff().median() / 3600
    return rows.assign(forced_moves=rows["forced_moves"] * KM_PER_FORCED_MOVE > driven_km)


def _filling(loaded: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    days = (_with_forced_flags(while_filling(whole_map(day))) for day in loaded)
    return [day.assign(day=number, flowing=False) for number, day in enumerate(days) if len(day)]


def _jams(loaded: Sequence[pd.DataFrame]) -> tuple[Sample, int]:
    """The loaded days as a sample, and how many rows it leaves out."""
    if len(days := _filling(loaded)) >= _LEAST_TRACING:
        rows = pd.concat(days, ignore_index=True)
        points, _, left_out = usable_points(rows, "accumulation", "production", None)
        jam, numbers = pd.factorize(rows.loc[points.index, "day"])
        if len(numbers) >= _LEAST_TRACING:
            return Sample.of_jams(points, jam), left_out
    raise DataError(f"Tracing a peak takes at least {_LEAST_TRACING} loaded days with traffic.")


def _peak(fit: MfdFit) -> float:
    """The accumulation at which the curve is highest, even if that is its end."""
    return float(fit.curve["accumulation"].iloc[fit.curve["production"].argmax()])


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


def _joined(free: MfdFit, whole: MfdFit) -> MfdFit:
    """The free branch's curve as far as it goes. Its difference then fades out by the peak.

    No form with a few parameters follows both a jam and the small changes of speed on a usual day.
    """
    cars, own = whole.curve["accumulation"].to_numpy(), free.curve[1:]
    edge = own["accumulation"].iloc[-1]
    within, fading = np.minimum(cars, edge), np.interp(cars, [edge, _peak(whole)], [1, 0])
    columns = {}
    for name in ("production", "low", "high"):
        own_kmh = np.interp(within, own["accumulation"], own[name] / own["accumulation"])
        whole_kmh = np.interp(within, cars[1:], whole.curve[name][1:] / cars[1:])
        factor = 1 + fading * (own_kmh / whole_kmh.clip(1e-9) - 1)
        columns[name] = (whole.curve[name] * factor).clip(upper=whole.curve[name].max())
    points = pd.concat([free.points, whole.points], ignore_index=True)
    left_out = free.left_out + whole.left_out
    curve, count = whole.curve.assign(**columns), free.value_count + whole.value_count
    return replace(whole, curve=curve, points=points, left_out=left_out, value_count=count)
