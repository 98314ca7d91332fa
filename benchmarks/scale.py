"""A day of a million drivers on 700 km of street, and how its cost grows with drivers and map."""

import argparse
import json
import time
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from comparison import versions
from comparison.metering import meter_module, peak_mb
from comparison.repeating import Figures, Repeats, interleaved, ratio, spread_of
from comparison.reporting import Report, Target
from comparison.versions import FORMAT_1, OTHER, OURS, known

from curbwise.agents import ModelSettings, ParkingModel, compile_engine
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
SMALL_MAP, FEW_DRIVERS = "small_map", "few_drivers"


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


def _in_format_1(settings: dict[str, Any]) -> dict[str, Any]:
    # An earlier version, which also runs this file, has neither.
    from curbwise.network.core.settings import format_1_values
    from curbwise.runs.config.schema import merged

    return merged(format_1_values(ModelSettings), settings)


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
        "forced_moves": model.last_day.forced_moves,
        **model.days()[["cars", "mean_search_s", "gave_up_share"]].iloc[-1].to_dict(),
    }
    return {f"{name}_{key}": value for key, value in figures.items()}


def simulate(size: int, drivers: int, *, format_1: bool = False) -> Figures:
    """The first day lays the city out and finds all routes. The second replans and reroutes."""
    compile_engine()
    idle_mb, started_s = peak_mb(), time.process_time()
    settings = known(settings_of(drivers))
    model = ParkingModel(city_of(size), _in_format_1(settings) if format_1 else settings)
    return {
        "street_km": model.city.street_km,
        "drivers": drivers,
        "set_up_cpu_s": time.process_time() - started_s,
        **_timed_day(model, "first"),
        **_timed_day(model, "second"),
        "beyond_idle_mb": max(peak_mb() - idle_mb, 1),
    }


def _growth(what: str, repeats: Repeats, small: str, large: str) -> Iterator[Target]:
    time_ratio = ratio(repeats, large, small, "second_ns_per_traversal")
    yield Target(f"ten times the {what}: time for a link", time_ratio, most=2)
    memory_ratio = ratio(repeats, large, small, "beyond_idle_mb")
    yield Target(f"ten times the {what}: memory beyond idle", memory_ratio, most=12)


def targets(repeats: Repeats) -> Iterator[Target]:
    yield Target("peak memory, MB", spread_of(repeats, OURS, "peak_mb"), most=2500)
    yield from _growth("drivers", repeats, FEW_DRIVERS, OURS)
    yield from _growth("map", repeats, SMALL_MAP, FEW_DRIVERS)
    if OTHER in repeats:
        for day, (name, most) in product(("first", "second"), ((OURS, 0.4), (FORMAT_1, None))):
            share = ratio(repeats, name, OTHER, f"{day}_wall_s")
            yield Target(f"the {day} day of {name} over the other version's", share, most=most)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", type=int, nargs=2, metavar=("SIZE", "DRIVERS"), help="one case, in this process"
    )
    parser.add_argument("--format-1", action="store_true", help="for --only: the earlier model")
    versions.add_options(parser, repeats=3)
    options = parser.parse_args()
    if options.only:
        print(json.dumps(simulate(*options.only, format_1=options.format_1)))
        return
    run = partial(meter_module, "scale", "--only")
    contestants = {
        SMALL_MAP: partial(run, TENTH_SIZE, DRIVERS // 10),
        FEW_DRIVERS: partial(run, SIZE, DRIVERS // 10),
        OURS: partial(run, SIZE, DRIVERS),
    }
    # Compiling would otherwise count toward the first round's time and memory.
    run(4, 1000)
    if options.other:
        run(4, 1000, "--format-1")
        run(4, 1000, python=options.other)
        contestants[FORMAT_1] = partial(run, SIZE, DRIVERS, "--format-1")
        contestants[OTHER] = partial(run, SIZE, DRIVERS, python=options.other)
    repeats, report = interleaved(contestants, options.repeats), Report(options.out)
    report.add("a million drivers", repeats, list(targets(repeats)))
    report.conclude()


if __name__ == "__main__":
    main()
