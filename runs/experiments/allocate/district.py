"""A city in zones, as the curb model takes it."""

import numpy as np
import pandas as pd
from scipy import sparse

from ....aggregate.curb.records import OTHER
from ....aggregate.curb.zoned.district import (
    AROUND_M,
    CUT_OFF,
    NEAR_M,
    District,
    weights_by_distance,
)
from ....network import City
from ....network.arrays import Access
from ...coupling.curb_uses import hourly_uses, middles_m, open_spaces
from ...coupling.zones import Zoning
from .reach import within_walk
from .sampling import Sample


def district_of(city: City, zoning: Zoning, sample: Sample) -> District:
    """Today's `open_spaces` and the city's places. The sample shows the nights and the ways in."""
    spaces, terms = open_spaces(city), city.timetable
    row = spaces["row"].to_numpy()
    doors_m, spaces_m = city.places[["x_m", "y_m"]].to_numpy(), middles_m(city, spaces)
    walks = within_walk(city, spaces, CUT_OFF * NEAR_M)
    return District(
        street_km=float(zoning.street_km.sum()),
        door_zone=zoning.of_link[city.places["link"]],
        space_zone=zoning.of_link[spaces["link"]],
        limit_s=terms.max_stay_s[row],
        permit_only=terms.access[row] == Access.PERMIT,
        midnight_share=_midnight_shares(city, sample)[row],
        near=weights_by_distance(doors_m, spaces_m, NEAR_M),
        around=weights_by_distance(doors_m, spaces_m, AROUND_M),
        passed=_passed(sample, len(doors_m), (hourly_uses(city)[row] != OTHER).all(axis=1)),
        walkable=sparse.csr_array(
            (np.exp(-walks["walk_m"] / NEAR_M), (walks["place"], walks["space"])),
            (len(doors_m), len(spaces)),
        ),
    )


def _midnight_shares(city: City, sample: Sample) -> np.ndarray:
    stays = pd.concat([day.stays["facility"][day.stays["overnight"]] for day in sample.days])
    cars = stays.astype(str).value_counts().reindex(city.facilities["facility"], fill_value=0)
    return cars.to_numpy() / len(sample.days) / city.facilities["capacity"].clip(lower=1).to_numpy()


def _passed(sample: Sample, doors: int, shareable: np.ndarray) -> sparse.csr_array:
    """The mean of `sample.usable` over each door's stops."""
    door, usable = sample.stops["place"].to_numpy(int), sample.usable.tocoo()
    share = 1 / np.bincount(door, minlength=doors)[door[usable.row]]
    where = door[usable.row], np.flatnonzero(shareable)[usable.col]
    return sparse.csr_array((share, where), (doors, len(shareable)))
