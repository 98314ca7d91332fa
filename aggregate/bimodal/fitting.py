"""Fitting the two-region model's laws to training days."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, nnls
from scipy.special import logit

from ..checks import Floats
from ..errors import DataError
from ..family.two_regions import CENTRE, PERIPHERY, TwoRegions
from .mfd import fit_bimodal_mfd
from .model import CentreAndPeriphery, Laws
from .observed import REGIONS, Trial

_SPEED_POINTS = 8
FITTED_VALUES = 2 * (_SPEED_POINTS + 4) + 24 + 3
_ROUNDS = 10
_LONG_SEARCH_H = 0.25
_MOST_CAR_UNITS = 10.0


def traffic_laws(model: CentreAndPeriphery, varied: pd.DataFrame) -> tuple[Laws, Laws]:
    """The speeds, with a fitted law for buses and with the paper's, which is for mixed traffic.

    `varied` is as `Trial.traffic`, of days with other numbers of buses.
    """
    rows = pd.concat([trial.traffic for trial in model.usual])
    fitted, published = [], []
    for region, name in enumerate(REGIONS):
        own = rows[(rows["region"] == str(region)) & (rows["production"] > 0)]
        if len(own) < 2 * _SPEED_POINTS:
            raise DataError(f"The {name} has next to no traffic.")
        worth = _bus_car_units(varied[varied["region"] == str(region)])
        of_cars = (_car_speeds(own, worth), worth)
        of_buses = _bus_speeds(own[own["bus_production"] > 0], model, region)
        fitted.append((*of_cars, *of_buses[0]))
        published.append((*of_cars, *of_buses[1]))
    first, second = (
        Laws(*zip(*x, strict=True), curb_bias=np.zeros(24)) for x in (fitted, published)
    )
    return first, second


def _bus_car_units(varied: pd.DataFrame) -> float:
    try:
        return float(np.clip(fit_bimodal_mfd(varied).bus_car_units, 0, _MOST_CAR_UNITS))
    except DataError:
        return 0.0


def _car_speeds(rows: pd.DataFrame, bus_car_units: float) -> Floats:
    """A point for each equal part of the vehicle-km, from the quietest rows to the busiest.

    The streets carry all the demand on these days, so production is the cause and accumulation the
    effect. Grouped by accumulation, a passing queue would look like a capacity.
    """
    rows = rows.sort_values("production")
    driven = rows["production"].cumsum().to_numpy()
    first = np.searchsorted(driven, driven[-1] * np.arange(_SPEED_POINTS) / _SPEED_POINTS, "right")
    parts = np.split(rows[["accumulation", "buses", "production"]].to_numpy(), np.unique(first)[1:])
    cars, buses, production = np.transpose([part.mean(axis=0) for part in parts])
    points = np.array([np.maximum.accumulate(cars + bus_car_units * buses), production / cars])
    return np.pad(points, [(0, 0), (0, _SPEED_POINTS - len(parts))], "edge")


def _bus_speeds(
    rows: pd.DataFrame, model: CentreAndPeriphery, region: int
) -> list[tuple[float, float]]:
    """`bus_free_share` and `bus_extra_h_per_km`, as fitted and as the paper has them."""
    if rows.empty:
        return [(0.0, 0.0)] * 2
    measured, bus_km = model.measured, rows["bus_production"].to_numpy()
    load = rows["riders"] / rows["buses"].clip(lower=1)
    boarding = (measured.boarding_s / 3600 * load / model.ride_km[region]).to_numpy()
    terms = np.column_stack([rows["accumulation"] / rows["production"], np.ones(len(rows))])
    rest = rows["buses"].to_numpy() / bus_km - boarding
    felt, extra = nnls(terms * np.sqrt(bus_km)[:, None], rest * np.sqrt(bus_km))[0]
    stopping = (rows["dwelling"].sum() - boarding @ bus_km) / bus_km.sum()
    return [(1 - float(felt), float(extra)), (0.0, max(float(stopping), 0.0))]


def with_lengths(model: CentreAndPeriphery, laws: Laws) -> Laws:
    """Match each region's vehicle-km on the training days.

    The distances were measured on one day, and near capacity a small error in them is a large one
    in the accumulation.
    """
    days = [model.run(laws, trial.level, 0.0) for trial in model.usual]
    seen, got = (
        np.array([sum(x.stocks[r]["production"].sum() for x in some) for r in (CENTRE, PERIPHERY)])
        for some in (model.usual, days)
    )
    return replace(laws, length_factor=laws.length_factor * seen / got.clip(min=1e-9))


def with_parking(model: CentreAndPeriphery, laws: Laws, *, search: bool) -> Laws:
    """Match the usual day's curb share in each hour, and if asked its hours of search."""
    usual = min(model.usual, key=lambda trial: abs(trial.level - 1))
    wanted = _curb_log_odds(model.usual)
    searching = usual.stocks[CENTRE]["searching"].sum()
    laws = replace(laws, curb_bias=wanted, bus_bias=_not_by_car(usual), mode_scale=0.0)
    for _ in range(_ROUNDS):
        day = model.run(laws, usual.level, 0.0)
        got = logit((day.to_curb + 0.5) / (day.to_curb + day.to_garage + 1))
        factor = searching / max(day.stocks[CENTRE]["searching"].sum(), 1e-6) if search else 1.0
        factor = float(np.clip(factor, 0.5, 2))
        # A longer search would send drivers to garages, which the constant must make up for.
        longer = TwoRegions.facility_scale * (factor - 1) * day.search_h.clip(max=_LONG_SEARCH_H)
        laws = replace(
            laws,
            curb_bias=laws.curb_bias + (wanted - got).clip(-2, 2) + longer,
            search_factor=laws.search_factor * factor,
        )
    return laws


def _curb_log_odds(trials: Sequence[Trial]) -> Floats:
    trips = pd.concat([trial.trips for trial in trials]).dropna(subset="stay_s")
    hour = (trips["depart_s"].to_numpy() // 3600 % 24).astype(int)
    at_curb = np.bincount(hour, trips["on_street"].to_numpy(float), 24)
    return logit((at_curb + 0.5) / (np.bincount(hour, minlength=24) + 1))


def _not_by_car(trial: Trial) -> float:
    return float(logit(np.clip(1 - trial.shares["car"], 1e-4, 1 - 1e-4)))


def with_mode_choice(
    model: CentreAndPeriphery, laws: Laws, training: Sequence[Trial], *, scale: float | None = None
) -> Laws:
    """Match the car's shares, by the logit's constant and, unless it is given, by its scale."""
    trials = training if scale is None else model.usual

    def with_values(values: Floats) -> Laws:
        return replace(laws, bus_bias=values[0], mode_scale=values[1] if scale is None else scale)

    def missed(values: Floats) -> list[float]:
        days = (model.run(with_values(values), t.level, t.added_per_h) for t in trials)
        return [day.car_share - t.shares["car"] for day, t in zip(days, trials, strict=True)]

    start = [laws.bus_bias, 1.0][: 2 if scale is None else 1]
    lowest = [-np.inf, 0.0][: len(start)]
    return with_values(
        least_squares(missed, start, bounds=(lowest, np.inf), xtol=1e-4, max_nfev=12).x
    )
