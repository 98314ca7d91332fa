"""The wall time of a Helsinki sweep on one process and on two. It needs two idle cores."""

import argparse
import tempfile
import time
from pathlib import Path

import pandas as pd
from comparison import reporting
from comparison.reporting import Target

from curbwise.agents import compile_engine
from curbwise.network import build_city
from curbwise.runs import load_scenario, sweep


def timed_sweep(workers: int, seeds: int, days: int) -> tuple[float, pd.DataFrame]:
    """Starting the workers and writing the report are included."""
    scenario = load_scenario(None, {"learning.days": days})
    with tempfile.TemporaryDirectory() as folder:
        started_s = time.perf_counter()
        table = sweep(scenario, Path(folder) / "sweep", seeds=seeds, workers=workers, quiet=True)
        return time.perf_counter() - started_s, table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, metavar="FILE.json")
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--days", type=int, default=100)
    options = parser.parse_args()
    # Neither sweep should pay for filling the caches.
    compile_engine()
    build_city()
    (one_s, one), (two_s, two) = (timed_sweep(n, options.seeds, options.days) for n in (1, 2))
    pd.testing.assert_series_equal(one["mean_search_s"], two["mean_search_s"], check_exact=True)
    rows = {"one": {"wall_s": one_s}, "two": {"wall_s": two_s}}
    targets = [Target("two processes, times as fast as one", one_s / two_s, least=1.7)]
    reporting.show("sweep", rows)
    reporting.show_targets(targets)
    reporting.save(options.out, {"machine": reporting.machine(), "cases": rows}, targets)


if __name__ == "__main__":
    main()
