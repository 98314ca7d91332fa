"""What counts may change in a scenario, and how far each thing is expected to be off.

Every unknown is the logarithm of a factor on the scenario's own value. It is a sum of effects, each
with a standard normal prior, and effects are shared: one count on a street also moves the street's
other blocks, and one busy gate all the pairs that use it.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from ...agents import ParkingModel
from ...agents.demand.through import through_matrix
from ...agents.settings import TrafficSettings
from ...agents.settings.groups import MAX_DRIVERS, DemandSettings
from ...agents.settings.kinds import GROUPS, THROUGH
from ...agents.simulation.roads import capacity_per_h, link_factors
from ...network import City
from ...network.arrays import Streets
from .periods import DAILY, HOURS, times_as_many

PRIOR_SD = {
    "level": 0.7,
    "gate": 0.8,
    "gate link": 0.4,
    "pair": 1.0,
    "gate weight": 0.4,
    "road class": 0.15,
    "street": 0.3,
    "block": 0.3,
    "hour": 0.3,
}
"""The standard deviation of each effect."""
MOST_ROUTE_FACTOR = 3.0
MOST_ROUTE_LOAD = 0.85
_HOURS_ALIKE = 1.2
"""The span over which the errors of a profile are alike."""
_LEAST_HOUR_SHARE = 0.002
_LEAST_CHANGE = 0.02
"""A factor that is nearer to 1 than this is not written."""


class Logs(NamedTuple):
    """The logarithms of the factors, or a gradient by them."""

    pairs: np.ndarray
    entries: np.ndarray
    links: np.ndarray
    hours: np.ndarray


@dataclass(frozen=True)
class Unknowns:
    """A scenario's own traffic, and the map from a vector of effects to changes in it."""

    city: City
    demand: DemandSettings
    traffic: TrafficSettings
    entry: np.ndarray
    exit: np.ndarray
    cars: np.ndarray
    """Through trips a day from each `entry` link to its `exit` link. Empty if they are fixed."""
    profile: np.ndarray
    gate_weights: np.ndarray
    route_factors: np.ndarray
    route_load: float
    """The share of a link's capacity that the fitted traffic is to keep within."""
    bases: tuple[sparse.csr_array, ...]
    """For each field of `Logs`, its rows by its effects."""

    @classmethod
    def of(cls, model: ParkingModel, counts: pd.DataFrame) -> Self:
        """The unknowns of a model that has not begun."""
        city, demand, traffic = model.city, model.settings.demand, model.settings.traffic
        streets, matrix = city.streets, np.zeros((0, 0))
        if not demand.is_imported and demand.through.share:
            matrix = through_matrix(city, model.settings)
        row, column = np.nonzero(matrix)
        cars = matrix[row, column] / matrix.sum()
        cars *= _people(demand)[THROUGH] * demand.through.attendance if len(cars) else 0
        entry, leave = streets.entry_link[row], streets.exit_link[column]
        profile = np.array(demand.through.profile, float)
        timed = len(cars) > 0 and bool((counts["hour"] != DAILY).any())
        entries = len(streets.entry_link)
        bases = (
            _pair_basis(streets, entry, leave),
            sparse.csr_array((entries, 0))
            if demand.is_imported
            else _effects("gate weight", np.arange(entries)),
            _link_basis(city),
            _hour_basis() if timed else sparse.csr_array((HOURS, 0)),
        )
        return cls(
            city,
            demand,
            traffic,
            entry,
            leave,
            cars,
            np.maximum(profile / profile.sum(), _LEAST_HOUR_SHARE * timed),
            link_factors(streets, demand.gate_weights, "demand.gate_weights"),
            link_factors(streets, traffic.route_factors, "traffic.route_factors"),
            _route_load(city, traffic, profile, counts),
            bases,
        )

    @property
    def owner(self) -> np.ndarray:
        """For each effect, the number of its field in `Logs`."""
        return np.repeat(np.arange(len(self.bases)), [basis.shape[1] for basis in self.bases])

    def logs(self, effects: np.ndarray) -> Logs:
        owner = self.owner
        logs = Logs(*(basis @ effects[owner == n] for n, basis in enumerate(self.bases)))
        most = np.log(MOST_ROUTE_FACTOR)
        return logs._replace(links=most * np.tanh(logs.links / most))

    def by_effects(self, logs: Logs, gradient: Logs) -> np.ndarray:
        """A gradient by the `logs`, as one by the effects."""
        slack = 1 - (logs.links / np.log(MOST_ROUTE_FACTOR)) ** 2
        gradient = gradient._replace(links=gradient.links * slack)
        return np.concatenate([by @ basis for by, basis in zip(gradient, self.bases, strict=True)])

    def hour_shares(self, logs: Logs) -> np.ndarray:
        """The share of through trips in each hour."""
        weights = self.profile * np.exp(logs.hours)
        return weights / weights.sum()

    def changes(self, effects: np.ndarray) -> dict[str, Any]:
        """The scenario keys that put the effects into force."""
        logs, streets = self.logs(effects), self.city.streets
        every = np.arange(len(streets.link_id))
        factors = self._factors(every, self.route_factors, logs.links)
        found: dict[str, Any] = {"traffic.route_factors": factors}
        if self.route_load > (self.traffic.route_load or np.inf):
            found["traffic.route_load"] = self.route_load
        if not self.demand.is_imported:
            weights = self._factors(streets.entry_link, self.gate_weights, logs.entries)
            found["demand.gate_weights"] = weights
        if len(self.cars):
            found |= self._through(self.cars * np.exp(logs.pairs))
        if self.bases[-1].shape[1]:
            found["demand.through.profile"] = (100 * self.hour_shares(logs)).round(2).tolist()
        return found

    def _factors(self, links: np.ndarray, given: np.ndarray, logs: np.ndarray) -> dict[str, float]:
        moved = np.abs(logs) >= _LEAST_CHANGE
        links, values = links[moved], given[links[moved]] * np.exp(logs[moved])
        values = np.where(values > 0, values.clip(0.01, 100), 0).round(2)
        return dict(zip(self.city.streets.link_id[links].tolist(), values.tolist(), strict=True))

    def _through(self, cars: np.ndarray) -> dict[str, Any]:
        pairs: dict[str, dict[str, float]] = {}
        ids = self.city.streets.link_id.tolist()
        for entry, leave, trips in zip(self.entry, self.exit, cars.round(2).tolist(), strict=True):
            pairs.setdefault(ids[entry], {})[ids[leave]] = max(trips, 0.01)
        people = _people(self.demand)
        people[THROUGH] = 0
        wanted = cars.sum() / max(self.demand.through.attendance, 1e-3)
        people[THROUGH] = np.clip(wanted, 1, max(MAX_DRIVERS - people.sum(), 1))
        shares = (people / people.sum()).round(7).tolist()
        return {
            "demand.drivers": min(round(people.sum()), MAX_DRIVERS),
            **{f"demand.{name}.share": share for name, share in zip(GROUPS, shares, strict=True)},
            "demand.through.gate_pairs": pairs,
        }


