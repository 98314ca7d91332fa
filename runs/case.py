"""From a scenario to a model that has learned. Every command runs its days through here."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from ..agents import ModelSettings, ParkingModel
from ..agents.relearning import with_other_days
from ..agents.settings.kinds import GROUPS
from ..network import City, InputError, build_city
from ..network.build import in_currency
from ..network.core.money import Assumed, scaled, stated
from ..network.core.settings import format_1_values
from ..network.policy.settings import Policy
from ..network.settings import MONEY_KEYS, CitySettings
from ..network.transit.lines import with_lines
from ..network.transit.tables import Lines
from .compiling import ensure_compiled
from .config import inputs
from .config.checking import with_paths
from .config.scenario import CITY_FILE, Scenario, Source, load_scenario
from .policy import enacting
from .pricing.schemes import install
from .progress import progress

_WORKED_OUT = "resolved.json"
_IN_THE_CITY: Any = {"city": True, "transit": {"gtfs"}}
"""The keys whose files are read into the city, and so need not be carried to workers."""


@dataclass(frozen=True, eq=False)
class Case:
    """A scenario with its city built and its other files read, ready to run on any machine.

    Example:
        >>> from curbwise.network import grid_city
        >>> from curbwise.runs import Case, load_scenario
        >>> scenario = load_scenario(changes={"demand.drivers": 300, "learning.days": 2})
        >>> case = Case.of(scenario, grid_city(3))
        >>> case.changed({"seed": 3}).simulate().day
        2
    """

    scenario: Scenario
    """Every setting, with default amounts in the city's money."""
    city: City
    """The city before any policy."""
    files: dict[Path, dict[str, bytes]]
    """The content of the files that the model reads, such as users' rules."""
    given: City | None = None
    """The city as it was passed from Python, which cannot be built again."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "scenario", scaled(self.scenario, self.city.units_per_euro))
        city = with_lines(self.city, self.scenario.transit, self.scenario.city.weekday)
        object.__setattr__(self, "city", city)

    @classmethod
    def of(cls, source: Source = None, city: City | None = None) -> Self:
        """Build a scenario's city and read its files.

        Args:
            source: A `Scenario`, its file, a map file or a run folder. None is central Helsinki.
            city: A city made in Python, in place of the scenario's.

        Returns:
            The case.

        Raises:
            InputError: If the scenario, or a file that it names, is unusable.
        """
        scenario = load_scenario(source)
        named = inputs.named_files(scenario.model_dump(exclude=_IN_THE_CITY))
        files = {file: inputs.pack(file) for file in named.values()}
        built = in_currency(city, scenario.city) if city else city_of(scenario.city)
        return cls(scenario, built, files, city)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Make a case with other values. The city and the files are read again only if they change.

        Args:
            changes: Values by scenario key, such as `{"seed": 3}`.

        Returns:
            The new case. This one stays as it is.

        Raises:
            InputError: If a key is unknown, a value is out of range, or a new file is unusable.
        """
        scenario = self.scenario.changed(changes)
        return self.with_scenario(scenario, self.city_for(scenario.city))

    def city_for(self, settings: CitySettings) -> City:
        """The city of another `[city]` section, which is built only if this one will not do."""
        own = self.scenario.city
        changed = {k for k, v in scaled(settings, self.city.units_per_euro) if v != getattr(own, k)}
        if self.given and changed and changed <= MONEY_KEYS:
            return in_currency(self.given, settings)
        return city_of(settings) if changed else self.city

    def with_scenario(self, scenario: Scenario, city: City) -> Self:
        """Another case, which shares the files that this one has read."""
        if self.scenario.transit.gtfs and not scenario.transit.gtfs:
            city = replace(city, lines=Lines())
        dumped = scenario.model_dump(exclude=_IN_THE_CITY)
        named = inputs.named_files(dumped, besides=self.files)
        files = self.files | {file: inputs.pack(file) for file in named.values()}
        given = self.given if self.given and city.streets is self.given.streets else None
        return type(self)(scenario, city, files, given)

    def with_policies(self, added: Iterable[Policy | Mapping[str, Any]]) -> Self:
        """The case with more policies, after its own."""
        return self.changed({"policy": [*self.scenario.policy, *added]})

    def city_on(self, day: int) -> City:
        """The city as the policies have left it by that day."""
        return self.in_force_on(day)[0]

    def in_force_on(self, day: int) -> tuple[City, ModelSettings]:
        """The same, with the model's settings."""
        return enacting.in_force(self._planned(), self.city, self._settings(), day)

    @property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each input file."""
        found = {file.as_posix(): inputs.checksum(file) for file in self.files}
        transit = self.scenario.transit
        if transit.buses and transit.gtfs:
            found[transit.gtfs.as_posix()] = self.city.lines.source["checksum"]
        return self.city.checksums | found

    def resolved(self, model: ParkingModel) -> Self:
        """The case with what its model has worked out: the population's size and mode constants.

        It gives the same run, and a change to its supply or prices leaves those two as they are.
        """
        return self.with_scenario(self.scenario.changed(_worked_out(model)), self.city)

    def with_money_stated(self) -> Scenario:
        """The scenario with its currency and all amounts written out, so that none can drift."""
        city, section = self.city, self.scenario.city
        if not _is_saved(section):
            unit = {"currency": city.currency or None, "units_per_euro": city.units_per_euro}
            section = stated(section).model_copy(update=unit)
        return stated(self.scenario).model_copy(update={"city": section})

    def start(self) -> ParkingModel:
        """Make the model, with its population.

        Returns:
            The model before its first day, and so before any policy.

        Raises:
            InputError: If a policy, the demand or the pricing does not fit the city.
        """
        enacting.check(self._planned(), self.city, self.scenario)
        return self._with_pricing(ParkingModel(self.city, self._settings(), rng=self.scenario.seed))

    def save(self, model: ParkingModel, folder: Path) -> None:
        """Write all that `restore` needs to go on from the model's last day."""
        folder.mkdir(parents=True)
        model.save(folder)
        (folder / _WORKED_OUT).write_text(
            json.dumps(_worked_out(model) | {"day": model.day}), encoding="utf-8"
        )

    def restore(self, folder: Path) -> ParkingModel:
        """The model that `save` wrote to a folder."""
        try:
            worked_out = json.loads((folder / _WORKED_OUT).read_bytes())
            day = worked_out.pop("day", 0)
            case = self.changed(worked_out)
        except (OSError, ValueError):
            raise InputError(f"{folder} does not hold a whole saved model.") from None
        city, settings = enacting.in_force(case._planned(), case.city, case._settings(), day)
        return self._with_pricing(ParkingModel.load(folder, city, settings))

    def resume(self, model: ParkingModel, seed: int) -> ParkingModel:
        """A copy of a learned model, with this case's learning and rules and this seed's days."""
        own = self._settings()
        changes = {name: getattr(own, name) for name in ("learning", "plans", "strategies")}
        return with_other_days(model, model.settings.model_copy(update=changes), seed)

    def simulate(
        self,
        model: ParkingModel | None = None,
        *,
        after_day: Callable[[ParkingModel], None] | None = None,
    ) -> ParkingModel:
        """Run up to the scenario's last day, and put each policy into force on its day.

        Args:
            model: A model of this case to go on with, such as one from `start`. By default, a new
                one.
            after_day: A function that is called with the model at the end of each day.

        Returns:
            The model after the last day.

        Raises:
            InputError: As `start` and `ParkingModel.step` do.
        """
        return self.simulate_until(self.scenario.learning.days, model, after_day)

    def simulate_until(
        self,
        day: int,
        model: ParkingModel | None,
        after_day: Callable[[ParkingModel], None] | None = None,
    ) -> ParkingModel:
        """`simulate`, stopped after this day. A shorter run would measure on other days."""
        model = self._with_pricing(model) if model else self.start()
        planned = self._planned()
        while model.day < day:
            enacting.enact(planned, model)
            model.step()
            if after_day:
                after_day(model)
        return model

    def _settings(self) -> ModelSettings:
        """The model's settings, with each file at a path that this machine can read."""
        if not self.files:
            return self.scenario.settings
        data = self.scenario.settings.model_dump()
        return ModelSettings(**with_paths(data, self._readable))

    def _readable(self, file: Path) -> Path:
        return inputs.unpack(file, self.files[file]) if file in self.files else file

    def _with_pricing(self, model: ParkingModel) -> ParkingModel:
        """The same model, with its next days priced as the scenario's `[pricing]` says."""
        pricing = self.scenario.pricing
        if file := pricing.file:
            pricing = pricing.model_copy(update={"file": self._readable(file)})
        install(pricing, model)
        return model

    def _planned(self) -> list[Policy]:
        """The scenario's policies, with each file at a path that this machine can read."""
        dumped = (policy.model_dump() for policy in self.scenario.policy)
        return [Policy(**with_paths(data, self._readable)) for data in dumped]


