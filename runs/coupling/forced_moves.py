"""How far forced moves shape an MFD, from loaded days that were driven with and without them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ...aggregate import DataError, MfdFit
from ...aggregate.validation.traffic import peak_of, while_filling
from ..intervals import stated, with_interval
from ..report.words import percent

_COMPARED_AT = 20
"""Accumulations at which two congested branches are set against each other."""
_SLIGHT, _LARGE = 0.05, 0.15
"""Changes of production, as shares, that the verdict tells apart."""


@dataclass(frozen=True, eq=False)
class ForcedMoves:
    """The effect of forced moves on a fitted MFD that has a congested branch."""

    loaded: Sequence[pd.DataFrame]
    unforced: Sequence[pd.DataFrame]
    """The same days with the same random numbers, on which no car ever squeezes in."""
    critical: float
    peak_change: pd.Series
    """How the fitted peak's `accumulation` and `production` change on those days, as shares."""

    @classmethod
    def of(
        cls, fit: MfdFit, loaded: Sequence[pd.DataFrame], unforced: Sequence[pd.DataFrame]
    ) -> Self | None:
        """None if the loaded days trace no congested branch."""
        if fit.critical is None:
            return None
        try:
            change = peak_of(unforced, fit.form) / peak_of(loaded, fit.form) - 1
        except DataError:
            return None
        return cls(loaded, unforced, fit.critical.value, change)

    @cached_property
    def jammed(self) -> pd.DataFrame:
        """The loaded days' intervals beyond the critical accumulation."""
        rows = pd.concat(map(while_filling, self.loaded))
        return rows[rows["accumulation"] > self.critical]

    @property
    def share_of_moves(self) -> float:
        """Forced moves for each move from one street to the next, in those intervals."""
        return float(self.jammed["forced_moves"].sum() / max(self.jammed["moves"].sum(), 1))

    @property
    def first_at(self) -> float | None:
        """The median accumulation at a loaded day's first forced move."""
        forced = (day.loc[day["forced_moves"] > 0, "accumulation"] for day in self.loaded)
        firsts = [cars.iloc[0] for cars in forced if len(cars)]
        return float(np.median(firsts)) if firsts else None

    @cached_property
    def branch_change(self) -> pd.Series:
        """How the congested branch's production changes without them: `mean`, `low` and `high`."""
        pairs = zip(self.loaded, self.unforced, strict=True)
        changes = [_change_beyond(self.critical, *pair) for pair in pairs]
        return with_interval(pd.DataFrame([changes], dtype=float)).iloc[0]

    def summary(self) -> dict[str, Any]:
        """For `summary.json`. Changes are shares, and are those when there are no forced moves."""
        branch = self.branch_change.rename({"mean": "value"})
        return {
            "share_of_congested_moves": self.share_of_moves,
            "first_at_accumulation": self.first_at,
            "capacity_change": float(self.peak_change["production"]),
            "critical_accumulation_change": float(self.peak_change["accumulation"]),
            "congested_production_change": branch.to_dict() if branch.notna().all() else None,
        }

    def verdict(self) -> str:
        """One sentence."""
        if self.first_at is None:
            return "The loaded days had no forced moves, so these do not shape the branch."
        change = self.branch_change
        if change.isna().any():
            return "Too few loaded days jammed to tell how far forced moves shape the branch."
        most = change[["low", "high"]].abs().max()
        how = (
            "hardly shape"
            if most < _SLIGHT
            else "have a modest effect on"
            if most < _LARGE
            else "strongly shape"
            if abs(change["mean"]) >= _LARGE and change["low"] * change["high"] > 0
            else "have an uncertain effect on"
        )
        return (
            f"Forced moves {how} the congested branch: without them, its production changes by "
            f"{stated(change, 'mean', 100, unit='%')}."
        )

    def details(self) -> str:
        """The other figures, in sentences."""
        if self.first_at is None:
            return ""
        critical, capacity = self.peak_change[["accumulation", "production"]].round(3) + 0.0
        return (
            f"A loaded day's first forced move comes at about {self.first_at:,.0f} moving cars. "
            f"Beyond the critical accumulation, {percent(self.share_of_moves)} of all moves from "
            "one street to the next are forced. When the same days are driven with no forced "
            f"moves, the fitted capacity changes by {capacity:+.1%} and the critical accumulation "
            f"by {critical:+.1%}."
        )


def _change_beyond(critical: float, day: pd.DataFrame, unforced: pd.DataFrame) -> float:
    """The change in a day's production, at the congested accumulations that both drives reach."""
    both = [while_filling(x).sort_values("accumulation") for x in (day, unforced) if len(x)]
    reach = min(x["accumulation"].iloc[-1] for x in both) if len(both) == 2 else 0.0
    if reach <= critical:
        return np.nan
    cars = np.linspace(critical, reach, _COMPARED_AT)
    before, after = (np.interp(cars, x["accumulation"], x["production"]).sum() for x in both)
    return float(after / before - 1)
