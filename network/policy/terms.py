"""What a policy does to facilities' prices, limits, uses and access."""

import logging
import math

import numpy as np
import pandas as pd

from ..core.money import rounded
from ..diagnostics import first_few
from ..errors import InputError
from ..supply.charges import CHARGES, parse_steps
from ..supply.terms import TERMS, Hour, day_of, parse_hours, terms_of
from . import settings
from .settings import Policy


def change_terms(table: pd.DataFrame, rows: np.ndarray, policy: Policy) -> None:
    """Change these rows of a facility table in place."""
    if not policy.given(settings.TERMS):
        return
    hours, unscaled, changed = parse_hours(policy.hours or ""), [], {}
    chosen = pd.DataFrame(table.loc[rows, ["facility", *TERMS]])
    for terms, alike in chosen.groupby(TERMS, dropna=False, sort=False)["facility"]:
        day = day_of(*terms)
        if policy.fee_factor is not None and not _scale_charges(day, hours, policy.fee_factor):
            unscaled += alike.tolist()
        _set_hourly(day, hours, policy)
        _set_charges(day, hours, policy)
        if len({hour.charges.lump for hour in day} - {None}) > 1:
            raise InputError(
                f'"{alike.iloc[0]}" would have different flat fees or steps at '
                "different hours, but a facility has one set of them. Give both flat_fee and "
                'fee_steps, or lift the old ones first with flat_fee = 0 and fee_steps = "none".'
            )
        changed |= dict.fromkeys(alike.index, terms_of(day))
    for column, values in pd.DataFrame.from_dict(changed, orient="index").items():
        table.loc[values.index, column] = values
    if unscaled:
        logging.getLogger(__name__).warning(
            f"fee_factor holds during {policy.hours} only, so it leaves alone a flat fee, steps "
            f"or a daily maximum that also hold at other hours: {first_few(unscaled, 3)}."
        )


def _set_hourly(day: list[Hour], hours: frozenset[int], policy: Policy) -> None:
    changes = policy.given(("fee_per_h", "fee_added_per_h", "max_stay_min", "use", "access"))
    factor = 1.0 if policy.fee_factor is None else policy.fee_factor
    for hour in hours:
        now = {key: v[hour] if isinstance(v, tuple) else v for key, v in changes.items()}
        added = now.pop("fee_added_per_h", 0.0)
        terms = day[hour]._replace(**now)
        day[hour] = terms._replace(
            fee_per_h=rounded(max(terms.fee_per_h * factor + added, 0.0)),
            max_stay_min=terms.max_stay_min or math.inf,
        )


def _scale_charges(day: list[Hour], hours: frozenset[int], factor: float) -> bool:
    """Scale the charges that hold within these hours only. False if that leaves some out."""
    lump = {h for h, terms in enumerate(day) if terms.charges.lump}
    capped = {h for h, terms in enumerate(day) if terms.paid and terms.charges.daily_max}
    for h, terms in enumerate(day):
        charges = terms.charges
        if h in hours and (lump <= hours or not factor):
            charges = charges.lump_times(factor)
        if capped and capped <= hours:
            charges = charges._replace(daily_max=rounded(charges.daily_max * factor))
        day[h] = terms._replace(charges=charges)
    return not factor or all(part <= hours or not part & hours for part in (lump, capped))


def _set_charges(day: list[Hour], hours: frozenset[int], policy: Policy) -> None:
    given = policy.given(CHARGES)
    if policy.fee_steps is not None:
        given["fee_steps"] = parse_steps(policy.fee_steps)
    all_day = policy.given(("free_min", "daily_max"))
    for h, terms in enumerate(day):
        replaced = h in hours and policy.fee_per_h is not None
        charges = terms.charges.without_lump() if replaced else terms.charges
        day[h] = terms._replace(charges=charges._replace(**(given if h in hours else all_day)))
