"""Fit a macroscopic fundamental diagram to simulated traffic or to detector data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from . import style
from .checks import Floats, numeric_columns
from .errors import DataError
from .forms import FORMS
from .mfd_sample import GRID, Sample, consecutive_blocks

LEAST_POINTS = 20
_RESAMPLES = 80
_LABELS = {"accumulation": "Moving cars", "production": "Production (vehicle-km an hour)"}


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return with_unit(self)


def with_unit(estimate: Estimate, unit: str = "") -> str:
    """The value with its unit, and then its interval."""
    value, low, high = (f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in estimate)
    return f"{value}{unit} (95% interval {low} to {high})"


@dataclass(frozen=True, eq=False)
class MfdFit:
    """A fitted macroscopic fundamental diagram (MFD), as `fit_mfd` returns it.

    The fit holds only within the range of the data. It keeps the units of the two columns that were
    fitted. For a simulated run, accumulation is in cars and production in vehicle-km an hour.
    """

    form: str
    """The name of the chosen form of curve, such as `parabola` or `two branches`."""
    scores: pd.Series
    """The cross-validated error of each form, by name, as a share of mean production."""
    capacity: Estimate | None
    """The highest production, or None if production is still rising where the data end.

    It has a `value` and a 95% interval from `low` to `high`, in the unit of production.
    """
    critical: Estimate | None
    """The accumulation at capacity, or None if the data show no congested branch.

    It has a `value` and a 95% interval from `low` to `high`, in the unit of accumulation.
    """
    curve: pd.DataFrame
    """The fitted curve, with a row for each of 401 evenly spaced accumulations from zero.

    The columns are `accumulation`, `production`, and the 95% band of production from `low` to
    `high`. `Downtown` takes this table as its `mfd`.
    """
    points: pd.DataFrame
    """The rows that were fitted, with the columns `accumulation` and `production`."""
    left_out: int
    """The number of rows that were left out because they had a blank or forced moves."""
    labels: tuple[str, str]
    value_count: int = 0
    """How many values were fitted."""

    @property
    def congested_branch(self) -> bool:
        """Whether the data show production falling as accumulation rises."""
        return self.critical is not None

    def production(self, accumulation: ArrayLike) -> Floats:
        """Compute the fitted production at some accumulations.

        Beyond the range of the data, the last fitted speed is kept.

        Args:
            accumulation: One value or an array, in the unit of the fitted data, such as cars.

        Returns:
            The production at each accumulation, in the unit of the fitted data, such as vehicle-km
            an hour.
        """
        return np.asarray(accumulation) * self.speed(accumulation)

    def speed(self, accumulation: ArrayLike) -> Floats:
        """Compute the fitted speed, which is production divided by accumulation.

        Beyond the range of the data, the last fitted speed is kept.

        Args:
            accumulation: One value or an array, in the unit of the fitted data, such as cars.

        Returns:
            The speed at each accumulation. It is in km/h if the data were cars and vehicle-km an
            hour.
        """
        cars, production = self.curve[["accumulation", "production"]].to_numpy()[1:].T
        return np.interp(np.asarray(accumulation, float), cars, production / cars)

    def describe(self) -> str:
        """Say in words what the data show about capacity and congestion.

        Returns:
            One or two sentences that say whether there is a congested branch, and what is known of
            the capacity.
        """
        cars, flow = (" cars", " vehicle-km an hour") if self._has_units else ("", "")
        if self.capacity and self.critical:
            return (
                f"The data show a congested branch. Capacity is {with_unit(self.capacity, flow)}, "
                f"at a critical accumulation of {with_unit(self.critical, cars)}."
            )
        start = "The data do not identify a congested branch: production "
        if self.capacity:
            return (
                f"{start}levels off at {with_unit(self.capacity, flow)}, and is not seen to fall."
            )
        reach = self.curve["production"].max()
        return f"{start}is still rising where they end, so capacity is above {reach:,.0f}{flow}."

    @property
    def _has_units(self) -> bool:
        """Whether the columns were a run's own, whose units are known."""
        return self.labels == tuple(_LABELS.values())

    def summary(self) -> dict[str, Any]:
        """Give the main figures of the fit as plain values.

        Returns:
            A dict with these keys, in the units of the fitted data.

            - `form`, `congested_branch` and `left_out` are the attributes of the same names.
            - `capacity` and `critical_accumulation` are each a dict of `value`, `low` and `high`,
              or None if the data do not show them.
            - `free_speed` is the fitted speed on empty streets.
            - `largest_accumulation` is the largest in the fitted rows, and `points` is the number
              of those rows.
            - `cross_validation` is `scores` as a dict.
            - `description` is the text of `describe`.
        """
        return {
            "form": self.form,
            "congested_branch": self.congested_branch,
            "capacity": self.capacity and self.capacity._asdict(),
            "critical_accumulation": self.critical and self.critical._asdict(),
            "free_speed": float(self.speed(0)),
            "largest_accumulation": float(self.points["accumulation"].max()),
            "points": len(self.points),
            "left_out": self.left_out,
            "cross_validation": self.scores.to_dict(),
            "description": self.describe(),
        }

    def plot(self) -> Figure:
        """Plot production and speed against accumulation.

        Returns:
            A Matplotlib figure of two panels. Each shows the data (a sample of at most 20,000
            points), the fitted curve and its 95% band.
        """
        figure, (flow, speed) = style.new_figure(1, 2)
        x, y = self.points.sample(min(len(self.points), 20_000), random_state=0).to_numpy().T
        curve = self.curve[1:]
        cars = curve["accumulation"]
        for axes, points, scale in ((flow, y, 1), (speed, y / x, cars)):
            axes.plot(x, points, ".", color=style.GREY, ms=3, mew=0, alpha=0.5, label="data")
            band = curve["low"] / scale, curve["high"] / scale
            axes.fill_between(cars, *band, color=style.SKY, alpha=0.6, label="95% band", zorder=3)
            axes.plot(cars, curve["production"] / scale, zorder=4, label=f"fit ({self.form})")
            axes.set(xlim=(0, None), ylim=(0, None))
        speed.set_ylim(0, 1.4 * self.speed(cars).max())
        if self.critical:
            flow.axvspan(*self.critical[1:], color=style.ORANGE, alpha=0.3, label="critical range")
        title = "Congested branch found" if self.critical else "No congested branch identified"
        style.label(flow, title, *self.labels)
        unit = "km/h" if self._has_units else "Ratio of the two"
        style.label(speed, "Speed", self.labels[0], unit)
        style.shared_legend(figure)
        return figure


