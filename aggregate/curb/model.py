"""The macroscopic curb model of Yu and Bayram (2021)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import DataError
from . import checks, kernel
from .demand import Distribution, band_steps, count_stays, entry_counts, stay_shares
from .plans import read_plan
from .records import CURB, DRIVES, ROAD, USES, Constants, Inputs
from .results import CurbRun


def access(searchers: float, free: float, lap_share: float) -> float:
    """Compute how many searchers on a ring road can expect to find a space in one step.

    Where the searchers' paths overlap, the result is an interpolation.

    Args:
        searchers: The number of searching vehicles, which are evenly spaced along the ring.
        free: The number of free spaces, which lie at random along the ring.
        lap_share: The share of the ring that each vehicle drives in the step. 1 is a whole lap.

    Returns:
        The expected number of vehicles that find a space. It is at most `searchers`, and at most
        `free`.

    Raises:
        DataError: If an argument is not a finite number of zero or more.
    """
    return kernel.access(
        checks.number("searchers", searchers),
        checks.number("free", free),
        checks.number("lap_share", lap_share),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class CurbModel:
    """A district as one ring road, whose curb is shared by parking, pick-ups and loading.

    The three uses are named `parking`, `pickup` and `loading`. The defaults are those of Yu and
    Bayram (2021), with money in dollars. Vary a model with `dataclasses.replace`.

    Raises:
        DataError: If a number is out of its range; if a table lacks a column or has the wrong
            number of rows; if a dict has an unknown key or lacks one that it needs; if a time limit
            is not a whole number of steps; if `critical_density` is not below `jam_density`; if
            `speed_curve` repeats an accumulation, or has a speed of zero anywhere but at its
            highest accumulations; if a use has a `stranded_share` but no `patience_min`; or if more
            vehicles are parked at the start than there are spaces.
    """

    length_km: float
    """The length of the road, in lane-kilometres."""
    spaces: int
    """The number of curb spaces that a plan shares out, from 1 to 100,000."""
    entries: pd.DataFrame = field(repr=False)
    """The number of vehicles that enter, with a row for each step.

    The columns are exactly `through`, `parking`, `pickup` and `loading`. The number of rows, at
    most 20,000, sets the horizon. `spread_demand` makes such a table from a total.
    """
    stays: Mapping[str, Distribution | ArrayLike | pd.DataFrame] = field(repr=False)
    """How long vehicles stay, in minutes, for each use that has entries.

    Each value is a distribution such as `Gamma`, a list of measured stays, or a table. The table
    has the columns `start_min`, `stay_min` and optionally `weight`, and gives each hour's arrivals
    their own stays.
    """
    step_min: float = 1.0
    """The length of a step, in minutes."""
    free_speed_kmh: float = 30.0
    """The speed up to the critical density, in km/h."""
    critical_density: float = 25.0
    """The density at capacity, in vehicles per lane-kilometre."""
    jam_density: float = 55.0
    """The density at which traffic stands still, in vehicles per lane-kilometre."""
    speed_curve: pd.DataFrame | None = field(default=None, repr=False)
    """A table of `accumulation` (vehicles on the road) and `speed_kmh`, or None.

    If given, it replaces `free_speed_kmh`, `critical_density` and `jam_density`. Speeds are
    interpolated between its rows, and stay constant beyond its ends.
    """
    max_drive_km: float | Mapping[str, float] = 0.5
    """The longest drive, in km. Lengths of drives are uniform between zero and this.

    Give one length, or a dict with one for each of `through` (through traffic), `approach` (from
    entry to the start of the search) and `outbound` (the drive out).
    """
    approach_limit_min: float | None = 10.0
    """The minutes after which a driver who has not yet begun to search gives up.

    This is the paper's cruising limit. It must be a whole number of steps, or None for no limit.
    """
    patience_min: float | Mapping[str, float] | None = None
    """The minutes of search after which a driver gives up, in a whole number of steps.

    Give one time, or a dict with a time for each use that has a limit. With None, as published,
    nobody stops searching.
    """
    give_up_delay_min: float | Mapping[str, float] | None = None
    """The delay that is charged for each driver who gives up, in minutes.

    Give one time, or a dict with a time for each of the three uses. With None, as published, the
    charge is the time left to the horizon.
    """
    parked_at_start: Mapping[str, ArrayLike | pd.DataFrame] = field(
        default_factory=dict, repr=False
    )
    """By use, the minutes that each vehicle parked at the start will still stay.

    Each value is a list of minutes, with `inf` for a vehicle that never leaves, or a table of
    `stay_min` and optionally `weight`. By default the curb starts empty.
    """
    fee_per_min: float = 0.025
    """The fee that a parked car pays, in money per minute. Pick-ups and loading are free."""
    delay_cost_per_min: float = 0.217
    """The cost of delay, in money per vehicle-minute."""
    bay_cost_per_min: float = 0.0
    """The cost of each pick-up or loading space of a plan, used or not, in money per minute."""
    fixed_spaces: pd.DataFrame | None = field(default=None, repr=False)
    """The number of further spaces that no plan can change, or None if there are none.

    The table has a row for each step and a column for each use. These spaces are not part of
    `spaces`.
    """
    reach: Mapping[str, float] = field(default_factory=dict)
    """By use, a factor on the length of curb that a searcher scans for spaces of that use.

    It is 1 for a use that is not named. It is below 1 if some spaces are too far to walk from.
    """
    borrowing: Mapping[str, float] = field(default_factory=dict)
    """For `pickup` and `loading`, a factor on the length of curb scanned for free parking spaces.

    It is 0 for a use that is not named, which means that this use never takes a parking space.
    """
    stranded_share: Mapping[str, float] = field(default_factory=dict)
    """By use, the share of searchers who have no space within a walk under any plan.

    It lies from 0 to 1, and is 0 for a use that is not named. These searchers give up when their
    patience ends, so the use needs a `patience_min`.
    """
    _inputs: Inputs = field(init=False, repr=False)

    def __post_init__(self) -> None:
        inputs = _prepare(self)
        object.__setattr__(self, "_inputs", inputs)
        object.__setattr__(self, "spaces", int(inputs.constants.spaces))

    @property
    def steps(self) -> int:
        """The number of steps to the horizon."""
        return len(self._inputs.road) - 1

    def simulate(self, plan: ArrayLike | pd.DataFrame) -> CurbRun:
        """Run the model to its horizon under a plan.

        Args:
            plan: The numbers of spaces for parking, pick-up and loading, which add up to `spaces`.
                Give one such row, or one for each of several equal periods (epochs). A DataFrame or
                dict is read by the names of the uses. If it has a `start_min` column or index, the
                epochs begin at those minutes.

        Returns:
            The run, with its profit, its delay and the state at every step.

        Raises:
            DataError: If a row is not three numbers of zero or more that add up to `spaces`, or if
                the epochs do not begin at whole steps that rise from 0 and lie before the horizon.

        Example:
            >>> from curbwise.aggregate.curb import detroit
            >>> run = detroit(vehicles=2000).simulate((182, 52, 26))
            >>> run.uses["entered"].round().to_dict()
            {'parking': 560.0, 'pickup': 160.0, 'loading': 80.0}
            >>> round(run.summary()["mean_delay_min"], 1), run.gridlock_min
            (2.4, None)
        """
        spaces, starts = read_plan(plan, self.spaces, self.steps, self.step_min)
        outcome = kernel.run(self._inputs, spaces, starts, self.steps)
        return CurbRun(spaces, starts, self._inputs.constants, *outcome)


def profit(model: CurbModel, plan: np.ndarray, starts: np.ndarray, steps: int) -> float:
    """The profit of a plan known to be valid, over the first `steps` steps."""
    return kernel.run(model._inputs, np.ascontiguousarray(plan, dtype=float), starts, steps)[0]


def _prepare(model: CurbModel) -> Inputs:
    """Check a model's inputs and lay them out for the compiled code."""
    given = _constants(model)
    entries = entry_counts(model.entries)
    steps = len(entries)
    road = np.zeros(steps + 1, ROAD)
    curb = np.zeros((steps + 1, len(USES)), CURB)
    road["entering"][:-1], curb["entering"][:-1] = entries[:, 0], entries[:, 1:]
    curb["fixed_spaces"][:-1] = _fixed_spaces(model.fixed_spaces, steps)

    parked = checks.keyed("parked_at_start", model.parked_at_start)
    due = np.zeros((len(USES), steps))
    for index, use in enumerate(USES):
        due[index], curb["parked"][0, index] = count_stays(
            f"parked_at_start[{use!r}]", parked.get(use, ()), given.step_min, steps
        )
    room = given.spaces + curb["fixed_spaces"][0].sum()
    if (total := curb["parked"][0].sum()) > room + 1e-6:
        raise DataError(f"parked_at_start has {total:.0f} vehicles for {room:.0f} spaces.")

    shares = _stay_shares(model.stays, entries[:, 1:], given.step_min)
    return Inputs(
        given,
        road,
        curb,
        due,
        shares,
        band_steps(given.step_min, steps),
        tuple(len(np.trim_zeros(row, "b")) for row in shares.max(axis=1)),
        *_speed_curve(model.speed_curve),
    )


