"""The allocation methods against known optima and each other."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from curbwise.aggregate.curb import CurbModel, Gamma, allocate, detroit
from curbwise.aggregate.curb.methods import round_plan
from curbwise.aggregate.curb.records import USES


@pytest.mark.parametrize(
    ("spaces", "expected"),
    [(260, [182, 52, 26]), (22, [16, 4, 2]), (25, [17, 5, 3]), (5, [3, 1, 1]), (1, [1, 0, 0])],
)
def test_fixed_policy_rounds_half_up(spaces, expected):
    plan = allocate(detroit(spaces=spaces), "fixed", epochs=2).plan
    assert plan.to_numpy().tolist() == [expected, expected]


def test_rounding_goes_by_largest_remainder():
    plan = np.array([[3.2, 3.45, 3.35], [0.7, 8.7, 0.6], [10 - 1e-13, 0, 0]])
    assert round_plan(plan, 10).tolist() == [[3, 4, 3], [1, 9, 0], [10, 0, 0]]


@pytest.mark.parametrize("method", ["enumeration", "heuristic", "local_search", "best"])
def test_base_instance_static_optimum(method):
    run = allocate(detroit(), method)
    assert run.plan.to_numpy().tolist() == [[233, 11, 16]]
    assert run.profit == pytest.approx(-10_869.07, rel=1e-4)


@pytest.mark.parametrize(
    ("method", "epochs", "profit"),
    [("solver", 1, -10_869.07), ("heuristic", 6, -10_479), ("local_search", 6, -10_289)],
)
def test_base_instance_by_the_other_methods(method, epochs, profit):
    assert allocate(detroit(), method, epochs=epochs).profit == pytest.approx(profit, rel=5e-3)


def random_district(seed, spaces=15):
    rng = np.random.default_rng(seed)
    return CurbModel(
        length_km=rng.uniform(1, 3),
        spaces=spaces,
        entries=pd.DataFrame(
            rng.exponential(0.5, (3, 4)).repeat(20, axis=0), columns=["through", *USES]
        ),
        stays={use: Gamma(rng.uniform(2, 30)) for use in USES},
        patience_min=[None, 5][seed % 2],
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_methods_keep_their_order(seed):
    model = random_district(seed)
    methods = ["fixed", "solver", "heuristic", "local_search", "best"]
    static = {method: allocate(model, method) for method in methods}
    dynamic = {method: allocate(model, method, epochs=3) for method in methods}
    assert allocate(model, "enumeration").profit >= max(run.profit for run in static.values())
    for runs in (static, dynamic):
        assert runs["best"].profit >= runs["solver"].profit >= runs["fixed"].profit
        assert runs["best"].profit >= runs["local_search"].profit >= static["best"].profit
        assert all(run.plan.dtypes.eq(int).all() for run in runs.values())
    start = dynamic["heuristic"]
    assert allocate(model, "local_search", epochs=3, start=start.plan).profit >= start.profit


def test_best_finds_the_optimum_of_a_small_dynamic_problem():
    model = random_district(3, spaces=7)
    allocations = [spaces for spaces in product(range(8), repeat=3) if sum(spaces) == 7]
    optimum = max(model.simulate(plan).profit for plan in product(allocations, repeat=2))
    assert optimum > allocate(model, "enumeration").profit
    assert allocate(model, epochs=2).profit == pytest.approx(optimum)


@pytest.mark.parametrize("method", ["solver", "heuristic", "best"])
def test_epochs_may_begin_when_the_demand_turns(method):
    entries = pd.DataFrame(0.0, range(70), ["through", *USES])
    entries.loc[:9, "loading"] = entries.loc[20:, "pickup"] = 4.0
    model = CurbModel(length_km=9, spaces=12, entries=entries, stays=dict.fromkeys(USES, (2, 3)))
    plan = allocate(model, method, epochs=[0, 20]).plan
    assert plan.idxmax(axis=1).to_dict() == {0: "loading", 20: "pickup"}


def test_the_heuristic_stops_when_parking_runs_out():
    model = detroit(4500, 0.5, (0, 0.5, 0.5), spaces=6, patience_min=5)
    assert allocate(model, "heuristic").plan.parking.tolist() == [0]


def test_a_whole_day_of_a_large_district_follows_its_demand():
    hour = np.arange(288) / 12
    entries = pd.DataFrame(
        {
            "through": 100.0,
            "parking": np.where(hour >= 7, 100.0, 0),
            "pickup": np.where(hour >= 18, 150.0, 0),
            "loading": np.where((hour >= 6) & (hour < 11), 60.0, 0),
        }
    )
    model = CurbModel(
        length_km=60,
        spaces=3000,
        entries=entries,
        stays={"parking": [30, 90, 180, 400], "pickup": [5, 10], "loading": Gamma(25)},
        step_min=5,
        patience_min=10,
        give_up_delay_min=20,
        parked_at_start={"parking": np.linspace(300, 600, 1500)},
    )
    run = allocate(model, epochs=4)
    assert run.profit > allocate(model).profit > allocate(model, "fixed").profit
    # By Little's law, deliveries hold 270 spaces in the morning and pick-ups 225 in the evening.
    assert run.plan.loading[360] > 270 > 10 * run.plan.loading[1080]
    assert run.plan.pickup[1080] > 225 > 10 * run.plan.pickup[720]
