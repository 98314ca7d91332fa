"""The Detroit case of Yu and Bayram (2021)."""

from collections.abc import Sequence
from typing import Any

from .demand import Distribution, Gamma, spread_demand
from .model import CurbModel

# The paper gives neither its stays nor its arrival profile, so these are assumptions.
ASSUMED_STAYS = {"parking": Gamma(60), "pickup": Gamma(5), "loading": Gamma(20)}
ASSUMED_ARRIVALS = Gamma(150, shape=4)


def detroit(
    vehicles: float = 4500,
    through_share: float = 0.6,
    shares: Sequence[float] = (0.7, 0.2, 0.1),
    *,
    horizon_min: float = 360,
    step_min: float = 1.0,
    arrivals: Distribution | None = ASSUMED_ARRIVALS,
    **changes: Any,
) -> CurbModel:
    """Downtown Detroit from 06:00 to 12:00: 11.7 km of road and 260 spaces.

    The named arguments are those of `spread_demand`; `changes` are fields of `CurbModel`.
    """
    entries = spread_demand(
        vehicles,
        through_share,
        shares,
        horizon_min=horizon_min,
        step_min=step_min,
        arrivals=arrivals,
    )
    fields: dict[str, Any] = {"length_km": 11.7, "spaces": 260, "stays": dict(ASSUMED_STAYS)}
    return CurbModel(entries=entries, step_min=step_min, **fields | changes)
