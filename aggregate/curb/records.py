"""What the curb model's compiled code reads and writes.

A run fills two ledgers: `road`, with a row a step, and `curb`, with a row a step and a column a
use. Row t holds the stocks at the start of step t and the flows during it.
"""

from typing import Any, NamedTuple

import numpy as np

USES = ("parking", "pickup", "loading")
USE_COUNT = len(USES)
PARKING, PICKUP, LOADING = range(USE_COUNT)
OTHER = -1
"""In place of a use, for an hour in which a space is open to none of them."""
DRIVES = ("through", "approach", "outbound")
THROUGH, APPROACH, OUTBOUND = range(len(DRIVES))

Array = Any  # Ledgers are indexed down to records with named fields, which NumPy's types lack.


def _record(*fields: str) -> np.dtype:
    return np.dtype((np.record, [(name, np.float64) for name in fields]), align=True)


ROAD = _record(
    "through",  # stock: through traffic
    "outbound",  # stock: driving out after a stay or after giving up
    "left",  # running total of vehicles that have left the district
    "odometer_km",  # how far a vehicle on the road since the first step has driven
    "speed_kmh",
    "entering",  # flow into `through`
    "heading_out",  # flow into `outbound`
    "through_exits",
    "outbound_exits",
)
CURB = _record(
    "approaching",  # stock: wants the curb, not yet searching
    "searching",  # stock
    "stranded",  # of `searching`, those with no space in reach
    "parked",  # stock
    "borrowed",  # of `parked`, those in a parking space and not in a bay of their own use
    "fixed_spaces",  # open to this use besides those of the plan
    "gave_up",  # running total
    "entering",  # flow into `approaching`
    "starting",  # flow from `approaching` to `searching`
    "parking",  # flow from `searching` to `parked`
    "borrowing",  # of `parking`, the flow into `borrowed`
    "approach_quits",
    "search_quits",
    "unserved",  # of this step's `starting`, those with spaces in reach who have found none so far
)


class Constants(NamedTuple):
    """The scalar inputs. A limit of zero steps is no limit."""

    length_km: float
    spaces: float
    free_speed_kmh: float
    critical_density: float
    jam_density: float
    step_min: float
    max_drive_km: tuple[float, ...]  # for each of DRIVES
    approach_steps: int
    patience_steps: tuple[int, ...]
    fee_per_min: float
    delay_cost_per_min: float
    charge_to_horizon: bool
    give_up_delay_min: tuple[float, ...]
    bay_cost_per_min: float
    reach: tuple[float, ...]
    borrowing: tuple[float, ...]
    stranded_share: tuple[float, ...]


class Inputs(NamedTuple):
    """A model as the compiled code takes it."""

    constants: Constants
    road: Array  # blank but for the entries
    curb: Array  # blank but for the entries, the fixed spaces and the cars parked at the start
    due: Array  # [use, step]: how many of those cars end their stay
    stay_shares: Array  # [use, band, j]: the share of stays begun in a band that last j + 1 steps
    band_steps: int  # the length of a band of arrival times
    longest_stay: tuple[int, ...]  # in steps; later shares are zero
    curve_vehicles: Array  # with `curve_speed_kmh`, a speed curve; empty for the triangular one
    curve_speed_kmh: Array
