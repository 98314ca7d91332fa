"""The Mesa model. One step is one day: select, drive, score, replan."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import mesa
import numpy as np
import pandas as pd

from ..network import City, InputError, build_city
from ..strategies.rule import RuleFunction
from .behaviour.choices import strategy_names
from .daily import diagnostics as notices
from .daily import history, scoring
from .daily import state as learned
from .daily.changes import check_same_people, with_car_constants, with_stable_rows
from .daily.day import Day, Replay
from .daily.inputs import Stage
from .daily.schedule import Agenda, Roll, call_roll, draw_up, probe_roll
from .daily.state import Learned
from .demand.distributions import person_keys
from .demand.imported import own_population
from .demand.population import Population
from .demand.sizing import resolve_demand
from .demand.synthesis import synthesise
from .driver import Driver
from .settings import ModelSettings
from .simulation.simulator import Controller

_REPORTED = ("mean_utility", "mean_search_s", "switched_share", "gave_up_share", "mode_car")


class ParkingModel(mesa.Model):
    """Drivers who search for parking in a city, and learn from day to day.

    Args:
        city: By default, central Helsinki.
        settings: A `ModelSettings`, or nested dictionaries with its keys.
        rng: The seed. With a NumPy generator or `None`, one is drawn.
        population: Your own people. By default they are those of the settings' `demand`.
        rules: Search rules by name, for the settings' strategy sets to use.

    Attributes:
        last_day: The latest `Day`, or `None` before the first step.
        controller: Sets prices within each day, if given.
        datacollector: Collects the headline figures after each day.
    """

    last_day: Day | None
    controller: Controller | None
    datacollector: mesa.DataCollector

    def __init__(
        self,
        city: City | None = None,
        settings: ModelSettings | Mapping[str, Any] | None = None,
        rng: Any = 0,
        *,
        population: Population | None = None,
        rules: Mapping[str, RuleFunction] | None = None,
    ) -> None:
        super().__init__(rng=int(rng) if isinstance(rng, np.integer) else rng)
        seed = int(rng if isinstance(rng, int | np.integer) else self.rng.integers(2**31))
        city = build_city() if city is None else city
        settings = ModelSettings.model_validate(settings or {})
        if population is None and settings.demand.is_own:
            population = own_population(city, settings, seed)
        elif population is None:
            demand = resolve_demand(city, settings)
            settings = settings.model_copy(update={"demand": demand})
            population = synthesise(city, demand, person_keys(seed, demand.drivers or 0))
        population.check_within(len(city.streets.tail), len(city.places), len(city.facilities))
        names = strategy_names(settings.learning)
        self._stage = Stage(city, settings, population, seed, dict(rules or {}), names)
        self._has_drivers = False
        self.last_day = self.controller = None
        self.datacollector = mesa.DataCollector({name: _latest(name) for name in _REPORTED})

    def step(self) -> None:
        """Simulate one day, and learn from it."""
        stage, state, number = self._stage, self._learned, self.day + 1
        self.last_day = None  # For a million drivers it holds a gigabyte.
        # Select: each person's plan, then a strategy for each of its activities.
        agenda = draw_up(stage, state, call_roll(stage, state, number), None)
        # Drive.
        day = self._drive(agenda, self.controller)
        scoring.refuse_rules_that_never_park(stage, day)
        figures = {"day": number} | history.figures(day, state.board)
        figures["regret"] = self._regret(day, number)
        # Score, and so prepare tomorrow's plans and routes.
        state.day, self.last_day = number, day
        scoring.learn_from(stage, state, day)
        if number >= self.settings.plans.start_day and self.settings.plans.car_constants is None:
            self._stage = stage.with_car_constants(scoring.car_constants(stage, state))
        state.history.append(figures)
        state.link_traversals += day.outcome.traversals
        state.engine_s += day.outcome.engine_s
        self.running = number < self.settings.learning.days
        self.datacollector.collect(self)

    def probe(
        self,
        *,
        luck: int,
        demand: float = 1.0,
        through: float = 1.0,
        regions: np.ndarray | None = None,
        most_forced_moves: int | None = None,
    ) -> Day:
        """One more day on what drivers have learned, from which they learn nothing.

        Args:
            luck: Days with different numbers differ in who comes, when and for how long.
            demand: A factor on the visitors who park or stop.
            through: A factor on through traffic.
            regions: A region number for each link, by which `Day.traffic` is then split.
            most_forced_moves: Stop a day that has locked up. Only its `traffic` is then of use.
        """
        if not (0 <= demand <= 100 and 0 <= through <= 100):
            raise InputError("A probe's factors on demand must lie between 0 and 100.")
        if regions is not None:
            regions = np.asarray(regions, np.int64)
            if regions.shape != self.city.streets.tail.shape or regions.min() < 0:
                raise InputError("regions must give a number from 0 up for each link.")
        roll = probe_roll(self._stage, self._learned, luck, demand, through)
        agenda = draw_up(self._stage, self._learned, roll, regions)
        task = replace(agenda.task, most_forced_moves=most_forced_moves)
        return self._drive(replace(agenda, task=task), self.controller)

    def _drive(self, agenda: Agenda, controller: Controller | None) -> Day:
        outcome = self._stage.simulator.run(agenda.task, controller)
        replay = Replay(outcome.prices, controller.interval_s) if controller else None
        modes = self._learned.plans.now("mode", agenda.roll.others).astype(np.int64)
        return Day(self._stage, agenda, outcome, replay, self._known_utility(agenda.roll), modes)

    def _known_utility(self, roll: Roll) -> np.ndarray:
        people = np.append(roll.drivers, roll.others)
        return self._learned.plans.known_now(people, self._stage.outlook, self.settings.plans)

    def _regret(self, day: Day, number: int) -> float:
        every = self.settings.learning.regret_every
        if not every or (number > 1 and number % every):
            return np.nan
        return scoring.regret(self._stage, self._learned, day, lambda a: self._drive(a, day.replay))

    @cached_property
    def _learned(self) -> Learned:
        return Learned.nothing(self._stage)

    def _restage(self, **changes: Any) -> None:
        """Have everything that is derived made anew."""
        self._stage = replace(self._stage, **changes)

    @property
    def city(self) -> City:
        """The city as it stands today."""
        return self._stage.city

    @property
    def settings(self) -> ModelSettings:
        """The settings, with the population's size and, once fitted, the mode constants."""
        return self._stage.settings

    @property
    def population(self) -> Population:
        """The people and their activities."""
        return self._stage.population

    @property
    def seed(self) -> int:
        """The root of all the drivers' luck."""
        return self._stage.seed

    @property
    def day(self) -> int:
        """Days simulated so far."""
        return self._learned.day

    @property
    def link_traversals(self) -> int:
        """Over all days, leaving out probes and the replays that measure regret."""
        return self._learned.link_traversals

    @property
    def engine_s(self) -> float:
        """The time that those took in the engine."""
        return self._learned.engine_s

    def _make_drivers(self) -> None:
        """A million agents take ten seconds to make, so they wait until someone asks."""
        if not self._has_drivers:
            self._has_drivers = True
            for row in range(len(self.population)):
                Driver(self, row)
            # Before Mesa 3.4.2 this class-wide counter keeps every model alive.
            getattr(mesa.Agent, "_ids", {}).pop(self, None)

    @property
    def agents(self) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Mesa's set of every `Driver`."""
        self._make_drivers()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        """Mesa's sets of agents by class."""
        self._make_drivers()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        """Mesa's list of the agents' classes."""
        self._make_drivers()
        return super().agent_types

    def days(self) -> pd.DataFrame:
        """A row of figures for each day so far. `regret` is blank where not measured."""
        table = pd.DataFrame(self._learned.history or {"day": []})
        return table.fillna({name: 0.0 for name in table if name.startswith("share_")})

    def convergence(self) -> dict[str, float | bool]:
        """Whether utility, search and the car's share have settled, and their last changes."""
        return history.convergence(self.days())

    def warnings(self) -> list[str]:
        """What casts doubt on the last day's results."""
        found = [*self.population.provenance.doubts]
        found += notices.about_learning(self._stage, self._learned, self.days())
        return found + (notices.about_day(self.last_day) if self.last_day else [])

    def assumptions(self) -> dict[str, str]:
        """The main assumed inputs, in words."""
        return notices.assumptions(self.settings, self.population)

    def fit_mode_constants(self) -> None:
        """Fit them now, on the model as it stands, by running a copy to `plans.start_day`.

        `set_city` and `set_settings` do this first, or a policy's effect on modes would be fitted
        away. Call it yourself before giving a `controller` to a model that is that young.
        """
        if self.settings.plans.car_constants is None:
            twin = self.copy()
            twin.controller = None
            learning = self.settings.learning.model_copy(update={"regret_every": 0})
            twin._restage(settings=self.settings.model_copy(update={"learning": learning}))
            while (constants := twin.settings.plans.car_constants) is None:
                twin.step()
            self._stage = self._stage.with_car_constants(constants)

    def set_city(self, city: City) -> None:
        """Change the parking supply or its terms from the next day on. The people stay the same."""
        self._change(with_stable_rows(self.city, city), self.settings)

    def set_settings(self, settings: ModelSettings) -> None:
        """Change settings from the next day on. Those that make the population must stay."""
        self._change(self.city, check_same_people(self.settings, settings))

    def _change(self, city: City, settings: ModelSettings) -> None:
        if (
            settings.plans.car_constants is None
            and settings.learning.days > settings.plans.start_day
        ):
            self.fit_mode_constants()
        if settings.plans.car_constants is None:
            settings = with_car_constants(settings, self.settings.plans.car_constants)
        state = self._learned
        state.names += [n for n in strategy_names(settings.learning) if n not in state.names]
        self._restage(city=city, settings=settings, names=list(state.names))
        state.board = state.board.with_options(self._stage.options)
        state.routes = state.routes.under(settings.traffic)
        self.running = self.day < settings.learning.days

    def copy(self) -> "ParkingModel":
        """A model that goes on by itself from this day, with the same luck and controller."""
        people = {name: column.copy() for name, column in self.population.people.items()}
        parts = (self.city, self.settings, self.seed, replace(self.population, people=people))
        twin = _restore(*parts, copy.deepcopy(self._learned), self._stage.rules)
        twin.controller = copy.deepcopy(self.controller)
        return twin

    def __reduce__(self) -> tuple:
        parts = (self.city, self.settings, self.seed, self.population, self._learned)
        return _restore, (*parts, self._stage.rules), {"controller": self.controller}

    def save(self, folder: str | Path) -> None:
        """Write the population and all that it has learned. The city and settings are not in it."""
        learned.save(Path(folder), self.seed, self.population, self._learned)

    @staticmethod
    def load(
        folder: str | Path,
        city: City,
        settings: ModelSettings,
        *,
        rules: Mapping[str, RuleFunction] | None = None,
    ) -> "ParkingModel":
        """A saved model, which goes on as if it had never stopped. No code is run until it does.

        `city` and `settings` are the model's own at the time of saving.
        """
        seed, population, state = learned.load(Path(folder), city, settings)
        return _restore(city, settings, seed, population, state, rules)


def _restore(
    city: City,
    settings: ModelSettings,
    seed: int,
    population: Population,
    state: Learned,
    rules: Mapping[str, RuleFunction] | None,
) -> ParkingModel:
    model = ParkingModel(city, settings, seed, population=population, rules=rules)
    model._learned = state
    state.names += [name for name in model._stage.names if name not in state.names]
    model._restage(names=list(state.names))
    if len(state.board.options) != len(model._stage.options):
        raise InputError("The saved scores are not those of this population.")
    state.board = state.board.with_options(model._stage.options)
    return model


def _latest(name: str) -> Any:
    return lambda model: model._learned.history[-1][name] if model.day else np.nan
