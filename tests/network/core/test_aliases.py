"""Modules that have moved still import at the paths that users' scripts and pickles name."""

import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from curbwise.agents import ParkingModel
from curbwise.network import grid_city
from curbwise.network.core.aliases import MOVED
from curbwise.runs import load_scenario

RELEASED = (Path(__file__).parents[2] / "fixtures/modules.txt").read_text("utf-8").split()
"""Where a release defined each public name, and each class that a public object holds."""


def test_every_released_name_is_still_at_its_released_path():
    assert "curbwise.runs.running.run" in RELEASED
    homes = [path.rpartition(".") for path in RELEASED]
    assert [
        home + dot + name for home, dot, name in homes if not hasattr(import_module(home), name)
    ] == []


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_path_gives_the_very_same_module(old, new):
    module = import_module(f"curbwise.{old}")
    assert module is import_module(f"curbwise.{new}")
    assert module.__name__ == module.__spec__.name == f"curbwise.{new}"


@pytest.mark.parametrize(
    "script",
    [
        "from curbwise.network.tables import read_table",
        "from curbwise.runs.policy.settings import Policy",
        "import curbwise.agents; curbwise.agents.day.Day",
        "from curbwise.aggregate.validation.speeds import Speeds",
    ],
)
def test_an_old_path_works_as_the_first_import(script):
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("curbwise.agents.nothing")
    assert not hasattr(import_module("curbwise.network"), "nothing")


def as_released(thing):
    """A pickle with the released names. In protocol 2 they are plain lines of text."""
    data = pickle.dumps(thing, protocol=2)
    for old, new in MOVED.items():
        data = data.replace(f"ccurbwise.{new}\n".encode(), f"ccurbwise.{old}\n".encode())
    return data.replace(b"X\x13\x00\x00\x00experienced_utility", b"X\x04\x00\x00\x00felt")


def test_a_released_pickle_of_a_scenario_opens():
    scenario = load_scenario("new-garage")
    assert b"curbwise.runs.policy.settings" in as_released(scenario)
    assert pickle.loads(as_released(scenario)) == scenario


def test_a_released_pickle_of_a_model_goes_on():
    model = ParkingModel(grid_city(2), {"demand": {"drivers": 100}, "plans": {"start_day": 1}})
    model.step()
    data = as_released(model)
    assert b"curbwise.agents.learned" in data
    assert b"felt" in data
    opened = pickle.loads(data)
    for each in (model, opened):
        each.step()
    pd.testing.assert_frame_equal(opened.last_day.trips, model.last_day.trips)


def test_the_parts_of_a_replaced_model_in_a_released_pickle_open():
    """`Totals` was a named tuple, and `Meters` a dataclass."""
    home = b"ccurbwise.aggregate.family.metered\n"
    pickle.loads(b"\x80\x02" + home + b"Totals\nK\x01K\x02\x86\x81.")
    meters = pickle.loads(b"\x80\x02" + home + b"Meters\n)\x81}X\x04\x00\x00\x00curbK\x07sb.")
    assert meters.curb == 7
