"""Fit the curb model to simulated days, and lay it out for other days' demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ..errors import DataError
from ..mfd import fit_mfd
from .days import DAY_S, HOURS, KNOWN, CurbDay, by_case, mean_series, model_values
from .measured import from_trips
from .model import CurbModel, with_constants
from .records import USES

STEP_MIN = 0.5
LEAST_ARRIVALS = 50
ACCESS_FIELDS = {"reach": USES, "borrowing": USES[1:], "stranded_share": USES}
"""The fields that are fitted, with their uses. Without them the search is the published one."""
_BAND_S = 3 * 3600
_LEAST_KM = 0.01
_FACTOR_RANGE = (1e-3, 30.0)


@dataclass(frozen=True, eq=False)
class CurbFit:
    """The curb model's inputs, but for the demand and the spaces."""

    fields: dict[str, Any]
    """Those of `CurbModel` that were measured or fitted."""
    curb_share: pd.Series
    """By `kind` of trip and three-hour `band`: the share that seeks the curb and not a garage."""
    extra_s: pd.Series
    """By use: how much longer than its planned stay a vehicle stands, for the walk."""

    def model(self, days: Sequence[CurbDay]) -> CurbModel:
        """The model of an average day among these, of which it reads only demand and spaces."""
        spaces, fixed = int(days[0].spaces.iloc[0].sum()), days[0].fixed_spaces
        trips = pd.concat([day.trips[KNOWN] for day in days], ignore_index=True)
        stops = trips[trips["use"].isin(USES)]
        extra_s = stops["use"].map(self.extra_s).fillna(0.0) * (stops["enter_s"] >= 0)
        stops = stops.assign(stay_s=(stops["stay_s"] + extra_s).clip(lower=0))
        share = self.curb_share.reindex(_kinds(stops)).fillna(self.curb_share.mean()).to_numpy()
        overnight = (stops["enter_s"] < 0).to_numpy()
        room = (spaces + fixed.iloc[0].sum()) * len(days)
        share = np.where(overnight, share * min(1, room / max(share[overnight].sum(), 1)), share)
        # A car that is bound for a garage is through traffic twice: on its way in, and out.
        to_garage = stops.assign(use="through", weight=1 - share)
        out_again = to_garage.assign(enter_s=(stops["enter_s"] + stops["stay_s"]).clip(upper=DAY_S))
        through = trips[trips["use"] == "through"].assign(weight=1.0)
        rows = pd.concat([through, stops.assign(weight=share), to_garage, out_again.dropna()])
        return from_trips(
            rows.assign(weight=rows["weight"] / len(days)),
            step_min=STEP_MIN,
            spaces=spaces,
            fixed_spaces=fixed.loc[fixed.index.repeat(round(60 / STEP_MIN))],
            **self.fields,
        )


def as_published(model: CurbModel) -> CurbModel:
    """The same model, but a searcher takes any space of its own use, and no other."""
    return with_constants(model, **{name: {} for name in ACCESS_FIELDS})


def fit_curb(days: Sequence[CurbDay], length_km: float) -> CurbFit:
    """Measure speeds, distances and patience on some days, then fit the search of each use.

    Args:
        days: They should differ in their numbers of bays, or the worth of a bay is a guess.
        length_km: Of the streets, with each direction counted.
    """
    trips = pd.concat([day.trips for day in days], ignore_index=True)
    stops = trips[trips["use"].isin(USES)]
    seekers = stops[stops["seeks_curb"] & (stops["enter_s"] >= 0)]
    if len(seekers) < LEAST_ARRIVALS:
        raise DataError(
            f"The curb model needs at least {LEAST_ARRIVALS} trips that seek the curb, and these "
            f"days have {len(seekers)}. Raise the demand."
        )
    served = seekers[seekers["served"]]
    curve = _speed_curve(pd.concat([day.traffic for day in days], ignore_index=True))
    measured = CurbFit(
        fields={
            "length_km": length_km,
            "speed_curve": curve,
            "max_drive_km": _max_drives_km(trips, curve["speed_kmh"].mean()),
            "approach_limit_min": None,
            "patience_min": {use: _patience_min(seekers[seekers["use"] == use]) for use in USES},
            "give_up_delay_min": 0.0,
        },
        curb_share=stops["seeks_curb"].set_axis(_kinds(stops)).groupby(level=[0, 1]).mean(),
        extra_s=(served["leave_s"] - served["end_s"] - served["stay_s"])
        .groupby(served["use"])
        .mean(),
    )
    return replace(measured, fields=measured.fields | _fit_access(measured, days))


