"""All that is kept of a simulated day, from which its tables and scores are made."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..demand.population import NOWHERE
from ..engine.records import CANCELLED
from ..simulation.exchange import EngineOutput, Replay
from .buses import BusRuns
from .inputs import ModelInputs
from .schedule import DaySchedule


@dataclass(frozen=True, eq=False)
class DayRecord:
    """A leg is a row of the engine's trips, which include nights at home and cancelled trips."""

    inputs: ModelInputs
    schedule: DaySchedule
    output: EngineOutput
    replay: Replay | None
    known_utility: np.ndarray
    """Of the plans of the day's cars, and then of those who went by other modes."""
    other_modes: np.ndarray

    @cached_property
    def driven(self) -> np.ndarray:
        """Which legs are trips that were driven."""
        trips = self.output.trips
        return ~trips["overnight"] & (trips["outcome"] != CANCELLED)

    @cached_property
    def buses(self) -> BusRuns | None:
        service = self.inputs.bus_service
        return service and BusRuns(service, self.inputs.settings.transit, self.output.leg_runs)

    @property
    def needs_parking(self) -> np.ndarray:
        """Which legs were driven to a place in the area, however they ended."""
        return self.driven & (self.output.trips["place"] != NOWHERE)

    @property
    def driver(self) -> np.ndarray:
        """The driver of each leg."""
        return self.schedule.travellers.drivers[self.output.trips["car"]]

    @property
    def purpose(self) -> np.ndarray:
        """The purpose of each leg."""
        return self.inputs.population.activities["purpose"][self.schedule.activity]
