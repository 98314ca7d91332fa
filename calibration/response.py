"""How a simulated day would change with the parameters, and the step that best meets the targets.

Each simulated stay is weighed in proportion to the demand that it came from: its cohort's size,
its place's pull, and a logit in its facility's constant against those of the others which serve
the place. That is smooth in the parameters, so L-BFGS-B can fit thousands of them to one sample.
Crowding and learning are left to the next simulation.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from threadpoolctl import threadpool_limits

from .observations import HOURS
from .parameters import LARGEST_CONSTANT, PATTERN_OF, PLACED, Parameters, ParameterSpace, robust
from .sampling import COHORTS, Sample, presence
from .targets import Targets

_GIVING_UP_SD = 0.005
"""Cars that never park leave no trace in occupancy, so their share is held near zero."""
_PATTERNS = ("shared_pattern", "own_pattern")
_ITERATIONS = 120
_UNITS = (0.02, 0.15, 0.1, 0.4, 0.5, 0.3)
"""Of each kind of parameter, for the optimiser: the more stays one moves, the smaller."""
_CONSTANT_STEP = 0.7
_COHORT_STEP = 1.0
"""About how far the weighing can be trusted: in utility, and in logarithms."""
_DRAW = 2.0
"""The log of a facility's arrivals rises by about this for a unit of its constant."""
_LEAST_ROOM = 0.3


