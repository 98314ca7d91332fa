"""What double parking costs the people on buses."""

import numpy as np

from ....agents import Day


def riding_s(day: Day) -> float:
    """The other riders' time on buses and their waits beyond the timetable's, in a day.

    Their number is fixed, so a curb that drew people to the bus does not seem to cost time.
    """
    trips = day.bus_trips[["other_riders_s", "waiting_s", "planned_waiting_s"]].sum()
    return float(trips["other_riders_s"] + trips["waiting_s"] - trips["planned_waiting_s"])


def delay_to_riders(day: Day, link: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """The minutes that riders lose for each minute that a vehicle stands in these links' lanes."""
    if not day.has_buses:
        return np.zeros(len(link))
    lanes, legs = day.city.streets.lanes, day.bus_legs
    legs = legs[~legs["in_bus_lane"] & (legs["link"] < len(lanes))]
    passing = legs.drop_duplicates(["trip", "link"], keep="last").dropna(subset="leave_s")
    riders_per_h = np.zeros((len(lanes), 24))
    np.add.at(riders_per_h, (passing["link"], _hour(passing["leave_s"])), passing["load"])
    delay_s = day.settings.traffic.obstruction_delay_s / lanes[link]
    return riders_per_h[link, _hour(time_s)] * delay_s / 3600


def _hour(time_s: np.ndarray) -> np.ndarray:
    return (np.asarray(time_s) // 3600 % 24).astype(int)
