"""From a `[pricing]` section to the controller of a model."""

from dataclasses import dataclass

import numpy as np

from ...agents import Controller, Live, ParkingModel
from ...network import InputError
from ...network.core.money import scaled
from .blocks import BlockRule
from .own import OwnController
from .settings import PricingSettings


@dataclass(frozen=True)
class Scheme:
    """A scenario's controller, which is silent before its first day."""

    controller: Controller
    settings: PricingSettings

    @property
    def interval_s(self) -> float:
        """That of the controller."""
        return self.controller.interval_s

    def __call__(self, live: Live) -> np.ndarray | None:
        """The controller's rates."""
        return self.controller(live) if live.day >= self.settings.start_day else None


def install(settings: PricingSettings, model: ParkingModel) -> None:
    """Have a model's next days priced by this section. Doing so again changes nothing."""
    settings = scaled(settings, model.city.units_per_euro)
    controller = _controller(settings)
    if controller is None:
        # One that was given from Python is not the scenario's to remove.
        if isinstance(model.controller, Scheme):
            model.controller = None
        return
    # Mode constants fitted under the new prices would cancel their effect on modes.
    if settings.start_day <= model.settings.plans.start_day <= model.settings.learning.days:
        model.fit_mode_constants()
    model.controller = Scheme(controller, settings)


def _controller(settings: PricingSettings) -> Controller | None:
    match settings.scheme:
        case "blocks":
            if settings.blocks.lowest > settings.blocks.highest:
                raise InputError(
                    "pricing.blocks: lowest must not be above highest, which is "
                    f"{settings.blocks.highest:,.10g}."
                )
            return BlockRule(settings.blocks)
        case "feedback":
            # It brings in the aggregate models and Matplotlib, which take a second to load.
            from .feedback import FeedbackController

            return FeedbackController(settings.feedback)
        case "own":
            assert settings.file is not None
            interval_s = 60 * settings.interval_min
            own = OwnController(settings.file, settings.function, settings.parameters, interval_s)
            _ = own.function  # A fault in the file is reported before any day is simulated.
            return own
    return None
