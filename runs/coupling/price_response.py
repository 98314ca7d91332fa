"""Fit the family model to a city and to its drivers' response to prices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...agents import Day, ParkingModel
from ...aggregate import MfdFit
from ...aggregate.family.metered import QUARTERS, SHIFTS, MeteredDowntown, Meters, Tariffs
from ...aggregate.validation.comparison import fit_traffic
from ...aggregate.validation.days import Demand, quarter_of
from ...aggregate.validation.fitting import fit_families
from ...network import City
from ..case import Case
from ..executor import Executor
from ..progress import progress
from .probes import Probe, Zoning, observe, run_probe

KINDS = {"curb": ["curb"], "garage": ["lot", "garage"]}
"""The family model's two facilities, in its order, and the kinds that each stands for."""
_PUBLIC = {"access": "public", "use": "parking"}
_USUAL_REPLICATIONS = range(6)
_LEVELS = (0.7, 0.85, 1.15, 1.3) * 2
"""Of demand, on the further days that show how search and speed depend on crowding."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted model, and the trials that its response was fitted to."""

    model: MeteredDowntown
    mfd: MfdFit
    trials: pd.DataFrame
    """The `curb` and `garage` change of each, and its effect on `parking_trips`, `curb_parkers`
    and `search_h`: on the agents, and again with `_fitted` after the name."""
    usual: pd.DataFrame
    """The base day's `parking_trips`, `curb_parkers`, `search_h` and `revenue`, on the `agents`
    and on the `family` model."""


def priced(city: City, kind: str) -> np.ndarray:
    """Which facilities the changes to one kind apply to."""
    table = city.facilities
    public = (table[list(_PUBLIC)] == pd.Series(_PUBLIC)).all(axis=1)
    return (public & table["kind"].isin(KINDS[kind]) & (table["capacity"] > 0)).to_numpy()


def as_policies(changes: np.ndarray, name: str, from_day: int) -> list[dict[str, Any]]:
    """The `[[policy]]` tables for changes by hour and (curb, garage)."""
    return [
        {
            "name": f"{name}, {'curb' if kind == 'curb' else 'off-street'}",
            "from_day": from_day,
            "where": {"kind": kinds, **_PUBLIC},
            "fee_added_per_h": by_hour.tolist() if np.ptp(by_hour) else float(by_hour[0]),
        }
        for (kind, kinds), by_hour in zip(KINDS.items(), changes.T, strict=True)
        if by_hour.any()
    ]


def repriced(case: Case, changes: np.ndarray, name: str) -> Case:
    """The case with changed rates."""
    added = as_policies(np.atleast_2d(changes), name, case.scenario.last_policy_day)
    return case.with_policies(added)


def fit_city(
    case: Case,
    base: ParkingModel,
    kinds: Sequence[str],
    executor: Executor,
    *,
    reach: float,
    period_h: int,
    quiet: bool,
) -> Fit:
    """Fit traffic and search on the learned base, and the response on runs at other prices.

    Args:
        case: The scenario.
        base: Its model, after its last day.
        kinds: Whose rates may change.
        executor: Runs the trials.
        reach: The size of the trials' changes, and the largest that the model will consider.
        period_h: How long each change of a schedule holds.
        quiet: Show no progress.
    """
    with progress("Fitting the family model", None, quiet=quiet):
        model, mfd, usual = _fit_base(base, reach, period_h)
    steps = [np.eye(2)[list(KINDS).index(kind)] for kind in kinds]
    trials = np.array([sign * model.reach * step + 0.0 for step in steps for sign in (1, -1)])
    # A cut to what is free already would only repeat the base.
    own_fees = model.meters.fees(np.zeros((24, 2)))
    trials = trials[[(model.meters.fees(np.tile(t, (24, 1))) != own_fees).any() for t in trials]]
    run_trial = partial(_trial, case.resolved(base))
    tried = executor.map(run_trial, trials, label="Learning at other prices", quiet=quiet)
    counted = list(SHIFTS)
    shifts = (pd.DataFrame(tried, columns=usual.index) - usual)[counted].to_numpy(float)
    model = model.fitted_to(trials, shifts) if len(trials) else model
    columns = [*KINDS, *counted, *(f"{name}_fitted" for name in counted)]
    table = pd.DataFrame(np.hstack([trials, shifts, model.shifts(trials)]), columns=columns)
    family = pd.Series(model.under().totals._asdict())[usual.index]
    return Fit(model, mfd, table, pd.DataFrame({"agents": usual, "family": family}))


