"""A population made from land use. Each person depends on the seed and their own number alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...network import City, InputError
from ...network.arrays import Streets
from ...network.core.random import draws, pick
from ...network.supply.spaces import is_private
from ..settings.groups import GROUPS, DemandSettings
from .distributions import evenly, gamma, normal, time_of_day_s
from .population import (
    AWAY,
    DELIVERER,
    DELIVERY,
    HOME,
    LAND_USE,
    LEISURE,
    NOWHERE,
    PICKUP,
    RESIDENT,
    SHOP,
    THROUGH,
    WORK,
    Population,
)

MAIN_PURPOSE = np.array([AWAY, WORK, SHOP, LEISURE, AWAY, PICKUP, DELIVERY])
"""By group."""
SECOND_STAY_MIN = 40.0
_PULL = {
    HOME: {"home": 1.0},
    WORK: {"work": 1.0},
    SHOP: {"shop": 1.0},
    LEISURE: {"leisure": 1.0},
    PICKUP: {"leisure": 0.5, "shop": 0.3, "work": 0.1, "home": 0.1},
    DELIVERY: {"shop": 0.5, "leisure": 0.25, "work": 0.25},
}
_OWN_SPACE_M = 250.0
_OWN_SHARE = 0.9
"""Of private spaces, those that have a holder."""


def place_weights(city: City, demand: DemandSettings, purpose: int) -> np.ndarray:
    """How strongly each place draws trips of one purpose."""
    places = city.places
    weights = np.zeros(len(places))
    for column, part in _PULL[purpose].items():
        values = places[column].to_numpy(float)
        weights += part * (values / values.sum() if values.any() else 1 / len(values))
    group = GROUPS[RESIDENT if purpose == HOME else MAIN_PURPOSE.tolist().index(purpose)]
    for key, factors in (
        ("place_weights", {} if purpose == HOME else demand.place_weights),
        (f"{group}.place_weights", getattr(demand, group).place_weights),
    ):
        if factors:
            if unknown := set(factors) - set(places["place"].tolist()):
                raise InputError(f"demand.{key}: the city has no place '{min(unknown)}'.")
            weights *= places["place"].map(factors).fillna(1.0).to_numpy(float)
    return weights


def pick_places(
    city: City, demand: DemandSettings, purposes: np.ndarray, chance: np.ndarray
) -> np.ndarray:
    """A place for each purpose, or `NOWHERE` for those beyond the gates."""
    places = np.full(len(purposes), NOWHERE)
    for purpose in _PULL:
        if (rows := purposes == purpose).any():
            if not len(city.places):
                raise InputError("The city has no places to go to.")
            places[rows] = pick(place_weights(city, demand, purpose), chance[rows])
    return places


def gate_points(streets: Streets) -> tuple[np.ndarray, np.ndarray]:
    """Where the entries are, and where the exits are."""
    points = np.column_stack([streets.node_x_m, streets.node_y_m])
    return points[streets.tail[streets.entry_link]], points[streets.head[streets.exit_link]]


def pick_gates(streets: Streets, keys: np.ndarray, through: np.ndarray) -> dict[str, np.ndarray]:
    """`entry_link` and `exit_link`. Visitors leave as they came; through traffic, far away."""
    entries, exits = gate_points(streets)
    entry = pick(streets.entry_weight, draws(keys, "entry"))
    tries = np.array([pick(streets.exit_weight, draws(keys, "exit", n)) for n in range(3)])
    # Of three exits drawn by weight, the farthest.
    far = np.linalg.norm(exits[tries] - entries[entry], axis=2).argmax(axis=0)
    # Of the exits as near as any, the heaviest.
    away_m, near = KDTree(exits).query(entries, list(range(1, min(4, len(exits)) + 1)))
    weight = np.where(away_m <= away_m[:, :1] + 60, streets.exit_weight[near], -1)
    back = near[np.arange(len(entries)), weight.argmax(axis=1)]
    leave = np.where(through, tries[far, np.arange(len(keys))], back[entry])
    return {"entry_link": streets.entry_link[entry], "exit_link": streets.exit_link[leave]}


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
    luck: dict = {name: draws(keys, name) for name in ("group", "home", "departure")}
    luck |= {(name, n): draws(keys, name, n) for name in ("place", "stay") for n in range(2)}
    if demand.sampling == "random":
        return pick(demand.by_group("share"), luck["group"]), luck
    group = pick(demand.by_group("share"), evenly(keys, "group", len(keys), 1)[0])
    for number, name in enumerate(GROUPS):
        rows = np.flatnonzero(group == number)
        spread = ("home" if number == RESIDENT else ("place", 0), "departure", ("stay", 0))
        for what, chance in zip(spread, evenly(keys, name, len(rows), 3), strict=True):
            luck[what][rows] = chance
    return group, luck


def synthesise(city: City, demand: DemandSettings, keys: np.ndarray) -> Population:
    """One person for each key. The groups' shares must have been resolved."""
    group, luck = _main_draws(demand, keys)

    def of_group(setting: str) -> np.ndarray:
        return np.array(demand.by_group(setting), float)[group]

    depart_s, chance = np.zeros(len(keys)), luck["departure"]
    for number, profile in enumerate(demand.by_group("profile")):
        depart_s[group == number] = time_of_day_s(profile, chance[group == number])
    home = np.where(group == RESIDENT, HOME, AWAY)
    people = pd.DataFrame(
        {
            "group": group,
            "depart_s": depart_s,
            "home": pick_places(city, demand, home, luck["home"]),
            "attendance": of_group("attendance"),
            "spread_s": 60 * of_group("spread_min"),
            "daily_cv": of_group("daily_cv"),
            "car_only": group >= THROUGH,
            **pick_gates(city.streets, keys, group == THROUGH),
            **personal_traits(demand, keys),
        }
    )
    people["disabled"] &= group < THROUGH
    stay_s = 60 * of_group("stay_min")
    stops = (
        (group != THROUGH, MAIN_PURPOSE[group], stay_s),
        (
            (draws(keys, "second stop") < of_group("second_stop")) & (group != THROUGH),
            np.where(group == DELIVERER, DELIVERY, SHOP),
            np.where(group == DELIVERER, stay_s, 60 * SECOND_STAY_MIN),
        ),
    )
    activities = pd.concat(
        pd.DataFrame(
            {
                "driver": np.arange(len(keys)),
                "purpose": purpose,
                "place": pick_places(city, demand, purpose, luck["place", rank]),
                "stay_s": mean_s * gamma(of_group("stay_cv"), luck["stay", rank]),
            }
        )[made]
        for rank, (made, purpose, mean_s) in enumerate(stops)
    )
    population = replace(Population.from_tables(people, activities), provenance=LAND_USE)
    hand_out_private_spaces(city, population)
    return population


