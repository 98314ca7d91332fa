"""Least squares for a simulation, whose results are rough on a small scale.

The solvers of SciPy shrink their steps until that roughness is all that they see.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numba.core import config
from scipy.linalg import hadamard
from scipy.optimize import lsq_linear

from ..checks import Floats

_PROBE = 0.06
_REACHES = (1.2, 0.6, 0.3, 0.12)
"""The largest moves of any one value that a round tries."""
_DAMPING = 0.5
_MOST_ROUNDS = 5
_WORTH_A_ROUND = 0.05
"""The share of the misfit that a round must remove, for another to follow."""
_MOST_THREADS = 4
_config: Any = config


def least_squares_of_rough(
    residuals: Callable[[Floats], Floats], least: Floats, most: Floats
) -> Floats:
    """The method of Gauss and Newton from zero, within a trust region.

    Each round moves all values at once, up and down by the rows of a Hadamard matrix. So every run
    counts toward every slope, which averages the roughness out.
    `residuals` is called from several threads. The result does not depend on how many there are.
    """
    point = np.zeros(len(least))
    signs = hadamard(1 << len(point).bit_length())[:, 1 : len(point) + 1]
    misfit = _sum_of_squares(residuals(point))
    with ThreadPoolExecutor(min(_config.NUMBA_NUM_THREADS, _MOST_THREADS)) as pool:
        for _ in range(_MOST_ROUNDS):
            around = np.array([*pool.map(residuals, point + _PROBE * signs)])
            slopes, here = around.T @ signs / (_PROBE * len(signs)), around.mean(axis=0)
            tries = [
                point + _move(slopes, here, (least - point).clip(-x), (most - point).clip(max=x))
                for x in _REACHES
            ]
            misfits, before = [*map(_sum_of_squares, pool.map(residuals, tries))], misfit
            if min(misfits) < misfit:
                point, misfit = tries[int(np.argmin(misfits))], min(misfits)
            if not misfit < (1 - _WORTH_A_ROUND) * before:
                break
    return point


def _sum_of_squares(residuals: Floats) -> float:
    return float(residuals @ residuals)


def _move(slopes: Floats, here: Floats, least: Floats, most: Floats) -> Floats:
    count = slopes.shape[1]
    terms, aim = np.vstack([slopes, _DAMPING * np.eye(count)]), np.append(-here, np.zeros(count))
    return lsq_linear(terms, aim, (least, most), method="bvls").x
