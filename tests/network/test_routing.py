"""Routes against SciPy's shortest paths."""

import numba
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from curbwise.network import grid_city
from curbwise.network.routing import Router, next_turn


@numba.njit
def follow(routes, turn_start, turn_link, times_s, turn_s, origin, goal):
    link, total_s = origin, 0.0
    while link != goal and total_s < 1e5:
        turn = turn_start[link] + next_turn(routes.trees, routes.hops, routes.turns, goal, link)
        link = turn_link[turn]
        total_s += turn_s[turn] + times_s[link]
    return total_s


@pytest.mark.parametrize(("size", "mean_excess"), [(8, 1e-6), (20, 0.1)])
def test_routes_are_exact_on_a_small_map_and_near_it_on_a_large_one(size, mean_excess):
    streets, rng = (
        grid_city(size, spaces_per_face=0, walk_radius_m=1).streets,
        np.random.default_rng(0),
    )
    links = len(streets.tail)
    times_s, turn_s = rng.uniform(10, 30, links), 4 * np.abs(streets.turn_angle_deg) / 90
    graph = csr_array((turn_s + times_s[streets.turn_link], streets.turn_link, streets.turn_start))
    routes = Router(streets).routes(times_s, variant=0, spread=0.0)
    origins, goals = rng.choice(links, (2, 100), replace=False)
    best_s = dijkstra(graph, indices=origins)[np.arange(100), goals]
    network = (streets.turn_start, streets.turn_link, times_s, turn_s)
    taken_s = np.array(
        [follow(routes, *network, *pair) for pair in zip(origins, goals, strict=True)]
    )
    assert (taken_s >= best_s - 1e-6).all()
    assert taken_s.sum() / best_s.sum() - 1 < mean_excess


def test_memory_grows_far_slower_than_the_square_of_the_map():
    def hops(size):
        streets = grid_city(size, spaces_per_face=0, walk_radius_m=1).streets
        return len(Router(streets).routes(streets.length_m, 0, 0.2).hops) / len(streets.tail)

    assert hops(36) < 2 * hops(18)
