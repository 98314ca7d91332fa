"""The covering problem against Erlang's formula and against trying every placement."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from curbwise.aggregate import DataError
from curbwise.aggregate.curb.covering import GAP, Need, cover, ranked_sites


def need(bays, table, worth, load=0.0):
    worth = np.array(worth, float)
    return Need(bays, sparse.csr_array(np.array(table, float)), worth, load + 0 * worth)


def placed(needs, spaces, marked=0, marking_cost=0.0):
    spaces = np.array(spaces)
    return cover(needs, spaces, 0.0 * spaces, marked + 0 * spaces, marking_cost)


def test_each_further_bay_adds_what_erlang_says():
    # Two groups share a site, and so offer it a load of 1. The third is alone.
    gains = need(0, [[1, 0], [1, 0], [0, 1]], [10, 10, 10], 0.5).gains()
    assert gains[0, :3] == pytest.approx(10 * -np.diff([1, 1 / 2, 1 / 5, 1 / 16]))
    assert gains[2, 0] == pytest.approx(10 * (1 - 1 / 3))


def test_it_sees_past_the_greedy_choice():
    found = placed(
        [need(2, [[1, 0, 0], [1, 1, 0], [0, 1, 1], [0, 0, 1]], [2, 3, 3, 2], 1e-6)], [1] * 3
    )
    assert (found.bays.tolist(), found.covered) == ([[1, 0, 1]], [1.0])


@pytest.mark.parametrize(("load", "bays"), [(0.01, [1, 1]), (3.0, [2, 0])])
def test_a_busy_door_gets_a_second_bay_before_a_quiet_one_gets_its_first(load, bays):
    doors = need(2, [[1, 0], [0, 1]], [10, 1], np.array([load, 0.01]))
    assert placed([doors], [2, 2]).bays.tolist() == [bays]


def test_of_equal_sites_the_one_already_marked_is_taken():
    found = placed([need(1, [[1, 1, 1]], [5])], [1, 1, 1], np.array([0, 1, 0]), 1.0)
    assert found.bays.tolist() == [[0, 1, 0]]


@pytest.mark.parametrize("seed", range(4))
def test_no_placement_is_better(seed):
    rng, spaces = np.random.default_rng(seed), np.array([1, 2, 1, 2, 1])
    needs = [need(n, rng.random((7, 5)) < 0.35, 10 * rng.random(7), rng.random(7)) for n in (2, 3)]
    cost, served = rng.random(5), [np.cumsum(one.gains(), axis=1) for one in needs]

    def value(bays):
        in_reach = [(one.cover @ own).astype(int) for one, own in zip(needs, bays, strict=True)]
        worth = [
            (of[range(7), k - 1] * (k > 0)).sum() for of, k in zip(served, in_reach, strict=True)
        ]
        return sum(worth) - cost @ np.sum(bays, axis=0)

    ways = [[w for w in product(*map(range, spaces + 1)) if sum(w) == one.bays] for one in needs]
    best = max(value(np.array(bays)) for bays in product(*ways) if (np.add(*bays) <= spaces).all())
    found = cover(needs, spaces, cost, 0 * spaces, 0.0)
    assert found.bays.sum(axis=1).tolist() == [2, 3]
    assert (found.bays.sum(axis=0) <= spaces).all()
    assert value(found.bays) == pytest.approx(best, rel=GAP)


def test_more_bays_than_spaces():
    with pytest.raises(DataError, match="3 bays do not fit in 2 spaces"):
        placed([need(3, [[1]], [1])], [2])


def test_the_greedy_order_takes_the_shared_site_first_and_leaves_out_a_useless_one():
    reaches = sparse.csr_array(np.array([[1.0, 1, 0, 0], [0, 1, 1, 0]]))
    need = Need(0, reaches, worth=np.array([10.0, 30.0]), load=np.array([0.1, 0.1]))
    assert ranked_sites(need, np.zeros(4)).tolist() == [1, 2, 0]
    assert ranked_sites(need, np.array([0, 20, 0, 0]))[0] == 2
