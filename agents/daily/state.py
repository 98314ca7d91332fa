"""What drivers carry from one day to the next, and its place in a saved model."""

import json
import zipfile
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...network import City, InputError
from ...network.core.random import draws
from ...network.transit.lines import any_bus_runs
from ...strategies.selection import Scoreboard
from ..behaviour.modes import CAR, TRANSIT, mode_shares
from ..behaviour.plans import Plans, PlanUtilities
from ..behaviour.routes import RouteBook
from ..behaviour.stays import stay_loss
from ..demand.bottlenecks import journeys_of
from ..demand.population import Population, Provenance
from ..engine.records import NOBODY
from ..settings import ModelSettings
from ..settings.kinds import GROUPS
from .experience import Experience
from .inputs import ModelInputs

FORMAT = 2
_CONTROLLER = "controller_"
_FACTS = ("day", "names", "history", "link_traversals", "engine_s")
_EXPERIENCE_KEYS = {part.name: f"experience_{part.name}" for part in fields(Experience)}
_BOARD_KEYS = {part.name: f"board_{part.name}" for part in fields(Scoreboard)}
_PLAN_KEYS = {part.name: f"plans_{part.name}" for part in fields(Plans)} | {
    "experienced_utility": "plans_felt"
}
"""Each field's key in a saved model. The keys are part of the format, and never change."""


@dataclass
class Learned:
    """With the city, the settings, the seed and the population, this decides all later days."""

    names: list[str]
    board: Scoreboard
    plans: Plans
    routes: RouteBook
    until_exploring: np.ndarray
    """Each person's car days to go until the k-th."""
    last_night: np.ndarray
    """The facility that each resident's car stands in."""
    memories: dict[str, np.ndarray] = field(default_factory=dict)
    """By strategy, a row for each choice."""
    controller_memory: dict[str, np.ndarray] = field(default_factory=dict)
    car_constants: dict[str, float] | None = None
    """By group: the scenario's own, or else None until they are fitted on `plans.start_day`.
    They are not in the saved folder: a model is loaded with its `settings`, which show them."""
    day: int = 0
    history: list[dict[str, float]] = field(default_factory=list)
    link_traversals: int = 0
    engine_s: float = 0.0
    experience: Experience = field(default_factory=Experience.none)
    changed_after_day: int = 0
    """The last day before the latest change to the parking, its terms or the drivers' values."""
    usual_ride_min: float | None = None
    """`transit.usual_min`, which is found and kept as `car_constants` are."""

    luck: tuple[int, ...] = ()
    """Gives a copy in an experiment other days than its original would have. It is not saved."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from format 1 has no `experience`."""
        vars(self).update({"experience": Experience.none()} | state)

    @classmethod
    def nothing(cls, inputs: ModelInputs) -> "Learned":
        """The state before day one."""
        settings = inputs.settings
        offset = settings.learning.explore_every * draws(inputs.keys, "offset")
        routes = RouteBook(inputs.city.streets, settings.traffic)
        if settings.traffic.route_load:
            car_share = mode_shares(settings.plans)[CAR]
            routes.foresee(inputs.city, journeys_of(inputs.city, inputs.population, car_share)[0])
        return cls(
            names=list(inputs.names),
            board=Scoreboard.blank(inputs.options),
            plans=Plans.first(inputs.plan_utilities, inputs.keys, settings.plans.memory),
            routes=routes,
            until_exploring=1 + offset.astype(np.int32),
            last_night=np.full(len(inputs.population), NOBODY, np.int32),
            car_constants=settings.plans.car_constants,
            usual_ride_min=settings.transit.usual_min,
            experience=Experience.none(len(inputs.city.facilities), len(inputs.population)),
        )

    @property
    def next_occasion(self) -> tuple[object, ...]:
        """Names the random numbers of the coming day."""
        return "day", self.day + 1, *self.luck

    def plan_utilities(self, inputs: ModelInputs) -> PlanUtilities:
        """What is known of plans without driving them.

        That is with the car's constants, the planned stays, the fee for a car left at home, and
        the bus rides.
        """
        constants = np.array([(self.car_constants or {}).get(group, 0.0) for group in GROUPS])
        by_mode = self.before_constants(inputs)
        by_mode[:, CAR] += constants[inputs.population.people["group"]]
        return replace(inputs.plan_utilities, by_mode=by_mode)

    def before_constants(self, inputs: ModelInputs) -> np.ndarray:
        """People by modes: the same, without the car's constants."""
        utilities, experience = inputs.plan_utilities, self.experience
        share = experience.stay / inputs.settings.plans.free_stay_factor
        by_mode = utilities.by_mode - self.idle_cost(inputs)[:, None]
        by_mode[:, CAR] = utilities.by_mode[:, CAR] - stay_loss(utilities.stay_worth, share)
        if self.usual_ride_min is not None and inputs.bus_service:
            rides = np.bincount(inputs.bus_rides.person, minlength=len(by_mode))
            longer_s = np.nan_to_num(experience.bus_s - 60 * self.usual_ride_min * rides)
            by_mode[:, TRANSIT] -= inputs.personal_values["per_drive_s"] * longer_s
        return by_mode

    def has_mode_constants(self, inputs: ModelInputs) -> bool:
        """Whether all is known that makes the base case have its stated shares."""
        no_buses = not any_bus_runs(inputs.city, inputs.settings.transit)
        return self.car_constants is not None and (no_buses or self.usual_ride_min is not None)

    def idle_cost(self, inputs: ModelInputs) -> np.ndarray:
        """The utility that each person would lose by leaving the car parked for a day."""
        return inputs.personal_values["per_money"] * self.experience.idle_fee

    def memory_of(self, name: str, size: int) -> np.ndarray:
        if name not in self.memories or self.memories[name].shape[1] != size:
            self.memories[name] = np.zeros((len(self.board.options), size))
        return self.memories[name]


