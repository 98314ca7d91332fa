"""What a day's buses did, as tables."""

import numpy as np
import pandas as pd
import shapely

from ...network import City
from ...network.arrays import DAY_S
from ...network.geometry import spread
from ..engine.records import BIN_S, NOBODY
from .buses import BusRuns

TRIP_COLUMNS = (
    *("line", "towards", "pattern", "trip", "depart_s", "time_s", "running_s", "timetabled_s"),
    *("length_m", "bus_lane_m", "dwell_s", "boardings", "highest_load", "passenger_s"),
    *("waiting_s", "planned_waiting_s", "other_riders_s", "other_riders_felt_s"),
)


def trips(runs: BusRuns) -> pd.DataFrame:
    """A row for each trip across the map."""
    service, rows = runs.service, runs.rows
    starts, load = service.first_run[:-1], rows["load"].astype(float)
    sums = {
        "time_s": runs.time_s,
        "length_m": runs.length_m,
        "bus_lane_m": runs.length_m * _is_apart_from_cars(runs),
        "dwell_s": np.nan_to_num(rows["leave_s"] - rows["arrive_s"]),
        "boardings": rows["boarding"].astype(float),
        "passenger_s": load * runs.time_s,
        "waiting_s": rows["boarding"].astype(float) * rows["headway_s"] / 2,
        "planned_waiting_s": rows["boarding"] * service.headway_s[service.trip] / 2,
        "other_riders_s": service.other_load * runs.time_s,
        "other_riders_felt_s": service.other_load * runs.felt_s + service.boarding * runs.wait_s,
    }
    table = service.lines.trips.join(service.lines.patterns[["line", "towards"]], on="pattern")
    return table.assign(
        **{name: np.add.reduceat(values, starts) for name, values in sums.items()},
        running_s=_between_first_and_last_stop_s(runs),
        highest_load=np.maximum.reduceat(load, starts),
    )[list(TRIP_COLUMNS)]


def _is_apart_from_cars(runs: BusRuns) -> np.ndarray:
    network = runs.service.network
    return runs.rows["in_bus_lane"] | (network.legs["link"] >= network.city_links)[runs.service.leg]


def _between_first_and_last_stop_s(runs: BusRuns) -> np.ndarray:
    service = runs.service
    calls = np.flatnonzero(service.network.call[service.leg] != NOBODY)
    first, end = (
        np.searchsorted(calls, at) for at in (service.first_run[:-1], service.first_run[1:])
    )
    running_s, timed = np.full(len(first), np.nan), end - first > 1
    arrive_s, leave_s = runs.rows["arrive_s"], runs.rows["leave_s"]
    running_s[timed] = arrive_s[calls[end[timed] - 1]] - leave_s[calls[first[timed]]]
    return running_s


def figures(runs: BusRuns) -> dict[str, float]:
    """The day's row in the history of learning."""
    hours = runs.time_s.sum() / 3600
    return {
        "bus_speed_kmh": float(runs.length_m.sum() / 1000 / hours) if hours else np.nan,
        "passenger_h": float(runs.rows["load"].astype(float) @ runs.time_s) / 3600,
    }


def by_region(runs: BusRuns, city: City, regions: np.ndarray | None) -> pd.DataFrame:
    """Means over each five minutes of the day, after Edie (1963). Production is in km an hour."""
    service, rows = runs.service, runs.rows
    made = np.flatnonzero(runs.time_s > 0)
    end_s = rows["leave_s"][made]
    start_s = end_s - runs.time_s[made]
    first_bin = (start_s // BIN_S).astype(int)
    part, rank = spread((end_s // BIN_S).astype(int) - first_bin + 1)
    time_bin, run = first_bin[part] + rank, made[part]
    spent_s = np.minimum(end_s[part], (time_bin + 1) * BIN_S)
    spent_s -= np.maximum(start_s[part], time_bin * BIN_S)
    buses, load = spent_s / BIN_S, rows["load"][run]
    production = buses * 3.6 * runs.length_m[run] / runs.time_s[run]
    dwell_s = (rows["leave_s"] - rows["arrive_s"])[run]
    columns = {
        "buses": buses,
        "bus_production": production,
        "dwelling": buses * dwell_s / runs.time_s[run],
        "boardings_per_h": buses * 3600 * rows["boarding"][run] / runs.time_s[run],
        "riders": buses * load,
        "rider_production": production * load,
    }
    bins = int(DAY_S / BIN_S)
    parts = {"all": time_bin < bins}
    if regions is not None:
        region = _with_busways(city, regions)[service.network.legs["link"]][service.leg[run]]
        parts |= {str(n): parts["all"] & (region == n) for n in range(regions.max() + 1)}
    tables = [
        {"time_s": BIN_S * np.arange(bins), "region": name}
        | {key: np.bincount(time_bin[kept], values[kept], bins) for key, values in columns.items()}
        for name, kept in parts.items()
    ]
    return pd.concat(map(pd.DataFrame, tables), ignore_index=True)


def _with_busways(city: City, regions: np.ndarray) -> np.ndarray:
    """Each link's region, and then that of the street nearest to each busway."""
    streets = np.flatnonzero(~city.streets.outside)
    middles = shapely.centroid(city.lines.busways.geometry.to_numpy())
    nearest = shapely.STRtree(city.roads.geometry.to_numpy()[streets]).nearest(middles)
    return np.append(regions, regions[streets[nearest]])


def points(runs: BusRuns) -> pd.DataFrame:
    """Each run's `trip`, `link`, `from_m` and `to_m`, with its times, load and lane."""
    service, rows = runs.service, runs.rows
    legs = service.network.legs[service.leg]
    return pd.DataFrame(
        {
            "trip": service.trip,
            **{name: legs[name] for name in ("link", "from_m", "to_m")},
            "start_s": rows["leave_s"] - runs.time_s,
            **{name: rows[name] for name in ("arrive_s", "leave_s", "load", "in_bus_lane")},
        }
    )
