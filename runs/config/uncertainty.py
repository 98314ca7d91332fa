"""The `[uncertainty]` section of a scenario."""

from typing import Annotated

from pydantic import AfterValidator, Field, field_validator

from ...network.core.settings import Section

USUAL_DRAWS = 16
_FEWEST_DRAWS = 8
Factor = Annotated[float, Field(ge=0.01, le=100)]


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("give the lower factor first, as in [0.5, 2]")
    return ends


Range = Annotated[tuple[Factor, Factor], AfterValidator(_rising)]


class UncertaintySettings(Section):
    """The doubtful inputs that `compare` can vary, each as a range of factors on its value."""

    draws: int = Field(default=0, ge=0, le=1000)
    """Further pairs of runs, each with its own factors. `--uncertain` makes it 16 if it is 0."""
    value_of_time: Range = (0.5, 2.0)
    """On the money that time is worth, by dividing `utility.per_money`."""
    walking: Range = (0.67, 1.5)
    """On `utility.walk_per_min`."""
    mode_taste: Range = (0.5, 2.0)
    """On `plans.mode_taste`. The stronger the taste, the fewer people change mode."""
    demand: Range = (0.85, 1.15)
    """On `demand.drivers`."""

    @field_validator("draws")
    @classmethod
    def _enough(cls, draws: int) -> int:
        if 0 < draws < _FEWEST_DRAWS:
            raise ValueError(f"give 0, or at least {_FEWEST_DRAWS} to tell the inputs apart")
        return draws


INPUTS = {
    "value_of_time": "the value of time",
    "walking": "the value of walking",
    "mode_taste": "the taste for modes",
    "demand": "the level of demand",
}
"""The keys that are ranges, with their names in reports."""
