"""A workload in curbwise: `python -m comparison.with_curbwise FOLDER`."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from curbwise.agents import Day, ParkingModel, Population, compile_engine

from .versions import known
from .workloads import NO_PARKING, Workload

SETTINGS = {
    "learning": {"sets": {"shop": ["street"]}, "regret_every": 0},
    "traffic": {
        "reroute_every": 0,
        "peak_routes": False,
        "route_load": None,
        "side_street_factor": 1,
        "retime_signals": False,
    },
    "transit": {"buses": False},
}
"""Everyone searches the curb. As in the peers, no bus runs, routes are the quickest on empty
streets, and neither they nor the green times change."""


def model_of(workload: Workload) -> ParkingModel:
    trips = workload.trips
    parks = trips["place"] != NO_PARKING
    people = trips[["depart_s", "entry_link", "exit_link"]]
    stays = trips.loc[parks, ["place", "stay_s"]].reset_index(names="driver")
    population = Population.from_tables(
        people.assign(group=np.where(parks, "shopper", "through")), stays.assign(purpose="shop")
    )
    return ParkingModel(workload.city, known(SETTINGS), population=population)


def routes_of(workload: Workload) -> pd.Series:
    """The links that each car drives, in order."""
    model = model_of(workload)
    model.step()
    assert model.last_day is not None
    tracks = model.last_day.tracks(workload.trips.index)[["driver", "link"]]
    entering = tracks[(tracks != tracks.shift()).any(axis=1)]
    return entering.groupby("driver")["link"].agg(list)


def work_done(workload: Workload, day: Day) -> dict[str, float]:
    legs = day.trips
    steady = day.traffic[day.traffic["time_s"].between(*workload.steady_s, inclusive="left")]
    failed = legs.loc[legs["outcome"] == "gave_up", "driver"].nunique()
    figures = {
        "trips_finished": int(legs["driver"].nunique() - failed),
        "vehicle_km": float(legs["drive_m"].sum() + legs["cruise_m"].sum()) / 1000,
        "mean_trip_s": float((legs["end_s"] - legs["depart_s"]).sum()) / len(workload.trips),
        "production_km_per_h": float(steady["production"].mean()),
        "forced_moves": day.forced_moves,
        "busiest_link_per_h": int(day.link_speeds["cars"].max()),
    }
    if workload.parks:
        figures["curb_occupancy"] = float((steady["on_street"] / steady["curb_spaces"]).mean())
    return figures


def _step_s(model: ParkingModel) -> float:
    started_s = time.process_time()
    model.step()
    return time.process_time() - started_s


def simulate(workload: Workload) -> dict[str, float]:
    """The first day lays the city out and finds all routes. The second drives them again."""
    compile_engine()
    model = model_of(workload)
    times = {"with_routing_cpu_s": _step_s(model), "routed_cpu_s": _step_s(model)}
    assert model.last_day is not None
    return times | work_done(workload, model.last_day)


if __name__ == "__main__":
    print(json.dumps(simulate(Workload.load(Path(sys.argv[1])))))
