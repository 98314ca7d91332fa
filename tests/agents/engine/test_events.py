"""The calendar gives events in the order of a plain sort, and no table is read out of range."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from drives import cars, drive, model_of, road
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.agents.engine import records as r
from curbwise.agents.engine.events import CALENDAR_S, fill_agenda, take_next, wake
from curbwise.agents.simulation.trips import cars_for
from curbwise.network.core.linking import EntryPointCompiler
from curbwise.network.core.references import by_reference


@numba.njit(_nrt=False, pipeline_class=EntryPointCompiler)
def play(world, delays_s, woken):
    """Each car wakes after each of its delays in turn."""
    reference, clock, count = by_reference(world), world.clock[0], 0
    for car_id in range(len(delays_s)):
        wake(reference, world.cars[car_id], delays_s[car_id, 0])
    while clock.written or clock.first_due < clock.end_due:
        if clock.first_due == clock.end_due:
            fill_agenda(reference)
            continue
        car = world.cars[take_next(reference)]
        woken[count, 0], woken[count, 1], count = clock.now_s, car.id, count + 1
        car.link += 1
        if car.link < delays_s.shape[1]:
            wake(reference, car, clock.now_s + delays_s[car.id, car.link])
    return count


@pytest.fixture(scope="module")
def empty():
    return model_of(road([100]), cars(0)).model_state.inputs.simulator.empty


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    count=st.integers(1, 300),
    pages=st.sampled_from([2, 50, 5000]),
    scales_s=st.lists(st.sampled_from([0, 1, 30, 3600, 3 * CALENDAR_S]), min_size=1, max_size=4),
    seed=st.integers(0, 100),
)
def test_events_come_by_time_and_then_by_car(empty, count, pages, scales_s, seed):
    """With many ties, cars that all leave at once, and times far beyond the calendar."""
    rng = np.random.default_rng(seed)
    delays_s = rng.choice(scales_s, (count, 4)) * rng.integers(0, 9, (count, 4)) / 8
    world = empty._replace(
        clock=empty.clock.copy(),
        cars=cars_for(r.Trip.table(count, car=np.arange(count)), count),
        pages=np.full(pages, r.NOBODY, np.int32),
        events=r.Event.table(count),
        agenda=r.Event.table(2 * count),
    )
    woken = np.zeros((delays_s.size, 2))
    assert play(world, delays_s, woken) == delays_s.size
    expected = sorted((time_s, car) for car, row in enumerate(delays_s.cumsum(1)) for time_s in row)
    assert list(map(tuple, woken)) == expected


def test_a_crowd_that_sets_off_in_one_second_all_arrives():
    day = drive(road([100] * 2), cars(np.full(50_000, 8 * 3600), exit_link=1))
    assert (day.trips["outcome"] == "through").all()


@pytest.mark.slow
def test_the_engine_reads_no_table_out_of_range(tmp_path):
    """Its tables have no check of their own, so a row of -1 would read other memory."""
    here = Path(__file__).parent
    others = [file for file in here.glob("test_*.py") if file.name != Path(__file__).name]
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-x",
        "-m",
        "not slow",
        "-p",
        "no:cacheprovider",
    ]
    done = subprocess.run(
        [*command, *others, here.parent / "daily"],
        env=os.environ | checked,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]
