"""Setting the curb model up from a table of trips."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from . import checks
from .demand import STREAMS
from .model import CurbModel
from .records import USES


def from_trips(
    trips: pd.DataFrame, *, horizon_min: float = 1440, step_min: float = 1.0, **fields: Any
) -> CurbModel:
    """Build a curb model from a table of trips, such as a survey or a simulated day.

    The trips give the model its `entries`, `stays` and `parked_at_start`. Each hour's arrivals keep
    their own stays.

    Args:
        trips: A row for each vehicle, with the columns `use` (`through`, `parking`, `pickup` or
            `loading`), `enter_s` (seconds from the model's start, usually midnight) and `stay_s`
            (seconds; missing if unknown, `inf` if the vehicle never leaves). A vehicle with a
            negative `enter_s` is parked at the start, unless its stay is already over. One that
            enters at or after the horizon is left out. With a `weight` column, a row stands for
            that many vehicles, so that several days can be averaged.
        horizon_min: The time covered, in minutes.
        step_min: The length of a step, in minutes.
        **fields: The other fields of `CurbModel`, at least `length_km` and `spaces`. A field that
            is given here replaces the one taken from the trips.

    Returns:
        The model, ready for `CurbModel.simulate` or `allocate`.

    Raises:
        DataError: If the horizon is not a whole number of steps from 1 to 20,000; if a column is
            missing or a use is unknown; if a time is not a plain number, an `enter_s` is not
            finite, or a stay or weight is negative; if a vehicle parked before the start has no
            stay; if a use has arrivals but no known stay, and `stays` is not given; or if
            `CurbModel` refuses a field.
        TypeError: If `fields` lacks `length_km` or `spaces`, or has a name that is not a field of
            `CurbModel`.

    Example:
        >>> import pandas as pd
        >>> from curbwise.aggregate.curb import from_trips
        >>> rows = [("parking", 60, 3600), ("parking", 900, 1800), ("loading", 300, 600)]
        >>> trips = pd.DataFrame(rows, columns=["use", "enter_s", "stay_s"])
        >>> model = from_trips(trips, horizon_min=120, length_km=2, spaces=10)
        >>> model.steps, model.entries.sum().to_dict()
        (120, {'through': 0.0, 'parking': 2.0, 'pickup': 0.0, 'loading': 1.0})
    """
    step_min = checks.number("step_min", step_min, positive=True)
    steps = checks.whole_steps("horizon_min", horizon_min, step_min)
    table = _read_trips(trips)
    within = table[(table["start_min"] >= 0) & (table["start_min"] < horizon_min)]
    edges_min = step_min * np.arange(steps + 1)
    entries = {
        stream: np.histogram(
            within["start_min"], edges_min, weights=within["weight"] * (within["use"] == stream)
        )[0].clip(min=0)
        for stream in STREAMS
    }
    earlier = table[(table["start_min"] < 0) & (table["use"] != "through")]
    if earlier["stay_min"].isna().any():
        raise DataError("A trip that entered before the start needs a stay_s.")
    earlier = earlier.assign(stay_min=earlier["start_min"] + earlier["stay_min"])
    earlier = earlier[earlier["stay_min"] > 0]
    known = within.dropna(subset="stay_min")
    measured = {
        "entries": pd.DataFrame(entries),
        "stays": {use: rows for use, rows in known.groupby("use") if use in USES},
        "parked_at_start": {use: earlier[earlier["use"] == use] for use in USES},
    }
    if "stays" not in fields:
        for use in USES:
            if entries[use].any() and use not in measured["stays"]:
                raise DataError(f"No {use} trip has a stay_s. Give at least one, or pass stays.")
    return CurbModel(step_min=step_min, **measured | fields)


def _read_trips(trips: pd.DataFrame) -> pd.DataFrame:
    use, enter_s, stay_s = checks.columns("trips", trips, "use", "enter_s", "stay_s")
    if len(unknown := use[~use.isin(STREAMS)]):
        raise DataError(
            f"trips has the use {unknown.iloc[0]!r} in row {unknown.index[0]}; the uses are"
            f" {', '.join(STREAMS)}."
        )
    enter_min, stay_min = _minutes(enter_s), _minutes(stay_s)
    for bad, rule in [
        (~np.isfinite(enter_min), "enter_s must be a finite number"),
        (stay_min < 0, "stay_s must be 0 or more"),
    ]:
        if bad.any():
            raise DataError(f"In row {trips.index[bad.argmax()]} of trips, {rule}.")
    weight = checks.amounts("weight in trips", trips.get("weight", 1.0))
    table = pd.DataFrame({"use": use.to_numpy(), "start_min": enter_min, "stay_min": stay_min})
    return table.assign(weight=weight)[lambda rows: rows["weight"] > 0]


def _minutes(seconds: pd.Series) -> np.ndarray:
    if seconds.isna().all():
        return np.full(len(seconds), np.nan)
    if seconds.dtype.kind not in "iuf":
        raise DataError(f"{seconds.name} in trips must hold plain numbers of seconds.")
    return seconds.to_numpy(float, na_value=np.nan) / 60
