"""A scenario: everything that decides a run's result, and its file."""

import hashlib
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, Field

from ...agents import ModelSettings
from ...network import City, InputError
from ...network.core.money import Assumed
from ...network.core.settings import format_1_values
from ...network.policy.settings import Policy, stacked
from ...network.settings import MONEY_KEYS, CitySettings
from ..pricing.settings import PricingSettings
from ..storage.folder import FORMAT, SUMMARY, UNFINISHED
from . import schema, toml_text
from .checking import NONE, Origin, nested, tidy, validate, with_paths
from .inputs import STATE, kept_copy, same_content
from .uncertainty import UncertaintySettings

SCENARIO_FILE = "scenario.toml"
CITY_FILE = "city.json"
CITY_STATE = Path(STATE, "city")
MAX_BASES = 20
_READY = Path(__file__).parents[1] / "scenarios"


class Scenario(ModelSettings):
    """The city, the seed and every setting of the model. Read one with `load_scenario`."""

    seed: int = Field(default=0, ge=0, lt=2**32)
    """The root of all random numbers. One seed gives one result."""
    city: CitySettings = CitySettings.model_validate({})
    """The map and the parking supply."""
    policy: tuple[Policy, ...] = ()
    """Changes to parking, each from a given day. An overlay's are added to those of its base."""
    pricing: PricingSettings = PricingSettings.model_validate({})
    """What sets the prices, if the tariffs of the city do not."""
    uncertainty: UncertaintySettings = UncertaintySettings()
    """The ranges from which a comparison draws its doubtful inputs."""

    @property
    def settings(self) -> ModelSettings:
        """The sections that `ParkingModel` takes."""
        return ModelSettings(**{name: getattr(self, name) for name in ModelSettings.model_fields})

    @property
    def last_policy_day(self) -> int:
        """The day from which all of its policies hold."""
        return max((policy.from_day for policy in self.policy), default=1)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Make a scenario with other values.

        Args:
            changes: Values by key, such as `{"seed": 3, "learning.days": 20}`.

        Returns:
            The new scenario. This one stays as it is.

        Raises:
            InputError: If a key is unknown or a value is out of range.
        """
        data = tidy(type(self), nested(changes), Origin())
        return validate(type(self), schema.merged(self.model_dump(), data), Origin())

    def save(self, file: str | Path) -> None:
        """Write every setting to a scenario file, as `to_toml` does.

        Args:
            file: The TOML file. One that exists is replaced.

        Raises:
            OSError: If the file cannot be written.
        """
        Path(file).write_text(self.to_toml(), encoding="utf-8")

    def to_toml(self, folder: Path | None = None) -> str:
        """Write every setting as TOML.

        Amounts of money that were never stated are left out, so that they follow the currency.

        Args:
            folder: Paths within this folder are written relative to it. All others are absolute.

        Returns:
            The text of a scenario file.
        """

        def written(path: Path) -> str:
            within = folder is not None and path.is_relative_to(folder)
            return (path.relative_to(folder or "") if within else path.absolute()).as_posix()

        data = _without_blanks(self, with_paths(self.model_dump(), written))
        return toml_text.written({"format": FORMAT, "seed": self.seed, "city": {}} | data)

    def digest(self) -> str:
        """Identifies these settings."""
        return hashlib.sha256(self.to_toml().encode()).hexdigest()


Source = Scenario | str | Path | None
"""A scenario, its file, a map file, a run folder, or None for central Helsinki."""


def load_scenario(
    source: Source = None, changes: Mapping[str, Any] | None = None, *, base: Source = None
) -> Scenario:
    """Read and check a scenario.

    Args:
        source: A scenario file, the name of a ready scenario, a map file or a run folder. None is
            central Helsinki.
        changes: Values that override the file's, such as `{"learning.days": 20}`.
        base: What the file's keys are laid over, unless it names a `base` itself.

    Returns:
        The scenario, with a default for every key that was not given.

    Raises:
        InputError: If the file cannot be read, a key is unknown or a value is out of range. The
            message names the file and the line, and says how to mend it.

    Example:
        >>> from curbwise.runs import load_scenario
        >>> scenario = load_scenario("higher-curb-price", {"learning.days": 20})
        >>> scenario.learning.days, len(scenario.policy)
        (20, 1)
    """
    under = None if base is None else load_scenario(base)
    if source is None or isinstance(source, Scenario):
        scenario = source or under or Scenario()
    else:
        scenario = _read(Path(source).expanduser(), under, ())
    return scenario.changed(changes) if changes else scenario


def save_with_results(
    scenario: Scenario, folder: Path, given_city: City | None, name: str = SCENARIO_FILE
) -> None:
    """Write a scenario into a folder of results, with the city if that was made in Python."""
    folder = folder.absolute()
    if given_city is not None:
        given_city.save(folder / CITY_STATE)
        unit = scenario.city.model_dump(include=set(MONEY_KEYS))
        saved = CitySettings.model_validate({"map": folder / CITY_STATE} | unit)
        scenario = scenario.model_copy(update={"city": saved})
    (folder / name).write_text(scenario.to_toml(folder), encoding="utf-8")


def refuse_late_policies(scenario: Scenario) -> None:
    """An experiment cannot measure a policy that begins after its last day."""
    if scenario.last_policy_day > scenario.learning.days:
        raise InputError(
            f"A policy begins on day {scenario.last_policy_day}, but the run ends on day "
            f"{scenario.learning.days}. Lower its from_day, or raise --days."
        )


def located(path: Path) -> Path:
    """The path if it exists, or else the ready scenario of that name."""
    if path.exists():
        return path
    ready = {file.stem: file for file in sorted(_READY.glob("*.toml"))}
    name = path.as_posix().lower().replace("_", "-").removesuffix(".toml")
    if name in ready:
        return ready[name]
    hint = "" if path.suffix or path.parent.name else f" Ready scenarios: {', '.join(ready)}."
    raise InputError(f"{path}: there is no such file or folder.{hint}")


def base_of(source: Path) -> Source:
    """What a scenario is compared with by default.

    That is the `base` that it names, or else itself less its policies, or else central Helsinki.
    """
    path = located(source.expanduser())
    scenario = load_scenario(path)
    if path.is_file() and ".toml" in path.name.lower():
        text = toml_text.read_text(path)
        data = toml_text.parse(text, path)
        if (base := _take(data, "base")) is not None:
            file, under = Origin(path, text).path(str(base)), _defaults_of(_take(data, "format"))
            return load_scenario(file, base=under) if under else file
    return scenario.changed({"policy": []}) if scenario.policy else None


def _without_blanks(value: Any, data: Any) -> Any:
    """Dumped settings less assumed amounts, and less the blanks that would stay blank."""
    if isinstance(value, list | tuple):
        return list(map(_without_blanks, value, data))
    if not isinstance(value, BaseModel | Mapping):
        return NONE if data is None else data
    fields = type(value).model_fields if isinstance(value, BaseModel) else {}
    return {
        key: _without_blanks(item, data[key])
        for key, item in dict(value).items()
        if not isinstance(item, Assumed)
        and (item is not None or key not in fields or fields[key].default is not None)
    }


def _read(path: Path, under: Scenario | None, overlays: tuple[Path, ...]) -> Scenario:
    path = located(path)
    if path.is_dir() and not (path / CITY_FILE).is_file():
        path = _scenario_in(path)
    if ".toml" not in path.name.lower():
        return (under or Scenario()).changed({"city.map": path})
    text = toml_text.read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty. For central Helsinki with the defaults, name no file.")
    origin = Origin(path, text)
    data = toml_text.parse(text, path)
    number = _take(data, "format")
    _check_format(number, origin)
    if path.name == SCENARIO_FILE and path.with_name(SUMMARY).is_file():
        under = None  # A result's scenario is complete: what it leaves out had no value.
    under = under or _defaults_of(number)
    if (base := _take(data, "base")) is not None:
        under = _read_base(base, origin, under, (*overlays, path))
    data = with_paths(tidy(Scenario, data, origin), lambda file: _as_it_ran(file, path.parent))
    scenario = validate(Scenario, schema.merged(under and under.model_dump(), data), origin)
    if under and scenario.policy:
        return scenario.model_copy(update={"policy": stacked(under.policy, scenario.policy)})
    return scenario


def _scenario_in(folder: Path) -> Path:
    if (folder / SCENARIO_FILE).is_file():
        return folder / SCENARIO_FILE
    if (folder / UNFINISHED).is_dir():
        raise InputError(f"{folder} is not finished. Repeat the command that was writing it.")
    raise InputError(f"{folder} is a folder with no {SCENARIO_FILE}. Name a scenario or map file.")


def _take(data: dict[str, Any], wanted: str) -> Any:
    return next((data.pop(key) for key in list(data) if key.lower() == wanted), None)


def _check_format(number: Any, origin: Origin) -> None:
    if number is not None and number not in range(1, FORMAT + 1):
        newer = isinstance(number, int) and number > FORMAT
        mend = "Upgrade curbwise to read it." if newer else f"Write format = {FORMAT}."
        raise origin.error(("format",), f"this scenario has format {number!r}. {mend}")


def _defaults_of(number: int | None) -> Scenario | None:
    """What a file of this format means by the keys that it leaves out, if not today's defaults."""
    return Scenario.model_validate(format_1_values(Scenario)) if number == 1 else None


def _read_base(
    base: Any, origin: Origin, under: Scenario | None, overlays: tuple[Path, ...]
) -> Scenario:
    path = origin.path(str(base))
    if not path.exists():
        raise origin.error(("base",), f"base = {base}: there is no such file as {path}.")
    if any(path.samefile(overlay) for overlay in overlays) or len(overlays) > MAX_BASES:
        raise origin.error(("base",), f"base = {base} leads round in a circle. Remove one base.")
    return _read(path, under, overlays)


def _as_it_ran(file: Path, folder: Path) -> Path:
    """An input file, or the run folder's copy of it if the file has since gone or changed."""
    copy = kept_copy(file, folder)
    if not copy.is_file() or (file.is_file() and same_content(file, copy)):
        return file
    if file.is_file():
        logging.getLogger(__name__).warning(f"{file} has changed since the run: using {copy}.")
    return copy.absolute()
