"""The `[transit]` section of a scenario."""

import datetime
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from ..core.settings import Amount, InFormat1, Positive, Section
from ..supply.terms import parse_hours

SOURCE_KEYS = frozenset({"gtfs", "date", "headway_min", "hours"})
"""The settings that decide which lines there are."""


class TransitSettings(Section):
    """The buses and their riders. Every default is an assumption."""

    buses: Annotated[bool, InFormat1(False)] = True
    """Simulate the bus lines. Without them, public transport has a fixed speed."""
    gtfs: Path | None = None
    """A GTFS feed, as a zip file or a folder. Without one, lines come from the map's routes."""
    date: datetime.date | None = None
    """The feed's service day, as in 2026-01-13. By default, an ordinary day of `city.weekday`."""
    headway_min: float = Field(default=20.0, ge=1, le=240)
    """The time between buses on each of the map's routes that has no `interval` tag."""
    hours: str = "06:00-23:00"
    """When the map's routes run."""

    bus_pcu: int = Field(default=2, ge=1, le=6)
    """How many cars' room a bus takes in a queue, and how many cars' time at a junction."""
    top_speed_kmh: float = Field(default=40.0, ge=5, le=130)
    """No bus drives faster, whatever the limit. Lower it to match a timetable."""
    stop_s: float = Field(default=12.0, ge=0, le=600)
    """Lost at each stop in braking, working the doors and pulling away."""
    boarding_s: float = Field(default=2.5, ge=0, le=60)
    """For each rider who boards."""
    alighting_s: float = Field(default=1.0, ge=0, le=60)
    """For each rider who alights. They use other doors, so only the longer of the two counts."""
    departure_spread_s: float = Field(default=60.0, ge=0, le=1800)
    """The standard deviation of the time at which a bus arrives from beyond the map. One that
    starts on the map leaves up to this much late."""

    mean_load: float = Field(default=15.0, ge=0, le=300)
    """The mean number of other riders on a bus. They ride whatever happens, and come on top of the
    simulated people who choose public transport."""
    full_load: Positive = 80.0
    """The riders on a full bus. A bus refuses nobody."""
    crowding: Amount = 0.5
    """A minute on a full bus feels longer by this share. It grows with the square of the load."""
    walk_m: float = Field(default=600.0, gt=0, le=5000)
    """Simulated people ride a bus if it stops this near their home or destination."""
    usual_min: float | None = None
    """How long the mean bus ride on the map feels in the base case, with its wait. The stated
    share of public transport allows for that. If not given, it is set on `plans.start_day`."""

    @field_validator("hours")
    @classmethod
    def _check_hours(cls, hours: str) -> str:
        parse_hours(hours)
        return hours
