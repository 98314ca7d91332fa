"""Geometry, colours and legends, as the plain data that a page's maps are drawn from."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.ticker import MaxNLocator

from ...aggregate import style
from ...network.drawing import DIVERGING, NO_VALUE, is_curb_line
from .words import show

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_DECIMALS = 6  # about 10 cm
_SIMPLIFY_DEG = 4e-6
_DIVERGING = LinearSegmentedColormap.from_list("difference", DIVERGING)


def coloured_map(
    features: "GeoDataFrame",
    column: str,
    *,
    label: str = "",
    details: Sequence[str] | Mapping[str, str] = (),
    diverging: bool = False,
    colours: Mapping[str, str] | None = None,
    span: Sequence[float] = (),
    spaces: str | None = None,
    caption: str = "",
) -> dict[str, Any]:
    """The data of a map that pans and zooms, with a legend and details on a click.

    Args:
        features: Points, lines or polygons, in any CRS.
        column: What to colour them by: numbers or categories.
        label: The legend's title, with units.
        details: Columns to show on a click, or a mapping from columns to their labels.
        diverging: Centre a numeric scale on zero, for differences.
        colours: The colour of each category, in the legend's order.
        span: Values that a numeric scale must reach, so that several maps can share it.
        spaces: For facilities, the column by which lots and garages are drawn as squares.
        caption: What the map shows.
    """
    features = as_lines_and_points(features, spaces) if spaces else features
    names = dict(details) if isinstance(details, Mapping) else {name: name for name in details}
    names.setdefault(column, label or column)
    values = features[column]
    if colours is None and values.dtype.kind in "iuf":
        fills, legend = _scale(values.to_numpy(float, na_value=np.nan), diverging, span)
    else:
        fills, legend = _categories(values, colours)
    if None in fills:
        legend["swatches"].append(["no value", NO_VALUE])
    return {
        "shapes": shapes(features),
        "colours": [fill or NO_VALUE for fill in fills],
        "spaces": features[spaces].tolist() if spaces else None,
        "legend": legend,
        "label": label or column,
        "caption": caption,
        "fields": list(names.values()),
        "details": [list(map(show, row)) for row in features[list(names)].itertuples(False)],
    }


def as_lines_and_points(facilities: "GeoDataFrame", spaces: str = "capacity") -> "GeoDataFrame":
    """The facilities that can be drawn: curbs as lines, and then the rest as points.

    The smaller come after the larger, so that none is hidden.
    """
    table = facilities[facilities.geometry.notna() & ~facilities.is_empty]
    is_line = is_curb_line(table)
    table = table.set_geometry(table.geometry.where(is_line, table.representative_point()))
    return table.iloc[np.lexsort((-table[spaces], ~is_line))]


def shapes(features: "GeoDataFrame") -> list[dict[str, Any] | None]:
    """GeoJSON geometries in longitude and latitude, no finer than a screen can show."""
    geometry = features.geometry if features.crs is None else features.geometry.to_crs(4326)
    simple = shapely.simplify(geometry.to_numpy(), _SIMPLIFY_DEG)
    rounded = shapely.transform(simple, lambda points: points.round(_DECIMALS))
    return [shape.__geo_interface__ if shape else None for shape in rounded]


def ramp(name: str, steps: int, start: float = 0.0, end: float = 1.0) -> list[str]:
    """Evenly spaced colours along a stretch of a matplotlib colour map."""
    return [to_hex(colour) for colour in colormaps[name](np.linspace(start, end, steps))]


def _scale(
    values: np.ndarray, diverging: bool, span: Sequence[float]
) -> tuple[list[str | None], dict[str, Any]]:
    finite = np.append(values[np.isfinite(values)], span)
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    if diverging:
        high = max(-low, high) or 1.0
        low = -high
    ticks = MaxNLocator(4, symmetric=diverging).tick_values(low, high if high > low else low + 1)
    palette = _DIVERGING if diverging else colormaps[style.SEQUENTIAL].reversed()
    positions = (values - ticks[0]) / (ticks[-1] - ticks[0])
    fills = [to_hex(palette(position)) if np.isfinite(position) else None for position in positions]
    return fills, {
        "ramp": [to_hex(colour) for colour in palette(np.linspace(0, 1, 9))],
        "ticks": [f"{round(tick, 10) + 0:,g}" for tick in ticks],
        "swatches": [],
    }


def _categories(
    values: pd.Series, colours: Mapping[str, str] | None
) -> tuple[list[str | None], dict[str, Any]]:
    names = [None if pd.isna(value) else str(value) for value in values]
    present = {name for name in names if name is not None}
    chosen = {name: colour for name, colour in (colours or {}).items() if name in present}
    spare = [colour for colour in style.PALETTE if colour not in chosen.values()]
    chosen |= dict(zip(sorted(present - chosen.keys()), cycle(spare or style.PALETTE)))
    fills = [None if name is None else chosen[name] for name in names]
    return fills, {"swatches": [list(entry) for entry in chosen.items()]}
