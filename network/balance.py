"""Keeping trips by car in step with the parking that could take them.

Floor space says where people go, but not where they go by car. Where a district has far more floor
than public parking, people come by other means or use private spaces that no map shows. Without
this step they would all cruise.
"""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from .arrays import Floats
from .diagnostics import Diagnostics

USUAL_WALK_M = 200.0
LONG_WALK_M = 450.0
HOPELESS = 2.0
"""Pressure is a neighbourhood's cars for each space, over the city's. This much cannot be met..."""
MANY = 0.05
"""...and a map is out of step if this share of the cars would face it."""
MOST_PRESSURE = 1.3
MIDDAY = {"home": 0.2, "work": 0.45, "shop": 0.3, "leisure": 0.05}
"""Roughly whose cars are parked at the daytime peak."""
ROUNDS = 20
QUARTER_WALKS = 2.5
"""The reach of a quarter, in usual walks."""


@dataclass(frozen=True)
class _Market:
    """Places that compete for spaces, at a time when their purposes are in some mix."""

    nearness: csr_array
    spaces: Floats
    mix: dict[str, float]

    def cars(self, places: pd.DataFrame) -> Floats:
        """Each place's share of the cars."""
        weights = places[list(self.mix)].to_numpy()
        return weights / weights.sum(axis=0) @ np.array(list(self.mix.values()))

    def pressure(self, places: pd.DataFrame) -> Floats:
        # The one space more stands for those far off, so that a place with none near is not lost.
        in_reach = self.nearness @ self.spaces + 1
        each = self.cars(places) * self.spaces.sum() / in_reach
        return (self.nearness @ (self.spaces * (self.nearness.T @ each)) + each) / in_reach

    def relieved(self, places: pd.DataFrame) -> pd.DataFrame:
        places, purposes = places.copy(), list(self.mix)
        for _ in range(ROUNDS):
            factor = MOST_PRESSURE / np.maximum(self.pressure(places), MOST_PRESSURE)
            places[purposes] = places[purposes].mul(factor, axis=0)
        return places


def balanced(
    places: pd.DataFrame, facilities: gpd.GeoDataFrame, diagnostics: Diagnostics
) -> pd.DataFrame:
    """The places, with less weight where parking is scarce if the map is out of step.

    Args:
        places: With weights from land use.
        facilities: With geometry in metres.
        diagnostics: Told how many trips were moved.
    """
    open_to_all = facilities["access"].isin(["public", "permit"])
    general = facilities[open_to_all & (facilities["use"] == "parking")]
    if general.empty:
        return places
    xy = shapely.get_coordinates(shapely.centroid(general.geometry.to_numpy()))
    nearness, spaces = _nearness(places, xy), general["capacity"].to_numpy(float)
    day = _Market(nearness, spaces, MIDDAY)
    if day.cars(places)[day.pressure(places) > HOPELESS].sum() < MANY:
        return places
    night = _Market(nearness, spaces * (general["kind"] == "curb").to_numpy(), {"home": 1.0})
    result = day.relieved(night.relieved(places))
    moved = np.abs(day.cars(result) - day.cars(places)).sum() / 2
    diagnostics.assumptions["Destinations by car"] = (
        f"{moved:.0%} of car trips are moved away from districts where the map shows far too "
        "little public parking for their floor space."
    )
    return result


def only_guessed(facilities: gpd.GeoDataFrame) -> bool:
    """Whether a map shows no parking at all, so that it is no evidence against a city's figures."""
    return bool(((facilities["kind"] == "curb") & (facilities["source"] == "assumed")).all())


def fullest_quarter(places: pd.DataFrame, parking_xy: Floats, spaces: Floats) -> float:
    """The pressure by day in the map's busiest quarters, which a tenth of the cars exceed.

    A quarter is about a kilometre across, so its cars cannot spill into emptier streets.
    """
    mix = {purpose: share for purpose, share in MIDDAY.items() if places[purpose].any()}
    if not mix or not spaces.any():
        return 1.0
    cells = places.groupby([places["x_m"] // 100, places["y_m"] // 100])
    places = cells[list(mix)].sum().join(cells[["x_m", "y_m"]].mean().div(QUARTER_WALKS))
    day = _Market(_nearness(places, parking_xy / QUARTER_WALKS), spaces, mix)
    cars = day.cars(places)
    pressure = day.pressure(places) / cars.sum()
    order = np.argsort(pressure)
    return float(pressure[order][np.searchsorted(cars[order].cumsum(), 0.9 * cars.sum())])


def _nearness(places: pd.DataFrame, xy: Floats) -> csr_array:
    """Places by facilities: 1 at the door, falling with the distance."""
    pairs = KDTree(places[["x_m", "y_m"]].to_numpy()).sparse_distance_matrix(
        KDTree(xy), LONG_WALK_M, output_type="ndarray"
    )
    nearness = np.exp(-((pairs["v"] / USUAL_WALK_M) ** 2))
    return csr_array((nearness, (pairs["i"], pairs["j"])), shape=(len(places), len(xy)))
