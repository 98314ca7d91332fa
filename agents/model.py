"""The Mesa model. One step is one day: replan, select, drive and score."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import mesa
import numpy as np
import pandas as pd

from ..network import City, InputError, build_city
from ..network.core.money import scaled
from ..strategies.rule import RuleFunction
from .daily import diagnostics, settling, state
from .daily.changes import check_same_people, with_stable_rows
from .daily.day import Day
from .daily.driving import drive
from .daily.inputs import ModelInputs
from .daily.model_state import ModelState
from .daily.replanning import replan
from .daily.schedule import schedule_trips, select
from .daily.scoring import score
from .daily.travellers import probe_travellers
from .demand.population import Population
from .driver import Driver
from .settings import ModelSettings
from .simulation.simulator import Controller

_REPORTED = ("mean_utility", "mean_search_s", "switched_share", "gave_up_share", "mode_car")
_ALWAYS_LISTED = tuple(f"share_{name}" for name in ("street", "memory", "double_park", "circle"))
"""These strategies were in the default sets of format 1, and users' programs read their columns."""


class ParkingModel(mesa.Model):
    """Drivers who search for parking in a city, and learn from day to day.

    Args:
        city: The city. By default, central Helsinki.
        settings: A `ModelSettings`, or nested dictionaries with its keys.
        rng: The seed. With a NumPy generator or `None`, one is drawn.
        population: Your own people. By default they are those of the settings' `demand`.
        rules: Search rules by name, for the settings' strategy sets to use.

    Raises:
        InputError: If the demand cannot be read, or names something that the city lacks.
        pydantic.ValidationError: If a key of `settings` is unknown or its value is out of range.

    Example:
        >>> from curbwise.agents import ParkingModel
        >>> from curbwise.network import grid_city
        >>> model = ParkingModel(grid_city(3), {"demand": {"drivers": 300}}, rng=1)
        >>> for _ in range(3):
        ...     model.step()
        >>> model.days()["day"].tolist()
        [1, 2, 3]
    """

    last_day: Day | None
    """The latest day, or None before the first step."""
    controller: Controller | None
    """What sets prices within each day, or None if the city's own tariffs hold."""
    datacollector: mesa.DataCollector
    """Mesa's collector of the headline figures, which is called after each day."""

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
        self.model_state = ModelState(ModelInputs.of(city, settings, seed, population, rules or {}))
        self._has_drivers = False
        self.last_day = self.controller = None
        self.datacollector = mesa.DataCollector({name: _latest(name) for name in _REPORTED})

    def step(self) -> None:
        """Simulate one day, and learn from it.

        Raises:
            RuleError: If a search rule is unknown, fails, or never parks.
            InputError: If your utility function or your controller fails.
        """
        inputs, learned = self.model_state.inputs, self.model_state.learned
        self.last_day = None  # For a million drivers it holds a gigabyte.

        # The cycle is cut before replanning, as in MATSim. So today's plans answer a policy that
        # begins today, and between days a model holds only plans that have been carried out.
        attendance = replan(inputs, learned)
        schedule = select(inputs, learned, attendance)
        day = drive(inputs, learned, schedule, self.controller)
        score(inputs, learned, day)

        self.last_day, self.running = day, self.day < inputs.settings.learning.days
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
        """Simulate one more day on what drivers have learned. They learn nothing from it.

        Args:
            luck: The number of the replication. Days with different numbers differ in who comes,
                when and for how long. Days with the same number have common random numbers.
            demand: A factor on the visitors who park or stop.
            through: A factor on through traffic.
            regions: A region number for each link, by which `Day.traffic` is then split.
            most_forced_moves: Stop a day that has locked up. Only its `traffic` is then of use.

        Returns:
            The day. It does not become `last_day`.

        Raises:
            InputError: If a factor is not between 0 and 100, or `regions` does not fit the links.
            RuleError: If a search rule is unknown or fails.
        """
        if not (0 <= demand <= 100 and 0 <= through <= 100):
            raise InputError("A probe's factors on demand must lie between 0 and 100.")
        if regions is not None:
            regions = np.asarray(regions, np.int64)
            if regions.shape != self.city.streets.tail.shape or regions.min() < 0:
                raise InputError("regions must give a number from 0 up for each link.")
        inputs, learned = self.model_state.inputs, self.model_state.learned
        travellers = probe_travellers(inputs, learned, luck, demand, through)
        schedule = schedule_trips(inputs, learned, travellers, regions, most_forced_moves)
        return drive(inputs, learned, schedule, self.controller)

    @property
    def city(self) -> City:
        """The city as it stands today."""
        return self.model_state.inputs.city

    @property
    def settings(self) -> ModelSettings:
        """The settings, with the population's size and, once fitted, the mode constants."""
        return self.model_state.settings

    @property
    def population(self) -> Population:
        """The people and their activities."""
        return self.model_state.inputs.population

    @property
    def seed(self) -> int:
        """The root of every driver's random streams."""
        return self.model_state.inputs.seed

    @property
    def day(self) -> int:
        """The number of days simulated so far."""
        return self.model_state.learned.day

    @property
    def link_traversals(self) -> int:
        """The links driven on all days, without probes and the replays that measure regret."""
        return self.model_state.learned.link_traversals

    @property
    def engine_s(self) -> float:
        """The seconds that the engine took for `link_traversals`."""
        return self.model_state.learned.engine_s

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
        """The history of learning.

        Returns:
            A row of figures for each day so far, as in a run folder's `days.parquet`. `regret` is
            blank on the days when it was not measured.
        """
        table = pd.DataFrame(self.model_state.learned.history or {"day": []})
        if "measured" in table:
            table["measured"] = table["measured"].eq(True)
        unused = [name for name in _ALWAYS_LISTED if name not in table and len(table)]
        table[unused] = 0.0
        return table.fillna({name: 0.0 for name in table if name.startswith("share_")})

    def convergence(self) -> dict[str, float | bool]:
        """Judge whether utility, search and the car's share have settled.

        The test uses the last two thirds of the days on which plans could still change, since the
        latest change to the parking.

        Returns:
            `converged`, and whether the run is `long_enough` to tell. If there are 14 days to test,
            also their `first_day` and `last_day`, and each figure's relative change between their
            halves (`mean_utility_change`, `mean_search_s_change` and `mode_car_change`).
        """
        return settling.judge(self.settings, self.model_state.learned, self.days()).facts

    def why_unsettled(self) -> str:
        """Explain why learning has not converged.

        Returns:
            A sentence, or an empty text if it has converged.
        """
        return settling.judge(self.settings, self.model_state.learned, self.days()).reason

    def warnings(self) -> list[str]:
        """Find reasons not to trust the last day's results.

        Returns:
            A sentence or two for each, such as locked streets or a run that is too short.
        """
        found = [*self.population.provenance.warnings, *filter(None, [self.why_unsettled()])]
        return found + (diagnostics.about_day(self.last_day) if self.last_day else [])

    def assumptions(self) -> dict[str, str]:
        """List the main inputs that were assumed and not observed.

        Returns:
            A few sentences for each topic, such as `Population` or `Utility`.
        """
        return diagnostics.assumptions(self.settings, self.population, self.city.currency)

    def fit_mode_constants(self) -> None:
        """Fit the car's mode constants now, by running a copy of the model to `plans.start_day`.

        `set_city` and `set_settings` do this first, or a policy's effect on modes would be fitted
        away. Call it yourself before giving a `controller` to a model that is that young. It does
        nothing if the constants are known.

        Raises:
            InputError: As `step` does.
        """
        if self.settings.plans.car_constants is None:
            learning = self.settings.learning.model_copy(update={"regret_every": 0})
            twin = self._copy(self.settings.model_copy(update={"learning": learning}))
            while (constants := twin.model_state.learned.car_constants) is None:
                twin.step()
            self.model_state.learned.car_constants = constants

    def set_city(self, city: City) -> None:
        """Change the parking supply or its terms from the next day on. The people stay the same.

        Args:
            city: The model's city with other facilities, as `City.with_facilities` gives it.

        Raises:
            InputError: If its streets or places are not those of the model.
        """
        self._change(with_stable_rows(self.city, city), self.settings)

    def set_settings(self, settings: ModelSettings) -> None:
        """Change settings from the next day on.

        Args:
            settings: All of the new settings. Mode constants that they leave out are kept.

        Raises:
            InputError: If they change `plans.memory`, `traffic.route_variants`, or any key of
                `demand` but `permit_share`.
        """
        settings = scaled(settings, self.city.units_per_euro)
        self._change(self.city, check_same_people(self.settings, settings))

    def _change(self, city: City, settings: ModelSettings) -> None:
        plans = settings.plans
        if plans.car_constants is None and settings.learning.days > plans.start_day:
            self.fit_mode_constants()
        self.model_state.change(city, settings)
        self.running = self.day < settings.learning.days

    def copy(self) -> "ParkingModel":
        """Branch the model off at the end of its last day.

        Returns:
            An independent model with the same random numbers and a copy of the controller. It has
            no `last_day` until it steps.
        """
        twin = self._copy(self.settings)
        twin.controller = copy.deepcopy(self.controller)
        return twin

    def _copy(self, settings: ModelSettings) -> "ParkingModel":
        people = {name: column.copy() for name, column in self.population.people.items()}
        parts = (self.city, settings, self.seed, replace(self.population, people=people))
        learned = copy.deepcopy(self.model_state.learned)
        return _restore(*parts, learned, self.model_state.inputs.rules)

    def __reduce__(self) -> tuple:
        parts = (self.city, self.settings, self.seed, self.population, self.model_state.learned)
        return _restore, (*parts, self.model_state.inputs.rules), {"controller": self.controller}

    def save(self, folder: str | Path) -> None:
        """Write the population and all that it has learned, but not the city or the settings.

        Args:
            folder: Where to write. It is made if need be.

        Raises:
            OSError: If the folder cannot be written.
        """
        state.save(Path(folder), self.seed, self.population, self.model_state.learned)

    @staticmethod
    def load(
        folder: str | Path,
        city: City,
        settings: ModelSettings,
        *,
        rules: Mapping[str, RuleFunction] | None = None,
    ) -> "ParkingModel":
        """Read a model that `save` wrote. No code in the folder is run.

        Args:
            folder: The folder that was saved to.
            city: The model's `city` at the time of saving.
            settings: The model's `settings` at the time of saving.
            rules: Your search rules by name, if the model was made with any.

        Returns:
            A model that goes on as if it had never stopped.

        Raises:
            InputError: If the folder is damaged, or was saved with another city or settings.
        """
        seed, population, learned = state.load(Path(folder), city, settings)
        return _restore(city, settings, seed, population, learned, rules)


def _restore(
    city: City,
    settings: ModelSettings,
    seed: int,
    population: Population,
    learned: state.Learned,
    rules: Mapping[str, RuleFunction] | None,
) -> ParkingModel:
    """Users' pickles name this function, so its name and arguments stay as they are."""
    model = ParkingModel(city, settings, seed, population=population, rules=rules)
    model.model_state.resume(learned)
    return model


def _latest(name: str) -> Any:
    return lambda model: model.model_state.learned.history[-1][name] if model.day else np.nan
