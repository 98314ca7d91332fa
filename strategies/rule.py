"""Marking a function as a rule, and a rule with its parameters as a strategy."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self, TypeVar, overload

import numba
from numba.core.errors import NumbaError
from numba.extending import register_jitable

from ..network.core.jit_cache import cached_by_source
from ..network.errors import InputError
from .view import MAX_MEMORY, MAX_PARAMETERS, View

RuleFunction = Callable[..., int]
F = TypeVar("F", bound=RuleFunction)


class RuleError(InputError):
    """A search rule failed. The message names the rule and, in a run, the driver and the time."""


@overload
def rule(function: F, /) -> F: ...
@overload
def rule(*, compiled: bool = False, memory: int = 0) -> Callable[[F], F]: ...
def rule(function: Any = None, /, *, compiled: bool = False, memory: int = 0) -> Any:
    """Mark a function from a `View` to an action as a search rule.

    The function's further arguments, numbers with defaults, are its tunable parameters. It stays an
    ordinary function, which other rules can call, compiled or not.

    Args:
        function: The rule, when it is marked with a bare `@rule`.
        compiled: Compile the rule with Numba. The trips are the same either way.
        memory: How many values of `view.memory` to keep from day to day.

    Returns:
        The same function, or a decorator that returns it if `function` is not given.

    Raises:
        RuleError: If `memory` is not from 0 to 16.

    Example:
        >>> from curbwise.strategies import AT_SPACE, PARK, cruise, rule
        >>> @rule
        ... def first_space(view, walk_m=150.0):
        ...     if view.moment == AT_SPACE and view.space.walk_m <= walk_m:
        ...         return PARK
        ...     return cruise(view, walk_m)
    """
    if not 0 <= memory <= MAX_MEMORY:
        raise RuleError(f"A rule can keep 0 to {MAX_MEMORY} values in memory, not {memory}.")

    def mark(function: F) -> F:
        vars(function).update(rule_compiled=compiled, rule_memory=memory)
        return register_jitable(function)

    return mark if function is None else mark(function)


def is_rule(candidate: object) -> bool:
    """Whether `rule` has marked this object."""
    return hasattr(candidate, "rule_compiled")


@dataclass(frozen=True)
class Strategy:
    """A rule with values for its parameters, under a name."""

    name: str
    function: RuleFunction
    parameters: dict[str, float]
    compiled: bool
    memory: int
    informed: bool = False
    """It is shown live vacancies."""

    @classmethod
    def of(
        cls,
        function: RuleFunction,
        name: str | None = None,
        parameters: Mapping[str, float] | None = None,
        compiled: bool | None = None,
    ) -> Self:
        """The rule as it was declared, but for what is given here."""
        name = name or function.__name__
        values = _defaults(function, name)
        for key, value in (parameters or {}).items():
            if key not in values:
                known = ", ".join(values) or "none"
                raise RuleError(f"Rule '{name}' has no parameter '{key}'. It has: {known}.")
            values[key] = float(value)
        if compiled is None:
            compiled = bool(getattr(function, "rule_compiled", False))
        return cls(name, function, values, compiled, getattr(function, "rule_memory", 0))

    @property
    def built_in(self) -> bool:
        """Whether the rule comes with curbwise."""
        return _is_built_in(self.function)

    @property
    def weighs(self) -> bool:
        """Whether the rule compares places by `best_prospect`. Any user's rule may."""
        return not self.built_in or "best_prospect" in self.function.__code__.co_names

    def address(self) -> int:
        """Where the engine finds the compiled rule, or 0 for a plain one."""
        if not self.compiled:
            return 0
        try:
            return _compile(self.function, len(self.parameters)).address
        except (NumbaError, TypeError, NotImplementedError) as error:
            raise RuleError(
                f"Rule '{self.name}' cannot be compiled: {_gist(error)} Mend it, or set "
                "compiled=False to run it as plain Python."
            ) from error


def _defaults(function: RuleFunction, name: str) -> dict[str, float]:
    arguments = list(inspect.signature(function).parameters.values())
    if not 1 <= len(arguments) <= MAX_PARAMETERS + 1:
        raise RuleError(f"Rule '{name}' must take a view and at most {MAX_PARAMETERS} parameters.")
    for argument in arguments[1:]:
        positional = argument.kind is argument.POSITIONAL_OR_KEYWORD
        if not positional or not isinstance(argument.default, int | float):
            raise RuleError(
                f"Parameter '{argument.name}' of rule '{name}' must be an ordinary argument with "
                "a number as its default."
            )
    return {argument.name: float(argument.default) for argument in arguments[1:]}


def _is_built_in(function: RuleFunction) -> bool:
    return (function.__module__ or "").startswith(f"{__package__}.rules.")


@cache
def _compile(function: RuleFunction, parameters: int) -> Any:
    """The rule as a C function, which the engine can call without being compiled again."""
    signature = numba.int64(numba.from_dtype(View.dtype), *[numba.float64] * parameters)
    if not _is_built_in(function):
        checked: dict[str, Any] = {"boundscheck": True}
        return numba.cfunc(signature, **checked)(function)
    with cached_by_source(function):
        return numba.cfunc(signature, cache=True)(function)


def _gist(error: Exception) -> str:
    """Numba's page-long message cut to its cause and place."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    cause = next((line for line in lines if not line.startswith("Failed in")), text)
    place = re.search(r'File "([^"]+)", line (\d+)', text)
    return cause.rstrip(".:") + (f" ({place[1]}, line {place[2]})." if place else ".")