def _kinds(stops: pd.DataFrame) -> pd.MultiIndex:
    band = (stops["enter_s"] // _BAND_S).clip(-1, HOURS // 3 - 1)
    return pd.MultiIndex.from_arrays([stops["kind"], band], names=["kind", "band"])


def _speed_curve(traffic: pd.DataFrame) -> pd.DataFrame:
    mfd = fit_mfd(traffic)
    cars = mfd.curve["accumulation"].to_numpy()[::20]
    # A fitted form may reach a standstill, from which the model would never recover.
    return pd.DataFrame({"accumulation": cars, "speed_kmh": np.maximum(mfd.speed(cars), 1.0)})


def _max_drives_km(trips: pd.DataFrame, speed_kmh: float) -> dict[str, float]:
    """Uniform drives that take as long as the measured ones."""
    driven, stops = trips[trips["enter_s"] >= 0], trips[trips["use"].isin(USES)]
    leaving = driven[driven["use"] == "leaving"]
    # Some cars drive on to another stop, and so add no drive out.
    outbound_m = leaving["drive_m"].sum() / max(stops["leave_s"].count(), 1)
    passing = driven[~driven["seeks_curb"] & (driven["use"] != "leaving")]
    left_garage = stops["leave_s"][~stops["seeks_curb"]].count()
    through_m = (passing["drive_m"].sum() + left_garage * outbound_m) / max(
        len(passing) + left_garage, 1
    )
    approach_m = driven["drive_m"][driven["seeks_curb"]].mean()
    # A drive is rounded up to whole steps, and the first step of a search ends the approach.
    step_km = speed_kmh * STEP_MIN / 60
    means_km = {
        "through": through_m / 1000 - step_km / 2,
        "approach": approach_m / 1000 - 1.5 * step_km,
        "outbound": outbound_m / 1000 - step_km / 2,
    }
    return {drive: 2 * max(float(km), _LEAST_KM) for drive, km in means_km.items()}


def _patience_min(seekers: pd.DataFrame) -> float:
    """How long those searched who found no space, after the step for the look on the way in."""
    failed_s = seekers["search_s"][~seekers["served"]]
    searched_s = (
        failed_s.mean() if len(failed_s) else np.max(seekers["search_s"].to_numpy(), initial=0)
    )
    return STEP_MIN * (1 + round(searched_s / 60 / STEP_MIN))


def _fit_access(measured: CurbFit, days: Sequence[CurbDay]) -> dict[str, dict[str, float]]:
    """Least squares on every use's hourly series, each divided by its mean."""
    cases = by_case(days)
    models = [measured.model(case) for case in cases]
    plans = [case[0].spaces[list(USES)].to_numpy() for case in cases]
    seen = np.array([mean_series(case).to_numpy() for case in cases])
    # A series of next to nobody is all noise, and must not weigh as much as the others.
    scale = np.maximum(seen.mean(axis=(0, 1)), 0.5)
    keys = [(name, use) for name, uses in ACCESS_FIELDS.items() for use in uses]
    is_share = np.array([name == "stranded_share" for name, _ in keys])

    def fields(point: np.ndarray) -> dict[str, dict[str, float]]:
        values = dict(zip(keys, np.where(is_share, point, np.exp(point)).tolist(), strict=True))
        return {name: {u: values[name, u] for u in uses} for name, uses in ACCESS_FIELDS.items()}

    def misses(point: np.ndarray) -> np.ndarray:
        runs = (
            with_constants(model, **fields(point)).simulate(plan)
            for model, plan in zip(models, plans, strict=True)
        )
        return ((np.array([model_values(run) for run in runs]) - seen) / scale).ravel()

    low, high = np.log(_FACTOR_RANGE)
    found = least_squares(
        misses,
        np.where(is_share, 0.1, np.log(0.3)),
        bounds=(np.where(is_share, 0.0, low), np.where(is_share, 1.0, high)),
        ftol=1e-3,
        max_nfev=25,
    )
    return fields(found.x)
