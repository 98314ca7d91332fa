"""The `[learning]` and `[strategies.NAME]` sections of a scenario."""

import math
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from ..network.core.settings import Amount, InFormat1, Positive, Section, Share

Names = Annotated[tuple[str, ...], Field(min_length=1, max_length=32)]
_REGULAR = ("best_value", "garage", "street_then_garage")
_EARLIER_REGULAR = InFormat1(("garage", "street_then_garage", "memory"))
_EARLIER_VISITOR = InFormat1(("garage", "street", "street_then_garage", "memory"))
_EARLIER_STOP = InFormat1(("double_park", "circle"))
MEASURED_DAYS = 10
_MOST_REST_DAYS = 5


class StrategySettings(Section):
    """A rule with values for its parameters. The table's name is the strategy's."""

    rule: str | None = None
    """The function's name, if it is not the strategy's."""
    file: Path | None = None
    """The Python file that holds it, if it is not built in."""
    compiled: bool | None = None
    """Compile it or not, whatever it declares."""
    informed: bool | None = None
    """Show it live vacancies. By default only `full_knowledge` sees them."""
    parameters: dict[str, float] = Field(default_factory=dict)
    """Values for the rule's parameters."""


class StrategySets(Section):
    """The strategies that a driver chooses among, by activity."""

    private: Names = ("private",)
    """With a space of one's own or the company's."""
    permit: Annotated[Names, InFormat1(("permit", "street_then_garage", "memory"))] = (
        "best_value",
        "permit",
    )
    """At home, with a resident's permit."""
    home: Annotated[Names, _EARLIER_REGULAR] = _REGULAR
    """At home, with neither."""
    work: Annotated[Names, _EARLIER_REGULAR] = _REGULAR
    """At work."""
    shop: Annotated[Names, _EARLIER_VISITOR] = _REGULAR
    """For shopping and errands."""
    leisure: Annotated[Names, _EARLIER_VISITOR] = _REGULAR
    """For an evening out."""
    disabled: Annotated[Names, InFormat1(("private", "garage", "memory"))] = (
        "private",
        "best_value",
    )
    """For drivers who may use disabled bays, away from home."""
    pickup: Annotated[Names, _EARLIER_STOP] = ("short_stop",)
    """For picking up and setting down."""
    delivery: Annotated[Names, _EARLIER_STOP] = ("short_stop",)
    """For deliveries."""


class LearningSettings(Section):
    """How drivers pick a strategy each day."""

    days: int = Field(default=100, ge=1, le=100_000)
    """Days to simulate, with the measurement days."""
    measured_days: Annotated[int | None, Field(ge=0), InFormat1(0)] = None
    """The last days, on which nobody explores or tries a new plan. Results are their mean. If not
    given, 10, or a quarter of a shorter run. Experiments end up to 5 days before them. With 0,
    results are those of the last day, experiments included."""
    selection: Literal["round_robin", "probabilistic", "fixed"] = "round_robin"
    """How a strategy is picked from the driver's set."""
    explore_every: int = Field(default=10, ge=1)
    """Round robin's k: on every k-th car day a driver tries the strategy longest unused."""
    weight: float = Field(default=0.3, gt=0, le=1)
    """Of the newest score in a strategy's running average. With 1 only the last counts."""
    reprice: Annotated[bool, InFormat1(False)] = True
    """When prices, limits or spaces change, drivers correct their scores for it at once."""
    shares: dict[str, Amount] = Field(default_factory=dict)
    """Weights by strategy (1 if not named) for the fixed draw and the probabilistic logit."""
    logit_scale: Positive = 0.2
    """The utility that makes a strategy e times as likely, in probabilistic selection."""
    sets: StrategySets = StrategySets()
    adopt: dict[str, Share] = Field(default_factory=dict)
    """Shares of drivers who always use one strategy, unless they have a space, permit or badge."""
    regret_every: int = Field(default=20, ge=0)
    """Days between measurements of regret, each of which replays the day. 0 for never."""
    regret_sample: float = Field(default=0.05, gt=0, le=1)
    """The share of drivers who try their other strategies in those replays."""

    @property
    def measurement(self) -> range:
        """The measurement days."""
        usual = min(MEASURED_DAYS, math.ceil(self.days / 4))
        count = usual if self.measured_days is None else min(self.measured_days, self.days)
        return range(self.days - count + 1, self.days + 1)

    @property
    def last_learning_day(self) -> int:
        """The last day on which drivers experiment.

        A few days pass before the measurement, in which they adjust to a city with no explorers.
        """
        count = len(self.measurement)
        return max(self.days - count - min(count // 2, _MOST_REST_DAYS), 0)

    def experiments_on(self, day: int) -> bool:
        """Whether drivers explore on this day. They do again in a model that is stepped on."""
        return not self.last_learning_day < day <= self.days
