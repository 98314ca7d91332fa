"""The `[pricing]` section of a scenario. Every rate is money for an hour's parking."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...network.core.money import MAX_FEE, Assumed, Fee, scaled
from ...network.core.settings import Section, Share

MAX_RATE = MAX_FEE
Rate = Annotated[float, Field(ge=0, le=MAX_RATE)]
Interval = Annotated[float, Field(ge=1, le=1440)]


class FeedbackSettings(Section):
    """The integral controller of Zheng and Geroliminis, as a surcharge on the city's own rates."""

    interval_min: Interval = 15.0
    """How often the surcharges move."""
    searching_target: float | None = Field(default=None, gt=0)
    """Searchers above this raise the curb's. If not given, one for 200 public curb spaces."""
    searching_gain: Rate | None = None
    """The rise for each searcher too many. If not given, 0.25 euros at twice the target."""
    moving_target: float | None = Field(default=None, gt=0)
    """Moving cars above this raise both surcharges. If not given, they play no part."""
    moving_gain: Rate | None = None
    """The rise for each moving car too many. If not given, 0.25 euros at 10% over the target."""
    highest: Fee = Assumed(10.0)
    """The cap on both surcharges."""


class BlockSettings(Section):
    """Rates for each block and period, moved between days toward a band of occupancy."""

    low: Share = 0.6
    """Under this mean occupancy the rate falls by a step."""
    high: Share = 0.8
    """At this or more it rises by a step."""
    very_low: Share = 0.3
    """Under this it falls by two."""
    step: Fee = Assumed(0.25)
    """The size of a step."""
    every_days: int = Field(default=5, ge=1)
    """The days between changes, over which occupancy is averaged."""
    periods: tuple[Annotated[int, Field(ge=0, le=24)], ...] = (9, 12, 15, 18, 21)
    """The hours at which periods begin and end. Outside them the city's own rates hold."""
    lowest: Rate = 0.0
    """No rate is lowered below this."""
    highest: Fee = Assumed(10.0)
    """No rate is raised above this."""
    garages: bool = False
    """Treat each public lot and garage as a block too."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low > self.high:
            raise ValueError("low must not be above high")
        # An assumed cap is still in euros here, so it is checked when the scheme is installed.
        if self.lowest > self.highest and not isinstance(self.highest, Assumed):
            raise ValueError("lowest must not be above highest")
        if len(self.periods) < 2 or any(start >= end for start, end in pairwise(self.periods)):
            raise ValueError("periods needs two or more hours that rise, such as [9, 12, 18]")
        return self


class PricingSettings(Section):
    """Prices that respond to what drivers do. Fixed changes are policies."""

    scheme: Literal["tariffs", "feedback", "blocks", "own"] = "tariffs"
    """What sets the prices. With `tariffs`, the city's own hold."""
    start_day: int = Field(default=1, ge=1)
    """The scheme's first day."""
    feedback: FeedbackSettings = FeedbackSettings()
    blocks: BlockSettings = BlockSettings()
    file: Path | None = None
    """For the scheme `own`: the Python file with your controller."""
    function: str = "control"
    """Its name in that file."""
    parameters: dict[str, float] = Field(default_factory=dict)
    """Values for its parameters."""
    interval_min: Interval = 15.0
    """How often it is called."""

    @model_validator(mode="after")
    def _has_file(self) -> Self:
        if self.scheme == "own" and self.file is None:
            raise ValueError("the scheme 'own' needs pricing.file, the Python file that holds it")
        return self

    def idle_keys(self) -> list[str]:
        """The parts that are set although another scheme is chosen, and so do nothing."""
        parts = {"feedback": "feedback", "blocks": "blocks", "file": "own"}
        blank, own = PricingSettings(), scaled(self, 1.0)
        return [
            f'pricing.{part} is set, but does nothing without pricing.scheme = "{scheme}".'
            for part, scheme in parts.items()
            if scheme != self.scheme and getattr(own, part) != getattr(blank, part)
        ]
