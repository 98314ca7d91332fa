"""A workload in SUMO, microscopic or mesoscopic."""

import xml.etree.ElementTree as ET
from pathlib import Path

import pandas as pd
import sumo

from . import sumo_files as files
from .metering import meter
from .with_curbwise import routes_of
from .workloads import Workload

_PROGRAMS = Path(sumo.SUMO_HOME) / "bin"
_UNCHECKED = ("--xml-validation", "never", "--xml-validation.net", "never")
"""Validation would fetch schemas from the web, and count toward SUMO's time."""
_FREE_FLOWING_SEARCH = (
    *("--weights.random-factor", 1.5),
    *("--ignore-junction-blocker", 10, "--time-to-teleport", 120, "--collision.action", "none"),
)
"""Routes spread as curbwise's do. Without these Helsinki locks, which makes SUMO far slower."""


def prepare(workload: Workload, folder: Path) -> None:
    """Write SUMO's input. Cars that do not park are given the very routes that curbwise drives."""
    city, streets = workload.city, workload.city.streets
    meter(
        [
            *(_PROGRAMS / "netconvert", *_UNCHECKED),
            *("-n", files.write(folder / "nodes.xml", "nodes", files.nodes(streets))),
            *("-e", files.write(folder / "edges.xml", "edges", files.edges(city))),
            *("-x", files.write(folder / "turns.xml", "connections", files.connections(streets))),
            *("-o", folder / "net.xml"),
        ]
    )
    net = ET.parse(folder / "net.xml").getroot()
    additions = list(files.signal_plans(streets, net))
    if workload.parks:
        additions += [*files.parking_areas(city, net), *files.rerouters(city)]
        cars = files.unrouted_trips(workload.trips)
    else:
        cars = files.routed_vehicles(workload.trips, routes_of(workload))
    files.write(folder / "additions.xml", "additional", additions)
    files.write(folder / "cars.xml", "routes", cars)


def simulate(workload: Workload, folder: Path, *, meso: bool = False) -> dict[str, float]:
    """Run what `prepare` wrote, with SUMO's default car.

    The time to load the streets is measured in a run without cars, and left out.
    """
    loading = [
        *(_PROGRAMS / "sumo", *_UNCHECKED, "--no-step-log", "--no-warnings", "--mesosim", meso),
        *("-n", folder / "net.xml", "-a", folder / "additions.xml"),
    ]
    run = meter(
        [
            *(*loading, "-r", folder / "cars.xml", "--end", workload.end_s),
            *(_FREE_FLOWING_SEARCH if workload.parks else ()),
            *("--tripinfo-output", folder / "done.xml", "--tripinfo-output.write-unfinished"),
            *("--summary-output", folder / "steps.xml", "--summary-output.period", 10),
        ]
    )
    cpu_s = run.cpu_s - meter([*loading, "--end", 1]).cpu_s
    return {
        "with_routing_cpu_s" if workload.parks else "routed_cpu_s": cpu_s,
        **_work_done(workload, folder),
        "process_cpu_s": run.cpu_s,
        "peak_mb": run.peak_mb,
    }


def _table(path: Path, columns: list[str]) -> pd.DataFrame:
    rows = [[row.attrib[name] for name in columns] for row in ET.parse(path).getroot()]
    return pd.DataFrame(rows, columns=columns).astype(float)


def _work_done(workload: Workload, folder: Path) -> dict[str, float]:
    """Cars still on the road at the end count toward distance and time, as far as they got."""
    cars = _table(
        folder / "done.xml", ["arrival", "routeLength", "duration", "departDelay", "stopTime"]
    )
    steps = _table(folder / "steps.xml", ["time", "running", "stopped", "meanSpeed", "teleports"])
    steady = steps[steps["time"].between(*workload.steady_s, inclusive="left")]
    moving_mps = (steady["running"] - steady["stopped"]) * steady["meanSpeed"].clip(lower=0)
    figures = {
        "trips_finished": int((cars["arrival"] >= 0).sum()),
        "vehicle_km": float(cars["routeLength"].sum()) / 1000,
        "mean_trip_s": float((cars["duration"] + cars["departDelay"] - cars["stopTime"]).mean()),
        "production_km_per_h": 3.6 * float(moving_mps.mean()),
        "forced_moves": int(steps["teleports"].max()),
    }
    if workload.parks:
        spaces = workload.city.facilities["capacity"].sum()
        figures["curb_occupancy"] = float(steady["stopped"].mean() / spaces)
    return figures
