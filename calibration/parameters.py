"""What a fit may change, how far it is expected to, and how that is written in a scenario.

The facilities' constants are in utility. Every other parameter is the logarithm of a factor on the
scenario's own value. The smooth ones are weights on fixed curves, scaled so that each has a
standard normal prior.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..agents import ParkingModel
from ..agents.demand.places import place_weights
from ..agents.settings.groups import MAX_DRIVERS
from ..agents.settings.kinds import GROUPS, LONG_STAYS, PURPOSES, USUAL_KINDS, trait
from ..agents.simulation.world import constants_of
from .observations import HOURS

PLACED = len(LONG_STAYS)
"""The number of purposes with a pattern over the places: home, work, shop and leisure."""
PATTERN_OF = np.array([(*LONG_STAYS, purpose).index(purpose) for purpose in range(len(PURPOSES))])
"""By purpose, its pattern, or `PLACED` if it has none."""
_PLACED_GROUPS = [USUAL_KINDS[purpose].name for purpose in LONG_STAYS]
LARGEST_CONSTANT = 5.0
"""Worth over a kilometre of walking, so that a larger one would change nothing."""

_LEVEL_SD = 2.0
_GROUP_SD = 0.25
_FREEDOM = np.where(trait("short_stop"), 0.0, 1.0)[:, None]
"""Short stops barely show in occupancy, and would be bent far to mend small errors."""
_PASSING = ~trait("stops")
"""Through traffic does not show at all, and stays as the scenario has it."""
_PROFILE_SD, _PROFILE_H = 0.6, 2.5
_SHARED_PATTERN = {70.0: 0.5, 250.0: 0.5}
"""By wavelength in metres, the standard deviation of the pattern that all purposes share..."""
_OWN_PATTERN = {120.0: 0.7}
"""...and of each purpose's own."""
_CONSTANT_SD, _CONSTANT_STEP_SD = 1.5, 0.5


class Parameters(NamedTuple):
    """A point of the search, or a gradient."""

    level: np.ndarray
    group: np.ndarray
    profile: np.ndarray
    shared_pattern: np.ndarray
    own_pattern: np.ndarray
    constant: np.ndarray

    def flat(self) -> np.ndarray:
        return np.concatenate([part.ravel() for part in self])

    def shaped(self, flat: np.ndarray) -> "Parameters":
        """The inverse of `flat`, for other values."""
        parts = np.split(flat, np.cumsum([part.size for part in self])[:-1])
        return Parameters(*(new.reshape(old.shape) for new, old in zip(parts, self, strict=True)))


def robust(deviation: np.ndarray) -> tuple[float, np.ndarray]:
    """The pseudo-Huber cost of deviations in standard units, and its slope: big ones cost less."""
    root = np.sqrt(1 + deviation**2)
    return float((root - 1).sum()), deviation / root


def _bumps(xy: np.ndarray, sizes: dict[float, float]) -> sparse.csr_array:
    """Points by knots: Gaussian bumps on grids, which add up to the given standard deviations."""
    parts = []
    for spacing_m, sd in sizes.items():
        cells = np.floor(xy / spacing_m)
        corners = np.vstack([cells + step for step in ((0, 0), (0, 1), (1, 0), (1, 1))])
        knots = KDTree(np.unique(corners, axis=0) * spacing_m)
        near = KDTree(xy).sparse_distance_matrix(knots, 2 * spacing_m, output_type="ndarray")
        height = np.exp(-((near["v"] / spacing_m) ** 2))
        height *= sd / np.sqrt(np.bincount(near["i"], height**2))[near["i"]]
        parts.append(sparse.csr_array((height, (near["i"], near["j"])), (len(xy), knots.n)))
    return sparse.csr_array(sparse.hstack(parts))