def fit_mfd(
    table: pd.DataFrame,
    accumulation: str = "accumulation",
    production: str = "production",
    *,
    forms: Sequence[str] = tuple(FORMS),
    demand_led: str | None = None,
    seed: int = 0,
) -> MfdFit:
    """Fit a macroscopic fundamental diagram (MFD) to a table of traffic.

    Several forms of curve are fitted, and cross-validation chooses one. A bootstrap gives 95%
    intervals for the curve and its peak. The results keep the units of the two columns.

    Args:
        table: A row for each time interval, in order of time. If a `region` column names several
            regions, only the rows of the region `all` are used. A row is left out if it has a blank
            in one of the two columns, no accumulation, or `forced_moves` above zero.
        accumulation: The name of the column of moving cars, of density or of detector occupancy.
        production: The name of the column of vehicle-km an hour, or of flow.
        forms: The forms to choose among. By default these are all five, which are `parabola`,
            `cubic`, `exponential`, `two branches` and `piecewise`.
        demand_led: The name of a column that is true where the streets carried all the demand. In
            those rows production is the cause and accumulation the effect, so they are grouped by
            production. If they were grouped by accumulation, local queues could look like a
            capacity.
        seed: The random seed of the bootstrap, zero or more.

    Returns:
        The fitted curve, with its capacity and critical accumulation where the data show them.

    Raises:
        DataError: If `forms` is empty or has an unknown name; if a column is missing, or holds text
            or a negative or infinite number; if `accumulation` and `production` name the same
            column; if there are several regions and none is `all`; if fewer than 20 usable rows
            remain, or none has any production; or if accumulation hardly varies.
        ValueError: If `seed` is negative.

    Example:
        >>> import pandas as pd
        >>> from curbwise.aggregate import fit_mfd
        >>> cars = pd.Series(range(10, 810, 10))
        >>> table = pd.DataFrame({"accumulation": cars, "production": cars * (30 - 0.03 * cars)})
        >>> fit = fit_mfd(table, forms=["parabola", "exponential"])
        >>> fit.form, fit.congested_branch, round(fit.capacity.value, -2)
        ('parabola', True, 7500.0)
    """
    if not forms or not set(forms) <= set(FORMS):
        raise DataError(f"The forms of an MFD are: {', '.join(FORMS)}.")
    points, led, left_out = usable_points(table, accumulation, production, demand_led)
    fit = fit_sample(Sample(points, led, consecutive_blocks(len(points))), forms, seed)
    labels = _LABELS.get(accumulation, accumulation), _LABELS.get(production, production)
    return replace(fit, left_out=left_out, labels=labels)


