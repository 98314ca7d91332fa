"""The one palette and figure factory, so that every figure shares a look.

Nothing here touches pyplot or matplotlib's global settings.
"""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#22272E"
GREY = "#8A9099"
PALE = "#E4E7EB"

PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK, GREY)
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"

WIDTH_IN = 9.0
DPI = 130


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    width_in: float = WIDTH_IN,
    height_in: float | None = None,
    **subplots: Any,
) -> tuple[Figure, list[Axes]]:
    """Make a figure with a grid of styled axes.

    Args:
        rows: Rows of panels.
        columns: Columns of panels.
        width_in: Width in inches.
        height_in: Height in inches; by default it grows with the rows.
        **subplots: Passed to `Figure.subplots`, such as `sharex=True`.

    Returns:
        The figure, and its axes as a flat list in reading order.
    """
    size = (width_in, height_in or 1.0 + 2.7 * rows)
    layout = ConstrainedLayoutEngine(h_pad=0.08, w_pad=0.07)
    figure = Figure(figsize=size, dpi=DPI, layout=layout, facecolor="white")
    panels = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for axes in panels:
        axes.set_prop_cycle(color=PALETTE)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(color=GREY, labelcolor=INK, labelsize=8.5)
        axes.grid(color=PALE, linewidth=0.7)
        axes.set_axisbelow(True)
    return figure, panels


def label(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    """Set a panel's title and axis labels. They stay plain text, whatever `$` they hold."""
    axes.set_title(title, loc="left", fontsize=10.5, color=INK, parse_math=False)
    axes.set_xlabel(x, fontsize=9, color=INK, parse_math=False)
    axes.set_ylabel(y, fontsize=9, color=INK, parse_math=False)


def legend(axes: Axes, **options: Any) -> None:
    """Add a legend inside one panel, if anything in it has a label."""
    if axes.get_legend_handles_labels()[0]:
        box = axes.legend(**{"fontsize": 8, "frameon": False, **options})
        for text in box.get_texts():
            text.set_parse_math(False)


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """Add one legend under all panels, with each label once."""
    entries = {}
    for axes in figure.axes:
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(text, handle)
    if entries:
        box = figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=columns,
            fontsize=8.5,
            frameon=False,
        )
        for text in box.get_texts():
            text.set_parse_math(False)


def clock_axis(axes: Axes) -> None:
    """Show an x axis that holds hours since midnight as a time of day."""
    axes.xaxis.set_major_locator(MaxNLocator(nbins=6, steps=[1, 2, 3, 4, 6, 10], integer=True))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda hour, _: f"{int(hour) % 24:02d}:{round(hour % 1 * 60):02d}")
    )
