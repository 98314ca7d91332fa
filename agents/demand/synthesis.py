"""A population made from land use. Each person depends on the seed and their own number alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...network import City, InputError
from ...network.arrays import Streets, Use
from ...network.core.random import draws, pick
from ...network.supply.spaces import is_private
from ..settings.groups import DemandSettings
from ..settings.kinds import AWAY, GROUPS, HOME, KINDS, RESIDENT, SHOP, USUAL_KINDS, WORK, trait
from .distributions import evenly, gamma, normal, time_of_day_s
from .population import LAND_USE, NOWHERE, Population

SECOND_STAY_MIN = 40.0
_RESERVED_WITHIN_M = 250.0
_HELD_SHARE = 0.9
"""Of private spaces, those that have a holder."""


def place_weights(city: City, demand: DemandSettings, purpose: int) -> np.ndarray:
    """How strongly each place draws trips of one purpose."""
    places, kind = city.places, USUAL_KINDS[purpose]
    weights = np.zeros(len(places))
    for column, part in kind.land_use.items():
        values = places[column].to_numpy(float)
        weights += part * (values / values.sum() if values.any() else 1 / len(values))
    for key, factors in (
        ("place_weights", {} if purpose == HOME else demand.place_weights),
        (f"{kind.name}.place_weights", getattr(demand, kind.name).place_weights),
    ):
        if factors:
            if unknown := set(factors) - set(places["place"].tolist()):
                raise InputError(f"demand.{key}: the city has no place '{min(unknown)}'.")
            weights *= places["place"].map(factors).fillna(1.0).to_numpy(float)
    return weights


def pick_places(
    city: City, demand: DemandSettings, purposes: np.ndarray, draw: np.ndarray
) -> np.ndarray:
    """A place for each purpose, or `NOWHERE` for those beyond the gates."""
    places = np.full(len(purposes), NOWHERE)
    for purpose in USUAL_KINDS:
        if (rows := purposes == purpose).any():
            if not len(city.places):
                raise InputError("The city has no places to go to.")
            places[rows] = pick(place_weights(city, demand, purpose), draw[rows])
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
    group, uniforms = _main_draws(demand, keys)

    def of_group(setting: str) -> np.ndarray:
        return np.array(demand.by_group(setting), float)[group]

    depart_s, draw = np.zeros(len(keys)), uniforms["departure"]
    for number, profile in enumerate(demand.by_group("profile")):
        depart_s[group == number] = time_of_day_s(profile, draw[group == number])
    home = np.where(group == RESIDENT, HOME, AWAY)
    stops_here, makes_rounds = trait("stops")[group], trait("makes_rounds")[group]
    people = pd.DataFrame(
        {
            "group": group,
            "depart_s": depart_s,
            "home": pick_places(city, demand, home, uniforms["home"]),
            "attendance": of_group("attendance"),
            "spread_s": 60 * of_group("spread_min"),
            "daily_cv": of_group("daily_cv"),
            "car_only": ~trait("chooses_mode")[group],
            **pick_gates(city.streets, keys, ~stops_here),
            **personal_traits(demand, keys),
        }
    )
    people["disabled"] &= np.array([Use.DISABLED in kind.curb_uses for kind in KINDS])[group]
    stay_s = 60 * of_group("stay_min")
    # A resident's day out is beyond the gates, and ends with the stop at home.
    main_purpose = np.where(group == RESIDENT, AWAY, trait("purpose")[group])
    stops = (
        (stops_here, main_purpose, stay_s),
        (
            (draws(keys, "second stop") < of_group("second_stop")) & stops_here,
            np.where(makes_rounds, main_purpose, SHOP),
            np.where(makes_rounds, stay_s, 60 * SECOND_STAY_MIN),
        ),
    )
    activities = pd.concat(
        pd.DataFrame(
            {
                "driver": np.arange(len(keys)),
                "purpose": purpose,
                "place": pick_places(city, demand, purpose, uniforms["place", rank]),
                "stay_s": mean_s * gamma(of_group("stay_cv"), uniforms["stay", rank]),
            }
        )[made]
        for rank, (made, purpose, mean_s) in enumerate(stops)
    )
    population = replace(Population.from_tables(people, activities), provenance=LAND_USE)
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
