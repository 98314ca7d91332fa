"""Reading plans and their epochs from what users give."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from . import checks
from .records import USES


def read_epochs(epochs: Any, steps: int, step_min: float) -> np.ndarray:
    """The steps at which epochs begin, from a number of equal ones or their starting minutes."""
    if not pd.api.types.is_list_like(epochs):
        count = checks.count("The number of epochs", epochs, most=steps)
        if steps % count:
            raise DataError(f"{steps} steps cannot be cut into {count} equal epochs.")
        return np.arange(0, steps, steps // count, dtype=np.int64)
    exact = checks.amounts("The starts of the epochs", epochs) / step_min
    starts = exact.round()
    if starts.ndim != 1 or starts[:1].tolist() != [0] or (np.diff(starts) <= 0).any():
        raise DataError("Epochs must begin at rising times in minutes, the first being 0.")
    if starts[-1] >= steps:
        raise DataError(f"Epochs must begin before the horizon of {steps * step_min:g} min.")
    if np.abs(exact - starts).max() > checks.TOLERANCE:
        raise DataError(f"Epochs must begin at multiples of step_min ({step_min:g}).")
    return starts.astype(np.int64)


def read_plan(
    plan: Any, total: int, steps: int, step_min: float, expected: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """A plan as spaces, with a row an epoch and a column a use, and the steps at which they begin.

    Args:
        plan: What the user gave.
        total: The spaces that each epoch must allot.
        steps: The steps to the horizon.
        step_min: The length of a step.
        expected: The starts that a plan of more than one epoch must have, if they are settled.
    """
    rows, start_min = _rows_and_starts(plan)
    spaces = np.atleast_2d(checks.amounts("A plan", rows))
    if spaces.shape[1:] != (len(USES),):
        raise DataError(f"A plan gives three numbers for each epoch: {', '.join(USES)}.")
    for epoch, allotted in enumerate(spaces.sum(axis=1), start=1):
        if abs(allotted - total) > checks.TOLERANCE:
            raise DataError(
                f"Epoch {epoch} of the plan allots {allotted:.12g} spaces, not all {total}."
            )
    if start_min is None and expected is not None and len(spaces) == len(expected):
        return spaces, expected
    starts = read_epochs(len(spaces) if start_min is None else start_min, steps, step_min)
    if expected is not None and len(starts) > 1 and not np.array_equal(starts, expected):
        raise DataError(
            f"The plan must have one epoch, or all {len(expected)} that were asked for."
        )
    return spaces, starts


def _rows_and_starts(plan: Any) -> tuple[Any, pd.Series | None]:
    if isinstance(plan, dict):
        plan = pd.Series(plan)
    if isinstance(plan, pd.Series) and not pd.api.types.is_integer_dtype(plan.index):
        plan = plan.to_frame().T
    if not isinstance(plan, pd.DataFrame):
        return plan, None
    if plan.index.name == "start_min":
        plan = plan.assign(start_min=plan.index)
    return np.column_stack(checks.columns("A plan", plan, *USES)), plan.get("start_min")
