"""What a plan is asked to achieve. Every default is an assumption."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ....network import InputError

QUIT_MIN = 10.0
"""The time charged to a car that looks for parking and gives up, beyond its search."""
MAX_PERIODS = 8


@dataclass(frozen=True)
class Aims:
    """See `allocate` for the meaning of each."""

    periods: Sequence[int] = (0, 7, 11, 16, 20)
    walk_m: float = 50.0
    double_parking_weight: float = 1.0
    bay_cost_min: float = 1.0

    def __post_init__(self) -> None:
        starts = list(self.periods)
        whole = all(start in range(24) for start in starts)
        if not (whole and starts == sorted(set(starts)) and 0 < len(starts) <= MAX_PERIODS):
            raise InputError(
                f"--periods must be 1 to {MAX_PERIODS} rising whole hours from 0 to 23, as in "
                f"0,7,11,16,20, not {','.join(map(str, starts)) or 'none'}."
            )
        object.__setattr__(self, "periods", tuple(sorted({0, *map(int, starts)})))
        limits = {"walk_m": (5, 300), "double_parking_weight": (0, 100), "bay_cost_min": (0, 600)}
        for name, (least, most) in limits.items():
            value = getattr(self, name)
            if not (math.isfinite(value) and least <= value <= most):
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} must lie between {least} and {most}, not {value:g}.")

    @property
    def spans(self) -> list[range]:
        """The hours of each period."""
        return [range(*ends) for ends in zip(self.periods, [*self.periods[1:], 24], strict=True)]

    @property
    def names(self) -> list[str]:
        """Each period as text."""
        return [f"{span.start:02}:00-{span.stop:02}:00" for span in self.spans]

    def describe(self) -> dict[str, str]:
        """The assumptions in words."""
        return {
            "Periods": ", ".join(self.names),
            "Walk from a bay": f"A bay serves the stops that pass it within {self.walk_m:g} m.",
            "Double parking": (
                "Each minute of an illegal stop, in the lane or at forbidden curb, counts as "
                f"{self.double_parking_weight:g} min, on top of the delay that it causes in the "
                "simulation."
            ),
            "Cost of a bay": (
                f"It must save {self.bay_cost_min:g} min in each hour, or the space stays parking."
            ),
            "Giving up": f"A car that finds no parking is charged {QUIT_MIN:g} min more.",
            "Terms of a bay": "Free, with no time limit. In other hours the space is parking.",
        }
