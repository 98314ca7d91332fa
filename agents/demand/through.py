"""Through traffic: how many cars cross the map in a day, and between which gates.

Each gate brings what a road of its class and lanes usually carries. Those trips are paired with
exits that lie on their way, and are then thinned wherever a street on their route would carry more
than is usual for it. That is what keeps them to the main roads.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ...network import City, InputError
from ...network.arrays import Streets
from ...network.assignment import path_links
from ...network.core.random import draws, keys_of
from ...network.geometry import headings
from ..settings import ModelSettings, TrafficSettings
from ..settings.groups import LaneFlows, ThroughTraffic
from ..simulation.roads import (
    COLLECTOR,
    capacity_per_h,
    expected_times_s,
    link_rows,
    side_street_factors,
)
from .gates import gate_points

_BACKWARD = 2.0
"""The power on how straight a trip's course is. The higher it is, the fewer trips double back."""
_SHORTEST_M = 150.0
"""Gates this near each other are the two halves of one road."""
_ROUTE_DRAWS = 4
_MOST_OVER_USUAL = 1.5
"""A street inside the map may carry this many times its usual flow in through traffic..."""
_MOST_SATURATION = 0.6
"""...and through traffic may take this share of its capacity in the busiest hour."""
_MOST_BOOST = 3.0
"""A gate with few others on its way is not filled with trips that make no sense."""
_ROUNDS = 40
_LEAST_TRIPS = 0.05
_TRAFFIC = TrafficSettings()
"""Not the scenario's, so that a change to the traffic leaves the people alone."""


def has_main_gates(streets: Streets) -> bool:
    """Whether main roads lead in and out. A grid has none, and so says nothing of its traffic."""
    ends = (streets.entry_link, streets.exit_link)
    return all((streets.road_class[links] >= COLLECTOR).any() for links in ends)


def usual_flows(city: City, per_lane: LaneFlows) -> np.ndarray:
    """The cars a day on each link, judged by its class and lanes alone."""
    least = per_lane.residential
    by_class = [least / 10, least, per_lane.tertiary, per_lane.secondary, per_lane.primary]
    flows = np.array([*by_class, per_lane.trunk])[city.streets.road_class]
    return np.where(_is_motorway(city), per_lane.motorway, flows) * city.streets.lanes


def _is_motorway(city: City) -> np.ndarray:
    return (city.roads["highway"] == "motorway").to_numpy()


def through_matrix(city: City, settings: ModelSettings) -> np.ndarray:
    """Entries by exits, in the order of `Streets`: through trips a day."""
    streets, through = city.streets, settings.demand.through
    if through.gate_pairs:
        return _given(streets, through)
    straightness = _straightness(city)
    entry, leave = np.nonzero(straightness > 1e-3)
    matrix = np.zeros(straightness.shape)
    if not len(entry):
        return matrix
    paths = _paths(streets, streets.entry_link[entry], streets.exit_link[leave])
    usual = usual_flows(city, through.lane_per_day)
    entering = _gate_flows(usual, streets.entry_link, streets.tail)
    leaving = _gate_flows(usual, streets.exit_link, streets.head)

    length_m = paths @ streets.length_m
    entries, exits = gate_points(streets)
    direct = np.minimum(np.hypot(*(exits[leave] - entries[entry]).T) / length_m, 1.0)
    seed = entering[entry] * leaving[leave] * straightness[entry, leave] * direct**_BACKWARD
    street_m = paths @ (streets.length_m * ~_is_motorway(city))
    seed *= (street_m > 0) & (paths @ streets.outside < 0.5)
    trips = _balanced(seed, (entry, entering), (leave, leaving))
    # The farther a trip has to go, the likelier it is to have ended on the way.
    trips *= np.exp(-street_m / (1000 * (settings.demand.trip_km or np.inf)))

    peak_share = max(through.profile) / sum(through.profile)
    room = _MOST_SATURATION * capacity_per_h(streets, _TRAFFIC) / peak_share
    trips = _thinned(trips, paths, np.minimum(_MOST_OVER_USUAL * usual, room))
    matrix[entry, leave] = np.where(trips >= _LEAST_TRIPS, trips, 0.0)
    return matrix


