"""What a comparison found under other assumptions, in words and in a table."""

import pandas as pd

from ..config.uncertainty import INPUTS
from ..intervals import is_clear
from ..report.page import Page
from ..report.words import listed
from .comparison import Comparison

_CONCLUSIONS = {
    "search_s": "search",
    "walk_m": "the walk",
    "curb_occupancy": "curb occupancy",
    "mode_car": "the car's share",
    "illegal_share": "illegal stops",
    "revenue": "revenue",
    "welfare": "travellers' welfare",
    "net_welfare": "net welfare",
}


def draw_findings(comparison: Comparison) -> list[str]:
    """Which of the clear effects keep their sign in every draw, and which input matters most."""
    if comparison.draws is None:
        return []
    rows = {label: comparison.row(measure) for measure, label in _CONCLUSIONS.items()}
    rows = {label: row for label, row in rows.items() if pd.notna(row["difference"])}
    return [_survivors(rows, comparison.draws["draw"].nunique()), _strongest_inputs(rows)]


def _survivors(rows: dict[str, pd.Series], draws: int) -> str:
    kept = [label for label, row in rows.items() if row["survives"]]
    lost = [label for label, row in rows.items() if is_clear(row) and not row["survives"]]
    verdict = f"the effect keeps its sign for {listed(kept)}" if kept else "no sign is certain"
    doubt = f" It does not for {listed(lost)}." if lost else ""
    return f"Under {draws} draws of the doubtful inputs, {verdict}.{doubt}"


def _strongest_inputs(rows: dict[str, pd.Series]) -> str:
    by_input: dict[str, list[str]] = {}
    for label, row in rows.items():
        if row["matters_most"]:
            by_input.setdefault(INPUTS[row["matters_most"]], []).append(label)
    if not by_input:
        return "No input moves these effects more than chance does."
    ranked = sorted(by_input.items(), key=lambda item: -len(item[1]))
    return " ".join(f"{name.capitalize()} matters most for {listed(of)}." for name, of in ranked)


def add_draws(page: Page, draws: pd.DataFrame, rows: pd.DataFrame, readable: pd.DataFrame) -> None:
    """Add the section. `readable` shows `rows` with the draws' range in place of the interval."""
    ranges = [
        f"{name} by {draws[key].min():.2f} to {draws[key].max():.2f}"
        for key, name in INPUTS.items()
    ]
    page.heading("Under other assumptions")
    page.text(
        f"Both scenarios ran {draws['draw'].nunique()} more times, each time on a new seed and "
        f"with other inputs. These were multiplied: {listed(ranges)}. The ranges are assumptions "
        "too, and are in the scenario's [uncertainty] section."
    )
    table = readable[["Measure", "Unit", "Difference"]].copy()
    table["Range over the draws"] = readable["95% interval"]
    table["Sign survives"] = rows["survives"].to_numpy()
    table["Matters most"] = rows["matters_most"].map(INPUTS).fillna("").to_numpy()
    page.table(
        table,
        "The range covers both the assumptions and chance. A sign survives if it is clear and "
        "every draw has it. No input is named where chance may explain the spread.",
    )
