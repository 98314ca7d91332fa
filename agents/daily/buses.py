"""The buses of a day: who boards them, and what their rides then feel like."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...network.core.jit import Table
from ...network.core.random import branch, draws, key_of
from ..behaviour.modes import TRANSIT
from ..demand.bus_rides import Rides
from ..demand.bus_service import BusService, load_before
from ..demand.distributions import normal
from ..engine.bus_records import Bus, LegRun
from ..engine.records import NOBODY, PlannedTrip
from ..settings import TransitSettings
from ..simulation.buses import BusDay
from .inputs import ModelInputs
from .state import Learned
from .travellers import Travellers


def schedule_buses(inputs: ModelInputs, learned: Learned, travellers: Travellers) -> BusDay | None:
    """The day's buses, with the travellers who go by public transport on board."""
    if (service := inputs.bus_service) is None:
        return None
    settings, rides, others = inputs.settings.transit, inputs.bus_rides, travellers.others
    by_transit = others[learned.plans.now("mode", others) == TRANSIT]
    riders = np.bincount(by_transit, minlength=len(inputs.population))[rides.person]
    runs = len(service.trip)
    boarding = service.boarding + np.bincount(rides.board, riders, runs)
    alighting = service.alighting + np.bincount(rides.alight, riders, runs)
    # A trip that a policy leaves as it is keeps its random numbers.
    label = service.pattern.astype(np.uint64) << np.uint64(32) | service.depart_s.astype(np.uint64)
    keys = branch(key_of(("buses", inputs.seed, travellers.occasion)), label)
    enters = service.lines.patterns["enters"].to_numpy()[service.pattern]
    late = np.where(enters, normal(keys, "late"), draws(keys, "late"))
    first_leg = service.network.first_leg
    return BusDay(
        PlannedTrip.table(
            len(keys),
            depart_s=np.maximum(service.depart_s + settings.departure_spread_s * late, 0),
            pcu=settings.bus_pcu,
            random_key=keys,
            place=NOBODY,
        ),
        Bus.table(
            len(keys),
            leg=first_leg[service.pattern],
            last_leg=first_leg[service.pattern + 1] - 1,
            leg_run=service.first_run[:-1],
        ),
        LegRun.table(
            runs,
            boarding=boarding,
            alighting_share=np.minimum(alighting / load_before(boarding, alighting).clip(1e-9), 1),
            headway_s=service.headway_s[service.trip],
            arrive_s=np.nan,
            leave_s=np.nan,
        ),
    )


@dataclass(frozen=True, eq=False)
class BusRuns:
    """What happened on each run. Those that a stopped day did not reach count for nothing."""

    service: BusService
    settings: TransitSettings
    rows: Table

    @cached_property
    def time_s(self) -> np.ndarray:
        """With the stop at its end."""
        time_s = np.diff(self.rows["leave_s"], prepend=0)
        time_s[self.service.first_run[:-1]] = 0
        return np.nan_to_num(time_s)

    @cached_property
    def length_m(self) -> np.ndarray:
        return np.where(np.isnan(self.rows["leave_s"]), 0.0, self.service.length_m)

    @cached_property
    def felt_s(self) -> np.ndarray:
        """The time as a rider feels it, with the crowding."""
        fullness = self.rows["load"].astype(float) / self.settings.full_load
        return self.time_s * (1 + self.settings.crowding * fullness**2)

    @cached_property
    def wait_s(self) -> np.ndarray:
        """The mean wait at its stop. A longer gap than planned is also met by more riders."""
        planned_s = self.service.headway_s[self.service.trip]
        return self.rows["headway_s"].astype(float) ** 2 / (2 * planned_s)

    def felt_by_person_s(self, rides: Rides, people: int) -> np.ndarray:
        """The waits and the felt time of each person's rides, whether they rode today or not."""
        so_far_s = np.cumsum(self.felt_s)
        ride_s = so_far_s[rides.alight] - so_far_s[rides.board] + self.wait_s[rides.board]
        return np.bincount(rides.person, ride_s, people)

    def pcu_by_link_and_hour(self, links: int) -> np.ndarray:
        """The buses among the cars on each of the city's links, in cars' worth."""
        legs, leg = self.service.network.legs, self.service.leg
        link = legs["link"][leg]
        mixed = legs["to_head"][leg] & ~self.rows["in_bus_lane"] & (link < links)
        hour = (np.nan_to_num(self.rows["leave_s"][mixed]) // 3600 % 24).astype(int)
        buses = np.bincount(24 * link[mixed] + hour, minlength=24 * links)
        return self.settings.bus_pcu * buses.reshape(links, 24)
