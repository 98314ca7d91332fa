"""One step of the estimate: the effects that suit the counts best, judged from one run.

The smooth assignment says how the flows would change. What it misses, such as cruising and the
drivers' actual routes, is taken from the run and added as a constant.
"""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from ...agents.demand.distributions import normal
from ...agents.settings.groups import ThroughTraffic
from ...agents.simulation.roads import capacity_per_h, route_factors, timed_streets
from ...network import City
from ...network.arrays import Streets
from ...network.core.random import keys_of
from .assignment import Assignment, Trips
from .periods import DAILY, hours_counted, site_links
from .uncounted import Uncounted
from .unknowns import Logs, Unknowns
from .watching import ARRIVING, CROSSING, LEAVING, Traffic

COUNT_ERROR = 0.1
"""How far a count of the mean size may be from the flow of the simulated day, as a share."""
_TOTAL_ERROR = 0.01
_OUTLIER = 4.0
"""Beyond this many standard errors a count's pull stops growing."""
_DISPERSION_S = 6.0
_DRIFTS, _DRIFT_SD = 2, 0.1
"""Travel times drift as drivers and signals adapt. A fit that balances two routes on a knife's edge
would not last, so the misfit is a mean over some drifted times."""
_OVERLOAD_ERROR = 0.1
_RETIMINGS, _ITERATIONS = 3, 35


class Misfit:
    """How far flows are from the counts, as a negative log likelihood."""

    def __init__(self, counts: pd.DataFrame, city: City, through: ThroughTraffic) -> None:
        self._links = site_links(counts, len(city.roads))
        self._uncounted = Uncounted.of(city, through, counts)
        self._hour, self._value = counts["hour"].to_numpy(int), counts["value"].to_numpy(float)
        mean = counts.groupby("hour")["value"].transform("mean").to_numpy(float)
        self._error = np.sqrt(COUNT_ERROR**2 * mean * (mean + self._value) / 2 + self._value + 25)
        # The priors pull most flows down a little, which would else add up in the total.
        self._total_error = _TOTAL_ERROR * self._value.sum() + np.sqrt(self._value.sum() + 25)
        # The readings of one site err together, so they are worth less than their number.
        daily = (counts["hour"] == DAILY).groupby(counts["site"])
        readings, totalled = daily.transform("size"), daily.transform("any")
        parts = np.where(totalled, 0.5 / np.maximum(readings - 1, 1), readings**-0.5)
        self._weight = np.where(self._hour == DAILY, 1.0, parts)

    def __call__(self, link_counts: np.ndarray) -> tuple[float, np.ndarray]:
        """The misfit of links by hours, and its gradient."""
        hourly = self._links @ link_counts
        hours = hours_counted(self._hour, hourly)
        gap = (hourly * hours).sum(axis=1) - self._value
        off, total_off = gap / self._error, gap.sum() / self._total_error
        root = np.sqrt(1 + (off / _OUTLIER) ** 2)
        slope = self._weight * off / root / self._error + total_off / self._total_error
        cost, by_daily = self._uncounted(link_counts.sum(axis=1))
        cost += _OUTLIER**2 * self._weight @ (root - 1) + total_off**2 / 2
        return cost, self._links.T @ (slope[:, None] * hours) + by_daily[:, None]


