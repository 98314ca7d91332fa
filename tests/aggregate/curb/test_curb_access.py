"""The access function against worked values and a simulated ring."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.aggregate.curb import access


@pytest.mark.parametrize(
    ("searchers", "free", "lap_share", "expected"),
    [
        (10, 5, 0.05, 2.262191),
        (10, 5, 0.1, 4.095100),
        (10, 5, 0.2, 4.484819),
        (10, 5, 0.5, 5),
        (10, 20, 0.3, 9.364302),
        (100, 10, 0.04, 9.825620),
        (0.5, 3, 0.1, 0.135500),
        (4, 0.5, 0.1, 0.205267),
        (4, 0.5, 0.3, 0.5),
        (0, 5, 0.5, 0),
        (5, 0, 0.5, 0),
        (5, 5, 0, 0),
        (0.5, 3, 2, 0.5),
    ],
)
def test_worked_values(searchers, free, lap_share, expected):
    assert access(searchers, free, lap_share) == pytest.approx(expected, abs=1e-6)


def simulated_ring(searchers, free, lap_share, draws=20_000):
    """The mean number parked when the first to reach a space takes it."""
    rng = np.random.default_rng(1)
    # In units of the gap between searchers; searcher i starts at i.
    spaces = np.sort(rng.random((draws, free)) * searchers, axis=1)
    behind, ahead_by = np.divmod(spaces, 1)
    parked, taken = np.zeros((draws, searchers), bool), np.zeros((draws, free), bool)
    draw = np.arange(draws)
    for gaps in range(int(np.ceil(searchers * lap_share))):
        for space in range(free):
            car = (behind[:, space].astype(int) - gaps) % searchers
            reached = gaps + ahead_by[:, space] <= searchers * lap_share
            takes = reached & ~taken[:, space] & ~parked[draw, car]
            parked[draw, car] |= takes
            taken[:, space] |= takes
    return taken.sum() / draws


@pytest.mark.parametrize("case", [(10, 5, 0.05), (10, 5, 0.1), (10, 5, 0.5)])
def test_exact_where_paths_do_not_overlap_or_are_saturated(case):
    assert access(*case) == pytest.approx(simulated_ring(*case), abs=0.02)


@pytest.mark.parametrize(
    ("case", "on_ring"), [((10, 5, 0.2), 4.676), ((10, 20, 0.3), 9.853), ((100, 10, 0.04), 9.999)]
)
def test_the_interpolation_is_a_little_low(case, on_ring):
    assert simulated_ring(*case) == pytest.approx(on_ring, abs=0.02)
    assert 0.94 * on_ring < access(*case) < on_ring


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.floats(0, 300), st.floats(0, 300), st.floats(0, 1.2), st.floats(1, 2))
def test_bounded_and_rising_in_each_argument(searchers, free, lap_share, factor):
    arguments = np.array([searchers, free, lap_share])
    served = access(*arguments)
    assert 0 <= served <= min(searchers, free)
    for larger in arguments * np.where(np.eye(3), factor, 1):
        assert access(*larger) >= served - 1e-9


@pytest.mark.parametrize(("searchers", "free"), [(10, 5), (3.5, 40), (4, 0.5), (1.5, 1.2)])
def test_continuous_where_its_cases_meet(searchers, free):
    for edge in (1 / searchers, min(searchers, free) / searchers, 1):
        below, above = (access(searchers, free, edge + shift) for shift in (-1e-10, 1e-10))
        assert above == pytest.approx(below, abs=1e-7)
