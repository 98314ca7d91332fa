"""All that follows from a city, settings and a population, and so is never saved."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...network import City
from ...network.arrays import DAY_S, Use
from ...network.core.jit import Table, copy_rows
from ...network.core.money import scaled
from ...network.core.random import draws, stream
from ...network.supply.spaces import is_private
from ...network.transit.lines import with_lines
from ...network.transit.service import with_frequency
from ...strategies.catalogue import find_strategy
from ...strategies.rule import RuleFunction, Strategy
from ...strategies.settings import LearningSettings
from ..behaviour.choices import PLACES, Choices, options_by_activity, strategy_names
from ..behaviour.modes import journey_utilities, mode_constants, open_modes
from ..behaviour.plans import PlanUtilities
from ..behaviour.utility import Hook, user_hook, values_of
from ..demand.bus_rides import Rides, rides_of
from ..demand.bus_service import BusService
from ..demand.distributions import person_keys
from ..demand.imported import import_population
from ..demand.population import NOWHERE, Population, usual_arrival_s
from ..demand.sizing import resolve_demand
from ..demand.synthesis import synthesise
from ..engine.records import NOBODY, PlannedTrip
from ..settings import ModelSettings
from ..settings.kinds import HOME, NIGHT, WORK, acting_group, curb_use_bits, trait
from ..simulation.simulator import Simulator
from ..simulation.world import EVERY_ZONE, nearest

_ANY_RULE = "adopted"


@dataclass(frozen=True, eq=False)
class ModelInputs:
    """Each part is made when first needed, so that opening a saved model runs no user's code."""

    city: City
    settings: ModelSettings
    population: Population
    seed: int
    rules: Mapping[str, RuleFunction]
    names: list[str]
    """Every strategy that has been in use. A strategy's number is its place here."""

    @classmethod
    def of(
        cls,
        city: City,
        settings: ModelSettings,
        seed: int,
        population: Population | None,
        rules: Mapping[str, RuleFunction],
    ) -> Self:
        """With no population given, it is imported or made as the settings' `demand` says."""
        settings = scaled(settings, city.units_per_euro)
        city = with_lines(city, settings.transit)
        if population is None and settings.demand.is_imported:
            population = import_population(city, settings, seed)
        elif population is None:
            demand = resolve_demand(city, settings)
            settings = settings.model_copy(update={"demand": demand})
            population = synthesise(city, demand, person_keys(seed, demand.drivers or 0))
        population = population.scaled(city.units_per_euro)
        population.check_within(len(city.streets.tail), len(city.places), len(city.facilities))
        return cls(city, settings, population, seed, dict(rules), strategy_names(settings.learning))

    @cached_property
    def keys(self) -> np.ndarray:
        return person_keys(self.seed, len(self.population))

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.city, self.settings)

    @cached_property
    def bus_service(self) -> BusService | None:
        network, mean_load = self.simulator.buses, self.settings.transit.mean_load
        return network and BusService.of(network, self.city.lines, mean_load)

    @cached_property
    def bus_rides(self) -> Rides:
        if self.bus_service is None:
            return Rides(*np.zeros((3, 0), int))
        walk_m = self.settings.transit.walk_m
        return rides_of(self.city, self.bus_service, self.population, self.keys, walk_m)

    def with_more_buses(self, factor: float) -> Self:
        """With this factor on every line's buses and other riders. All else is shared."""
        lines = self.city.lines
        if factor == 1 or (network := self.simulator.buses) is None:
            return self
        more = copy.copy(self)
        vars(more).pop("bus_rides", None)
        changed = with_frequency(lines, factor, range(len(lines.patterns)))
        riders = self.settings.transit.mean_load * len(changed) / len(lines)
        vars(more)["bus_service"] = BusService.of(network, changed, riders)
        return more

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
    def reserved_facility(self) -> np.ndarray:
        """Each activity's private facility, for as long as that is private."""
        held = self.population.activities["own"]
        usable = is_private(self.city) & (self.city.facilities["capacity"].to_numpy() > 0)
        return np.where(np.append(usable, False)[held], held, NOBODY)

    @cached_property
    def has_permit(self) -> np.ndarray:
        """For each activity: it is at the home of a permit holder."""
        activities = self.population.activities
        holds = self._by_share("permit", self.settings.demand.permit_share)[activities["driver"]]
        at_home = np.isin(activities["purpose"], (HOME, NIGHT))
        return holds & at_home & (self.reserved_facility == NOBODY)

    @cached_property
    def options(self) -> np.ndarray:
        """Each choice's strategy set."""
        return self._options_by_activity(self.settings.learning, self.names)[self.choices.activity]

    def adopters(self, share: float) -> np.ndarray:
        """Which activities would keep to a rule that this share of drivers adopt, whatever rule."""
        learning = self.settings.learning.model_copy(update={"adopt": {_ANY_RULE: share}})
        options = self._options_by_activity(learning, [*self.names, _ANY_RULE])
        return options[:, 0] == len(self.names)

    def _options_by_activity(self, learning: LearningSettings, names: list[str]) -> np.ndarray:
        return options_by_activity(
            self.population,
            learning,
            names,
            keys=self.keys,
            has_reserved=self.reserved_facility != NOBODY,
            has_permit=self.has_permit,
        )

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
        people, activities = self.population.people, self.population.activities
        driver, purpose = activities["driver"], activities["purpose"]
        last = np.arange(len(driver)) + 1 == self.population.first_activity[driver + 1]
        for_the_night = last & (purpose == HOME)
        next_morning_s = DAY_S + people["depart_s"][driver] % DAY_S
        group = people["group"][driver]
        acting = acting_group(group, purpose)
        uses, badge = curb_use_bits()[acting], 1 << Use.DISABLED
        share = self.settings.search.price_knowledge_share
        knows_prices = draws(self.keys, "knows prices") < share
        return PlannedTrip.table(
            len(driver),
            place=activities["place"],
            entry_link=people["entry_link"][driver],
            exit_link=people["exit_link"][driver],
            reserved_facility=self.reserved_facility,
            overnight=purpose == NIGHT,
            pcu=trait("pcu")[group],
            knows_prices=knows_prices[driver] | np.isin(purpose, (HOME, WORK)),
            customer=trait("customer")[acting],
            short_stop=trait("short_stop")[acting],
            curb_uses=np.where(people["disabled"][driver], uses | badge, uses & ~badge),
            permit=self._permits(),
            taste_key=stream(self.choices.activity_keys, "taste"),
            values=self.values,
            stay_s=activities["stay_s"],
            until_s=np.where(for_the_night, next_morning_s, activities["until_s"]),
            last_night=NOBODY,
        )

    @cached_property
    def arrival_s(self) -> np.ndarray:
        """About when each activity begins on a usual day. Driving is left out."""
        return usual_arrival_s(self.population)

    @cached_property
    def plan_utilities(self) -> PlanUtilities:
        """With the constants of every mode but the car, whose own are learned."""
        population, choices, plans = self.population, self.choices, self.settings.plans
        by_mode = journey_utilities(population, self.personal_values, plans, self.keys)
        by_mode += mode_constants(population, by_mode, plans)[population.people["group"]]
        driver = population.activities["driver"][choices.activity]
        other = np.arange(len(driver)) - choices.first[choices.activity]
        reluctance = np.bincount(driver * PLACES + other, choices.reluctance, len(by_mode) * PLACES)
        reluctance = reluctance.reshape(-1, PLACES)
        activities = population.activities
        stay_per_s = (plans.stay_per_min or 0.0) / 60 * plans.foresight
        can_shorten = choices.flexible & (activities["until_s"] == 0)
        flexible_s = np.bincount(activities["driver"], activities["stay_s"] * can_shorten)
        return PlanUtilities(
            by_mode,
            open_modes(population, plans),
            by_place=plans.place_taste * reluctance,
            flexible=reluctance.sum(axis=1) > 0,
            variants=self.settings.traffic.route_variants,
            stay_worth=stay_per_s * plans.free_stay_factor * flexible_s,
        )
