"""Means over seeds with their intervals: as numbers, in words and drawn."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from ..aggregate import style
from ..network import InputError

LEVEL = 0.95
MAX_SEEDS = 1000
HOLLOW_DOTS = "A hollow dot's interval includes zero."
"""For the caption of a figure made with `draw_intervals`."""


def seeds_from(first: int, count: int) -> list[int]:
    """The seeds of an experiment, counting up from the scenario's."""
    if not 1 <= count <= MAX_SEEDS:
        raise InputError(f"--seeds must be from 1 to {MAX_SEEDS:,}, not {count:,}.")
    return [(first + step) % 2**32 for step in range(count)]


def with_interval(by_seed: pd.DataFrame, name: str = "mean") -> pd.DataFrame:
    """Each row's mean over its columns, with Student's interval as `low` and `high`.

    Blanks are left out, and a row with fewer than two values has no interval.
    """
    count, mean = by_seed.count(axis=1), by_seed.mean(axis=1)
    half = stats.t.ppf((1 + LEVEL) / 2, count - 1) * by_seed.std(axis=1) / np.sqrt(count)
    return pd.DataFrame({name: mean, "low": mean - half, "high": mean + half})


def is_clear(row: pd.Series) -> bool:
    """Whether the interval leaves out zero."""
    return bool(row["low"] > 0 or row["high"] < 0)


def number(value: float, *, signed: bool = False) -> str:
    """Two or three significant digits, with no exponent."""
    if not np.isfinite(value):
        return "–"
    size = abs(value)
    decimals = 0 if size >= 100 or not size else 1 if size >= 10 else 2 if size >= 0.1 else 3
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}"


def span(row: pd.Series, scale: float = 1.0, *, signed: bool = True) -> str:
    """An interval, such as `-3.10 to +0.52`."""
    if pd.isna(row["low"]):
        return "no interval"
    return " to ".join(number(scale * row[end], signed=signed) for end in ("low", "high"))


def stated(
    row: pd.Series,
    column: str = "difference",
    scale: float = 1.0,
    *,
    unit: str = "",
    signed: bool = True,
) -> str:
    """A mean and its interval, such as `-1.29 s (-3.10 to +0.52)`."""
    return f"{number(scale * row[column], signed=signed)}{unit} ({span(row, scale, signed=signed)})"


def moves(row: pd.Series, column: str = "difference", scale: float = 1.0, *, unit: str = "") -> str:
    """A change as a sentence's verb, such as `falls by 1.29 s (0.52 to 3.10)`."""
    if not row[column] or (pd.notna(row["low"]) and not is_clear(row)):
        return f"shows no clear change ({span(row, scale)}{unit if pd.notna(row['low']) else ''})"
    if row[column] > 0:
        return f"rises by {stated(row, column, scale, unit=unit, signed=False)}"
    fall = pd.Series({column: -row[column], "low": -row["high"], "high": -row["low"]})
    return f"falls by {stated(fall, column, scale, unit=unit, signed=False)}"


def draw_intervals(axes: Axes, rows: pd.DataFrame, column: str, labels: Sequence[str]) -> None:
    """A dot and whiskers for each row, from the top down. Hollow dots may be zero."""
    heights = -np.arange(len(rows))
    clear = ((rows["low"] > 0) | (rows["high"] < 0)).to_numpy()
    axes.axvline(0, color=style.GREY, linewidth=1)
    axes.hlines(heights, rows["low"], rows["high"], color=style.BLUE, linewidth=1.6)
    fills = np.where(clear, style.BLUE, "white")
    axes.scatter(rows[column], heights, s=28, c=fills, edgecolors=style.BLUE, zorder=3)
    axes.set_yticks(heights, labels, parse_math=False)
    axes.set_ylim(0.4 - len(rows), 0.6)
    axes.locator_params(axis="x", nbins=4)
    axes.grid(axis="y", visible=False)
