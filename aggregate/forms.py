"""The shapes that an MFD can take, on axes scaled so that the data reach about 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from .checks import Floats

_KNOTS = np.linspace(0, 1, 11) ** 2


@dataclass(frozen=True)
class Form:
    """A curve through the origin, with a guess at its parameters from its slope there."""

    curve: Callable[[Floats, Floats], Floats]
    guess: Callable[[float], list[float]]
    lowest: float | list[float] = 1e-6
    highest: float | list[float] = np.inf

    def fit(self, x: Floats, y: Floats, weights: Floats, start: Floats | None = None) -> Floats:
        """The parameters of weighted least squares."""
        if start is None:
            low = x <= np.quantile(x, 0.25)
            start = np.array(self.guess(max(y[low].sum() / x[low].sum(), 1e-3)))
        root = np.sqrt(weights / weights.sum())
        return least_squares(
            lambda parameters: root * (self.curve(x, parameters) - y),
            np.clip(start, self.lowest, self.highest),
            bounds=(self.lowest, self.highest),
            ftol=1e-5,
            xtol=1e-5,
            max_nfev=60,
        ).x


def _parabola(x: Floats, parameters: Floats) -> Floats:
    speed, slowing = parameters
    return speed * x * (1 - slowing * x)


def _cubic(x: Floats, parameters: Floats) -> Floats:
    return x * np.polynomial.polynomial.polyval(x, parameters)


def _exponential(x: Floats, parameters: Floats) -> Floats:
    speed, slowing, shape = parameters
    return speed * x * np.exp(-((slowing * x) ** shape) / shape)


def _two_branches(x: Floats, parameters: Floats) -> Floats:
    """The smooth minimum of a rising line and a level or falling one."""
    speed, ceiling, fall, sharpness = parameters
    free, limit = speed * x, ceiling * np.maximum(1 - fall * x, 1e-6)
    lower, upper = np.minimum(free, limit), np.maximum(free, limit)
    return lower / (1 + (lower / upper) ** sharpness) ** (1 / sharpness)


def _piecewise(x: Floats, parameters: Floats) -> Floats:
    """Speed falls from knot to knot, each time by a factor of its own."""
    return x * parameters[0] * np.exp(-np.interp(x, _KNOTS, np.append(0, parameters[1:].cumsum())))


FORMS = {
    "parabola": Form(_parabola, lambda speed: [speed, 0.3]),
    "cubic": Form(_cubic, lambda speed: [speed, 0, 0], lowest=-np.inf),
    "exponential": Form(
        _exponential, lambda speed: [speed, speed / 2, 1], [1e-6, 1e-6, 0.3], [np.inf, 1e3, 6]
    ),
    "two branches": Form(
        _two_branches, lambda speed: [speed, 1, 0.1, 3], [1e-6, 1e-6, 0, 0.7], [np.inf, 1e3, 2, 30]
    ),
    "piecewise": Form(_piecewise, lambda speed: [speed] + [0.1] * (len(_KNOTS) - 1)),
}
"""From the simplest to the most flexible."""
