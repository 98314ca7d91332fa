"""The figures that describe a model's measurement days, for summaries, reports and experiments."""

import numpy as np
import pandas as pd

from ..agents import ParkingModel
from ..agents.daily.day import Day
from ..network import City
from ..network.arrays import DAY_S

UNNAMED = "(unnamed streets)"
DAYTIME = range(8, 20)
"""The hours over which occupancy is averaged."""
USES = {"pickup": "pick-up", "delivery": "delivery"}
"""The purposes that are uses of the curb in their own right. Every other is parking."""
_MEANS = (
    *("mean_search_s", "searching_share", "cruise_km", "mean_walk_m", "gave_up_share"),
    *("illegal_share", "in_lane_share", "revenue", "mean_utility", "peak_curb_occupancy"),
)


def measured_days(model: ParkingModel) -> pd.DataFrame:
    """The rows of `days` that results describe: the measurement days, or else the last day."""
    days, measurement = model.days(), model.settings.learning.measurement
    return days[days["day"].isin(measurement if model.day in measurement else [model.day])]


def headline(model: ParkingModel) -> dict[str, float]:
    """The figures of `summary.json` and of a sweep's table: means over the measurement days."""
    facilities, days = model.city.facilities, measured_days(model)
    is_curb, mean = facilities["kind"] == "curb", days.mean()
    return {
        "days": model.day,
        "measured_days": int(days["measured"].sum()),
        "drivers": len(model.population),
        "street_km": model.city.street_km,
        "curb_spaces": int(facilities["capacity"][is_curb].sum()),
        "offstreet_spaces": int(facilities["capacity"][~is_curb].sum()),
        "parking_trips": round(mean["parking_trips"]),
        **{name: float(mean[name]) for name in _MEANS},
        "car_share": float(mean["mode_car"]),
        "link_traversals": model.link_traversals,
        "engine_s": model.engine_s,
    }


def last_day(model: ParkingModel) -> Day:
    """The latest day, of a model that has simulated one since it was made or loaded."""
    if model.last_day is None:
        raise RuntimeError("The model has no day to measure yet. Call its `step` first.")
    return model.last_day


def arrivals(trips: pd.DataFrame) -> pd.DataFrame:
    """The car trips that needed a place to stop, however they ended."""
    return trips[trips["outcome"].isin(["parked", "gave_up", "illegal"])]


def on_the_road_s(trips: pd.DataFrame) -> pd.Series:
    """Each trip's search on the street, without its time in a garage's queue or inside it."""
    return (trips["search_s"] - trips["queue_s"] - trips["inside_search_s"]).clip(lower=0)


def whole_area(traffic: pd.DataFrame) -> pd.DataFrame:
    """The traffic table's rows for all regions together until midnight, by `time_s`."""
    return traffic[(traffic["region"] == "all") & (traffic["time_s"] < DAY_S)].set_index("time_s")


def daytime_taken_percent(occupancy: pd.DataFrame, facilities: pd.DataFrame) -> pd.Series:
    """By facility, the mean share of its spaces that a day's `occupancy` table shows as taken."""
    daytime = occupancy[(occupancy["time_s"] // 3600).isin(DAYTIME)]
    cars = daytime.groupby("facility", observed=True)["occupied"].mean()
    spaces = facilities.set_index("facility")["capacity"]
    return (100 * cars.reindex(spaces.index) / spaces.where(spaces > 0)).clip(upper=100)


def curb_occupancy(traffic: pd.DataFrame) -> pd.Series:
    """The share taken of the curb spaces that are open for parking, by `time_s`."""
    area = whole_area(traffic)
    return area["on_street"] / area["curb_spaces"].where(area["curb_spaces"] > 0)


def cars_by_facility(occupancy: pd.DataFrame, city: City) -> pd.DataFrame:
    """Parked cars, with a row for each of the city's facilities and a column for each time."""
    wide = occupancy.pivot(index="facility", columns="time_s", values="occupied")
    return wide.reindex(city.facilities["facility"]).fillna(0).astype(int)


def link_delay_s(link_speeds: pd.DataFrame, city: City) -> np.ndarray:
    """Vehicle-seconds lost against the speed limit, as an array of 24 hours by links."""
    streets, link = city.streets, link_speeds["link"].to_numpy()
    slowness = 1 / link_speeds["speed_mps"].to_numpy() - 1 / streets.speed_mps[link]
    lost_s = link_speeds["cars"].to_numpy() * streets.length_m[link] * slowness
    delay_s = np.zeros((24, len(streets.length_m)))
    np.add.at(delay_s, (link_speeds["hour"].to_numpy() % 24, link), np.nan_to_num(lost_s).clip(0))
    return delay_s * ~streets.outside


def street_names(city: City) -> np.ndarray:
    """Each link's street."""
    return np.where(city.streets.name == "", UNNAMED, city.streets.name)


def by_use_and_street(trips: pd.DataFrame, city: City) -> pd.DataFrame:
    """Arrivals, search and double parking for each use of the curb on each street.

    Search belongs to the destination's street, and double parking to where the vehicle stood.
    """
    trips, names = arrivals(trips), street_names(city)
    use = trips["purpose"].astype(str).map(USES).fillna("parking")
    sought = pd.DataFrame(
        {
            "street": names[trips["goal_link"].to_numpy(int)],
            "use": use,
            "arrivals": 1,
            "searched": (trips["search_s"] > 0).astype(int),
            "search_s": trips["search_s"],
            "gave_up": (trips["outcome"] == "gave_up").astype(int),
        }
    )
    in_lane = trips[trips["in_lane"]]
    stood = pd.DataFrame(
        {
            "street": names[in_lane["end_link"].to_numpy(int)],
            "use": use[in_lane.index],
            "double_parked": 1,
            "double_parked_s": in_lane["leave_s"] - in_lane["park_s"],
        }
    )
    totals = pd.concat([sought, stood]).groupby(["street", "use"], as_index=False).sum()
    return totals.astype(dict.fromkeys(["arrivals", "searched", "gave_up", "double_parked"], int))
