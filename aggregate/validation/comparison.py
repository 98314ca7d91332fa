"""Fit on some days, score on others, and say why the two sides differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, permutations
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import DataError
from ..mfd import MfdFit
from .days import Demand, ObservedDay, by_level, mean_series
from .fitting import FamilyFit, fit_families
from .scoring import LIMITS, SERIES, comparable, naive, nrmse, predict, sampling_error
from .traffic import fit_traffic

AGENTS, NOISE = "agents", "noise"
CAUSES = {"mfd": "the MFD", "behaviour": "the search law", "lengths": "trip lengths"}
Verdict = Literal["agrees", "disagrees", "undecided"]

_BAND = 0.05
_LEAST_IN_BAND = 8


@dataclass(frozen=True, eq=False)
class _Level:
    """The days of one demand level in one sample."""

    sample: str
    level: float
    days: list[ObservedDay]

    @cached_property
    def demand(self) -> Demand:
        return Demand.of(self.days)

    @cached_property
    def observed(self) -> pd.DataFrame:
        return comparable(mean_series(self.days), self.demand)


@dataclass(frozen=True, eq=False)
class Validation:
    """The family model compared with simulated days, as `compare_days` returns it.

    A `sample` is `in` for the training days, `out` for the scored days within the training range of
    demand, and `beyond` for the scored days outside it. An error is the root mean squared error as
    a share of the agents' mean, on series averaged over the days of each demand level. The limits
    on the error are 10% for moving cars, 10% for curb occupancy and 30% for searchers.

    The model `published` has the published search law, and `fitted` has one fitted to the training
    days. `naive` is the series of the training days, scaled by the number of trips. If zones were
    tried, there are also `one_region` and `zones`, and `fitted` is one of them.
    """

    mfd: MfdFit
    """The MFD fitted to the training and loaded days, even if the model was given another."""
    fit: FamilyFit
    """The model named `fitted`."""
    series: pd.DataFrame
    """The compared series, with a row for each `sample`, `level`, `model` and `time_s`.

    `time_s` is the start of a quarter-hour. Besides the models, `model` can be `agents`, or `noise`
    for the agents' mean plus its standard error.

    The series are the mean numbers of cars `moving`, `searching`, `running`, `outgoing` and in a
    `garage`, the `curb_occupancy` (a share), `speed_kmh`, and `search_s` (seconds of search for
    each arrival). `arrivals` counts the trips that enter to park in the quarter-hour.
    """
    _levels: list[_Level]

    def _errors(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Models by series."""
        models = dict(iter(rows.groupby("model", sort=False)))
        agents = models.pop(AGENTS)
        return pd.DataFrame({name: nrmse(agents, table) for name, table in models.items()}).T

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The errors in the sample `out`, with a row for each model and a column for each series.

        The row `noise` is the standard error of the agents' own mean. All values are shares of that
        mean.
        """
        return self._errors(self.series[self.series["sample"] == "out"])

    @cached_property
    def errors(self) -> pd.DataFrame:
        """All errors, with a row for each `series`, `model` and `sample`.

        Besides those three columns, `nrmse` is the error as a share of the agents' mean.
        """
        samples = self.series[self.series["model"] != NOISE].groupby("sample", sort=False)
        table = pd.concat({sample: self._errors(rows) for sample, rows in samples})
        table = table.rename_axis(["sample", "model"]).reset_index()
        table = table.melt(["sample", "model"], var_name="series", value_name="nrmse")
        return table[["series", "model", "sample", "nrmse"]]

    @property
    def missed(self) -> list[str]:
        """The names of the series whose `fitted` error in `scores` is over its limit."""
        return [name for name, limit in LIMITS.items() if self.scores.loc["fitted", name] > limit]

    @property
    def verdict(self) -> Verdict:
        """Whether the fitted model `agrees` with the agents, `disagrees`, or is `undecided`.

        It agrees if no error is over its limit. It disagrees if an error is over its limit even
        when the agents' noise is taken out. Otherwise only the noise of too few days puts an error
        over its limit, and the verdict is undecided.
        """
        squared = self.scores.loc["fitted"] ** 2 - self.scores.loc[NOISE].fillna(0) ** 2
        if any(squared[name] > LIMITS[name] ** 2 for name in self.missed):
            return "disagrees"
        return "undecided" if self.missed else "agrees"

    @cached_property
    def causes(self) -> pd.DataFrame:
        """The fitted model's error in the sample `out`, split among its causes.

        The rows are `mfd`, `behaviour` (the search law and the garage share), `lengths` (of trips)
        and the `rest`. There is a column for each series, and its parts add up to the error, which
        is a share of the agents' mean.

        A cause's part is how far the error falls when that input is replaced by what the scored
        days measured, averaged over all orders of replacing (its Shapley value). A part can be
        negative.
        """
        levels = [level for level in self._levels if level.sample == "out"]
        observed = pd.concat([level.observed for level in levels])
        predicted: dict[frozenset[str], list[pd.DataFrame]] = {}
        for level in levels:
            measured = self.fit.measured_on(level.days)
            for size in range(len(CAUSES) + 1):
                for parts in combinations(CAUSES, size):
                    fit = replace(self.fit, **{part: measured[part] for part in parts})
                    predicted.setdefault(frozenset(parts), []).append(predict(fit, level.demand))
        error = {parts: nrmse(observed, pd.concat(runs)) for parts, runs in predicted.items()}
        orders = list(permutations(CAUSES))
        shares = {}
        for cause in CAUSES:
            before = [frozenset(order[: order.index(cause)]) for order in orders]
            shares[cause] = sum(error[parts] - error[parts | {cause}] for parts in before)
        table = pd.DataFrame(shares) / len(orders)
        return table.assign(rest=error[frozenset(CAUSES)]).T

    @cached_property
    def by_demand(self) -> pd.DataFrame:
        """The fitted model's errors on the scored days, with a row for each demand `level`.

        `moving`, `curb_occupancy` and `searching` are the errors, as shares of the agents' mean.
        `quarter_hours` is the number compared, and `mean_searching` is the agents' mean number of
        searchers. `trusted` is true if no error is over its limit when the noise is taken out. A
        series of less than one car on average does not count for that.
        """
        unseen = self.series[self.series["sample"] != "in"]
        return self._judge(unseen, unseen["level"])

    @cached_property
    def by_occupancy(self) -> pd.DataFrame:
        """The fitted model's errors on the scored days, by band of the agents' curb occupancy.

        Each row is a band of 5 percentage points with at least eight quarter-hours. `occupancy` is
        its lower edge, as a share, and the other columns are as in `by_demand`.

        Levels beyond the training range count only if they are trusted, since a model that has
        jammed is wrong at every occupancy.
        """
        levels = [*self.days("out"), *self.by_demand.query("trusted")["level"]]
        unseen = self.series[(self.series["sample"] != "in") & self.series["level"].isin(levels)]
        seen = unseen["curb_occupancy"].where(unseen["model"] == AGENTS)
        occupancy = seen.groupby([unseen["level"], unseen["time_s"]]).transform("max")
        band = (occupancy.clip(upper=0.999) // _BAND * _BAND).round(2).rename("occupancy")
        table = self._judge(unseen, band)
        return table[table["quarter_hours"] >= _LEAST_IN_BAND].reset_index(drop=True)

    def _judge(self, series: pd.DataFrame, key: pd.Series) -> pd.DataFrame:
        rows = []
        for value, part in series.groupby(key):
            errors, agents = self._errors(part)[list(LIMITS)], part[part["model"] == AGENTS]
            fitted, noise = errors.loc["fitted"], errors.loc[NOISE].fillna(0)
            excess = fitted**2 - noise**2 - pd.Series(LIMITS) ** 2
            # Under one car on average, a relative error says nothing that matters.
            slight = [name for name in ("moving", "searching") if agents[name].mean() < 1]
            rows.append(
                {key.name: value, "quarter_hours": len(agents), **fitted}
                | {"mean_searching": agents["searching"].mean()}
                | {"trusted": not (excess.drop(slight) > 0).any()}
            )
        return pd.DataFrame(rows)

    def days(self, sample: str) -> dict[float, int]:
        """Count the days at each demand level of a sample.

        Args:
            sample: `in`, `out` or `beyond`.

        Returns:
            The number of days by demand level. It is empty if the sample has no days or is unknown.
        """
        return {level.level: len(level.days) for level in self._levels if level.sample == sample}


def compare_days(
    training: Sequence[ObservedDay],
    scored: Sequence[ObservedDay],
    street_km: Sequence[float],
    *,
    loaded: Sequence[pd.DataFrame] = (),
    mfd: pd.DataFrame | None = None,
    always_zones: bool = False,
) -> Validation:
    """Fit the family model on some simulated days, and score it on others.

    Args:
        training: The days to fit on, at several demand levels.
        scored: The days to score on, with other seeds and levels. The model learns only their
            demand, which is the arrivals with their planned stays, the through traffic, and when
            the overnight cars plan to leave.
        street_km: For each zone, the length of street that a searcher can drive, in km, with each
            direction counted.
        loaded: The `traffic` tables of overloaded days, which trace the MFD into congestion.
        mfd: A table of `accumulation` (cars) and `production` (vehicle-km an hour) for the model to
            use in place of the fitted MFD.
        always_zones: Whether to try a model of several zones even if one region is within the
            limits on the training days. The zones are chosen only if they are a tenth better on
            those days.

    Returns:
        The comparison, with its errors, its verdict and the causes of the errors.

    Raises:
        DataError: If there is no training day, or no scored day at a level within their range; if
            the training days have fewer than 50 arrivals in all; if `fit_mfd` refuses their
            traffic; or if `Downtown` refuses the given `mfd`.
        KeyError: If `mfd` or a table in `loaded` lacks a column, or if zones are tried and the
            `traffic` of a training day has no rows for one of them.
    """
    low, high = (extreme((day.level for day in training), default=0) for extreme in (min, max))
    within = [day for day in scored if low <= day.level <= high]
    if not within:
        raise DataError("Give training days, and days to score at levels within their range.")
    beyond = [day for day in scored if day not in within]
    seen = _by_level("in", training)
    levels = seen + _by_level("out", within) + _by_level("beyond", beyond)

    fitted_mfd = fit_traffic([day.traffic for day in training], loaded)

    def fit_to(zones_km: Sequence[float], *, published: bool = False) -> FamilyFit:
        found = fit_families(training, fitted_mfd.curve, zones_km, published=published)
        # A given MFD comes in last, so that no other fit can make up for it.
        return found if mfd is None else replace(found, mfd=mfd)

    fit = fit_to([sum(street_km)])
    runs = {"published": _predict_all(fit_to([sum(street_km)], published=True), levels)}
    runs["fitted"] = _predict_all(fit, levels)
    miss = _worst_miss(seen, runs["fitted"])
    if len(street_km) > 1 and (always_zones or miss > 1):
        zoned = fit_to(street_km)
        runs |= {"one_region": runs["fitted"], "zones": _predict_all(zoned, levels)}
        # Zones have more parameters, so they must be clearly better on the days that they saw.
        if _worst_miss(seen, runs["zones"]) < 0.9 * miss:
            fit, runs["fitted"] = zoned, runs["zones"]
    runs["naive"] = [naive(training, level.demand) for level in levels]
    runs[AGENTS] = [level.observed for level in levels]
    runs[NOISE] = [level.observed[list(SERIES)] + sampling_error(level.days) for level in levels]
    tables = [
        table.assign(model=model, sample=level.sample, level=level.level).assign(
            time_s=level.observed["time_s"]
        )
        for model, predicted in runs.items()
        for level, table in zip(levels, predicted, strict=True)
    ]
    columns = ["sample", "level", "model", "time_s", *SERIES, "arrivals"]
    return Validation(fitted_mfd, fit, pd.concat(tables, ignore_index=True)[columns], levels)


def _by_level(sample: str, days: Sequence[ObservedDay]) -> list[_Level]:
    return [_Level(sample, level, same) for level, same in by_level(days).items()]


def _predict_all(fit: FamilyFit, levels: list[_Level]) -> list[pd.DataFrame]:
    return [predict(fit, level.demand) for level in levels]


def _worst_miss(seen: list[_Level], predicted: list[pd.DataFrame]) -> float:
    """The largest ratio of error to limit on the training days, which come first."""
    errors = nrmse(pd.concat([x.observed for x in seen]), pd.concat(predicted[: len(seen)]))
    return float(np.nan_to_num((errors / pd.Series(LIMITS)).max()))
