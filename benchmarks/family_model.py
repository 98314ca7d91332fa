"""Time the family model and its optimiser: `python benchmarks/family_model.py`."""

import time
import timeit

from curbwise.aggregate.family import Prices, TwoRegions, optimise_prices

city, prices = TwoRegions(), Prices(0.4, 1.6)
city.run(prices)
for name, work in {
    "A four-hour run": lambda: city.run(prices),
    "The same, with building the model": lambda: TwoRegions().run(prices),
}.items():
    best_s = min(timeit.repeat(work, timer=time.process_time, number=200, repeat=5)) / 200
    print(f"{name}: {1000 * best_s:.2f} ms")
for objective in ("total_cost_h", "person_h"):
    started_s = time.process_time()
    optimise_prices(city, objective)
    print(f"An optimal schedule for {objective}: {time.process_time() - started_s:.1f} s")
