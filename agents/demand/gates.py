"""The links by which cars come onto the map and leave it."""

import numpy as np
from scipy.spatial import KDTree

from ...network import InputError
from ...network.arrays import Streets
from ...network.core.random import draws, pick
from ...network.geometry import Ints
from ..settings.groups import DemandSettings
from ..simulation.roads import link_factors

_WAY_BACK_M = 150.0
"""A driver is e times less likely to leave by an exit this much farther from the way in."""


def gate_points(streets: Streets) -> tuple[np.ndarray, np.ndarray]:
    """Where the entries are, and where the exits are."""
    points = np.column_stack([streets.node_x_m, streets.node_y_m])
    return points[streets.tail[streets.entry_link]], points[streets.head[streets.exit_link]]


def gate_weights(streets: Streets, demand: DemandSettings) -> tuple[np.ndarray, np.ndarray]:
    """The pull of each entry, and of each exit, for drivers who stop in the area."""
    factors = link_factors(streets, demand.gate_weights, "demand.gate_weights")
    gates = set(streets.link_id[np.append(streets.entry_link, streets.exit_link)])
    if inner := demand.gate_weights.keys() - gates:
        raise InputError(f"demand.gate_weights: the link '{min(inner)}' is no entry or exit.")
    entry = streets.entry_weight * factors[streets.entry_link]
    leave = streets.exit_weight * factors[streets.exit_link]
    if not entry.any() or not leave.any():
        raise InputError("demand.gate_weights must leave at least one entry and one exit open.")
    return entry, leave


def pick_gates(
    streets: Streets, demand: DemandSettings, keys: np.ndarray, through: np.ndarray
) -> dict[str, np.ndarray]:
    """`entry_link` and `exit_link` by the size of the gates alone, wherever the trip leads.

    Visitors leave as they came; through traffic, far away.
    """
    entries, exits = gate_points(streets)
    entry_weight, exit_weight = gate_weights(streets, demand)
    draw = draws(keys, "entry")
    entry = np.where(through, pick(streets.entry_weight, draw), pick(entry_weight, draw))
    tries = np.array([pick(streets.exit_weight, draws(keys, "exit", n)) for n in range(3)])
    # Of three exits drawn by weight, the farthest.
    far = np.linalg.norm(exits[tries] - entries[entry], axis=2).argmax(axis=0)
    # Of the exits as near as any, the heaviest.
    away_m, near = KDTree(exits).query(entries, list(range(1, min(4, len(exits)) + 1)))
    weight = np.where(away_m <= away_m[:, :1] + 60, exit_weight[near], -1)
    back = near[np.arange(len(entries)), weight.argmax(axis=1)]
    leave = np.where(through, tries[far, np.arange(len(keys))], back[entry])
    return {"entry_link": streets.entry_link[entry], "exit_link": streets.exit_link[leave]}


def ways_back(streets: Streets, entry: Ints, exit_weight: np.ndarray, draw: np.ndarray) -> Ints:
    """For each of these entries, an exit beside it or near it."""
    entries, exits = gate_points(streets)
    leave = np.zeros(len(entry), np.int64)
    for gate in np.unique(entry):
        away_m = np.hypot(*(exits - entries[gate]).T)
        beyond_m = np.maximum(away_m - away_m[exit_weight > 0].min(), 0)
        rows = entry == gate
        leave[rows] = pick(exit_weight * np.exp(-beyond_m / _WAY_BACK_M), draw[rows])
    return leave
