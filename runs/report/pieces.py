"""Cut a wide figure into pieces that a phone can show one under another."""

from collections import defaultdict
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, BboxBase

_MARGIN_PX = 3


class Piece(NamedTuple):
    """A rectangle of the image, in pixels from its top left corner."""

    left_px: int
    top_px: int
    width_px: int
    height_px: int
    image_width_px: int


def pieces_of(figure: Figure) -> list[Piece]:
    """Each column of panels and then the legend, or nothing if they cannot stand alone.

    The figure must have been drawn.
    """
    columns: dict[int, list[Axes]] = defaultdict(list)
    for axes in figure.axes:
        place = axes.get_subplotspec()
        if place is None or len(place.colspan) > 1 or _borrows_labels(axes):
            return []
        columns[place.colspan.start].append(axes)
    if len(columns) < 2 or figure.texts:
        return []
    groups = [columns[column] for column in sorted(columns)] + [[box] for box in figure.legends]
    boxes = (
        Bbox.union([box for part in group if (box := part.get_tightbbox()) is not None])
        for group in groups
    )
    return [_piece(box.padded(_MARGIN_PX), figure.bbox) for box in boxes]


def _borrows_labels(axes: Axes) -> bool:
    """Whether a panel's y axis is labelled only on its neighbour."""
    return not axes.yaxis.get_tick_params().get("labelleft", True)


def _piece(box: Bbox, whole: BboxBase) -> Piece:
    return Piece(*map(round, (box.x0, whole.y1 - box.y1, box.width, box.height, whole.width)))
