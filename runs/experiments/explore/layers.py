"""The parking that the page's map shows, and lets a planner pick."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....network import City
from ....network.arrays import Use
from ...measures import daytime_taken_percent
from ...report.day_map import TERMS, terms_of
from ...report.maps import as_lines_and_points, coloured_map, shapes
from .changes import changed_facilities, new_bus_lanes

_NOON = 12


def occupancy_map(city: City, occupancy: pd.DataFrame) -> dict[str, Any]:
    """The run's last day."""
    table = _with_terms(city)
    return coloured_map(
        table.assign(taken=daytime_taken_percent(occupancy, table).round().to_numpy()),
        "taken",
        label="Spaces taken from 08:00 to 20:00, %",
        details=TERMS,
        span=(0, 100),
        spaces="capacity",
        caption="The last day of the run, before your changes. Lines are curbs, and squares are "
        "lots and garages.",
    )


def parking_under(today: City, city: City) -> dict[str, Any]:
    """The facilities to pick from, a map of their prices, and the shapes of what has changed."""
    table, terms = as_lines_and_points(_with_terms(city)), city.timetable
    rows = table.index.to_numpy()
    fees = city.stay_fees(table["facility"], 3600 * _NOON, 3600)
    prices = coloured_map(
        table.assign(fee=np.where(terms.use[rows, _NOON] == Use.PARKING, fees, np.nan)),
        "fee",
        label=f"Price of the hour from 12:00, {city.currency or 'money'}",
        details=TERMS,
        span=(0,),
        spaces="capacity",
        caption="With your changes. A place with no value is not open for parking at 12:00.",
    )
    # A policy's area takes the facilities whose middle is in it.
    middles = shapely.get_coordinates(shapely.centroid(city.facilities.geometry.to_numpy()[rows]))
    columns = {name: table[name].tolist() for name in ("facility", "name", "street", "kind")}
    changed = as_lines_and_points(city.facilities[changed_facilities(today, city)])
    return {
        "facilities": columns | {"middle": middles.tolist()},
        "prices": prices,
        "changed": [
            *(
                {"shape": s, "spaces": n}
                for s, n in zip(shapes(changed), changed["capacity"], strict=True)
            ),
            *({"shape": s} for s in shapes(city.roads[new_bus_lanes(today, city)])),
        ],
    }


def _with_terms(city: City) -> gpd.GeoDataFrame:
    table = city.facilities[city.facilities["capacity"] > 0]
    terms = [terms_of(facility, city.currency) for facility in table.itertuples()]
    return table.join(pd.DataFrame(terms, table.index, list(TERMS)))
