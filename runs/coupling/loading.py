"""Trace a city's whole MFD with a few short days, on which cars are added until the streets jam."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...agents import ParkingModel
from ...agents.daily.loading import Load
from ...agents.relearning import probes_at_once
from ...aggregate import DataError
from ...aggregate.validation.traffic import fit_traffic, is_flowing, whole_map
from ...network.core.threads import on_all_cores
from ..progress import progress
from .forced_moves import ForcedMoves
from .traced import TracedMfd

LOADED_DAYS = 5
_FIRST_REPLICATION = 40_000
"""No other probe shares these days' random numbers."""
_HOUR = 12
"""In intervals of five minutes."""
_LEAD = 18
"""A loaded day begins this many intervals before the middle of the busiest hour."""
_FEWEST_IN_A_JAM = 20
"""Fewer moving cars than this can be slow just because they search."""
_SCOUTED = np.geomspace(1 / 200, 2, 2 * _HOUR)
"""The first day's load in each interval, as a share of what the gates can let in."""
_RAMP = np.arange(3.5 * _HOUR) / (2 * _HOUR)
"""That of the others, as a share of the load under which the first day's production peaked."""
_FALLEN_TO = 0.5
"""A day is stopped when production is down to this share of its peak."""


def trace_mfd(
    model: ParkingModel,
    ordinary: Sequence[pd.DataFrame],
    *,
    usual: Sequence[pd.DataFrame] = (),
    days: int = LOADED_DAYS,
    quiet: bool = True,
) -> TracedMfd:
    """Drive some loaded days on what the drivers have learned, and fit the MFD.

    Args:
        model: A model that has learned. It is left as it is.
        ordinary: The `traffic` tables of one or more probe days, which give the free branch.
        usual: Those of them at the usual demand, to mark on the curve. By default, all.
        days: How many loaded days to fit. Each is driven again without forced moves.
        quiet: Show no progress.
    """
    usual = [whole_map(day) for day in usual or ordinary]
    replications = range(_FIRST_REPLICATION + 1, _FIRST_REPLICATION + 1 + days)
    loaded, unforced = [], []
    with progress("Loading the streets until they jam", 1 + days, quiet=quiet) as advance:
        load = _suitable_load(model, *_timing(usual))
        advance()
        both = partial(_with_and_without_forced_moves, model, load)
        for day, unforced_day in on_all_cores(both, replications, probes_at_once(model)):
            loaded.append(day)
            unforced.append(unforced_day)
            advance()
    try:
        fit = fit_traffic(ordinary, loaded)
    except DataError:
        return TracedMfd(None, usual, loaded)
    return TracedMfd(fit, usual, loaded, ForcedMoves.of(fit, loaded, unforced))


def _with_and_without_forced_moves(
    model: ParkingModel, load: Load, luck: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    day = model.probe_loaded(luck, load)
    if not day["forced_moves"].any():
        return day, day
    return day, model.probe_loaded(luck, replace(load, forces_moves=False))


def _timing(usual: Sequence[pd.DataFrame]) -> tuple[float, int]:
    """When a loaded day begins, and for how many intervals it then adds no cars.

    Where a usual day jams by itself, its own traffic is left to reach the peak. Added cars would
    get there first, and trace a curve for streets on which fewer drivers cruise.
    """
    by_time = pd.concat(usual).groupby("time_s")[["accumulation", "production"]].mean()
    hourly = by_time.rolling(_HOUR + 1, center=True, min_periods=1).mean()
    jammed_s = hourly.index[~is_flowing(hourly) & (hourly["accumulation"] >= _FEWEST_IN_A_JAM)]
    production = hourly["production"].loc[: jammed_s.min() if len(jammed_s) else None]
    busiest = int(production.argmax())
    first = max(busiest - _LEAD, 0)
    return float(hourly.index[first]), busiest - first if len(jammed_s) else 0


def _suitable_load(model: ParkingModel, start_s: float, delay: int) -> Load:
    """A slow and even rise through capacity, which a day of quick growth finds first."""
    streets = model.city.streets
    gates_per_h = streets.lanes[streets.entry_link].sum() * model.settings.traffic.saturation_per_h
    scouted_per_h = gates_per_h * _SCOUTED
    scouting = Load(start_s, np.pad(scouted_per_h, (delay, 0)), _is_past_the_peak)
    production = model.probe_loaded(_FIRST_REPLICATION, scouting)["production"][delay:]
    at_peak_per_h = scouted_per_h[production.argmax() if len(production) else 0]
    return replace(scouting, added_per_h=np.pad(at_peak_per_h * _RAMP, (delay, 0)))


def _is_past_the_peak(accumulation: np.ndarray, production: np.ndarray) -> bool:
    """Whether production has fallen for want of room. It also falls for want of cars."""
    peak = production.argmax()
    has_fallen = production[-1] < _FALLEN_TO * production[peak]
    return bool(has_fallen and accumulation[-1] > accumulation[peak])
