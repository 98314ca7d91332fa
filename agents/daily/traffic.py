"""The engine's totals as tables of traffic: by region, after Edie (1963), and by link."""

import numpy as np
import pandas as pd

from ...network.arrays import DAY_S
from ...network.core.jit import Table
from ...network.supply.spaces import general_curb_spaces
from ..engine import records as r
from .record import DayRecord

_MOVING = [r.RUNNING, r.SEARCHING, r.OUTGOING]
LATE_BINS = 6
"""Distance is credited on leaving a link, so a stopped day's last half hour still lacks some."""


def _end_s(record: DayRecord) -> float:
    """Midnight, or the last car's arrival if that is later."""
    return float(np.nanmax(record.output.trips["end_s"], initial=DAY_S - 1))


def _curb_spaces(record: DayRecord, regions: int) -> np.ndarray:
    """Regions by hours."""
    city, links = record.inputs.city, record.schedule.engine_input.regions
    spaces = general_curb_spaces(city)
    region = np.zeros(len(spaces), int)
    if links is not None:
        region[city.stops.facility] = links[city.stops.link]
    return np.array([spaces[region == number].sum(axis=0) for number in range(regions)])


def _mean_counts(tallies: Table) -> np.ndarray:
    """Regions by time bins by families."""
    counts = tallies["steps"].cumsum(axis=1) - tallies["steps"] + tallies["partial_s"] / r.BIN_S
    return counts.round(9).clip(min=0)


def peak_curb_occupancy(record: DayRecord) -> float:
    """The largest share taken of the curb spaces that are open for parking, or NaN with none."""
    bins = int(DAY_S / r.BIN_S)
    cars = _mean_counts(record.output.tallies[:-1, :bins])[..., r.ON_STREET].sum(axis=0)
    spaces = np.repeat(_curb_spaces(record, len(record.output.tallies) - 1).sum(axis=0), bins // 24)
    return float((cars[spaces > 0] / spaces[spaces > 0]).max()) if spaces.any() else np.nan


def _measures(tallies: Table) -> dict[str, np.ndarray]:
    """Each is by region and time bin."""
    counts = _mean_counts(tallies)
    return {
        "accumulation": counts[..., _MOVING].sum(axis=2),
        "production": tallies["driven_m"] / 1000 * 3600 / r.BIN_S,
        **{name: counts[..., family] for family, name in enumerate(r.FAMILIES[: r.AWAY])},
    }


def so_far(tallies: Table, start_s: float, bins: int) -> dict[str, np.ndarray]:
    """The whole map's traffic in some bins of a day that need not have ended."""
    first = int(start_s / r.BIN_S)
    tallies = tallies[:-1, : first + bins]
    columns = _measures(tallies) | {"forced_moves": tallies["forced_moves"]}
    totals = {name: values[:, first:].sum(axis=0) for name, values in columns.items()}
    return {"time_s": r.BIN_S * (first + np.arange(bins))} | totals


def by_region(record: DayRecord) -> pd.DataFrame:
    tallies = record.output.tallies[:-1]
    busy = np.flatnonzero(tallies["driven_m"].any(axis=0))
    bins = min(max(int(_end_s(record) / r.BIN_S), busy.max(initial=0)) + 1, r.BINS)
    if record.output.cut_short_s is not None:
        bins = max(min(bins, int(record.output.cut_short_s / r.BIN_S)) - LATE_BINS, 1)
    tallies, time_s = tallies[:, :bins], r.BIN_S * np.arange(bins)
    columns = _measures(tallies) | {
        "curb_spaces": _curb_spaces(record, len(tallies))[:, (time_s // 3600 % 24).astype(int)],
        "forced_moves": tallies["forced_moves"],
    }
    parts = [{"region": "all"} | {name: values.sum(axis=0) for name, values in columns.items()}]
    if record.schedule.engine_input.regions is not None:
        for region in range(len(tallies)):
            parts.append({"region": str(region)} | {n: v[region] for n, v in columns.items()})
    return pd.concat([pd.DataFrame({"time_s": time_s} | part) for part in parts], ignore_index=True)


def link_speeds(record: DayRecord) -> pd.DataFrame:
    passages = record.output.passages.T
    hour, link = np.nonzero(passages["cars"])
    cars, spent_s = passages["cars"][hour, link], passages["time_s"][hour, link]
    speed_mps = record.inputs.city.streets.length_m[link] * cars / spent_s
    return pd.DataFrame({"hour": hour, "link": link, "cars": cars, "speed_mps": speed_mps})
