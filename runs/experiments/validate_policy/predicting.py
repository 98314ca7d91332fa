"""What each model expects of a policy. None of them is shown a day of the agents under it."""

import time
from dataclasses import replace

import pandas as pd

from ....aggregate.family.model import ratio
from ....aggregate.structural.model import DAYTIME, daytime_occupancy
from ....aggregate.validation.days import BIN_S
from ....network.policy.settings import BUSES
from ....network.supply.spaces import general_curb_spaces
from ...case import Case
from ...config.checking import flattened
from ...config.scenario import Scenario
from ...coupling.fitted_city import FittedCity
from ...coupling.supply import CitySupply
from ...pricing.feedback import control_law

_SEEN = (
    *("policy", "city.", "enforcement.", "uncertainty.", "pricing.feedback."),
    *("utility.constants", "search.appeal"),
)
"""The scenario keys that the structural model reads, or that change nothing."""


def predict_effects(fitted: FittedCity, base: Case, case: Case) -> tuple[pd.DataFrame, float]:
    """Measures by models: the change from the usual day. Also the fitted model's seconds."""
    usual = fitted.usual.totals  # Worked out once for all policies.
    started_s = time.perf_counter()
    supply = fitted.supply.under(*case.in_force_on(case.scenario.last_policy_day))
    pricing, feedback = case.scenario.pricing, None
    if pricing != base.scenario.pricing:
        supply = replace(supply, added_per_h=None)
        if pricing.scheme == "feedback":
            feedback = control_law(pricing.feedback, supply.terms.city)
    structural = fitted.predict(supply, feedback).totals - usual
    seconds = time.perf_counter() - started_s
    published = _published(fitted, supply) - _published(fitted, fitted.supply)
    return pd.DataFrame({"fitted": structural, "published": published, "naive": 0.0}), seconds


def _published(fitted: FittedCity, supply: CitySupply) -> pd.Series:
    """The published form sees the number of spaces, and no price."""
    city = supply.terms.city
    spaces = general_curb_spaces(city).sum(axis=0).repeat(4).astype(float)
    day = replace(fitted.published, curb_spaces=spaces).predict(fitted.samples[0])
    in_garages = day["garage"].to_numpy().reshape(24, -1)[DAYTIME].mean()
    return pd.Series(
        {
            "search_h": day["searching"].sum() * BIN_S / 3600,
            "curb_occupancy": daytime_occupancy(day["on_street"], spaces),
            "offstreet_occupancy": ratio(
                in_garages, city.facilities["capacity"][~city.is_curb].sum()
            ),
        }
    )


def left_out(base: Scenario, policy: Scenario) -> list[str]:
    """The keys of a policy that the agents follow and the structural model does not see."""
    before, after = flattened(base), flattened(policy)
    changed = [key for key in before | after if before.get(key) != after.get(key)]
    keys = [key for key in changed if not key.startswith(_SEEN)]
    if policy.pricing.scheme in ("tariffs", "feedback"):
        keys = [key for key in keys if not key.startswith("pricing.")]
    added = [table for table in policy.policy if table not in base.policy]
    return keys + sorted(
        {key for table in added for key in table.given(("guidance_share", *BUSES))}
    )
