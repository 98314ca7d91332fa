"""The length of a search for a space, against occupancy."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import t as student

from ....aggregate import SearchFit, fit_search, style
from ....aggregate.mfd import Estimate
from ....network import InputError
from ...report.words import show
from . import scoring
from .curve import Curve
from .parking import Searches
from .sheet import Sheet

_LEAST_SEARCHES = 10
_LEAST_SPAN = 0.05
_FULL = 0.995
_MOST_DRAWN = 5000


def search_curve(searches: Searches, sheet: Sheet) -> Curve:
    """Fit scale ÷ vacancy^power, and score it on searches that it did not see."""
    rows = searches.rows.rename(columns={"occupancy": "x", "search": "y"})
    noun, unit = f"search {searches.noun}", searches.unit
    _check(rows, sheet)
    fit, folds, powers = _fit(rows), _folds(rows), []

    def curve(seen: pd.DataFrame, held: pd.DataFrame) -> np.ndarray:
        powers.append((part := _fit(seen)).power)
        return part.distance_m(held["x"])

    baselines = {
        "mean at a similar occupancy": scoring.nearest_mean,
        **scoring.time_baseline(rows),
        "overall mean": scoring.overall_mean,
    }
    scores = scoring.cross_validate(rows, folds, curve, baselines)
    power = _jackknife(fit.power, powers) if len(scores) else None
    quiet, busy = rows["x"].quantile([0.1, 0.9]).round(2)
    grid = np.linspace(rows["x"].min(), rows["x"].max(), 101)
    table = pd.DataFrame({"occupancy": grid, f"search_{unit}": fit.distance_m(grid)})
    at_quiet, at_busy = (f"{show(float(fit.distance_m(x)))} {unit}" for x in (quiet, busy))
    return Curve(
        name="search",
        title="The search for a space",
        table=table,
        scores=scores,
        error_unit=unit,
        findings=[
            f"The mean {noun} is {at_quiet} at an occupancy of {quiet:.0%}, and {at_busy} at "
            f"{busy:.0%}. {_power_in_words(power)}".strip(),
            scoring.verdict(scores, folds, f"one row's {noun}", f" {unit}"),
        ],
        trust=_trust(rows),
        headline={f"mean search at {busy:.0%} occupancy": at_busy},
        figure=_plot(fit, rows, table, f"{noun.capitalize()} ({unit})"),
        caption=f"The mean {noun} is {show(fit.scale_m)} {unit} ÷ vacancy^{fit.power:.3g}, where "
        "vacancy is the share of spaces that are free. The longest searches are not drawn.",
        summary={f"scale_{unit}": fit.scale_m, "power": fit.power, "searches": len(rows)}
        | {"power_low": power and power.low, "power_high": power and power.high},
    )


def _check(rows: pd.DataFrame, sheet: Sheet) -> None:
    if len(rows) < _LEAST_SEARCHES or not rows["y"].any():
        raise InputError(
            f"{sheet.label} has too few searches ({sheet.tally.rules()}). Give at least "
            f"{_LEAST_SEARCHES} rows, of which some have a search above zero."
        )
    if np.ptp(rows["x"].to_numpy()) < _LEAST_SPAN:
        raise InputError(
            f"{sheet.label}: occupancy hardly varies, so it traces no curve. Give searches from "
            "quiet and busy hours."
        )


def _fit(rows: pd.DataFrame) -> SearchFit:
    # The law is the same in any unit. The spacing is unknown, and only scales the regression.
    return fit_search(rows, rows["y"].mean(), occupancy="x", cruise_m="y")


def _folds(rows: pd.DataFrame) -> scoring.Folds:
    if max(rows["day"].nunique(), rows["time_s"].nunique()) >= scoring.FOLDS:
        return scoring.by_time(rows)
    return scoring.Folds(np.arange(len(rows)) % scoring.FOLDS, "rows")


def _jackknife(value: float, without_each: list[float]) -> Estimate:
    freedom = len(without_each) - 1
    margin = float(student.ppf(0.975, freedom) * np.sqrt(freedom * np.var(without_each)))
    return Estimate(value, value - margin, value + margin)


def _power_in_words(power: Estimate | None) -> str:
    if power is None:
        return ""
    stated = f"{power.value:.2f} (95% interval {power.low:.2f} to {power.high:.2f})"
    if power.low <= 0:
        return f"The data do not show that it grows with occupancy: the power is {stated}."
    return f"It grows as 1 ÷ vacancy to the power {stated}. In theory the power is 1."


def _trust(rows: pd.DataFrame) -> list[str]:
    lines = [
        f"The curve rests on {len(rows):,} rows at occupancies from {rows['x'].min():.0%} to "
        f"{rows['x'].max():.0%}, and holds only there. Single searches scatter widely about their "
        "mean, so no curve predicts one of them well."
    ]
    if rows["y"].min() > 0:
        lines.append(
            "No row has a search of zero. If drivers who parked at once were left out, the mean "
            "search is shorter than this curve says."
        )
    if full := int((rows["x"] > _FULL).sum()):
        lines.append(
            f"The law has no finite value when all spaces are taken, so {full:,} rows with an "
            f"occupancy above {_FULL:.1%} were taken at that value. They pull the power down."
        )
    return lines


def _plot(fit: SearchFit, rows: pd.DataFrame, curve: pd.DataFrame, label: str) -> Figure:
    figure, (axes,) = style.new_figure(height_in=4)
    drawn = rows.sample(min(len(rows), _MOST_DRAWN), random_state=0)
    dots = {"ms": 3 if len(drawn) > 500 else 7, "mew": 0, "alpha": 0.5}
    axes.plot(100 * drawn["x"], drawn["y"], ".", color=style.GREY, label="rows", **dots)
    bands = fit.by_occupancy.query("searches > 1")
    if len(bands):
        means = 100 * bands["occupancy"], bands["cruise_m"], 1.96 * bands["error_m"]
        axes.errorbar(*means, fmt="o", color=style.INK, ms=4, lw=0.8, label="means, 95%")
    axes.plot(100 * curve["occupancy"], curve.iloc[:, 1], color=style.BLUE, label="fitted curve")
    top = max(rows["y"].quantile(0.99), 1.2 * fit.by_occupancy["cruise_m"].max())
    axes.set_ylim(0, 1.05 * (top or rows["y"].max()))
    style.label(axes, "The search for a space", "Occupancy (%)", label)
    style.shared_legend(figure)
    return figure