def _worked_out(model: ParkingModel) -> dict[str, Any]:
    """The keys that a model fills in for itself when they are not given."""
    demand = model.settings.demand
    return {
        "demand.drivers": demand.drivers,
        **{f"demand.{group}.share": getattr(demand, group).share for group in GROUPS},
        "plans.car_constants": model.settings.plans.car_constants,
        "transit.usual_min": model.settings.transit.usual_min,
    }


def city_of(settings: CitySettings) -> City:
    """Build the city of a `[city]` section, or load it if `map` is a saved city's folder."""
    inputs.named_files({"city": settings.model_dump()})
    if not settings.map or not _is_saved(settings):
        return build_city(settings)
    harmless = {"map", *MONEY_KEYS, *(k for k, value in settings if isinstance(value, Assumed))}
    # A file of format 1 has other defaults, which it never asked for.
    earlier = format_1_values(CitySettings)
    harmless |= {key for key, value in earlier.items() if getattr(settings, key) == value}
    if key := next(iter(settings.model_dump(exclude_defaults=True, exclude=harmless)), None):
        raise InputError(
            f"city.{key} cannot change {settings.map}, which is a city already built. "
            "Name its map file instead, or use a [[policy]]."
        )
    return in_currency(City.load(settings.map), settings)


def _is_saved(settings: CitySettings) -> bool:
    return settings.map is not None and (settings.map / CITY_FILE).is_file()


def without_regret(case: Case) -> Case:
    """Measuring regret replays days, and changes no result."""
    return case.changed({"learning.regret_every": 0})


def learn(case: Case, label: str, *, quiet: bool) -> ParkingModel:
    """Simulate all of a case's days in this process, and show how far that has come."""
    ensure_compiled(quiet=quiet)
    with progress(label, case.scenario.learning.days, quiet=quiet) as advance:
        return without_regret(case).simulate(after_day=lambda _: advance())
