"""The curb model against simulated days that it was not fitted to, use by use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import style
from ..validation.scoring import LIMITS, relative_rmse
from .days import SERIES, STOCKS, CurbDay, by_case, by_hour, mean_series
from .fitting import CurbFit
from .naive import best_naive
from .records import USES

NAMES = {"parking": "parking", "pickup": "pick-ups", "loading": "deliveries"}
LABELS = {
    "moving": "moving vehicles",
    "parked": "vehicles in a curb space",
    "searching": "searchers",
    "unserved": "vehicles that find no space",
}
MODELS = ("published", "fitted", "naive")
WITHIN = {"parked": LIMITS["curb_occupancy"], "searching": LIMITS["searching"]}
"""A use agrees within the limits that the family model is held to."""
_AGENTS, _NOISE = "agents", "noise"
_LINES = {
    "published": (style.ORANGE, "--"),
    "fitted": (style.BLUE, "-"),
    "naive": (style.GREY, ":"),
}


@dataclass(frozen=True, eq=False)
class CurbScore:
    """The curb model compared with the agents, as `curbwise.runs.validate_curb` returns it.

    Three models are scored. `published` is one ring road, on which a searcher takes any space of
    its own use and no other. `fitted` is the model in zones. `naive` is the best of several ways to
    interpolate and scale the series of the training days, chosen for each series with hindsight.

    A `sample` is `in` for the training days, `out` for held-out days on the same curbs, and `new`
    for held-out days on curbs that no training day had. An error (`nrmse`) is the root mean squared
    error as a share of the agents' mean.
    """

    fit: CurbFit
    series: pd.DataFrame
    """The compared series, with a row for each `sample`, `curb`, `level`, `model` and `hour`.

    `curb` names a way of sharing the curb, and `level` is the demand as a multiple of the usual.
    Besides the three models, `model` can be `agents`, or `noise` for the standard error of their
    mean.

    The columns are pairs of `use` and `series`. Each use has the mean numbers of vehicles `parked`
    and `searching`, and the vehicles an hour that find no space (`unserved`). The use `all` has the
    mean number of `moving` vehicles.
    """
    locked_days: int = 0
    """The number of days that were left out because the streets locked up."""

    @cached_property
    def errors(self) -> pd.DataFrame:
        """The errors over all curbs and levels, by `use`, `series`, `model` and `sample`.

        Besides those four columns, `nrmse` is the error and `noise` is the standard error of the
        agents' own means. Both are shares of the agents' mean, and are NaN where that is zero.
        """
        rows = []
        for sample in self.series.index.unique("sample"):
            of = {
                m: self.series.xs((sample, m), level=["sample", "model"])
                for m in (*MODELS, _AGENTS, _NOISE)
            }
            for key in SERIES:
                seen = of[_AGENTS][key].to_numpy()
                noise = relative_rmse(seen, seen + of[_NOISE][key].to_numpy())
                for model in MODELS:
                    rows.append((*key, model, sample, relative_rmse(seen, of[model][key]), noise))
        return pd.DataFrame(rows, columns=["use", "series", "model", "sample", "nrmse", "noise"])

    def held_out(self, model: str, sample: str = "out") -> pd.DataFrame:
        """Give one model's errors on the held-out days.

        Args:
            model: `published`, `fitted` or `naive`. Any other name gives an empty table.
            sample: `out` for the curbs of the training days, or `new` for the other curbs.

        Returns:
            A table with a row for each `use` and `series`, and the columns `nrmse` and `noise`.
            Both are shares of the agents' mean.
        """
        errors = self.errors
        rows = errors[(errors["sample"] == sample) & (errors["model"] == model)]
        return rows.set_index(["use", "series"])[["nrmse", "noise"]]

    def verdict(self, use: str) -> str:
        """Judge whether the fitted model agrees with the agents on the held-out days.

        The limits on the error are 10% for parked vehicles and 30% for searchers.

        Args:
            use: `parking`, `pickup` or `loading`.

        Returns:
            `agrees` if the errors are within their limits, and `disagrees` if one is above both its
            limit and the agents' noise. It is `undecided` if the noise could explain every error
            that is over its limit, or if the use has nothing to score.

        Raises:
            KeyError: If `use` is not one of the three uses.
        """
        errors = self.held_out("fitted").xs(use).loc[list(WITHIN)].dropna(subset="nrmse")
        missed = errors[errors["nrmse"] > pd.Series(WITHIN)[errors.index]]
        if len(errors) and missed.empty:
            return "agrees"
        return "disagrees" if (missed["nrmse"] > missed["noise"].fillna(0)).any() else "undecided"

    def findings(self) -> list[str]:
        """Say in words how well the fitted model does on the held-out days.

        Returns:
            A text for each of parking, pick-ups and deliveries, with the verdict and the errors of
            the fitted and the naive model, and one for the curbs that the fit did not see.
        """
        fitted, naive = (self.held_out(model) for model in ("fitted", "naive"))
        words = {
            "agrees": "agrees with the agents",
            "disagrees": "disagrees with the agents",
            "undecided": "cannot be told from the agents' noise",
        }
        sentences = []
        for use in USES:
            parts = [
                f"{error:.1%} on {LABELS[stock]} (naive {naive['nrmse'][use, stock]:.1%})"
                for stock in STOCKS
                if np.isfinite(error := fitted["nrmse"][use, stock])
            ]
            sentences.append(
                f"For {NAMES[use]} the fitted curb model {words[self.verdict(use)]}. Out of sample "
                f"it is off by {', '.join(parts)}."
                if parts
                else f"There are no {NAMES[use]} to score the curb model on."
            )
        return sentences + self._on_new_curbs()

    def _on_new_curbs(self) -> list[str]:
        fitted, naive = (self.held_out(model, "new")["nrmse"] for model in ("fitted", "naive"))
        scored = fitted.drop("all", level="use", errors="ignore").dropna()
        if scored.empty:
            return []
        wins = (scored < naive[scored.index]).groupby(level="use", sort=False)
        parts = [f"{won.sum()} of {len(won)} series for {NAMES[str(use)]}" for use, won in wins]
        return [f"On curbs that it did not see, it beats the naive forecast on {', '.join(parts)}."]

    def warnings(self) -> list[str]:
        """List what casts doubt on the score.

        Returns:
            A sentence that counts the days on which the streets locked up, or an empty list if
            there were none.
        """
        said = f"The streets locked up on {self.locked_days} of the curb model's days, left out."
        return [said] if self.locked_days else []

    def summary(self) -> dict[str, Any]:
        """Give the verdicts, the held-out errors and the model's parameters as plain values.

        Returns:
            A dict with these keys.

            - `verdict` holds the verdict of each use.
            - `nrmse` holds the held-out errors by model, then by use, then by series.
            - `nrmse_new_curbs` holds the same for the curbs that no training day had.
            - `zones` is the number of zones that have curb spaces.
            - `fitted` holds `reach_by_kind`, its mean by use as `reach`, `borrowing`,
              `spill_over_per_min` and `detour`. Its `stranded_share` follows from the map.
            - `measured` holds the `patience_min` and `max_drive_km` of the published model.
        """

        def errors(sample: str) -> dict[str, Any]:
            tables = {model: self.held_out(model, sample)["nrmse"] for model in MODELS}
            return {
                model: {use: of.xs(use).to_dict() for use in of.index.unique("use")}
                for model, of in tables.items()
            }

        fit = self.fit
        return {
            "verdict": {use: self.verdict(use) for use in USES},
            "nrmse": errors("out"),
            "nrmse_new_curbs": errors("new"),
            "zones": fit.zoned.district.zones,
            "fitted": fit.zoned.fitted_values() | {"stranded_share": fit.stranded_share},
            "measured": {name: fit.ring.fields[name] for name in ("patience_min", "max_drive_km")},
        }

    def plot(self, curb: str) -> Figure:
        """Plot the models and the agents over the held-out days of one curb, at its highest demand.

        Args:
            curb: The name of a way of sharing the curb, from the `curb` level of `series`.

        Returns:
            A Matplotlib figure with a row of panels for each use. The three panels of a row show
            the vehicles that are in a space, that are searching and that find no space.

        Raises:
            KeyError: If no held-out day has this curb.
        """
        levels = self.series.drop("in", level="sample").droplevel("sample").xs(curb)
        case = levels.xs(levels.index.get_level_values("level").max())
        figure, panels = style.new_figure(len(USES), len(STOCKS), height_in=7.4, sharex=True)
        for axes, key in zip(panels, SERIES[1:], strict=True):
            seen, noise = case[key][_AGENTS], case[key][_NOISE]
            hours = seen.index.to_numpy() + 0.5
            axes.errorbar(
                hours, seen, noise, fmt="o", ms=2.5, lw=0.7, color=style.INK, label="agents ± s.e."
            )
            for model, (colour, dashes) in _LINES.items():
                axes.plot(hours, case[key][model], dashes, color=colour, lw=1.4, label=model)
            what = {"parked": "in a space", "searching": "searching", "unserved": "no space"}
            unit = "Vehicles an hour" if key[1] == "unserved" else "Vehicles"
            style.label(axes, f"{NAMES[key[0]].capitalize()}: {what[key[1]]}", y=unit)
            axes.set(xlim=(0, 24), ylim=(0, None))
            style.clock_axis(axes)
            axes.set_xticks([0, 6, 12, 18])
        style.shared_legend(figure)
        return figure


def score_curb(fit: CurbFit, training: Sequence[CurbDay], held_out: Sequence[CurbDay]) -> CurbScore:
    """Run the published model, the fitted one and the naive forecast on each curb and level."""
    known, tables = {day.curb for day in training}, {}
    samples = {
        "in": training,
        "out": [day for day in held_out if day.curb in known],
        "new": [day for day in held_out if day.curb not in known],
    }
    for sample, days in samples.items():
        cases = by_case(days)
        for case, naive in zip(cases, best_naive(training, cases) if days else (), strict=True):
            found = {
                _AGENTS: mean_series(case),
                _NOISE: pd.concat([day.series for day in case]).groupby(level="hour").sem(),
                "published": fit.ring.series(case),
                "fitted": fit.series(case),
                "naive": by_hour(naive.T),
            }
            tables |= {(sample, case[0].curb, case[0].level, name): t for name, t in found.items()}
    return CurbScore(
        fit, pd.concat(tables, names=["sample", "curb", "level", "model"]).sort_index()
    )
