"""The curb model fitted to some days of the agents, and scored on others."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....agents import ParkingModel
from ....agents.daily.changes import with_mode_constants
from ....aggregate.curb.days import CurbDay
from ....aggregate.curb.fitting import fit_curb
from ....aggregate.curb.scoring import CurbScore, score_curb
from ....network import City, InputError
from ....network.policy.bays import BAY_USES, with_bays
from ...coupling.assess import SCORED_LEVELS, TRAINING_LEVELS
from ...coupling.curb_days import TODAY, CurbObserver
from ...coupling.curb_uses import as_bays, spread_evenly
from ...coupling.probes import locking_moves
from ...coupling.zones import Zoning
from ...executor import Executor
from ...progress import progress
from .district import district_of
from .placing import place
from .sampling import Sample

TRIAL_CURBS = {"few bays": 0.01, "many bays": 0.04}
"""Curbs that show the fit what a well-placed bay is worth, with the share of each kind of bay."""
TIMED, SCATTERED = "bays by period", "scattered bays"
"""Curbs that are only scored."""
TIMED_SHARES = {range(7): (0.0, 0.0), range(7, 16): (0.005, 0.03), range(16, 24): (0.02, 0.005)}
"""By period, the shares of well-placed pick-up and loading bays."""
SCATTERED_SHARE = 0.03
"""Of each kind of bay, at even intervals along the curb."""
REPEATS = 3
MAX_ZONES = 60


class _Trial(NamedTuple):
    """A curb, and the luck and the level of demand of each day to drive on it."""

    curb: str
    city: City
    uses: np.ndarray
    probes: list[tuple[int, float]]


def check_zones(zones: int | None) -> None:
    """Refuse a number of zones that the curb model does not take."""
    if zones is not None and not 1 <= zones <= MAX_ZONES:
        raise InputError(f"--zones must be from 1 to {MAX_ZONES}, not {zones}.")


def score_curb_model(
    model: ParkingModel,
    sample: Sample,
    executor: Executor,
    *,
    repeats: int,
    zones: int | None,
    quiet: bool,
) -> CurbScore:
    """Fit the curb model to more days of a learned model, and score it on others, use by use.

    The days are driven on today's curb and on two with bays. Those that are scored have other
    random numbers and levels of demand than those that are fitted, and include two more curbs.
    The model is unchanged.

    Args:
        model: Its drivers keep the strategies and plans that they have learned.
        sample: The stops that the trial bays are placed for.
        executor: Drives each curb's days.
        repeats: Scored days for each curb and level. Each training level gets half as many.
        zones: How many, or None for the default of `Zoning`.
        quiet: Show no progress.
    """
    today = CurbObserver.of(model.city, TODAY)(sample.days[0])
    levels = TRAINING_LEVELS * math.ceil(repeats / 2) + SCORED_LEVELS * repeats
    probes, fitted = list(enumerate(levels, 1)), {TODAY, *TRIAL_CURBS}
    scored = [(luck, level) for luck, level in probes if level in SCORED_LEVELS]
    trials = [_Trial(TODAY, model.city, today.uses, probes)]
    for curb, plan in _trial_plans(sample).items():
        changes = as_bays(model.city, sample.spaces, plan)
        city = with_bays(model.city, changes) if changes else model.city
        trials.append(
            _Trial(curb, city, today.with_plan(plan), probes if curb in fitted else scored)
        )
    by_curb = executor.map(partial(_drive, model), trials, label="Days on five curbs", quiet=quiet)
    days = [day for some in by_curb for day in some]
    training = [day for day in days if day.level in TRAINING_LEVELS]
    held_out = [day for day in days if day.level in SCORED_LEVELS]
    if any(fitted - {day.curb for day in some} for some in (training, held_out)):
        raise InputError(
            "The streets lock up at about the usual demand, so the curb model cannot be fitted. "
            "Lower --drivers."
        )
    with progress("Fitting the curb model", None, quiet=quiet):
        fit = fit_curb(training, district_of(model.city, Zoning.of(model.city, zones), sample))
        score = score_curb(fit, training, held_out)
    return replace(score, locked_days=sum(len(trial.probes) for trial in trials) - len(days))


def _trial_plans(sample: Sample) -> dict[str, np.ndarray]:
    spaces = len(sample.spaces)

    def placed(shares: Mapping[range, tuple[float, float]]) -> np.ndarray:
        bays = [[max(round(s * spaces), int(s > 0)) for s in pair] for pair in shares.values()]
        return place(sample, pd.DataFrame(bays, columns=list(BAY_USES)), list(shares)).uses

    plans = {name: placed({range(24): (share, share)}) for name, share in TRIAL_CURBS.items()}
    scattered = spread_evenly(spaces, SCATTERED_SHARE, SCATTERED_SHARE)
    return plans | {TIMED: placed(TIMED_SHARES), SCATTERED: scattered}


def _moved(model: ParkingModel, city: City) -> ParkingModel:
    """A copy of a model, with what its drivers have learned, in a city with other parking."""
    other = model.copy()
    # Probes choose no modes, so the constants of a young model need not be fitted first.
    if other.settings.plans.car_constants is None:
        other.set_settings(with_mode_constants(other.settings, {}, 0.0))
    other.set_city(city)
    return other


def _drive(model: ParkingModel, trial: _Trial) -> list[CurbDay]:
    """All curbs have common random numbers, so that their days differ only by the bays."""
    model, most_moves = _moved(model, trial.city), locking_moves(trial.city)
    watch, days = CurbObserver.of(model.city, trial.curb, trial.uses), []
    for luck, level in trial.probes:
        day = model.probe(luck=luck, demand=level, through=level, most_forced_moves=most_moves)
        if day.cut_short_s is None:
            days.append(watch(day, level))
    return days
