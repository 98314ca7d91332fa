"""The chance of a free space on a block, against the occupancy of the area."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....aggregate import OccupancyFit, fit_occupancy, style
from ....aggregate.occupancy import erlang_full
from ...report.words import counted
from . import scoring
from .curve import Curve
from .moments import MOMENT

_LEAST_FULL = 10
_LEAST_SPAN = 0.05


def obstacle(blocks: pd.DataFrame) -> str | None:
    """Why these counts cannot show how the chance falls, if they cannot."""
    if "spaces" not in blocks:
        return "it needs the number of spaces on each block, as a column capacity"
    if len(blocks) < 2 * blocks.groupby(MOMENT).ngroups:
        return "it needs several blocks that were counted together"
    blocks = _with_area(blocks)
    if min(blocks["free"].sum(), (~blocks["free"]).sum()) < _LEAST_FULL:
        return f"it needs {_LEAST_FULL} readings of a full block, and as many of a block with room"
    if np.ptp(blocks["area"].to_numpy()) < _LEAST_SPAN:
        return "the occupancy of the area hardly varies"
    return None


def free_space_curve(blocks: pd.DataFrame) -> Curve:
    """Fit the chance, and score the share of blocks with room that it gives at other times."""
    blocks = _with_area(blocks)
    fit = _fit(blocks)
    times = blocks.drop_duplicates("moment").set_index("moment")
    times = times.assign(x=times["area"], y=100 * blocks.groupby("moment")["free"].mean())

    def with_room(chance: Callable, held: pd.DataFrame) -> np.ndarray:
        rows = blocks[blocks["moment"].isin(held.index)]
        chances = pd.Series(chance(rows["area"].to_numpy(), rows["size"].to_numpy()))
        return 100 * chances.groupby(rows["moment"].to_numpy()).mean().to_numpy()

    def curve(seen: pd.DataFrame, held: pd.DataFrame) -> np.ndarray:
        return with_room(_fit(blocks[blocks["moment"].isin(seen.index)]).chance_free, held)

    folds = scoring.by_time(times)
    baselines = {
        "mean at a similar occupancy": scoring.nearest_mean,
        **scoring.time_baseline(times),
        "overall mean": scoring.overall_mean,
    }
    theories = {
        "Erlang's loss formula": lambda _, held: with_room(_erlang_free, held),
        "independent spaces": lambda _, held: with_room(lambda q, c: 1 - q**c, held),
    }
    scores = scoring.cross_validate(times, folds, curve, baselines, theories)
    busy, size = times["area"].quantile(0.95), round(blocks["size"].median())
    chance = float(fit.chance_free(busy, size))
    return Curve(
        name="free_space",
        title="The chance of a free space",
        table=fit.by_occupancy,
        scores=scores,
        error_unit="percentage points",
        findings=[
            f"At busy times, when {busy:.0%} of the area's spaces are taken, a block of "
            f"{counted(size, 'space')} has one free with a chance of {chance:.0%}. If all blocks "
            f"were equally wanted, it would be {1 - float(erlang_full(size, busy)):.0%} (Erlang's "
            "formula).",
            scoring.verdict(scores, folds, "the share of blocks with a free space", " points"),
        ],
        trust=_trust(blocks),
        headline={"chance of a free space on a block, at busy times": f"{chance:.0%}"},
        figure=_plot(fit),
        caption="When the share q of the area's spaces is taken, a block of c spaces has a free "
        f"space with the chance 1 − q^({fit.scale:.3g} × c^{fit.power:.3g}). The lines are means "
        "over the counted blocks. Both theories take every block to be equally wanted.",
        summary={"scale": fit.scale, "power": fit.power}
        | {"lowest_occupancy": times["area"].min(), "highest_occupancy": times["area"].max()},
    )


def _with_area(blocks: pd.DataFrame) -> pd.DataFrame:
    cars, moment = blocks["share"] * blocks["spaces"], blocks.groupby(MOMENT).ngroup().to_numpy()
    area = np.bincount(moment, cars) / np.bincount(moment, blocks["spaces"])
    free, size = cars <= blocks["spaces"] - 0.5, blocks["spaces"].round().clip(1)
    return blocks.assign(moment=moment, cars=cars, area=area[moment], free=free, size=size)


_fit = partial(fit_occupancy, time="moment", occupied="cars", capacity="spaces")


def _erlang_free(occupancy: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The formula is slow, so it is worked out once for each size and tenth of a point."""
    row, cells = pd.MultiIndex.from_arrays([size, occupancy.round(3)]).factorize()
    return 1 - erlang_full(cells.get_level_values(0), cells.get_level_values(1).to_numpy())[row]


def _trust(blocks: pd.DataFrame) -> list[str]:
    lines = [
        f"The chance of a free space was seen at area occupancies from {blocks['area'].min():.0%} "
        f"to {blocks['area'].max():.0%}, and holds only there. A block with under half a space "
        "free counts as full."
    ]
    if blocks["size"].nunique() == 1:
        lines.append("All blocks have the same size, so the curve says nothing of other sizes.")
    if ((blocks["cars"] - blocks["cars"].round()).abs() > 0.2).mean() > 0.2:
        lines.append(
            "Many readings are not whole cars, so they seem to be means over time. A mean hides "
            "the minutes in which a block is full, so a driver's real chance differs."
        )
    return lines


def _plot(fit: OccupancyFit) -> Figure:
    figure, (axes,) = style.new_figure(height_in=4)
    bands = (100 * fit.by_occupancy).set_index("occupancy")
    axes.plot(bands["observed"], "o", color=style.INK, ms=4, label="counted")
    axes.plot(bands["fitted"], color=style.BLUE, label="fitted curve")
    axes.plot(bands["erlang"], "--", color=style.ORANGE, label="Erlang's loss formula")
    axes.plot(bands["independent"], ":", color=style.GREEN, label="independent spaces")
    axes.set_ylim(0, 102)
    style.label(axes, "A free space on a block", "Occupancy of the area (%)", "Chance (%)")
    style.shared_legend(figure)
    return figure
