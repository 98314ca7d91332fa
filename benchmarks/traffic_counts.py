"""Fit two Seattle neighbourhoods to their traffic counts, and print the manual's tables.

    python benchmarks/traffic_counts.py DATA [udistrict] [belltown] [--workers N] [--parts ...]

DATA has `osm/seattle_udistrict.osm.gz` and `belltown/streets.osm`, and in each of `udistrict/` and
`belltown/` the city's `traffic.geojson`, `segments.geojson` and `garages.geojson`. A
`buildings.csv` beside them is used as land use.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from curbwise.agents import ParkingModel
from curbwise.calibration import read_observations
from curbwise.calibration.flows import estimation, periods
from curbwise.calibration.flows.scores import count_cells, count_scores
from curbwise.calibration.flows.step import Misfit, Step
from curbwise.calibration.flows.unknowns import Unknowns, streets_of
from curbwise.calibration.flows.watching import watch
from curbwise.runs import Case, Executor, load_scenario

PARTS = ("uncalibrated", "streets", "fit")
MAPS = {
    "udistrict": ("osm/seattle_udistrict.osm.gz", (-122.3225, 47.652, -122.307, 47.667)),
    "belltown": ("belltown/streets.osm", None),
}


def load(data: Path, name: str) -> tuple[Case, pd.DataFrame]:
    inventory = [data / name / file for file in ("segments.geojson", "garages.geojson")]
    changes = {"city.map": data / MAPS[name][0], "city.box": MAPS[name][1]}
    if (buildings := data / name / "buildings.csv").is_file():
        changes["city.land_use"] = buildings
    changes |= {"city.inventory": inventory, "transit.buses": False}
    case = Case.of(load_scenario(changes=changes))
    return case, read_observations(case.city, None, data / name / "traffic.geojson").counts


def start(case: Case, changes: dict) -> ParkingModel:
    return case.changed(changes).start()


def show_run(title: str, case: Case, counts: pd.DataFrame, changes: dict, days: int) -> None:
    traffic = watch(partial(start, case), changes, 1, days)
    daily = counts[counts["hour"] == periods.DAILY]
    cars, counted = periods.simulated(daily, traffic.link_counts), daily["value"]
    error = ((cars - counted) ** 2).mean() ** 0.5 / counted.mean()
    print(f"{title}, {days} days, {len(daily)} segments: link error {error:.3f}, ", end="")
    print(f"total {cars.sum() / counted.sum():.3f}, {traffic.health}", flush=True)


def measure(case: Case, counts: pd.DataFrame, executor: Executor) -> None:
    began_s = time.process_time()
    fit = estimation.fit_traffic(partial(start, case), executor, counts, folds=5, seeds=1)
    print(f"Six fits took {time.process_time() - began_s:.0f} s of this process's CPU")
    cells = count_cells(case.city, fit)
    scores = count_scores(cells).drop(columns=["mae", "bias", "mean_geh"])
    print(scores.round(3).to_string(index=False))
    near_m = cells.query("split != 'training' and period == 'daily'")["neighbour_m"]
    print(f"{near_m.count()} have a fitted site on their street, {near_m.median():.0f} m away")
    print(f"Before: {fit.before.health}\nFitted: {fit.whole.health}", flush=True)
    show_run("Fitted", case, counts, fit.whole.changes, case.scenario.learning.days)


def compare_folds(case: Case, counts: pd.DataFrame) -> None:
    """Held-out errors as the first step predicts them, with no run of the fitted scenarios."""
    model, daily = case.start(), counts[counts["hour"] == periods.DAILY]
    traffic = watch(partial(start, case), {}, 1, estimation.ROUND_DAYS)
    by_street = estimation.deal_folds(streets_of(case.city)[daily["link"]])
    by_segment = estimation.site_folds(daily, case.city)
    for title, fold in (("segments", by_segment), ("whole streets", by_street)):
        cars = np.zeros(len(daily))
        for unseen in (fold == number for number in np.unique(fold)):
            unknowns = Unknowns.of(model, daily[~unseen])
            misfit = Misfit(daily[~unseen], case.city, model.settings.demand.through)
            step = Step(unknowns, zero := np.zeros(len(unknowns.owner)), traffic, misfit, 1)
            cars[unseen] = periods.simulated(daily[unseen], step.link_counts(step.best(zero + 1)))
        error = ((cars - daily["value"]) ** 2).mean() ** 0.5 / daily["value"].mean()
        print(f"First step, with {title} held out: link error {error:.3f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*", default=list(MAPS))
    parser.add_argument("--workers", type=int)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    with Executor(arguments.workers) as executor:
        for name in arguments.names:
            print(f"\n{name}")
            case, counts = load(arguments.data.resolve(), name)
            if "uncalibrated" in arguments.parts:
                show_run("Uncalibrated", case, counts, {}, estimation.SCORED_DAYS)
            if "streets" in arguments.parts:
                compare_folds(case, counts)
            if "fit" in arguments.parts:
                measure(case, counts, executor)


if __name__ == "__main__":
    main()