def fit_sample(sample: Sample, forms: Sequence[str], seed: int = 0) -> MfdFit:
    """Choose a form, fit it and find its intervals."""
    top_x, top_y = sample.top_x, sample.top_y
    errors = pd.Series({name: sample.cross_validate(name) for name in FORMS if name in forms})
    # The simplest form that is as good as any is chosen; all the close ones share the bootstrap.
    form = str(errors.index[errors <= 1.01 * errors.min() + 1e-6][0])
    rivals = list(errors.index[errors <= 1.05 * errors.min() + 1e-6])
    fitted = {name: sample.fit(name, np.ones(sample.blocks)) for name in rivals}
    curve = FORMS[form].curve(GRID, fitted[form]).clip(0)

    draws = np.random.default_rng(seed).dirichlet(np.ones(sample.blocks), _RESAMPLES)
    curves = np.empty((_RESAMPLES, len(GRID)))
    for row, draw in enumerate(draws):
        name = rivals[row % len(rivals)]
        curves[row] = FORMS[name].curve(GRID, sample.fit(name, draw, fitted[name])).clip(0)
    peak = GRID[curve.argmax()]
    falls = sample.falls_beyond(peak, draws)
    level = falls or sample.levels_off(curve)
    low, high = top_y * np.quantile(curves, [0.025, 0.975], axis=0)
    return MfdFit(
        form=form,
        scores=errors,
        capacity=_estimate(top_y * curve.max(), top_y * curves.max(1)) if level else None,
        critical=_estimate(top_x * peak, top_x * GRID[curves.argmax(1)]) if falls else None,
        curve=pd.DataFrame(
            {"accumulation": top_x * GRID, "production": top_y * curve, "low": low, "high": high}
        ),
        points=sample.points.reset_index(drop=True),
        left_out=0,
        labels=(_LABELS["accumulation"], _LABELS["production"]),
        value_count=len(fitted[form]),
    )


def usable_points(
    table: pd.DataFrame, accumulation: str, production: str, demand_led: str | None
) -> tuple[pd.DataFrame, Floats, int]:
    """The rows to fit, which of them are led by demand, and how many others were unsound."""
    if accumulation == production:
        raise DataError("Accumulation and production must be different columns.")
    points = numeric_columns(table, accumulation, production).set_axis(list(_LABELS), axis=1)
    wanted = np.ones(len(table), bool)
    if "region" in table and table["region"].nunique() > 1:
        wanted = (table["region"] == "all").to_numpy()
        if not wanted.any():
            raise DataError("The table has several regions. Pass the rows of one.")
    sound = points.notna().all(axis=1).to_numpy()
    if "forced_moves" in table:
        sound = sound & ~(table["forced_moves"] > 0).to_numpy()
    kept = wanted & sound & (points["accumulation"] > 0).to_numpy()
    led = numeric_columns(table, demand_led)[demand_led] > 0 if demand_led else np.zeros(len(kept))
    points = points[kept]
    if len(points) < LEAST_POINTS or not points["production"].any():
        raise DataError(
            f"An MFD needs at least {LEAST_POINTS} rows with moving traffic, not {len(points)}."
        )
    if points["accumulation"].min() > 0.95 * points["accumulation"].max():
        raise DataError(f"Column {accumulation!r} hardly varies, so it traces no curve.")
    return points, np.asarray(led, bool)[kept], int((wanted & ~sound).sum())


def _estimate(value: float, resampled: Floats) -> Estimate:
    low, high = np.quantile(resampled, [0.025, 0.975])
    return Estimate(float(value), float(min(low, value)), float(max(high, value)))
