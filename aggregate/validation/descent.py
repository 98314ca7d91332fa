"""Least squares for a simulation, whose results are rough on a small scale.

The solvers of SciPy shrink their steps until that roughness is all that they see.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.optimize import lsq_linear

from ..checks import Floats

_STEP = 0.2
_DAMPINGS = (0.1, 0.4, 1.5, 6.0)
_MOST_ROUNDS = 5
_WORTH_A_ROUND = 0.03
"""The share of the misfit that a round must remove, for another to follow."""
_MOST_THREADS = 4


def least_squares_of_rough(
    residuals: Callable[[Floats], Floats], least: Floats, most: Floats
) -> Floats:
    """The method of Levenberg and Marquardt from zero, with slopes taken over long steps.

    `residuals` is called from several threads. The result does not depend on how many there are.
    """
    point = np.zeros(len(least))
    here = residuals(point)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        for number in range(_MOST_ROUNDS):
            step = _STEP * (-1) ** number
            moved = np.array([*pool.map(residuals, point + step * np.eye(len(point)))])
            slopes = (moved - here).T / step
            tries = [point + _move(slopes, here, x, least - point, most - point) for x in _DAMPINGS]
            best, there = min(zip(tries, pool.map(residuals, tries), strict=True), key=_misfit)
            gain = 1 - (there @ there) / (here @ here)
            if gain > 0:
                point, here = best, there
            if not gain > _WORTH_A_ROUND:
                break
    return point


def _misfit(tried: tuple[Floats, Floats]) -> float:
    return float(tried[1] @ tried[1])


def _move(slopes: Floats, here: Floats, damping: float, least: Floats, most: Floats) -> Floats:
    count = slopes.shape[1]
    terms, aim = np.vstack([slopes, damping * np.eye(count)]), np.append(-here, np.zeros(count))
    return lsq_linear(terms, aim, (least, most), method="bvls").x
