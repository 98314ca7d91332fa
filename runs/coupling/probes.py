"""Extra days of a learned model, as the tables that the aggregate layer reads."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...agents import ParkingModel
from ...agents.daily.day import Day
from ...agents.relearning import relearned
from ...agents.settings.kinds import GROUPS, PURPOSES
from ...aggregate.validation import ObservedDay
from ...network import City
from ...network.policy.settings import Policy
from ...network.supply.spaces import general_curb_spaces
from ..measures import on_the_road_s
from ..policy.enacting import in_force
from .zones import Zoning

_LEAST_LOCKING_MOVES = 1000


def observe(day: Day, zoning: Zoning, level: float) -> ObservedDay:
    """A probe day that was run with `regions=zoning.of_link`."""
    trips, stays, legs = day.trips[day.trips["mode"] == "car"], day.stays, day.legs
    parks = trips["parks"].to_numpy()
    parking, rows = trips[parks], legs[legs["needs_parking"]]
    group, purpose = (
        pd.Categorical(parking[column], names).codes.astype(int)
        for column, names in (("group", GROUPS), ("purpose", PURPOSES))
    )
    right = np.select([rows["reserved_facility"] >= 0, rows["has_permit"]], [1, 2], 0)
    endings = [rows["on_street"], parking["outcome"] == "gave_up"]
    arrivals = pd.DataFrame(
        {
            "zone": zoning.of_link[parking["goal_link"]],
            "kind": (group * len(PURPOSES) + purpose) * 3 + right,
            "enter_s": parking["depart_s"],
            "stay_s": day.planned_stay_s[parks],
            "arrive_s": parking["enter_s"] + parking["drive_s"],
            "search_s": on_the_road_s(parking),
            "cruise_m": parking["cruise_m"],
            "ending": pd.Categorical(np.select(endings, ["curb", "quit"], "garage")),
            "end_zone": zoning.of_link[parking["end_link"]],
            "parked_s": parking["stay_s"],
            "inside_s": parking["queue_s"] + parking["inside_search_s"],
            "paid": (rows["paid"] * (rows["outcome"] == "parked")).to_numpy(),
            **{name: rows[name].to_numpy() for name in ("activity", "place")},
        }
    )
    night = legs[legs["overnight"] & (legs["facility"] >= 0)].reset_index(drop=True)
    drives = night["leave_s"].notna()
    overnight = pd.DataFrame(
        {
            "kind": np.select([night["reserved_facility"] >= 0, night["has_permit"]], [1, 2], 0),
            "leave_s": night["due_s"].where(drives, np.inf),
            "zone": zoning.of_link[night["end_link"]],
            **{name: night[name] for name in ("on_street", "paid", "activity", "place")},
        }
    )
    # The model has no bays and no illegal stops, so all that is not at the curb is its garage.
    traffic = day.traffic.assign(garage=day.traffic["garage"] + day.traffic["stopped"])
    through = trips.loc[trips["outcome"] == "through", ["depart_s", "drive_s"]]
    through = through.rename(columns={"depart_s": "enter_s"})
    departures_s = np.append(parking["leave_s"], stays.loc[stays["overnight"], "leave_s"])
    departures_s = departures_s[~np.isnan(departures_s)]
    facility_cars = day.occupancy["occupied"].to_numpy().reshape(24, 4, -1)[:, 2]
    return ObservedDay(level, traffic, arrivals, through, overnight, departures_s, facility_cars)


class Probe(NamedTuple):
    """One day to run."""

    replication: int
    level: float
    """The factor on both visitors and through traffic."""
    counts_blocks: bool = False


class Probed(NamedTuple):
    """What a probe gave."""

    level: float
    traffic: pd.DataFrame
    day: ObservedDay | None
    """None if the streets locked. `traffic` then ends where the day was stopped."""
    blocks: pd.DataFrame | None
    """If asked for: `time_s`, `occupied` and `capacity` of each curb face."""


def probes(levels: Sequence[float], seeds: int, first_replication: int) -> list[Probe]:
    """Days that share no random numbers. The first at each level counts its blocks."""
    pairs = enumerate(product(levels, range(seeds)), first_replication)
    return [Probe(replication, level, seed == 0) for replication, (level, seed) in pairs]


def locking_moves(city: City) -> int:
    """A day with more forced moves than this is a jam, and is stopped."""
    return max(len(city.streets.tail), _LEAST_LOCKING_MOVES)


def run_probe(model: ParkingModel, zoning: Zoning, probe: Probe) -> Probed:
    """Run one more day on what the drivers have learned."""
    day = model.probe(
        luck=probe.replication,
        demand=probe.level,
        through=probe.level,
        regions=zoning.of_link,
        most_forced_moves=locking_moves(model.city),
    )
    if day.cut_short_s is not None:
        return Probed(probe.level, day.traffic, None, None)
    observed = observe(day, zoning, probe.level)
    blocks = _blocks(day, model.city) if probe.counts_blocks else None
    return Probed(probe.level, observed.traffic, observed, blocks)


class Relearning(NamedTuple):
    """Some days to run, once the drivers have adapted to their demand and to some policies."""

    days: Sequence[Probe]
    """They all have the same level."""
    policies: Sequence[Policy] = ()


def relearning(levels: Sequence[float], seeds: int, first_replication: int) -> list[Relearning]:
    """`probes`, level by level."""
    days = probes(levels, seeds, first_replication)
    return [Relearning(days[start : start + seeds]) for start in range(0, len(days), seeds)]


def run_relearned(
    model: ParkingModel, zoning: Zoning, learning_days: int, task: Relearning
) -> list[Probed]:
    """Let a copy of the model adapt, and run the days on what its drivers have then learned."""
    city = in_force(task.policies, model.city, model.settings, 1)[0] if task.policies else None
    adapted = relearned(model, learning_days, demand=task.days[0].level, city=city)
    return [run_probe(adapted, zoning, probe) for probe in task.days]


def _blocks(day: Day, city: City) -> pd.DataFrame:
    counts = day.occupancy
    row = np.arange(len(counts)) % len(city.facilities)
    capacity = general_curb_spaces(city)[row, (counts["time_s"] // 3600).astype(int)]
    return counts[["time_s", "occupied"]].assign(capacity=capacity)[capacity > 0]
