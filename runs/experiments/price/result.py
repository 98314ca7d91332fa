"""What `price` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...paired.comparison import Comparison
from ...paired.outcomes import ALL
from ...paired.trial import BASE, Trial
from ...pricing.changes import KINDS
from .design import Design, Scheme

PREDICTED = ("net_welfare", "search_h", "parking_trips", "revenue", "peak_cars")


@dataclass(frozen=True, eq=False, repr=False)
class PriceStudy:
    """The result of `price`."""

    fit: Design
    """The family model, and the trials that its response to prices was fitted to."""
    predictions: dict[str, Scheme]
    """Its day under the `schedule`, `constant` and `feedback` prices."""
    overlays: dict[str, dict[str, Any]]
    """The scenario keys of each of those."""
    trial: Trial

    def comparison(self, scheme: str = "schedule") -> Comparison:
        """Set the agents under one scheme against the agents under the city's own rates.

        Args:
            scheme: `schedule`, `constant` or `feedback`.

        Returns:
            The scheme minus the city's own rates.

        Raises:
            KeyError: If the study has no such scheme.
        """
        return self.trial.between(scheme)

    @cached_property
    def gains(self) -> pd.DataFrame:
        """The gains a day, as `predicted` by the family model and `realised` by the agents.

        There is a row for each `scheme` and `measure`. `low` and `high` bound the realised gain.
        """
        base, rows = self.fit.city.usual.totals, []
        for scheme, run in self.predictions.items():
            comparison = self.comparison(scheme)
            for measure in PREDICTED:
                realised = comparison.row(measure)[["difference", "low", "high"]]
                predicted = run.day.totals[measure] - base[measure]
                rows.append((scheme, measure, predicted, *realised))
        columns = ["scheme", "measure", "predicted", "realised", "low", "high"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def peaks(self) -> pd.DataFrame:
        """The most moving cars, `predicted` and `realised`, for the base and each scheme."""
        days = {BASE: self.fit.city.usual} | {name: x.day for name, x in self.predictions.items()}
        rows = {
            name: (
                day.totals["peak_cars"],
                np.mean(
                    [x.figures["peak_cars", ALL] for x in self.trial.arms[name].outcomes.values()]
                ),
            )
            for name, day in days.items()
        }
        return pd.DataFrame(rows, index=["predicted", "realised"]).T

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """The change and the mean rate before and after, by `hour`, for curbs and for garages."""
        columns: dict[str, Any] = {"hour": np.arange(24)}
        for kind, change in zip(KINDS, self.predictions["schedule"].changes.T, strict=True):
            columns[f"{kind}_change"] = change
            columns[f"{kind}_before"] = self.fit.mean_rates(kind)
            columns[f"{kind}_after"] = self.fit.mean_rates(kind, change)
        return pd.DataFrame(columns)
