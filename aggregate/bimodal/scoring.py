"""The two-region model against days that it did not see, beside what needs no model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..family.two_regions import TwoRegions
from ..validation.baselines import straight_line
from ..validation.scoring import relative_rmse
from .fitting import traffic_laws, with_lengths, with_mode_choice, with_parking
from .model import CentreAndPeriphery, Laws, Measured
from .observed import REGIONS, Trial

AIM = 0.10
AGENTS = "agents"
SERIES = {
    **{
        f"{region}_{name}": f"{text} in the {region}"
        for name, text in {
            "cars": "cars",
            "car_speed_kmh": "car speed",
            "buses": "buses",
            "bus_speed_kmh": "bus speed",
            "bus_riders": "bus riders",
        }.items()
        for region in REGIONS
    },
    "bus_share": "the bus share",
}
_WEIGHTS = {
    f"{region}_{mode}_speed_kmh": f"{region}_{moving}"
    for region in REGIONS
    for mode, moving in (("car", "cars"), ("bus", "buses"))
}
"""A speed counts by the vehicles behind it."""
_BASELINES = ("no_change", "trend")
_KEYS = ["sample", "level", "added_per_h", "model"]


@dataclass(frozen=True, eq=False, repr=False)
class RegionsValidation:
    """The family model with two regions and two modes, against the agents."""

    series: pd.DataFrame
    """The mean day by `time_s`, for each `sample`, `level` of demand, `added_per_h` to the price of
    parking, and `model`. The sample `in` was fitted to, and `out` was not."""
    values: pd.DataFrame
    """The fitted model's values, by `name` and `region`. A car speed holds at its `cars`."""
    gridlocks: int
    """On how many of those days the fitted model locked up."""

    def __repr__(self) -> str:
        return f"<RegionsValidation: {self.verdict}>"

    @cached_property
    def errors(self) -> pd.DataFrame:
        """`nrmse`, the error as a share of the agents' mean, by `series`, `model` and `sample`.

        The model `naive` is the best baseline for that series. The sample `price` is the part of
        `out` with another price.
        """
        rows = self.series
        is_out = rows["sample"] == "out"
        samples = {"in": ~is_out, "out": is_out, "price": is_out & (rows["added_per_h"] != 0)}
        table = pd.concat(
            {name: _errors(rows[kept]) for name, kept in samples.items() if kept.any()}
        )
        table = table.rename_axis(["sample", "model"]).reset_index()
        table = table.melt(["sample", "model"], var_name="series", value_name="nrmse")
        return table[["series", "model", "sample", "nrmse"]]

    def scores(self, sample: str = "out") -> pd.DataFrame:
        """Give the errors of one sample as a wide table.

        Args:
            sample: `in`, `out` or `price`.

        Returns:
            A row for each series, and a column for each model.
        """
        rows = self.errors[self.errors["sample"] == sample]
        return rows.pivot(index="series", columns="model", values="nrmse").reindex(list(SERIES))

    @property
    def missed(self) -> list[str]:
        """The series whose fitted error is over 10% on the days that it did not see."""
        fitted = self.scores()["fitted"]
        return fitted.index[fitted > AIM].tolist()

    @property
    def verdict(self) -> str:
        """`agrees` if no series is missed, and else `disagrees`."""
        return "disagrees" if self.missed else "agrees"

    @cached_property
    def effects(self) -> pd.DataFrame:
        """What each price changes in the day's mean of each `series`, by the agents and each model.

        The other columns are `sample`, `added_per_h` and the agents' `usual` value.
        """
        means = self.series.groupby(_KEYS, sort=False).apply(_means).xs(1.0, level="level")
        usual, tables = means.loc["in", 0.0], []
        for (sample, added), rows in means.groupby(level=["sample", "added_per_h"], sort=False):
            if added:
                changes = (rows.droplevel([0, 1]) - usual).T.drop(columns="no_change")
                tables.append(
                    changes.assign(sample=sample, added_per_h=added, usual=usual.T[AGENTS])
                )
        table = pd.concat(tables).rename_axis(index="series", columns=None).reset_index()
        first = ["sample", "added_per_h", "series", "usual", AGENTS]
        return table[[*first, *table.columns.drop(first)]].sort_values("added_per_h", kind="stable")


