"""The curb model against worked numbers, closed forms and conservation."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from curbwise.aggregate.curb import CurbModel, Gamma, allocate, detroit
from curbwise.aggregate.curb.records import USES

STREAMS = ["through", *USES]


def tiny():
    stays = dict(zip(USES, [Gamma(6), Gamma(2), Gamma(4)], strict=True))
    fields = {"length_km": 1, "spaces": 10, "free_speed_kmh": 15, "approach_limit_min": 2}
    return detroit(120, 0.5, (0.5, 0.3, 0.2), horizon_min=6, arrivals=None, stays=stays, **fields)


def street(steps=30, **fields):
    """A ring that is lapped in a step, so a searcher takes any free space at once."""
    entries = pd.DataFrame(0.0, range(steps), STREAMS)
    for stream in set(fields) & set(STREAMS):
        counts = fields.pop(stream)
        entries.loc[: len(counts) - 1, stream] = counts
    defaults = {"length_km": 0.5, "spaces": 10, "stays": dict.fromkeys(USES, Gamma(5))}
    return CurbModel(entries=entries, **defaults | fields)


def of_uses(series, stock):
    return series[[f"{stock}_{use}" for use in USES]].to_numpy()


@pytest.mark.parametrize(("density", "speed"), [(25, 30), (40, 9.375), (55, 0), (80, 0)])
def test_speed_follows_the_triangular_diagram(density, speed):
    series = street(length_km=1, through=[density]).simulate((10, 0, 0)).series
    assert series.speed_kmh[1] == pytest.approx(speed, abs=1e-6)


@pytest.mark.parametrize("stay", [Gamma(5, shape=2), stats.gamma(2, scale=2.5)])
def test_stays_shorter_than_a_step_last_one(stay):
    parked = street(parking=[1], stays={"parking": stay}).simulate((10, 0, 0)).series.parked_parking
    assert -np.diff(parked[3:6]) == pytest.approx([0.191208, 0.146165], abs=1e-6)


# step, speed, through, approaching, three searching, three parked, outbound, gave up, left
TINY_ROWS = """
1 15      10      10       0      0      0       0      0      0        0       0       0
2 15      15      15       2.5    1.5    1       0      0      0        0       0       5
3  7.1429 20.2381 17.6190  3.5495 2.5927 1.7285  1.3314 0.3359 0.2239   2.6190  2.6190  9.7619
4  1.7202 28.5179 19.4266  3.6722 2.8142 1.8708  1.5900 0.2589 0.2518   9.9654  9.6647 11.6322
6  0      48.5179 20       3.6722 2.8142 1.8708  1.1505 0.0552 0.1395  30.1475 29.0913 11.6322
"""


def test_tiny_case_passes_through_free_flow_congestion_and_gridlock():
    run = tiny().simulate((6, 2, 2))
    series = run.series
    computed = np.column_stack(
        [
            series.time_min,
            series.speed_kmh.shift(),
            series.through,
            of_uses(series, "approaching").sum(axis=1),
            of_uses(series, "searching"),
            of_uses(series, "parked"),
            series.outbound,
            of_uses(series, "gave_up").sum(axis=1),
            series.left,
        ]
    )
    expected = np.loadtxt(TINY_ROWS.splitlines())
    assert computed[[1, 2, 3, 4, 6]] == pytest.approx(expected, abs=1e-4)
    assert run.uses.search_min.tolist() == pytest.approx([13.3939, 9.7211, 6.4700], abs=1e-4)
    assert run.profit == pytest.approx(-30.9251, abs=1e-4)
    summary = run.summary()
    assert 60 * summary["mean_nonsearch_delay_min"] == pytest.approx(113.4207, abs=1e-4)
    assert summary["gridlock_min"] == 4
    assert summary["still_on_road"] == pytest.approx(120 - 11.6322 - 1.3452, abs=1e-3)


def test_tiny_case_with_two_epochs():
    run = tiny().simulate([(6, 2, 2), (2, 4, 4)])
    assert run.profit == pytest.approx(-31.0079, abs=1e-4)
    assert run.plan.loc[3].to_dict() == {"parking": 2, "pickup": 4, "loading": 4}
    assert run.series.spaces_pickup[:6].tolist() == [2, 2, 2, 4, 4, 4]


@pytest.mark.parametrize("method", ["enumeration", "heuristic", "best"])
def test_tiny_case_optimum(method):
    run = allocate(tiny(), method)
    assert run.plan.to_numpy().tolist() == [[7, 3, 0]]
    assert run.profit == pytest.approx(-30.8669, abs=1e-4)


def test_base_instance_under_the_fixed_policy():
    summary = detroit().simulate((182, 52, 26)).summary()
    delays = [summary["mean_nonsearch_delay_min"], *summary["mean_search_min"].values()]
    assert summary["profit"] == pytest.approx(-19_054.93, rel=1e-4)
    assert delays == pytest.approx([1.40, 71.56, 1.51, 4.43], abs=0.02)
    assert summary["summed_delay_min"] == pytest.approx(sum(delays))
    assert summary["mean_delay_min"] == pytest.approx(summary["delay_min"] / 1800)
    assert summary["gridlock_min"] is None


@st.composite
def models_and_plans(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    step_min = draw(st.sampled_from([0.5, 1, 5]))
    spaces = draw(st.integers(1, 60))
    limit = st.none() | st.integers(1, 12).map(lambda steps: steps * step_min)
    patience = {use: draw(limit) for use in USES}
    rates = rng.exponential(draw(st.sampled_from([0.01, 0.5, 2, 10])), (48, 4))
    model = CurbModel(
        length_km=draw(st.floats(0.2, 5)),
        spaces=spaces,
        entries=pd.DataFrame(rates * (rng.random((48, 4)) < 0.8), columns=STREAMS),
        stays={"parking": Gamma(40), "pickup": rng.exponential(3, 9), "loading": [12, np.inf]},
        step_min=step_min,
        max_drive_km={d: draw(st.floats(0.1, 4)) for d in ("through", "approach", "outbound")},
        approach_limit_min=draw(limit),
        patience_min=patience,
        reach={use: draw(st.sampled_from([1, 0.2])) for use in USES},
        borrowing={use: draw(st.sampled_from([0, 0, 0.5])) for use in USES[1:]},
        stranded_share={use: draw(st.sampled_from([0, 0.4, 1])) for use in USES if patience[use]},
        parked_at_start={draw(st.sampled_from(USES)): rng.exponential(30, rng.integers(spaces))},
    )
    return model, spaces * rng.dirichlet([0.5] * 3, draw(st.sampled_from([1, 2, 6, 48])))


@settings(derandomize=True, deadline=None, max_examples=80)
@given(models_and_plans())
def test_invariants_hold_in_every_step(case):
    model, plan = case
    series = model.simulate(plan).series
    searching, parked = of_uses(series, "searching"), of_uses(series, "parked")
    present = (of_uses(series, "approaching") + searching + parked).sum(axis=1)
    entered = parked[0].sum() + np.append(0, model.entries.sum(axis=1).cumsum())
    accounted = present + series.through + series.outbound + series.left
    assert accounted.to_numpy() == pytest.approx(entered, abs=1e-8)
    assert series.min().min() >= 0
    assert series.speed_kmh.max() <= model.free_speed_kmh
    borrowed = of_uses(series, "borrowed")
    held = parked - borrowed + np.outer(borrowed.sum(axis=1), [1, 0, 0])
    free = np.maximum(0, of_uses(series, "spaces") - held)
    free += np.outer(free[:, 0], [model.borrowing.get(use, 0) > 0 for use in USES])
    assert (of_uses(series, "served") <= np.minimum(searching, free) + 1e-8)[:-1].all()
    assert parked.sum(axis=1).max() <= model.spaces + 1e-8
    if len(plan) == 1:
        assert (held <= np.maximum(plan, parked[0]) + 1e-8).all()


def test_repeating_one_allocation_is_the_static_plan():
    model = detroit()
    assert model.simulate([(200, 40, 20)] * 6).profit == model.simulate((200, 40, 20)).profit


def test_reallocation_evicts_nobody_and_makes_no_new_space():
    model = street(pickup=[1] * 5, parked_at_start={"parking": [20] * 10})
    series = model.simulate((0, 10, 0)).series
    assert series.parked_parking[[0, 19, 20]].tolist() == [10, 10, 0]
    assert series.served_pickup[:20].sum() == 0 < series.served_pickup[20]


def test_no_demand_gives_zero_means():
    summary = street().simulate((10, 0, 0)).summary()
    assert summary["profit"] == summary["summed_delay_min"] == summary["mean_delay_min"] == 0
    json.dumps(summary, allow_nan=False)


def test_a_searcher_gives_up_after_exactly_its_patience():
    model = street(parking=[2], pickup=[3], patience_min={"pickup": 4})
    run = model.simulate((0, 0, 10))
    assert run.series.searching_pickup[:8].tolist() == [0, 0, 3, 3, 3, 3, 0, 0]
    assert run.uses.gave_up.tolist() == [0, 3, 0]
    assert run.uses.loc["pickup", ["mean_search_min", "mean_search_km"]].tolist() == [4, 2]
    assert run.series[["left", "searching_parking"]].iloc[-1].tolist() == [3, 2]


def test_searchers_of_all_ages_share_the_spaces():
    # One space frees for step 3, when two have searched a step already and two are new.
    model = street(
        parking=[2, 2],
        spaces=1,
        stays={"parking": [np.inf]},
        parked_at_start={"parking": [3]},
        patience_min=3,
    )
    gave_up = model.simulate((1, 0, 0)).series.gave_up_parking
    assert gave_up[4:8].tolist() == pytest.approx([0, 1.5, 3, 3])


def test_giving_up_is_charged_to_the_horizon_or_at_a_set_price():
    model = street(parking=[1], patience_min=4)  # a minute's approach, then four of search
    assert model.simulate((0, 10, 0)).delay_min == 29
    assert replace(model, give_up_delay_min=15).simulate((0, 10, 0)).delay_min == 1 + 4 + 15
    by_use = {"parking": 7, "pickup": 99, "loading": 99}
    assert replace(model, give_up_delay_min=by_use).simulate((0, 10, 0)).delay_min == 1 + 4 + 7
    assert replace(model, give_up_delay_min=0).simulate((0, 10, 0)).delay_min == 1 + 4


def test_giving_up_unlocks_the_busiest_instance():
    locked = detroit(6000, 0.5, (0.8, 0.1, 0.1), free_speed_kmh=20)
    assert allocate(locked, "fixed").gridlock_min is not None
    assert allocate(replace(locked, patience_min=10), "fixed").gridlock_min is None


def test_patience_that_never_runs_out_changes_nothing():
    assert (
        allocate(detroit(patience_min=360), "fixed").profit == allocate(detroit(), "fixed").profit
    )


@pytest.mark.parametrize("step_min", [0.1, 1, 5])
def test_measured_stays_obey_littles_law(step_min):
    steps = round(200 / step_min)
    model = street(
        steps,
        loading=[0.2 * step_min] * steps,
        stays={"loading": pd.Series([10, 15, 35])},
        step_min=step_min,
    )
    assert model.simulate((0, 0, 10)).series.parked_loading.iloc[-1] == pytest.approx(0.2 * 20)


def test_measured_stays_keep_their_mean_between_whole_steps():
    model = street(60, pickup=[1] * 60, stays={"pickup": [1.5, 2.9]})
    assert model.simulate((0, 10, 0)).series.parked_pickup.iloc[-1] == pytest.approx(2.2)


def test_a_speed_curve_is_interpolated_and_level_beyond_its_ends():
    curve = pd.DataFrame({"speed_kmh": [4, 40, 10], "accumulation": [50, 10, 30]})
    for vehicles, speed_kmh in [(0, 40), (15, 32.5), (30, 10), (40, 7), (900, 4)]:
        series = street(through=[vehicles], speed_curve=curve).simulate((10, 0, 0)).series
        assert (series.accumulation[1], series.speed_kmh[1]) == (vehicles, pytest.approx(speed_kmh))


def test_the_triangular_diagram_as_a_table_gives_the_base_instance():
    density = np.linspace(25, 55, 300)
    curve = pd.DataFrame({"accumulation": 11.7 * density, "speed_kmh": 25 * (55 / density - 1)})
    tabled = detroit(speed_curve=curve.clip(0), free_speed_kmh=1).simulate((182, 52, 26))
    assert tabled.series.speed_kmh.min() < 29
    assert tabled.profit == pytest.approx(-19_054.93, rel=1e-4)


def test_each_drive_has_its_own_length():
    # At half a kilometre a step, a drive uniform up to n km lasts n + 1/2 steps on average.
    lengths = {"through": 3, "approach": 1, "outbound": 2}
    model = street(60, through=[1], pickup=[1], max_drive_km=lengths)
    steps = model.simulate((0, 10, 0)).series[["through", "approaching_pickup", "outbound"]].sum()
    assert steps.tolist() == pytest.approx([3.5, 1.5, 2.5], abs=1e-6)


def test_epochs_may_be_unequal():
    model = detroit()
    plan = pd.DataFrame([(0, 200, 40, 20), (120, 230, 10, 20)], columns=["start_min", *USES])
    run = model.simulate(plan)
    assert run.profit == model.simulate([(200, 40, 20), (230, 10, 20), (230, 10, 20)]).profit
    assert run.series.spaces_parking[[119, 120]].tolist() == [200, 230]
    assert model.simulate(run.plan).profit == run.profit


def test_tables_are_read_by_column_name():
    model = tiny()
    run = model.simulate((6, 3, 1))
    backwards = replace(model, entries=model.entries.iloc[:, ::-1])
    assert backwards.simulate(run.plan.iloc[:, ::-1]).profit == run.profit
    assert model.simulate(run.plan.iloc[0, ::-1]).profit == run.profit
