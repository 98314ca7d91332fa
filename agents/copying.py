"""How the parts of a model are copied and pickled, where Python's own way would not do."""

import contextlib
import copy
import copyreg
import io
import pickle
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import CellType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import mesa

from ..network import City, InputError
from ..strategies.rule import RuleFunction, Strategy
from .daily.day import Day
from .daily.inputs import ModelInputs
from .daily.model_state import ModelState
from .daily.state import Learned
from .demand.population import Population
from .settings import ModelSettings

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_REPORTERS = ("model_reporters", "agent_reporters", "agenttype_reporters")


def _pack_state(state: ModelState) -> tuple:
    """All that follows from these parts is left behind, since it holds compiled code."""
    inputs = state.inputs
    parts = (inputs.city, state.settings, inputs.seed, inputs.population)
    return _state_of, (*parts, state.learned, inputs.rules)


def _state_of(
    city: City,
    settings: ModelSettings,
    seed: int,
    population: Population,
    learned: Learned,
    rules: Mapping[str, RuleFunction],
) -> ModelState:
    """Users' pickles name this function, so its name and arguments stay as they are."""
    state = ModelState(ModelInputs.of(city, settings, seed, population, rules))
    state.resume(learned)
    return state


def _pack_day(day: Day) -> tuple:
    """Without its tables and compiled code, which are made again when they are needed."""
    inputs, schedule = replace(day.record.inputs), day.record.schedule
    engine_input = replace(schedule.engine_input, strategies=_StrategiesOf(inputs))
    schedule = replace(schedule, engine_input=engine_input)
    return Day, (replace(day.record, inputs=inputs, schedule=schedule),)


class _StrategiesOf(Sequence[Strategy]):
    """A rule from a file has no name that pickle could find, so a replay looks it up again."""

    def __init__(self, inputs: ModelInputs) -> None:
        self._inputs = inputs

    def __getitem__(self, at: Any) -> Any:
        return self._inputs.strategies[at]

    def __len__(self) -> int:
        return len(self._inputs.names)


copyreg.pickle(ModelState, _pack_state)
copyreg.pickle(Day, _pack_day)


def portable(value: Any) -> Any:
    """An attribute of a model, with any lambda or inner function in it made fit to be copied.

    Mesa's reporters are mostly such functions. Pickle refuses them, and after `deepcopy` one that
    mentions `self` would still report on the original.
    """
    if isinstance(value, FunctionType) and "<" in value.__qualname__:
        return _InnerFunction(value)
    if isinstance(value, mesa.DataCollector):
        value = copy.copy(value)
        for name in _REPORTERS:
            setattr(value, name, _portable_reporters(getattr(value, name)))
    return value


def _portable_reporters(value: Any) -> Any:
    if type(value) is dict:
        return {key: _portable_reporters(item) for key, item in value.items()}
    if type(value) is list:
        return [_portable_reporters(item) for item in value]
    if type(value) is partial:
        return partial(portable(value.func), *map(portable, value.args), **value.keywords)
    return portable(value)


class _InnerFunction:
    """Stands in for a function, and turns back into one when it is copied or unpickled."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._function(*arguments, **keywords)

    def __deepcopy__(self, memo: dict[int, Any]) -> FunctionType:
        old = self._function
        if id(old) in memo:
            return memo[id(old)]
        cells = tuple(CellType() for _ in old.__closure__ or ())
        new = memo[id(old)] = FunctionType(old.__code__, old.__globals__, old.__name__, None, cells)

        def copied(value: Any) -> Any:
            return value if isinstance(value, ModuleType) else copy.deepcopy(portable(value), memo)

        for cell, original in zip(cells, old.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # The variable has no value yet.
                cell.cell_contents = copied(original.cell_contents)
        new.__defaults__ = old.__defaults__ and tuple(map(copied, old.__defaults__))
        new.__kwdefaults__, new.__qualname__ = copied(old.__kwdefaults__), old.__qualname__
        vars(new).update(vars(old))
        return new

    def __reduce__(self) -> tuple:
        """The code goes by value. Models, agents and their classes go to the outer pickle."""
        outside: list[Any] = []

        class Packer(cloudpickle.Pickler):
            def persistent_id(self, obj: Any) -> int | None:
                kind = obj if isinstance(obj, type) else type(obj)
                if issubclass(kind, mesa.Model | mesa.Agent | City):
                    outside.append(obj)
                    return len(outside) - 1
                return None

        packed = io.BytesIO()
        Packer(packed).dump(self._function)
        return _function_of, (packed.getvalue(), outside, _PYTHON)


def _function_of(packed: bytes, outside: list[Any], python: str) -> FunctionType:
    """Users' pickles name this function too. Another Python's byte code would crash the process."""
    if python != _PYTHON:
        raise InputError(
            f"This model holds reporters or other functions from Python {python}, which cannot run "
            f"on {_PYTHON}. Open it with that Python, and carry it over with `save` and `load`."
        )

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, pid: int) -> Any:
            return outside[pid]

    return Unpacker(io.BytesIO(packed)).load()
