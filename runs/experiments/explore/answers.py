"""The two answers, written out as the page's table shows them."""

from typing import Any

import pandas as pd

from ....network import City
from ...intervals import is_clear, number, span
from ...paired import report
from ...paired.comparison import Comparison
from ...paired.maps import difference_maps
from ...paired.outcomes import ALL
from ...paired.readable import scale_of
from ...paired.settling import MORE_DAYS

ROWS = {
    "search_h": ("Search", "hours a day"),
    "curb_occupancy": ("Curb occupancy", "points"),
    "offstreet_occupancy": ("Off-street occupancy", "points"),
    "parking_trips": ("Car trips that park", "a day"),
    "revenue": ("Revenue", "{} a day"),
    "net_welfare": ("Net welfare", "{} a day"),
    "mode_car": ("The car's share", "points"),
    "bus_speed_kmh": ("Bus speed", "km/h"),
}
_ESTIMATED_DIGITS = 2
_LONGER = "To run more days, save your changes and raise --days in `curbwise compare`."


def rows_for(city: City, has_buses: bool) -> dict[str, tuple[str, str]]:
    """By measure, its label and its unit."""
    return {
        measure: (label, unit.format(city.currency or "money"))
        for measure, (label, unit) in ROWS.items()
        if has_buses or measure != "bus_speed_kmh"
    }


def estimated(effects: pd.Series) -> dict[str, str]:
    """With two digits, since more would claim a precision that it lacks."""
    found = {}
    for measure, effect in effects.reindex(list(ROWS)).dropna().items():
        rounded = float(f"{round(scale_of(str(measure)) * effect, 2):.{_ESTIMATED_DIGITS}g}")
        found[measure] = f"{rounded:+,.10g}" if rounded else "0"
    return found


def simulated(comparison: Comparison) -> dict[str, Any]:
    """The agents' answer on the seeds that have finished."""
    seeds = comparison.seeds[comparison.seeds["group"] == ALL]
    figures = {}
    for measure in ROWS:
        row, scale = comparison.row(measure), scale_of(measure)
        by_seed = scale * seeds.loc[seeds["measure"] == measure, "difference"]
        figures[measure] = {
            "effect": number(scale * row["difference"], signed=True),
            "interval": span(row, scale) if pd.notna(row["low"]) else "",
            "clear": is_clear(row),
            "by_seed": [number(effect, signed=True) for effect in by_seed],
        }
    several = len(comparison.base.outcomes) > 1
    return {
        "seeds": list(comparison.base.outcomes),
        "figures": figures,
        "findings": _for_the_page(report.findings(comparison)) if several else [],
        "warnings": _for_the_page(comparison.warnings) if several else [],
        "maps": difference_maps(comparison),
    }


def _for_the_page(sentences: list[str]) -> list[str]:
    return [sentence.replace(MORE_DAYS, _LONGER) for sentence in sentences]
