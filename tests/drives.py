"""Tiny roads, and days on them with exactly the trips that a test names."""

import numpy as np
import pandas as pd

from curbwise.agents import ParkingModel, Population
from curbwise.network import sketch_city
from curbwise.strategies.settings import StrategySets

TEN_MPS = {"speed_kmh": 36.0}


def ring(links, length_m, options=None, **city):
    """A one-way ring, with a gate at node 0."""
    angles = 2 * np.pi * np.arange(links) / links
    radius_m = length_m / (2 * np.sin(np.pi / links))
    nodes = {n: (radius_m * np.cos(a), radius_m * np.sin(a)) for n, a in enumerate(angles)}
    options = TEN_MPS | {"length_m": length_m} | (options or {})
    return sketch_city(nodes, [(n, (n + 1) % links, options) for n in range(links)], **city)


def road(lengths_m, options=None, **city):
    """One-way links in a row. `options` are by link."""
    ends_m = np.cumsum([0, *lengths_m])
    links = [(n, n + 1, TEN_MPS | (options or {}).get(n, {})) for n in range(len(lengths_m))]
    return sketch_city({n: (x_m, 0.0) for n, x_m in enumerate(ends_m)}, links, **city)


def red_until_noon(lanes=1):
    return {"lanes": lanes, "green_s": 43_000.0, "cycle_s": 86_400.0, "green_start_s": 43_200.0}


def one_space():
    facilities = [{"link": 1, "capacity": 1, "fee_per_h": 3.0, "end_m": 100}]
    return road([400, 200], facilities=facilities, places=[{"link": 1}])


def cars(depart_s, **columns):
    """A car for each time. Those with a `place` park there; `strategy` names their rule."""
    return pd.DataFrame({"depart_s": np.atleast_1d(depart_s).astype(float), **columns})


def model_of(city, *parts, strategy="street", seed=0, rules=None, **settings):
    people = pd.concat(parts, ignore_index=True)
    visits = people.reindex(columns=["place", "stay_s", "purpose"]).dropna(subset="place")
    visits = visits.fillna({"stay_s": 3600.0}).assign(driver=visits.index)
    visits["purpose"] = visits["purpose"].astype(object).fillna("shop")
    people = people.drop(columns=["place", "stay_s", "purpose"], errors="ignore")
    if "group" not in people:
        people["group"] = np.where(people.index.isin(visits.index), "shopper", "through")
    learning = {"regret_every": 0} | settings.pop("learning", {})
    sets = dict.fromkeys(StrategySets.model_fields, (strategy,)) | learning.get("sets", {})
    settings["learning"] = learning | {"sets": sets}
    population = Population.from_tables(people, visits)
    return ParkingModel(city, settings, seed, population=population, rules=rules)


def drive(city, *parts, **options):
    """The first day of `model_of`."""
    model = model_of(city, *parts, **options)
    model.step()
    return model.last_day


def parking(day):
    """The trips that needed parking, by driver."""
    return day.trips[day.trips["parks"]].set_index("driver")
