"""Checks on the numbers and tables that users pass in."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import DataError

Floats = NDArray[Any]


def require_positive(**values: Any) -> None:
    """Each value, or each of its elements, is finite and above zero."""
    _require(values, lambda x: np.isfinite(x) & (x > 0), "above zero")


def require_not_negative(**values: Any) -> None:
    """Each value, or each of its elements, is finite and at least zero."""
    _require(values, lambda x: np.isfinite(x) & (x >= 0), "zero or more")


def require_share(**values: Any) -> None:
    """Each value, or each of its elements, lies from 0 to 1."""
    _require(values, lambda x: (x >= 0) & (x <= 1), "a share from 0 to 1")


def _require(values: dict[str, Any], holds: Callable[[Any], Any], mend: str) -> None:
    for name, value in values.items():
        try:
            numbers = np.asarray(value, float)
        except (TypeError, ValueError):
            raise DataError(f"{name} is {value!r} but must be a number, {mend}.") from None
        if not (fine := holds(numbers)).all():
            raise DataError(f"{name} is {numbers[~fine].flat[0]:g} but must be {mend}.")


def numeric_columns(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """These columns as numbers, with blanks as NaN. Any other text is refused, never dropped."""
    numbers = {}
    for column in columns:
        if column not in table:
            known = ", ".join(map(str, table.columns))
            raise DataError(f"The table has no column {column!r}. It has: {known}.")
        given = table[column]
        values = pd.to_numeric(given, errors="coerce").astype(float)
        wrong = np.isinf(values) | (values < 0)
        if given.dtype.kind not in "iufb":
            wrong |= values.isna() & given.notna() & (given.astype(str).str.strip() != "")
        if wrong.any():
            row = int(wrong.to_numpy().argmax())
            raise DataError(
                f"Column {column!r}, data row {row + 1}: '{given.iloc[row]}' is not a number of "
                "zero or more. Mend it or leave it blank."
            )
        numbers[column] = values
    return pd.DataFrame(numbers)
