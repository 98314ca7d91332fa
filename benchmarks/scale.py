"""A day of a million drivers on 700 km of street, and how its cost grows with drivers and map."""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from comparison import reporting
from comparison.metering import meter_module, peak_mb
from comparison.reporting import Target

from curbwise.agents import ParkingModel, compile_engine
from curbwise.network import City, grid_city

SIZE, TENTH_SIZE = 54, 17
"""Junctions along a side: 715 km of street, and 68 km."""
DRIVERS = 1_000_000
SHARES = {
    "resident": 0.03,
    "commuter": 0.12,
    "shopper": 0.28,
    "evening": 0.13,
    "through": 0.35,
    "pickup": 0.06,
    "delivery": 0.03,
}
Figures = dict[str, float]


def city_of(size: int) -> City:
    return grid_city(
        size, block_m=125, spaces_per_face=10, lanes=2, signals=True, garages=size**2 // 20
    )


def settings_of(drivers: int) -> dict[str, Any]:
    """All drive, spread evenly over the day. Replanning and rerouting start on the second day."""
    groups = {
        name: {"share": share, "attendance": 1, "profile": [1] * 24}
        for name, share in SHARES.items()
    }
    return {
        "demand": {"drivers": drivers, "trip_km": None, **groups},
        "traffic": {"peak_routes": False, "route_load": None, "retime_signals": False},
        "plans": {"start_day": 1, "transit": {"share": 0}, "active": {"share": 0}},
        "learning": {"regret_every": 0},
    }


def _timed_day(model: ParkingModel, name: str) -> Figures:
    """The engine times itself by the wall clock, so its share is taken of the wall time."""
    engine_s, traversals = model.engine_s, model.link_traversals
    cpu_s, wall_s = time.process_time(), time.perf_counter()
    model.step()
    cpu_s, wall_s = time.process_time() - cpu_s, time.perf_counter() - wall_s
    traversals = model.link_traversals - traversals
    assert model.last_day is not None
    figures = {
        "cpu_s": cpu_s,
        "wall_s": wall_s,
        "engine_share": (model.engine_s - engine_s) / wall_s,
        "link_traversals": traversals,
        "ns_per_traversal": 1e9 * cpu_s / traversals,
        "car_trips": int(model.last_day.record.driven.sum()),
        "forced_moves": model.last_day.forced_moves,
        **{key: float(model.days()[key].iloc[-1]) for key in ("mean_search_s", "gave_up_share")},
    }
    return {f"{name}_{key}": value for key, value in figures.items()}


def simulate(size: int, drivers: int) -> Figures:
    """The first day lays the city out and finds all routes. The second replans and reroutes."""
    compile_engine()
    idle_mb, started_s = peak_mb(), time.process_time()
    model = ParkingModel(city_of(size), settings_of(drivers))
    return {
        "street_km": model.city.street_km,
        "drivers": drivers,
        "set_up_cpu_s": time.process_time() - started_s,
        **_timed_day(model, "first"),
        **_timed_day(model, "second"),
        "idle_mb": idle_mb,
    }


def _growth(what: str, small: Figures, large: Figures) -> Iterator[Target]:
    time_ratio = large["second_ns_per_traversal"] / small["second_ns_per_traversal"]
    yield Target(f"ten times the {what}: time for a link", time_ratio, most=2)
    small_mb, large_mb = (run["peak_mb"] - run["idle_mb"] for run in (small, large))
    yield Target(f"ten times the {what}: memory beyond idle", large_mb / max(small_mb, 1), most=12)


def targets(small_map: Figures, few_drivers: Figures, full: Figures) -> Iterator[Target]:
    yield Target("the first day, with all routing, CPU s", full["first_cpu_s"], most=60)
    yield Target("peak memory, MB", full["peak_mb"], most=4000)
    yield Target("the engine's share of the second day", full["second_engine_share"], least=0.5)
    yield from _growth("drivers", few_drivers, full)
    yield from _growth("map", small_map, few_drivers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, metavar="FILE.json")
    parser.add_argument(
        "--only", type=int, nargs=2, metavar=("SIZE", "DRIVERS"), help="one case, in this process"
    )
    options = parser.parse_args()
    if options.only:
        print(json.dumps(simulate(*options.only)))
        return
    # Compiling would otherwise count toward the memory of the first case.
    compile_engine()
    cases = {
        "small_map": (TENTH_SIZE, DRIVERS // 10),
        "few_drivers": (SIZE, DRIVERS // 10),
        "full": (SIZE, DRIVERS),
    }
    rows = {}
    for name, case in cases.items():
        rows[name] = meter_module("scale", "--only", *case)
        reporting.show(name, {name: rows[name]})
    judged = list(targets(**rows))
    reporting.show_targets(judged)
    reporting.save(options.out, {"machine": reporting.machine(), "cases": rows}, judged)


if __name__ == "__main__":
    main()
