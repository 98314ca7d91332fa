"""curbwise, SUMO and UXsim on the same streets and trips. Needs the `peers` extra."""

import argparse
import importlib.util
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from comparison import reporting
from comparison.metering import meter_module
from comparison.reporting import Target
from comparison.workloads import Workload, curb_search, one_way_grid, two_way_grid, uniform

from curbwise.agents import compile_engine
from curbwise.network import build_city

Rows = dict[str, dict[str, float]]
"""Each simulator's figures."""
MICRO, MESO, UXSIM = "sumo_micro", "sumo_meso", "uxsim"
PEER_PACKAGES = {"sumo": "eclipse-sumo", "uxsim": "uxsim"}


def _times_faster(rows: Rows, peer: str) -> float:
    """Like with like: curbwise's time includes routing if the peer's does."""
    timing = "with_routing_cpu_s" if "with_routing_cpu_s" in rows[peer] else "routed_cpu_s"
    return rows[peer][timing] / rows["curbwise"][timing]


def _search_targets(rows: Rows) -> Iterator[Target]:
    yield Target("times as fast as microscopic SUMO", _times_faster(rows, MICRO), least=200)


def _grid_targets(rows: Rows) -> Iterator[Target]:
    yield Target("times as fast as mesoscopic SUMO", _times_faster(rows, MESO), least=10)
    yield Target("times as fast as UXsim", _times_faster(rows, UXSIM), least=4)
    yield Target("peak memory, MB", rows["curbwise"]["peak_mb"], most=500)


def _physics_targets(rows: Rows) -> Iterator[Target]:
    if MICRO not in rows:
        return
    for figure in ("mean_trip_s", "production_km_per_h"):
        ratio = rows["curbwise"][figure] / rows[MICRO][figure]
        yield Target(f"{figure} over SUMO's", ratio, least=0.85, most=1.15)


class Case(NamedTuple):
    name: str
    workload: Callable[[], Workload]
    peers: tuple[str, ...]
    targets: Callable[[Rows], Iterator[Target]]


def _physics(streets: str, trips_per_h: int, peers: tuple[str, ...] = (MICRO,)) -> Case:
    def workload() -> Workload:
        city = one_way_grid(6) if streets == "one-way" else two_way_grid(6, signals=True)
        return uniform(city, trips_per_h, hours=1)

    return Case(f"{streets} signals, {trips_per_h} trips", workload, peers, _physics_targets)


def _helsinki() -> Workload:
    return curb_search(build_city(), 8000, hours=4, parking=0.58, occupancy=0.9)


SUITES = {
    "helsinki": [Case("helsinki", _helsinki, (MICRO,), _search_targets)],
    "grid": [
        Case("grid", lambda: uniform(two_way_grid(30), 100_000, 4), (MESO, UXSIM), _grid_targets)
    ],
    "physics": [
        *(_physics("two-way", trips) for trips in (2000, 3500, 5000, 6000, 7000)),
        # SUMO has locked by now. These find where curbwise does.
        *(_physics("two-way", trips, peers=()) for trips in (8000, 9000)),
        *(_physics("one-way", trips) for trips in (1500, 3500, 5000)),
    ],
    "tiny": [
        Case(
            "tiny",
            lambda: uniform(two_way_grid(4), 1000, hours=1),
            (MICRO, MESO, UXSIM),
            _physics_targets,
        ),
    ],
}


def compare(workload: Workload, peers: tuple[str, ...]) -> Rows:
    """Run each simulator in a process of its own, one after another."""
    from comparison import with_sumo  # Only once `main` has found SUMO installed.

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        workload.save(folder)
        with_sumo.prepare(workload, folder)
        runners = {
            "curbwise": lambda: meter_module("comparison.with_curbwise", folder),
            MICRO: lambda: with_sumo.simulate(workload, folder),
            MESO: lambda: with_sumo.simulate(workload, folder, meso=True),
            UXSIM: lambda: meter_module("comparison.with_uxsim", folder, workload.end_s),
        }
        return {simulator: runners[simulator]() for simulator in ("curbwise", *peers)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, metavar="FILE.json", help="saved after each case")
    parser.add_argument(
        "--suites", nargs="+", choices=SUITES, default=["helsinki", "grid", "physics"]
    )
    options = parser.parse_args()
    if not all(map(importlib.util.find_spec, PEER_PACKAGES)):
        parser.error("SUMO and UXsim are needed: pip install '.[peers]'")
    # Compiling would otherwise count toward the memory of the first process to drive.
    compile_engine()
    results, targets = {}, []
    for case in (case for suite in options.suites for case in SUITES[suite]):
        rows = results[case.name] = compare(case.workload(), case.peers)
        targets += [t._replace(measure=f"{case.name}: {t.measure}") for t in case.targets(rows)]
        reporting.show(case.name, rows)
        machine = reporting.machine(*PEER_PACKAGES.values())
        reporting.save(options.out, {"machine": machine, "cases": results}, targets)
    reporting.show_targets(targets)


if __name__ == "__main__":
    main()
