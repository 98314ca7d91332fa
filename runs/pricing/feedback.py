"""The family model's feedback scheme, on the agents' live counts."""

from dataclasses import dataclass

import numpy as np

from ...agents import Live
from ...aggregate.family import Feedback, Prices
from ...network import City
from .settings import FeedbackSettings
from .tariff import is_public, surcharged

_SPACES_A_SEARCHER = 200
_STEP_EUROS = 0.25
_MOVING_EXCESS = 0.1


def control_law(settings: FeedbackSettings, city: City) -> Feedback:
    """The controller of the surcharges, with what is not given scaled to the city."""
    spaces = city.facilities["capacity"].to_numpy() @ (city.is_curb & is_public(city).any(axis=1))
    searching_target = settings.searching_target or max(float(spaces) / _SPACES_A_SEARCHER, 1.0)
    searching_gain, moving_gain = settings.searching_gain, settings.moving_gain
    step = _STEP_EUROS * city.units_per_euro
    if settings.moving_target is None:
        moving_gain = 0.0
    elif moving_gain is None:
        moving_gain = step / (_MOVING_EXCESS * settings.moving_target)
    return Feedback(
        start=Prices(0.0, 0.0),
        moving_target=settings.moving_target or 0.0,
        searching_target=searching_target,
        moving_gain=moving_gain,
        searching_gain=step / searching_target if searching_gain is None else searching_gain,
        highest=settings.highest,
    )


@dataclass(frozen=True)
class FeedbackController:
    """Surcharges start each day at zero. A car pays the one that it parks under, for its stay."""

    settings: FeedbackSettings

    @property
    def interval_s(self) -> float:
        """The length of a price period."""
        return 60 * self.settings.interval_min

    def __call__(self, live: Live) -> np.ndarray | None:
        """A new timetable, if a surcharge has moved."""
        if live.time_s == 0:
            live.memory["surcharges"] = np.zeros(2)
            return None
        counts, before = live.counts, tuple(live.memory["surcharges"])
        moving = counts["running"] + counts["searching"] + counts["outgoing"]
        law = control_law(self.settings, live.city)
        after = law.next_rates(*before, moving=moving, searching=counts["searching"])
        live.memory["surcharges"] = np.array(after, float)
        return None if tuple(after) == before else surcharged(live.city, *after)
