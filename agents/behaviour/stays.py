"""How long shoppers and leisure visitors stay, and what a shorter stay costs them."""

import numpy as np

STAY_SHARES = np.array([1.0, 0.92, 0.83, 0.74, 0.64, 0.53, 0.42, 0.3])
"""The stays that a plan can have, as shares of the one that is best when parking is free."""


def stay_loss(worth: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The utility lost by a shorter stay, less that of the time which it frees.

    As in MATSim, the worth of an activity grows with the log of its length. Other uses of time are
    worth what its last minute is. So a price whose utility is `p` an hour makes the best share
    `w / (w + p)`, where `w` is the worth of an hour.
    """
    return worth * (share - 1 - np.log(share))
