"""What Mesa expects of a model: its seed, its agents, its clock and its copies.

All use of Mesa's private names is here. They differ between 3.3 and 3.5, and CI runs both.
"""

import copy
import inspect
import math
import random
import warnings
import weakref
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any, Self

import mesa
import numpy as np

from ..network import InputError
from .copying import portable
from .driver import Driver


class _NoSeed(int):
    """Zero, in a form that shows that the caller did not choose it."""


NO_SEED = _NoSeed(0)


def mesa_arguments(rng: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `mesa.Model`, from `rng` and from Mesa's other ways to give a seed."""
    known = {"seed", "scenario"} & set(inspect.signature(mesa.Model.__init__).parameters)
    if unknown := sorted(options.keys() - known):
        raise TypeError(
            f"ParkingModel has no argument '{unknown[0]}'. A key of the scenario goes in "
            "`settings`, and a subclass must keep its own arguments to itself."
        )
    given = rng is not NO_SEED and rng is not None
    if (scenario := options.get("scenario")) is not None:
        return {"scenario": scenario, "rng": rng if given else scenario.rng}
    seed = options.get("seed")
    if given and seed is not None:
        raise InputError("Give the model `rng` or `seed`, not both.")
    if "seed" in options and not given:
        # Mesa takes for `seed` whatever Python's own generator does.
        rng = random.Random(seed).getrandbits(31) if isinstance(seed, float | str) else seed
    iteration, seed_is_fixed = _place_in_batch_run()
    if iteration and seed_is_fixed:
        warnings.warn(
            "Every iteration of batch_run has the same seed, and so gives the same result. Leave "
            'the seed out, or list several among the parameters, as in "seed": [1, 2, 3].',
            stacklevel=3,
        )
    rng = iteration if rng is NO_SEED else rng
    return {"rng": int(rng) if isinstance(rng, np.integer) else rng}


def _place_in_batch_run() -> tuple[int, bool]:
    """The number of the iteration, and whether the batch fixes the seed.

    Mesa 3.3 tells a model nothing of `iterations`, so this is read from the calling function.
    """
    passes_seeds = "rng" in inspect.signature(mesa.batch_run).parameters
    frame = None if passes_seeds else inspect.currentframe()
    while frame is not None:
        run = frame.f_locals if frame.f_globals.get("__name__") == "mesa.batchrunner" else {}
        if {"iteration", "model_cls", "kwargs"} <= run.keys():
            declared = inspect.signature(run["model_cls"]).parameters.values()
            given = {argument.name: argument.default for argument in declared} | run["kwargs"]
            seeds = [given.get(name) for name in ("rng", "seed") if given.get(name) is not NO_SEED]
            return run["iteration"], any(isinstance(seed, int | np.integer) for seed in seeds)
        frame = frame.f_back
    return 0, False


class MesaBase(mesa.Model):
    """A Mesa model whose drivers are rows of arrays, and become agents only when asked for."""

    def _expect_drivers(self, count: int) -> None:
        self._driver_count = self._next_id = count
        self._drivers: list[Driver] | None = None

    def _make_drivers(self) -> list[Driver]:
        """A million agents take ten seconds to make, so they wait until someone asks."""
        if self._drivers is None:
            self._drivers = []
            for row in range(self._driver_count):
                Driver(self, row)  # pyright: ignore[reportArgumentType]
        return self._drivers

    def _seat(self, driver: Driver, row: int) -> None:
        """Make an agent the one that stands for a person, in place of any before it."""
        drivers = self._make_drivers()
        if row == len(drivers):
            drivers.append(driver)
            return
        if drivers[row] in self.agents:
            super().deregister_agent(drivers[row])
        drivers[row] = driver

    @property
    def agents(self) -> Any:
        """Mesa's set of every `Driver`, followed by any agents of your own."""
        self._make_drivers()
        return super().agents

    @agents.setter
    def agents(self, agents: Any) -> None:
        raise AttributeError("Mesa keeps `model.agents` itself. Give your attribute another name.")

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

    def register_agent(self, agent: Any) -> None:
        """Add an agent, as `mesa.Agent` does by itself. Yours are numbered after the drivers.

        Args:
            agent: The new agent.
        """
        self._make_drivers()
        if not isinstance(agent, Driver):
            # Mesa 3.3 has numbered the agent by now. Later versions are about to, by this counter.
            agent.unique_id = self.agent_id_counter = self._next_id
            self._next_id += 1
        super().register_agent(agent)
        # Before Mesa 3.4.2 this class-wide counter keeps every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def deregister_agent(self, agent: Any) -> None:
        """Take an agent out, as its `remove` does. A driver then makes no more trips.

        Args:
            agent: The agent that leaves.
        """
        super().deregister_agent(agent)
        if isinstance(agent, Driver):
            agent.attendance = 0.0

    def remove_all_agents(self) -> None:
        """Remove every driver, and every agent of your own."""
        self._make_drivers()
        super().remove_all_agents()

    def reset_rng(self, rng: Any = None) -> None:
        """Reset `model.rng`, for your own draws. Drivers do not use it, and a warning says so.

        Args:
            rng: The new seed.
        """
        super().reset_rng(rng)
        _warn_that_drivers_keep_their_seed(rng)

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Reset `model.random`, which shuffles agents. Drivers do not use it either.

        Args:
            seed: The new seed.
        """
        super().reset_randomizer(seed)
        _warn_that_drivers_keep_their_seed(seed)

    def _count_steps(self, count: int, each: Callable[[], None]) -> None:
        """Move Mesa's clock over days that have been simulated already."""
        step, self._user_step = self._user_step, each
        for _ in range(count):
            self.step()
        self._user_step = step

    def _advance_time(self, until: float) -> None:
        """Mesa 3.5 books a step only when the last has ended. A model that was interrupted in a
        step, or copied in one, would let time pass and never step again."""
        model: Any = self
        steps: Any = getattr(model, "_default_schedule", None)
        booked = steps and steps._current_event
        if booked and not booked.CANCELED and booked not in model._event_list:
            steps._schedule_next(math.floor(model.time) + 1.0)
        super()._advance_time(until)  # pyright: ignore[reportAttributeAccessIssue]

    def __copy__(self) -> Self:
        """Two models that shared what their drivers learn would corrupt each other."""
        return copy.deepcopy(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return twin

    def __reduce__(self) -> tuple:
        return _blank, (type(self), mesa.__version__), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        # Mesa works a computed property out again when its cached state is missing.
        own = {name: value for name, value in vars(self).items() if name[:10] != "_computed_"}
        if "subscribers" in _mesa_attributes():
            own["subscribers"] = self._own_observers(own["subscribers"])
        return {name: portable(value) for name, value in own.items()}

    def _own_observers(self, subscribers: dict[Any, list[Any]]) -> dict[Any, list[Any]]:
        """The methods that observe the model and are part of it. Others watch only the original."""
        parts = {id(part) for part in (self, *vars(self).values())}

        def is_own(handler: Any) -> bool:
            owner = getattr(handler, "__self__", handler)
            is_agent = isinstance(owner, mesa.Agent) and owner.model is self
            return inspect.ismethod(handler) and (is_agent or id(owner) in parts)

        return {key: [ref() for ref in refs if is_own(ref())] for key, refs in subscribers.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not _mesa_attributes() <= state.keys() | vars(self).keys():
            self._upgrade(state)
            return
        self.__dict__.update(state)
        if "subscribers" in _mesa_attributes() & state.keys():
            self.subscribers = defaultdict(list)
            for key, handlers in state["subscribers"].items():
                self.subscribers[key] = [weakref.WeakMethod(handler) for handler in handlers]

    def _upgrade(self, state: dict[str, Any]) -> None:
        """Take over a model that was pickled under an earlier Mesa."""
        mesa.Model.__init__(self)
        self._count_steps(state["steps"], lambda: None)
        rebuilt = (_mesa_attributes() | {"time"}) - {"running", "rng", "random", "_rng", "_seed"}
        self.__dict__.update({name: value for name, value in state.items() if name not in rebuilt})
        super().agents.random = self.random
        for agent in state["_all_agents"]:
            number = agent.unique_id
            super().register_agent(agent)
            vars(agent)["unique_id"] = number


@cache
def _mesa_attributes() -> frozenset[str]:
    return frozenset(vars(mesa.Model(rng=0)))


def _blank(kind: type[MesaBase], mesa_version: str) -> MesaBase:
    """Users' pickles name this function, so its name and arguments stay as they are."""
    made_with, here = ([*map(int, v.split(".")[:2])] for v in (mesa_version, mesa.__version__))
    if made_with > here:
        raise InputError(
            f"This model was pickled under Mesa {mesa_version}, and cannot be read under "
            f"{mesa.__version__}. Upgrade Mesa, or carry the model with its `save` and `load`."
        )
    return object.__new__(kind)


def _warn_that_drivers_keep_their_seed(seed: Any) -> None:
    if seed is not None:
        warnings.warn(
            "The new seed changes only your own draws. Drivers draw from the seed that the model "
            "was made with. For other luck, make another model or call probe(luck=...).",
            stacklevel=3,
        )
