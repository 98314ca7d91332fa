"""The macroscopic curb model of Yu and Bayram (2021)."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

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
    """How many searchers on a ring road can expect to find a space.

    Args:
        searchers: Vehicles searching, evenly spaced.
        free: Free spaces, placed at random.
        lap_share: The share of the ring that each vehicle drives.
    """
    return kernel.access(
        checks.number("searchers", searchers),
        checks.number("free", free),
        checks.number("lap_share", lap_share),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class CurbModel:
    """A district as one ring road, whose curb is shared by parking, pick-ups and loading.

    The defaults are those of Yu and Bayram (2021). Vary a model with `dataclasses.replace`.

    Attributes:
        length_km: Lane-kilometres of road.
        spaces: Curb spaces to share out.
        entries: Vehicles that enter, with a row for each step and the columns `through`,
            `parking`, `pickup` and `loading`. Its length sets the horizon.
        stays: For each use, a distribution of minutes, a list of measured ones, or a table of
            `start_min`, `stay_min` and perhaps `weight`, which gives each hour's arrivals their
            own stays.
        step_min: The length of a step.
        free_speed_kmh: The speed up to the critical density.
        critical_density: Vehicles per lane-kilometre at capacity.
        jam_density: Vehicles per lane-kilometre at a standstill.
        speed_curve: A table of `accumulation` (vehicles on the road) and `speed_kmh` to use in
            place of the three values above. It is interpolated, and level beyond its ends.
        max_drive_km: Drives are uniform between zero and this: one length, or one for each of
            `through`, `approach` and `outbound`.
        approach_limit_min: A vehicle that has not begun to search by then gives up (the paper's
            cruising limit). None for no limit.
        patience_min: A searcher gives up after this long: one time, or a time for each use that
            has a limit. None, as published, has everybody search for ever.
        give_up_delay_min: The delay charged for giving up: one time, or one for each use. None, as
            published, charges the time left to the horizon.
        parked_at_start: For any use, the minutes that each vehicle already parked will still
            stay (`inf` if it never leaves), or a table of `stay_min` and `weight`.
        fee_per_min: What a parked car pays. Pick-ups and loading are free.
        delay_cost_per_min: The cost of a vehicle-minute of delay.
        bay_cost_per_min: What each pick-up or loading space of a plan costs, used or not.
        fixed_spaces: Spaces that no plan can change, with a row for each step and a column for
            each use.
        reach: By use (1 if not named), a factor on the curb that a searcher scans for spaces of
            its use. It is below 1 if some are too far to walk from.
        borrowing: For `pickup` and `loading` (0 if not named), the same for free parking spaces.
        stranded_share: By use (0 if not named), the searchers who have no space within a walk,
            whatever the plan. They give up when their patience ends.

    Raises:
        DataError: If an input is out of range.
    """

    length_km: float
    spaces: int
    entries: pd.DataFrame = field(repr=False)
    stays: Mapping[str, Distribution | ArrayLike | pd.DataFrame] = field(repr=False)
    step_min: float = 1.0
    free_speed_kmh: float = 30.0
    critical_density: float = 25.0
    jam_density: float = 55.0
    speed_curve: pd.DataFrame | None = field(default=None, repr=False)
    max_drive_km: float | Mapping[str, float] = 0.5
    approach_limit_min: float | None = 10.0
    patience_min: float | Mapping[str, float] | None = None
    give_up_delay_min: float | Mapping[str, float] | None = None
    parked_at_start: Mapping[str, ArrayLike | pd.DataFrame] = field(
        default_factory=dict, repr=False
    )
    fee_per_min: float = 0.025
    delay_cost_per_min: float = 0.217
    bay_cost_per_min: float = 0.0
    fixed_spaces: pd.DataFrame | None = field(default=None, repr=False)
    reach: Mapping[str, float] = field(default_factory=dict)
    borrowing: Mapping[str, float] = field(default_factory=dict)
    stranded_share: Mapping[str, float] = field(default_factory=dict)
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
        """Run the model to its horizon.

        Args:
            plan: The spaces for parking, pick-up and loading, or one such row for each of some
                equal epochs. A DataFrame is read by its column names, and its epochs begin at
                `start_min` if it has such a column or index.
        """
        spaces, starts = read_plan(plan, self.spaces, self.steps, self.step_min)
        outcome = kernel.run(self._inputs, spaces, starts, self.steps)
        return CurbRun(spaces, starts, self._inputs.constants, *outcome)


def profit(model: CurbModel, plan: np.ndarray, starts: np.ndarray, steps: int) -> float:
    """The profit of a plan known to be valid, over the first `steps` steps."""
    return kernel.run(model._inputs, np.ascontiguousarray(plan, dtype=float), starts, steps)[0]


def with_constants(model: CurbModel, **changes: Any) -> CurbModel:
    """As `dataclasses.replace`, but quick, for fields on which no table depends."""
    other = copy.copy(model)
    vars(other).update(changes)
    vars(other)["_inputs"] = model._inputs._replace(constants=_constants(other))
    return other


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
