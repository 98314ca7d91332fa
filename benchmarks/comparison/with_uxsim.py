"""A workload in UXsim's C++ engine: `python -m comparison.with_uxsim FOLDER END_S`.

It reads the saved files itself, so that curbwise's imports do not count toward its memory.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import uxsim

PLATOON = 5
"""UXsim's default. Every fifth trip stands for five cars."""


def world_of(folder: Path, end_s: float) -> Any:
    streets = dict(np.load(folder / "streets.npz"))
    # The others keep no trajectories either, and keeping them would slow UXsim.
    quiet = {"print_mode": 0, "save_mode": 0, "vehicle_logging_timestep_interval": -1}
    world = uxsim.World(cpp=True, deltan=PLATOON, tmax=end_s, random_seed=0, **quiet)
    for node, point in enumerate(zip(streets["node_x_m"], streets["node_y_m"], strict=True)):
        world.addNode(str(node), *point)
    tails, heads = streets["tail"].astype(str).tolist(), streets["head"].astype(str).tolist()
    for link, ends in enumerate(zip(tails, heads, strict=True)):
        world.addLink(
            str(link),
            *ends,
            length=streets["length_m"][link],
            free_flow_speed=streets["speed_mps"][link],
            number_of_lanes=streets["lanes"][link],
        )
    for trip in pd.read_parquet(folder / "trips.parquet")[::PLATOON].itertuples():
        world.addVehicle(tails[trip.entry_link], heads[trip.exit_link], trip.depart_s)
    world.finalize_scenario()
    return world


def simulate(folder: Path, end_s: float) -> dict[str, float]:
    world = world_of(folder, end_s)
    started_s = time.process_time()
    # Stopping short of the last step leaves out UXsim's analysis, which is in Python.
    world.exec_simulation(until_t=end_s - 2 * world.DELTAT)
    cpu_s = time.process_time() - started_s
    times_s = [platoon.travel_time for platoon in world.VEHICLES.values() if platoon.state == "end"]
    return {
        "with_routing_cpu_s": cpu_s,
        "trips_finished": PLATOON * len(times_s),
        "vehicle_km": sum(link.length * max(link.cum_departure) for link in world.LINKS) / 1000,
        "mean_trip_s": float(np.mean(times_s)),
    }


if __name__ == "__main__":
    print(json.dumps(simulate(Path(sys.argv[1]), float(sys.argv[2]))))
