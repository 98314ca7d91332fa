"""A city as a still picture, for notebooks and Mesa's pages."""

import base64
import io
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap, Normalize
    from matplotlib.figure import Figure

BASEMAP_COLOURS = {
    "ground": "#EFEDE8",
    "park": "#D5E6CB",
    "water": "#B9D5E8",
    "building": "#DBD6CE",
}
"""In the order of drawing. They are pale, so that they leave the strong colours to the results."""
DIVERGING = ("#0072B2", "#A9A9A9", "#D55E00")
"""The usual white middle would make an unchanged street vanish into the background."""
NO_VALUE = "#666666"
"""A lighter grey could not be told from purple with deuteranopia."""
_LONGER_SIDE_IN = 5.5
_LEGEND_IN = 1.2
_CREDIT: dict[str, Any] = {"fontsize": 7, "ha": "right", "va": "top", "color": NO_VALUE}


def draw(
    basemap: gpd.GeoDataFrame,
    roads: gpd.GeoDataFrame,
    facilities: gpd.GeoDataFrame,
    label: str,
    diverging: bool,
) -> "Figure":
    """The facilities, coloured by their `value`, on their city. All are in one metric CRS."""
    # Matplotlib is slow to import, and most users of a city never draw it.
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

    west, south, east, north = (basemap if len(basemap) else roads).total_bounds
    aspect = np.clip((east - west) / max(north - south, 1.0), 0.5, 2.0)
    size = _LONGER_SIDE_IN * min(aspect, 1) + _LEGEND_IN, _LONGER_SIDE_IN / max(aspect, 1)
    figure = Figure(figsize=size, dpi=110, layout="compressed")
    axes = figure.subplots()
    _draw_background(axes, basemap, roads)
    palette, scale = _scale(facilities["value"], diverging)
    _draw_parking(axes, facilities, palette(scale(facilities["value"].to_numpy(float))))
    bar = figure.colorbar(ScalarMappable(scale, palette), ax=axes, shrink=0.6)
    bar.set_label(label, parse_math=False)
    axes.set_aspect("equal")
    axes.margins(0.01)
    axes.set_axis_off()
    if len(basemap):
        axes.text(1, 0, "© OpenStreetMap contributors", transform=axes.transAxes, **_CREDIT)
    return figure


def _scale(values: pd.Series, diverging: bool) -> tuple["Colormap", "Normalize"]:
    from matplotlib import colormaps
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    known = np.append(values.to_numpy(float)[np.isfinite(values)], 0.0)
    most = np.abs(known).max() or 1.0
    if diverging:
        palette = LinearSegmentedColormap.from_list("difference", DIVERGING)
        return palette.with_extremes(bad=NO_VALUE), Normalize(-most, most)
    palette = colormaps["viridis_r"].with_extremes(bad=NO_VALUE)
    return palette, Normalize(known.min(), known.max() if known.any() else 1.0)


def _draw_background(axes: "Axes", basemap: gpd.GeoDataFrame, roads: gpd.GeoDataFrame) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.patches import PathPatch
    from shapely import MultiPolygon, orient_polygons
    from shapely.plotting import patch_from_polygon

    for kind, colour in BASEMAP_COLOURS.items():
        if areas := basemap.geometry[basemap["kind"] == kind].tolist():
            outline = patch_from_polygon(orient_polygons(MultiPolygon(areas))).get_path()
            axes.add_artist(PathPatch(outline, facecolor=colour, linewidth=0, zorder=0))
    axes.update_datalim(basemap.total_bounds.reshape(2, 2) if len(basemap) else [])
    lines = [np.asarray(line.coords) for line in roads.geometry]
    colour = "white" if len(basemap) else "#DCDFE3"
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=3, zorder=1))


def _draw_parking(axes: "Axes", facilities: gpd.GeoDataFrame, colours: np.ndarray) -> None:
    from matplotlib.collections import LineCollection

    is_line = is_curb_line(facilities).to_numpy()
    curbs = facilities[is_line].assign(row=np.flatnonzero(is_line)).explode()
    lines = [np.asarray(line.coords) for line in curbs.geometry]
    axes.add_collection(LineCollection(lines, colors=colours[curbs["row"]], linewidths=1.8))
    points = facilities[~is_line].representative_point()
    size = np.minimum(3 + np.sqrt(facilities["capacity"][~is_line]) / 2.5, 12) ** 2
    look: dict[str, Any] = {"marker": "s", "edgecolors": "#22272E", "linewidths": 0.6, "zorder": 3}
    axes.scatter(points.x, points.y, size, colours[~is_line], **look)


def is_curb_line(facilities: gpd.GeoDataFrame) -> pd.Series:
    """Which facilities are drawn as lines. The others are drawn as squares."""
    is_line = facilities.geom_type.isin(["LineString", "MultiLineString"])
    return is_line & (facilities["kind"] == "curb")


def notebook_view(title: str, lines: Iterable[str], figure: "Figure", table: str = "") -> str:
    """A picture beside some sentences, as HTML that runs no code. `table` is HTML already."""
    image = io.BytesIO()
    figure.savefig(image, format="png")
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="display: flex; flex-wrap: wrap; '
        'gap: 1em; align-items: flex-start">'
        f'<img src="{source}" alt="A map of the parking" style="max-width: 100%">'
        f'<div style="flex: 1 1 22em"><h3>{escape(title)}</h3><ul>{items}</ul>{table}</div></div>'
    )
