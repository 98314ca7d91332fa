"""Fit the structural model to simulated days, and predict other days with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from ..checks import Floats
from ..errors import DataError
from ..family import Feedback
from ..retired import Lengths as Lengths  # Pickles name it here.
from ..structural.demand import Demand
from ..structural.engine.records import CURB
from ..structural.model import StructuralRun, run_day
from ..structural.parking import Parking, Supply
from ..structural.values import HABIT, OF_STREETS, RANGES, RESPONSE, Behaviour, Streets
from .days import ObservedDay, by_level, demand_of, mean_series, speeds_kmh
from .descent import least_squares_of_rough
from .misfit import EffectTarget, LevelTarget
from .streets import SPEED_KNOTS, STREET_VALUES, fit_streets, with_speeds

Pooling = Literal["faces", "zones", "one_region"]
"""What counts as one stock of curb: each face, or the faces of like terms in a zone or region."""

LEAST_ARRIVALS = 50
MOST_TRIPS = 8000
"""A day with more trips is run on a sample of them."""
_SAMPLES = 6
_FINEST_CARS = 0.5
_PRIOR_WEIGHT = 0.7
"""The misfit of a value that is e times its default. It settles what the days leave open."""
_CONSTANT_SCALE = 0.4
"""A constant that is off by this utility counts likewise."""
_SPEED_SCALE = 0.1
"""And so does a speed that is off by this share."""
_MOST_SPEED_STEPS = 3.0


class Trial(NamedTuple):
    """Days on which the drivers of the usual demand have adapted to other terms of parking."""

    supply: Supply
    days: Sequence[ObservedDay]


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """The structural model with its fitted values."""

    behaviour: Behaviour
    streets: Streets
    supply: Supply
    cars_per_trip: float
    """The same in the fit and in each prediction, since coarser trips fill a curb more unevenly."""
    drive_s: float = 0.0
    """The mean time that it takes to drive the `running_km` of `streets`."""
    fitted: Sequence[str] = ()
    """The fields of `behaviour` that were fitted. The others are assumed."""
    pooling: Pooling = "faces"
    curb_stocks: int = 0
    """How many stocks of curb that makes."""
    usual_chances: Floats | None = None
    """If the drivers did not adapt to each demand: the chances of room that they expect."""

    @property
    def value_count(self) -> int:
        """How many values were fitted, besides those of the MFD."""
        return len(self.fitted) + STREET_VALUES + self.supply.fitted_values

    def samples(self, days: Sequence[ObservedDay], count: int = 1) -> list[Demand]:
        """Samples of the demand of these days. The mean of their runs is a prediction."""
        demand = replace(demand_of(days), drive_s=self.drive_s)
        return demand.samples(self.cars_per_trip, count)

    def with_mfd(self, mfd: pd.DataFrame) -> Self:
        """With another MFD, which no fitted value then makes up for."""
        return replace(self, streets=replace(self.streets, mfd=mfd))

    def lay_out(self, sample: Demand, supply: Supply | None = None) -> Parking:
        """The model's input, by default under the city's own terms."""
        parking = (supply or self.supply).lay_out(sample)
        return (
            parking if self.pooling == "faces" else parking.pooled(by_zone=self.pooling == "zones")
        )

    def lay_out_all(self, days: Sequence[ObservedDay]) -> list[Parking]:
        """The inputs whose runs are averaged to predict these days."""
        return [self.lay_out(sample) for sample in self.samples(days, _SAMPLES)]

    def mean_stocks(self, parkings: Sequence[Parking]) -> pd.DataFrame:
        """The state in each quarter-hour."""
        return sum(pd.DataFrame(self.run(parking).quarters) for parking in parkings) / len(parkings)

    def run(self, parking: Parking) -> StructuralRun:
        """A day whose trips are all made."""
        return run_day(self.behaviour, self.streets, parking, usual_chances=self.usual_chances)

    def used_to(self, parkings: Sequence[Parking]) -> Self:
        """For drivers who expect every day to be like these."""
        runs = [run_day(self.behaviour, self.streets, parking) for parking in parkings]
        return replace(self, usual_chances=np.mean([run.day.chances for run in runs], axis=0))

    def usual(self, parking: Parking) -> StructuralRun:
        """The same day, as the base of `under`."""
        return run_day(self.behaviour, self.streets, parking, responds=True)

    def under(
        self, parking: Parking, usual: StructuralRun, feedback: Feedback | None = None
    ) -> StructuralRun:
        """The usual day's trips under other terms, to which they respond."""
        return run_day(self.behaviour, self.streets, parking, usual=usual, feedback=feedback)

    def values(self) -> pd.DataFrame:
        """The `name`, `meaning` and `value` of each, and its `standing`: fitted or assumed."""
        rows = [
            (name, RANGES[name].meaning, value, "fitted" if name in self.fitted else "assumed")
            for name, value in vars(self.behaviour).items()
            if name != HABIT or name in self.fitted
        ]
        rows += [
            (name, text, getattr(self.streets, name), "fitted") for name, text in OF_STREETS.items()
        ]
        return pd.DataFrame(rows, columns=["name", "meaning", "value", "standing"])


