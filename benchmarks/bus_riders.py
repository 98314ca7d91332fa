"""How many riders the buses win because less cruising makes them quicker.

A policy that ends cruising also changes what the car costs. So it is run twice on the same people:
once as usual, and once with riders who do not notice that their bus has changed.
"""

import argparse

import pandas as pd

from curbwise.agents import ParkingModel
from curbwise.runs import Case, load_scenario

LEARNING_DAYS, POLICY_DAYS, LAST_DAYS = 40, 25, 10
FREE_GARAGES = {"from_day": LEARNING_DAYS + 1, "where": {"kind": "garage"}, "fee_per_h": 0}
SHOWN = ["cruise_km", "bus_speed_kmh", "passenger_h", "mode_transit"]


def go_on(case: Case, learned: ParkingModel, *, noticing: bool = True) -> pd.Series:
    """The means of the last days."""
    remembered_s = learned.model_state.learned.experience.bus_s

    def forget(model: ParkingModel) -> None:
        model.model_state.learned.experience.bus_s = remembered_s

    last_day = LEARNING_DAYS + POLICY_DAYS
    model = case.simulate_until(last_day, learned.copy(), None if noticing else forget)
    return model.days()[SHOWN].tail(LAST_DAYS).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    for seed in range(parser.parse_args().seeds):
        changes = {"seed": seed, "transit.buses": True, "learning.regret_every": 0}
        base = Case.of(load_scenario("cruising-peak", changes))
        policy, learned = (
            base.with_policies([FREE_GARAGES]),
            base.simulate_until(LEARNING_DAYS, None),
        )
        rows = {
            "free curb, dear garages": go_on(base, learned),
            "free garages": go_on(policy, learned),
            "the same, unnoticed by riders": go_on(policy, learned, noticing=False),
        }
        print(f"Seed {seed}\n{pd.DataFrame(rows).T.round(4).to_string()}", flush=True)


if __name__ == "__main__":
    main()
