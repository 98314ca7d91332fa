"""The far end of each person's day: a gate, or a place elsewhere on the map."""

import numpy as np

from ...network.core.random import draws, pick
from ..settings import ModelSettings
from ..settings.kinds import HOME, WORK
from .gates import gate_points, gate_weights, pick_gates, ways_back
from .places import PlaceChoice
from .population import NOWHERE
from .through import through_matrix


def far_places(
    choice: PlaceChoice, anchor: np.ndarray, lives_here: np.ndarray, keys: np.ndarray
) -> np.ndarray:
    """A visitor's home or a resident's job if that is on the map too, and else `NOWHERE`.

    `anchor` is a resident's home, a visitor's first stop, or `NOWHERE` for through traffic.
    """
    far = np.full(len(keys), NOWHERE)
    if choice.gravity is None:
        return far
    for purpose, people in ((WORK, lives_here), (HOME, ~lives_here)):
        weights, rows = choice.weights(purpose), np.flatnonzero(people & (anchor != NOWHERE))
        if weights.any():
            chance = choice.gravity.inside_share(weights)[anchor[rows]]
            rows = rows[draws(keys[rows], "inside") < chance]
            draw = draws(keys[rows], "far place")
            far[rows] = choice.gravity.pick_places(anchor[rows], weights, draw, errand=False)
    return far


def end_links(
    choice: PlaceChoice,
    settings: ModelSettings,
    anchor: np.ndarray,
    start: np.ndarray,
    keys: np.ndarray,
) -> dict[str, np.ndarray]:
    """`entry_link` and `exit_link`. A visitor with a `start` on the map uses its driveway."""
    city, demand, through = choice.city, settings.demand, anchor == NOWHERE
    streets = city.streets
    links = pick_gates(streets, demand, keys, through)
    entry_link, exit_link = links["entry_link"], links["exit_link"]
    if choice.gravity:
        stopping = keys[~through]
        entry_weight, exit_weight = gate_weights(streets, demand)
        entry = choice.gravity.pick_gates(
            anchor[~through], gate_points(streets)[0], entry_weight, draws(stopping, "entry")
        )
        leave = ways_back(streets, entry, exit_weight, draws(stopping, "way back"))
        entry_link[~through] = streets.entry_link[entry]
        exit_link[~through] = streets.exit_link[leave]
        local = start != NOWHERE
        entry_link[local] = exit_link[local] = city.places["link"].to_numpy()[start[local]]
    if through.any() and (demand.trip_km or demand.through.gate_pairs):
        matrix = through_matrix(city, settings)
        if matrix.any():
            pair = pick(matrix.ravel(), draws(keys[through], "gate pair"))
            entry, leave = np.unravel_index(pair, matrix.shape)
            entry_link[through] = streets.entry_link[entry]
            exit_link[through] = streets.exit_link[leave]
    return links
