"""Search for the changes of rates that give the most welfare."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..checks import Floats

_STEPS = (1 / 2, 1 / 4, 1 / 8, 1 / 16)
"""As shares of the largest change."""
_WORTH_KEEPING = 0.005
"""A move is kept if it adds this share to the gain so far. Less may be the model's roughness."""


def best_changes(
    gain: Callable[[Floats], float],
    start: Floats,
    least: Floats,
    most: Floats,
    *,
    coin: float,
    noise: float,
) -> Floats:
    """A compass search, which needs no slopes. Each rate in turn is tried a step up and down.

    Args:
        gain: The welfare of some changes, against none. It is called from several threads.
        start: The changes to begin with.
        least: The lowest that each change may be.
        most: The highest. Where it equals `least`, the change is held.
        coin: Steps are whole numbers of this amount.
        noise: A gain that is too small to act on.
    """
    changes, best = start.clip(least, most), gain(start.clip(least, most))
    reach = max(most.max(), -least.min())
    cells = [cell for cell in np.ndindex(changes.shape) if least[cell] < most[cell]]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 2)) as pool:
        for step in dict.fromkeys(coin * max(round(share * reach / coin), 1) for share in _STEPS):
            waiting = cells
            while waiting:
                moved = []
                for cell in waiting:
                    tries = [_moved(changes, cell, sign * step, least, most) for sign in (-1, 1)]
                    tries = [tried for tried in tries if tried[cell] != changes[cell]]
                    gains = list(pool.map(gain, tries))
                    if gains and max(gains) > best + max(noise, _WORTH_KEEPING * best):
                        changes, best = tries[int(np.argmax(gains))], max(gains)
                        moved.append(cell)
                waiting = moved
    return changes


def _moved(
    changes: Floats, cell: tuple[int, ...], step: float, least: Floats, most: Floats
) -> Floats:
    tried = changes.copy()
    tried[cell] += step
    return tried.clip(least, most).round(6) + 0.0
