"""The bimodal MFD: the speeds of cars and of buses against the accumulations of both."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..checks import Floats, numeric_columns
from ..errors import DataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MODES = {"car": ("accumulation", "production"), "bus": ("buses", "bus_production")}
_TERMS = {"bimodal": 3, "cars_only": 2, "mean_speed": 1}
"""Each model of a speed, with how many it uses of a constant, the cars and the buses."""
_LEAST_POINTS = 12
_MOST_CORRELATION = 0.98
_BLOCKS = 24


@dataclass(frozen=True, eq=False, repr=False)
class BimodalMfd:
    """Two surfaces of the form speed = free speed × exp(−a × cars − b × buses).

    Get one from `fit_bimodal_mfd`. It holds for the accumulations in its `points`.
    """

    points: pd.DataFrame
    """The rows that were fitted."""
    coefficients: pd.DataFrame
    """For the rows `car` and `bus`: the `free_kmh`, and `per_car` and `per_bus`, which are the
    shares of its speed that the mode loses for each moving car and each moving bus."""
    bus_car_units: float
    """How many cars slow the cars as much as one bus does."""
    bus_car_units_range: tuple[float, float]
    """Its 95% interval, from leaving out each hour of the day in turn."""
    errors: pd.DataFrame
    """The speeds' errors on rows that were held out, as shares of the mean. The rows are `car` and
    `bus`. The columns are this fit, `bimodal`, and the baselines `cars_only` and `mean_speed`."""
    load: float
    """The mean number of riders on a bus, or NaN if the table has no riders."""

    def __repr__(self) -> str:
        return f"<BimodalMfd: a bus is worth {self.bus_car_units:.1f} cars>"

    def speed_kmh(self, mode: str, cars: ArrayLike, buses: ArrayLike) -> Floats:
        """Give the mean speed of one mode.

        Args:
            mode: `car` or `bus`.
            cars: The number of moving cars.
            buses: The number of moving buses, with those at stops.

        Returns:
            The speed in km/h, in the shape of the two numbers broadcast together.

        Raises:
            KeyError: If the mode is neither.
        """
        free_kmh, per_car, per_bus = self.coefficients.loc[mode]
        return free_kmh * np.exp(-per_car * np.asarray(cars) - per_bus * np.asarray(buses))

    def passenger_production(self, cars: ArrayLike, buses: ArrayLike) -> Floats:
        """Give the distance that people cover, with one in each car and `load` on each bus.

        Args:
            cars: The number of moving cars.
            buses: The number of moving buses.

        Returns:
            Passenger-km an hour.
        """
        by_car = np.asarray(cars) * self.speed_kmh("car", cars, buses)
        return by_car + self.load * np.asarray(buses) * self.speed_kmh("bus", cars, buses)

    def summary(self) -> dict[str, Any]:
        """List the fitted values.

        Returns:
            Plain data, as under `mfd.bimodal` in a run's `summary.json`.
        """
        return {
            "coefficients": self.coefficients.to_dict("index"),
            "bus_car_units": self.bus_car_units,
            "bus_car_units_range": self.bus_car_units_range,
            "load": self.load,
            "nrmse": self.errors.to_dict("index"),
            "most_cars": self.points["accumulation"].max(),
            "most_buses": self.points["buses"].max(),
        }

    def plot(self) -> "Figure":
        """Draw both speeds, and the passenger production, over the two accumulations.

        Returns:
            A matplotlib figure.
        """
        from .figures import plot_surfaces

        return plot_surfaces(self.points, self.speed_kmh, self.passenger_production, self.load)


def fit_bimodal_mfd(traffic: pd.DataFrame) -> BimodalMfd:
    """Fit the speeds of cars and buses to the accumulations of both.

    The two accumulations must vary apart from each other, as on days with different timetables.

    Args:
        traffic: A row for each interval, with the cars' `accumulation` and `production`, and with
            `buses` and `bus_production`. Productions are in vehicle-km an hour. `riders`, the
            people on buses, may be given. So may a `day`, by which rows are held out, and `time_s`.

    Returns:
        The fit.

    Raises:
        DataError: If a column is missing or is not numbers, fewer than 12 rows have both cars and
            buses, or the two accumulations only rise and fall together.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from curbwise.aggregate import fit_bimodal_mfd
        >>> cars, buses = np.random.default_rng(0).uniform(1, [[900], [60]], (2, 100))
        >>> kmh = 30 * np.exp(-(cars + 3 * buses) / 1000)
        >>> table = pd.DataFrame({"accumulation": cars, "production": cars * kmh, "buses": buses})
        >>> fit_bimodal_mfd(table.assign(bus_production=0.6 * buses * kmh))
        <BimodalMfd: a bus is worth 3.0 cars>
    """
    columns = [name for pair in _MODES.values() for name in pair]
    optional = [name for name in ("riders", "time_s") if name in traffic]
    points = numeric_columns(traffic, *columns, *optional).reset_index(drop=True)
    stretch = np.arange(len(points)) * _BLOCKS // max(len(points), 1)
    points["block"] = points["time_s"] // 3600 if "time_s" in points else stretch
    has_days = "day" in traffic and traffic["day"].nunique() > 2
    points["fold"] = traffic["day"].to_numpy() if has_days else stretch // 4
    points = points[(points[columns] > 0).all(axis=1)]
    _check(points)
    fitted = {mode: _fit(points, mode) for mode in _MODES}
    coefficients = pd.DataFrame(
        [(np.exp(b[0]), -b[1], -b[2]) for b in fitted.values()],
        index=list(fitted),
        columns=["free_kmh", "per_car", "per_bus"],
    )
    errors = {m: {n: _held_out_error(points, m, k) for n, k in _TERMS.items()} for m in _MODES}
    load = points["riders"].sum() / points["buses"].sum() if "riders" in points else np.nan
    worth = float(fitted["car"][2] / fitted["car"][1])
    return BimodalMfd(
        points,
        coefficients,
        worth,
        _worth_range(points, worth),
        pd.DataFrame(errors).T,
        float(load),
    )


def _check(points: pd.DataFrame) -> None:
    if len(points) < _LEAST_POINTS:
        raise DataError(
            f"A bimodal MFD needs {_LEAST_POINTS} rows with both cars and buses moving."
        )
    spread = points[["accumulation", "buses"]].std()
    if not spread.all() or abs(points["accumulation"].corr(points["buses"])) > _MOST_CORRELATION:
        raise DataError(
            "The numbers of cars and of buses do not vary apart from each other, so their effects "
            "cannot be told apart. Add days with more buses, or with fewer."
        )


def _design(points: pd.DataFrame, mode: str) -> tuple[Floats, Floats, Floats]:
    """The terms, the speeds and their weights. A speed counts by the vehicles behind it."""
    moving, production = (points[name].to_numpy() for name in _MODES[mode])
    terms = np.column_stack([np.ones(len(points)), points["accumulation"], points["buses"]])
    return terms, production / moving, moving


def _solve(terms: Floats, speed_kmh: Floats, weights: Floats) -> Floats:
    root = np.sqrt(weights)
    return np.linalg.lstsq(terms * root[:, None], np.log(speed_kmh) * root)[0]


def _fit(points: pd.DataFrame, mode: str) -> Floats:
    return _solve(*_design(points, mode))


def _held_out_error(points: pd.DataFrame, mode: str, count: int) -> float:
    terms, speed_kmh, weights = _design(points, mode)
    terms, missed_kmh = terms[:, :count], np.zeros(len(points))
    for out in points.groupby("fold").indices.values():
        kept = np.setdiff1d(np.arange(len(points)), out)
        fitted = _solve(terms[kept], speed_kmh[kept], weights[kept])
        missed_kmh[out] = np.exp(terms[out] @ fitted) - speed_kmh[out]
    return float(np.sqrt(weights @ missed_kmh**2 * weights.sum()) / (weights @ speed_kmh))


def _worth_range(points: pd.DataFrame, worth: float) -> tuple[float, float]:
    """A jackknife over blocks of time, because neighbouring intervals are not independent."""
    terms, speed_kmh, weights = _design(points, "car")
    block = points["block"].to_numpy()
    fits = np.array([_solve(terms, speed_kmh, weights * (block != b)) for b in np.unique(block)])
    if len(fits) < 3:
        return -np.inf, np.inf
    error = np.std(fits[:, 2] / fits[:, 1]) * np.sqrt(len(fits) - 1)
    half = float(stdtrit(len(fits) - 1, 0.975) * error)
    return worth - half, worth + half
