"""Simulating a scenario, and keeping its traffic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...agents import Day, ParkingModel
from ...agents.behaviour.modes import CAR, mode_shares
from ...agents.behaviour.routes import RouteBook
from ...agents.demand.bottlenecks import journeys_of
from ...agents.settings.kinds import THROUGH
from .periods import HOURS

Start = Callable[[Mapping[str, Any]], ParkingModel]
"""Gives the model before its first day, from changes to the scenario such as `{"seed": 3}`."""

CROSSING, ARRIVING, LEAVING = range(3)
"""The kinds of trip that use a gate: through traffic, trips to a stop, and trips from one."""
_WATCHED_SHARE = 0.35


class Health(NamedTuple):
    """How well a day's traffic flows."""

    trips: float
    forced_share: float
    """Forced moves a car trip."""
    gave_up_share: float
    """Of the trips that need parking."""
    delay_ratio: float
    """The time spent on links, over the time that they take when empty."""


@dataclass(frozen=True)
class Traffic:
    """The mean of a run's last days."""

    link_counts: np.ndarray
    """Links by hours."""
    times_s: np.ndarray
    """The time on each link that routes are built on, before any factor."""
    delay_s: np.ndarray
    """What route choice adds at bottlenecks."""
    trips: pd.DataFrame
    """`cars` a day by `kind`, `gate` and `end` link, and the `entry` link of their drivers."""
    hours: np.ndarray
    """Kinds of trip by hours: the share that end in the hour."""
    health: Health


def watch(start: Start, changes: Mapping[str, Any], seed: int, days: int) -> Traffic:
    """Let the drivers learn for some days, and watch the last third of them."""
    model = start({**changes, "seed": seed, "learning.regret_every": 0})
    watched = max(round(_WATCHED_SHARE * days), 1)
    counts, spent_s, legs, forced = 0.0, np.zeros(len(model.city.roads)), [], 0
    driven = np.zeros(len(spent_s))
    while model.day < days:
        model.step()
        if model.day > days - watched and (day := model.last_day):
            speeds = day.link_speeds
            link, cars = speeds["link"].to_numpy(), speeds["cars"].to_numpy()
            time_s = model.city.streets.length_m[link] / speeds["speed_mps"].to_numpy()
            spent_s += np.bincount(link, cars * time_s, len(driven))
            driven += np.bincount(link, cars, len(driven))
            counts, forced = counts + day.link_counts / watched, forced + day.forced_moves
            legs.append(_legs(model, day))
    traffic, legs = model.settings.traffic, pd.concat(legs)
    book, gated = _first_routes(model), legs[legs["kind"] >= 0]
    empty_s = book.times_s[0]
    hours = np.bincount(gated["kind"] * HOURS + gated["hour"], minlength=3 * HOURS).reshape(3, -1)
    trips = gated.groupby(["kind", "gate", "end", "entry"]).size() / watched
    health = Health(
        len(legs) / watched,
        forced / max(len(legs), 1),
        float(legs["gave_up"].sum() / max(legs["parks"].sum(), 1)),
        float(spent_s.sum() / max(driven @ empty_s, 1e-9)),
    )
    return Traffic(
        np.asarray(counts),
        (spent_s + watched * empty_s) / (driven + watched) if traffic.reroute_every else empty_s,
        book.delay_s[0],
        trips.rename("cars").reset_index(),
        hours / np.maximum(hours.sum(axis=1, keepdims=True), 1),
        health,
    )


def _first_routes(model: ParkingModel) -> RouteBook:
    """What the model's drivers knew before their first day."""
    book = RouteBook(model.city.streets, model.settings.traffic)
    if model.settings.traffic.route_load:
        car_share = mode_shares(model.settings.plans)[CAR]
        book.foresee(model.city, journeys_of(model.city, model.population, car_share)[0])
    return book


def _legs(model: ParkingModel, day: Day) -> pd.DataFrame:
    """A row for each car trip. Its `kind` is -1 if it uses no gate."""
    legs, people, streets = day.legs, model.population.people, model.city.streets
    driver, car, end, parks, driven = (
        legs[name].to_numpy() for name in ("driver", "car", "end_link", "needs_parking", "driven")
    )
    from_stop = np.roll(legs["facility"].to_numpy() >= 0, 1) & (np.roll(car, 1) == car)
    from_stop[:1] = False
    entry = people["entry_link"][driver]
    arrives = ~from_stop & np.isin(entry, streets.entry_link)
    leaves = ~arrives & ~parks & np.isin(end, streets.exit_link)
    crosses = arrives & (people["group"][driver] == THROUGH)
    columns = {
        "kind": np.select([crosses, arrives, leaves], [CROSSING, ARRIVING, LEAVING], -1),
        "gate": np.where(arrives, entry, end),
        "end": np.where(arrives, end, np.where(from_stop, np.roll(end, 1), entry)),
        "entry": entry,
        "hour": np.nan_to_num(legs["end_s"].to_numpy() // 3600).astype(int) % HOURS,
        "parks": parks,
        "gave_up": (legs["outcome"] == "gave_up").to_numpy(),
    }
    return pd.DataFrame(columns)[driven & (end >= 0)]
