"""A population made from land use. Each person depends on the seed and their own number alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...network import City
from ...network.arrays import Use
from ...network.core.random import draws, pick
from ...network.supply.spaces import is_private
from ..settings.groups import DemandSettings
from ..settings.kinds import AWAY, GROUPS, HOME, KINDS, RESIDENT, SHOP, WORK, trait
from .distributions import evenly, gamma, normal, time_of_day_s
from .origins import EndLinks, far_places
from .places import PlaceChoice
from .population import LAND_USE, NOWHERE, Population

SECOND_STAY_MIN = 40.0
_RESERVED_WITHIN_M = 250.0
_HELD_SHARE = 0.9
"""Of private spaces, those that have a holder."""


def personal_traits(demand: DemandSettings, keys: np.ndarray) -> dict[str, np.ndarray]:
    """`income`, `age`, `female`, `disabled` and `outside_km`."""
    return {
        "income": demand.median_income * np.exp(demand.income_spread * normal(keys, "income")),
        "age": np.round(18 + 31 * (draws(keys, "age", 1) + draws(keys, "age", 2))),
        "female": draws(keys, "female") < 0.5,
        "disabled": draws(keys, "disabled") < demand.disabled_share,
        "outside_km": demand.outside_km * np.exp(0.6 * normal(keys, "outside")),
    }


def _main_draws(demand: DemandSettings, keys: np.ndarray) -> tuple[np.ndarray, dict]:
    """Each person's group, and the draws that decide where, when and for how long."""
    uniforms: dict = {name: draws(keys, name) for name in ("group", "home", "departure")}
    uniforms |= {(name, n): draws(keys, name, n) for name in ("place", "stay") for n in range(2)}
    if demand.sampling == "random":
        return pick(demand.by_group("share"), uniforms["group"]), uniforms
    group = pick(demand.by_group("share"), evenly(keys, "group", len(keys), 1)[0])
    for number, name in enumerate(GROUPS):
        rows = np.flatnonzero(group == number)
        spread = ("home" if number == RESIDENT else ("place", 0), "departure", ("stay", 0))
        for what, draw in zip(spread, evenly(keys, name, len(rows), 3), strict=True):
            uniforms[what][rows] = draw
    return group, uniforms


def synthesise(city: City, demand: DemandSettings, keys: np.ndarray) -> Population:
    """One person for each key. The groups' shares must have been resolved."""
    choice = PlaceChoice(city, demand)
    group, uniforms = _main_draws(demand, keys)

    def of_group(setting: str) -> np.ndarray:
        return np.array(demand.by_group(setting), float)[group]

    depart_s, draw = np.zeros(len(keys)), uniforms["departure"]
    for number, profile in enumerate(demand.by_group("profile")):
        depart_s[group == number] = time_of_day_s(profile, draw[group == number])
    lives_here = group == RESIDENT
    home = choice.pick(np.where(lives_here, HOME, AWAY), uniforms["home"])
    # A resident's day out is beyond the gates or at a job on the map, and ends at home.
    purpose = np.where(lives_here, AWAY, trait("purpose")[group])
    place = choice.pick(purpose, uniforms["place", 0])
    anchor = np.where(lives_here, home, place)
    far = far_places(choice, anchor, lives_here, keys)
    works_here = lives_here & (far != NOWHERE)
    purpose[works_here], place[works_here] = WORK, far[works_here]
    ends = EndLinks(choice, anchor, np.where(lives_here, NOWHERE, far), keys)
    people = pd.DataFrame(
        {
            "group": group,
            "depart_s": depart_s,
            "home": home,
            "attendance": of_group("attendance"),
            "spread_s": 60 * of_group("spread_min"),
            "daily_cv": of_group("daily_cv"),
            "car_only": ~trait("chooses_mode")[group],
            **ends.draw(np.arange(len(keys))),
            **personal_traits(demand, keys),
        }
    )
    people["disabled"] &= np.array([Use.DISABLED in kind.curb_uses for kind in KINDS])[group]

    stops_here, makes_rounds = trait("stops")[group], trait("makes_rounds")[group]
    drives_on = (draws(keys, "second stop") < of_group("second_stop")) & stops_here
    errand = np.where(drives_on, np.where(makes_rounds, purpose, SHOP), AWAY)
    stay_s = 60 * of_group("stay_min")
    stops = (
        (stops_here, purpose, place, stay_s),
        (
            drives_on,
            errand,
            choice.pick(errand, uniforms["place", 1], near=anchor),
            np.where(makes_rounds, stay_s, 60 * SECOND_STAY_MIN),
        ),
    )
    activities = pd.concat(
        pd.DataFrame(
            {
                "driver": np.arange(len(keys)),
                "purpose": purposes,
                "place": places,
                "stay_s": mean_s * gamma(of_group("stay_cv"), uniforms["stay", rank]),
            }
        )[made]
        for rank, (made, purposes, places, mean_s) in enumerate(stops)
    )
    population = replace(Population.from_tables(people, activities), provenance=LAND_USE)
    ends.avoid_bottlenecks(population)
    hand_out_private_spaces(city, population)
    return population


def hand_out_private_spaces(city: City, population: Population) -> None:
    """Give each private facility's spaces to the nearest homes and jobs."""
    people, activities = population.people, population.activities
    home_or_job = np.isin(activities["purpose"], (HOME, WORK))
    rows = np.flatnonzero(home_or_job & (activities["own"] == NOWHERE))
    private = np.intersect1d(np.flatnonzero(is_private(city)), city.stops.facility)
    if not len(rows) or not len(private):
        return
    tree = KDTree(city.places[["x_m", "y_m"]].to_numpy()[activities["place"][rows]])
    centres = city.facilities.geometry.iloc[private].to_crs(city.crs).centroid
    spaces = np.round(_HELD_SHARE * city.facilities["capacity"].to_numpy()[private]).astype(int)
    for facility, centre, count in zip(private, centres, spaces, strict=True):
        near = np.array(tree.query_ball_point((centre.x, centre.y), _RESERVED_WITHIN_M), int)
        near = near[activities["own"][rows[near]] == NOWHERE]
        away_m = np.hypot(*(tree.data[near] - (centre.x, centre.y)).T)
        activities["own"][rows[near[np.lexsort((near, away_m))[:count]]]] = facility
    lives_here = people["home"] != NOWHERE
    first, end = population.first_activity[:-1], population.first_activity[1:]
    people["home_own"][lives_here] = activities["own"][end[lives_here] - 1]
    activities["own"][first[lives_here]] = people["home_own"][lives_here]
