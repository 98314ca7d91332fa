"""What each mode is worth to a driver, but for what happens on the simulated streets."""

import numpy as np

from ...network import InputError
from ...network.core.jit import Table
from ...network.core.random import gumbel, key_of, stream
from ..demand.population import Population
from ..settings import PlanSettings
from ..settings.kinds import GROUPS

MODES = ("car", "transit", "active")
CAR, TRANSIT = 0, 1
_CLOSED = -1e6
_ROUNDS = 12


def mode_shares(settings: PlanSettings) -> np.ndarray:
    shares = np.array([getattr(settings, mode).share for mode in MODES])
    if not shares[CAR] > 0:
        raise InputError("plans.car.share must be above zero.")
    return shares / shares.sum()


def journey_utilities(
    population: Population, values: Table, settings: PlanSettings, keys: np.ndarray
) -> np.ndarray:
    """People by modes: the time and cost of the journey there and back, and the frozen taste.

    `values` are each person's.
    """
    km, utilities = population.people["outside_km"], []
    for name in MODES:
        mode = getattr(settings, name)
        time_s = 3600 * km / mode.speed_kmh + 60 * mode.wait_min
        cost = mode.cost + mode.cost_per_km * km
        taste = settings.mode_taste * gumbel(stream(keys, "mode"), key_of(name))
        utilities.append(taste - 2 * (values["per_drive_s"] * time_s + values["per_money"] * cost))
    return np.column_stack(utilities)


def open_modes(population: Population, settings: PlanSettings) -> np.ndarray:
    """People by modes: which can be chosen."""
    allowed = ~population.people["car_only"][:, None] & (mode_shares(settings) > 0)
    allowed[:, CAR] = True
    return allowed


def constant_for(utilities: np.ndarray, mode: int, share: float) -> float:
    """What to add to one mode so that it is the best for this share of the rows."""
    behind = np.delete(utilities, mode, axis=1).max(axis=1) - utilities[:, mode]
    return float(np.quantile(behind, share))


def mode_constants(
    population: Population, utilities: np.ndarray, settings: PlanSettings
) -> np.ndarray:
    """Groups by modes: constants that give the stated shares if parking were the same for all."""
    shares, people = mode_shares(settings), population.people
    constants = np.tile(np.where(shares > 0, 0.0, _CLOSED), (len(GROUPS), 1))
    others = [mode for mode in np.flatnonzero(shares).tolist() if mode != CAR]
    for group, row in enumerate(constants):
        # A sample is as good, and keeps this quick for a million drivers.
        members = utilities[(people["group"] == group) & ~people["car_only"]][:20_000]
        for _ in range(_ROUNDS if len(members) else 0):
            for mode in others:
                row[mode] += constant_for(members + row, mode, shares[mode])
    return constants
