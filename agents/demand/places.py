"""Which places on the map draw the trips of each purpose."""

from functools import cached_property

import numpy as np

from ...network import City, InputError
from ...network.core.random import pick
from ...network.places import rows_of_places
from ..settings.groups import DemandSettings
from ..settings.kinds import HOME, USUAL_KINDS
from .gravity import Gravity
from .population import NOWHERE


def place_weights(city: City, demand: DemandSettings, purpose: int) -> np.ndarray:
    """How strongly each place draws trips of one purpose."""
    places, kind = city.places, USUAL_KINDS[purpose]
    weights = np.zeros(len(places))
    for column, part in kind.land_use.items():
        values = places[column].to_numpy(float)
        weights += part * (values / values.sum() if values.any() else 1 / len(values))
    for key, factors in (
        ("place_weights", {} if purpose == HOME else demand.place_weights),
        (f"{kind.name}.place_weights", getattr(demand, kind.name).place_weights),
    ):
        if factors:
            if (rows := rows_of_places(city, factors)).min() < 0:
                unknown = list(factors)[rows.argmin()]
                raise InputError(f"demand.{key}: the city has no place '{unknown}'.")
            weights *= places["place"].map(factors).fillna(1.0).to_numpy(float)
    return weights


class PlaceChoice:
    """Draws places by their pull, and by their distance if the scenario has `trip_km`."""

    def __init__(self, city: City, demand: DemandSettings) -> None:
        self.city, self.demand = city, demand

    @cached_property
    def gravity(self) -> Gravity | None:
        trip_km = self.demand.trip_km
        return Gravity(self.city, trip_km) if trip_km and len(self.city.places) else None

    def weights(self, purpose: int) -> np.ndarray:
        if not len(self.city.places):
            raise InputError("The city has no places to go to.")
        return place_weights(self.city, self.demand, purpose)

    def pick(
        self, purposes: np.ndarray, draw: np.ndarray, near: np.ndarray | None = None
    ) -> np.ndarray:
        """A place for each purpose, or `NOWHERE` for those beyond the gates.

        `near` has the place from which each is an errand, or `NOWHERE`.
        """
        places = np.full(len(purposes), NOWHERE)
        for purpose in USUAL_KINDS:
            if not (rows := purposes == purpose).any():
                continue
            weights = self.weights(purpose)
            places[rows] = pick(weights, draw[rows])
            if self.gravity and near is not None:
                rows &= near != NOWHERE
                places[rows] = self.gravity.pick_places(
                    near[rows], weights, draw[rows], errand=True
                )
        return places
