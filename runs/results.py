"""A finished run's folder, read from Python."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from ..agents import ParkingModel
from ..network import City, InputError
from ..network.drawing import notebook_view
from .case import Case
from .config.inputs import STATE
from .config.scenario import CITY_STATE, SCENARIO_FILE, Scenario, load_scenario
from .measures import daytime_taken_percent
from .storage.folder import SUMMARY, read_summary

DAY_TABLES = ("trips", "people", "stays", "occupancy", "traffic", "link_speeds")
BUS_TABLES = ("bus_trips", "bus_traffic")
"""A run has these only if it has buses."""
MODEL_STATE = Path(STATE, "model")


@dataclass(eq=False, repr=False)
class Run:
    """The results of `run`. Each table is read when first used, and reading runs no code.

    A table whose file is missing or damaged raises an `InputError` when it is read.
    """

    folder: Path
    """Where the results are."""
    summary: dict[str, Any]
    """The content of `summary.json`."""

    def __repr__(self) -> str:
        drivers, days = self.summary["drivers"], self.summary["days"]
        return f"<Run {str(self.folder)!r}: {drivers:,} drivers, {days} days>"

    def _repr_html_(self) -> str:
        taken = daytime_taken_percent(self.occupancy, self.facilities)
        city, summary = self.city.with_facilities(self.facilities), self.summary
        lines = [
            *summary["findings"],
            *(f"Warning: {warning}" for warning in summary["warnings"]),
            f"These figures are simulated. {self.folder / 'report.html'} lists what was assumed.",
        ]
        figure = city.plot(taken, "Spaces taken from 08:00 to 20:00, %")
        return notebook_view(f"Parking in {city.name}, after {summary['days']} days", lines, figure)

    @cached_property
    def scenario(self) -> Scenario:
        """Every setting, resolved."""
        return load_scenario(self.folder / SCENARIO_FILE)

    @cached_property
    def city(self) -> City:
        """The city as it was built."""
        return City.load(self.folder / CITY_STATE)

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each trip of the last day."""
        return self._table("trips")

    @cached_property
    def people(self) -> pd.DataFrame:
        """A row for each person who travelled on the last day."""
        return self._table("people")

    @cached_property
    def stays(self) -> pd.DataFrame:
        """A row for each time that a car stood parked on the last day."""
        return self._table("stays")

    @cached_property
    def occupancy(self) -> pd.DataFrame:
        """The cars in each facility through the last day."""
        return self._table("occupancy")

    @cached_property
    def traffic(self) -> pd.DataFrame:
        """Accumulation, production and the cars in each family through the last day."""
        return self._table("traffic")

    @cached_property
    def link_speeds(self) -> pd.DataFrame:
        """Cars and their mean speed on each link, by the hour of the last day."""
        return self._table("link_speeds")

    @cached_property
    def bus_trips(self) -> pd.DataFrame:
        """A row for each bus trip of the last day. It is empty for a run with no buses."""
        return self._bus_table("bus_trips")

    @cached_property
    def bus_traffic(self) -> pd.DataFrame:
        """Buses, riders and their production through the last day. It is empty with no buses."""
        return self._bus_table("bus_traffic")

    @cached_property
    def days(self) -> pd.DataFrame:
        """A row for each day of learning."""
        return self._table("days")

    @cached_property
    def facilities(self) -> gpd.GeoDataFrame:
        """A row for each curb face, lot and garage."""
        return self._table("facilities", gpd.read_parquet)

    def case(self) -> Case:
        """Get the run ready to be simulated again, without its map file.

        Returns:
            The run's scenario with its saved city.

        Raises:
            InputError: If the folder is damaged.
        """
        return Case.of(self.scenario, self.city)

    def model(self) -> ParkingModel:
        """Restore the drivers with all that they learned. This runs the scenario's Python files.

        Returns:
            The model after its last day, ready to step or to probe.

        Raises:
            InputError: If the saved state is missing or damaged.
        """
        return self.case().restore(self.folder / MODEL_STATE)

    def _bus_table(self, name: str) -> pd.DataFrame:
        return self._table(name) if self.summary.get("transit", {}).get("trips") else pd.DataFrame()

    def _table(self, name: str, read: Any = pd.read_parquet) -> Any:
        file = self.folder / f"{name}.parquet"
        try:
            return read(file)
        except (OSError, ValueError):
            raise InputError(
                f"{file} is missing or damaged. Run {self.folder / SCENARIO_FILE} to make it again."
            ) from None


def load_run(folder: str | Path) -> Run:
    """Open the folder that `run` wrote.

    Args:
        folder: The folder, or its `scenario.toml`, `summary.json` or `report.html`.

    Returns:
        The run. Its tables are read when they are first used.

    Raises:
        InputError: If the folder is unfinished, or holds anything but a run.
    """
    folder = Path(folder).expanduser()
    if folder.is_file() and folder.name in (SCENARIO_FILE, SUMMARY, "report.html"):
        folder = folder.parent
    summary = read_summary(folder)
    if (command := summary.get("command")) != "run":
        raise InputError(f"{folder} holds the results of `{command}`, not of `curbwise run`.")
    return Run(folder, summary)
