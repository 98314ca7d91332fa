"""A population made from land use. Each person depends on the seed and their own number alone."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..network import Access, City, InputError, Streets, Use
from ..network.chance import draws, pick
from .draws import gamma, normal, time_of_day_s
from .groups import DemandSettings
from .population import (
    AWAY,
    DELIVERER,
    DELIVERY,
    HOME,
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
    if demand.place_weights and purpose != HOME:
        if unknown := set(demand.place_weights) - set(places["place"]):
            raise InputError(f"demand.place_weights: the city has no place '{min(unknown)}'.")
        weights *= places["place"].map(demand.place_weights).fillna(1.0).to_numpy(float)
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


def _gate_points(streets: Streets) -> tuple[np.ndarray, np.ndarray]:
    points = np.column_stack([streets.node_x_m, streets.node_y_m])
    return points[streets.tail[streets.entry_link]], points[streets.head[streets.exit_link]]


def pick_gates(streets: Streets, keys: np.ndarray, through: np.ndarray) -> dict[str, np.ndarray]:
    """`entry_link` and `exit_link`. Visitors leave as they came; through traffic, far away."""
    entries, exits = _gate_points(streets)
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


def synthesise(city: City, demand: DemandSettings, keys: np.ndarray) -> Population:
    """One person for each key. The groups' shares must have been resolved."""
    group = pick(demand.by_group("share"), draws(keys, "group"))

    def of_group(setting: str) -> np.ndarray:
        return np.array(demand.by_group(setting), float)[group]

    depart_s, chance = np.zeros(len(keys)), draws(keys, "departure")
    for number, profile in enumerate(demand.by_group("profile")):
        depart_s[group == number] = time_of_day_s(profile, chance[group == number])
    home = np.where(group == RESIDENT, HOME, AWAY)
    people = pd.DataFrame(
        {
            "group": group,
            "depart_s": depart_s,
            "home": pick_places(city, demand, home, draws(keys, "home")),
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
                "place": pick_places(city, demand, purpose, draws(keys, "place", rank)),
                "stay_s": mean_s * gamma(of_group("stay_cv"), draws(keys, "stay", rank)),
            }
        )[made]
        for rank, (made, purpose, mean_s) in enumerate(stops)
    )
    population = Population.from_tables(people, activities)
    hand_out_private_spaces(city, population)
    return population


def is_private(city: City) -> np.ndarray:
    """Which facilities are reserved for their holders, going by noon."""
    terms = city.timetable
    return (terms.use[:, 12] == Use.PARKING) & (terms.access[:, 12] == Access.PRIVATE)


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
