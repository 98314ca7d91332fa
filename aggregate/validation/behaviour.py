"""What the training days say about parking: who seeks the curb, for how long, and in vain.

A *seeker* is a driver who parks at the curb or searches at all. Each of the three responses is the
mean for that mix of trips, shifted by the hour and by a curve of the zone's vacancy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ..checks import Floats
from ..family import SearchLaw
from ..family.downtown import VACANCIES
from ..family.engine.formulas import LEAST_VACANCY
from ..regression import Link, regress
from .days import BIN_S, BINS, ObservedDay, by_quarter, quarter_of
from .speeds import Speeds

_STAY_BANDS_S = 3600 * np.array([0.25, 1, 2, 4, 8, 16])
_PRIOR_TRIPS = 5.0
_HOUR = np.arange(BINS) * 24 // BINS
_GARAGE_KNOTS = np.array([0.6, 0.8, 0.9, 1.0])
"""Shares of the training days' highest load. Below the first, garages have no effect."""
_LEAST = 1e-4
_MARGIN = 0.5
"""How far a curve is extended beyond the training days, in the log of vacancy."""


@dataclass(frozen=True)
class Response:
    """Shifts on the log or log-odds scale."""

    by_hour: Floats
    """By zone and quarter-hour."""
    by_vacancy: Floats
    """By zone, at `VACANCIES`."""
    by_garage_load: tuple[Sequence[float], Sequence[float]] = ((0.0,), (0.0,))
    """Numbers of cars that want a garage, and the shift at each."""

    def over_the_day(self, garage_load: Floats) -> Floats:
        return self.by_hour + np.interp(garage_load, *self.by_garage_load)

    def curve(self, zone: int) -> partial[Floats]:
        return partial(np.interp, xp=VACANCIES, fp=self.by_vacancy[zone])


@dataclass(frozen=True)
class Habits:
    """Means by zone and class of trip. A class is a kind of trip with a band of planned stay."""

    seeks: Floats
    fails: Floats
    search_km: Floats
    takes_curb: Floats
    """By hour of arrival as well."""
    curb_zone: Floats
    """The shares of those who do that park in each zone."""

    def _rows(self, arrivals: pd.DataFrame) -> tuple[Floats, Floats]:
        """Each trip's zone and class. The last class stands for those that were never seen."""
        return arrivals["zone"].to_numpy(), np.minimum(_classes(arrivals), self.seeks.shape[1] - 1)

    def curb_chances(self, arrivals: pd.DataFrame) -> Floats:
        """Trips by zones: the chance of parking at that curb. It decides whose stays are whose."""
        rows, hour = self._rows(arrivals), _HOUR[quarter_of(arrivals["enter_s"])]
        return self.takes_curb[*rows, hour, np.newaxis] * self.curb_zone[rows]

    def garage_load(self, arrivals: pd.DataFrame, days: int) -> Floats:
        """The cars that this demand would have off the street in each quarter-hour."""
        off_street = (1 - self.curb_chances(arrivals).sum(1)) / days
        times_s = arrivals["enter_s"], arrivals["enter_s"] + arrivals["stay_s"]
        come, go = (np.bincount(quarter_of(time_s), off_street, BINS) for time_s in times_s)
        return (come - go).cumsum()

    def mix(self, arrivals: pd.DataFrame, cell: Floats, shape: tuple[int, ...]) -> list[Floats]:
        """For the trips in each cell: log-odds of seeking and of failing, and log of the length."""
        rows = self._rows(arrivals)
        return _mix(cell, shape, self.seeks[rows], self.fails[rows], self.search_km[rows])


