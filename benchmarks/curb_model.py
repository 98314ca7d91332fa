"""CPU time of the curb model and its allocation methods: `python benchmarks/curb_model.py`."""

import time
import timeit
from collections.abc import Callable
from functools import partial

from curbwise.aggregate.curb import allocate, detroit


def report(name: str, work: Callable[[], object], number: int = 1) -> None:
    """Print the best of three timings, which leaves out compilation."""
    best_s = min(timeit.repeat(work, timer=time.process_time, number=number, repeat=3))
    print(f"{name:<36}{1000 * best_s / number:10.2f} ms")


if __name__ == "__main__":
    model, day = detroit(), detroit(18_000, horizon_min=1440, arrivals=None, patience_min=10)
    report("one simulation", partial(model.simulate, (182, 52, 26)), 1000)
    report("one simulation of a whole day", partial(day.simulate, (182, 52, 26)), 100)
    for method in ("heuristic", "solver", "local_search", "best"):
        for epochs in (1, 6):
            report(f"{method}, epochs={epochs}", partial(allocate, model, method, epochs=epochs))
    report("enumeration", partial(allocate, model, "enumeration"))
