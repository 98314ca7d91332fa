"""One measure of a comparison, in words."""

import pandas as pd

from ..intervals import moves, number
from .comparison import Comparison
from .readable import scale_of


def change_in_words(comparison: Comparison, measure: str, subject: str, unit: str) -> str:
    """A sentence such as `Mean search falls by 10 s (8 to 12). It goes from 40 to 30 s.`"""
    row, scale = comparison.row(measure), scale_of(measure)
    if pd.isna(row["difference"]):
        return ""
    before, after = (number(scale * row[arm]) for arm in ("base", "policy"))
    by = moves(row, scale=scale, unit=" points" if unit == "%" else unit)
    return f"{subject} {by}. It goes from {before} to {after}{unit}."