class Step:
    """The posterior near the effects with which a run was made.

    Args:
        unknowns: Of the scenario.
        effects: Those of the run.
        traffic: What the run gave.
        misfit: To the counts.
        seed: For the drift in the times.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        effects: np.ndarray,
        traffic: Traffic,
        misfit: Misfit,
        seed: int,
    ) -> None:
        self._unknowns, self._effects, self._misfit = unknowns, effects, misfit
        self._most_per_h, self._hours = self._room(traffic.link_counts), traffic.hours
        streets, self._logs = unknowns.city.streets, unknowns.logs(effects)
        self._times_s = (
            traffic.times_s * route_factors(streets, unknowns.traffic) * _drifts(streets, seed)
        )
        self._delay_s, self._dispersion_s = traffic.delay_s, _dispersion_s(streets)
        kinds = [traffic.trips[traffic.trips["kind"] == k] for k in (CROSSING, ARRIVING, LEAVING)]
        self._seen = [
            Trips(
                part["gate"].to_numpy(),
                part["end"].to_numpy(),
                part["cars"].to_numpy(),
                kind != LEAVING,
            )
            for kind, part in enumerate(kinds)
        ]
        # The last number is for drivers who came by no gate.
        gates = pd.Index(streets.entry_link)
        self._entry = [gates.get_indexer(part["entry"]) % (len(gates) + 1) for part in kinds]
        self._missed = np.zeros_like(traffic.link_counts)
        self._missed += traffic.link_counts - self.link_counts(effects)

    def _room(self, link_counts: np.ndarray) -> np.ndarray:
        """The most cars an hour on each link, with the green times that these flows lead to."""
        city, traffic = self._unknowns.city, self._unknowns.traffic
        streets = timed_streets(city, traffic, link_counts.max(axis=1).clip(0))
        return self._unknowns.route_load * capacity_per_h(streets, traffic)[:, None]

    def _trips(self, logs: Logs) -> tuple[list[Trips], np.ndarray]:
        """Each kind of trip, and its shares by hour."""
        unknowns, trips, hours = self._unknowns, list(self._seen), self._hours.copy()
        if len(unknowns.cars):
            cars = unknowns.cars * np.exp(logs.pairs)
            trips[CROSSING] = Trips(unknowns.entry, unknowns.exit, cars, True)
            hours[CROSSING] = unknowns.hour_shares(logs)
        pull = np.exp(np.append(logs.entries - self._logs.entries, 0))
        for kind in (ARRIVING, LEAVING):
            seen = trips[kind].cars
            cars = seen * pull[self._entry[kind]]
            trips[kind] = trips[kind]._replace(cars=cars * seen.sum() / max(cars.sum(), 1e-9))
        return trips, hours

    def _assign(self, trips: list[Trips], times_s: np.ndarray) -> Assignment:
        streets = self._unknowns.city.streets
        return Assignment(streets, trips, times_s + self._delay_s, self._dispersion_s)

    def link_counts(self, effects: np.ndarray) -> np.ndarray:
        """Links by hours: what a run with these effects is expected to give."""
        logs = self._unknowns.logs(effects)
        trips, hours = self._trips(logs)
        flows = [self._assign(trips, each).flows for each in self._times_s * np.exp(logs.links)]
        return np.mean(flows, axis=0).T @ hours + self._missed

    def cost(self, effects: np.ndarray) -> tuple[float, np.ndarray]:
        """The negative log posterior, and its gradient."""
        logs = self._unknowns.logs(effects)
        trips, hours = self._trips(logs)
        cost, gradient = effects @ effects / 2, effects.copy()
        for times_s in self._times_s * np.exp(logs.links):
            own, by_logs = self._cost_on(times_s, trips, hours)
            cost += own / len(self._times_s)
            gradient += self._unknowns.by_effects(logs, by_logs) / len(self._times_s)
        return float(cost), gradient

    def _cost_on(
        self, times_s: np.ndarray, trips: list[Trips], hours: np.ndarray
    ) -> tuple[float, Logs]:
        assignment = self._assign(trips, times_s)
        link_counts = assignment.flows.T @ hours + self._missed
        cost, slope = self._misfit(link_counts)
        over = np.maximum(link_counts / self._most_per_h - 1, 0) / _OVERLOAD_ERROR
        slope += over / (_OVERLOAD_ERROR * self._most_per_h)

        by_cars, by_times = assignment.gradient(hours @ slope.T)
        by_entries = np.zeros(len(self._logs.entries) + 1)
        for kind in (ARRIVING, LEAVING):
            cars, by = trips[kind].cars, by_cars[kind]
            by = cars * (by - by @ cars / max(cars.sum(), 1e-9))
            by_entries += np.bincount(self._entry[kind], by, len(by_entries))
        shares, by_hours = hours[CROSSING], assignment.flows[CROSSING] @ slope
        return cost + (over**2).sum() / 2, Logs(
            (by_cars[CROSSING] * trips[CROSSING].cars)[: len(self._logs.pairs)],
            by_entries[:-1],
            by_times * times_s,
            shares * (by_hours - by_hours @ shares),
        )

    # The last digits of a sum, and so the search, would else depend on the number of threads.
    @threadpool_limits.wrap(1, "blas")
    def best(self, stiffness: np.ndarray) -> np.ndarray:
        """The best effects, when each is also tied to its present value with this precision."""
        scale = (1 + stiffness) ** -0.5

        def tied(move: np.ndarray) -> tuple[float, np.ndarray]:
            step = scale * move
            cost, gradient = self.cost(self._effects + step)
            return cost + float(stiffness @ step**2) / 2, scale * (gradient + stiffness * step)

        move, options = 0 * scale, {"maxiter": _ITERATIONS, "ftol": 1e-4}
        for _ in range(_RETIMINGS):
            move = minimize(tied, move, jac=True, method="L-BFGS-B", options=options).x
            self._most_per_h = self._room(self.link_counts(self._effects + scale * move))
        return self._effects + scale * move


def _drifts(streets: Streets, seed: int) -> np.ndarray:
    """Draws by links: factors on the times, alike along a street, and in opposite pairs."""
    labels = [keys_of(names) for names in (streets.name, streets.link_id)]
    errors = np.array([sum(normal(k, "drift", seed, n) for k in labels) for n in range(_DRIFTS)])
    return np.exp(_DRIFT_SD * np.vstack([errors, -errors]))


def _dispersion_s(streets: Streets) -> float:
    """Wider on a large map, where the weight of a path across it would else round to zero."""
    across_s = (np.ptp(streets.node_x_m) + np.ptp(streets.node_y_m)) / 3.0
    return max(_DISPERSION_S, across_s / 400)