def _given(streets: Streets, through: ThroughTraffic) -> np.ndarray:
    key, pairs = "demand.through.gate_pairs", through.gate_pairs
    ends = [entry for entry in pairs for _ in pairs[entry]], [n for e in pairs for n in pairs[e]]
    at = []
    for ids, gates, kind in zip(
        ends, (streets.entry_link, streets.exit_link), ("entry", "exit"), strict=True
    ):
        at.append(pd.Index(gates).get_indexer(link_rows(streets, ids, key)))
        if (at[-1] < 0).any():
            raise InputError(f"{key}: the link '{ids[at[-1].argmin()]}' is not an {kind}.")
    matrix = np.zeros((len(streets.entry_link), len(streets.exit_link)))
    matrix[*at] = [trips for row in pairs.values() for trips in row.values()]
    if not matrix.any():
        raise InputError(f"{key} has no trips. For no through traffic, set its share to 0.")
    return matrix


def _gate_flows(usual: np.ndarray, links: np.ndarray, node_of: np.ndarray) -> np.ndarray:
    """Where several links meet at one gate, they share the flow of the greatest."""
    flows = pd.Series(usual[links])
    at_gate = flows.groupby(node_of[links])
    return (flows * at_gate.transform("max") / at_gate.transform("sum")).fillna(0).to_numpy()


def _straightness(city: City) -> np.ndarray:
    """Entries by exits: 1 for a trip that keeps its heading, and 0 for one that turns back."""
    streets, lines = city.streets, city.roads.geometry.to_numpy()
    entries, exits = gate_points(streets)
    course = exits - entries[:, None]
    apart_m = np.linalg.norm(course, axis=2)
    course /= np.maximum(apart_m, 1e-9)[..., None]
    coming = headings(lines[streets.entry_link], 0.0, reach_m=100)
    going = headings(lines[streets.exit_link], 1.0, reach_m=100)
    cosines = ((course * coming[:, None]).sum(axis=2), (course * going).sum(axis=2))
    straight = np.prod([(1 + cosine) / 2 for cosine in cosines], axis=0) ** _BACKWARD
    return straight * (apart_m >= min(_SHORTEST_M, apart_m.max() / 2))


def _paths(streets: Streets, origins: np.ndarray, destinations: np.ndarray) -> csr_array:
    """Pairs by links: the share of the pair's trips on the link, as drivers spread over routes."""
    times_s = expected_times_s(streets, _TRAFFIC) * side_street_factors(streets, _TRAFFIC)
    keys, paths = keys_of(streets.link_id), csr_array((len(origins), len(times_s)))
    for draw in range(_ROUTE_DRAWS):
        error = _TRAFFIC.route_spread * (2 * draws(keys, "through route", draw) - 1)
        paths += path_links(streets, times_s * (1 + error), origins, destinations)
    return paths / _ROUTE_DRAWS


def _balanced(seed: np.ndarray, *ends: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Furness's method: scale the trips of each gate in turn toward its flow."""
    seed = seed * min(flows.sum() for _, flows in ends) / max(seed.sum(), 1e-9)
    factors = [np.ones(len(flows)) for _, flows in ends]
    trips = seed
    for _ in range(_ROUNDS):
        for factor, (gate, flows) in zip(factors, ends, strict=True):
            total = np.maximum(np.bincount(gate, trips, len(flows)), 1e-9)
            factor[:] = np.minimum(factor * flows / total, _MOST_BOOST)
            trips = seed * factors[0][ends[0][0]] * factors[1][ends[1][0]]
    return trips


def _thinned(trips: np.ndarray, paths: csr_array, most: np.ndarray) -> np.ndarray:
    """The trips nearest to these, by entropy, that put no more than `most` on any link."""
    by_link, cut = csr_array(paths.T), np.zeros(len(most))
    most, thinned = np.maximum(most, 1e-3), trips
    for _ in range(5 * _ROUNDS):
        over = np.log(np.maximum(by_link @ thinned, 1e-9) / most)
        # Each link's step is shared among all the full links on the routes that use it.
        full = paths @ ((over > 0) | (cut > 0))
        sharing = (by_link @ (thinned * full)) / np.maximum(by_link @ thinned, 1e-9)
        cut = np.maximum(cut + over / np.maximum(sharing, 1), 0)
        thinned = trips * np.exp(-(paths @ cut))
    return thinned