@dataclass(frozen=True)
class Behaviour:
    """The fitted split and search law of each zone."""

    habits: Habits
    responses: Sequence[Response]
    """For seeking, failing and the length of a search."""
    endings: Floats
    """Of each zone's failed searches, the shares that end in each zone, and then that quit."""

    def laws(
        self, arrivals: pd.DataFrame, days: int, spacings_km: Floats
    ) -> list[tuple[pd.Series, SearchLaw]]:
        """Each zone's garage share and search law, given its spacing in each quarter-hour."""
        shape = spacings_km.shape
        cell = np.ravel_multi_index((arrivals["zone"], quarter_of(arrivals["enter_s"])), shape)
        mix = self.habits.mix(arrivals, cell, shape)
        load = self.habits.garage_load(arrivals, days)
        shifts = [response.over_the_day(load) for response in self.responses]
        seek, fail, km = np.add(mix, shifts)
        seeking, failing, length = self.responses
        return [
            (
                by_quarter(expit(-seek[z])),
                SearchLaw(
                    factor=partial(_factor, length.curve(z)),
                    factor_by_hour=by_quarter(np.exp(km[z]) / spacings_km[z]),
                    fail_share=by_quarter(expit(fail[z])),
                    fail_bias=failing.curve(z),
                    curb_bias=seeking.curve(z),
                    quit_share=self.endings[z, -1],
                    neighbours=dict(enumerate(self.endings[z, :-1])),
                ),
            )
            for z in range(len(spacings_km))
        ]


def _factor(log_length: partial[Floats], vacancy: Floats) -> Floats:
    """The model divides by vacancy, as published, so a fitted length is multiplied by it."""
    return np.exp(log_length(vacancy)) * np.maximum(vacancy, LEAST_VACANCY)


def fit_behaviour(days: Sequence[ObservedDay], speeds: Speeds, zones: int) -> Behaviour:
    """Fit the habits of each class, and then the responses to the hour and to vacancy."""
    trips = _outcomes(days, speeds)
    habits = _fit_habits(trips, zones)
    shape = (len(days), zones, BINS)
    cell = np.ravel_multi_index((trips["day"], trips["zone"], quarter_of(trips["arrive_s"])), shape)
    every, seeks, fails, km = (
        np.bincount(cell, trips[name], np.prod(shape)).reshape(shape)
        for name in ("one", "seeks", "fails", "search_km")
    )
    vacancy = np.array([[_vacancy(day.series(z)) for z in range(zones)] for day in days])
    seek_mix, fail_mix, km_mix = habits.mix(trips, cell, shape)
    # Distance counts as events of this size, so that its noise is judged like theirs.
    unit_km = max((trips["search_km"] ** 2).sum() / max(km.sum(), 1e-9), 1e-6)
    responses = [
        _fit_response(seeks, every, "logit", seek_mix, vacancy),
        _fit_response(fails, seeks, "logit", fail_mix, vacancy),
        _fit_response(km / unit_km, seeks / unit_km, "log", km_mix, vacancy),
    ]
    return Behaviour(habits, responses, _endings(trips, zones))


def refit_length(
    behaviour: Behaviour, levels: Sequence[Sequence[ObservedDay]], runs: Sequence[pd.DataFrame]
) -> Behaviour:
    """Fit the length of a search again, on the vacancy that the model gives the training days.

    Near a full curb, a small bias in that vacancy would otherwise be a large one in searchers.
    Full garages cause search too, so the length also follows the demand for them.

    Args:
        behaviour: The first fit.
        levels: The training days of each level of demand.
        runs: `FamilyRun.zones` for each level, by quarter-hour.
    """
    shape = (len(behaviour.endings), BINS)
    seen_s, modelled_s, loads, squares = [], [], [], 0.0
    for days, run in zip(levels, runs, strict=True):
        trips = pd.concat(day.arrivals for day in days)
        middle_s = trips["arrive_s"] + trips["search_s"] / 2
        cell = np.ravel_multi_index((trips["zone"], quarter_of(middle_s)), shape)
        within_s = trips["search_s"] * (middle_s < BINS * BIN_S)
        seen_s.append(np.bincount(cell, within_s, np.prod(shape)).reshape(shape))
        modelled_s.append(len(days) * BIN_S * run["searching"].to_numpy().reshape(shape))
        loads.append(behaviour.habits.garage_load(trips, len(days)))
        squares += (within_s**2).sum()
    unit_s = max(squares / max(np.sum(seen_s), 1), 1)
    seen, modelled = np.array(seen_s) / unit_s, np.array(modelled_s) / unit_s
    vacancy = np.array([_vacancy(run).reshape(shape) for run in runs])
    trials = modelled * (modelled > 1e-3)
    change = _fit_response(seen, trials, "log", np.zeros_like(seen), vacancy, np.array(loads))
    *others, first = behaviour.responses
    length = replace(
        change,
        by_hour=first.by_hour + change.by_hour,
        by_vacancy=first.by_vacancy + change.by_vacancy,
    )
    return replace(behaviour, responses=[*others, length])


