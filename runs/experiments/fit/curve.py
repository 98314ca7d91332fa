"""What every kind of fit hands to the report."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Curve:
    """One fitted curve, with all that is said and written of it."""

    name: str
    """Its key in `summary.json`, and the name of its table and its figure."""
    title: str
    table: pd.DataFrame
    scores: pd.DataFrame
    error_unit: str
    findings: list[str]
    trust: list[str]
    headline: dict[str, str]
    figure: Figure
    caption: str
    summary: dict[str, Any]
    more_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
