"""Changes to the rates of public parking, by hour, at the curb and off the street."""

from typing import Any

import numpy as np
import pandas as pd

from ...network import City

KINDS = {"curb": ["curb"], "garage": ["lot", "garage"]}
"""The two columns of a table of changes, and the kinds of facility that each stands for."""
_PUBLIC = {"access": "public", "use": "parking"}


def priced(city: City, kind: str) -> np.ndarray:
    """Which facilities the changes to one kind apply to."""
    table = city.facilities
    public = (table[list(_PUBLIC)] == pd.Series(_PUBLIC)).all(axis=1)
    return (public & table["kind"].isin(KINDS[kind]) & (table["capacity"] > 0)).to_numpy()


def as_policies(changes: np.ndarray, name: str, from_day: int = 1) -> list[dict[str, Any]]:
    """The `[[policy]]` tables for changes by hour and (curb, garage)."""
    return [
        {
            "name": f"{name}, {'curb' if kind == 'curb' else 'off-street'}",
            "from_day": from_day,
            "where": {"kind": kinds, **_PUBLIC},
            "fee_added_per_h": by_hour.tolist() if np.ptp(by_hour) else float(by_hour[0]),
        }
        for (kind, kinds), by_hour in zip(KINDS.items(), np.atleast_2d(changes).T, strict=True)
        if by_hour.any()
    ]
