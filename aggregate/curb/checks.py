"""Checks on what users hand to the curb model."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from .records import USES

TOLERANCE = 1e-9
MAX_STEPS = 20_000
MAX_SPACES = 100_000


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """Return `value` if it is a finite number that is not negative (nor zero, if `positive`)."""
    if isinstance(value, Real) and not isinstance(value, bool):
        amount = float(value)
        if math.isfinite(amount) and (amount > 0 if positive else amount >= 0):
            return amount
    bound = "above 0" if positive else "of 0 or more"
    raise DataError(f"{name} must be a finite number {bound}, not {value!r}.")


def count(name: str, value: Any, *, most: int) -> int:
    """Return `value` if it is a whole number from 1 to `most`."""
    amount = number(name, value, positive=True)
    if not amount.is_integer() or amount > most:
        raise DataError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}.")
    return int(amount)


def whole_steps(name: str, minutes: Any, step_min: float) -> int:
    """The number of steps in a time that must be a positive multiple of the step."""
    steps = number(name, minutes, positive=True) / step_min
    if steps > MAX_STEPS:
        raise DataError(f"{name} ({minutes}) is over {MAX_STEPS:,} steps of {step_min:g} min.")
    if round(steps) < 1 or abs(steps - round(steps)) > TOLERANCE:
        raise DataError(f"{name} ({minutes}) must be a multiple of step_min ({step_min:g}).")
    return round(steps)


def amounts(name: str, values: Any, *, endless: bool = False) -> np.ndarray:
    """Return `values` as floats if none is missing or negative (nor infinite, unless `endless`)."""
    try:
        given = np.asarray(values)
        if given.dtype.kind in "mM":  # These would turn into a count of nanoseconds.
            raise TypeError
        array = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError):
        raise DataError(f"{name} must hold plain numbers.") from None
    bad = ~(array >= 0) | (np.isinf(array) & (not endless))
    if bad.any():
        raise DataError(f"{name} must hold numbers of 0 or more, but holds {array[bad][0]}.")
    return array


def columns(name: str, table: Any, *wanted: str) -> list[pd.Series]:
    """Return some columns of a table, which may have others too."""
    names = [str(column) for column in table.columns] if isinstance(table, pd.DataFrame) else []
    if any(names.count(column) != 1 for column in wanted):
        found = f" It has {', '.join(names)}." if names else ""
        raise DataError(f"{name} must be a DataFrame with the columns {', '.join(wanted)}.{found}")
    return [table[column] for column in wanted]


def keyed(name: str, values: Any, keys: Sequence[str] = USES) -> Mapping[str, Any]:
    """Return `values` if it maps some of `keys` to something."""
    if not isinstance(values, Mapping):
        raise DataError(f"{name} must be a dict whose keys are among {', '.join(keys)}.")
    for key in values:
        if key not in keys:
            raise DataError(f"{name} has the key {key!r}; the keys are {', '.join(keys)}.")
    return values


def each(name: str, values: Any, keys: Sequence[str] = USES) -> list[Any]:
    """A value for each key, from one for all or from a dict. What the dict omits is None."""
    if isinstance(values, Mapping):
        return [keyed(name, values, keys).get(key) for key in keys]
    return [values] * len(keys)


def factors(name: str, values: Any, default: float) -> tuple[float, ...]:
    """A number for each use, from a dict of some of them."""
    given = keyed(name, values)
    return tuple(number(f"{name} for {use}", given.get(use, default)) for use in USES)
