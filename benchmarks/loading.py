"""Time and memory to build a city from ever larger parts of one map. Not for Windows.

Usage: python benchmarks/loading.py MAP_FILE
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from curbwise.network import build_city


def peak_mb() -> float:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def build(path: str, box: tuple[float, ...] | None) -> tuple[float, float, float]:
    """Kilometres of street, CPU seconds, and megabytes at the peak beyond those of the imports."""
    start_s, before = time.process_time(), peak_mb()
    city = build_city(path, box=box, cache=False)
    return city.street_km, time.process_time() - start_s, peak_mb() - before


def boxes(path: str) -> list[tuple[float, ...] | None]:
    """Strips that hold a quarter and a half of the map's links, and then the whole."""
    links = build_city(path).links()
    west, south, _, north = links.total_bounds
    return [
        (west, south, east, north) for east in np.quantile(links.bounds["minx"], [0.25, 0.5])
    ] + [None]


if __name__ == "__main__":
    # A fresh process for each, since peak memory never falls.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for box in pool.submit(boxes, sys.argv[1]).result():
            street_km, cpu_s, memory_mb = pool.submit(build, sys.argv[1], box).result()
            print(f"{street_km:5.0f} km {cpu_s:5.1f} s {memory_mb:5.0f} MB")
