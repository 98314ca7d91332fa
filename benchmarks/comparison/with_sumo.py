"""A workload in SUMO, microscopic or mesoscopic."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from curbwise.runs.experiments.export import sumo, sumo_streets
from curbwise.runs.experiments.export.sumo_trips import Journey, write_trips

from .metering import meter
from .with_curbwise import routes_of
from .workloads import NO_PARKING, Workload


def prepare(workload: Workload, folder: Path) -> None:
    """Write SUMO's input as `curbwise export` does."""
    net = sumo_streets.write_streets(workload.city, folder)
    if workload.parks:
        sumo_streets.write_parking(workload.city, net, folder)
    write_trips(_journeys(workload), folder)
    options = sumo.FREE_FLOWING_SEARCH if workload.parks else {}
    sumo.write_configuration(folder, workload.end_s, options)


def _journeys(workload: Workload) -> Iterator[Journey]:
    """Where no car parks, all are given the very routes that curbwise drives."""
    routes = {} if workload.parks else routes_of(workload)
    for trip in workload.trips.itertuples():
        stop = {"parkingArea": trip.curb, "duration": trip.stay_s}
        stops = [] if trip.curb == NO_PARKING else [stop]
        ends = trip.entry_link, trip.exit_link
        yield Journey(
            str(trip.Index), trip.depart_s, *ends, stops, route=routes.get(trip.Index, ())
        )


def simulate(workload: Workload, folder: Path, *, meso: bool = False) -> dict[str, float]:
    """Run what `prepare` wrote, with SUMO's default car.

    The time to load the streets is measured in a run without cars, and left out.
    """
    loading = [
        *(sumo_streets.program("sumo"), "-c", folder / sumo.CONFIGURATION),
        *(*sumo_streets.UNCHECKED, "--no-step-log", "--no-warnings", "--mesosim", meso),
    ]
    run = meter(
        [
            *loading,
            *("--tripinfo-output", folder / "done.xml", "--tripinfo-output.write-unfinished"),
            *("--summary-output", folder / "steps.xml", "--summary-output.period", 10),
        ]
    )
    sumo_streets.write(folder / "no-cars.xml", "routes", [])
    cpu_s = run.cpu_s - meter([*loading, "-r", folder / "no-cars.xml", "--end", 1]).cpu_s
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