def save(folder: Path, seed: int, population: Population, learned: Learned) -> None:
    """Write JSON, Parquet and plain arrays."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in zip(("people", "activities"), population.tables(), strict=True):
        table.to_parquet(folder / f"{name}.parquet")
    arrays: dict[str, Any] = {
        **learned.routes.arrays(),
        "until_exploring": learned.until_exploring,
        "last_night": learned.last_night,
    }
    parts = (learned.board, learned.plans, learned.experience)
    for part, keys in zip(parts, (_BOARD_KEYS, _PLAN_KEYS, _EXPERIENCE_KEYS), strict=True):
        arrays |= {key: getattr(part, name) for name, key in keys.items()}
    arrays |= {f"memory_{learned.names.index(n)}": rows for n, rows in learned.memories.items()}
    arrays |= {_CONTROLLER + name: value for name, value in learned.controller_memory.items()}
    np.savez_compressed(folder / "learned.npz", **arrays)
    facts = {"format": FORMAT, "seed": seed, "provenance": population.provenance}
    facts |= {name: getattr(learned, name) for name in (*_FACTS, "changed_after_day")}
    (folder / "model.json").write_text(json.dumps(facts, indent=1), encoding="utf-8")


def load(folder: Path, city: City, settings: ModelSettings) -> tuple[int, Population, Learned]:
    """The inverse of `save`."""
    try:
        facts = json.loads((folder / "model.json").read_text(encoding="utf-8"))
        if facts["format"] not in range(1, FORMAT + 1):
            raise InputError(f"it has format {facts['format']}; upgrade curbwise")
        tables = (pd.read_parquet(folder / f"{name}.parquet") for name in ("people", "activities"))
        provenance = Provenance(*facts.get("provenance", ()))
        population = replace(Population.of_saved(*tables), provenance=provenance)
        with np.load(folder / "learned.npz", allow_pickle=False) as file:
            arrays = dict(file)
        routes = RouteBook(city.streets, settings.traffic)
        routes.restore(arrays)
        learned = Learned(
            board=Scoreboard(**{name: arrays[key] for name, key in _BOARD_KEYS.items()}),
            plans=Plans(**{name: arrays[key] for name, key in _PLAN_KEYS.items()}),
            routes=routes,
            until_exploring=arrays["until_exploring"],
            last_night=arrays["last_night"],
            memories={
                name: arrays[f"memory_{number}"]
                for number, name in enumerate(facts["names"])
                if f"memory_{number}" in arrays
            },
            controller_memory={
                name.removeprefix(_CONTROLLER): value
                for name, value in arrays.items()
                if name.startswith(_CONTROLLER)
            },
            **{name: facts[name] for name in _FACTS},
        )
        if facts["format"] > 1:
            arrays.setdefault(_EXPERIENCE_KEYS["bus_s"], np.zeros(0))
            learned.experience = Experience(
                **{n: arrays[key] for n, key in _EXPERIENCE_KEYS.items()}
            )
            learned.changed_after_day = facts["changed_after_day"]
            if len(learned.experience.chance) > len(city.facilities):
                raise InputError("it was made with other facilities")
        if learned.last_night.max() >= len(city.facilities) or learned.last_night.min() < NOBODY:
            raise InputError("it was made with other facilities")
        return int(facts["seed"]), population, learned
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{folder} does not hold a whole saved model: {error}") from error


def with_learned_signals(folder: Path, city: City, settings: ModelSettings) -> City:
    """The city with the green times of a saved model. Nothing else of the model is read."""
    routes = RouteBook(city.streets, settings.traffic)
    try:
        with np.load(folder / "learned.npz", allow_pickle=False) as file:
            routes.restore({key: file[key] for key in routes.arrays() if key in file})
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{folder} does not hold a whole saved model: {error}") from error
    return replace(city, streets=routes.timed_streets(city))
