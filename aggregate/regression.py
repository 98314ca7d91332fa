"""Poisson and logistic regression with a ridge, which keeps thin data from giving wild curves."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from threadpoolctl import threadpool_limits

from .checks import Floats

Link = Literal["log", "logit"]


# Idle BLAS threads spin, which on a busy machine makes these small solves many times slower.
@threadpool_limits.wrap(1, "blas")
def regress(
    terms: Floats,
    totals: Floats,
    trials: Floats,
    link: Link,
    ridge: ArrayLike = 1e-6,
    offset: Floats | float = 0.0,
) -> Floats:
    """Coefficients b such that totals ÷ trials is about exp(terms b), or its logistic.

    Args:
        terms: A row for each observation.
        totals: Events, or any amount whose variance grows with its mean.
        trials: The exposure to them.
        link: "log" for rates and amounts, "logit" for shares.
        ridge: For each coefficient, the precision of a normal prior around zero.
        offset: Added to terms b.
    """
    precision = np.broadcast_to(np.asarray(ridge, float), terms.shape[1:])

    def loss(b: Floats) -> float:
        z = terms @ b + offset
        cumulant = np.exp(z.clip(max=50)) if link == "log" else np.logaddexp(0, z)
        return float(trials @ cumulant - totals @ z + precision @ b**2 / 2)

    b = np.zeros(terms.shape[1])
    now = loss(b)
    for _ in range(60):
        z = terms @ b + offset
        mean = np.exp(z.clip(max=50)) if link == "log" else expit(z)
        variance = trials * (mean if link == "log" else mean * (1 - mean))
        curvature = terms.T @ (variance[:, None] * terms) + np.diag(precision)
        step = np.linalg.solve(curvature, terms.T @ (totals - trials * mean) - precision * b)
        while (after := loss(b + step)) > now and np.abs(step).max() > 1e-9:
            step /= 2
        b, gain, now = b + step, now - after, after
        if gain < 1e-7:
            break
    return b
