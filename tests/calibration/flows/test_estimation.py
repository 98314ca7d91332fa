"""Matrix estimation recovers a known matrix, conserves cars, and leaves the rest alone."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from osmfiles import Map, link_between

from curbwise.agents.settings.kinds import THROUGH
from curbwise.calibration.flows import estimation, step
from curbwise.calibration.flows.assignment import Assignment, Trips
from curbwise.calibration.flows.periods import DAILY, simulated
from curbwise.calibration.flows.scores import count_cells, count_scores
from curbwise.calibration.flows.step import Misfit, Step
from curbwise.calibration.flows.unknowns import Unknowns
from curbwise.calibration.flows.watching import watch
from curbwise.network import InputError
from curbwise.runs import Case, Executor, calibrate, load_scenario
from curbwise.runs.report.page import Page

SMALL = {"demand.drivers": 1000, "demand.through.share": 2.0, "learning.days": 2}
TRUE_TRIPS = {
    ((-100, 0), (300, 0)): 900,
    ((300, 0), (-100, 0)): 900,
    ((200, -100), (200, 300)): 450,
    ((200, 300), (200, -100)): 450,
    ((-100, 200), (300, 200)): 200,
    ((300, 200), (-100, 200)): 200,
}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    town = Map().grid(tags={"highway": "secondary", "parking:both": "lane"})
    return Case.of(load_scenario(changes=SMALL), town.city(tmp_path_factory.mktemp("town")))


def start(case, changes):
    return case.changed(changes).start()


def hurry(patch):
    patch.setattr(estimation, "ROUNDS", estimation.ROUNDS[:1])
    patch.setattr(step, "_RETIMINGS", 1)
    patch.setattr(step, "_DRIFTS", 1)
    patch.setattr(step, "_ITERATIONS", 60)


def gate(city, outer, inward):
    inner = tuple(np.clip(outer, 0, 200).tolist())
    return city.streets.link_id[link_between(city, *(outer, inner)[:: 1 if inward else -1])]


def counted(link_counts, hour=DAILY):
    """A count on each link."""
    links = np.arange(len(link_counts))
    table = pd.DataFrame({"site": links.astype(str), "link": links, "day": "", "hour": hour})
    table = table.assign(links=[(link,) for link in links], weights=[(1.0,)] * len(links))
    return table.assign(value=simulated(table, link_counts))


@pytest.fixture(scope="module")
def truth(case):
    pairs = {gate(case.city, a, 1): {gate(case.city, b, 0): n} for (a, b), n in TRUE_TRIPS.items()}
    others = 1000 - through_people(case.start().settings.demand)
    through = sum(TRUE_TRIPS.values()) / 0.85
    changes = {"demand.through.gate_pairs": pairs, "demand.drivers": round(others + through)}
    changes["demand.through.share"] = 2.0 * through / (1000 - others)
    return pairs, watch(partial(start, case), changes, 7, 2)


def through_people(demand):
    shares = demand.by_group("share")
    return demand.drivers * shares[THROUGH] / sum(shares)


@pytest.fixture(scope="module")
def fitted(case, truth, tmp_path_factory):
    folder, counts = tmp_path_factory.mktemp("steps"), counted(truth[1].link_counts)
    options = {"folds": 1, "seeds": 1, "checkpoint": folder}
    with pytest.MonkeyPatch.context() as patch:
        hurry(patch)
        fit = estimation.fit_traffic(partial(start, case), Executor(1), counts, **options)
        idle = type("Idle", (), {"map": pytest.fail})
        return fit, estimation.fit_traffic(partial(start, case), idle, counts, **options)


def test_a_known_matrix_is_recovered(case, truth, fitted):
    found = fitted[0].whole.changes["demand.through.gate_pairs"]
    for entry, row in truth[0].items():
        ((leave, trips),) = row.items()
        assert found[entry][leave] == pytest.approx(trips, rel=0.25, abs=80)
    assert fitted[0].through_trips == pytest.approx(sum(TRUE_TRIPS.values()), rel=0.12)
    errors = count_scores(count_cells(case.city, fitted[0])).set_index(["split", "model"])
    for split in ("training", "held_out_places"):
        rmse = errors["rmse"][split]
        assert rmse["calibrated"] < 0.15 * fitted[0].counts["value"].mean()
        assert rmse["calibrated"] < 0.5 * min(rmse["uncalibrated"], rmse["constant"])


def test_the_drivers_who_stop_stay_as_many(case, fitted):
    before, after = (start(case, c).settings.demand for c in ({}, fitted[0].whole.changes))
    people = [
        np.array(d.by_group("share")) / sum(d.by_group("share")) * d.drivers
        for d in (before, after)
    ]
    assert np.delete(people[1], THROUGH) == pytest.approx(np.delete(people[0], THROUGH), abs=0.1)
    assert 0.85 * through_people(after) == pytest.approx(fitted[0].through_trips, abs=1)


def test_an_interrupted_fit_goes_on_from_its_saved_steps(fitted):
    assert fitted[1].whole.changes == fitted[0].whole.changes
    assert np.array_equal(fitted[1].folds[0].link_counts, fitted[0].folds[0].link_counts)


def test_held_out_sites_are_guessed_from_the_fitted_ones_alone(case, fitted):
    counts, cells = fitted[0].counts, count_cells(case.city, fitted[0])
    unseen = cells[cells["split"] == "held_out_places"]
    assert unseen["constant"].to_numpy() == pytest.approx(
        counts["value"][counts["fold"] > 0].mean()
    )
    links = set(unseen["site"].astype(int))
    assert links == set(case.city.streets.opposite[list(links)])
    assert unseen["neighbour_m"].min() == pytest.approx(100, abs=1)


def test_the_assignment_conserves_cars_and_splits_them_by_logit(case):
    city, streets = case.city, case.city.streets
    way = partial(link_between, city)
    entry, leave = way((-100, 0), (0, 0)), way((100, 200), (100, 300))
    times_s = np.full(len(streets.tail), 60.0)
    for from_gate in (True, False):
        ends = np.array([[entry], [leave]])[:: 1 if from_gate else -1]
        flows = Assignment(
            streets, [Trips(*ends, np.array([100.0]), from_gate)], times_s, 4.0
        ).flows
        net = np.bincount(streets.head, flows[0]) - np.bincount(streets.tail, flows[0])
        assert np.sort(net) == pytest.approx([-100, *[0] * (len(net) - 2), 100], abs=1e-6)
        # One of the three shortest routes has one turn, of 4 s, and the others have three.
        assert flows[0, way((0, 0), (100, 0))] == pytest.approx(
            100 / (1 + 2 * np.exp(-2)), rel=1e-3
        )


def test_the_gradient_agrees_with_finite_differences(case, truth):
    model, traffic = (
        start(case, {"traffic.saturation_per_h": 10, "traffic.give_way_per_h": 10}),
        watch(partial(start, case), {}, 1, 1),
    )
    counts = pd.concat(
        [counted(truth[1].link_counts, hour)[::3] for hour in (DAILY, 8)], ignore_index=True
    )
    unknowns = Unknowns.of(model, counts)
    misfit = Misfit(counts, case.city, model.settings.demand.through)
    rng, zero = np.random.default_rng(1), np.zeros(len(unknowns.owner))
    step = Step(unknowns, zero, traffic, misfit, 1)
    at = rng.normal(0, 0.7, len(zero))
    for owner in range(4):
        way = 1e-6 * rng.normal(size=len(at)) * (unknowns.owner == owner)
        change = (step.cost(at + way)[0] - step.cost(at - way)[0]) / 2
        assert step.cost(at)[1] @ way == pytest.approx(change, rel=1e-4)


def test_hourly_counts_alone_move_the_hours_of_through_traffic(case, tmp_path, monkeypatch):
    hurry(monkeypatch)
    monkeypatch.setattr(Page, "figure", lambda *_: None)
    late = {"demand.through.profile": [1] * 20 + [12] * 3 + [1], "demand.drivers": 4000}
    cars = watch(partial(start, case), late, 3, 1).link_counts[::6]
    ids = pd.Index(case.city.streets.link_id[::6], name="link")
    counts = pd.DataFrame(cars, ids).rename_axis(columns="hour").stack().reset_index(name="count")
    options = {"counts": counts, "city": case.city, "seeds": 1, "workers": 1, "quiet": True}
    found = calibrate(case.scenario, tmp_path / "out", **options)
    assert np.argmax(found.scenario.demand.through.profile) in (20, 21, 22)
    geh = found.scores.set_index("model")["mean_geh"]
    assert geh["calibrated"] < 0.7 * geh["uncalibrated"]
    written = pd.read_csv(found.folder / "counts.csv").set_index(["site", "hour"])
    assert written["observed"][ids[1], 21] == cars[1, 21]
    with pytest.raises(InputError, match="--paid belongs to the fit of occupancy"):
        calibrate(case.scenario, paid=0.7, **options)


def test_own_demand_keeps_its_trips_and_gates(case, tmp_path):
    (tmp_path / "trips.csv").write_text(
        "person,depart,origin_lon,origin_lat,destination_lon,destination_lat\n"
        "1,08:00,26.9,60.1,27.001,60.167\n"
    )
    unknowns = Unknowns.of(
        start(case, {"demand.trips": tmp_path / "trips.csv"}), counted(np.ones((9, 24)), 8)
    )
    assert list(unknowns.changes(np.ones(len(unknowns.owner)))) == ["traffic.route_factors"]
