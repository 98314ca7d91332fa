"""The buses and bus lanes of the map with a time slider."""

from typing import Any

import numpy as np
import pandas as pd

from ...agents import Day
from ...aggregate import style
from ...network.transit.tables import ALL_DAY
from .drives import count_points, drives, every_way
from .maps import shapes

MAX_POINTS = 300_000
"""Beyond this many, only some of the trips are drawn."""
BUS, LANE = style.BLUE, "#3399FF"


def bus_layers(day: Day) -> tuple[dict[str, Any], str]:
    """What the map draws, and a sentence for its caption."""
    legs, city = day.bus_legs, day.city
    tracks = _tracks(legs)
    every = max(int(np.ceil(count_points(tracks, city) / MAX_POINTS)), 1)
    lanes = city.bus_map.lanes[city.bus_map.lanes["link"].isin(city.lines.steps["link"])]
    busways = len(city.roads) + np.arange(len(city.lines.busways))
    data = drives(tracks[tracks["driver"] % every == 0], city) | {
        "colour": BUS,
        "lanes": shapes(every_way(city).iloc[np.append(lanes["link"], busways)]),
        "lane_hours": [*lanes["hours"].tolist(), *[ALL_DAY] * len(busways)],
        "lane_colour": LANE,
    }
    return data, " Every bus is shown." if every == 1 else f" One bus in {every} is shown."


def _tracks(legs: pd.DataFrame) -> pd.DataFrame:
    """A mark where each leg begins, and where it ends at a stop or with its trip."""
    ends_trip = ~legs["trip"].duplicated(keep="last")
    ends = legs[ends_trip | (legs["leave_s"] > legs["arrive_s"])]
    moves = legs[legs["arrive_s"] > legs["start_s"]]
    marks = pd.concat(
        [
            moves.assign(time_s=moves["start_s"], offset_m=moves["from_m"], state="running"),
            ends.assign(
                time_s=ends["arrive_s"],
                offset_m=ends["to_m"],
                state=np.where(ends_trip[ends.index], "away", "running"),
            ),
        ]
    )
    return marks.sort_index(kind="stable").rename(columns={"trip": "driver"})
