"""A city of agents as a centre and a periphery: where the border lies, and what crosses it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...agents import Day, ParkingModel
from ...agents.behaviour.modes import MODES
from ...agents.relearning import relearned
from ...aggregate.bimodal.model import Measured
from ...aggregate.bimodal.observed import Trial
from ...aggregate.family.two_regions import CENTRE, PERIPHERY
from ...network import City, InputError
from ...network.arrays import DAY_S
from ...network.geometry import LONLAT
from ...network.io.layers import read_area
from ...network.policy.settings import Policy
from ...network.policy.terms import change_terms
from .bimodal import both_modes
from .probes import locking_moves

CENTRE_SHARE = 1 / 3
"""Of the lane-km, as in the city of Zheng and Geroliminis (2016)."""
_LEAST_SHARE = 0.03
_TRACKED_DRIVERS = 20_000
_TRACKING_REPLICATION = 6000


def split(model: ParkingModel, polygon: Path | None) -> np.ndarray:
    """Each link's region. With no polygon, the centre is a disc round most of the destinations."""
    city = model.city
    middles = city.roads.geometry.interpolate(0.5, normalized=True)
    lane_m = city.streets.length_m * city.streets.lanes * ~city.streets.outside
    if polygon is not None:
        inside = shapely.intersects(read_area(polygon), middles.to_crs(LONLAT).to_numpy())
        if not _LEAST_SHARE <= (share := lane_m[inside].sum() / lane_m.sum()) <= 1 - _LEAST_SHARE:
            raise InputError(
                f"{polygon} covers {share:.0%} of the streets. A centre must cover from "
                f"{_LEAST_SHARE:.0%} to {1 - _LEAST_SHARE:.0%} of them."
            )
        return np.where(inside, CENTRE, PERIPHERY)
    place = model.population.activities["place"]
    visits = np.bincount(city.places["link"].to_numpy()[place[place >= 0]], minlength=len(lane_m))
    xy = shapely.get_coordinates(middles)
    tried = xy[np.random.default_rng(0).permutation(len(xy))[:300]]
    discs = (_disc(xy, middle, lane_m) for middle in tried)
    return np.where(max(discs, key=lambda inside: visits[inside].sum()), CENTRE, PERIPHERY)


def _disc(xy: np.ndarray, middle: np.ndarray, lane_m: np.ndarray) -> np.ndarray:
    away_m = np.hypot(*(xy - middle).T)
    order = np.argsort(away_m)
    edge = np.searchsorted(np.cumsum(lane_m[order]), CENTRE_SHARE * lane_m.sum())
    return away_m <= away_m[order[edge]]


def dearer_centre(city: City, regions: np.ndarray, added_per_h: float) -> City:
    """The city with this much more to pay for an hour in each facility of the centre."""
    rows = np.unique(city.stops.facility[regions[city.stops.link] == CENTRE])
    table = city.facilities.copy()
    change_terms(table, rows, Policy.model_validate({"fee_added_per_h": added_per_h}))
    return city.with_facilities(table)


class Task(NamedTuple):
    """Some days to run, once the drivers have adapted to their demand and to the price."""

    level: float
    added_per_h: float
    replications: range


def run_trial(model: ParkingModel, regions: np.ndarray, days: int, task: Task) -> Trial | None:
    """None if the streets locked up on every day."""
    city = dearer_centre(model.city, regions, task.added_per_h) if task.added_per_h else None
    adapted = relearned(model, days, demand=task.level, city=city)
    parts = []
    for luck in task.replications:
        day = adapted.probe(
            luck=luck,
            demand=task.level,
            through=task.level,
            regions=regions,
            most_forced_moves=locking_moves(model.city),
        )
        if day.cut_short_s is None:
            trips = _journeys(day, regions)[["journey", "depart_s", "on_street", "stay_s"]]
            traffic = both_modes(day).assign(day=luck)
            parts.append((traffic, trips, _nights(day, regions), _modes(day, regions)))
    tables = [pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True)]
    return Trial(task.level, task.added_per_h, *tables) if parts else None


def _in_centre(city: City, regions: np.ndarray, place: pd.Series) -> np.ndarray:
    return np.append(regions[city.places["link"]] == CENTRE, False)[place]


