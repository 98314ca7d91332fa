"""The aggregate model's quick answer, for the changes that it covers."""

import threading
from dataclasses import replace
from typing import Any

import pandas as pd

from ....agents import ParkingModel
from ....network import City, InputError
from ....network.policy.settings import BUSES
from ....network.supply.spaces import general_curb_spaces
from ...coupling.fitted_city import FittedCity, fit_city
from ...executor import Executor
from ...progress import progress
from .answers import estimated
from .changes import Changed
from .pairing import Policies

_SAMPLES = 3
"""With four, an estimate for Helsinki can take over a second."""
_FITTING = "Fitting the aggregate model, for quick estimates"
_NOT_COVERED = {
    "a bus lane or another frequency of buses": BUSES,
    "guidance to free spaces": ("guidance_share",),
}
_NO_SEARCH = (
    "Search is not estimated when the curb loses spaces. Drivers learn to stop trying there, and "
    "the aggregate model often has the wrong sign."
)
_NO_WELFARE = (
    "Net welfare is not estimated, because the changes in revenue and in travellers' welfare "
    "largely cancel. The aggregate model then often has the wrong sign."
)


class Estimator:
    """Fits the family model to a run, and then predicts with it.

    The drivers are given no trials, which would take minutes. So the model's responses of mode and
    of the length of stay keep the scenario's own values.
    """

    def __init__(self, model: ParkingModel, *, quiet: bool) -> None:
        self._fitted: FittedCity | None = None
        self._obstacle = "A pricing scheme sets this run's prices, and would respond to a change."
        self._one_at_a_time = threading.Lock()
        if model.controller is not None:
            return
        try:
            with Executor(workers=1) as executor, progress(_FITTING, None, quiet=quiet):
                fitted = fit_city(model, {}, executor, adapting_days=0, quiet=True)
                self._fitted = replace(fitted, sample_count=_SAMPLES)
                self._usual = self._fitted.usual.totals
        except InputError as error:
            self._obstacle = str(error)

    def of(self, policies: Policies, changed: Changed) -> dict[str, Any]:
        """The `figures` by measure, and a `note` on those that it cannot give."""
        for subject, keys in _NOT_COVERED.items():
            if any(policy.given(keys) for policy in policies):
                return _none(f"The aggregate model does not cover {subject}.")
        if (fitted := self._fitted) is None:
            return _none(self._obstacle)
        with self._one_at_a_time:
            supply = fitted.supply.under(changed.city, changed.settings)
            effects = fitted.predict(supply).totals - self._usual
        unsure = _unsure_signs(effects, fitted.supply.terms.city, changed.city)
        return {"figures": estimated(effects.drop(list(unsure))), "note": " ".join(unsure.values())}


def _none(reason: str) -> dict[str, Any]:
    return {"figures": {}, "note": f"There is no estimate. {reason}"}


def _unsure_signs(effects: pd.Series, before: City, after: City) -> dict[str, str]:
    """The measures that are left to the agents, each with the reason."""
    unsure = {}
    if _loses_curb(before, after):
        unsure["search_h"] = _NO_SEARCH
    if abs(effects["net_welfare"]) < abs(effects["revenue"]):
        unsure["net_welfare"] = _NO_WELFARE
    return unsure


def _loses_curb(before: City, after: City) -> bool:
    """In any hour, of the spaces that are for parking."""
    old, new = (general_curb_spaces(city).sum(axis=0) for city in (before, after))
    return bool((new < old).any())