def _totals(capacity: np.ndarray, cells: np.ndarray) -> sparse.csr_array:
    """Hours by cells: sums errors in occupancy to that of all parked cars, in standard units.

    The total is a target of its own, as it holds however wrongly drivers choose where to park.
    """
    spaces, hour = capacity[cells // HOURS], cells % HOURS
    total = np.bincount(hour, spaces, HOURS)[hour]
    total = np.maximum(total, 1)
    sd_cars = np.maximum(0.3 * np.sqrt(total), 0.005 * total)
    return sparse.csr_array((spaces / sd_cars, (hour, np.arange(len(cells)))), (HOURS, len(cells)))


class Step(NamedTuple):
    """Where a sample says that the parameters should be."""

    parameters: Parameters
    occupancy: np.ndarray
    """What the weighed stays then come to, by site of the targets and hour."""


class _Weighing(NamedTuple):
    cohort: np.ndarray
    place: np.ndarray
    offer: np.ndarray
    market: np.ndarray
    """Places by hours: the mean of `offer` over the facilities that the place's drivers use."""
    moved: np.ndarray
    """Each stay's share of its hour's arrivals, if no cohort changed its size."""
    weight: np.ndarray


class Response:
    """One sample's occupancy as a function of the parameters. It was run at `now`."""

    def __init__(
        self, space: ParameterSpace, now: Parameters, sample: Sample, targets: Targets
    ) -> None:
        self._space, self._now, self._sample, self._targets = space, now, sample, targets
        stays, places, facilities = sample.stays, space.pull.shape[1], len(space.capacity)
        self._cells = np.flatnonzero(~np.isnan(targets.occupancy))
        sites = targets.sites
        pool = sparse.kron(sites.spaces / sites.capacity[:, None], sparse.eye_array(HOURS))
        self._presence = sparse.csr_array(pool @ presence(stays, space.capacity))
        self._aimed = self._presence[self._cells]
        self._by_stay = sparse.csr_array(self._aimed.T)
        self._totals = _totals(
            sites.capacity * (np.arange(len(sites.keys)) < targets.observed), self._cells
        )
        at_curb = sites.pooled(space.is_curb.astype(float)) > 0.5
        self._mixed = bool(at_curb.any() and not at_curb.all())
        self._gave_up = (stays.facility < 0) / max(stays.weight.sum(), 1e-9) / _GIVING_UP_SD
        self._cohorts_now, self._places_now = space.by_cohort(now), space.by_place(now)
        self._pull = space.pull * np.exp(self._places_now)

        # In each of these indices, the one past the end stands for a stay that is not affected.
        hour, chosen = stays.park_h.astype(np.int64) % HOURS, stays.chosen
        self._hour, self._arrivals = hour, np.bincount(hour, stays.weight, HOURS)[hour]
        pattern = PATTERN_OF[stays.purpose]
        self._place = np.where(pattern < PLACED, pattern * places + stays.place, PLACED * places)
        self._offer = np.where(
            chosen, stays.facility * HOURS + stays.chosen_hour, facilities * HOURS
        )
        self._market = np.where(chosen, stays.place * HOURS + stays.chosen_hour, places * HOURS)
        used = stays.place[chosen], stays.facility[chosen]
        share = 1 / np.bincount(used[0], minlength=places)[used[0]]
        self._rivals = sparse.csr_array((share, used), (places, facilities))
        # A facility that is nearly full turns away most of those whom a higher constant draws.
        self._draw = _DRAW * np.maximum(1 - sample.occupancy**2, _LEAST_ROOM)

    def _weigh(self, parameters: Parameters) -> _Weighing:
        stays = self._sample.stays
        change = self._space.by_cohort(parameters) - self._cohorts_now
        cohort = np.exp(np.minimum(change, 20)).ravel()
        place = np.exp(np.clip(self._space.by_place(parameters) - self._places_now, -20, 20))
        place /= (place * self._pull).sum(1, keepdims=True) / self._pull.sum(1, keepdims=True)
        offer = np.exp(self._draw * (parameters.constant - self._now.constant))
        market = self._rivals @ offer + 1e-12
        moved = stays.weight * np.append(place, 1)[self._place]
        moved *= np.append(offer, 1)[self._offer] / np.append(market, 1)[self._market]
        # Places and constants only move cars about. Without this, the search would lose those that
        # happen to be where this sample is too full, and make up for them with more drivers.
        moved /= np.bincount(self._hour, moved, HOURS)[self._hour]
        weight = moved * self._arrivals * cohort[stays.cohort]
        return _Weighing(cohort, place, offer, market, moved, weight)

    def misfit(self, parameters: Parameters, pooled: bool = False) -> tuple[float, Parameters]:
        """The cost of missing the targets, and its gradient.

        With `pooled`, only each hour's total counts. Single facilities would have commuters traded
        for many more shoppers, who are less noisy in a sample and park more at the curb.
        """
        at, targets = self._weigh(parameters), self._targets
        sd = targets.sd.ravel()[self._cells]
        error = self._aimed @ at.weight - targets.occupancy.ravel()[self._cells]
        cost, slope = robust(error * (not pooled) / sd)
        totals = self._totals @ error
        cost, slope = cost + totals @ totals / 2, slope / sd + self._totals.T @ totals
        gave_up, gave_up_slope = robust(np.array(self._gave_up @ at.weight))
        by_stay = at.weight * (self._by_stay @ slope + gave_up_slope * self._gave_up)
        by_cohort = np.bincount(self._sample.stays.cohort, by_stay, COHORTS)
        by_move = by_stay - at.moved * np.bincount(self._hour, by_stay, HOURS)[self._hour]

        def total(index: np.ndarray, like: np.ndarray) -> np.ndarray:
            return np.bincount(index, by_move, like.size + 1)[:-1].reshape(like.shape)

        by_place, pull = total(self._place, at.place), at.place * self._pull
        by_place = by_place - by_place.sum(1, keepdims=True) * pull / pull.sum(1, keepdims=True)
        by_rivals = self._rivals.T @ (total(self._market, at.market) / at.market)
        by_constant = self._draw * (total(self._offer, at.offer) - at.offer * by_rivals)
        gradient = self._space.gradient(by_cohort.reshape(-1, HOURS), by_place, by_constant)
        return cost + gave_up, gradient

    def _caution(self, parameters: Parameters) -> tuple[float, Parameters]:
        """The cost of a long step, and its gradient."""
        constant = (parameters.constant - self._now.constant) / _CONSTANT_STEP**2 / HOURS
        cohort = (self._space.by_cohort(parameters) - self._cohorts_now) / _COHORT_STEP**2 / HOURS
        cost = (constant**2).sum() * _CONSTANT_STEP**2 + (cohort**2).sum() * _COHORT_STEP**2
        still = np.zeros_like(self._places_now)
        return float(HOURS * cost / 2), self._space.gradient(cohort, still, constant)

    def _level_first(self) -> Parameters:
        """The best proportional change of all demand, which the groups then depart from."""

        def with_level(change: float) -> Parameters:
            return self._now._replace(level=self._now.level + change)

        found = optimize.minimize_scalar(
            lambda change: self.misfit(with_level(change), self._mixed)[0],
            bounds=(-1.5, 1.5),
            method="bounded",
        )
        return with_level(found.x)

    def best_step(self, *, constants: bool) -> Step:
        """The best balance of the targets and the prior. `constants` has those fitted too."""
        parameters = self._level_first()
        free = Parameters(
            *(np.full(part.shape, not self._space.imported_demand) for part in parameters)
        )
        free.level[:], free.constant[:] = True, False
        if self._mixed:
            # With both curbs and garages observed, their total alone says who comes and when.
            places = {name: np.zeros_like(getattr(free, name)) for name in _PATTERNS}
            parameters = self._solve(parameters, free._replace(**places), pooled=True)
            free.level[:] = free.group[:] = free.profile[:] = False
        free.constant[:] = constants & self._targets.sites.covered[:, None]
        # Midnight's constant places the cars that are never driven. They answer it all or nothing.
        free.constant[:, 0] = False
        if free.flat().any():
            parameters = self._solve(parameters, free, pooled=False)
        at = self._weigh(parameters)
        occupancy = (self._presence @ at.weight).reshape(-1, HOURS)
        return Step(parameters, occupancy)

    def _solve(self, now: Parameters, free: Parameters, *, pooled: bool) -> Parameters:
        """The best values of the free parameters, starting from `now`."""
        units = Parameters(*(np.full(p.shape, u) for p, u in zip(now, _UNITS, strict=True)))
        start, rows = now.flat(), np.flatnonzero(free.flat())
        unit = units.flat()[rows]

        def parameters_at(values: np.ndarray) -> Parameters:
            flat = start.copy()
            flat[rows] = values * unit
            return now.shaped(flat)

        def cost(values: np.ndarray) -> tuple[float, np.ndarray]:
            parameters = parameters_at(values)
            parts = [
                self.misfit(parameters, pooled),
                self._space.prior(parameters),
                self._caution(parameters),
            ]
            gradient = np.sum([slope.flat() for _, slope in parts], axis=0)
            return sum(value for value, _ in parts), gradient[rows] * unit

        is_constant = rows >= len(start) - now.constant.size
        most = np.where(is_constant, LARGEST_CONSTANT / unit, np.inf)
        with threadpool_limits(1):
            found = optimize.minimize(
                cost,
                start[rows] / unit,
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(-most, most),
                options={"maxiter": _ITERATIONS, "maxcor": 6},
            )
        return parameters_at(found.x)
