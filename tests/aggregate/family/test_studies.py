"""The paper's findings that hold on the assumed parameters, with few starts to save time."""

import numpy as np
import pytest
from pytest import approx

from curbwise.aggregate.family import Feedback, TwoRegions, optimise_prices, studies

CITY = TwoRegions()


@pytest.fixture(scope="module")
def runs():
    return studies.schemes(CITY, starts=1)


def test_optimisers_reach_the_known_values_within_the_rules(runs):
    assert runs["best constant"].measures.total_cost_h <= 46_250
    assert runs["P1-A"].measures.total_cost_h <= 40_850
    assert runs["P1-B"].measures.person_h <= 36_050
    for name in ("best constant", "P1-A", "P1-B"):
        curb, garage = runs[name].prices.by_period(16).T
        assert ((curb >= 0) & (curb <= garage - 0.01 + 1e-9) & (garage <= 10)).all()


def test_schemes_rank_as_in_the_paper(runs):
    table = studies.compare(runs).loc[["P1-B", "P1-A", "P2", "constant", "base"]]
    assert table["person_h"].is_monotonic_increasing
    assert table["saving"]["constant"] < 0.05
    assert table["saving"]["P2"] > 0.10
    assert table["person_h"]["P1-A"] < 1.03 * table["person_h"]["P1-B"]
    assert table["toll_h"]["P1-A"] < 0.8 * table["toll_h"]["P1-B"]
    efficiency = table["efficiency"].drop("base")
    assert efficiency.max() == efficiency["P1-A"] > 1
    assert efficiency.min() == efficiency["constant"] < 0.6
    assert table["peak_cars"]["P1-A"] < 5200


def test_a_wide_search_finds_that_pricing_cars_out_costs_less(runs):
    wide = optimise_prices(CITY, constant=True, starts=1).measures
    assert wide.total_cost_h < 0.96 * runs["best constant"].measures.total_cost_h
    assert wide.bus_share > 0.7


def test_feedback_survives_a_lag():
    lagged = studies.compare(studies.information_lag(CITY)).loc["P2"]
    assert (lagged["toll_h"], lagged["peak_cars"]) == approx((7407, 8202), rel=0.05)
    assert lagged["saving"] > 0.10


def test_oblique_curves_end_at_the_known_counts(runs):
    end = studies.oblique_curves(runs["base"]).iloc[-1]
    assert end[["intending_curb", "starting_search"]].tolist() == approx([54_410, 44_942], abs=1)
    assert end["background"] == approx(end["curb_parking"])


def test_cutting_the_curb_lengthens_cruising_but_hardly_moves_travel_time():
    cuts = studies.curb_cuts(CITY, starts=1).pivot(index="cut", columns="scheme")
    assert (cuts["person_h"] / cuts["person_h"].iloc[0] - 1).abs().max().max() < 0.04
    assert cuts["cruising_min"]["base"].tolist() == approx([3.5, 4.1, 4.9, 5.7], rel=0.05)


def test_less_curb_sends_drivers_to_garages_not_buses():
    grid = studies.capacity_grid(CITY).set_index(["scheme", "spaces", "curb_share"]).loc["P2"]
    shifted = grid.loc[[(24_000, 0.8), (24_000, 0.2)]]
    assert shifted["garage_share"].tolist() == approx([0.13, 0.65], abs=0.03)
    assert shifted["bus_share"].tolist() == approx([0.47, 0.52], abs=0.03)
    larger = grid.loc[[(28_000, 0.8), (32_000, 0.8)], "relative_person_h"]
    assert larger.tolist() == approx([1, 1], abs=0.03)


def test_garage_revenue_rises_with_total_cost_along_the_frontier():
    frontier = studies.pareto_frontier(CITY, (1, 0.2), starts=2)
    cost, revenue = frontier["total_cost_h"].to_numpy(), frontier["garage_toll_h"].to_numpy()
    assert (np.diff(cost) > 0).all()
    assert (np.diff(revenue) > 0).all()
    assert cost[0] == approx(40_600, rel=0.005)
    assert revenue[0] < 250
    assert cost[-1] > 50_000
    assert revenue[-1] > 8500


def test_competition_settles(runs):
    def change(start):
        rounds = studies.two_operators(CITY, start)
        assert rounds["settled"].iloc[-1]
        ends = rounds[["total_cost_h", "garage_toll_h"]].iloc[[0, -1]].to_numpy()
        return ends[1] / ends[0] - 1

    cost, revenue = change(runs["P1-B"].prices)
    assert cost < 0 < revenue
    cost, revenue = change(runs["P1-A"].prices)
    assert abs(cost) < 0.01
    assert revenue > 0
    assert change(CITY.run(Feedback()).prices)[0] < 0
