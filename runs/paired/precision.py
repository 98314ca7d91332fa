"""Adding seeds to a comparison until its intervals are as narrow as was asked."""

import difflib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

from scipy import stats

from ...network import InputError
from ..intervals import number
from .comparison import ELASTICITIES, Arm, Comparison
from .outcomes import MEASURES

FEWEST_SEEDS = 4
"""Two or three seeds often agree by chance, and would stop the search at a false precision."""
MOST_SEEDS = 32
_CAUTION = 0.8
"""The spread between seeds is taken at its upper confidence limit of this level. Stopping as soon
as an interval looks narrow would favour those that are narrow by chance."""


@dataclass(frozen=True)
class Precision:
    """How far the 95% interval of a measure's difference may reach to either side."""

    measure: str
    limit: float
    relative: bool
    """The limit is a share of the difference itself."""

    @classmethod
    def of(cls, measure: str, given: float | str) -> Self:
        """From a number in the measure's unit, or a text such as `10%`."""
        known, name, text = [*MEASURES, *ELASTICITIES], measure.lower(), str(given).strip()
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"The measures: {', '.join(known)}."
            raise InputError(f"--precision {measure}: there is no such measure. {hint}")
        try:
            limit = float(text.removesuffix("%"))
        except ValueError:
            limit = math.nan
        if not 0 < limit < math.inf:
            raise InputError(
                f"--precision {measure}={text}: give a number above zero, as in search_s=0.5, or "
                "a share of the effect, as in net_welfare=10%."
            )
        return cls(name, limit / 100, True) if text.endswith("%") else cls(name, limit, False)

    def _reach_and_limit(self, comparison: Comparison) -> tuple[float, float]:
        row = comparison.row(self.measure)
        scale = abs(row["difference"]) if self.relative else 1.0
        return (row["high"] - row["low"]) / 2, self.limit * scale

    def seeds_needed(self, comparison: Comparison) -> float:
        """An interval narrows with the root of the seeds. It is 0 if no more are needed."""
        reach, limit = self._reach_and_limit(comparison)
        seeds = len(comparison.base.outcomes)
        reach *= math.sqrt((seeds - 1) / stats.chi2.ppf(1 - _CAUTION, seeds - 1))
        if not reach > limit:
            return 0
        return seeds * (reach / limit) ** 2 if limit else math.inf

    def shortfall(self, comparison: Comparison) -> str:
        """A warning, or nothing if the precision is reached."""
        reach, limit = self._reach_and_limit(comparison)
        if math.isnan(reach):
            return f"A precision was asked for {self.measure}, which this comparison does not have."
        if reach <= limit:
            return ""
        return (
            f"The precision of {self.measure} is ±{number(reach)} after "
            f"{len(comparison.base.outcomes)} seeds, and not the ±{number(limit)} that was asked "
            "for. Raise --seeds, or ask for less."
        )


def read_precisions(given: Mapping[str, float | str] | None) -> list[Precision]:
    return [Precision.of(measure, limit) for measure, limit in (given or {}).items()]


def to_precision(
    run: Callable[[int, int], Comparison], seeds: int, precisions: list[Precision]
) -> Comparison:
    """Add seeds until all precisions are reached, or there are `MOST_SEEDS`.

    `run(skipped, count)` compares on the `count` seeds after the first `skipped`. How many are
    added follows from the results alone, so it is the same for any number of workers.
    """
    comparison = run(0, max(seeds, FEWEST_SEEDS) if precisions else seeds)
    while True:
        done = len(comparison.base.outcomes)
        needed = max((one.seeds_needed(comparison) for one in precisions), default=0)
        if not needed or done >= MOST_SEEDS:
            return comparison
        # A few seeds give a rough estimate of what is needed, so their number at most doubles.
        pairs = math.ceil((min(needed, 2 * done) - done) / 2)
        more = run(done, min(2 * pairs, MOST_SEEDS - done))
        base, policy = _joined(comparison.base, more.base), _joined(comparison.policy, more.policy)
        comparison = replace(comparison, base=base, policy=policy)


def _joined(arm: Arm, more: Arm) -> Arm:
    return Arm(arm.case, arm.outcomes | more.outcomes)
