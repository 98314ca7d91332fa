"""Fit on some days, score on others, and say why the two sides differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import pandas as pd

from ..errors import DataError
from ..mfd import MfdFit
from ..structural.parking import Supply
from .baselines import BASELINES, baselines
from .causes import split_error
from .days import ObservedDay, by_level
from .fitting import FamilyFit, Pooling, fit_families
from .published import PublishedFit
from .scoring import LIMITS, SERIES, ScoredLevel, comparable, nrmse, sampling_error
from .traffic import fit_traffic
from .zone_supply import ZoneSupply

AGENTS, NOISE = "agents", "noise"
Verdict = Literal["agrees", "disagrees", "undecided"]

_Level = ScoredLevel
"""The name that pickles of an earlier release give it."""
_BAND = 0.05
_LEAST_IN_BAND = 8


@dataclass(frozen=True, eq=False)
class Validation:
    """The family model compared with simulated days, as `compare_days` returns it.

    A `sample` is `in` for the training days, `out` for the scored days within the training range of
    demand, and `beyond` for the scored days outside it. An error is the root mean squared error as
    a share of the agents' mean, on series averaged over the days of each demand level. The limits
    on the error are 10% for moving cars, 10% for curb occupancy and 30% for searchers.

    The model `published` is the family model in its published form, and `fitted` is the structural
    model. Three baselines need no model: the training days `scaled` by the number of trips,
    `interpolated` between the two nearest levels, and the `trend` of a straight line through all
    levels. For each series and sample, `naive` is whichever of them did best. If zones were tried,
    `zones` and `one_region` are the structural model with its curbs joined into larger stocks.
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
    _levels: list[ScoredLevel]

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

    @cached_property
    def useful(self) -> dict[str, list[str]]:
        """For the samples `out` and `beyond`, the series for which the fitted model is of use.

        That is where its error is within the limit, and smaller than that of the best baseline.
        """
        errors = self.errors.set_index(["sample", "model", "series"])["nrmse"].to_dict()
        return {
            sample: [
                name
                for name, limit in LIMITS.items()
                if (error := errors[sample, "fitted", name]) <= limit
                and error < errors[sample, "naive", name]
            ]
            for sample in ("out", "beyond")
            if self.days(sample)
        }

    @property
    def fitted_values(self) -> int:
        """The number of values that were fitted to the training days, with those of the MFD."""
        return self.fit.value_count + self.mfd.value_count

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

        The rows are `mfd`, `behaviour` (where cars park, and how long they search), `lengths` (of
        trips) and the `rest`. There is a column for each series, and its parts add up to the
        error, which is a share of the agents' mean.

        A cause's part is how far the error falls when that input is replaced by what the scored
        days measured, averaged over all orders of replacing (its Shapley value). A part can be
        negative.
        """
        if not hasattr(self.fit, "streets"):
            raise DataError("An earlier release pickled this without its causes. Compare again.")
        return split_error(self.fit, [level for level in self._levels if level.sample == "out"])

    @cached_property
    def by_demand(self) -> pd.DataFrame:
        """The fitted model's errors on the scored days, with a row for each demand `level`.

        `moving`, `curb_occupancy` and `searching` are the errors, as shares of the agents' mean.
        The same names with `_naive` after them are the least errors of any baseline.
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
                | errors[errors.index.isin(BASELINES)].min().add_suffix("_naive").to_dict()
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

    The tables say nothing of fees or of garages' sizes. So the model has the curb of each zone and
    one garage that is never full. `curbwise.runs.validate` gives it the city's own facilities.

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
        always_zones: Whether also to fit and score the models `zones` and `one_region`.

    Returns:
        The comparison, with its errors, its verdict and the causes of the errors.

    Raises:
        DataError: If there is no training day, or no scored day at a level within their range; if
            the training days have fewer than 50 arrivals in all; if `fit_mfd` refuses their
            traffic; or if `Downtown` refuses the given `mfd`.
        KeyError: If `mfd` or a table in `loaded` lacks a column, or if there are several zones
            and the `traffic` of a training day has no rows for one of them.
    """
    _samples(training, scored)  # Refuses missing days before anything is fitted.
    fitted_mfd = fit_traffic([day.traffic for day in training], loaded)
    supply = ZoneSupply.of(training, len(street_km))
    return compare_on(
        supply, fitted_mfd, training, scored, street_km, mfd=mfd, always_zones=always_zones
    )


def compare_on(
    supply: Supply,
    fitted_mfd: MfdFit,
    training: Sequence[ObservedDay],
    scored: Sequence[ObservedDay],
    street_km: Sequence[float],
    *,
    mfd: pd.DataFrame | None,
    always_zones: bool,
    adapted: bool = True,
) -> Validation:
    """`compare_days`, for a city whose facilities, tariffs and MFD are known."""
    levels = _samples(training, scored)
    poolings: dict[str, Pooling] = {"fitted": "faces"}
    if always_zones and len(street_km) > 1:
        poolings |= {"one_region": "one_region", "zones": "zones"}
    fits = {
        n: fit_families(training, fitted_mfd.curve, supply, pooling=x, adapted=adapted)
        for n, x in poolings.items()
    }
    published = PublishedFit.of(training, fitted_mfd.curve, sum(street_km))
    if mfd is not None:
        fits, published = {n: x.with_mfd(mfd) for n, x in fits.items()}, published.with_mfd(mfd)
    series = pd.concat([_series(level, training, published, fits) for level in levels])
    naive = [_best_baseline(rows) for _, rows in series.groupby("sample", sort=False)]
    series = pd.concat([series, *naive], ignore_index=True)
    return Validation(fitted_mfd, fits["fitted"], series, levels)


def _samples(training: Sequence[ObservedDay], scored: Sequence[ObservedDay]) -> list[ScoredLevel]:
    low, high = (extreme((day.level for day in training), default=0) for extreme in (min, max))
    within = [day for day in scored if low <= day.level <= high]
    if not within:
        raise DataError("Give training days, and days to score at levels within their range.")
    samples = {"in": training, "out": within, "beyond": [x for x in scored if x not in within]}
    return [
        ScoredLevel(sample, level, same)
        for sample, days in samples.items()
        for level, same in by_level(days).items()
    ]


def _series(
    level: ScoredLevel,
    training: Sequence[ObservedDay],
    published: PublishedFit,
    fits: dict[str, FamilyFit],
) -> pd.DataFrame:
    """The rows of every model and of the agents, at one level."""
    stocks = {"published": published.predict(level.demand)}
    stocks |= {name: fit.mean_stocks(fit.lay_out_all(level.days)) for name, fit in fits.items()}
    stocks |= baselines(training, level.level, level.demand.trips)
    tables = {name: comparable(table, level.demand) for name, table in stocks.items()}
    tables |= {
        AGENTS: level.observed,
        NOISE: level.observed[list(SERIES)] + sampling_error(level.days),
    }
    same = {"sample": level.sample, "level": level.level, "time_s": level.observed["time_s"]}
    rows = pd.concat(table.assign(model=model, **same) for model, table in tables.items())
    return rows[["sample", "level", "model", "time_s", *SERIES, "arrivals"]]


def _best_baseline(sample: pd.DataFrame) -> pd.DataFrame:
    """The model `naive`. It is picked with hindsight, which favours it over the fitted model."""
    models = {name: rows.reset_index(drop=True) for name, rows in sample.groupby("model")}
    errors = pd.DataFrame({x: nrmse(models[AGENTS], models[x]) for x in BASELINES if x in models})
    best = errors.fillna(0).idxmin(axis=1)
    return models["scaled"].assign(model="naive", **{x: models[best[x]][x] for x in SERIES})
