"""All that follows from a city, settings and a population, and so is never saved."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...network import City
from ...network.arrays import DAY_S
from ...network.core.jit import Table, copy_rows
from ...network.core.random import draws, stream
from ...network.supply.spaces import is_private
from ...strategies.catalogue import find_strategy
from ...strategies.rule import RuleFunction, Strategy
from ..behaviour.choices import PLACES, Choices, options_by_activity, strategy_names
from ..behaviour.modes import CAR, journey_utilities, mode_constants, open_modes
from ..behaviour.plans import Outlook
from ..behaviour.utility import Hook, user_hook, values_of
from ..demand.distributions import person_keys
from ..demand.population import DELIVERY, HOME, LEISURE, NIGHT, NOWHERE, PICKUP, SHOP, Population
from ..engine.records import NOBODY, Trip
from ..settings import ModelSettings
from ..settings.groups import GROUPS
from ..simulation.simulator import Simulator
from ..simulation.world import EVERY_ZONE, nearest
from .changes import with_car_constants

_UNSCORED = ("enter_s", "takeover_s", "search_start_s", "end_s", "due_s", "leave_s")


@dataclass(frozen=True, eq=False)
class Stage:
    """Each part is made when first needed, so that opening a saved model runs no user's code."""

    city: City
    settings: ModelSettings
    population: Population
    seed: int
    rules: Mapping[str, RuleFunction]
    names: list[str]
    """Every strategy that has been in use. A strategy's number is its place here."""

    @cached_property
    def keys(self) -> np.ndarray:
        return person_keys(self.seed, len(self.population))

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.city, self.settings)

    @cached_property
    def choices(self) -> Choices:
        return Choices.of(self.city, self.settings.demand, self.population, self.keys)

    @cached_property
    def strategies(self) -> list[Strategy]:
        """By number. Those that nobody has any more are stood in for, and never run."""
        used = strategy_names(self.settings.learning)
        found = {n: find_strategy(n, self.settings.strategies.get(n), self.rules) for n in used}
        return [found.get(name, found[used[0]]) for name in self.names]

    @cached_property
    def utility_hook(self) -> Hook | None:
        return user_hook(self.settings.utility.file, "utility")

    def _by_share(self, column: str, share: float) -> np.ndarray:
        given = self.population.people[column]
        return np.where(np.isnan(given), draws(self.keys, column) < share, given > 0)

    @cached_property
    def informed(self) -> np.ndarray:
        """Which people are shown live vacancies."""
        return self._by_share("informed", self.settings.search.guidance_share)

    @cached_property
    def own(self) -> np.ndarray:
        """Each activity's private facility, for as long as that is private."""
        own = self.population.activities["own"]
        usable = is_private(self.city) & (self.city.facilities["capacity"].to_numpy() > 0)
        return np.where(np.append(usable, False)[own], own, NOBODY)

    @cached_property
    def has_permit(self) -> np.ndarray:
        """For each activity: it is at the home of a permit holder."""
        plans = self.population.activities
        holds = self._by_share("permit", self.settings.demand.permit_share)[plans["driver"]]
        return holds & np.isin(plans["purpose"], (HOME, NIGHT)) & (self.own == NOBODY)

    @cached_property
    def options(self) -> np.ndarray:
        """Each choice's strategy set."""
        by_activity = options_by_activity(
            self.population,
            self.settings.learning,
            self.names,
            keys=self.keys,
            has_own=self.own != NOBODY,
            has_permit=self.has_permit,
        )
        return by_activity[self.choices.activity]

    def _permits(self) -> np.ndarray:
        """A permit is for the named zone nearest to the home."""
        world = self.simulator.empty
        zones = world.facilities["zones"]
        zoned = (zones != 0) & (zones != EVERY_ZONE)
        near = nearest(world.facilities, zoned, world.places, 1)[:, 0]
        by_place = np.append(np.append(zones, EVERY_ZONE)[near], np.uint64(0))
        return by_place[np.where(self.has_permit, self.population.activities["place"], NOWHERE)]

    @cached_property
    def values(self) -> Table:
        """Each activity's `Values`."""
        median_income = self.settings.demand.median_income
        return values_of(self.population, self.settings.utility, self.keys, median_income)

    @cached_property
    def personal_values(self) -> Table:
        """Each person's `Values`: those of their main activity."""
        return copy_rows(self.values, self.population.main_activity)

    @cached_property
    def trips(self) -> Table:
        """A trip to each activity, with all that is the same every day."""
        people, plans = self.population.people, self.population.activities
        driver, purpose = plans["driver"], plans["purpose"]
        last = np.arange(len(driver)) + 1 == self.population.first_activity[driver + 1]
        for_the_night = last & (purpose == HOME)
        next_morning_s = DAY_S + people["depart_s"][driver] % DAY_S
        return Trip.table(
            len(driver),
            place=plans["place"],
            entry_link=people["entry_link"][driver],
            exit_link=people["exit_link"][driver],
            own=self.own,
            overnight=purpose == NIGHT,
            customer=np.isin(purpose, (SHOP, LEISURE)),
            disabled=people["disabled"][driver],
            picks_up=purpose == PICKUP,
            delivers=purpose == DELIVERY,
            permit=self._permits(),
            taste_key=stream(self.choices.activity_keys, "taste"),
            values=self.values,
            stay_s=plans["stay_s"],
            until_s=np.where(for_the_night, next_morning_s, plans["until_s"]),
            **dict.fromkeys(("facility", "end_link", "last_night"), NOBODY),
            **dict.fromkeys(_UNSCORED, np.nan),
        )

    @cached_property
    def journeys(self) -> np.ndarray:
        """People by modes: the journey's utility with the constants, but for the car's."""
        population, settings = self.population, self.settings.plans
        utilities = journey_utilities(population, self.personal_values, settings, self.keys)
        return (
            utilities + mode_constants(population, utilities, settings)[population.people["group"]]
        )

    def with_car_constants(self, constants: dict[str, float]) -> Self:
        """The stage once these are fitted. It shares every part but `outlook`."""
        stage = replace(self, settings=with_car_constants(self.settings, constants))
        made = vars(self).keys() - {"outlook", *vars(stage)}
        vars(stage).update({name: vars(self)[name] for name in made})
        return stage

    @cached_property
    def outlook(self) -> Outlook:
        return self.outlook_under(self.settings.plans.car_constants)

    def outlook_under(self, car_constants: Mapping[str, float] | None) -> Outlook:
        population, choices, settings = self.population, self.choices, self.settings
        by_mode = self.journeys.copy()
        constants = np.array([(car_constants or {}).get(group, 0.0) for group in GROUPS])
        by_mode[:, CAR] += constants[population.people["group"]]
        driver = population.activities["driver"][choices.activity]
        other = np.arange(len(driver)) - choices.first[choices.activity]
        reluctance = np.bincount(driver * PLACES + other, choices.reluctance, len(by_mode) * PLACES)
        by_place = settings.plans.place_taste * reluctance.reshape(-1, PLACES)
        flexible = reluctance.reshape(-1, PLACES).sum(axis=1) > 0
        modes = open_modes(population, settings.plans)
        return Outlook(by_mode, modes, by_place, flexible, settings.traffic.route_variants)
