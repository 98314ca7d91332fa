"""A run as a scenario that SUMO can open."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .source import Exported
from .sumo_streets import NET, element, lost_turns, write, write_parking, write_streets
from .sumo_trips import TRIPS, day_end_s, journeys_of, write_trips

CONFIGURATION = "run.sumocfg"
FREE_FLOWING_SEARCH = {
    "weights.random-factor": 1.5,
    "ignore-junction-blocker": 10,
    "time-to-teleport": 120,
    "collision.action": "none",
}
"""Routes spread as curbwise's do. Without these, a busy downtown locks."""


def write_configuration(folder: Path, end_s: float, options: Mapping[str, Any]) -> None:
    """Write `CONFIGURATION`, for the files that the other writers have put in the folder."""
    additions = ",".join(sorted(file.name for file in folder.glob("*.add.xml")))
    values = {"net-file": NET, "additional-files": additions, "route-files": TRIPS, "end": end_s}
    values |= {"xml-validation": "never", **options}
    settings = (element(name, value=value) for name, value in values.items())
    write(folder / CONFIGURATION, "configuration", settings)


def write_sumo(source: Exported, folder: Path) -> dict[str, Any]:
    """Write the streets, the parking and the trips, and return the facts for the summary."""
    city, run = source.city, source.run
    net = write_streets(city, folder)
    places = write_parking(city, net, folder)
    journeys = list(journeys_of(run, places, net)) if run else []
    write_trips(journeys, folder)
    write_configuration(folder, day_end_s(run) if run else 0, FREE_FLOWING_SEARCH)
    stops = sum("parkingArea" in stop for journey in journeys for stop in journey.stops)
    unreached = city.facilities["capacity"].sum() - places["capacity"].sum()
    lost = lost_turns(city.streets, net)
    warnings = {
        "A plan has no trips. To get some, run its plan.toml and export that run.": not run,
        f"{unreached:,} spaces are left out, because no street leads to them.": unreached,
        f"SUMO's netconvert did not build {lost:,} of the permitted turns.": lost,
    }
    return {
        "edges": len(city.streets.tail),
        "parking_areas": len(places),
        "spaces": places["capacity"].sum(),
        "vehicles": len(journeys),
        "parking_stops": stops,
        "findings": [
            f"{len(journeys):,} vehicles make {stops:,} stops in {len(places):,} parking areas.",
            f"To simulate them, run `sumo -c {CONFIGURATION}` in the folder.",
        ],
        "warnings": [warning for warning, applies in warnings.items() if applies],
    }
