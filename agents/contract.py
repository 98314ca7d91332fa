"""What every search rule must do, checked on small made-up cities."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from ..network import City, grid_city, sketch_city
from ..strategies.rule import RuleError, RuleFunction, Strategy
from .demand.population import Population
from .model import ParkingModel

_DAYS = 2
"""The second day tries what the rule keeps in memory."""
_MOST_GIVING_UP = 0.1


@cache
def _cul_de_sac() -> City:
    nodes = {0: (0, 0), 1: (150, 0), 2: (300, 0), 3: (450, 0), 4: (150, 120), 5: (150, 160)}
    streets = [(0, 1), (1, 2), (2, 3), (1, 4), (4, 5)]
    return sketch_city(
        nodes,
        [link for a, b in streets for link in ((a, b), (b, a))],
        facilities=[
            {"link": 8, "capacity": 1},
            {"link": 4, "capacity": 10},
            {"link": 5, "capacity": 60, "kind": "garage"},
        ],
        places=[{"link": 8}],
    )


@cache
def _cases() -> dict[str, tuple[City, int, bool]]:
    """Each case's city, its cars, and whether there is room for them all."""
    busy = grid_city(4, spaces_per_face=2, garages=2, garage_capacity=50, curb_fee_per_h=1.0)
    return {
        "a busy grid": (busy, 150, True),
        "a full cul-de-sac with room two blocks away": (_cul_de_sac(), 8, True),
        "a grid with no garage": (grid_city(3, spaces_per_face=1), 12, False),
        "a grid with no parking at all": (grid_city(2, spaces_per_face=0), 3, False),
    }


def _trips(strategy: Strategy, city: City, cars: int, compiled: bool) -> pd.DataFrame:
    number = np.arange(cars)
    people = pd.DataFrame({"depart_s": 8 * 3600.0 + 60 * number, "informed": number % 4 == 3})
    people["entry_link"] = city.streets.entry_link[number % len(city.streets.entry_link)]
    people["exit_link"] = city.streets.exit_link[0]
    visits = pd.DataFrame({"driver": number, "place": 7 * number % len(city.places), "stay_s": 6e3})
    name = strategy.name
    settings = {
        "learning": {"adopt": {name: 1.0}, "regret_every": 0},
        "strategies": {name: {"compiled": compiled, "parameters": strategy.parameters}},
    }
    population = Population.from_tables(people, visits)
    model = ParkingModel(city, settings, population=population, rules={name: strategy.function})
    for _ in range(_DAYS):
        model.step()
    assert model.last_day is not None
    return model.last_day.trips.query("parks")


def check_rule(
    function: RuleFunction, parameters: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """Put a rule through the contract that the built-in ones meet.

    It must answer every question with a possible action, also where there are no garages or no
    spaces; end nine trips in ten parked or stopped where there is room; keep no state outside its
    view; and, if it is marked compiled, give the same trips either way.

    Args:
        function: The rule.
        parameters: Values for its parameters, in place of their defaults.

    Returns:
        A row for each case, with the share that gave up and the mean search and walk.

    Raises:
        RuleError: For the first breach.

    Example:
        >>> from curbwise.agents import check_rule
        >>> from curbwise.strategies import rules
        >>> len(check_rule(rules.street_then_garage, {"patience_s": 60.0}))
        4
    """
    strategy, rows = Strategy.of(function, parameters=parameters), []
    for case, (city, cars, has_room) in _cases().items():
        try:
            trips = _trips(strategy, city, cars, False)
            again = _trips(strategy, city, cars, strategy.compiled)
        except RuleError as error:
            raise RuleError(f"On {case}: {error}") from error
        gave_up = (trips["outcome"] == "gave_up").mean()
        if not trips.equals(again):
            raise RuleError(
                f"Rule '{strategy.name}' gave other trips when run again on {case}. Keep its state "
                "in view.scratch and view.memory, and take chance from view.luck."
            )
        if has_room and gave_up > _MOST_GIVING_UP:
            raise RuleError(f"Rule '{strategy.name}' gave up {gave_up:.0%} of trips on {case}.")
        means = trips[["search_s", "walk_m"]].mean().add_prefix("mean_")
        rows.append({"case": case, "gave_up_share": gave_up, **means})
    return pd.DataFrame(rows)
