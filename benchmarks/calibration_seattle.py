"""Measure the manual's figures for calibration, on the open data of Seattle.

    python benchmarks/calibration_seattle.py DATA udistrict search belltown paid price

DATA has the folders `osm`, `udistrict` and `belltown`, with the files that the manual names. Each
part keeps its results under `--out`. `search` uses the scenario that `udistrict` has fitted, and
`price` uses that of `paid`.
"""

import argparse
import time
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from curbwise.agents import Day
from curbwise.runs import Calibration, Case, Executor, Scenario, calibrate, load_scenario
from curbwise.runs.intervals import with_interval
from curbwise.runs.paired.trial import run_paired

DAYS = 16
PAID_DAYS = 50
"""Long enough for drivers to change their modes and stays, which a price needs."""
ONE_COUNT_IN = 10
CUT_FROM_H, CUT_TO_H, CUT_RATE = 8, 11, 1.0
PRICE_SEEDS = 4


def _scenario(days: int, **city: Any) -> Scenario:
    changes = {f"city.{key}": value for key, value in city.items()}
    return load_scenario(None, changes | {"learning.days": days, "transit.buses": False})


def udistrict_scenario(data: Path) -> Scenario:
    return _scenario(
        DAYS,
        name="University District",
        map=data / "osm/seattle_udistrict.osm.gz",
        box=[-122.3225, 47.652, -122.307, 47.667],
        inventory=[data / "udistrict/segments.geojson", data / "udistrict/garages.geojson"],
    )


def belltown_scenario(data: Path, curbs: Any, days: int) -> Scenario:
    inventory = [curbs, data / "belltown/garages.geojson"]
    return _scenario(days, name="Belltown", map=data / "belltown/streets.osm", inventory=inventory)


def _fit(scenario: Scenario, out: Path, options: argparse.Namespace, **given: Any) -> Calibration:
    began_s = time.process_time()
    found = calibrate(scenario, out, workers=options.workers, overwrite=True, quiet=True, **given)
    print(f"\n{out.name}: {time.process_time() - began_s:.0f} s of CPU time in this process")
    print(found.scores.round(3).to_string(index=False))
    print(*found.summary["findings"][:5], *found.summary["warnings"], sep="\n", flush=True)
    return found


def search(options: argparse.Namespace) -> None:
    """Mean search in the fitted scenario, and in the same without its constants or its traffic."""
    case = Case.of(options.out / "udistrict" / "scenario.toml")
    demand = case.scenario.demand
    parking = round((demand.drivers or 0) * (1 - (demand.through.share or 0.0)))
    arms = {
        "fitted": {},
        "no constants": {"utility.constants": dict.fromkeys(case.scenario.utility.constants, 0.0)},
        "no through traffic": {"demand.through.share": 0.0, "demand.drivers": parking},
    }
    with Executor(options.workers) as executor:
        for name, changes in arms.items():
            runs = run_paired(case.changed(changes), {}, executor, seeds=2, quiet=True).arms["base"]
            figures = runs.by_seed(lambda run: run.figures).mean(axis=1).xs("all", level="group")
            shown = ["search_s", "walk_m", "curb_occupancy", "offstreet_occupancy"]
            print(name, figures[shown].round(3).to_dict(), flush=True)


def udistrict(options: argparse.Namespace) -> None:
    scenario, counted = udistrict_scenario(options.data), options.data / "udistrict/counted.csv"
    _fit(scenario, options.out / "udistrict", options, observed=counted, folds=options.folds)


def belltown(options: argparse.Namespace) -> None:
    files = options.data / "belltown"
    scenario = belltown_scenario(options.data, files / "segments.geojson", DAYS)
    given = {"observed": files / "counted.csv", "folds": options.folds}
    _fit(scenario, options.out / "belltown", options, **given)


def paid(options: argparse.Namespace) -> None:
    """Fit the payments of May 2016, and score on the counts that did not give the paying share."""
    files, hours = options.data / "belltown", "08:00-20:00"
    faces = {
        "file": files / "blockfaces.geojson",
        "columns": {"fee_per_h": "weekday_rate1_usd"},
        "defaults": {"fee_hours": hours, "max_stay_hours": hours},
    }
    lines = gpd.read_file(files / "segments.geojson").set_index("UNITDESC").geometry.to_wkt()
    counted = pd.read_csv(files / "counted.csv").query("8 <= hour < 20")
    counted["geometry"] = counted["segment"].map(lines)
    few = counted["segment"].isin(sorted(set(counted["segment"]))[::ONE_COUNT_IN])
    given = {"observed": files / "occupancy.csv", "held_out": counted[~few], "folds": 0}
    scenario = belltown_scenario(options.data, faces, PAID_DAYS)
    found = _fit(scenario, options.out / "paid", options, paid=counted[few], **given)
    cells = found.occupancy.query("split == 'held_out_days'")
    usual = cells["hour"].map(counted[few].groupby("hour")["share"].mean())
    print(f"The hourly mean of the few counts: {(usual - cells['observed']).abs().mean():.3f}")
    scenario = belltown_scenario(options.data, faces, DAYS)
    _fit(scenario, options.out / "paid-as-parked", options, **given)


def _morning_occupancy(areas: pd.Series, day: Day) -> dict[tuple[str, str], float]:
    """By subarea, the mean over its faces: of the cars that pay, and of all cars."""
    faces = day.city.facilities.set_index("facility")
    area, stays = faces["inventory_id"].map(areas), day.stays
    from_s, to_s = 3600 * CUT_FROM_H, 3600 * CUT_TO_H
    stood_s = stays["leave_s"].fillna(np.inf).clip(from_s, to_s) - stays["park_s"].clip(
        from_s, to_s
    )
    found = {}
    for cars, counts in (("paying cars", ~stays["exempt"]), ("all cars", True)):
        taken_s = (stood_s * counts).groupby(stays["facility"]).sum().reindex(faces.index).fillna(0)
        share = taken_s / (to_s - from_s) / faces["capacity"]
        found |= {(cars, str(name)): mean for name, mean in share.groupby(area).mean().items()}
    return found


def price(options: argparse.Namespace) -> None:
    """Belltown North's morning price cut, as a difference in differences against South."""
    table = pd.read_csv(options.data / "belltown/subareas.csv", dtype=str)
    areas = table.set_index("element_key")["subarea"]
    base = Case.of(options.out / "paid" / "scenario.toml")
    faces = base.city.facilities
    north = faces.loc[faces["inventory_id"].map(areas) == "North", "facility"].tolist()
    hours = f"{CUT_FROM_H:02d}:00-{CUT_TO_H:02d}:00"
    cut = base.with_policies(
        [{"where": {"facilities": north}, "hours": hours, "fee_per_h": CUT_RATE}]
    )
    measure = partial(_morning_occupancy, areas)
    with Executor(options.workers) as executor:
        trial = run_paired(
            base, {"cut": cut}, executor, seeds=PRICE_SEEDS, extra=measure, quiet=True
        )
    before, after = (100 * arm.by_seed(lambda run: run.figures) for arm in trial.arms.values())
    for cars in ("paying cars", "all cars"):
        change = (after - before).loc[cars]
        change.loc["North less South"] = change.loc["North"] - change.loc["South"]
        found = with_interval(change, "points").assign(before=before.loc[cars].mean(axis=1))
        print(f"\n{cars}\n{found.round(2).to_string()}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (udistrict, search, belltown, paid, price)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=lambda text: Path(text).resolve())
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--out", type=Path, default=Path("results/seattle"))
    parser.add_argument("--folds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)
