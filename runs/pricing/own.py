"""A user's controller: found in their file, called, and checked."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...agents import Live
from ...network import City, InputError
from ...strategies.catalogue import describe_failure, load_file
from .settings import MAX_RATE


class _UnusableError(Exception):
    """What is wrong with a controller's answer or memory."""


@dataclass(frozen=True)
class OwnController:
    """The function `name(live, **parameters)` of a Python file."""

    file: Path
    name: str
    parameters: Mapping[str, float]
    interval_s: float

    def __reduce__(self) -> tuple:
        # The function itself cannot travel: a worker finds it in the file again.
        return type(self), (self.file, self.name, self.parameters, self.interval_s)

    @cached_property
    def function(self) -> Callable[..., Any]:
        """The user's function, once it is known to take these parameters."""
        module = load_file(self.file)
        function = getattr(module, self.name, None)
        if not callable(function):
            own = [n for n, f in vars(module).items() if inspect.isfunction(f)]
            found = f" It has: {', '.join(own)}." if own else ""
            raise InputError(
                f"{self.file} has no function {self.name}(live). Write one, or name yours in "
                f"pricing.function.{found}"
            )
        try:
            inspect.signature(function).bind(None, **self.parameters)
        except TypeError as error:
            raise InputError(
                f"{self.file}: {self.name}{inspect.signature(function)} must take the live state "
                f"and then pricing.parameters ({', '.join(self.parameters) or 'none'}): {error}."
            ) from None
        return function

    def __call__(self, live: Live) -> np.ndarray | None:
        """The user's rates, as the engine takes them."""
        function = self.function
        try:
            answer = function(live, **self.parameters)
        except Exception as error:
            raise self._error(live, f"raised {describe_failure(error, self.file)}") from error
        try:
            _check_memory(live.memory)
            return None if answer is None else _as_rates(answer, live.city)
        except _UnusableError as fault:
            raise self._error(live, str(fault)) from None

    def _error(self, live: Live, what: str) -> InputError:
        hours, minutes = divmod(int(live.time_s // 60), 60)
        when = f"on day {live.day} at {hours:02}:{minutes:02}"
        return InputError(f"{self.file}: {when}, {self.name}() {what}.")


def _check_memory(memory: dict[str, Any]) -> None:
    for name, value in memory.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise _UnusableError(f"wrote live.memory[{name!r}]. Use a plain name, such as 'rates'")
        plain = isinstance(value, int | float | np.generic | np.ndarray)
        if not plain or np.asarray(value).dtype.kind not in "biuf":
            raise _UnusableError(
                f"put a {type(value).__name__} in live.memory[{name!r}]. Only numbers and NumPy "
                "arrays of numbers can be saved with the run"
            )


def _as_rates(answer: Any, city: City) -> np.ndarray:
    ids = city.facilities["facility"]
    if isinstance(answer, Mapping | pd.Series):
        answer = _by_row(pd.Series(answer), ids)
    wanted = (
        f"Return None, a rate for each of the {len(ids):,} facilities, an array of them by 24 "
        "hours, or a dictionary from facility ids to rates"
    )
    try:
        rates = np.array(answer, float)
    except (TypeError, ValueError):
        raise _UnusableError(f"returned {answer!r:.60}, which is not rates. {wanted}") from None
    if rates.shape not in ((len(ids),), (len(ids), 24)):
        what = f"an array of shape {rates.shape}" if rates.ndim else "a single value"
        raise _UnusableError(f"returned {what}. {wanted}")
    if len(wrong := np.argwhere((rates < 0) | (rates > MAX_RATE))):
        raise _UnusableError(
            f"gave facility {ids.iloc[wrong[0, 0]]!r} the rate {rates[tuple(wrong[0])]:g}. A rate "
            f"is from 0 to {MAX_RATE:,.0f}, or NaN for the city's own"
        )
    return rates if rates.ndim == 1 else np.where(np.isnan(rates), city.timetable.fee_per_h, rates)


def _by_row(rates: pd.Series, ids: pd.Series) -> pd.Series:
    """Rates by id or, like a column of the facility table, by row. The rest keep their own."""
    known = pd.Index(ids.index if rates.index.dtype.kind in "iu" else ids)
    if len(unknown := rates.index.difference(known, sort=False)):
        raise _UnusableError(f"priced {unknown.tolist()[0]!r}, which is no facility of this city")
    if rates.index.has_duplicates:
        raise _UnusableError(f"priced {rates.index[rates.index.duplicated()].tolist()[0]!r} twice")
    return rates.reindex(known)
