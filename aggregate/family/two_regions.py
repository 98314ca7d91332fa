"""The paper's case: a centre and a periphery, with cars and buses."""

import math
from dataclasses import dataclass

import numpy as np

from ..checks import require_not_negative, require_positive, require_share
from ..errors import DataError
from .engine import records
from .engine.records import NONE, Table, World, table
from .model import FamilyModel, count_steps
from .stays import Stays, open_ledger, stay_tables

CENTRE, PERIPHERY = 0, 1
RUNNING, OUTGOING, INBOUND, PERIPHERAL = range(4)
"""The legs on which trips 11, 12, 21 and 22 start."""

_SHARES = (
    "centre_bound_share",
    "off_peak_level",
    "peak_car_lanes",
    "off_peak_car_lanes",
    "captive_share",
    "start_occupancy",
)
_POSITIVE = (
    "ramp_h",
    "centre_km",
    "periphery_km",
    "centre_lane_km",
    "periphery_lane_km",
    "free_speed_kmh",
    "least_speed_kmh",
    "car_critical",
    "bus_critical",
    "spacing_km",
    "stay_h",
    "value_of_time",
    "facility_scale",
    "reference_load",
    "peak_car_lanes",
    "off_peak_car_lanes",
)


@dataclass(frozen=True, kw_only=True)
class TwoRegions(FamilyModel):
    """The city of Zheng and Geroliminis (2016): a centre and a periphery, with cars and buses.

    Travellers choose between car and bus, and drivers bound for the centre choose between the curb
    and a garage, by a nested logit model. Only the centre has parking and bus lanes. Money is in
    dollars by default. Vary the city with `dataclasses.replace`.

    The manual says which defaults the paper states, and which are assumed or fitted.

    Raises:
        DataError: If a value is negative or not finite (`garage_spaces` may be infinite); if a
            share is above 1; if a value that must be above zero is zero, such as a length, a speed
            or a density; if `hours` or `period_h` is not a whole number of steps from 1 to 2
            million; if `facility_scale` is below `mode_scale`; if a jam density is not above its
            critical density; if there are buses but cars have all the lanes of the centre; or if
            there are no curb spaces and `garage_spaces` is finite.

    Example:
        >>> from curbwise.aggregate.family import Feedback, Prices, TwoRegions
        >>> city = TwoRegions()
        >>> free_curb = city.run(Prices(curb=0, garage=8)).measures
        >>> feedback = city.run(Feedback()).measures
        >>> round(free_curb.cruising_min, 1), round(feedback.cruising_min, 1)
        (3.6, 1.3)
    """

    hours: float = 4.0
    """The time simulated (the horizon), in hours."""
    step_s: float = 15.0
    """The length of a time step, in seconds."""
    period_h: float = 0.25
    """The length of a price period, in hours."""

    centre_trips_per_h: float = 37_000.0
    """The persons an hour who set out from the centre at the peak (the paper's Q1)."""
    periphery_trips_per_h: float = 72_000.0
    """The persons an hour who set out from the periphery at the peak (the paper's Q2)."""
    centre_bound_share: float = 0.7
    """The share of the trips from each region that end in the centre, from 0 to 1."""
    peak_h: float = 1.0
    """The length of the peak, in hours. The peak lies in the middle of the horizon."""
    ramp_h: float = 0.45
    """The time in which demand rises to the peak, and in which it falls afterwards, in hours."""
    off_peak_level: float = 0.03
    """The demand outside the peak and its ramps, as a share of the peak demand."""

    centre_km: float = 2.55
    """The mean distance that a trip covers within the centre, without the search, in km."""
    periphery_km: float = 4.9
    """The mean distance that a trip covers within the periphery, in km."""
    centre_lane_km: float = 139.2
    """The length of all lanes in the centre, including the bus lanes, in lane-kilometres."""
    periphery_lane_km: float = 263.0
    """The length of all lanes in the periphery, in lane-kilometres."""
    peak_car_lanes: float = 0.85
    """The share of the centre's lanes that cars may use in the peak. The rest are bus lanes."""
    off_peak_car_lanes: float = 0.95
    """The share of the centre's lanes that cars may use outside the peak."""
    free_speed_kmh: float = 57.6
    """The speed on empty streets, in km/h."""
    least_speed_kmh: float = 1.0
    """The lowest speed of traffic, in km/h. A run that falls to it counts as gridlock."""
    car_critical: float = 1000 / 22.76
    """The density at which the flow of cars is highest, in cars per lane-kilometre."""
    car_jam: float = 150.0
    """The density at which the flow of cars falls to zero, in cars per lane-kilometre."""
    bus_critical: float = 1000 / 72.74
    """The density at which the flow in the bus lanes is highest, in buses per lane-kilometre."""
    bus_jam: float = 50.0
    """The density at which the flow in the bus lanes falls to zero, in buses per lane-kilometre."""

    curb_spaces: float = 19_000.0
    """The number of curb spaces in the centre."""
    garage_spaces: float = np.inf
    """The number of garage spaces, or `inf` for no limit. If they are full, cars try the curb."""
    spacing_km: float = 0.02
    """The distance driven for each curb space passed, in km."""
    stay_h: float = 1.0
    """How long every car stays parked, in hours."""
    start_occupancy: float = 0.3
    """The share of curb spaces that are taken at the start, from 0 to 1."""

    value_of_time: float = 16.0
    """The value of a traveller's time, in money per hour."""
    facility_scale: float = 74.0
    """The logit scale for choosing curb or garage, per hour of cost (the paper's beta)."""
    mode_scale: float = 11.6
    """The logit scale for choosing car or bus, per hour of cost (the paper's mu)."""
    garage_penalty_h: float = 0.04
    """The cost of using a garage besides its fee, in hours."""
    captive_share: float = 0.1
    """The share of travellers who take the bus whatever it costs, from 0 to 1."""
    lag_h: float = 0.0
    """The age of the speeds, bus loads and cruising time that guide mode choice, in hours."""
    expects_arrival_price: bool = False
    """Whether people choose a mode by the price expected on arrival, not the price at departure.

    It has no effect under `Feedback`.
    """

    buses: float = 200.0
    """The number of buses in the two regions together. With 0, everybody drives."""
    bus_access_h: float = 0.056
    """The access time that is added to the cost of every bus trip, in hours."""
    crowding: float = 0.165
    """The share by which crowding raises the cost of time on a bus at `reference_load`.

    The extra cost grows with the square of the load.
    """
    reference_load: float = 80.0
    """The load at which `crowding` is stated, in riders per bus."""
    stop_s_per_km: float = 30.0
    """The time that a bus loses at stops, without boarding, in seconds per km."""
    boarding_s: float = 2.0
    """The time that a bus loses for each rider who boards, in seconds."""
    bus_car_units: float = 3.0
    """The number of cars that one bus counts as in the mixed traffic of the periphery."""

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in self.__dataclass_fields__}
        if self.garage_spaces == np.inf:
            del given["garage_spaces"]
        if not all(isinstance(x, int | float) and 0 <= x < np.inf for x in given.values()):
            require_not_negative(**given)
        require_share(**{name: given[name] for name in _SHARES})
        require_positive(**{name: given[name] for name in _POSITIVE})
        count_steps(self.step_s, hours=self.hours, period_h=self.period_h)
        if self.facility_scale < self.mode_scale:
            raise DataError("A nested logit needs a facility_scale of at least mode_scale.")
        if self.car_jam <= self.car_critical or self.bus_jam <= self.bus_critical:
            raise DataError("Each jam density must be above its critical density.")
        if self.buses and max(self.peak_car_lanes, self.off_peak_car_lanes) == 1:
            raise DataError("Buses need lanes in the centre: keep the cars' shares below 1.")
        if not self.curb_spaces and self.garage_spaces != np.inf:
            raise DataError("With no curb spaces, garage_spaces must be infinite.")

    def _build(self) -> World:
        steps, period_steps = count_steps(self.step_s, hours=self.hours, period_h=self.period_h)
        step_h, stay = self.step_s / 3600, Stays.fixed(self.stay_h)
        stays, stay_changes = stay_tables([stay], step_h)
        parked = self.start_occupancy * self.curb_spaces
        zone = table(
            records.ZONE,
            1,
            region=CENTRE,
            exit_leg=NONE,
            street_km=self.spacing_km * self.curb_spaces,
            garage_spaces=self.garage_spaces,
            on_street=parked,
        )
        legs = table(
            records.LEG,
            4,
            region=[CENTRE, CENTRE, PERIPHERY, PERIPHERY],
            next_leg=[NONE, PERIPHERAL, RUNNING, NONE],
            zone=[0, NONE, 0, NONE],
        )
        leaving = [(parked * stay.remaining(step_h), np.zeros(0))]
        return World(
            rules=self._rules(period_steps),
            regions=self._regions(),
            legs=legs,
            zones=zone,
            demand=self._demand(steps),
            terms=table(
                records.TERMS,
                (steps, 1),
                spaces=self.curb_spaces,
                search_factor=1,
                fail_bias=-records.SURE,
            ),
            roads=table(records.ROAD, (steps, 2), car_lanes=self._car_lanes(steps)),
            mfds=np.zeros((2, 2, 2)),
            curves=table(records.CURVE, (1, 2), search_factor=1),
            spill=np.zeros((1, 1)),
            stays=stays,
            stay_changes=stay_changes,
            ledger=open_ledger(leaving, steps, stay_changes),
            prices=np.zeros((math.ceil(steps / period_steps), 2)),
            seen=np.empty((steps, 4), records.SEEN),
            totals=np.zeros(1, records.TOTALS),
        )

    def _shared_with(self, layout: np.dtype) -> dict[str, float]:
        return {name: getattr(self, name) for name in layout.names or () if hasattr(self, name)}

    def _rules(self, period_steps: int) -> Table:
        return table(
            records.RULES,
            1,
            step_h=self.step_s / 3600,
            period_steps=period_steps,
            lag_steps=round(self.lag_h * 3600 / self.step_s),
            has_buses=self.buses > 0,
            stop_h_per_km=self.stop_s_per_km / 3600,
            boarding_h=self.boarding_s / 3600,
            **self._shared_with(records.RULES),
        )

    def _regions(self) -> Table:
        columns = self._shared_with(records.REGION) | {
            "form": records.EXPONENTIAL,
            "search_kmh": np.inf,
            "lane_km": [self.centre_lane_km, self.periphery_lane_km],
            "has_bus_lanes": [True, False],
            "bus_km": [self.centre_km, self.periphery_km],
            "ride_km": [self.centre_km, self.periphery_km],
            "next_region": [PERIPHERY, CENTRE],
            "buses": [self.buses / 3, self.buses * 2 / 3],
        }
        return table(records.REGION, 2, **columns)

    def _demand(self, steps: int) -> Table:
        """A trapezoid in time, taken at the middle of each sub-step."""
        from_middle_h = np.abs((np.arange(steps) + 0.5) * self.step_s / 3600 - self.hours / 2)
        rise = np.clip((self.ramp_h + self.peak_h / 2 - from_middle_h) / self.ramp_h, 0, 1)
        level = self.off_peak_level + (1 - self.off_peak_level) * rise
        origins = [self.centre_trips_per_h, self.periphery_trips_per_h]
        peak = np.outer(origins, [self.centre_bound_share, 1 - self.centre_bound_share])
        km = np.repeat([self.centre_km, self.periphery_km], 2)
        return table(records.DEMAND, (steps, 4), per_h=np.outer(level, peak.ravel()), length_km=km)

    def _car_lanes(self, steps: int) -> Table:
        first = max(round((self.hours - self.peak_h) / 2 * 3600 / self.step_s), 0)
        lanes = np.ones((steps, 2))
        lanes[:, CENTRE] = self.off_peak_car_lanes
        lanes[first : steps - first, CENTRE] = self.peak_car_lanes
        return lanes
