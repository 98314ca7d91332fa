"""What may change under a model that has begun, and what must stay for its learning to hold."""

import numpy as np
import pandas as pd

from ...network import City, InputError
from ...network.transit.settings import SOURCE_KEYS
from ..settings import ModelSettings
from ..settings.kinds import GROUPS


def with_stable_rows(before: City, after: City) -> City:
    """The new city with each old facility in its old row, since drivers remember them by row.

    A facility that is gone keeps its row with no capacity, and new ones come last.
    """
    same_streets = np.array_equal(before.streets.link_id, after.streets.link_id)
    if not same_streets or len(before.places) != len(after.places):
        raise InputError("A model's streets and places cannot change, only its parking.")
    if before.units_per_euro != after.units_per_euro:
        raise InputError("A model's money cannot change: the new city has another units_per_euro.")
    old, new = before.facilities, after.facilities
    if new["facility"].iloc[: len(old)].tolist() == old["facility"].tolist():
        return after
    gone = old[~old["facility"].isin(new["facility"])].assign(capacity=0)
    table = pd.concat([new, gone], ignore_index=True)
    row = pd.Index(old["facility"]).get_indexer(table["facility"])
    order = np.argsort(np.where(row < 0, len(old), row), kind="stable")
    return after.with_facilities(table.iloc[order])


def check_same_people(before: ModelSettings, after: ModelSettings) -> ModelSettings:
    """The new settings, with what was resolved in the old demand filled in."""
    old, new = before.demand.model_dump(), after.demand.model_dump()
    for key in old:
        if key in GROUPS:
            # Shares are rescaled when they are resolved, so they are not compared.
            new[key]["share"] = old[key]["share"]
        if key != "permit_share" and new[key] is not None and new[key] != old[key]:
            raise InputError(f"demand.{key} makes the population, and cannot change during a run.")
    fixed = [("transit", key) for key in sorted(SOURCE_KEYS)]
    for section, key in (("traffic", "route_variants"), ("plans", "memory"), *fixed):
        if getattr(getattr(before, section), key) != getattr(getattr(after, section), key):
            raise InputError(f"{section}.{key} cannot change during a run.")
    demand = before.demand.model_copy(update={"permit_share": after.demand.permit_share})
    return after.model_copy(update={"demand": demand})


def with_mode_constants(
    settings: ModelSettings, car_constants: dict[str, float] | None, usual_ride_min: float | None
) -> ModelSettings:
    """The settings with these mode constants given, so that none are fitted."""
    plans = settings.plans.model_copy(update={"car_constants": car_constants})
    transit = settings.transit.model_copy(update={"usual_min": usual_ride_min})
    return settings.model_copy(update={"plans": plans, "transit": transit})
