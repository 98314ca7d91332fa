"""Fitting behavioural parameters, and judging whether the data pin them down.

Every candidate is run on the same two sets of seeds, and is given the demand that suits it best.
Its errors are smoothed across candidates by a response surface. The loss is the product of the two
sets' errors: their noise is independent, so it adds nothing on average, whereas in a sum of squares
it would favour whatever makes the model least noisy.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from ..network import InputError
from .observations import HOURS
from .response import Step
from .sampling import Sample
from .targets import Targets

TOLERANCE = 0.2
"""A parameter is identified if its 90% interval lies within this share of the estimate."""
MAX_PARAMETERS = 6
_RESAMPLES = 400
_GRID = 10
"""Two to this power points are searched for each resample."""
_LARGEST_ERROR = 4.0

_FEWEST_UNITS = 5
_EDGE = 0.02


@dataclass(frozen=True)
class Parameter:
    """A scenario key to fit, such as `utility.walk_per_min`, and its bounds."""

    key: str
    low: float
    high: float
    given: float | None = None
    """Its value in the scenario, which is kept unless the data speak against it."""
    whole: bool = False

    def __post_init__(self) -> None:
        if not -np.inf < self.low < self.high < np.inf:
            raise InputError(f"{self.key}: the lower bound must be below the upper, as in 1..5.")

    def value(self, share: float) -> float:
        """The value a share of the way up the range, by ratios if it is all positive."""
        low, high = self.low, self.high
        value = low * (high / low) ** share if low > 0 else low + share * (high - low)
        return round(value) if self.whole else min(max(float(f"{value:.4g}"), low), high)


class Estimate(NamedTuple):
    """A fitted parameter, with its 90% interval."""

    key: str
    value: float
    """What the fitted scenario has."""
    best: float
    low: float
    high: float
    identified: bool


def design(dimensions: int) -> np.ndarray:
    """Candidates in the unit cube: twice as many as the response surface has terms."""
    count = (dimensions + 1) * (dimensions + 2)
    levels = qmc.LatinHypercube(dimensions, scramble=False, optimization="random-cd", seed=0)
    return (levels.random(count) * count - 0.5) / (count - 1)


def errors(step: Step, sample: Sample, targets: Targets) -> np.ndarray:
    """In standard units: those of each site and hour, and then those of the search times."""
    searches = targets.searches
    found = (
        ((step.occupancy - targets.occupancy) / targets.sd)[~np.isnan(targets.occupancy)],
        (sample.search_s[searches.index] - searches) / (10 + 0.15 * searches),
    )
    return _LARGEST_ERROR * np.tanh(np.concatenate(found) / _LARGEST_ERROR)


def units(targets: Targets) -> np.ndarray:
    """For each of the `errors`, the number of the site or hour that it is from."""
    site = np.flatnonzero(~np.isnan(targets.occupancy)) // HOURS
    hour = -1 - np.arange(len(targets.searches))
    return np.unique(np.concatenate([site, hour]), return_inverse=True)[1]


def _terms(points: np.ndarray) -> np.ndarray:
    centred = np.column_stack([np.ones(len(points)), 2 * points - 1])
    pairs = itertools.combinations_with_replacement(centred.T, 2)
    return np.column_stack([one * other for one, other in pairs])


def estimate(
    parameters: Sequence[Parameter], points: np.ndarray, errors: np.ndarray, unit: np.ndarray
) -> list[Estimate]:
    """The best parameters, with intervals from resampling the places that were observed.

    Args:
        parameters: What was varied.
        points: The candidates, in the unit cube.
        errors: Candidates by the two sets of seeds by observations.
        unit: Which observations are resampled together.
    """
    one, other = (np.linalg.lstsq(_terms(points), errors[:, half])[0] for half in range(2))
    by_unit = np.array(
        [[np.bincount(unit, a * b) for b in other] for a in one]
    )  # terms by terms by units
    whole = by_unit.sum(axis=2)

    def loss(candidates: np.ndarray) -> np.ndarray:
        terms = _terms(candidates.T)
        return ((terms @ whole) * terms).sum(axis=1)

    bounds = [(0, 1)] * len(parameters)
    best = optimize.differential_evolution(
        loss, bounds, seed=0, tol=1e-8, polish=False, vectorized=True, updating="deferred"
    ).x

    random = np.random.default_rng(0)
    grid = np.vstack([best, qmc.Sobol(len(parameters), seed=0).random_base2(_GRID)])
    terms, resampled = _terms(grid), []
    for _ in range(_RESAMPLES):
        surface = by_unit @ random.exponential(size=by_unit.shape[2])
        losses = ((terms @ surface) * terms).sum(axis=1)
        # A parameter with no effect at all leaves ties, which must not look like agreement.
        resampled.append(grid[(losses + 1e-6 * random.random(len(grid))).argmin()])
    low, high = np.quantile(resampled, [0.05, 0.95], axis=0)
    enough = by_unit.shape[2] >= _FEWEST_UNITS
    shares = zip(best, np.minimum(low, best), np.maximum(high, best), strict=True)
    return [_judge(p, *share, enough) for p, share in zip(parameters, shares, strict=True)]


def _judge(parameter: Parameter, best: float, low: float, high: float, enough: bool) -> Estimate:
    within_bounds = low > _EDGE and high < 1 - _EDGE
    if not enough:
        low, high = 0.0, 1.0
    best, low, high = map(parameter.value, (best, low, high))
    scale = (
        abs(best) if parameter.low * parameter.high >= 0 else (parameter.high - parameter.low) / 2
    )
    identified = within_bounds and max(high - best, best - low) <= TOLERANCE * scale
    given = parameter.given
    value = given if not identified and given is not None and low <= given <= high else best
    return Estimate(parameter.key, value, best, low, high, bool(identified))