def _fixed_spaces(table: pd.DataFrame | None, steps: int) -> np.ndarray:
    if table is None:
        return np.zeros((steps, len(USES)))
    columns = checks.columns("fixed_spaces", table, *USES)
    if len(table) != steps:
        raise DataError(f"fixed_spaces has {len(table)} rows, but entries has {steps}.")
    return checks.amounts("fixed_spaces", np.column_stack(columns))


def _stay_shares(stays: object, entries: np.ndarray, step_min: float) -> np.ndarray:
    given, shares = checks.keyed("stays", stays), []
    for use, entering in zip(USES, entries.T, strict=True):
        if use not in given and entering.any():
            raise DataError(f"Vehicles enter for {use}, so stays needs the key {use!r}.")
        shares.append(stay_shares(f"stays[{use!r}]", given.get(use, [0]), step_min, len(entries)))
    return np.stack(shares)


def _speed_curve(table: pd.DataFrame | None) -> tuple[np.ndarray, np.ndarray]:
    if table is None:
        return np.empty(0), np.empty(0)
    vehicles, speed_kmh = (
        checks.amounts(f"{column.name} in speed_curve", column)
        for column in checks.columns("speed_curve", table, "accumulation", "speed_kmh")
    )
    if not 0 < len(vehicles) == len(np.unique(vehicles)):
        raise DataError("speed_curve needs at least one row, and only one for each accumulation.")
    order = np.argsort(vehicles)
    if speed_kmh[order[0]] == 0 or not np.trim_zeros(speed_kmh[order], "b").all():
        raise DataError("speed_kmh in speed_curve may be 0 only at the highest accumulations.")
    return vehicles[order], speed_kmh[order]


