"""The far end of each person's day: a gate, or a place elsewhere on the map."""

from functools import cached_property
from itertools import count

import numpy as np

from ...network.core.random import draws, pick, stream
from ..settings import ModelSettings, TrafficSettings
from ..settings.kinds import HOME, WORK
from ..settings.sections import CarMode
from .bottlenecks import Bottlenecks, journeys_of
from .gates import gate_points, gate_weights, pick_gates, ways_back
from .places import PlaceChoice
from .population import NOWHERE, Population
from .through import through_matrix

_MOST_MOVED = 0.2
"""In one round, of those whose way is badly delayed..."""
_DETERRING_S = 120.0
"""...which is by much more than this."""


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


class EndLinks:
    """Draws each person's `entry_link` and `exit_link`.

    Args:
        choice: The city and its demand.
        anchor: As for `far_places`.
        start: The home of each visitor who lives on the map, and else `NOWHERE`. The car stands on
            private ground there, and so enters and leaves by that street.
        keys: The people's random streams.
    """

    def __init__(
        self, choice: PlaceChoice, anchor: np.ndarray, start: np.ndarray, keys: np.ndarray
    ) -> None:
        self._choice, self._anchor, self._start, self._keys = choice, anchor, start, keys
        self._city, self._demand = choice.city, choice.demand

    @cached_property
    def _matrix(self) -> np.ndarray:
        return through_matrix(self._city, ModelSettings(demand=self._demand))

    def draw(self, people: np.ndarray, attempt: int = 0) -> dict[str, np.ndarray]:
        """The links of these people. Each attempt draws them anew."""
        streets, demand, gravity = self._city.streets, self._demand, self._choice.gravity
        keys = stream(self._keys[people], "gates", attempt) if attempt else self._keys[people]
        anchor, start = self._anchor[people], self._start[people]
        through = anchor == NOWHERE
        links = pick_gates(streets, demand, keys, through)

        def use(rows: np.ndarray, entry: np.ndarray, leave: np.ndarray) -> None:
            links["entry_link"][rows], links["exit_link"][rows] = entry, leave

        if gravity:
            entry_weight, exit_weight = gate_weights(streets, demand)
            draw = draws(keys[~through], "entry")
            entry = gravity.pick_gates(
                anchor[~through], gate_points(streets)[0], entry_weight, draw
            )
            leave = ways_back(streets, entry, exit_weight, draws(keys[~through], "way back"))
            use(~through, streets.entry_link[entry], streets.exit_link[leave])
            driveway = self._city.places["link"].to_numpy()[start[start != NOWHERE]]
            use(start != NOWHERE, driveway, driveway)
        if through.any() and (demand.trip_km or demand.through.gate_pairs) and self._matrix.any():
            pair = pick(self._matrix.ravel(), draws(keys[through], "gate pair"))
            entry, leave = np.unravel_index(pair, self._matrix.shape)
            use(through, streets.entry_link[entry], streets.exit_link[leave])
        return links

    def avoid_bottlenecks(self, population: Population) -> None:
        """Give other gates to some of those whose way leads through a link that is overloaded.

        Traffic and modes are at their defaults, so that changing those leaves the people alone.
        """
        if self._choice.gravity is None:
            return
        movable = (self._anchor != NOWHERE) | (not self._demand.through.gate_pairs)
        bottlenecks = Bottlenecks(self._city, TrafficSettings())
        for attempt in count(1):
            journeys, driver = journeys_of(self._city, population, CarMode().share)
            if not bottlenecks.relieve(journeys):
                return
            delay_s = np.bincount(driver, journeys["delay_s"], len(population))
            chance = _MOST_MOVED * (1 - np.exp(-delay_s / _DETERRING_S)) * movable
            moved = np.flatnonzero(draws(self._keys, "other gates", attempt) < chance)
            for column, links in self.draw(moved, attempt).items():
                population.people[column][moved] = links
