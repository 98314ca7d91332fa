"""The plan on the agents, against today's curb and the flat split."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from ....network.policy.bays import Bay
from ...case import Case
from ...coupling.curb_days import TODAY
from ...executor import Executor
from ...paired.comparison import Comparison
from ...paired.trial import BASE, Trial, run_paired
from .costs import TIME_COST, time_cost
from .planning import FLAT, Plan

RIVALS = {TODAY: "today's curb", FLAT: "the flat 70/20/10 split"}


@dataclass(frozen=True, eq=False)
class Check:
    """The three curbs on the same people and random numbers."""

    trial: Trial
    from_day: int
    """When the plan and the flat split began."""

    @cached_property
    def against(self) -> dict[str, Comparison]:
        """The plan minus `today`'s curb, and minus the `flat` split."""
        return {TODAY: self.trial.between("plan", BASE), FLAT: self.trial.between("plan", FLAT)}

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Both comparisons' rows, told apart by `against`. Time cost comes first."""
        tables = [one.differences.assign(against=name) for name, one in self.against.items()]
        table = pd.concat(tables, ignore_index=True)
        table = table.sort_values("measure", key=lambda names: names != TIME_COST, kind="stable")
        return table[["against", *table.columns.drop("against")]].reset_index(drop=True)

    def verdict(self, rival: str) -> str:
        """`beats` or `loses` if the interval of the time cost leaves out zero, else `unclear`."""
        row = self.against[rival].row(TIME_COST)
        return "beats" if row["high"] < 0 else "loses" if row["low"] > 0 else "unclear"


def check(
    case: Case, plan: Plan, executor: Executor, *, seeds: int, last_days: int, quiet: bool
) -> Check:
    """Run on seeds after the plan's own, so on other people than those it was made for.

    The other curbs begin half way through the run, so that all three share the first half.
    """
    base = case.changed({"seed": (case.scenario.seed + 1) % 2**32})
    from_day = max(case.scenario.learning.days // 2 + 1, case.scenario.last_policy_day)

    def with_bays(bays: Sequence[Bay]) -> Case:
        return base.with_policies([{"bays": bays, "from_day": from_day}] if bays else [])

    trial = run_paired(
        base,
        {"plan": with_bays(plan.bays), FLAT: with_bays(plan.flat_bays)},
        executor,
        seeds=seeds,
        last_days=last_days,
        extra=partial(time_cost, plan.trips_a_day, plan.aims.double_parking_weight),
        quiet=quiet,
    )
    return Check(trial, from_day)
