"""Calibrate to occupancy that was simulated with known parameters, and see what comes back."""

import sys
import tempfile

import pandas as pd

from curbwise.network import grid_city
from curbwise.runs import Case, calibrate, load_scenario

KEY = "utility.walk_per_min"
TRUTH = {"demand.drivers": 3900, KEY: 0.25}
OBSERVED_DAYS = 5


def main(seed: int) -> None:
    city = grid_city(5, spaces_per_face=8, garages=4, garage_capacity=150, curb_fee_per_h=1.0)
    given = load_scenario(None, {"demand.drivers": 3000, "learning.days": 50, "seed": seed})
    model = Case.of(given, city).changed(TRUTH | {"seed": seed + 1000}).simulate()
    days = [model.probe(luck=day).occupancy.assign(day=day) for day in range(OBSERVED_DAYS)]
    with tempfile.TemporaryDirectory() as folder:
        options = {"city": city, "fit": {KEY: (0.04, 0.6)}, "folds": 0, "workers": 1}
        found = calibrate(given, folder, observed=pd.concat(days), **options)
    start = Case.of(given, city).start().settings
    for name, settings in (("Start", start), ("True", model.settings), ("Fitted", found.scenario)):
        stopping = (settings.demand.drivers or 0) * (1 - (settings.demand.through.share or 0))
        print(f"{name}: {stopping:,.0f} drivers who stop, {KEY} {settings.utility.walk_per_min}")
    print(found.parameters.to_string(index=False))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