def _chooses(day: Day, driver: pd.Series) -> np.ndarray:
    """Which of these people are visitors with a choice of mode."""
    people = day.people
    return np.isin(driver, people["driver"][~people["car_only"] & (people["group"] != "resident")])


def _journeys(day: Day, regions: np.ndarray) -> pd.DataFrame:
    """The trips that were driven, each with its kind of `journey`."""
    legs = day.legs
    arrives = _in_centre(day.city, regions, legs["place"])
    stays, follows = legs["place"].to_numpy() >= 0, legs["car"].duplicated().to_numpy()
    kinds = {
        "choosing": arrives & ~follows & _chooses(day, legs["driver"]),
        "arriving": arrives,
        "leaving": follows & np.roll(arrives, 1),
        "local": stays | (follows & np.roll(stays, 1)),
    }
    until_s = legs["leave_s"].fillna(2 * DAY_S).where(legs["outcome"] != "gave_up", legs["end_s"])
    return legs.assign(
        journey=np.select(list(kinds.values()), list(kinds), "through"),
        stay_s=(until_s - legs["end_s"]).where(arrives),
        after_centre=kinds["leaving"],
    )[legs["driven"]]


def _nights(day: Day, regions: np.ndarray) -> pd.DataFrame:
    legs = day.legs
    parked = legs["overnight"] & (legs["facility"] >= 0)
    return legs.loc[parked & _in_centre(day.city, regions, legs["place"]), ["on_street", "leave_s"]]


def _modes(day: Day, regions: np.ndarray) -> pd.DataFrame:
    others = day.trips[day.trips["mode"] != "car"]
    visits = _in_centre(day.city, regions, others["place"]) & _chooses(day, others["driver"])
    counts = others["mode"][visits].value_counts().reindex(MODES, fill_value=0)
    counts["car"] = (_journeys(day, regions)["journey"] == "choosing").sum()
    return counts.to_frame().T


def measure(model: ParkingModel, regions: np.ndarray) -> Measured:
    """Distances from one usual day, and the rest from the city and the settings."""
    day, settings = model.probe(luck=_TRACKING_REPLICATION, regions=regions), model.settings
    km = day.bus_traffic.groupby("region")["bus_production"].sum() / 12
    streets, transit = model.city.streets, settings.transit
    return Measured(
        journey_km=_journey_km(day, regions),
        bus_km=[km[str(region)] / len(day.bus_trips) for region in (CENTRE, PERIPHERY)],
        street_km=float(streets.length_m[(regions == CENTRE) & ~streets.outside].sum()) / 1000,
        value_of_time=max(60 * settings.utility.drive_per_min / settings.utility.per_money, 1e-6),
        boarding_s=transit.boarding_s,
        full_load=transit.full_load,
        crowding=transit.crowding,
        search_kmh=settings.search.speed_kmh,
    )


def _journey_km(day: Day, regions: np.ndarray) -> pd.DataFrame:
    """By journey and region, on the tracks of a sample of drivers."""
    trips = _journeys(day, regions)
    drivers = np.random.default_rng(0).permutation(trips["driver"].unique())[:_TRACKED_DRIVERS]
    trips, marks = trips[trips["driver"].isin(drivers)], day.tracks(drivers)
    onward = marks[["driver", "link"]].eq(marks[["driver", "link"]].shift(-1)).all(axis=1)
    marks["km"] = (marks["offset_m"].diff(-1) * -1e-3).where(onward, 0).clip(lower=0)
    marks = marks[(marks["km"] > 0) & ~day.city.streets.outside[marks["link"]]]
    marks = pd.merge_asof(
        marks.sort_values("time_s").astype({"driver": int}),
        trips[["depart_s", "driver", "journey"]].sort_values("depart_s").astype({"driver": int}),
        left_on="time_s",
        right_on="depart_s",
        by="driver",
    )
    marks["region"] = regions[marks["link"]]
    # The model has a stock of its own for those who search in the centre.
    marks = marks[(marks["state"] != "searching") | (marks["region"] == PERIPHERY)]
    km = marks.groupby(["journey", "region"])["km"].sum().unstack(fill_value=0.0)
    count = trips["journey"].value_counts()
    # In the model every car drives off after its stay, also one that only moves within the centre.
    count["leaving"] = trips["after_centre"].sum()
    return km.reindex(columns=[CENTRE, PERIPHERY], fill_value=0.0).div(count, axis=0).fillna(0.0)