def _weights(rows: pd.DataFrame, name: str) -> np.ndarray:
    weights = rows[_WEIGHTS[name]].to_numpy() if name in _WEIGHTS else np.ones(len(rows))
    return np.where(rows[name].isna(), 0.0, np.nan_to_num(weights))


def _means(day: pd.DataFrame) -> pd.Series:
    sums = {name: (_weights(day, name), day[name].fillna(0).to_numpy()) for name in SERIES}
    return pd.Series({n: w @ x / w.sum() if w.any() else np.nan for n, (w, x) in sums.items()})


def _errors(rows: pd.DataFrame) -> pd.DataFrame:
    """Models by series."""
    models = dict(iter(rows.groupby("model", sort=False)))
    seen = models.pop(AGENTS)
    table = pd.DataFrame(
        {
            name: {
                model: relative_rmse(
                    seen[name].fillna(0), day[name].fillna(0), _weights(seen, name)
                )
                for model, day in models.items()
            }
            for name in SERIES
        }
    )
    table.loc["naive"] = table.loc[list(_BASELINES)].min()
    return table.drop(list(_BASELINES))


def _baselines(
    training: Sequence[Trial], level: float, added_per_h: float
) -> dict[str, pd.DataFrame]:
    """The usual day; and straight lines through the training days, in the level and the price."""
    usual = [trial for trial in training if not trial.added_per_h]
    base = min(usual, key=lambda trial: abs(trial.level - 1))
    priced = [base, *(trial for trial in training if trial.added_per_h)]

    def values(trials: Sequence[Trial]) -> list[np.ndarray]:
        return [trial.series.fillna(base.series).to_numpy() for trial in trials]

    trend = straight_line([trial.level for trial in usual], values(usual), level)
    prices = [trial.added_per_h for trial in priced]
    trend += np.subtract(*(straight_line(prices, values(priced), at) for at in (added_per_h, 0)))
    line = pd.DataFrame(trend.clip(min=0), base.series.index, base.series.columns)
    return dict(zip(_BASELINES, (base.series, line), strict=True))


def compare_regions(
    training: Sequence[Trial], scored: Sequence[Trial], varied: pd.DataFrame, measured: Measured
) -> RegionsValidation:
    """Fit on the training days and on the `varied` traffic, and predict the scored days."""
    model = CentreAndPeriphery([trial for trial in training if not trial.added_per_h], measured)
    fitted, published = traffic_laws(model, varied)
    fitted = with_lengths(model, with_parking(model, fitted, search=True))
    fitted = with_mode_choice(model, fitted, training)
    published = with_lengths(model, with_parking(model, published, search=False))
    published = with_mode_choice(model, published, training, scale=TwoRegions.mode_scale)
    tables, gridlocks = [], 0
    for sample, trials in (("in", training), ("out", scored)):
        for trial in trials:
            case = trial.level, trial.added_per_h
            predicted = model.run(fitted, *case)
            gridlocks += predicted.gridlock
            days = {AGENTS: trial.series, "fitted": predicted.series}
            days |= {"published": model.run(published, *case).series} | _baselines(training, *case)
            for name, day in days.items():
                keys = dict(zip(_KEYS, (sample, *case, name), strict=True))
                tables.append(day.rename_axis("time_s").reset_index().assign(**keys))
    series = pd.concat(tables, ignore_index=True)[[*_KEYS, "time_s", *SERIES]]
    return RegionsValidation(series, _values(fitted), gridlocks)


def _values(laws: Laws) -> pd.DataFrame:
    values = vars(laws) | {"curb_bias": laws.curb_bias.mean()}
    rows = [
        ("car_speed_kmh", region, kmh, cars)
        for region, points in zip(REGIONS, values.pop("speeds"), strict=True)
        for cars, kmh in points.T
    ]
    for name, value in values.items():
        by_region = zip(REGIONS, value, strict=True) if np.ndim(value) else [(REGIONS[0], value)]
        rows += [(name, region, float(one), np.nan) for region, one in by_region]
    return pd.DataFrame(rows, columns=["name", "region", "value", "cars"])