def hand_out_private_spaces(city: City, population: Population) -> None:
    """Give each private facility's spaces to the nearest homes and jobs."""
    people, plans = population.people, population.activities
    rows = np.flatnonzero(np.isin(plans["purpose"], (HOME, WORK)) & (plans["own"] == NOWHERE))
    private = np.intersect1d(np.flatnonzero(is_private(city)), city.stops.facility)
    if not len(rows) or not len(private):
        return
    tree = KDTree(city.places[["x_m", "y_m"]].to_numpy()[plans["place"][rows]])
    centres = city.facilities.geometry.iloc[private].to_crs(city.crs).centroid
    spaces = np.round(_OWN_SHARE * city.facilities["capacity"].to_numpy()[private]).astype(int)
    for facility, centre, count in zip(private, centres, spaces, strict=True):
        near = np.array(tree.query_ball_point((centre.x, centre.y), _OWN_SPACE_M), int)
        near = near[plans["own"][rows[near]] == NOWHERE]
        away_m = np.hypot(*(tree.data[near] - (centre.x, centre.y)).T)
        plans["own"][rows[near[np.lexsort((near, away_m))[:count]]]] = facility
    lives_here = people["home"] != NOWHERE
    first, end = population.first_activity[:-1], population.first_activity[1:]
    people["home_own"][lives_here] = plans["own"][end[lives_here] - 1]
    plans["own"][first[lives_here]] = people["home_own"][lives_here]
