"""Scoring a rule's days against the same days without it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ....agents import Day, ParkingModel
from ....agents.daily.tables import OCCUPANCY_STEP_S
from ....agents.settings.kinds import GROUPS
from ....network import City
from ....network.supply.spaces import general_spaces
from ...paired.outcomes import ALL, income_thirds

NEARBY_M = 200.0
"""Occupancy is that of the curb within this distance of the destination."""
_OCCUPANCY_CUTS = (0.7, 0.85, 0.95)
OCCUPANCIES = tuple(
    f"occupancy: {text}" for text in ("under 70%", "70 to 85%", "85 to 95%", "over 95%")
)
_MEANS = ["utility", "search_s", "walk_m", "fee", "gave_up", "illegal"]


@dataclass(frozen=True)
class DayScores:
    """One day, cut down to what scoring needs."""

    trips: pd.DataFrame
    """The trips that needed parking, by activity. `utility` includes the drive out after."""
    utility: np.ndarray
    """Each person's, over all their car trips."""


def scores_of(day: Day) -> DayScores:
    """Read `Day.legs`, since `Day.trips` would take as long as the day itself."""
    legs = day.legs.set_index("activity")
    outcome, after = legs["outcome"], legs[["car", "outcome", "utility"]].shift(-1)
    leaves_next = (after["outcome"] == "left") & (after["car"] == legs["car"])
    table = pd.DataFrame(
        {
            "utility": legs["utility"] + after["utility"].where(leaves_next, 0.0),
            "search_s": legs["search_s"],
            "walk_m": legs["walk_m"].astype(float).mask(outcome == "gave_up"),
            "gave_up": outcome == "gave_up",
            "illegal": outcome == "illegal",
            **{name: legs[name] for name in ("fee", "driver", "strategy", "place", "depart_s")},
        }
    )
    return DayScores(table[legs["needs_parking"]], np.nan_to_num(day.by_driver["utility"]))


def classified(scores: DayScores, day: Day, model: ParkingModel) -> DayScores:
    """The control's scores, with each trip's groups. No rule can then change who is in them."""
    trips, people = scores.trips, model.population.people
    occupancy = _nearby_occupancy(model.city, day, trips)
    names = np.array([*OCCUPANCIES, ""])
    level = np.where(np.isnan(occupancy), -1, np.searchsorted(_OCCUPANCY_CUTS, occupancy, "right"))
    groups = {
        "by_occupancy": names[level],
        "by_group": np.array([f"group: {name}" for name in GROUPS])[
            people["group"][trips["driver"]]
        ],
        "by_income": income_thirds(model, people["income"][trips["driver"]]),
    }
    return DayScores(trips.assign(**groups), scores.utility)


def _nearby_occupancy(city: City, day: Day, trips: pd.DataFrame) -> np.ndarray:
    """When each trip sets off. Blank where no curb is open nearby."""
    facilities = city.facilities
    located = facilities.geometry.notna() & ~facilities.geometry.is_empty
    curbs = np.flatnonzero((facilities["kind"] == "curb") & located)
    if not len(curbs):
        return np.full(len(trips), np.nan)
    middles = facilities.geometry.iloc[curbs].to_crs(city.crs).centroid.get_coordinates()
    pairs = KDTree(city.places[["x_m", "y_m"]]).sparse_distance_matrix(
        KDTree(middles), NEARBY_M, output_type="ndarray"
    )
    shape = len(city.places), len(curbs)
    near = csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), shape=shape)
    cars = day.occupancy["occupied"].to_numpy().reshape(-1, len(facilities)).T[curbs]
    spaces = np.repeat(general_spaces(city)[curbs], cars.shape[1] // 24, axis=1)
    step = (trips["depart_s"] // OCCUPANCY_STEP_S).astype(int).clip(0, cars.shape[1] - 1)
    at = trips["place"].to_numpy(int), step.to_numpy()
    taken, total = (near @ np.minimum(cars, spaces))[at], (near @ spaces)[at]
    return taken / np.where(total > 0, total, np.nan)


def score(
    names: list[str], tried: list[DayScores], control: list[DayScores], subjects: np.ndarray
) -> pd.DataFrame:
    """By group, the means over the subjects' trips, and what they gained on the control.

    Args:
        names: The strategies that are this rule.
        tried: The scored days with the rule.
        control: The same days without it, classified.
        subjects: Which activities could use the rule.
    """
    pairs, lost = [], 0.0
    for ours, theirs in zip(tried, control, strict=True):
        before = theirs.trips[subjects[theirs.trips.index]]
        after = ours.trips[_MEANS].assign(uptake=ours.trips["strategy"].isin(names))
        groups = before[["by_occupancy", "by_group", "by_income"]]
        # A trip that either side dropped, after giving up an earlier one, has no pair.
        pairs.append(groups.assign(control=before["utility"]).join(after, how="inner"))
        others = np.ones(len(ours.utility), bool)
        others[before["driver"]] = False
        lost += (theirs.utility - ours.utility)[others].sum()
    trips = pd.concat(pairs).assign(everyone=ALL)
    trips["gain"] = trips["utility"] - trips["control"]
    figures = [*_MEANS, "uptake", "gain"]
    tables = []
    for column in ("everyone", "by_occupancy", "by_group", "by_income"):
        grouped = trips.groupby(column)
        tables.append(grouped[figures].mean().assign(trips=grouped.size() / len(tried)))
    table = pd.concat(tables).drop(index="", errors="ignore").rename_axis("group")
    table["others_cost"] = np.where(table.index == ALL, lost / max(len(trips), 1), np.nan)
    return table.reset_index()
