"""A row of figures for each day, and whether they have settled."""

import numpy as np
import pandas as pd

from ...strategies.selection import UNUSED, Scoreboard
from ..behaviour.modes import CAR, MODES
from ..behaviour.utility import search_s
from ..engine.records import GAVE_UP, ILLEGAL
from .day import Day

WINDOW_DAYS = 7
_SETTLED = {"mean_utility": 0.03, "mean_search_s": 0.15, "mode_car": 0.02}
"""The largest relative change between the last two windows that counts as none."""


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
        "forced_moves": day.forced_moves,
        **{f"share_{name}": float(share) for name, share in zip(names, by_strategy, strict=True)},
        **{f"mode_{n}": float(s) for n, s in zip(MODES, by_mode / by_mode.sum(), strict=True)},
    }


def convergence(days: pd.DataFrame) -> dict[str, float | bool]:
    """`converged`, and the relative change of three figures between the last two weeks of days.

    A figure has settled if it changed little, or by no more than its daily noise would explain.
    """
    if len(days) < 2 * WINDOW_DAYS:
        return {"converged": False}
    last, before = days.iloc[-WINDOW_DAYS:], days.iloc[-2 * WINDOW_DAYS : -WINDOW_DAYS]
    changes, settled = {}, True
    for name, limit in _SETTLED.items():
        change, level = np.nan_to_num([last[name].mean() - before[name].mean(), last[name].mean()])
        # From day-to-day differences, so that a steady trend is not taken for noise.
        noise = days[name].iloc[-2 * WINDOW_DAYS :].diff().std() / np.sqrt(WINDOW_DAYS)
        settled &= bool(abs(change) <= np.fmax(limit * abs(level), 2 * noise))
        changes[f"{name}_change"] = float(change / abs(level)) if level else 0.0
    return {"converged": settled, **changes}
