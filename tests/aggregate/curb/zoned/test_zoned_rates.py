"""Measured shares and rates."""

import numpy as np
import pandas as pd
import pytest

from curbwise.aggregate.curb.zoned.rates import Rates


def test_a_full_cell_keeps_its_own_rate_and_an_unseen_one_has_the_mean():
    trips = pd.DataFrame({"zone": [0, 1]})
    rates = Rates.measure(trips, [["zone"]], events=[1000, 6000], exposure=[1000, 2000])
    assert rates.of(pd.DataFrame({"zone": [0, 1, 2]})) == pytest.approx([1, 3, 7 / 3], rel=0.01)


def test_a_cell_of_one_trip_stays_near_the_mean_share():
    trips = pd.DataFrame({"zone": [0] * 1000 + [1]})
    shares = Rates.measure(trips, [["zone"]], np.arange(1001) % 5 == 0).of(trips)
    assert shares[0] == pytest.approx(0.2, abs=0.001)
    assert 0.2 < shares[-1] < 0.4
