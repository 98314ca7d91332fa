"""The curb model fitted to some days of the agents, and scored on others."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import pandas as pd

from ....agents import ParkingModel
from ....agents.changes import with_car_constants
from ....aggregate.curb.days import CurbDay
from ....aggregate.curb.fitting import fit_curb
from ....aggregate.curb.scoring import CurbScore, score_curb
from ....network import City, InputError
from ...assess import SCORED_LEVELS, TRAINING_LEVELS
from ...bays import with_bays
from ...progress import progress
from .curb import as_bays
from .observing import TODAY, Watcher
from .placing import place
from .sampling import Sample, take_sample
from .settings import Aims

TRIAL_CURBS = {"few bays": 0.01, "many bays": 0.04}
"""Curbs that show the fit what a well-placed bay is worth, with the share of each kind of bay."""
REPEATS = 3
_LOCKED_MOVES = 1000
"""A day with more forced moves than this, and than links, is a jam and not a matter of parking."""


def score_curb_model(
    model: ParkingModel, *, repeats: int = REPEATS, quiet: bool = True
) -> CurbScore:
    """Fit the curb model to more days of a learned model, and score it on others, use by use.

    The days are driven on today's curb and on two with bays. Those that are scored have other luck
    and other levels of demand than those that are fitted. The model is unchanged.

    Args:
        model: Its drivers keep the strategies and plans that they have learned.
        repeats: Scored days for each curb and level. Each training level gets half as many.
        quiet: Show no progress.
    """
    return fit_and_score(model, take_sample(model, Aims.walk_m), repeats=repeats, quiet=quiet)


def fit_and_score(model: ParkingModel, sample: Sample, *, repeats: int, quiet: bool) -> CurbScore:
    """`score_curb_model`, with the trial bays placed for a given sample of stops."""
    if not 2 <= repeats <= 100:
        raise InputError(f"--seeds must be from 2 to 100 for the curb model, not {repeats}.")
    cities = {TODAY: model.city}
    cities |= {name: _trial_city(model.city, sample, share) for name, share in TRIAL_CURBS.items()}
    levels = TRAINING_LEVELS * (-(-repeats // 2)) + SCORED_LEVELS * repeats
    total, days = len(cities) * len(levels), []
    with progress("Scoring the curb model", total, quiet=quiet) as advance:
        for curb, city in cities.items():
            days += _drive(_moved(model, city), curb, levels, advance)
        training = [day for day in days if day.level in TRAINING_LEVELS]
        held_out = [day for day in days if day.level in SCORED_LEVELS]
        if any(
            not any(d.curb == c for d in some) for c, some in product(cities, (training, held_out))
        ):
            raise InputError(
                "The streets lock up at about the usual demand, so the curb model cannot be "
                "fitted. Lower --drivers."
            )
        streets = model.city.streets
        fit = fit_curb(training, float(streets.length_m[~streets.outside].sum() / 1000))
        return replace(score_curb(fit, training, held_out), locked_days=total - len(days))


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


def _drive(
    model: ParkingModel, curb: str, levels: tuple[float, ...], advance: Callable[[], None]
) -> list[CurbDay]:
    """Every curb gets the same luck, so that its days differ from another's only by the bays."""
    watch, days = Watcher.of(model.city, curb), []
    most_moves = max(_LOCKED_MOVES, len(model.city.streets.tail))
    for luck, level in enumerate(levels, 1):
        day = model.probe(luck=luck, demand=level, through=level, most_forced_moves=most_moves)
        if day.cut_short_s is None:
            days.append(watch(day, level))
        advance()
    return days
