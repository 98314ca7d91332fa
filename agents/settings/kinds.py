"""The kinds of vehicle, as rows of one table of traits, and the purposes of their trips.

Users know a kind as a `group`. To add one, append a row to `KINDS` and give `DemandSettings` a
section of the same name. A row's number is the kind's code in arrays, and means nothing else.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...network.arrays import Use

PURPOSES = ("home", "work", "shop", "leisure", "pickup", "delivery", "away", "night")
HOME, WORK, SHOP, LEISURE, PICKUP, DELIVERY, AWAY, NIGHT = range(len(PURPOSES))
"""`AWAY` is anywhere beyond the gates. `NIGHT` is the stay at home with which a day begins."""


@dataclass(frozen=True)
class VehicleKind:
    """What holds for every vehicle of one kind, whatever the scenario."""

    name: str
    """Its `group` in tables, and its section of `[demand]`."""
    label: str
    """What reports call it."""
    purpose: int
    """Why it stops in the area, or `AWAY` if it does not."""
    curb_uses: tuple[Use, ...]
    """The spaces that it may take. A disabled bay is only for a driver who holds a badge."""
    chooses_mode: bool
    """Its drivers may go by another mode, at another time or to another place."""
    pcu: int = 1
    """The road that it fills, in passenger car units: both room in a queue and headway."""
    land_use: Mapping[str, float] = field(default_factory=dict)
    """The share of its trips that each weight of `City.places` attracts. Kinds with the same
    purpose go to the same places, which the first of them decides."""
    customer: bool = False
    """It may use customers' parking, and has other places for the same purpose."""
    short_stop: bool = False
    """It has a passenger waiting or goods to carry, and so minds a walk more."""
    makes_rounds: bool = False
    """Its second stop is like its first. Other kinds drive on to a shop."""

    @property
    def stops(self) -> bool:
        """Whether it ever needs a space in the area."""
        return self.purpose != AWAY


_PRIVATE_CAR = (Use.PARKING, Use.DISABLED)

KINDS = (
    VehicleKind(
        "resident", "Residents", HOME, _PRIVATE_CAR, chooses_mode=True, land_use={"home": 1.0}
    ),
    VehicleKind(
        "commuter", "Commuters", WORK, _PRIVATE_CAR, chooses_mode=True, land_use={"work": 1.0}
    ),
    VehicleKind(
        "shopper",
        "Shoppers",
        SHOP,
        _PRIVATE_CAR,
        chooses_mode=True,
        land_use={"shop": 1.0},
        customer=True,
    ),
    VehicleKind(
        "evening",
        "Leisure",
        LEISURE,
        _PRIVATE_CAR,
        chooses_mode=True,
        land_use={"leisure": 1.0},
        customer=True,
    ),
    VehicleKind("through", "Through traffic", AWAY, (), chooses_mode=False),
    VehicleKind(
        "pickup",
        "Pick-ups",
        PICKUP,
        (Use.PARKING, Use.PICKUP),
        chooses_mode=False,
        land_use={"leisure": 0.5, "shop": 0.3, "work": 0.1, "home": 0.1},
        short_stop=True,
    ),
    VehicleKind(
        "delivery",
        "Deliveries",
        DELIVERY,
        (Use.PARKING, Use.LOADING),
        chooses_mode=False,
        land_use={"shop": 0.5, "leisure": 0.25, "work": 0.25},
        short_stop=True,
        makes_rounds=True,
    ),
)

GROUPS = tuple(kind.name for kind in KINDS)
RESIDENT, SHOPPER, THROUGH = map(GROUPS.index, ("resident", "shopper", "through"))

GROUP_OF_PURPOSE = np.array(
    [
        [kind.purpose for kind in KINDS].index(HOME if purpose == NIGHT else purpose)
        for purpose in range(len(PURPOSES))
    ]
)
"""The usual kind for each purpose: the first that has it."""
USUAL_KINDS = {
    purpose: KINDS[group]
    for purpose, group in enumerate(GROUP_OF_PURPOSE)
    if purpose not in (AWAY, NIGHT)
}
"""The same, for the purposes that need a place to stop."""
LONG_STAYS = tuple(purpose for purpose, kind in USUAL_KINDS.items() if not kind.short_stop)
"""The purposes for which a car is parked and left."""


def trait(name: str) -> np.ndarray:
    """One column of the table, to be indexed by groups."""
    return np.array([getattr(kind, name) for kind in KINDS])


def curb_use_bits() -> np.ndarray:
    """For each group, a bit for each `Use` that it may take."""
    return np.array([sum(1 << use for use in kind.curb_uses) for kind in KINDS])


def acting_group(group: np.ndarray, purpose: np.ndarray) -> np.ndarray:
    """The kind whose rights each trip has: the vehicle's, or on another errand the usual one's.

    So a commuter who drops a child off may use a pick-up bay, and a van that goes shopping may
    not use a loading bay.
    """
    return np.where(trait("purpose")[group] == purpose, group, GROUP_OF_PURPOSE[purpose])
