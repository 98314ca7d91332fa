"""The times and peak memory of a command, as the operating system counted them.

A child's peak memory starts from its parent's. So the command is started by this file, run as a
small script of its own, and not by the process that holds the cities.
"""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

BENCHMARKS = Path(__file__).parents[1]


class Metered(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float
    output: str


def peak_mb(who: int = resource.RUSAGE_SELF) -> float:
    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(who).ru_maxrss * bytes_a_unit / 1e6


def meter(command: Sequence[object]) -> Metered:
    """Run a command in the benchmarks folder, or fail with what it said."""
    words = [str(word) for word in command]
    done = subprocess.run(
        [sys.executable, __file__, *words], capture_output=True, text=True, cwd=BENCHMARKS
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr[-4000:]}")
    return Metered(*json.loads(done.stdout))


def meter_module(module: str, *arguments: object, python: Path | None = None) -> dict:
    """What a module prints last, as JSON, with the cost of its whole process."""
    run = meter([python or sys.executable, "-m", module, *arguments])
    figures = json.loads(run.output.splitlines()[-1])
    return figures | {"process_cpu_s": run.cpu_s, "peak_mb": run.peak_mb}


if __name__ == "__main__":
    started_s = time.perf_counter()
    child = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s, wall_s = used.ru_utime + used.ru_stime, time.perf_counter() - started_s
    print(json.dumps(Metered(cpu_s, wall_s, peak_mb(resource.RUSAGE_CHILDREN), child.stdout)))
    sys.exit(child.returncode)
