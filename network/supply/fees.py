"""Fees for parking whose tags do not say whether there is one."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from ..arrays import Floats
from ..geometry import Flags
from ..osm.feetags import UNSTATED
from ..settings import CitySettings
from .charges import is_paid

NEIGHBOURHOOD_M = 250.0
NEIGHBOURS = 5
BUSY = 20
"""With this many shops, restaurants and the like in the neighbourhood, parking is paid."""


def assume_fees(table: gpd.GeoDataFrame, venues: Floats | None, settings: CitySettings) -> None:
    """Settle each `UNSTATED` fee in a facility table whose geometry is in metres.

    Args:
        table: Changed in place.
        venues: Where the shops and the like are, or None if the map shows no land use.
        settings: The amounts and hours to assume.
    """
    unstated = (table["fee_source"] == UNSTATED).to_numpy()
    if not unstated.any():
        return
    public = ((table["access"] == "public") & (table["use"] != "disabled")).to_numpy()
    garage = (table["kind"] == "garage").to_numpy()
    if settings.untagged_fee == "auto":
        # A curb that is free only while its daytime ban is off says nothing about the area.
        telling = is_paid(table) | ((table["exceptions"] == "") & (table["use"] == "parking"))
        paid = garage | _in_paid_area(
            table, ~unstated & public & ~garage & telling.to_numpy(), venues
        )
    else:
        paid = np.full(len(table), settings.untagged_fee == "paid")
    paid &= unstated & public & (table["use"] != "loading").to_numpy()
    table.loc[paid & garage, "fee_per_h"] = float(settings.garage_fee_per_h)
    table.loc[paid & ~garage, ["fee_per_h", "fee_hours"]] = (
        float(settings.curb_fee_per_h),
        settings.fee_hours,
    )
    table.loc[unstated, "fee_source"] = "assumed"


def _in_paid_area(table: gpd.GeoDataFrame, stated: Flags, venues: Floats | None) -> Flags:
    """As the nearest parking with a stated fee; with none near, paid where shops are many."""
    xy = shapely.get_coordinates(shapely.centroid(table.geometry.to_numpy()))
    paid = np.ones(len(table), dtype=bool)
    if venues is not None:
        paid = KDTree(venues).query_ball_point(xy, NEIGHBOURHOOD_M, return_length=True) >= BUSY
    vote = np.append(np.where(is_paid(table).to_numpy()[stated], 1, -1), 0)
    near = KDTree(xy[stated]).query(xy, NEIGHBOURS, distance_upper_bound=NEIGHBOURHOOD_M)[1]
    lead = vote[near].sum(axis=1)
    return np.where(lead != 0, lead > 0, paid)