def fit_families(
    days: Sequence[ObservedDay],
    mfd: pd.DataFrame,
    supply: Supply,
    *,
    trials: Sequence[Trial] = (),
    pooling: Pooling = "faces",
    adapted: bool = True,
) -> FamilyFit:
    """Fit traffic and parking on days at several demand levels, and the response on trials.

    Trials are set against the days of level 1. If the drivers have not `adapted` to each level,
    that is also the day that they expect.
    """
    levels = by_level(days)
    if sum(len(day.arrivals) for day in days) < LEAST_ARRIVALS:
        raise DataError(f"The training days have fewer than {LEAST_ARRIVALS} trips that park.")
    trips = sum(len(day.arrivals) + len(day.overnight) for day in days) / len(days)
    cars_per_trip = max(trips / MOST_TRIPS, _FINEST_CARS, 1 / min(map(len, levels.values())))
    surprised = not adapted and 1 in levels
    unseen = [*(() if trials else RESPONSE), *(() if surprised else [HABIT])]
    names = [name for name in RANGES if name not in unseen]
    streets = fit_streets(days, mfd)
    drive_s = 3600 * streets.running_km / np.mean(speeds_kmh(mean_series(days)))
    fit = FamilyFit(Behaviour(), streets, supply, cars_per_trip, float(drive_s), names, pooling)
    samples = {level: fit.samples(same)[0] for level, same in levels.items()}
    seen = {x: LevelTarget.of(fit.lay_out(samples[x]), same) for x, same in levels.items()}
    effects = [
        EffectTarget.of(fit.lay_out(samples[1], trial.supply), trial.days, seen[1])
        for trial in trials
    ]

    fit = replace(fit, streets=_with_best_speeds(fit, [*seen.values()]))

    def misfit(behaviour: Behaviour) -> Floats:
        tried = replace(fit, behaviour=behaviour)
        tried = tried.used_to([seen[1].parking]) if surprised else tried
        runs = {
            level: (tried.usual if trials and level == 1 else tried.run)(target.parking)
            for level, target in seen.items()
        }
        parts = [seen[level].misfit(run) / np.sqrt(len(runs)) for level, run in runs.items()]
        parts += [x.misfit(tried.under(x.parking, runs[1]), runs[1]) for x in effects]
        return np.concatenate(parts)

    stocks = next(iter(seen.values())).parking.stocks
    curb_stocks = int(((stocks["kind"] == CURB) & (stocks["capacity"] > 0)).sum())
    fit = replace(fit, behaviour=_least_misfit(misfit, names), curb_stocks=curb_stocks)
    fit = fit.used_to(fit.lay_out_all(levels[1])) if surprised else fit
    # Once more, since the searchers that the speeds were fitted with have changed.
    return replace(fit, streets=_with_best_speeds(fit, [*seen.values()]))


def _with_best_speeds(fit: FamilyFit, levels: Sequence[LevelTarget]) -> Streets:
    """Move the factors on the MFD's speed until the runs have the observed numbers of cars.

    A regression of speed is not enough near capacity, where a slightly low one tips the model over.
    """
    most_cars = max(level.moving.max() for level in levels)

    def streets(steps: Floats) -> Streets:
        return replace(
            fit.streets, mfd=with_speeds(fit.streets.mfd, most_cars, _SPEED_SCALE * steps)
        )

    def residuals(steps: Floats) -> Floats:
        tried = replace(fit, streets=streets(steps))
        parts = [level.traffic_misfit(tried.run(level.parking)) for level in levels]
        return np.concatenate([*parts, _PRIOR_WEIGHT * steps])

    bound = np.full(SPEED_KNOTS, _MOST_SPEED_STEPS)
    return streets(least_squares_of_rough(residuals, -bound, bound))


def _least_misfit(misfit: Callable[[Behaviour], Floats], names: Sequence[str]) -> Behaviour:
    """Least squares, on a scale where the defaults are zero and a step of one is large."""
    start = np.array([getattr(Behaviour(), name) for name in names])
    least, most = np.array([RANGES[name][:2] for name in names]).T
    positive = least > 0

    def scaled(values: Floats) -> Floats:
        ratio = np.divide(values, start, np.ones(len(start)), where=positive)
        return np.where(positive, np.log(ratio), (values - start) / _CONSTANT_SCALE)

    def behaviour(steps: Floats) -> Behaviour:
        values = np.where(positive, start * np.exp(steps), start + _CONSTANT_SCALE * steps)
        return Behaviour(**dict(zip(names, values.tolist(), strict=True)))

    def residuals(steps: Floats) -> Floats:
        return np.append(misfit(behaviour(steps)), _PRIOR_WEIGHT * steps)

    return behaviour(least_squares_of_rough(residuals, scaled(least), scaled(most)))
