"""Speed, reliability and riders' time, from a table of bus trips."""

import pandas as pd

OF_A_LINE = ("bus_speed_kmh", "bus_buffer_s", "passenger_h")
"""The measures that a comparison gives for each line."""
_SLOW_TRIP = 0.9
_SUMMED = ["time_s", "length_m", "passenger_s", "waiting_s", "planned_waiting_s", "boardings"]


def totals(trips: pd.DataFrame) -> dict[str, float]:
    """Of all lines together."""
    return by_line(trips.assign(line="")).iloc[0].to_dict()


def by_line(trips: pd.DataFrame) -> pd.DataFrame:
    """A row for each line.

    The buffer time is what a rider must add to the median time across the map, to be on time on
    nine trips in ten. It is found for each pattern, and averaged over the trips.
    """
    times_s = trips.groupby("pattern")["time_s"]
    buffer_s = trips["pattern"].map(times_s.quantile(_SLOW_TRIP) - times_s.median())
    sums = trips.groupby("line")[_SUMMED].sum()
    excess_s = sums["waiting_s"] - sums["planned_waiting_s"]
    return pd.DataFrame(
        {
            "bus_speed_kmh": 3.6 * sums["length_m"] / sums["time_s"],
            "bus_buffer_s": buffer_s.groupby(trips["line"]).mean(),
            "bus_excess_wait_s": excess_s / sums["boardings"],
            "passenger_h": sums["passenger_s"] / 3600,
            "waiting_h": sums["waiting_s"] / 3600,
            "bus_boardings": sums["boardings"],
            "bus_h": sums["time_s"] / 3600,
        }
    )


def against_the_timetable(trips: pd.DataFrame) -> pd.DataFrame:
    """By line: its timed `trips`, and their mean `running_s` and `timetabled_s` between stops."""
    timed = trips.dropna(subset=["running_s", "timetabled_s"]).groupby("line")
    return timed[["running_s", "timetabled_s"]].mean().assign(trips=timed.size())
