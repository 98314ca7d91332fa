"""Bad input to the curb model is refused with a message that names it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from curbwise.aggregate.curb import Gamma, access, allocate, detroit
from curbwise.aggregate.curb.records import USES
from curbwise.aggregate.errors import DataError

POSITIVE = [
    *("length_km", "spaces", "free_speed_kmh", "critical_density", "jam_density", "step_min"),
    *("max_drive_km", "approach_limit_min", "patience_min", "horizon_min"),
]
NOT_NEGATIVE = [
    "vehicles",
    "through_share",
    "fee_per_min",
    "delay_cost_per_min",
    "give_up_delay_min",
]


def curve(accumulation, speed_kmh):
    return pd.DataFrame({"accumulation": accumulation, "speed_kmh": speed_kmh})


@pytest.mark.parametrize("name", POSITIVE + NOT_NEGATIVE)
def test_every_number_must_be_finite_and_in_range(name):
    for value in [-1, np.nan, np.inf, "3", "", True, False] + [0] * (name in POSITIVE):
        with pytest.raises(DataError, match=name):
            detroit(**{name: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"through_share": 1.01}, "from 0 to 1"),
        ({"shares": (0.7, 0.2, 0.1 + 1e-8)}, "add up to 1"),
        ({"shares": (0.5, 0.5)}, "three numbers"),
        ({"shares": (1.2, -0.1, -0.1)}, "0 or more"),
        ({"critical_density": 55}, "below jam_density"),
        ({"approach_limit_min": 2.5}, "multiple of step_min"),
        ({"patience_min": {"pickup": 1e-12}}, "multiple of step_min"),
        ({"patience_min": {"taxi": 3}}, "'taxi'"),
        ({"max_drive_km": {"through": 2}}, "max_drive_km for approach"),
        ({"give_up_delay_min": {"parking": 2}}, "give_up_delay_min for pickup"),
        ({"speed_curve": [30, 20]}, "columns accumulation, speed_kmh"),
        ({"speed_curve": curve([], [])}, "at least one row"),
        ({"speed_curve": curve([5, 5], [30, 20])}, "only one for each"),
        ({"speed_curve": curve([0, 5], [30, -1])}, "speed_kmh in speed_curve"),
        ({"speed_curve": curve([0, 5, 9], [30, 0, 5])}, "may be 0 only"),
        ({"speed_curve": curve([0], [0])}, "may be 0 only"),
        ({"stays": dict.fromkeys(USES, pd.DataFrame({"stay_s": [9]}))}, "start_min, stay_min"),
        ({"spaces": 10.5}, "whole number"),
        ({"spaces": 10**9}, "100,000"),
        ({"horizon_min": 1e12}, "20,000 steps"),
        ({"arrivals": Gamma(1e9, shape=100)}, "no vehicle"),
        ({"arrivals": 150}, "must be a distribution"),
        ({"stays": {"parking": Gamma(60)}}, "needs the key 'pickup'"),
        ({"stays": [60, 5, 20]}, "must be a dict"),
        ({"stays": dict.fromkeys(USES, 60)}, "list of minutes"),
        ({"stays": dict.fromkeys(USES, ())}, "empty"),
        ({"stays": dict.fromkeys(USES, (5, np.nan))}, "holds nan"),
        ({"stays": dict.fromkeys(USES, pd.to_timedelta([5], "min"))}, "plain numbers"),
        ({"parked_at_start": {"parking": 120}}, "one for each vehicle"),
        ({"parked_at_start": {"parking": [9] * 200, "loading": [9] * 61}}, "261 vehicles"),
    ],
)
def test_bad_models(changes, message):
    with pytest.raises(DataError, match=message):
        detroit(**changes)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="pickup"), "It has through, parking, loading"),
        (lambda table: table.assign(taxi=1), "taxi"),
        (lambda table: table.to_numpy(), "DataFrame"),
        (lambda table: table[:0], "rows"),
        (lambda table: table.assign(parking=-1), "parking.*holds -1"),
        (lambda table: table.assign(through=np.inf), "through.*holds inf"),
        (lambda table: table.assign(loading="many"), "plain numbers"),
        (lambda table: table.shift(), "holds nan"),
    ],
)
def test_bad_entries(spoil, message):
    model = detroit()
    with pytest.raises(DataError, match=message):
        replace(model, entries=spoil(model.entries))


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ((182, 52, 25), "259 spaces"),
        ((182, 52, 26 + 1e-8), "260.00000001 spaces"),
        ([(182, 52, 26), (0, 0, 0)], "Epoch 2"),
        ((270, -10, 0), "0 or more"),
        ((260, np.nan, 0), "0 or more"),
        ((200, 60), "three numbers"),
        ([(182, 52, 26), (200, 60)], "plain numbers"),
        ([(182, 52, 26)] * 7, "7 equal epochs"),
        (np.empty((0, 3)), "epochs"),
        (pd.DataFrame({"parking": [260]}), "with the columns"),
        (pd.DataFrame([(60, 260, 0, 0)], columns=["start_min", *USES]), "the first being 0"),
    ],
)
def test_bad_plans(plan, message):
    with pytest.raises(DataError, match=message):
        detroit().simulate(plan)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: allocate(detroit(), "annealing"), "methods are best"),
        (lambda: allocate(detroit(), epochs=7), "equal epochs"),
        (lambda: allocate(detroit(), epochs=[0, 90, 60]), "rising"),
        (lambda: allocate(detroit(), epochs=[0, 360]), "before the horizon"),
        (lambda: allocate(detroit(), epochs=[0, 90.5]), "multiples of step_min"),
        (lambda: allocate(detroit(), epochs=0), "epochs"),
        (lambda: allocate(detroit(), "enumeration", epochs=2), "one epoch only"),
        (lambda: allocate(detroit(spaces=3000), "enumeration"), "too many"),
        (lambda: allocate(detroit(), "heuristic", start=(260, 0, 0)), "takes no start"),
        (lambda: allocate(detroit(), start=(259.5, 0.5, 0)), "whole spaces"),
        (lambda: allocate(detroit(), epochs=6, start=[(260, 0, 0)] * 2), "all 6"),
        (lambda: Gamma(0), "mean_min"),
        (lambda: Gamma(5, shape=0), "shape"),
        (lambda: access(1, -1, 0.5), "free"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(DataError, match=message):
        call()
