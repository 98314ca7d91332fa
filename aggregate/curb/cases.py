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
    """Build the model of downtown Detroit from Yu and Bayram (2021).

    The district has 11.7 km of road and 260 spaces, and by default runs from 06:00 to 12:00. The
    paper gives neither stays nor times of arrival, so they are assumed. Stays follow gamma
    distributions with means of 60 minutes for parking, 5 for pick-up and 20 for loading.

    Args:
        vehicles: The number of vehicles that enter within the horizon.
        through_share: The share of them that do not want the curb, from 0 to 1.
        shares: How the others divide among parking, pick-up and loading. The three shares add up to
            1.
        horizon_min: The time covered, in minutes. It must be a whole number of steps.
        step_min: The length of a step, in minutes.
        arrivals: The distribution of the time of entry, in minutes from the start. By default it is
            `Gamma(150, shape=4)`. With None, vehicles enter at an even rate.
        **changes: Other fields of `CurbModel` to set, such as `spaces` or `patience_min`.

    Returns:
        The model, ready for `CurbModel.simulate` or `allocate`.

    Raises:
        DataError: If `spread_demand` refuses the demand, or `CurbModel` refuses a field.
        TypeError: If `changes` has `entries`, or a name that is not a field of `CurbModel`.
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
