"""Scoring a rule's days against the same days without it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ....agents import Day, ParkingModel
from ....agents.choices import options_by_activity
from ....agents.engine.records import NOBODY
from ....agents.sizing import general_spaces
from ....agents.tables import OCCUPANCY_STEP_S
from ....network import City
from ..outcomes import ALL, income_thirds

NEARBY_M = 200.0
"""Occupancy is that of the curb within this distance of the destination."""
_OCCUPANCY_CUTS = (0.7, 0.85, 0.95)
OCCUPANCIES = tuple(
    f"occupancy: {text}" for text in ("under 70%", "70 to 85%", "85 to 95%", "over 95%")
)
_MARKER = "adopted"
_MEANS = ["utility", "search_s", "walk_m", "fee", "gave_up", "illegal"]


@dataclass(frozen=True)
class Sheet:
    """One day, cut down to what scoring needs."""

    trips: pd.DataFrame
    """The trips that needed parking, by `activity`. `utility` includes the drive out after."""
    utility: np.ndarray
    """Each person's, over all their car trips."""


def sheet_of(day: Day) -> Sheet:
    """Read a day."""
    trips = day.trips[day.trips["mode"] == "car"]
    next_is_exit = (trips["outcome"].shift(-1) == "left") & (trips["driver"].diff(-1) == 0)
    scored = trips[["driver", "group", "income", "strategy", "place", "depart_s"]].assign(
        activity=day.agenda.activity[day.made],
        utility=trips["utility"] + trips["utility"].shift(-1).where(next_is_exit, 0.0),
        **{name: trips[name].astype(float) for name in ("search_s", "walk_m", "fee")},
        **{name: trips["outcome"] == name for name in ("gave_up", "illegal")},
    )
    return Sheet(
        scored[trips["parks"]].set_index("activity"), np.nan_to_num(day.by_driver["utility"])
    )


def classified(sheet: Sheet, day: Day, model: ParkingModel) -> Sheet:
    """The control's sheet, with each trip's groups. No rule can then change who is in them."""
    trips = sheet.trips
    occupancy = _nearby_occupancy(model.city, day, trips)
    names = np.array([*OCCUPANCIES, ""])
    level = np.where(np.isnan(occupancy), -1, np.searchsorted(_OCCUPANCY_CUTS, occupancy, "right"))
    groups = {
        "by_occupancy": names[level],
        "by_group": "group: " + trips["group"],
        "by_income": income_thirds(model, trips["income"]),
    }
    return Sheet(trips.assign(**groups), sheet.utility)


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


def adopters(day: Day, share: float) -> np.ndarray:
    """Which activities keep to a rule that this share of drivers adopt. It is the same for all."""
    stage = day.stage
    learning = stage.settings.learning.model_copy(update={"adopt": {_MARKER: share}})
    options = options_by_activity(
        stage.population,
        learning,
        [*stage.names, _MARKER],
        keys=stage.keys,
        has_own=stage.own != NOBODY,
        has_permit=stage.has_permit,
    )
    return options[:, 0] == len(stage.names)


def score(
    name: str, tried: list[Sheet], control: list[Sheet], subjects: np.ndarray
) -> pd.DataFrame:
    """By group, the means over the subjects' trips, and what they gained on the control.

    Args:
        name: The rule's strategy.
        tried: The scored days with the rule.
        control: The same days without it, classified.
        subjects: Which activities could use the rule.
    """
    pairs, lost = [], 0.0
    for ours, theirs in zip(tried, control, strict=True):
        before = theirs.trips[subjects[theirs.trips.index]]
        after = ours.trips[_MEANS].assign(uptake=ours.trips["strategy"] == name)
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