def _fit_base(
    base: ParkingModel, reach: float, period_h: int
) -> tuple[MeteredDowntown, MfdFit, pd.Series]:
    zoning = Zoning.of(base.city, 1)
    days = [
        base.probe(luck=replication, regions=zoning.of_link) for replication in _USUAL_REPLICATIONS
    ]
    usual = [observe(day, zoning, 1.0) for day in days]
    others = [run_probe(base, zoning, Probe(*task)) for task in enumerate(_LEVELS, len(days))]
    seen = usual + [probed.day for probed in others if probed.day]
    locked = [probed.traffic for probed in others if not probed.day]
    with threadpool_limits(1, "blas"):
        mfd = fit_traffic([day.traffic for day in seen], locked)
        families = fit_families(seen, mfd.curve, zoning.street_km.tolist())
    downtown = families.downtown(Demand.of(usual))
    arrivals = _arrivals(days)
    model = MeteredDowntown(
        downtown,
        meters_of(arrivals, base.city),
        value_of_time=max(
            3600 * float(np.mean(arrivals["per_search_s"] / arrivals["per_money"])),
            0.01 * base.city.units_per_euro,
        ),
        give_up_cost=base.settings.utility.give_up_money,
        reach=reach,
        period_h=period_h,
        units_per_euro=base.city.units_per_euro,
    )
    return model, mfd, _totals(days)


def _trial(case: Case, changes: np.ndarray) -> pd.Series:
    model = repriced(case, changes, "Trial").simulate()
    return _totals([model.probe(luck=replication) for replication in _USUAL_REPLICATIONS])


def _arrivals(days: Sequence[Day]) -> pd.DataFrame:
    """The legs that needed parking, on all these days."""
    legs = pd.concat([day.legs for day in days], ignore_index=True)
    return legs[legs["needs_parking"]]


def _totals(days: Sequence[Day]) -> pd.Series:
    trips = _arrivals(days)
    sums = {
        "parking_trips": len(trips),
        "curb_parkers": trips["on_street"].sum(),
        "search_h": trips["search_s"].sum() / 3600,
        "revenue": trips["fee"][trips["facility"] >= 0].sum(),
    }
    return pd.Series(sums, dtype=float) / len(days)


def meters_of(arrivals: pd.DataFrame, city: City) -> Meters:
    """The hours that these trips pay for, and the tariffs of the facilities that they pay at."""
    row = arrivals["facility"].to_numpy()
    public = {kind: priced(city, kind) for kind in KINDS}
    by_permit = np.append(public["curb"], False)[row] & arrivals["has_permit"].to_numpy()
    pays = np.append(public["curb"] | public["garage"], False)[row]
    pays &= ~by_permit & (row != arrivals["reserved_facility"].to_numpy())
    end_s, due_s = arrivals["end_s"].to_numpy(), arrivals["due_s"].to_numpy()
    stood_h = _by_clock_hour(due_s[pays] / 3600) - _by_clock_hour(end_s[pays] / 3600)

    # A seeker parks at the curb or searches at all, as in the family model's own fits.
    seeks = arrivals["on_street"] | (arrivals["search_s"] > 0)
    quarter, choice = quarter_of(end_s), np.where(seeks, 0, 1)
    paid_h, cars = np.zeros((QUARTERS, 2, 2, 24)), np.zeros((QUARTERS, 2, 1, 1))
    ends_in = public["garage"][row[pays]].astype(int)
    np.add.at(paid_h, (quarter[pays], choice[pays], ends_in), stood_h)
    np.add.at(cars, (quarter, choice), 1)
    paid_h /= cars.clip(1)
    # Capacity breaks the tie where no facility of a kind is used.
    use = np.bincount(row[pays], minlength=len(city.facilities))
    use = use + 1e-6 * city.facilities["capacity"].to_numpy()

    def tariffs(rows: np.ndarray) -> Tariffs:
        rates, which = np.unique(city.timetable.fee_per_h[rows], axis=0, return_inverse=True)
        return Tariffs(rates, np.bincount(which.ravel(), use[rows]) / (use[rows].sum() or 1))

    return Meters(paid_h, tariffs(public["curb"]), tariffs(public["garage"]))


def _by_clock_hour(times_h: np.ndarray) -> np.ndarray:
    """How much of each hour of the day has gone by since the first midnight."""
    days, hours = np.divmod(times_h[:, None], 24)
    return days + (hours - np.arange(24)).clip(0, 1)
