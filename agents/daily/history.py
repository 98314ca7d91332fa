"""A row of figures for each day."""

import numpy as np

from ...strategies.selection import UNUSED, Scoreboard
from ..behaviour.modes import CAR, MODES
from ..behaviour.utility import search_s
from ..engine.records import GAVE_UP, ILLEGAL, PARKED_LEGALLY
from ..settings.kinds import DELIVERY, PICKUP
from . import bus_tables, traffic
from .day import Day
from .record import DayRecord


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else np.nan


def figures(day: Day, board: Scoreboard) -> dict[str, float]:
    """Means over trips that need parking. `board` is as it stood in the morning."""
    record = day.record
    schedule, trips, names = record.schedule, record.output.trips, record.inputs.names
    made = record.driven[schedule.choosing]
    rows, choice, column = schedule.choosing[made], schedule.choice[made], schedule.column[made]
    exploring = schedule.travellers.exploring[trips["car"][rows]]
    latest = board.latest(choice)
    could_switch = (board.sizes(choice) > 1) & (latest != UNUSED)
    utility, searched_s, outcome = day.utility[rows], search_s(trips)[rows], trips["outcome"][rows]
    by_strategy = np.bincount(trips["rule"][rows], minlength=len(names)) / max(len(rows), 1)
    driving = schedule.travellers.drivers[schedule.travellers.drives]
    by_mode = np.bincount(record.other_modes, minlength=len(MODES))
    by_mode[CAR] = (~record.inputs.population.people["car_only"][driving]).sum()
    if not by_mode.any():  # Nobody has a choice, so all drive.
        by_mode[CAR] = 1
    return {
        "cars": len(driving),
        "mean_utility": _mean(utility),
        "mean_utility_exploiting": _mean(utility[~exploring]),
        "mean_search_s": _mean(searched_s),
        "mean_search_exploiting_s": _mean(searched_s[~exploring]),
        "gave_up_share": _mean(outcome == GAVE_UP),
        "illegal_share": _mean(outcome == ILLEGAL),
        "switched_share": _mean((column != latest)[could_switch]),
        "best_share": _mean((column == board.best(choice))[could_switch]),
        **_of_arrivals(record, rows),
        "forced_moves": day.forced_moves,
        **{f"share_{name}": float(share) for name, share in zip(names, by_strategy, strict=True)},
        **{f"mode_{n}": float(s) for n, s in zip(MODES, by_mode / by_mode.sum(), strict=True)},
        **(bus_tables.figures(record.buses) if record.buses else {}),
    }


def _of_arrivals(record: DayRecord, rows: np.ndarray) -> dict[str, float]:
    """The rest of a run's headline figures. `rows` are the trips that needed parking."""
    trips, purpose = record.output.trips, record.purpose[rows]
    searched_s, parked = search_s(trips)[rows], trips["outcome"] == PARKED_LEGALLY
    searches_s, in_lane = searched_s[searched_s > 0], trips["in_lane"][rows]
    return {
        "parking_trips": len(rows),
        "searching_share": _mean(searched_s > 0),
        "search_p90_s": float(np.quantile(searches_s, 0.9)) if len(searches_s) else np.nan,
        "drive_km": float(trips["drive_m"][record.driven].sum(dtype=float)) / 1000,
        "cruise_km": float(trips["cruise_m"][rows].sum(dtype=float)) / 1000,
        "mean_walk_m": _mean(trips["walk_m"][rows][parked[rows]].astype(float)),
        "curb_share": _mean(trips["on_street"][rows]),
        "in_lane_share": _mean(in_lane),
        "pickups_in_lane_share": _mean(in_lane[purpose == PICKUP]),
        "deliveries_in_lane_share": _mean(in_lane[purpose == DELIVERY]),
        "revenue": float(trips["paid"][parked].sum()),
        "peak_curb_occupancy": traffic.peak_curb_occupancy(record),
    }
