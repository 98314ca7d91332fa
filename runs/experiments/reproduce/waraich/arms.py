"""The districts and the runs that test the claims. The paper has no case of its own to repeat."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .....agents import ParkingModel
from .....agents.settings.kinds import GROUPS
from .....network import City, grid_city
from ....case import Case
from ....config.scenario import load_scenario
from ....measures import arrivals, curb_occupancy
from ....paired.outcomes import INCOMES, income_thirds

LATE_H = 20
LAST_DAYS = 10
EVERY = (1, 3, 10, 30, 100)
"""The values of k."""
MIDDLING = 10
_BLOCK_M, _SIDE = 120.0, 6
_HOMES_WITHIN_M = 200.0
_GARAGE = {
    "new": {"facility": "Garage", "capacity": 300, "street": "Street 3"},
    "fee_per_h": 0.5,
}
_RESIDENTS = {
    **{f"demand.{group}.share": float(group == "resident") for group in GROUPS},
    "demand.resident.profile": [float(6 <= hour < 9) for hour in range(24)],
    "demand.resident.stay_min": 660,
    "demand.resident.stay_cv": 0.2,
    "demand.resident.second_stop": 0,
    "demand.permit_share": 0,
}
_CHAINED = {"learning.sets.home": ["parkagent"]}
_LEARNERS = {"learning.sets.home": ["parkagent", "garage"]}
_OVERFULL = _RESIDENTS | {"demand.drivers": 600, "policy": [_GARAGE]}
_FULL_CENTRE = _RESIDENTS | {"demand.drivers": 330}

ARMS: dict[str, tuple[str, dict[str, Any]]] = {
    "overfull, chained": ("homes everywhere", _OVERFULL | _CHAINED),
    "overfull, learners": ("homes everywhere", _OVERFULL | _LEARNERS),
    "no garage, chained": ("central homes", _FULL_CENTRE | _CHAINED),
    "no garage, learners": ("central homes", _FULL_CENTRE | _LEARNERS),
    "new garage, chained": ("central homes", _FULL_CENTRE | _CHAINED | {"policy": [_GARAGE]}),
    "new garage, learners": ("central homes", _FULL_CENTRE | _LEARNERS | {"policy": [_GARAGE]}),
    **{f"k = {k}": ("downtown", {"learning.explore_every": k}) for k in EVERY},
    "identical": ("downtown", {"learning.explore_every": MIDDLING, "utility.identical": True}),
}
"""Each run's district, and its changes to the default scenario."""

DESCRIPTION = {
    "Residential district": "A 6 × 6 grid of 120 m blocks with 480 free curb spaces. "
    "Residents leave from 06:00 to 09:00 for about 11 hours.",
    "Claim 1": "600 residents all over it, so that the whole curb fills every night, and a "
    f"central garage of 300 spaces at 0.50 an hour. Late is setting off for home from {LATE_H}:00.",
    "Claim 2": "330 residents within 200 m of its centre, which fills while the fringe does not; "
    "without and with that garage.",
    "Chained": "Everyone follows the PARKAGENT-like rule: the curb for 10 minutes, then a garage.",
    "Learners": "They choose by round robin between that rule and driving straight to a garage.",
    "Downtown (claims 3 and 4)": "A 5 × 5 grid with 400 curb spaces at 2.00 an hour, two garages "
    "of 75 at 3.00, and the default demand and strategies.",
    "Identical drivers": "The same values of money, search and walking for every person and "
    "trip. Each keeps a frozen taste for streets and garages.",
    "In every run": "Modes, departure times, places and stays are held fixed. Exploring goes on to "
    "the last day, as in the paper.",
}


@cache
def district(name: str) -> City:
    """The downtown, or the residential district with homes everywhere or in its centre."""
    if name == "downtown":
        return grid_city(5, garages=2, garage_capacity=75, curb_fee_per_h=2.0)
    city = grid_city(_SIDE, block_m=_BLOCK_M, spaces_per_face=4)
    if name == "homes everywhere":
        return city
    centre_m = _BLOCK_M * (_SIDE - 1) / 2
    away_m = np.hypot(city.places["x_m"] - centre_m, city.places["y_m"] - centre_m)
    return replace(city, places=city.places.assign(home=1.0 * (away_m <= _HOMES_WITHIN_M)))


def run_arm(days: int, task: tuple[str, int]) -> dict[str, Any]:
    """One arm on one seed: figures over its last days."""
    arm, seed = task
    place, changes = ARMS[arm]
    fixed = {"learning.days": days, "learning.regret_every": 0, "plans.start_day": days + 1}
    # The claims are about round robin as the paper has it, in which exploring never stops.
    fixed["learning.measured_days"] = 0
    case = Case.of(load_scenario(None, changes | fixed | {"seed": seed}), district(place))
    tables = []

    def after_day(model: ParkingModel) -> None:
        if model.last_day and model.day > days - min(LAST_DAYS, (days + 1) // 2):
            trips, curb = arrivals(model.last_day.trips), curb_occupancy(model.last_day.traffic)
            late_curb = curb[curb.index >= LATE_H * 3600].mean()
            third = income_thirds(model, trips["income"])
            tables.append(trips.assign(third=third, late_curb=late_curb))

    case.simulate(after_day=after_day)
    return {"arm": arm, "seed": seed} | _figures(pd.concat(tables, ignore_index=True))


def _figures(trips: pd.DataFrame) -> dict[str, float]:
    in_garage, late = trips["kind"] == "garage", trips["depart_s"] >= LATE_H * 3600
    settled = late & ~trips["exploring"]
    by_income = in_garage.groupby(trips["third"]).mean().reindex(INCOMES)
    return {
        "utility": trips["utility"].mean(),
        "search_s": trips["search_s"].mean(),
        "walk_m": trips["walk_m"].mean(),
        "fee": trips["fee"].mean(),
        "garage_share": in_garage.mean(),
        "garage_share_rich_less_poor": by_income.iloc[-1] - by_income.iloc[0],
        "gave_up_share": (trips["outcome"] == "gave_up").mean(),
        "late_search_s": trips["search_s"][late].mean(),
        "late_search_exploiting_s": trips["search_s"][settled].mean(),
        "late_garage_share": in_garage[late].mean(),
        "late_curb_occupancy": trips["late_curb"].mean(),
    }
