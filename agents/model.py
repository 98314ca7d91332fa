"""The Mesa model. One step is one day: replan, select, drive and score."""

import copy
import inspect
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, cast

import mesa
import numpy as np
import pandas as pd

from ..network import City, InputError, build_city
from ..network.core.money import scaled
from ..network.transit.lines import with_lines
from ..strategies.rule import RuleFunction
from .daily import diagnostics, settling, state
from .daily.changes import check_same_people, with_stable_rows
from .daily.day import Day
from .daily.driving import drive
from .daily.inputs import ModelInputs
from .daily.loading import Load, drive_loaded
from .daily.model_state import ModelState
from .daily.replanning import replan
from .daily.schedule import schedule_trips, select
from .daily.scoring import score
from .daily.travellers import probe_travellers
from .demand.population import Population
from .mesa_base import NO_SEED, MesaBase, mesa_arguments
from .settings import ModelSettings
from .simulation.exchange import Controller

_REPORTED = ("mean_utility", "mean_search_s", "switched_share", "gave_up_share", "mode_car")
_ALWAYS_LISTED = tuple(f"share_{name}" for name in ("street", "memory", "double_park", "circle"))
"""These strategies were in the default sets of format 1, and users' programs read their columns."""


class ParkingModel(MesaBase):
    """Drivers who search for parking in a city, and learn from day to day.

    Args:
        city: The city. By default, central Helsinki.
        settings: A `ModelSettings`, or nested dictionaries with its keys.
        rng: The seed. With a NumPy generator or `None`, one is drawn. If you give none it is 0,
            except that the iterations of `mesa.batch_run` get different seeds.
        population: Your own people. By default they are those of the settings' `demand`.
        rules: Search rules by name, for the settings' strategy sets to use.
        **mesa_options: Mesa's `seed`, in place of `rng`, or from Mesa 3.5 its `scenario`.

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
        rng: Any = NO_SEED,
        *,
        population: Population | None = None,
        rules: Mapping[str, RuleFunction] | None = None,
        # `batch_run` would rename its column `rng` if `seed` were in the signature.
        **mesa_options: Any,
    ) -> None:
        arguments = mesa_arguments(rng, mesa_options)
        super().__init__(**arguments)
        rng = arguments["rng"]
        seed = int(rng if isinstance(rng, int | np.integer) else self.rng.integers(2**31))
        city = build_city() if city is None else city
        settings = ModelSettings.model_validate(settings or {})
        self.model_state = ModelState(ModelInputs.of(city, settings, seed, population, rules or {}))
        self._expect_drivers(len(self.population))
        self.last_day = self.controller = None
        self.datacollector = mesa.DataCollector({n: [_latest, [n, self]] for n in _REPORTED})
        self._rows_collected = 0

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

        self.last_day = day
        self.running = self.running and self.day < inputs.settings.learning.days
        self._collect()

    def _collect(self) -> None:
        collector = self.datacollector
        rows = len(next(iter(collector.model_vars.values()), ()))
        if 0 < self._rows_collected < rows:
            warnings.warn(
                "ParkingModel.step fills `datacollector` itself, so your own call of `collect` "
                "gives each day a second row. Remove it, or give your collector another name.",
                stacklevel=2,
            )
        collector.collect(self)
        self._rows_collected = rows + 1

    def probe(
        self,
        *,
        luck: int,
        demand: float = 1.0,
        through: float = 1.0,
        regions: np.ndarray | None = None,
        most_forced_moves: int | None = None,
        buses: float = 1.0,
    ) -> Day:
        """Simulate one more day on what drivers have learned. They learn nothing from it.

        Args:
            luck: The number of the replication. Days with different numbers differ in who comes,
                when and for how long. Days with the same number have common random numbers.
            demand: A factor on the visitors who park or stop.
            through: A factor on through traffic.
            regions: A region number for each link, by which `Day.traffic` is then split.
            most_forced_moves: Stop a day that has locked up. Only its `traffic` is then of use.
            buses: A factor on the frequency of every bus line. The buses stay as full as they are.

        Returns:
            The day. It does not become `last_day`.

        Raises:
            InputError: If a factor is not between 0 and 100, or `regions` does not fit the links.
            RuleError: If a search rule is unknown or fails.
        """
        if not (0 <= demand <= 100 and 0 <= through <= 100 and 0 <= buses <= 100):
            raise InputError("A probe's factors must lie between 0 and 100.")
        if regions is not None:
            regions = np.asarray(regions, np.int64)
            if regions.shape != self.city.streets.tail.shape or regions.min() < 0:
                raise InputError("regions must give a number from 0 up for each link.")
        inputs, learned = self.model_state.inputs.with_more_buses(buses), self.model_state.learned
        travellers = probe_travellers(inputs, learned, luck, demand, through)
        schedule = schedule_trips(inputs, learned, travellers, regions, most_forced_moves)
        return drive(inputs, learned, schedule, self.controller)

    def probe_loaded(self, luck: int, load: Load) -> pd.DataFrame:
        """The traffic of a few hours with cars added, to trace the MFD. It is not public."""
        inputs, learned = self.model_state.inputs, self.model_state.learned
        return drive_loaded(inputs, learned, self.controller, luck, load)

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
        found = diagnostics.assumptions(self.settings, self.population, self.city.currency)
        return found | diagnostics.about_buses(self.city, self.settings.transit)

    def fit_mode_constants(self) -> None:
        """Fit the car's mode constants now, by running a copy of the model to `plans.start_day`.

        `set_city` and `set_settings` do this first, or a policy's effect on modes would be fitted
        away. Call it yourself before giving a `controller` to a model that is that young. It does
        nothing if the constants are known.

        Raises:
            InputError: As `step` does.
        """
        inputs, own = self.model_state.inputs, self.model_state.learned
        if not own.has_mode_constants(inputs):
            learning = self.settings.learning.model_copy(update={"regret_every": 0})
            settings = self.settings.model_copy(update={"learning": learning})
            # A plain model, because a subclass's own steps may be the policy.
            parts = (self.city, settings, self.seed, self.population)
            learned = copy.deepcopy(own)
            twin = _restore(*parts, learned, inputs.rules)
            while not learned.has_mode_constants(inputs):
                twin.step()
            own.car_constants, own.usual_ride_min = learned.car_constants, learned.usual_ride_min

    def set_city(self, city: City) -> None:
        """Change the parking, bus lanes or bus lines from the next day on. The people stay.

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
            InputError: If they change `plans.memory`, `traffic.route_variants`, where the bus
                lines come from, or any key of `demand` but `permit_share`.
        """
        settings = scaled(settings, self.city.units_per_euro)
        self._change(self.city, check_same_people(self.settings, settings))

    def _change(self, city: City, settings: ModelSettings) -> None:
        plans = settings.plans
        if plans.car_constants is None and settings.learning.days > plans.start_day:
            self.fit_mode_constants()
        days = self.settings.learning.days
        self.model_state.change(with_lines(city, settings.transit), settings)
        if settings.learning.days != days:
            self.running = self.day < settings.learning.days

    def copy(self) -> Self:
        """Branch the model off at the end of its last day, as `copy.copy` and `deepcopy` also do.

        Returns:
            An independent model of the same class, with the same random numbers and with copies of
            the controller, the collector, the agents and your own attributes. To save memory, the
            copy of a plain `ParkingModel` whose agents were never used has no `last_day` until it
            steps.
        """
        return copy.deepcopy(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        cities = [self.city, *([self.last_day.city] if self.last_day else [])]
        for unchanging in (*cities, self.population.activities):
            memo.setdefault(id(unchanging), unchanging)
        return super().__deepcopy__(memo)

    def __getstate__(self) -> dict[str, Any]:
        is_plain = type(self) is ParkingModel and self._drivers is None
        return super().__getstate__() | ({"last_day": None} if is_plain else {})

    def save(self, folder: str | Path) -> None:
        """Write the population and all that it has learned, but not the city or the settings.

        Args:
            folder: Where to write. It is made if need be.

        Raises:
            OSError: If the folder cannot be written.
        """
        state.save(Path(folder), self.seed, self.population, self.model_state.learned)

    @classmethod
    def load(
        cls,
        folder: str | Path,
        city: City,
        settings: ModelSettings,
        *,
        rules: Mapping[str, RuleFunction] | None = None,
    ) -> Self:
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
        given = {"city": city, "settings": settings, "rng": seed}
        given |= {"population": population, "rules": rules}
        try:
            inspect.signature(cls).bind(**given)
        except TypeError:
            warnings.warn(
                f"{cls.__name__} takes other arguments, so `load` gives a plain ParkingModel. "
                "Pickle the model instead, which keeps its class, attributes and agents.",
                stacklevel=2,
            )
            return cast(Self, _restore(city, settings, seed, population, learned, rules))
        return cls(**given)._resume(learned)

    def _resume(self, learned: state.Learned) -> Self:
        """Go on from what was learned, with Mesa's clock and the headline figures up to date."""
        self.model_state.resume(learned)
        history, collector = learned.history, self.datacollector

        def recall_day() -> None:
            learned.history = history[: self.steps]
            if tuple(collector.model_reporters) == _REPORTED and not collector.agent_reporters:
                collector.collect(self)

        self._count_steps(self.day, recall_day)
        learned.history, self.running = history, self.day < self.settings.learning.days
        return self


def _restore(
    city: City,
    settings: ModelSettings,
    seed: int,
    population: Population,
    learned: state.Learned,
    rules: Mapping[str, RuleFunction] | None,
) -> ParkingModel:
    """Users' pickles name this function, so its name and arguments stay as they are."""
    return ParkingModel(city, settings, seed, population=population, rules=rules)._resume(learned)


def _latest(name: str, model: ParkingModel) -> float:
    """Users' pickles name this function too."""
    history = model.model_state.learned.history
    return history[-1].get(name, np.nan) if history else np.nan
