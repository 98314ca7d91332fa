"""What a comparison says about buses."""

import numpy as np
import pandas as pd

from ...network import City
from ...network.policy.buses import hours_by_link
from ..intervals import is_clear, moves, number, span
from ..report.page import Page
from .comparison import Comparison
from .outcomes import LINE, OTHER_RIDERS
from .sentences import change_in_words

_SHOWN_LINES = 12
_NOTABLE_SHARE = 0.01


def is_about_buses(comparison: Comparison) -> bool:
    policies = (*comparison.base.case.scenario.policy, *comparison.policy.case.scenario.policy)
    return any(policy.changes_buses for policy in policies)


def _is_notable(row: pd.Series) -> bool:
    """Thousands of bus trips make even a trifle clear."""
    return is_clear(row) and abs(row["difference"]) > _NOTABLE_SHARE * row["base"]


def bus_findings(comparison: Comparison) -> list[str]:
    """All of them for a policy on buses, and otherwise only if their speed changes notably."""
    if not (is_about_buses(comparison) or _is_notable(comparison.row("bus_speed_kmh"))):
        return []
    found = [
        change_in_words(comparison, "bus_speed_kmh", "The mean speed of buses", " km/h"),
        change_in_words(
            comparison,
            "bus_buffer_s",
            "The time that a rider must add, to be on time on nine trips in ten,",
            " s",
        ),
        change_in_words(comparison, "passenger_h", "Riders' time on buses", " hours a day"),
        change_in_words(comparison, "mode_transit", "The share of public transport", "%"),
    ]
    if _is_notable(comparison.row("waiting_h")):
        found.append(change_in_words(comparison, "waiting_h", "Waiting for buses", " hours a day"))
    if comparison.same_people:
        found.append(
            f"In {comparison.base.case.city.currency or 'money'} a day, the welfare of the other "
            f"bus riders {moves(comparison.row('welfare', OTHER_RIDERS))}. It is part of "
            "travellers' welfare, and is in proportion to transit.mean_load."
        )
    return found


def bus_changes(comparison: Comparison) -> list[str]:
    """How much bus lane and how many trips the policy really makes."""
    before, after, found = comparison.base.city, comparison.policy.city, []
    added = _lane_hours(after) & ~_lane_hours(before) != 0
    if added.any():
        names = pd.Series(after.streets.length_m[added]).groupby(after.streets.name[added]).sum()
        longest = ", ".join(f"{n or 'unnamed'} {m:,.0f} m" for n, m in names.nlargest(8).items())
        found.append(f"That makes {names.sum():,.0f} m of new bus lane ({longest}).")
    if len(after.lines) != len(before.lines):
        found.append(
            f"Buses cross the map {len(after.lines):,} times a day, and {len(before.lines):,} "
            "times in the base."
        )
    return found


def _lane_hours(city: City) -> np.ndarray:
    return hours_by_link(city) * (city.roads["copy_of"].to_numpy() < 0)


def add_lines(comparison: Comparison, page: Page) -> None:
    """Add each line's changes, the largest first."""
    table = comparison.differences
    table = table[table["group"].str.startswith(LINE)].set_index(["group", "measure"])
    if table.empty:
        return
    order = table["difference"].xs("passenger_h", level="measure").abs().sort_values().index[::-1]
    shown = pd.DataFrame([_row_of(line, table.loc[line]) for line in order])
    page.heading("Bus lines")
    page.table(
        shown.head(_SHOWN_LINES),
        "The lines whose riders' time changes most. The buffer time is what a rider must add to "
        "the median time across the map, to be on time on nine trips in ten.",
    )
    if len(shown) > _SHOWN_LINES:
        page.table(shown, "Every line", folded=True)


def _row_of(line: str, rows: pd.DataFrame) -> dict[str, str]:
    speed, buffer, riding = (rows.loc[n] for n in ("bus_speed_kmh", "bus_buffer_s", "passenger_h"))
    return {
        "Line": line.removeprefix(LINE),
        "Speed in the base (km/h)": number(speed["base"]),
        "Change in speed": number(speed["difference"], signed=True),
        "95% interval": span(speed, 1.0),
        "Buffer time in the base (s)": number(buffer["base"]),
        "Change in buffer time": number(buffer["difference"], signed=True),
        "Change in passenger-hours": number(riding["difference"], signed=True),
    }
