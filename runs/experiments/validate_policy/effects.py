"""Predicted effects beside the agents' own, and which of them count as hits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ...coupling.fitted_city import FittedCity
from ...paired.comparison import Comparison

SCORED = ("search_h", "curb_occupancy", "offstreet_occupancy", "revenue")
FURTHER = ("parking_trips", "net_welfare")
TOLERANCE = 0.35


def is_hit(table: pd.DataFrame) -> pd.Series:
    """Inside the agents' interval, or off by at most `TOLERANCE`, which implies the right sign."""
    predicted, agents = table["predicted"], table["agents"]
    near = (predicted - agents).abs() <= TOLERANCE * agents.abs()
    return near | predicted.between(table["low"], table["high"])


@dataclass(frozen=True, eq=False)
class Effects:
    """The result of `validate_policy`. Each mapping is by policy."""

    fitted: FittedCity
    predictions: Mapping[str, pd.DataFrame]
    comparisons: Mapping[str, Comparison]
    left_out: Mapping[str, list[str]]

    @property
    def seeds(self) -> list[int]:
        return list(next(iter(self.comparisons.values())).base.outcomes)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A model that cannot speak of a measure has no row for it."""
        rows = [
            (policy, measure, model, predicted, *seen[["difference", "low", "high", "base"]])
            for policy, models in self.predictions.items()
            for measure in (*SCORED, *FURTHER)
            for seen in [self.comparisons[policy].row(measure)]
            for model, predicted in models.loc[measure].dropna().items()
        ]
        columns = ["policy", "measure", "model", "predicted", "agents", "low", "high", "base"]
        table = pd.DataFrame(rows, columns=columns).dropna(subset="agents", ignore_index=True)
        return table.assign(hit=is_hit(table))

    @cached_property
    def judged(self) -> pd.DataFrame:
        """The rows of the four measures that are scored."""
        return self.table[self.table["measure"].isin(SCORED)]

    @property
    def scored(self) -> int:
        """How many effects there are to hit."""
        return int((self.judged["model"] == "naive").sum())

    @property
    def hits(self) -> pd.Series:
        """By model."""
        return self.judged.groupby("model")["hit"].sum()

    @cached_property
    def useful(self) -> list[str]:
        """The measures on which the model has more hits than no change, and smaller misses."""
        rows = self.judged.assign(miss=(self.judged["predicted"] - self.judged["agents"]).abs())
        sums = rows.groupby(["measure", "model"])[["hit", "miss"]].sum().T.to_dict()
        return [
            name
            for name in SCORED
            if (name, "fitted") in sums
            and sums[name, "fitted"]["hit"] > sums[name, "naive"]["hit"]
            and sums[name, "fitted"]["miss"] < sums[name, "naive"]["miss"]
        ]