def measured_behaviour(days: Sequence[ObservedDay], speeds: Speeds, fitted: Behaviour) -> Behaviour:
    """What these very days did in each quarter-hour. A run on it is conditional, no prediction."""
    trips, zones = _outcomes(days, speeds), len(fitted.endings)
    shape = (zones, BINS)
    cell = np.ravel_multi_index((trips["zone"], quarter_of(trips["enter_s"])), shape)
    measured = _mix(cell, shape, trips["seeks"], trips["fails"], trips["search_km"])
    mix = fitted.habits.mix(trips, cell, shape)
    flat = np.zeros((zones, len(VACANCIES)))
    responses = [Response(seen - base, flat) for seen, base in zip(measured, mix, strict=True)]
    return Behaviour(fitted.habits, responses, _endings(trips, zones))


def _outcomes(days: Sequence[ObservedDay], speeds: Speeds) -> pd.DataFrame:
    tables = []
    for number, day in enumerate(days):
        trips = day.arrivals
        at_curb = trips["ending"] == "curb"
        seeks = at_curb | (trips["search_s"] > 0) | (trips["ending"] == "quit")
        kmh = speeds.searching_kmh(day.series())[quarter_of(trips["arrive_s"])]
        outcomes = {
            "one": 1.0,
            "seeks": 1.0 * seeks,
            "takes_curb": 1.0 * at_curb,
            "fails": 1.0 * (seeks & ~(at_curb & (trips["end_zone"] == trips["zone"]))),
            "search_km": trips["search_s"] / 3600 * kmh,
        }
        tables.append(trips.assign(day=number, **outcomes))
    return pd.concat(tables, ignore_index=True)


def _classes(arrivals: pd.DataFrame) -> Floats:
    band = np.searchsorted(_STAY_BANDS_S, arrivals["stay_s"])
    return arrivals["kind"].to_numpy(int) * (len(_STAY_BANDS_S) + 1) + band


def _fit_habits(trips: pd.DataFrame, zones: int) -> Habits:
    """Thin cells lean on their class, and thin classes on all trips."""
    classes = _classes(trips)
    shape = (zones, classes.max() + 2)

    def sums(name: str, third: Floats | int = 0, size: int = 1) -> Floats:
        cell = np.ravel_multi_index((trips["zone"], classes, third), (*shape, size))
        return np.bincount(cell, trips[name], np.prod(shape) * size).reshape(*shape, size)

    def mean(total: Floats, count: Floats) -> Floats:
        overall = total.sum() / max(count.sum(), 1)
        return _lean(total, count, _lean(total.sum(0), count.sum(0), overall))

    hour = _HOUR[quarter_of(trips["enter_s"])]
    parked, came = sums("takes_curb", hour, 24), sums("one", hour, 24)
    of_zone = mean(parked.sum(2, keepdims=True), came.sum(2, keepdims=True))
    of_class = _lean(parked.sum((0, 2)), came.sum((0, 2)), trips["takes_curb"].mean())[:, None]
    of_hour = _lean(parked.sum(0), came.sum(0), of_class)
    zone_odds, hour_odds, class_odds = (_log_odds(x) for x in (of_zone, of_hour, of_class))
    ends = sums("takes_curb", trips["end_zone"], zones)
    from_zone = _lean(ends.sum(1), ends.sum((1, 2))[:, None], np.eye(zones))
    return Habits(
        seeks=mean(sums("seeks"), sums("one"))[..., 0],
        fails=mean(sums("fails"), sums("seeks"))[..., 0],
        search_km=mean(sums("search_km"), sums("seeks"))[..., 0],
        takes_curb=_lean(parked, came, expit(zone_odds + hour_odds - class_odds)),
        curb_zone=_lean(ends, ends.sum(2, keepdims=True), from_zone[:, None]),
    )


def _lean(total: Floats, count: Floats, prior: Floats | float) -> Floats:
    return (total + _PRIOR_TRIPS * prior) / (count + _PRIOR_TRIPS)