class ParameterSpace:
    """The parameters of one scenario, which `model` shows before its first day."""

    def __init__(self, model: ParkingModel) -> None:
        city, demand = model.city, model.settings.demand
        self.imported_demand = demand.is_imported
        """With the user's own people, only their number and the constants can change."""
        self.drivers = len(model.population)
        self.capacity = city.facilities["capacity"].to_numpy()
        self.is_curb = city.is_curb
        self._facilities = city.facilities["facility"].tolist()
        self._places = city.places["place"].tolist()
        self._given = [getattr(demand, name).place_weights for name in _PLACED_GROUPS]
        self._given_constants = model.settings.utility.constants
        self._constants = constants_of(city, self._given_constants)
        self._follows = np.where(_PASSING & (not demand.is_imported), 0.0, 1.0)[:, None]
        self.pull = np.array([place_weights(city, demand, n) for n in LONG_STAYS])
        profiles = np.array(demand.by_group("profile"), float)
        shares = np.array([share or 0.0 for share in demand.by_group("share")]) + 1e-12
        sizes = self.drivers * shares / shares.sum()
        self.cohorts = sizes[:, None] * profiles / profiles.sum(axis=1, keepdims=True)

        xy = city.places[["x_m", "y_m"]].to_numpy()
        self._shared, self._own = _bumps(xy, _SHARED_PATTERN), _bumps(xy, _OWN_PATTERN)
        lag_h = np.abs(np.subtract.outer(np.arange(HOURS), np.arange(HOURS)))
        likeness = (1 + 2 * lag_h / _PROFILE_H) * np.exp(-2 * lag_h / _PROFILE_H)
        self._curves = _PROFILE_SD * np.linalg.cholesky(likeness)

    def origin(self) -> Parameters:
        """The scenario as it stands."""
        return Parameters(
            level=np.zeros(1),
            group=np.zeros(len(GROUPS)),
            profile=np.zeros((len(GROUPS), HOURS)),
            shared_pattern=np.zeros(self._shared.shape[1]),
            own_pattern=np.zeros((self._own.shape[1], PLACED)),
            constant=self._constants.copy(),
        )

    def by_cohort(self, parameters: Parameters) -> np.ndarray:
        """Groups by hours: the log of the factor on the people who set off then."""
        own = _GROUP_SD * parameters.group[:, None] + parameters.profile @ self._curves.T
        return self._follows * (parameters.level + _FREEDOM * own)

    def by_place(self, parameters: Parameters) -> np.ndarray:
        """Purposes by places: the log of the factor on their pull."""
        return self._shared @ parameters.shared_pattern + (self._own @ parameters.own_pattern).T

    def gradient(
        self, by_cohort: np.ndarray, by_place: np.ndarray, constant: np.ndarray
    ) -> Parameters:
        """From the gradients of something with respect to those two and to the constants."""
        by_cohort = self._follows * by_cohort
        return Parameters(
            level=np.array([by_cohort.sum()]),
            group=_GROUP_SD * (_FREEDOM * by_cohort).sum(axis=1),
            profile=(_FREEDOM * by_cohort) @ self._curves,
            shared_pattern=self._shared.T @ by_place.sum(axis=0),
            own_pattern=self._own.T @ by_place.T,
            constant=constant,
        )

    def prior(self, parameters: Parameters) -> tuple[float, Parameters]:
        """The cost of departing from the scenario, and its gradient.

        A group may be far off, as when residents do not pay and so are not observed; a constant
        may jump, as when a lane is cleared for the rush hour. So those two have heavy tails.
        """
        smooth = (
            parameters.level / _LEVEL_SD,
            parameters.profile,
            parameters.shared_pattern,
            parameters.own_pattern,
        )
        cost = sum((part**2).sum() for part in smooth) / 2 + np.log1p(parameters.group**2).sum()
        steps, slope = robust(np.diff(parameters.constant, axis=1) / _CONSTANT_STEP_SD)
        pull = parameters.constant / (HOURS * _CONSTANT_SD**2)
        cost += steps + (pull * parameters.constant).sum() / 2
        return float(cost), parameters._replace(
            level=parameters.level / _LEVEL_SD**2,
            group=2 * parameters.group / (1 + parameters.group**2),
            constant=pull - np.diff(slope, axis=1, prepend=0, append=0) / _CONSTANT_STEP_SD,
        )

    def changes(self, parameters: Parameters, *, through: bool = True) -> dict[str, Any]:
        """The parameters as scenario keys, rounded as they will be written.

        Without `through`, the scenario has no through traffic, and is otherwise the same.
        """
        cohorts = self.cohorts * np.exp(self.by_cohort(parameters))
        if not through:
            cohorts *= self._follows
        constants = parameters.constant.round(2) + 0.0
        fitted = np.flatnonzero((parameters.constant != self._constants).any(axis=1))
        found: dict[str, Any] = {
            "demand.drivers": int(np.clip(round(cohorts.sum()), 1, MAX_DRIVERS)),
            "utility.constants": self._given_constants
            | {self._facilities[row]: constants[row].tolist() for row in fitted},
        }
        if self.imported_demand:
            return found
        found["demand.sampling"] = "even"
        for name, row, passes in zip(GROUPS, cohorts, _PASSING, strict=True):
            found[f"demand.{name}.share"] = round(float(row.sum() / cohorts.sum()), 7)
            if not passes:
                found[f"demand.{name}.profile"] = (100 * row / row.sum()).round(2).tolist()
        patterns = np.exp(self.by_place(parameters)).tolist()
        for name, given, factors in zip(_PLACED_GROUPS, self._given, patterns, strict=True):
            found[f"demand.{name}.place_weights"] = {
                place: float(f"{factor * given.get(place, 1.0):.3g}")
                for place, factor in zip(self._places, factors, strict=True)
            }
        return found
