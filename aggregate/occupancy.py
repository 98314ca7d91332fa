"""Occupancy curves: over the day, the chance of a free space, and the length of a search."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import pdtr
from scipy.stats import poisson

from . import style
from .checks import Floats, numeric_columns, require_positive
from .errors import DataError
from .regression import regress

_BAND = 0.025
_LEAST_VACANCY = 0.005


def erlang_full(spaces: ArrayLike, occupancy: ArrayLike) -> Floats:
    """The chance that a block is full, by Erlang's loss formula, at a given mean occupancy."""
    spaces, occupancy = np.broadcast_arrays(
        np.asarray(spaces).round(), np.clip(occupancy, 1e-9, 1 - 1e-9)
    )
    # The offered load is carried ÷ (1 − B), and occupancy rises with B, so B is found by bisection.
    low, high = np.zeros(spaces.shape), np.ones(spaces.shape)
    for _ in range(30):
        full = (low + high) / 2
        load = spaces * occupancy / (1 - full)
        with np.errstate(invalid="ignore", divide="ignore"):
            more = poisson.pmf(spaces, load) / pdtr(spaces, load) > full
        low, high = np.where(more, full, low), np.where(more, high, full)
    return (low + high) / 2


@dataclass(frozen=True, eq=False)
class OccupancyFit:
    """Fitted occupancy curves, as `fit_occupancy` returns them.

    When the share q of the area's spaces is taken, a block of c spaces is full with the chance
    `q ** (scale * c ** power)`. If spaces were taken independently of each other, `scale` and
    `power` would both be 1.
    """

    by_hour: pd.DataFrame
    """The means over the day, with a row for each quarter-hour that has data.

    `hour` is the start of the quarter-hour, in hours since midnight. The other columns are shares
    from 0 to 1. They are the area's `occupancy`, the `share_full` of blocks, and the
    `erlang_share_full` that Erlang's loss formula predicts.
    """
    by_occupancy: pd.DataFrame
    """The chance of a free space on a block, with a row for each band of area occupancy.

    A band is 2.5 percentage points wide, and `occupancy` is its mean. The chances are `observed`,
    `fitted`, `erlang` (by Erlang's loss formula) and `independent` (if spaces were taken
    independently). All columns are shares from 0 to 1.
    """
    scale: float
    """The fitted factor in the exponent, without unit. A lower one means more full blocks."""
    power: float
    """The fitted power of a block's number of spaces in the exponent, without unit."""
    over_capacity: int
    """The number of rows with more cars than spaces. They were counted as full."""

    def chance_free(self, occupancy: ArrayLike, spaces: ArrayLike) -> Floats:
        """Compute the fitted chance that a block has a free space.

        Args:
            occupancy: The share of the area's spaces that are taken, from 0 to 1. It may be an
                array.
            spaces: The number of spaces on the block. It may be an array.

        Returns:
            The chance from 0 to 1, for each pair of occupancy and spaces.
        """
        return 1 - np.asarray(occupancy) ** (self.scale * np.asarray(spaces) ** self.power)

    def describe(self) -> str:
        """Describe the busiest quarter-hour in words.

        Returns:
            Two sentences that give the peak occupancy, its time and the share of blocks that are
            then full, beside the share that Erlang's loss formula predicts.
        """
        peak = self.by_hour.loc[self.by_hour["occupancy"].idxmax()]
        minutes = round(60 * peak["hour"])
        return (
            f"Occupancy peaks at {peak['occupancy']:.0%} around {minutes // 60:02d}:"
            f"{minutes % 60:02d}, when {peak['share_full']:.0%} of blocks are full. If all blocks "
            f"were equally wanted, {peak['erlang_share_full']:.0%} would be (Erlang's formula)."
        )

    def summary(self) -> dict[str, Any]:
        """Give the main figures of the fit as plain values.

        Returns:
            A dict of `peak_occupancy` (the highest share in `by_hour`), `scale`, `power`,
            `over_capacity` and `description` (the text of `describe`).
        """
        return {
            "peak_occupancy": float(self.by_hour["occupancy"].max()),
            "scale": self.scale,
            "power": self.power,
            "over_capacity": self.over_capacity,
            "description": self.describe(),
        }

    def plot(self, search: "SearchFit | None" = None) -> Figure:
        """Plot occupancy over the day, and the chance of a free space against occupancy.

        Args:
            search: A result of `fit_search`, to draw in a third panel.

        Returns:
            A Matplotlib figure of two panels, or of three if `search` is given.
        """
        figure, axes = style.new_figure(1, 3 if search else 2, height_in=4)
        day, chance = axes[:2]
        hours, bands = self.by_hour.set_index("hour") * 100, self.by_occupancy * 100
        day.plot(hours["occupancy"], color=style.INK, label="spaces taken")
        day.plot(hours["share_full"], color=style.BLUE, label="blocks full")
        day.plot(hours["erlang_share_full"], "--", color=style.ORANGE, label="blocks full, Erlang")
        style.label(day, "Over the day", "Time of day", "%")
        style.clock_axis(day)
        x = bands["occupancy"]
        chance.plot(x, bands["observed"], "o", color=style.INK, ms=4, label="data")
        chance.plot(x, bands["fitted"], color=style.BLUE, label="fit")
        chance.plot(x, bands["erlang"], "--", color=style.ORANGE, label="Erlang blocks")
        chance.plot(x, bands["independent"], ":", color=style.GREEN, label="independent spaces")
        style.label(chance, "A free space on a block", "Area occupancy (%)", "Chance (%)")
        for panel in (day, chance):
            panel.set_ylim(0, 102)
        if search:
            search.draw(axes[2])
        for panel in axes:
            style.legend(panel, loc="upper left", bbox_to_anchor=(0, -0.2))
        return figure