def _log_odds(share: Floats) -> Floats:
    return logit(share.clip(_LEAST, 1 - _LEAST))


def _mix(
    cell: Floats, shape: tuple[int, ...], seeks: Floats, fails: Floats, search_km: Floats
) -> list[Floats]:
    def mean(values: Floats, weights: Floats) -> Floats:
        """An empty cell takes the mean of all."""
        total, weight = (np.bincount(cell, x, np.prod(shape)) for x in (values * weights, weights))
        overall = np.full(len(total), total.sum() / max(weight.sum(), 1e-12))
        return np.divide(total, weight, overall, where=weight > 0).reshape(shape)

    seeking, km = mean(seeks, np.ones(len(seeks))), mean(search_km, seeks)
    return [_log_odds(seeking), _log_odds(mean(fails, seeks)), np.log(km.clip(1e-6))]


def _vacancy(series: pd.DataFrame) -> Floats:
    return 1 - (series["on_street"] / series["curb_spaces"].clip(lower=1e-9)).to_numpy()


def _scarcity(vacancy: Floats) -> Floats:
    return -np.log(vacancy.clip(VACANCIES[1], 1))


def _fit_response(
    totals: Floats,
    trials: Floats,
    link: Link,
    mix: Floats,
    vacancy: Floats,
    garage_load: Floats | None = None,
) -> Response:
    """Regress cells of day, zone and quarter-hour on the zone, the hour and the scarcity."""
    zones, seen = totals.shape[1], trials > 0
    if not seen.any():
        return Response(np.zeros((zones, BINS)), np.zeros((zones, len(VACANCIES))))
    scarcity = _scarcity(vacancy)
    usual = (scarcity * trials).sum((0, 2)) / trials.sum((0, 2)).clip(1e-9)
    day, zone, quarter = np.nonzero(seen)
    excess = scarcity[seen] - usual[zone]
    knots = np.quantile(excess, [0.3, 0.6, 0.85], weights=trials[seen], method="inverted_cdf")

    def curve_terms(zone: Floats, excess: Floats) -> Floats:
        bends = np.maximum(excess[:, None] - knots, 0)
        return np.column_stack([excess, bends, np.eye(zones)[zone] * excess[:, None]])

    loads = _GARAGE_KNOTS * (1 if garage_load is None else max(garage_load.max(), 1))
    load = np.zeros(len(day)) if garage_load is None else garage_load[day, quarter]
    hats = np.array([np.interp(load, loads, unit) for unit in np.eye(len(loads))[1:]]).T
    terms = [np.eye(zones)[zone], np.eye(24)[_HOUR[quarter]], hats, curve_terms(zone, excess)]
    # Priors: hours shift the mean by about 0.3 and the garages' load by about 1, and bends and
    # zones change the slope by about 0.5.
    ridge = np.repeat([0.1, 10, 1, 0.1, 4], [zones, 24, len(loads) - 1, 1, len(knots) + zones])
    fitted = regress(np.hstack(terms), totals[seen], trials[seen], link, ridge, mix[seen])
    by_zone, by_hour, by_load, slopes = np.split(fitted, np.cumsum([zones, 24, len(loads) - 1]))
    curves = []
    for z in range(zones):
        low, high = scarcity[:, z].min() - _MARGIN, scarcity[:, z].max() + _MARGIN
        along = _scarcity(VACANCIES).clip(low, high) - usual[z]
        curves.append(curve_terms(np.full(len(along), z), along) @ slopes)
    by_garage_load = loads.tolist(), [0.0, *by_load]
    return Response(by_zone[:, None] + by_hour[_HOUR], np.array(curves), by_garage_load)


def _endings(trips: pd.DataFrame, zones: int) -> Floats:
    failed = trips[trips["fails"] > 0]
    in_garage, quit_ = zones + 1, zones
    endings = [failed["ending"] == "curb", failed["ending"] == "quit"]
    column = np.select(endings, [failed["end_zone"], quit_], in_garage)
    counts = np.zeros((zones, zones + 2))
    np.add.at(counts, (failed["zone"].to_numpy(), column), 1)
    return (counts / counts.sum(1, keepdims=True).clip(1))[:, :in_garage]
