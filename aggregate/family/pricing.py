"""Search for the prices that minimise any function of a run's measures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from operator import attrgetter
from typing import Literal

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from ..checks import Floats, require_not_negative, require_positive
from ..errors import DataError
from .engine.records import CURB, GARAGE
from .model import FamilyModel, FamilyRun, Measures, Prices

Score = Callable[[Measures], float]
Facility = Literal["curb", "garage"]

LEAST_GAP = 0.01
_NUDGE = 1e-5
_GRID = np.linspace(0, 1, 13) ** 2
_ROUNDS = ((12, 4), (30, 2), (120, 1))
"""Iterations of SLSQP for each start still in the race, and how many stay in afterwards."""
_SLACK = 1e-6


def optimise_prices(
    model: FamilyModel,
    objective: str | Score = "total_cost_h",
    *,
    constant: bool = False,
    start: Prices | None = None,
    starts: int = 10,
    starts_below: float | None = None,
    hold: Facility | None = None,
    limits: Sequence[Score] = (),
    highest: float = 10.0,
    curb_below_garage: bool = True,
    seed: int = 0,
) -> FamilyRun:
    """Search for the parking rates that minimise an objective.

    The search is local and runs from several starts, so it may miss the best rates. The rates of a
    period in which nobody parks are arbitrary.

    Args:
        model: The city, as a `Downtown` or a `TwoRegions`.
        objective: What to minimise. Give the name of a numeric field of `Measures`, or a function
            that takes the `Measures` and returns a number.
        constant: Whether to look for one pair of rates for the whole horizon, and not for a pair in
            each price period.
        start: The rates of the first start. By default they are 0.4 at the curb and 1.6 in garages.
            The result is never worse than this start, if it meets all the constraints.
        starts: The number of starts in all. The other starts are random schedules. With `constant`,
            the starts are the best among `start` and a grid of pairs.
        starts_below: The highest rate in those other starts, in money per hour. By default it is
            `highest`.
        hold: `curb` or `garage`, to keep the rates of that facility as they are in `start`.
        limits: Functions of the `Measures` whose values must be zero or more. Scale them so that
            their values are of the order of 1. If no rates are found that meet them, the rates that
            come closest are used, and no error is raised.
        highest: The cap on both rates, in money per hour.
        curb_below_garage: Whether to keep the curb cheaper than the garages by at least 0.01 in
            every period. The paper too keeps the curb cheaper.
        seed: The random seed of the starts, zero or more.

    Returns:
        The run under the best rates found. Its `prices` gives those rates.

    Raises:
        DataError: If `starts`, `starts_below` or `highest` is not above zero, or `seed` is
            negative; if `objective` names no measure; if `hold` names no facility or comes without
            `start`; if `start` has the wrong number of periods; if the objective or a limit is not
            finite at the first start, as with `social_cost_h` without a `PriceResponse`; or if the
            model cannot be run (see `FamilyModel.run`).
        TypeError: If the objective is true or false and not a number, as `gridlock` is.

    Example:
        >>> from curbwise.aggregate.family import Prices, TwoRegions, optimise_prices
        >>> city, today = TwoRegions(), Prices(curb=0.4, garage=1.6)
        >>> best = optimise_prices(city, "person_h", constant=True, start=today, starts=1)
        >>> best.measures.person_h < city.run(today).measures.person_h
        True
    """
    reach = highest if starts_below is None else starts_below
    require_positive(starts=starts, highest=highest, starts_below=reach)
    require_not_negative(seed=seed)
    if isinstance(objective, str) and objective not in Measures._fields:
        raise DataError(f"{objective!r} is not a measure. Choose from {Measures._fields}.")
    if hold not in (None, "curb", "garage") or (hold and start is None):
        raise DataError("hold is 'curb' or 'garage', and needs the rates to hold as `start`.")
    first = (start or Prices(0.4, 1.6)).by_period(1 if constant else model.periods)
    search = _Search(
        model,
        attrgetter(objective) if isinstance(objective, str) else objective,
        limits,
        first,
        free=[column for column, name in ((CURB, "curb"), (GARAGE, "garage")) if name != hold],
        highest=highest,
        gap=LEAST_GAP if curb_below_garage else None,
    )
    if constant:
        others = [np.array([pair]) for pair in product(reach * _GRID, repeat=2)]
    else:
        others = _random_schedules(np.random.default_rng(seed), starts - 1, len(first), reach)
    points = [search.point(rates) for rates in (first, *others)]
    if not np.isfinite(search.values(points[0])).all():
        raise DataError("The objective is undefined. social_cost_h needs a PriceResponse.")
    if constant:
        points = sorted(points, key=search.rank)[:starts]
    # The solver's matrices are tiny, and idle BLAS threads would spin on the other cores.
    with threadpool_limits(1, "blas"):
        for iterations, kept in _ROUNDS:
            points = sorted((search.descend(x, iterations) for x in points), key=search.rank)[:kept]
    return search.run(points[0].round(12))


def _random_schedules(
    rng: np.random.Generator, count: int, periods: int, highest: float
) -> list[Floats]:
    """Rough schedules at levels from low to high."""
    levels = highest * rng.uniform(0.2, 1, (count, 1, 1))
    return list(np.sort(levels * rng.random((count, periods, 2)), axis=2))


@dataclass
class _Search:
    """A problem whose points are the free columns of an array of rates, flattened."""

    model: FamilyModel
    objective: Score
    limits: Sequence[Score]
    held: Floats
    free: list[int]
    highest: float
    gap: float | None

    def rates(self, x: Floats) -> Floats:
        rates = self.held.copy()
        rates[:, self.free] = x.reshape(len(rates), -1)
        return rates

    def point(self, rates: Floats) -> Floats:
        """The nearest allowed point, which lowers the curb rate where it has the choice."""
        rates = self.rates(rates[:, self.free].clip(0, self.highest))
        if self.gap is not None:
            curb, garage = rates.T
            garage[:] = np.maximum(garage, self.gap + (0 if CURB in self.free else curb))
            curb[:] = np.minimum(curb, garage - self.gap)
        return rates[:, self.free].ravel()

    def run(self, x: Floats) -> FamilyRun:
        return self.model._run_rates(self.rates(x))

    def values(self, x: Floats) -> Floats:
        measures = self.run(x).measures
        return np.array([score(measures) for score in (self.objective, *self.limits)])

    def rank(self, x: Floats) -> tuple[float, float]:
        """Feasible points come first, and among them the best."""
        value, *margins = self.values(x)
        return sum(-margin for margin in margins if margin < -_SLACK), value

    def descend(self, x: Floats, iterations: int) -> Floats:
        """Sequential quadratic programming. A move that is no better is discarded."""

        @lru_cache(1)
        def values(key: bytes) -> Floats:
            return self.values(np.frombuffer(key))

        @lru_cache(1)
        def slopes(key: bytes) -> Floats:
            nudged = [self.values(y) for y in np.frombuffer(key) + _NUDGE * np.eye(len(x))]
            return np.ascontiguousarray((np.array(nudged) - values(key)).T / _NUDGE)

        # SLSQP's first step is the gradient itself, so it is scaled to a sensible change in price.
        scale = max(float(np.abs(slopes(x.tobytes())[0]).max()), 1e-9) / (0.3 * self.highest)
        constraints = [self._curb_below_garage()] if self.gap is not None else []
        if self.limits:
            constraints.append(
                {
                    "type": "ineq",
                    "fun": lambda y: values(y.tobytes())[1:],
                    "jac": lambda y: slopes(y.tobytes())[1:],
                }
            )
        found = minimize(
            lambda y: values(y.tobytes())[0] / scale,
            x,
            jac=lambda y: slopes(y.tobytes())[0] / scale,
            method="SLSQP",
            bounds=[(0, self.highest)] * len(x),
            constraints=constraints,
            options={"maxiter": iterations, "ftol": 1e-4},
        )
        return min(x, self.point(self.rates(np.nan_to_num(found.x))), key=self.rank)

    def _curb_below_garage(self) -> dict:
        signs = np.array([-1.0, 1.0])
        slopes = np.kron(np.eye(len(self.held)), signs[self.free])
        return {
            "type": "ineq",
            "fun": lambda x: self.rates(x) @ signs - (self.gap or 0.0),
            "jac": lambda _: slopes,
        }
