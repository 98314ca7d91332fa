"""A comparison's tables, in the units and words that a reader is shown."""

import geopandas as gpd
import pandas as pd

from ..intervals import is_clear, number, span
from ..report import words
from .outcomes import ALL, INCOMES, MEASURES, PURPOSES

GROUPS = {
    ALL: "Everyone",
    **dict(zip(INCOMES, ("Lowest third by income", "Middle third", "Highest third"), strict=True)),
    **{name: words.PURPOSES.get(name.split()[1], "Through traffic") for name in PURPOSES},
}


def scale_of(measure: str) -> float:
    return 100.0 if measure in MEASURES and MEASURES[measure].unit == "share" else 1.0


def readable(table: pd.DataFrame, money: str) -> pd.DataFrame:
    """Some rows of `differences`."""
    rows = []
    for _, row in table.iterrows():
        scale, name = scale_of(row["measure"]), row["measure"]
        label = MEASURES[name].label if name in MEASURES else name.replace("_", " ").capitalize()
        rows.append(
            {
                "Measure": label.replace("Elasticity", "Price elasticity of"),
                "Group": GROUPS.get(row["group"], row["group"]),
                "Unit": row["unit"].replace("share", "%").replace("money", money),
                "Base": number(scale * row["base"]),
                "Policy": number(scale * row["policy"]),
                "Difference": number(scale * row["difference"], signed=True),
                "95% interval": span(row, scale),
                "Clear": is_clear(row),
            }
        )
    return pd.DataFrame(rows, columns=None if rows else ["Group"])


def parked_change(facilities: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, str]:
    """With the `spaces` in the larger arm, and the change in `points` of them. Also its label."""
    facilities = facilities.assign(spaces=facilities[["capacity", "base_capacity"]].max(axis=1))
    facilities = facilities[facilities["spaces"] > 0]
    points = 100 * facilities["difference"] / facilities["spaces"]
    # A few one-space curbs would otherwise set the scale, and leave the rest grey.
    cap = max(round(points.abs().fillna(0).quantile(0.9), -1), 10) if len(points) else 10
    label = f"Change in cars parked, % of spaces (capped at {cap:g})"
    return facilities.assign(points=points.clip(-cap, cap)), label
