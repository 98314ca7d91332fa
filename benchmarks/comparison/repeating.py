"""Timings that can be trusted: the contestants take turns, and each figure has its range."""

import os
import resource
import statistics
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

Figures = dict[str, float]
Repeats = dict[str, list[Figures]]
"""By contestant, the figures of each round."""

LOAD = "other_load_cores"
IDLE_CORES = 0.15
"""If other programs kept more cores than this busy, the machine was not idle."""
_STATISTICS = Path("/proc/stat")


class Spread(NamedTuple):
    median: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Iterable[float]) -> "Spread":
        values = list(values)
        return cls(statistics.median(values), min(values), max(values))


def _others_cpu_s() -> float:
    """A running total for all other programs, with what the host of a virtual machine took."""
    user, nice, system, _, _, *interrupts_and_steal = map(int, _STATISTICS.read_text().split()[1:9])
    busy_s = (user + nice + system + sum(interrupts_and_steal)) / os.sysconf("SC_CLK_TCK")
    ours = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return busy_s - sum(used.ru_utime + used.ru_stime for used in ours)


def with_load(run: Callable[[], Figures]) -> Figures:
    """A run's figures, with the cores that other programs used meanwhile."""
    if not _STATISTICS.exists():
        # The load average is of the minute before, and so may count the previous contestant.
        load = max(os.getloadavg()[0] - 1, 0.0)
        return run() | {LOAD: load}
    before_s, started_s = _others_cpu_s(), time.perf_counter()
    figures = run()
    return figures | {LOAD: max(_others_cpu_s() - before_s, 0) / (time.perf_counter() - started_s)}


def interleaved(contestants: Mapping[str, Callable[[], Figures]], rounds: int) -> Repeats:
    """Run each once in every round. The order turns, so that a slow spell favours nobody."""
    names, found = list(contestants), {name: [] for name in contestants}
    for number in range(rounds):
        first = number % len(names)
        for name in names[first:] + names[:first]:
            found[name].append(with_load(contestants[name]))
    return found


def spread_of(repeats: Repeats, name: str, figure: str) -> Spread:
    return Spread.of(figures[figure] for figures in repeats[name])


def ratio(repeats: Repeats, over: str, under: str, figure: str) -> Spread:
    """It is taken within each round, in which the machine was equally fast for both."""
    pairs = zip(repeats[over], repeats[under], strict=True)
    return Spread.of(one[figure] / other[figure] for one, other in pairs)


def busiest_load(repeats: Repeats) -> float:
    return max(figures[LOAD] for rounds in repeats.values() for figures in rounds)
