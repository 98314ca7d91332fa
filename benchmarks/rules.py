"""What a user's rule costs, plain and compiled, beside the built-in one that it copies."""

import time

from curbwise.agents import ParkingModel
from curbwise.network import build_city
from curbwise.strategies import AT_SPACE, PARK, View, cruise, rule

REPEATS = 9


@rule()
def copy(view: View, walk_m: float = 100.0, widen_m_per_min: float = 100.0) -> int:
    walk_m += widen_m_per_min * view.search_s / 60
    if view.moment == AT_SPACE and view.space.walk_m <= walk_m:
        return PARK
    return cruise(view, walk_m)


class Stopwatch:
    """Counts the decisions, and the time that is the rule's own."""

    decisions, own_s = 0, 0.0

    def timed(self, view: View) -> int:
        started_s = time.perf_counter()
        action = copy(view)
        self.own_s += time.perf_counter() - started_s
        self.decisions += 1
        return action


def main() -> None:
    city, watch = build_city(), Stopwatch()
    rules = {"compiled": copy, "plain": copy, "timed": watch.timed}
    models = {}
    for name in ("street", *rules):
        settings = {
            # Fewer than the default, as the curb alone must hold them all.
            "demand": {"drivers": 10_000, "through": {"share": 0.35}},
            "learning": {"adopt": {name: 1.0}},
            "strategies": {"compiled": {"compiled": True}},
            "transit": {"buses": False},
        }
        models[name] = ParkingModel(city, settings, rules=rules)
    days = {name: model.probe(luck=0) for name, model in models.items()}
    built_in = days["street"].trips.drop(columns="strategy")
    assert all(day.trips.drop(columns="strategy").equals(built_in) for day in days.values())

    engine_s = dict.fromkeys(("street", "compiled", "plain"), float("inf"))
    for _ in range(REPEATS):
        for name in engine_s:
            engine_s[name] = min(engine_s[name], models[name].probe(luck=0).engine_s)
    extra_s = engine_s["plain"] - engine_s["street"]
    print(f"{watch.decisions:,} decisions, with identical trips")
    print(f"built in: {engine_s['street']:.3f} s")
    print(f"compiled: {engine_s['compiled'] / engine_s['street']:.2f} times that")
    print(f"plain: {1e6 * extra_s / watch.decisions:.1f} µs more a decision, of which")
    print(f"  {1e6 * watch.own_s / watch.decisions:.1f} µs is the rule's own code")


if __name__ == "__main__":
    main()
