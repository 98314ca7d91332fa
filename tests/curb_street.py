"""A straight street for the zoned curb model, and days on it whose law is known."""

import numpy as np
import pandas as pd
from scipy import sparse

from curbwise.aggregate.curb.days import CurbDay
from curbwise.aggregate.curb.zoned.district import District


def street(in_reach, *, around=None, zones=None, limit_s=np.inf, permit_only=False):
    """`in_reach` is doors by spaces: the weight of each on the way in."""
    near = sparse.csr_array(np.array(in_reach, float))
    doors, spaces = near.shape
    return District(
        street_km=3.0,
        door_zone=np.zeros(doors, int),
        space_zone=np.zeros(spaces, int) if zones is None else np.array(zones),
        limit_s=np.broadcast_to(limit_s, (spaces, 24)),
        permit_only=np.broadcast_to(permit_only, (spaces, 24)),
        midnight_share=np.zeros(spaces),
        near=near,
        around=near if around is None else sparse.csr_array(np.array(around, float)),
        passed=near,
        walkable=0 * near,
    )


def all_day(uses):
    return np.array(uses)[:, None].repeat(24, axis=1)


def day_of(trips, uses, *, curb="roomy", level=1.0):
    cars = np.linspace(1, 40, 48)
    traffic = pd.DataFrame({"time_s": 1800 * np.arange(48), "accumulation": cars})
    usual = {"door": 0, "permit": False, "own_space": False, "seeks_curb": True, "drive_m": 500.0}
    trips = trips.assign(kind=trips["use"], **{k: v for k, v in usual.items() if k not in trips})
    return CurbDay(curb, level, uses, trips, traffic.assign(production=30 * cars))
