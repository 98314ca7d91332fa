"""The structural model of a city, fitted to its drivers and ready to predict a policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...agents import ParkingModel
from ...aggregate import DataError
from ...aggregate.family import Feedback
from ...aggregate.structural.demand import Demand
from ...aggregate.structural.model import StructuralRun
from ...aggregate.structural.parking import Parking
from ...aggregate.validation import ObservedDay
from ...aggregate.validation.fitting import FamilyFit, Trial, fit_families
from ...aggregate.validation.misfit import observed_totals
from ...aggregate.validation.published import PublishedFit
from ...network import InputError
from ...network.policy.settings import Policy
from ..executor import Executor
from ..policy.enacting import in_force
from ..progress import progress
from .assess import TRAINING_LEVELS, locks, traced_on
from .probes import Relearning, relearning, run_relearned
from .supply import CitySupply
from .traced import TracedMfd
from .zones import Zoning

_DAYS_PER_LEVEL = 4
_FIRST_REPLICATION = 10_000
_SAMPLES = 4


class Prediction(NamedTuple):
    """The mean of some runs of the structural model."""

    totals: pd.Series
    """Named as the measures of a comparison."""
    moving: np.ndarray
    """The cars on the streets in each quarter-hour."""
    surcharges: np.ndarray
    """Quarter-hours by (curb, garage), under a feedback rule."""

    @classmethod
    def of(cls, runs: Sequence[StructuralRun]) -> "Prediction":
        return cls(
            pd.DataFrame([run.totals for run in runs]).mean(),
            np.mean([run.quarters["accumulation"] for run in runs], axis=0),
            np.mean([run.surcharges[:96] for run in runs], axis=0),
        )


@dataclass(frozen=True, eq=False)
class FittedCity:
    """What `fit_city` returns."""

    family: FamilyFit
    published: PublishedFit
    traffic: TracedMfd
    supply: CitySupply
    usual_days: Sequence[ObservedDay]
    trial_days: Mapping[str, Trial]
    adapting_days: int
    warnings: list[str]
    sample_count: int
    """How many samples of the trips a prediction is the mean of."""

    @property
    def fitted_values(self) -> int:
        """With those of the MFD."""
        return self.family.value_count + (self.traffic.fit.value_count if self.traffic.fit else 0)

    @cached_property
    def samples(self) -> list[Demand]:
        """Of the usual day's trips."""
        return self.family.samples(self.usual_days, self.sample_count)

    @cached_property
    def usual_runs(self) -> list[StructuralRun]:
        """One for each sample, under the city's own terms."""
        return [self.family.usual(self.family.lay_out(sample)) for sample in self.samples]

    @cached_property
    def usual(self) -> Prediction:
        """The day under the city's own terms."""
        return Prediction.of(self.usual_runs)

    def predict(self, supply: CitySupply, feedback: Feedback | None = None) -> Prediction:
        """The day under other spaces and tariffs, once the drivers have adapted to them."""
        return self.under([supply.lay_out(sample) for sample in self.samples], feedback)

    def under(self, parkings: Sequence[Parking], feedback: Feedback | None = None) -> Prediction:
        """The same, for the samples as they are laid out already."""
        pairs = zip(parkings, self.usual_runs, strict=True)
        return Prediction.of([self.family.under(x, usual, feedback) for x, usual in pairs])

    @cached_property
    def observed(self) -> pd.Series:
        """The agents' totals on the usual day."""
        return observed_totals(self.usual_days, self.usual_runs[0].parking)

    @cached_property
    def trials(self) -> pd.DataFrame:
        """Each trial's effects on the agents, and with `_fitted` after the name, on the model."""
        rows = {}
        for name, trial in self.trial_days.items():
            parkings = [trial.supply.lay_out(sample) for sample in self.samples]
            seen = observed_totals(trial.days, parkings[0]) - self.observed
            fitted = (self.under(parkings).totals - self.usual.totals)[seen.index]
            rows[name] = pd.concat([seen, fitted.add_suffix("_fitted")])
        columns = [*self.observed.index, *self.observed.index + "_fitted"]
        return pd.DataFrame.from_dict(rows, orient="index").reindex(columns=columns)


def fit_city(
    model: ParkingModel,
    trials: Mapping[str, Sequence[Policy]],
    executor: Executor,
    *,
    adapting_days: int,
    mfd: pd.DataFrame | None = None,
    quiet: bool,
) -> FittedCity:
    """Let the drivers relearn at three levels of demand and under each trial, and fit on that.

    Args:
        model: A model that has learned. It is left as it is.
        trials: Changes of prices or spaces, by name, that show how the drivers respond.
        executor: Runs the agents.
        adapting_days: How long they relearn. Give them as long as in the runs that are to be
            predicted, since some responses take months.
        mfd: A table to use in place of the fitted MFD.
        quiet: Show no progress.

    Raises:
        InputError: If there is too little traffic to fit, or the streets lock up on a usual day.
    """
    zoning = Zoning.of(model.city)
    supply = CitySupply.of(model, zoning)
    levels = relearning(TRAINING_LEVELS, _DAYS_PER_LEVEL, _FIRST_REPLICATION)
    # The trials share their random numbers with the usual days.
    usual_probes = levels[TRAINING_LEVELS.index(1)].days
    tasks = levels + [Relearning(usual_probes, policies) for policies in trials.values()]
    adapt = partial(run_relearned, model, zoning, adapting_days)
    results = executor.map(adapt, tasks, label="Relearning, for the fit", quiet=quiet)
    probed = [day for level in results[: len(levels)] for day in level]
    training = [day.day for day in probed if day.day]
    usual_days = [day for day in training if day.level == 1]
    tried = {
        name: Trial(supply.under(*in_force(policies, model.city, model.settings, 1)), days)
        for (name, policies), result in zip(trials.items(), results[len(levels) :], strict=True)
        if (days := [day.day for day in result if day.day])
    }
    if not usual_days:
        raise InputError("The streets lock up on a usual day, so no family model can be fitted.")
    traffic = traced_on(model, probed, quiet=quiet)
    try:
        if traffic.fit is None:
            raise DataError(traffic.findings[0])
        with progress("Fitting the family model", None, quiet=quiet):
            family = fit_families(
                training,
                traffic.fit.curve,
                supply,
                trials=[*tried.values()],
                adapted=adapting_days > 0,
            )
            published = PublishedFit.of(training, traffic.fit.curve, zoning.street_km.sum())
    except DataError as error:
        raise InputError(f"No family model can be fitted to {model.city.name}. {error}") from None
    if mfd is not None:
        family, published = family.with_mfd(mfd), published.with_mfd(mfd)
    warnings = locks([day for result in results for day in result])
    return FittedCity(
        family, published, traffic, supply, usual_days, tried, adapting_days, warnings, _SAMPLES
    )