def _route_load(
    city: City, traffic: TrafficSettings, profile: np.ndarray, counts: pd.DataFrame
) -> float:
    """Drivers avoid links that are fuller than `route_load`, so it rises to what was counted."""
    full = np.outer(capacity_per_h(city.streets, traffic), profile / profile.max())
    counted = min(round(float(times_as_many(counts, full).max()), 2), MOST_ROUTE_LOAD)
    return max(traffic.route_load or MOST_ROUTE_LOAD, counted)


def _people(demand: DemandSettings) -> np.ndarray:
    shares = np.array(demand.by_group("share"), float)
    return shares / shares.sum() * (demand.drivers or 0)


def _effects(name: str, *labels: np.ndarray) -> sparse.csr_array:
    """Rows by distinct labels. A row takes the effect of its label in each of the arrays."""
    codes, distinct = pd.factorize(np.concatenate(labels))
    rows = np.tile(np.arange(len(labels[0])), len(labels))
    shape = len(labels[0]), len(distinct)
    return sparse.csr_array((np.full(len(rows), PRIOR_SD[name]), (rows, codes)), shape)


def _pair_basis(streets: Streets, entry: np.ndarray, leave: np.ndarray) -> sparse.csr_array:
    ends = streets.tail[entry].astype(np.int64), streets.head[leave].astype(np.int64)
    # Over a day, about as many cars go one way between two gates as come back.
    both_ways = np.minimum(*ends) * len(streets.node_x_m) + np.maximum(*ends)
    parts = (
        _effects("level", np.zeros(len(entry))),
        _effects("gate", *ends),
        _effects("gate link", entry, -1 - leave),
        _effects("pair", both_ways),
    )
    return sparse.csr_array(sparse.hstack(parts))


def blocks_of(city: City) -> np.ndarray:
    """For each link, one number that it shares with its opposite and its copies."""
    copy_of = city.roads["copy_of"].to_numpy()
    link = np.where(copy_of >= 0, copy_of, np.arange(len(copy_of)))
    back = city.streets.opposite[link]
    return np.where(back >= 0, np.minimum(link, back), link)


def streets_of(city: City) -> np.ndarray:
    """For each link, its street's name, or else the number of its way on the map."""
    names, block = city.streets.name, blocks_of(city)
    return np.where(names != "", names, city.roads["osm_id"].to_numpy()[block].astype(str))


def _link_basis(city: City) -> sparse.csr_array:
    parts = (
        _effects("road class", city.streets.road_class),
        _effects("street", streets_of(city)),
        _effects("block", blocks_of(city)),
    )
    return sparse.csr_array(sparse.diags(1.0 * ~city.streets.outside) @ sparse.hstack(parts))


def _hour_basis() -> sparse.csr_array:
    apart_h = (np.subtract.outer(np.arange(HOURS), np.arange(HOURS)) + 12) % HOURS - 12
    bumps = np.exp(-((apart_h / _HOURS_ALIKE) ** 2))
    return sparse.csr_array(PRIOR_SD["hour"] * bumps / np.linalg.norm(bumps[0]))