def _constants(model: CurbModel) -> Constants:
    def positive(name: str) -> float:
        return checks.number(name, getattr(model, name), positive=True)

    def limit_steps(name: str, minutes: float | None) -> int:
        return 0 if minutes is None else checks.whole_steps(name, minutes, positive("step_min"))

    if positive("critical_density") >= positive("jam_density"):
        raise DataError(
            f"critical_density ({model.critical_density}) must be below jam_density"
            f" ({model.jam_density})."
        )
    patience = checks.each("patience_min", model.patience_min)
    drives = checks.each("max_drive_km", model.max_drive_km, DRIVES)
    to_horizon = model.give_up_delay_min is None
    charges = checks.each("give_up_delay_min", 0 if to_horizon else model.give_up_delay_min)
    stranded = checks.factors("stranded_share", model.stranded_share, 0.0)
    for use, share, minutes in zip(USES, stranded, patience, strict=True):
        if share > 1 or (share > 0 and minutes is None):
            raise DataError(f"stranded_share for {use} must be at most 1, and needs patience_min.")
    borrowing = checks.keyed("borrowing", model.borrowing, USES[1:])
    return Constants(
        length_km=positive("length_km"),
        spaces=float(checks.count("spaces", model.spaces, most=checks.MAX_SPACES)),
        free_speed_kmh=positive("free_speed_kmh"),
        critical_density=positive("critical_density"),
        jam_density=positive("jam_density"),
        step_min=positive("step_min"),
        max_drive_km=tuple(
            checks.number(f"max_drive_km for {drive}", km, positive=True)
            for drive, km in zip(DRIVES, drives, strict=True)
        ),
        approach_steps=limit_steps("approach_limit_min", model.approach_limit_min),
        patience_steps=tuple(limit_steps("patience_min", minutes) for minutes in patience),
        fee_per_min=checks.number("fee_per_min", model.fee_per_min),
        delay_cost_per_min=checks.number("delay_cost_per_min", model.delay_cost_per_min),
        charge_to_horizon=to_horizon,
        give_up_delay_min=tuple(
            checks.number(f"give_up_delay_min for {use}", minutes)
            for use, minutes in zip(USES, charges, strict=True)
        ),
        bay_cost_per_min=checks.number("bay_cost_per_min", model.bay_cost_per_min),
        reach=checks.factors("reach", model.reach, 1.0),
        borrowing=checks.factors("borrowing", borrowing, 0.0),
        stranded_share=stranded,
    )
