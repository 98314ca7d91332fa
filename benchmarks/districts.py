"""Whether the default demand of a large map flows, and parks where the jobs and shops are.

Usage: python benchmarks/districts.py MAP_FILE [MAP_FILE ...]
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from curbwise.agents import Day, ParkingModel, compile_engine
from curbwise.network import build_city

DAYS = 8
NEAR_M = 200.0
MIDDAY_S = 13 * 3600


def curb_by_land_use(day: Day) -> tuple[float, float]:
    """Midday occupancy on the fifths of the curb with the most and the fewest jobs and shops."""
    city = day.city
    curbs, places = city.facilities[city.is_curb].to_crs(city.crs), city.places
    pull = sum(places[purpose] / places[purpose].sum() for purpose in ("work", "shop"))
    near = KDTree(places[["x_m", "y_m"]]).query_ball_point(curbs.centroid.get_coordinates(), NEAR_M)
    by_pull = curbs.iloc[np.argsort([np.asarray(pull)[rows].sum() for rows in near])]
    fifth = 5 * by_pull["capacity"].cumsum() / by_pull["capacity"].sum()
    cars = day.occupancy.query(f"time_s == {MIDDAY_S}").set_index("facility")["occupied"]
    most, fewest = (
        cars.reindex(part["facility"]).sum() / part["capacity"].sum()
        for part in (by_pull[fifth > 4], by_pull[fifth <= 1])
    )
    return most, fewest


def simulate(path: str) -> dict[str, float]:
    settings = {"learning": {"regret_every": 0}, "transit": {"buses": False}}
    model, forced = ParkingModel(build_city(path), settings), []
    for _ in range(DAYS):
        started_s = time.process_time()
        model.step()
        cpu_s, day = time.process_time() - started_s, model.last_day
        assert day is not None
        forced.append(day.forced_moves)
    traffic, last = day.traffic.query("region == 'all'"), model.days().iloc[-1]
    hourly = traffic.groupby(traffic["time_s"] // 3600)[["production", "accumulation"]].sum()
    people, activities = model.population.tables()
    stopping = people[people["group"] != "through"]
    by_gate = stopping["entry_link"].isin(model.city.streets.entry_link)
    by_gate &= stopping.index.isin(activities.loc[activities["purpose"] == "away", "driver"])
    most, fewest = curb_by_land_use(day)
    return {
        "street_km": model.city.street_km,
        "people": len(people),
        "through": len(people) - len(stopping),
        "share_with_no_gate": 1 - by_gate.mean(),
        "speed_kmh": hourly["production"].sum() / hourly["accumulation"].sum(),
        "slowest_hour_kmh": (hourly["production"] / hourly["accumulation"]).loc[6:21].min(),
        "most_forced_moves": max(forced),
        "gave_up_share": last["gave_up_share"],
        "mean_search_s": last["mean_search_s"],
        "peak_curb": (traffic["on_street"] / traffic["curb_spaces"]).loc[: 24 * 12].max(),
        "midday_curb_most_jobs": most,
        "midday_curb_fewest_jobs": fewest,
        "last_day_cpu_s": cpu_s,
    }


if __name__ == "__main__":
    compile_engine()
    for map_file in sys.argv[1:]:
        print(map_file, pd.Series(simulate(map_file)).round(3).to_string(), sep="\n", flush=True)
