"""curbwise, SUMO and UXsim on the same streets and trips. Needs the `peers` extra."""

import argparse
import importlib.util
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from comparison import versions
from comparison.metering import meter_module
from comparison.repeating import Repeats, interleaved, ratio, spread_of
from comparison.reporting import Report, Target
from comparison.versions import OTHER, OURS
from comparison.workloads import Workload, curb_search, one_way_grid, two_way_grid, uniform

from curbwise.network import build_city

MICRO, MESO, UXSIM = "sumo_micro", "sumo_meso", "uxsim"
PEER_PACKAGES = {"sumo": "eclipse-sumo", "uxsim": "uxsim"}


def _times_as_fast(repeats: Repeats, peer: str, least: float | None = None) -> Iterator[Target]:
    """Like with like: curbwise's day includes routing if the peer's does."""
    if peer not in repeats:
        return
    routes = "with_routing_cpu_s" in repeats[peer][0]
    day = ratio(repeats, peer, OURS, "with_routing_cpu_s" if routes else "routed_cpu_s")
    yield Target(f"a day, times as fast as {peer}", day, least=least)
    if peer == OTHER:
        routed = ratio(repeats, peer, OURS, "routed_cpu_s")
        yield Target(f"a day that is routed beforehand, times as fast as {peer}", routed)
    whole = ratio(repeats, peer, OURS, "process_cpu_s")
    yield Target(f"the whole process, times as fast as {peer}", whole)


def _search_targets(repeats: Repeats) -> Iterator[Target]:
    yield from _times_as_fast(repeats, MICRO, least=400)
    yield from _times_as_fast(repeats, OTHER)


def _grid_targets(repeats: Repeats) -> Iterator[Target]:
    yield from _times_as_fast(repeats, MESO, least=22)
    yield from _times_as_fast(repeats, UXSIM, least=7)
    yield from _times_as_fast(repeats, OTHER)
    yield Target("peak memory, MB", spread_of(repeats, OURS, "peak_mb"), most=500)


def _physics_targets(repeats: Repeats) -> Iterator[Target]:
    if MICRO not in repeats:
        return
    for figure in ("mean_trip_s", "production_km_per_h"):
        share = ratio(repeats, OURS, MICRO, figure)
        yield Target(f"{figure} over SUMO's", share, least=0.85, most=1.15)


class Case(NamedTuple):
    name: str
    workload: Callable[[], Workload]
    peers: tuple[str, ...]
    targets: Callable[[Repeats], Iterator[Target]]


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


def compare(workload: Workload, peers: tuple[str, ...], rounds: int, other: Path | None) -> Repeats:
    """Run each simulator in a process of its own, in turns."""
    from comparison import with_sumo  # Only once `main` has found SUMO installed.

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        workload.save(folder)
        with_sumo.prepare(workload, folder)
        runners = {
            OURS: lambda: meter_module("comparison.with_curbwise", folder),
            OTHER: lambda: meter_module("comparison.with_curbwise", folder, python=other),
            MICRO: lambda: with_sumo.simulate(workload, folder),
            MESO: lambda: with_sumo.simulate(workload, folder, meso=True),
            UXSIM: lambda: meter_module("comparison.with_uxsim", folder, workload.end_s),
        }
        # Compiling would otherwise count toward the first round's time and memory.
        versions_of_ours = [OURS, OTHER] if other else [OURS]
        for version in versions_of_ours:
            runners[version]()
        return interleaved({who: runners[who] for who in (*versions_of_ours, *peers)}, rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--suites", nargs="+", choices=SUITES, default=["helsinki", "grid", "physics"]
    )
    versions.add_options(parser, repeats=5)
    options = parser.parse_args()
    if not all(map(importlib.util.find_spec, PEER_PACKAGES)):
        parser.error("SUMO and UXsim are needed: pip install '.[peers]'")
    report = Report(options.out, *PEER_PACKAGES.values())
    for suite in options.suites:
        # The physics is the same every time, and its times are not judged.
        rounds, other = (1, None) if suite == "physics" else (options.repeats, options.other)
        for case in SUITES[suite]:
            repeats = compare(case.workload(), case.peers, rounds, other)
            report.add(case.name, repeats, list(case.targets(repeats)))
    report.conclude()


if __name__ == "__main__":
    main()
