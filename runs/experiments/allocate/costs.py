"""Time cost: what the curb model is asked to lower, and what the agents then judge it by."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....agents import Day
from ....aggregate.curb.records import USES
from ...coupling.curb_days import car_trips
from ...paired.outcomes import ALL, Figures
from .riders import delay_to_riders, riding_s
from .settings import QUIT_MIN

TIME_COST = "time_cost_h"
UNCHARGED = "all but double parking"
BUS_RIDERS = "part: bus_riders"
PARTS = ("driving", "searching", "walking", "double_parking", "giving_up")


def trip_costs_s(day: Day, double_parking_weight: float) -> pd.DataFrame:
    """The `PARTS` of each of `car_trips`. Walking is there and back, and within a garage."""
    trips, settings = car_trips(day), day.settings
    inside_s = {"garage": settings.search.garage_inside_s, "lot": settings.search.lot_inside_s}
    walk_s = trips["walk_m"] / settings.utility.walk_speed_mps
    seconds = (
        trips["drive_s"],
        trips["search_s"],
        2 * (walk_s + trips["kind"].map(inside_s).astype(float).fillna(0.0)),
        double_parking_weight * trips["stay_s"] * (trips["outcome"] == "illegal"),
        60 * QUIT_MIN * (trips["outcome"] == "gave_up"),
    )
    return pd.concat(seconds, axis=1, keys=PARTS).fillna(0.0)


def time_cost(trips_a_day: Mapping[str, float], double_parking_weight: float, day: Day) -> Figures:
    """Hours a day: in all, by use and by part.

    Each use's mean is multiplied by a fixed number of trips, or a curb that drove people away
    would seem to save their time.
    """
    means_s = trip_costs_s(day, double_parking_weight).groupby(car_trips(day)["use"]).mean()
    hours = means_s.mul(pd.Series(trips_a_day), axis=0).fillna(0.0) / 3600
    riding_h = {BUS_RIDERS: riding_s(day) / 3600} if day.has_buses else {}
    total_h = float(hours.sum().sum()) + sum(riding_h.values())
    return {
        (TIME_COST, ALL): total_h,
        (TIME_COST, UNCHARGED): total_h - float(hours["double_parking"].sum()),
        **{(TIME_COST, group): total for group, total in riding_h.items()},
        **{(TIME_COST, f"use: {use}"): total for use, total in hours.sum(axis=1).items()},
        **{(TIME_COST, f"part: {part}"): total for part, total in hours.sum().items()},
    }


def _riders_delay_s(day: Day) -> np.ndarray:
    """What each of `car_trips` cost the people on buses, by standing in the lane."""
    trips = car_trips(day)
    share = delay_to_riders(day, trips["end_link"].to_numpy(int), trips["end_s"].to_numpy())
    return np.where(trips["in_lane"], share * trips["stay_s"], 0.0)


def failure_charges_min(days: list[Day], double_parking_weight: float) -> dict[str, float]:
    """By use: how much more it costs, after the search, to find no curb space than to find one."""
    trips = pd.concat([car_trips(day) for day in days], ignore_index=True)
    costs_s = pd.concat(
        [trip_costs_s(day, double_parking_weight) for day in days], ignore_index=True
    )
    after_min = costs_s.drop(columns=["driving", "searching"]).sum(axis=1) / 60
    after_min += np.concatenate([_riders_delay_s(day) for day in days]) / 60
    charges = {}
    for use in USES:
        sought = (trips["use"] == use) & (trips["first_goal"] == "curb")
        found, failed = (after_min[sought & ((trips["kind"] == "curb") == at)] for at in (1, 0))
        # Where nobody fails today, the charge is what failing would cost.
        in_lane_min = (
            double_parking_weight * trips["stay_s"][sought].sum() / max(sought.sum(), 1) / 60
        )
        unseen_min = QUIT_MIN if use == "parking" else in_lane_min
        failed_min = failed.mean() if len(failed) else unseen_min
        charges[use] = max(float(failed_min - found.sum() / max(len(found), 1)), 0.0)
    return charges
