"""What some days on today's curb show of the demand for bays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ....agents import Day, ParkingModel
from ...coupling.curb_uses import shareable_spaces
from ...measures import cars_by_facility
from . import reach
from .riders import delay_to_riders

SAMPLE_DAYS = 4
_FIRST_REPLICATION = 1000
"""Beyond that of any day on which the curb model is fitted or scored."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Ordinary days of a learned model."""

    days: list[Day]
    spaces: pd.DataFrame
    """As `shareable_spaces` gives them."""
    stops: pd.DataFrame
    """Of all the days, as `reach.stops_of` gives them, with the `delay_to_riders` at the door."""
    usable: sparse.csr_array
    """Stops by spaces."""
    occupancy: np.ndarray
    """Spaces by hours: the share of the time that a car stands there."""

    @property
    def out_of_reach(self) -> dict[str, float]:
        """By use, the share of stops that pass no shareable space within the walk."""
        return pd.Series(self.usable.sum(axis=1) == 0).groupby(self.stops["use"]).mean().to_dict()


def take_sample(model: ParkingModel, walk_m: float) -> Sample:
    """Drive the days. The model is unchanged."""
    city, spaces, twin = model.city, shareable_spaces(model.city), model.copy()
    days = [twin.probe(luck=_FIRST_REPLICATION + number) for number in range(SAMPLE_DAYS)]
    stops = [reach.stops_of(day, city) for day in days]
    door_link = city.places["link"].to_numpy()
    for day, own in zip(days, stops, strict=True):
        link, time_s = door_link[own["place"].to_numpy(int)], 3600 * own["hour"].to_numpy()
        own["delay_to_riders"] = delay_to_riders(day, link, time_s)
    near = reach.within_walk(city, spaces, walk_m)
    usable = [
        reach.usable_spaces(day, own, near, len(spaces))
        for day, own in zip(days, stops, strict=True)
    ]
    cars = np.mean([cars_by_facility(day.occupancy, city).to_numpy() for day in days], axis=0)
    row = spaces["row"].to_numpy()
    capacity = city.facilities["capacity"].to_numpy()[row, None]
    occupancy = cars[row].reshape(len(row), 24, -1).mean(axis=2) / capacity
    stacked = sparse.csr_array(sparse.vstack(usable))
    return Sample(days, spaces, pd.concat(stops, ignore_index=True), stacked, occupancy)
