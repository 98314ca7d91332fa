"""Dividing the observations into those that are fitted and those that are scored."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import cast

import pandas as pd

from ....calibration import Observations, paying
from ....calibration.paying import PayingShare
from ....calibration.readings import Table
from ....network import City, InputError


def divide(
    city: City,
    observations: Observations,
    read: Callable[[Table], Observations],
    paid: float | Table | None,
    hold_out_days: int | None,
    held_out: Table | None,
) -> tuple[Observations, Observations | None, PayingShare | None]:
    """What is fitted and what is held out, both as parked cars; and the paying share, if any."""
    if paid is not None:
        observations = paying.in_paid_hours(city, observations)
    trained, kept = observations.split_days(hold_out_days if held_out is None else 0)
    share = None
    if isinstance(paid, str | Path | pd.DataFrame):
        counted = read(paid)
        share = paying.estimate_share(city, trained, counted)
        tallies = trained.tallies | {"counts of parked cars": counted.tallies["occupancy"]}
        trained, kept = replace(trained, tallies=tallies), kept and replace(kept, tallies=tallies)
    elif paid is not None:
        share = paying.given_share(city, trained, cast("float", paid))
    if share:
        trained = paying.as_parked(city, trained, share)
        kept = kept and paying.as_parked(city, kept, share)
    if held_out is not None:
        kept = _unseen(read(held_out), trained, share)
    return trained, kept, share


def _unseen(
    held_out: Observations, trained: Observations, share: PayingShare | None
) -> Observations:
    # Counts on a day of the payments are news to the fit all the same.
    dates = [day for day in held_out.days if day in trained.days and day.count("-") == 2]
    if dates and not share:
        raise InputError(f"{dates[0]} is both observed and held out. Keep it in one file only.")
    tally = held_out.tallies["occupancy"]
    if share:
        tally.note("The held-out occupancy was taken to be of all parked cars, and not as paid.")
    if share and share.counted:
        readings, held_out = len(held_out.occupancy), held_out.at(~share.counted.covered)
        rule = "At a place that the paying share was estimated from: not scored"
        tally.counts[rule] = readings - len(held_out.occupancy)
        if held_out.occupancy.empty:
            raise InputError(
                "Every place of --held-out is also in --paid, so none is left to score on. Give "
                "--paid only some of the counts."
            )
    return replace(held_out, tallies=trained.tallies | {"held-out occupancy": tally})
