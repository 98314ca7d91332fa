"""Running a comparison again under other values of its doubtful inputs."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import qmc

from ..case import Case
from ..config.uncertainty import INPUTS, UncertaintySettings
from ..executor import Executor
from .comparison import Comparison
from .trial import run_paired

_ALTERNATIVE = "policy"


def draw_factors(settings: UncertaintySettings, seed: int) -> pd.DataFrame:
    """A row of factors for each draw: a Latin hypercube, even in the log of each range."""
    cube = qmc.LatinHypercube(len(INPUTS), optimization="random-cd", seed=seed).random(
        settings.draws
    )
    low, high = np.array([getattr(settings, name) for name in INPUTS]).T
    return pd.DataFrame(low * (high / low) ** cube, columns=list(INPUTS)).rename_axis("draw")


def with_draws(
    comparison: Comparison, settings: UncertaintySettings, executor: Executor, *, quiet: bool
) -> Comparison:
    """The comparison with a further pair of runs for each draw, each on a seed of its own."""
    base, policy = comparison.base.case, comparison.policy.case
    factors = draw_factors(settings, base.scenario.seed)
    first_seed = base.scenario.seed + len(comparison.base.outcomes)
    people = len(base.start().population)
    tasks = [
        [_varied(case, row, (first_seed + draw) % 2**32, people) for case in (base, policy)]
        for draw, row in enumerate(factors.to_dict("records"))
    ]
    run = partial(_run_draw, base, policy, comparison.last_days)
    tables = executor.map(run, tasks, label="Varying the assumptions", quiet=quiet)
    differences = pd.concat(dict(enumerate(tables)), names=["draw"]).reset_index("draw")
    return replace(comparison, draws=factors.reset_index().merge(differences, on="draw"))


def _varied(case: Case, factors: Mapping[Any, float], seed: int, people: int) -> dict[str, Any]:
    """The mode constants are fitted again, so that every draw's base has the stated shares."""
    scenario = case.scenario
    return {
        "seed": seed,
        "utility.per_money": scenario.utility.per_money / factors["value_of_time"],
        "utility.walk_per_min": scenario.utility.walk_per_min * factors["walking"],
        "plans.mode_taste": scenario.plans.mode_taste * factors["mode_taste"],
        "demand.drivers": max(round((scenario.demand.drivers or people) * factors["demand"]), 1),
        "plans.car_constants": None,
        "transit.usual_min": None,
    }


def _run_draw(base: Case, policy: Case, last_days: int, task: list[dict[str, Any]]) -> pd.DataFrame:
    with Executor(1) as here:
        others = {_ALTERNATIVE: policy.changed(task[1])}
        trial = run_paired(
            base.changed(task[0]), others, here, seeds=1, last_days=last_days, quiet=True
        )
    return trial.between(_ALTERNATIVE).seeds[["seed", "measure", "group", "difference"]]
