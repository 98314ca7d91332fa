"""The curb model fitted to some days of the agents, and scored on others."""

import math
from dataclasses import replace
from functools import partial

import pandas as pd

from ....agents import ParkingModel
from ....agents.daily.changes import with_car_constants
from ....aggregate.curb.days import CurbDay
from ....aggregate.curb.fitting import fit_curb
from ....aggregate.curb.scoring import CurbScore, score_curb
from ....network import City, InputError
from ....network.policy.bays import with_bays
from ...coupling.assess import SCORED_LEVELS, TRAINING_LEVELS
from ...coupling.curb_days import TODAY, CurbObserver
from ...coupling.curb_uses import as_bays
from ...coupling.probes import locking_moves
from ...executor import Executor
from ...progress import progress
from .placing import place
from .sampling import Sample

TRIAL_CURBS = {"few bays": 0.01, "many bays": 0.04}
"""Curbs that show the fit what a well-placed bay is worth, with the share of each kind of bay."""
REPEATS = 3


def score_curb_model(
    model: ParkingModel, sample: Sample, executor: Executor, *, repeats: int, quiet: bool
) -> CurbScore:
    """Fit the curb model to more days of a learned model, and score it on others, use by use.

    The days are driven on today's curb and on two with bays. Those that are scored have other
    random numbers and levels of demand than those that are fitted. The model is unchanged.

    Args:
        model: Its drivers keep the strategies and plans that they have learned.
        sample: The stops that the trial bays are placed for.
        executor: Drives each curb's days.
        repeats: Scored days for each curb and level. Each training level gets half as many.
        quiet: Show no progress.
    """
    cities = {TODAY: model.city}
    cities |= {name: _trial_city(model.city, sample, share) for name, share in TRIAL_CURBS.items()}
    levels = TRAINING_LEVELS * math.ceil(repeats / 2) + SCORED_LEVELS * repeats
    drive = partial(_drive, model, levels)
    by_curb = executor.map(drive, cities.items(), label="Days on three curbs", quiet=quiet)
    days = [day for some in by_curb for day in some]
    training = [day for day in days if day.level in TRAINING_LEVELS]
    held_out = [day for day in days if day.level in SCORED_LEVELS]
    if any({day.curb for day in some} != cities.keys() for some in (training, held_out)):
        raise InputError(
            "The streets lock up at about the usual demand, so the curb model cannot be fitted. "
            "Lower --drivers."
        )
    streets = model.city.streets
    with progress("Fitting the curb model", None, quiet=quiet):
        fit = fit_curb(training, float(streets.length_m[~streets.outside].sum() / 1000))
        score = score_curb(fit, training, held_out)
    return replace(score, locked_days=len(cities) * len(levels) - len(days))


def _trial_city(city: City, sample: Sample, share: float) -> City:
    bays = max(round(share * len(sample.spaces)), 1)
    totals = pd.DataFrame({"pickup": [bays], "loading": [bays]})
    changes = as_bays(city, sample.spaces, place(sample, totals, [range(24)]).uses)
    return with_bays(city, changes) if changes else city


def _moved(model: ParkingModel, city: City) -> ParkingModel:
    """A copy of a model, with what its drivers have learned, in a city with other parking."""
    other = model.copy()
    # Probes choose no modes, so the constants of a young model need not be fitted first.
    if other.settings.plans.car_constants is None:
        other.set_settings(with_car_constants(other.settings, {}))
    other.set_city(city)
    return other


def _drive(model: ParkingModel, levels: tuple[float, ...], task: tuple[str, City]) -> list[CurbDay]:
    """All curbs have common random numbers, so that their days differ only by the bays."""
    curb, city = task
    model = _moved(model, city)
    watch, days, most_moves = CurbObserver.of(model.city, curb), [], locking_moves(city)
    for replication, level in enumerate(levels, 1):
        day = model.probe(
            luck=replication, demand=level, through=level, most_forced_moves=most_moves
        )
        if day.cut_short_s is None:
            days.append(watch(day, level))
    return days