def fit_occupancy(
    table: pd.DataFrame,
    *,
    time: str = "time_s",
    occupied: str = "occupied",
    capacity: str = "capacity",
    as_share: bool = False,
) -> OccupancyFit:
    """Fit how the chance of a free space on a block falls as the area fills.

    Args:
        table: A row for each block and time. The rows with the same time make up the area at that
            time. Rows with a blank, or with less than half a space, are left out.
        time: The name of the column of seconds since midnight, or of dates and times such as
            `2016-05-09 08:00`.
        occupied: The name of the column of parked cars. A block with less than half a space free
            counts as full.
        capacity: The name of the column with each block's number of spaces.
        as_share: Whether `occupied` is a share of the spaces, with 1 for full, and not a count.

    Returns:
        The fitted curve, with tables of the data by time of day and by occupancy.

    Raises:
        DataError: If a column is missing; if a count or a number of seconds is text, negative or
            infinite; if the times cannot be read; if there are fewer than three times, or on
            average fewer than two blocks at each; or if most rows have more cars than spaces.

    Example:
        >>> import pandas as pd
        >>> from curbwise.aggregate import fit_occupancy
        >>> times_s = [3600 * hour for hour in (8, 8, 12, 12, 16, 16)]
        >>> blocks = pd.DataFrame({"time_s": times_s, "occupied": [3, 5, 10, 8, 7, 6]})
        >>> fit = fit_occupancy(blocks.assign(capacity=10))
        >>> fit.by_hour["occupancy"].round(2).tolist(), fit.by_hour["share_full"].tolist()
        ([0.4, 0.9, 0.65], [0.0, 0.5, 0.0])
    """
    rows = numeric_columns(table, occupied, capacity).set_axis(["cars", "spaces"], axis=1)
    rows["moment"], rows["hour"] = _moments(table, time)
    rows = rows[rows["spaces"] >= 0.5].dropna()
    if rows["moment"].nunique() < 3 or len(rows) < 2 * rows["moment"].nunique():
        raise DataError("Occupancy curves need several blocks, counted together at three times.")
    cars = rows["cars"] * (rows["spaces"] if as_share else 1)
    over = cars > rows["spaces"] + 1e-9
    if over.mean() > 0.5:
        raise DataError(f"Most values of {occupied!r} exceed the spaces. Is it in per cent?")
    rows = rows.assign(cars=np.minimum(cars, rows["spaces"]), full=cars > rows["spaces"] - 0.5)
    area = rows.groupby("moment")[["cars", "spaces"]].transform("sum")
    rows = rows.assign(occupancy=area["cars"] / area["spaces"], size=rows["spaces"].round().clip(1))

    cells = rows.groupby([rows["occupancy"].round(2).clip(0.005, 0.995), "size"])["full"]
    cell_of_row, cells = cells.ngroup(), cells.agg(["sum", "count"]).reset_index()
    occupancy, size, full, count = cells.to_numpy(float).T
    scale, power = _fit_exponent(occupancy, size, full, count)
    rows = rows.assign(
        observed=1.0 - rows["full"],
        fitted=1 - rows["occupancy"] ** (scale * rows["size"] ** power),
        erlang=1 - erlang_full(size, occupancy)[cell_of_row],
        independent=1 - rows["occupancy"] ** rows["size"],
    )
    by_hour = rows.groupby(rows["hour"] // 0.25 * 0.25)[["occupancy", "full", "erlang"]].mean()
    by_hour = by_hour.assign(erlang=1 - by_hour["erlang"]).reset_index()
    chances = ["occupancy", "observed", "fitted", "erlang", "independent"]
    return OccupancyFit(
        by_hour=by_hour.rename(columns={"full": "share_full", "erlang": "erlang_share_full"}),
        by_occupancy=rows.groupby(rows["occupancy"] // _BAND)[chances]
        .mean()
        .reset_index(drop=True),
        scale=scale,
        power=power,
        over_capacity=int(over.sum()),
    )


def _moments(table: pd.DataFrame, time: str) -> tuple[pd.Series, pd.Series]:
    """Each row's moment, and its hour of the day."""
    if time not in table or table[time].dtype.kind in "iuf":
        seconds = numeric_columns(table, time)[time]
        return seconds, seconds / 3600 % 24
    try:
        moments = pd.to_datetime(table[time], format="ISO8601")
        return moments, moments.dt.hour + moments.dt.minute / 60
    except (ValueError, TypeError):
        raise DataError(
            f"Column {time!r} must hold seconds, or dates and times such as 2016-05-09 08:00."
        ) from None


def _fit_exponent(
    occupancy: Floats, size: Floats, full: Floats, count: Floats
) -> tuple[float, float]:
    def loss(parameters: Floats) -> float:
        log_full = np.exp(parameters[0]) * size ** parameters[1] * np.log(occupancy)
        likelihood = full @ log_full + (count - full) @ np.log(-np.expm1(log_full))
        # The small pull toward independent spaces decides when all blocks have one size.
        return (np.sum((parameters - [0, 1]) ** 2) * 0.01 - likelihood) / count.sum()

    log_scale, power = minimize(loss, [0.0, 0.5], bounds=[(-5, 5), (-1, 2)]).x
    return float(np.exp(log_scale)), float(power)


@dataclass(frozen=True, eq=False)
class SearchFit:
    """A fitted search curve, as `fit_search` returns it.

    The mean distance searched is `scale_m / vacancy ** power`, where vacancy is the share of spaces
    that are free. In the published law the scale is the spacing and the power is 1.
    """

    scale_m: float
    """The fitted mean distance searched when all spaces are free, in metres."""
    power: float
    """The fitted power of vacancy, without unit."""
    spacing_m: float
    """The length of street for each space, in metres, as given to `fit_search`."""
    by_occupancy: pd.DataFrame
    """The observed searches, with a row for each band of occupancy.

    The columns are the mean `occupancy` (a share), the number of `searches`, their mean distance
    `cruise_m` and its standard error `error_m`, both in metres. A band is 2.5 percentage points
    wide. Bands with fewer than ten searches are left out. If no band has ten, those with the most
    searches are kept.
    """

    def distance_m(self, occupancy: ArrayLike) -> Floats:
        """Compute the fitted mean distance searched.

        Args:
            occupancy: The share of the area's spaces that are taken, as one value or an array. A
                share above 0.995 counts as 0.995, so that the distance stays finite.

        Returns:
            The mean distance at each occupancy, in metres.
        """
        return self.scale_m / np.maximum(1 - np.asarray(occupancy), _LEAST_VACANCY) ** self.power

    def summary(self) -> dict[str, float]:
        """Give the parameters of the curve as plain values.

        Returns:
            A dict of `scale_m`, `power` and `spacing_m`.
        """
        return {"scale_m": self.scale_m, "power": self.power, "spacing_m": self.spacing_m}

    def draw(self, axes: Axes) -> None:
        """Draw the observations, the fitted curve and the published law on one panel.

        Args:
            axes: The Matplotlib axes to draw on.
        """
        bands = self.by_occupancy
        x = np.linspace(bands["occupancy"].min(), bands["occupancy"].max(), 100)
        points = 100 * bands["occupancy"], bands["cruise_m"], 1.96 * bands["error_m"].fillna(0)
        axes.errorbar(*points, fmt="o", color=style.INK, ms=4, lw=0.8, label="data, 95%")
        axes.plot(100 * x, self.distance_m(x), color=style.BLUE, label="fit")
        theory = self.spacing_m / np.maximum(1 - x, _LEAST_VACANCY)
        axes.plot(100 * x, theory, ":", color=style.GREEN, label="spacing ÷ vacancy")
        axes.set_ylim(bottom=0)
        style.label(axes, "Search for the curb", "Area occupancy (%)", "Mean distance (m)")


def fit_search(
    table: pd.DataFrame,
    spacing_m: float,
    *,
    occupancy: str = "occupancy",
    cruise_m: str = "cruise_m",
) -> SearchFit:
    """Fit the distance searched for a curb space against the area's occupancy.

    The curve is `scale_m / vacancy ** power`, and it is fitted by Poisson regression.

    Args:
        table: A row for each driver who wanted the curb, including those who did not have to
            search. Rows with a blank are left out.
        spacing_m: The length of street for each space, in metres.
        occupancy: The name of the column with the share of spaces that were taken when the driver
            arrived, from 0 to 1.
        cruise_m: The name of the column with the distance searched, in metres.

    Returns:
        The fitted curve, with a table of the data by occupancy.

    Raises:
        DataError: If `spacing_m` is not a finite number above zero; if a column is missing, or
            holds text or a negative or infinite number; if fewer than ten usable rows remain; or if
            an occupancy is above 1.

    Example:
        >>> import pandas as pd
        >>> from curbwise.aggregate import fit_search
        >>> taken = pd.Series(range(50, 96)) / 100
        >>> searches = pd.DataFrame({"occupancy": taken, "cruise_m": 12 / (1 - taken)})
        >>> fit = fit_search(searches, spacing_m=6)
        >>> round(fit.scale_m, 1), round(fit.power, 1), round(float(fit.distance_m(0.9)))
        (12.0, 1.0, 120)
    """
    require_positive(spacing_m=spacing_m)
    rows = numeric_columns(table, occupancy, cruise_m).set_axis(["q", "m"], axis=1).dropna()
    if len(rows) < 10 or rows["q"].max() > 1:
        raise DataError("A search curve needs ten searches or more, at occupancies from 0 to 1.")
    scarcity = -np.log(np.maximum(1 - rows["q"].to_numpy(), _LEAST_VACANCY))
    ones = np.ones(len(rows))
    terms, passed = np.column_stack([ones, scarcity]), rows["m"].to_numpy() / spacing_m
    log_scale, power = regress(terms, passed, ones, "log", ridge=1e-3)
    bands = rows.groupby(rows["q"] // _BAND).agg(
        occupancy=("q", "mean"),
        searches=("m", "size"),
        cruise_m=("m", "mean"),
        error_m=("m", "sem"),
    )
    bands = bands[bands["searches"] >= min(10, bands["searches"].max())].reset_index(drop=True)
    return SearchFit(float(spacing_m * np.exp(log_scale)), float(power), spacing_m, bands)
