"""How long cars stay, and how that is entered in the departure ledgers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import Floats, require_positive
from ..errors import DataError
from .engine.records import STAY, STAY_CHANGE, Table, table

MAX_STAY_H = 1000.0
_QUANTILES = np.linspace(0, 1, 13)


@dataclass(frozen=True, eq=False)
class Stays:
    """A distribution of parking durations.

    `Stays.fixed`, `Stays.exponential` and `Stays.from_sample` make the usual ones.

    Raises:
        DataError: If `longest_h` is not above zero and at most 1,000 hours.
    """

    cdf: Callable[[Floats], ArrayLike]
    """A function that takes an array of hours and gives the share of stays no longer than each."""
    longest_h: float
    """The longest stay, in hours. Longer stays are cut to this."""
    knots_h: ArrayLike | None = None
    """The hours at which `cdf` bends or jumps, if it is straight between them, or else None.

    Giving them makes a run faster.
    """

    def __post_init__(self) -> None:
        if not 0 < self.longest_h <= MAX_STAY_H:
            raise DataError(f"Stays must last between 0 and {MAX_STAY_H:g} hours.")

    @classmethod
    def fixed(cls, hours: float) -> Self:
        """Make a distribution in which every car stays equally long.

        Args:
            hours: The length of every stay, in hours.

        Returns:
            The distribution.

        Raises:
            DataError: If `hours` is not above zero and at most 1,000.
        """
        require_positive(stay=hours)
        return cls(partial(np.less_equal, hours), hours, [hours])

    @classmethod
    def exponential(cls, mean_h: float) -> Self:
        """Make a distribution in which cars leave at a constant rate, however long they have stood.

        Args:
            mean_h: The mean stay, in hours.

        Returns:
            The exponential distribution, cut at 15 times the mean or at 1,000 hours, whichever is
            less.

        Raises:
            DataError: If `mean_h` is not a finite number above zero.
        """
        require_positive(mean_h=mean_h)
        return cls(partial(_exponential_cdf, mean_h), min(15 * mean_h, MAX_STAY_H))

    @classmethod
    def from_sample(cls, hours: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Make a distribution from observed stays.

        Args:
            hours: The length of each observed stay, in hours.
            weights: How much each stay counts, with one weight for each. By default all count
                equally.

        Returns:
            A distribution of twelve equally likely bands, which keeps the mean of the sample.

        Raises:
            DataError: If there is no stay; if a stay is negative, missing or infinite; if the
                weights do not add up to more than zero; or if the longest band ends above 1,000
                hours.
            ValueError: If a stay or a weight is text that is not a number.
            IndexError: If there are fewer weights than stays.
        """
        hours = np.asarray(hours, float)
        weights = np.ones(len(hours)) if weights is None else np.asarray(weights, float)
        if not (np.isfinite(hours).all() and (hours >= 0).all() and weights.sum() > 0):
            raise DataError("A sample of stays needs at least one, and none negative or missing.")
        order = np.argsort(hours)
        hours, shares = hours[order], weights[order] / weights.sum()
        below = np.concatenate([[0], np.cumsum(shares)])
        edges = np.interp(_QUANTILES, below[1:] - shares / 2, hours)
        means = np.diff(np.interp(_QUANTILES, below, np.append(0, np.cumsum(shares * hours))))
        means /= np.diff(_QUANTILES)
        # Each band is even around its own mean, so a long tail does not inflate the whole.
        reach = np.maximum(np.minimum(means - edges[:-1], edges[1:] - means), 0)
        knots = np.maximum.accumulate(np.column_stack([means - reach, means + reach]).ravel())
        cdf = partial(np.interp, xp=knots, fp=np.repeat(_QUANTILES, 2)[1:-1], left=0, right=1)
        return cls(cdf, max(float(knots[-1]), 1e-6), knots)

    def gone_by(self, step_h: float) -> tuple[NDArray[np.int64], Floats]:
        """Sub-steps k, and the share H((k + ½) h) gone by each. In between it rises evenly."""
        last = max(int(np.ceil(self.longest_h / step_h - 0.5)), 1)
        if self.knots_h is None:
            steps = np.arange(last + 1)
        else:
            after = np.ceil(np.asarray(self.knots_h) / step_h - 0.5).astype(np.int64)
            steps = np.unique(np.concatenate([[0, 1, last], after - 1, after]).clip(0, last))
        gone = np.array(self.cdf((steps + 0.5) * step_h), float)
        gone[0], gone[-1] = 0.0, 1.0
        if not (np.diff(gone) > -1e-12).all():
            raise DataError("The distribution function of stays must rise from 0 to 1.")
        return steps, gone

    def remaining(self, step_h: float) -> Floats:
        """The share of the cars parked at the start that leaves in each sub-step."""
        steps, gone = self.gone_by(step_h)
        staying = 1 - np.interp(np.arange(steps[-1]), steps, gone)
        return staying / staying.sum()


def _exponential_cdf(mean_h: float, hours: Floats) -> Floats:
    return -np.expm1(-hours / mean_h)


def stay_tables(distributions: Sequence[Stays], step_h: float) -> tuple[Table, Table]:
    """The `stays` and `stay_changes` of a world."""
    after, changes, means_h = [], [], []
    for stays in distributions:
        steps, gone = stays.gone_by(step_h)
        mass = np.diff(gone)
        change = np.diff(np.concatenate([[0], mass / np.diff(steps), [0]]))
        after.append(steps[change != 0] + 1)
        changes.append(change[change != 0])
        means_h.append(step_h * mass @ (steps[:-1] + 1 + steps[1:]) / 2)
    sizes = np.array([len(rows) for rows in after])
    ends = sizes.cumsum()
    return (
        table(STAY, len(sizes), first=ends - sizes, last=ends, mean_h=means_h),
        table(
            STAY_CHANGE, ends[-1], after_steps=np.concatenate(after), change=np.concatenate(changes)
        ),
    )


def open_ledger(leaving: Sequence[tuple[Floats, Floats]], steps: int, changes: Table) -> Table:
    """A ledger, from each zone's curb and garage cars that leave in each sub-step."""
    longest = max(len(cars) for zone in leaving for cars in zone)
    ledger = np.zeros((len(leaving), 2, max(steps + changes["after_steps"].max(), longest) + 1))
    for z, zone in enumerate(leaving):
        for facility, cars in enumerate(zone):
            ledger[z, facility, : len(cars)] += cars
            ledger[z, facility, 1 : len(cars) + 1] -= cars
    return ledger
